"""One window: its model with an open end, and the step that commits its oldest rounds."""

import hashlib
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.compiled import GapSolver, likeliest_of_each
from hgp_stim.decoders.confidence import ConfidentDecoder
from hgp_stim.decoders.windows.timeline import first_detectors
from hgp_stim.numerics.grouping import group_equal_keys, joint_probabilities
from hgp_stim.numerics.jit import kernel
from hgp_stim.stim_data.error_model import ErrorMatrices, group_equal_columns

# From a window's model, and how many of its detectors it keeps.
WindowFactory = Callable[[ErrorMatrices, int], GapSolver]


def merged(faults: ErrorMatrices, kept: int) -> tuple[ErrorMatrices, NDArray[np.intp]]:
    """A window's mechanisms, in order of their beginnings, with one of `faults` that stands for each.

    Cutting off later detectors makes mechanisms look alike. Those that will not be kept are merged whatever
    observables they flip.

    >>> checks, flips = sp.csc_array(np.uint8([[0, 1, 0], [1, 1, 1]])), sp.csc_array(np.uint8([[1, 0, 0]]))
    >>> window, columns = merged(ErrorMatrices(checks, flips, np.array([0.25, 0.1, 0.125])), 1)
    >>> columns.tolist(), window.priors.round(4).tolist()
    ([1, 0], [0.1, 0.3125])
    """
    begins, group = first_detectors(faults.checks), group_equal_columns(faults.checks)[1]
    classes = np.where(begins < max(kept, 1), group_equal_columns(faults.observables)[1], 0)
    group = group_equal_keys(group * (classes.max(initial=0) + 1) + classes)[1]
    columns = likeliest_of_each(group, faults.priors)
    order = np.argsort(begins[columns], kind="stable")
    chosen = faults.take(columns[order])
    priors = joint_probabilities(group, faults.priors)[order]
    return ErrorMatrices(chosen.checks, chosen.observables, priors), columns[order]


def digest(model: ErrorMatrices, kept: int) -> bytes:
    """Equal for equal windows."""
    checks, observables = model.checks, model.observables
    observables.sort_indices()
    total = hashlib.sha256(repr((kept, checks.shape, observables.shape)).encode())
    for array in (checks.indptr, checks.indices, observables.indptr, observables.indices, model.priors):
        total.update(np.ascontiguousarray(array).data)
    return total.digest()


class Window(ConfidentDecoder):
    """A decoder for a model from `merged`, which keeps the mechanisms that begin below detector `kept`."""

    def __init__(self, model: ErrorMatrices, kept: int, make_solver: WindowFactory) -> None:
        super().__init__(model, partial(_with_kept, make_solver, kept))
        self.kept_columns = int(np.count_nonzero(first_detectors(model.checks) < max(kept, 1)))

    def commit(
        self, events: NDArray[np.uint8], gaps: NDArray[np.float64] | None = None
    ) -> tuple["sp.csr_array[np.uint8]", NDArray[np.uint8]]:
        """Explain the shots, and take the kept mechanisms out of `events`. `gaps` is as for a `GapSolver`.

        Returns the whole answers, and the observables that their kept mechanisms flip.
        """
        answers = self._explain(events) if gaps is None else self._explain_with_gaps(events, gaps)
        return answers, self._take_out(answers.indptr, answers.indices, events)

    def _take_out(
        self, starts: NDArray[np.int32], columns: NDArray[np.int32], events: NDArray[np.uint8]
    ) -> NDArray[np.uint8]:
        flips = np.zeros((len(events), self.matrices.observables.shape[0]), np.uint8)
        for matrix, bits in ((self.matrices.checks, events), (self.matrices.observables, flips)):
            _flip(starts, columns, self.kept_columns, matrix.indptr, matrix.indices, bits)
        return flips


def _with_kept(make_solver: WindowFactory, kept: int, problem: ErrorMatrices) -> GapSolver:
    return make_solver(problem, kept)


@kernel
def _flip(
    shot_starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    kept: int,
    starts: NDArray[np.int32],
    rows: NDArray[np.int32],
    bits: NDArray[np.uint8],
) -> None:
    for shot in range(len(bits)):
        for column in columns[shot_starts[shot] : shot_starts[shot + 1]]:
            if column < kept:
                for row in rows[starts[column] : starts[column + 1]]:
                    bits[shot, row] ^= 1
