"""The one exception for bad input, and the one class of warnings."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = Path(__file__).parent


class InputError(ValueError):
    """Something the user supplied cannot be used; the message names the cause and the remedy.

    >>> import hgp_stim
    >>> hgp_stim.load_code("toric-1")
    Traceback (most recent call last):
    hgp_stim.errors.InputError: toric-1: the distance must be at least 2...
    """


class HgpStimWarning(UserWarning):
    """The category of every warning of this package, so that one filter silences them or makes them errors.

    >>> import warnings, hgp_stim
    >>> with warnings.catch_warnings(action="error", category=HgpStimWarning):
    ...     hgp_stim.make_tasks("toric-3", "T 0", 0.001)
    Traceback (most recent call last):
    hgp_stim.errors.HgpStimWarning: toric-3, T L2.2: ...
    """


def warn(*messages: str) -> None:
    """Give each distinct message as a warning, from the line of the user's code that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, HgpStimWarning, stacklevel=level)
