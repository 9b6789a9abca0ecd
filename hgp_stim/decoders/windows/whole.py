"""Windows over a model that is all at hand, whose answers are that model's own mechanisms."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.compiled import GapSolver
from hgp_stim.decoders.windows.timeline import Span, Timeline, first_detectors
from hgp_stim.decoders.windows.window import Window, digest, merged
from hgp_stim.stim_data.error_model import ErrorMatrices

# From a window's detectors among all, its model, and how many of its detectors it keeps.
PlacedFactory = Callable[[slice, ErrorMatrices, int], GapSolver]


def in_windows(problem: ErrorMatrices, make_solver: PlacedFactory, fewest_detectors: int) -> GapSolver:
    """A solver for `problem`, made of one for each window; a window keeps at least `fewest_detectors`."""
    plan = Timeline.of(problem).plan(fewest_detectors)
    if len(plan) == 1:
        return make_solver(slice(None), problem, problem.checks.shape[0])
    return _WindowedSolver(problem, make_solver, plan)


class _WindowedSolver:
    def __init__(self, problem: ErrorMatrices, make_solver: PlacedFactory, plan: list[Span]) -> None:
        self._problem, self._make_solver = problem, make_solver
        # Each window, with its detectors and its columns in the whole problem.
        self._windows: list[tuple[Window, slice, NDArray[np.int32]]] = []
        begins, distinct = first_detectors(problem.checks), {}
        # The last window is the largest, and its set-up needs the most room: so it goes first.
        for start, kept, end in reversed(plan):
            rows, inside = slice(start, end), np.flatnonzero((start <= begins) & (begins < end))
            own = problem.take(inside)
            model, columns = merged(
                ErrorMatrices(own.checks[rows], own.observables, own.priors), kept - start
            )
            del own
            if (key := digest(model, kept - start)) not in distinct:
                distinct[key] = Window(model, kept - start, partial(make_solver, rows))
            self._windows.insert(0, (distinct[key], rows, inside[columns].astype(np.int32)))

    def __call__(
        self, syndromes: NDArray[np.uint8], gaps: NDArray[np.float64] | None = None
    ) -> "sp.csr_array[np.uint8]":
        left, pieces = syndromes.copy(), []
        for window, rows, columns in self._windows:
            found = sp.coo_array(window.commit(left[:, rows], gaps)[0])
            kept = found.col < window.kept_columns
            pieces.append((found.row[kept], columns[found.col[kept]]))
        shots, columns = map(np.concatenate, zip(*pieces, strict=True))
        # A model can hide the cause of an event beyond any lookahead. Such shots are decoded whole.
        unexplained = np.asarray(left.any(axis=1))
        if unexplained.any():
            if gaps is not None:
                gaps[unexplained] = 0
            whole, stands = sp.coo_array(self._whole(syndromes[unexplained])), ~unexplained[shots]
            shots = np.concatenate([shots[stands], np.flatnonzero(unexplained)[whole.row]])
            columns = np.concatenate([columns[stands], whole.col])
        shape = len(syndromes), len(self._problem.priors)
        return sp.csr_array((np.ones(len(shots), dtype=np.uint8), (shots, columns)), shape=shape)

    @cached_property
    def _whole(self) -> GapSolver:
        return self._make_solver(slice(None), self._problem, self._problem.checks.shape[0])
