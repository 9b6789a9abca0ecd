"""The `bposd` decoder for sinter."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.settings import Attempt, Settings
from hgp_stim.decoders.compiled import CompiledMatrixDecoder, Solver
from hgp_stim.error_model import ErrorMatrices


@dataclass(frozen=True)
class BpOsd(Settings, sinter.Decoder):  # type: ignore[misc]
    """Fast BP-OSD for any detector error model. Its fields are those of `Settings`.

    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1")
    >>> compiled = BpOsd().compile_decoder_for_dem(dem=model)
    >>> compiled.decode_shots_bit_packed(bit_packed_detection_event_data=np.uint8([[0b10], [0b11]])).tolist()
    [[1], [0]]
    """

    # Raise this whenever a change to the code changes an answer: sweeps then keep the statistics apart.
    version: int = 3

    @classmethod
    def thorough(cls) -> "BpOsd":
        """The settings of `bposd-thorough`, which retries every shot that the look-up leaves.

        >>> BpOsd.thorough().most_attempts > BpOsd().most_attempts
        True
        """
        retry = Attempt(
            iterations=6, scalings=(0.3, 0.24, 0.35, 0.27, 0.2, 0.32), jitter=2.2, cutoff=12.0, breadth=8
        )
        doubts = (-1.0, 0.0, 1.5, 3.0, *map(float, range(5, 25, 2)))
        return cls(first=Attempt(), retry=retry, doubts=doubts, patience=12, most_attempts=64)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledMatrixDecoder:
        """Set up for one model."""
        # Importing the kernels takes a while, and most commands never decode.
        from hgp_stim.decoders.bposd.sides import labelled_sides

        return CompiledMatrixDecoder(dem, partial(bposd_solver, settings=self, labels=labelled_sides(dem)))


def bposd_solver(
    problem: ErrorMatrices, settings: Settings, labels: NDArray[np.bool_] | None = None
) -> Solver:
    """BP-OSD in windows, for `CompiledMatrixDecoder`. `labels` guesses which detectors are of Z type."""
    from hgp_stim.decoders.bposd.solver import BpOsdSolver
    from hgp_stim.decoders.windows import in_windows

    def solver_for_window(window: ErrorMatrices, rows: slice, kept: int) -> Solver:
        return BpOsdSolver(window, settings, None if labels is None else labels[rows], kept)

    return in_windows(problem, solver_for_window, settings.window)
