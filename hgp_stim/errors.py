"""The one exception for bad input."""


class InputError(ValueError):
    """Something the user supplied cannot be used; the message names the cause and the remedy.

    >>> import hgp_stim
    >>> hgp_stim.load_code("toric-1")
    Traceback (most recent call last):
    hgp_stim.errors.InputError: toric-1: the distance must be at least 2...
    """
