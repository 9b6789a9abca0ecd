"""The `bposd` decoder for sinter."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.settings import FIRST, RETRY, Settings
from hgp_stim.decoders.compiled import GapSolver
from hgp_stim.decoders.confidence import ConfidentDecoder
from hgp_stim.errors import warn
from hgp_stim.stim_data.error_model import ErrorMatrices

# Raise this whenever a change to the code changes an answer: sweeps then keep the statistics apart.
VERSION = 6


@dataclass(frozen=True)
class BpOsd(Settings, sinter.Decoder):  # type: ignore[misc]
    """Fast BP-OSD for any detector error model. An answer depends on its shot's syndrome alone.

    Args:
        first: The `Attempt` that every shot gets, unless one or two faults explain it.
        retry: The `Attempt` that doubtful shots get again, each time with other random priors.
        doubts: A shot gets one retry for each of these, in rising order, that its mean doubt exceeds.
        patience: The retries that follow one whose prediction no earlier attempt made.
        most_attempts: The most for one shot in one window; 1 is quickest.
        window: The fewest detectors, other than heralds, that a window of a long circuit keeps.
        version: Labels a sweep's rows, so that those of other versions never merge. It selects nothing.

    Raises:
        InputError: A setting is out of range.

    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1")
    >>> compiled = BpOsd().compile_decoder_for_dem(dem=model)
    >>> compiled.decode_shots_bit_packed(bit_packed_detection_event_data=np.uint8([[0b10], [0b11]])).tolist()
    [[1], [0]]
    """

    version: int = VERSION

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.version, int) and self.version < VERSION:
            warn(
                f"`version={self.version}` only labels the rows: the algorithm is version {VERSION}, "
                "and its rows never merge with those of an earlier one"
            )

    @classmethod
    def thorough(cls) -> "BpOsd":
        """The settings of `bposd-thorough`, which retries every shot that the look-up leaves.

        Returns:
            A decoder that misses less, at several times the cost.

        >>> BpOsd.thorough().most_attempts > BpOsd().most_attempts
        True
        """
        retry = replace(RETRY, cutoff=12.0, breadth=9, trust=-100.0, classes=6)
        doubts = (-1.0, 0.5, *map(float, range(1, 60)))
        return cls(
            first=replace(FIRST, cutoff=7.0, trust=-100.0),
            retry=retry,
            doubts=doubts,
            patience=16,
            most_attempts=128,
        )

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> ConfidentDecoder:
        """Set up for one model.

        Args:
            dem: Any detector error model.

        Returns:
            A `sinter.CompiledDecoder`, which also has `explain` and `decode_with_confidence`.

        Raises:
            InputError: The model needs too many detectors in one window.
        """
        # Importing the kernels takes a while, and most commands never decode.
        from hgp_stim.decoders.bposd.sides import labelled_sides

        return ConfidentDecoder(dem, partial(bposd_solver, settings=self, labels=labelled_sides(dem)))


def bposd_solver(
    problem: ErrorMatrices, settings: Settings, labels: NDArray[np.bool_] | None = None
) -> GapSolver:
    """BP-OSD in windows, for `CompiledMatrixDecoder`. `labels` guesses which detectors are of Z type."""
    from hgp_stim.decoders.bposd.model import Workspace
    from hgp_stim.decoders.bposd.solver import BpOsdSolver
    from hgp_stim.decoders.windows.whole import in_windows

    workspace = Workspace()

    def solver_for_window(rows: slice, window: ErrorMatrices, kept: int) -> GapSolver:
        return BpOsdSolver(window, settings, None if labels is None else labels[rows], kept, workspace)

    return in_windows(problem, solver_for_window, settings.window)
