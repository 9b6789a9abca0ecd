"""Decoding a long circuit in overlapping windows, so that its cost is linear in its length.

Detectors are taken to be numbered in order of time. A *stride* from some detector leads to the last
one that any mechanism begun before it can fire: one round of a memory, or all of a round robin. Each
window keeps the mechanisms that begin in its first strides, and only looks ahead in the rest.
"""

import hashlib
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.compiled import GapSolver
from hgp_stim.decoders.erasures import find_heralds
from hgp_stim.stim_data.error_model import ErrorMatrices, group_equal_columns

FEWEST_KEPT_STRIDES = 10
FEWEST_LOOKAHEAD_STRIDES, MOST_LOOKAHEAD_STRIDES = 4, 8

# From a window's model, its detectors among all, and how many of them it keeps.
WindowFactory = Callable[[ErrorMatrices, slice, int], GapSolver]


def in_windows(problem: ErrorMatrices, make_solver: WindowFactory, fewest_detectors: int) -> GapSolver:
    """A solver for `problem`, made of one for each window; a window keeps at least `fewest_detectors`."""
    plan = plan_windows(problem.checks, fewest_detectors)
    if len(plan) == 1:
        return make_solver(problem, slice(None), problem.checks.shape[0])
    return _WindowedSolver(problem, make_solver, plan)


def plan_windows(checks: "sp.csc_array[np.uint8]", fewest_detectors: int) -> list[tuple[int, int, int]]:
    """For each window: its first detector, the end of what it keeps, and its end.

    >>> chain = sp.csc_array(np.eye(60, 59) + np.eye(60, 59, k=-1), dtype=np.uint8)
    >>> plan_windows(chain, 1)
    [(0, 11, 15), (11, 22, 26), (22, 33, 37), (33, 44, 48), (44, 60, 60)]
    """
    detectors = checks.shape[0]
    checks.sort_indices()
    reach = np.arange(1, detectors + 1)
    np.maximum.at(reach, checks.indices[checks.indptr[:-1]], checks.indices[checks.indptr[1:] - 1] + 1)
    reach = np.maximum.accumulate(reach)
    # Heralds add little work and say nothing of the code's size, so only the other detectors are counted.
    counted = np.append(0, np.cumsum(~find_heralds(checks)))

    def advance(end: int, strides: int, at_least: int) -> int:
        # Whole strides only, so that the windows of a memory are equal.
        least = counted[end] + at_least
        while end < detectors and (strides > 0 or counted[end] < least):
            end, strides = max(int(reach[end - 1]), end + 1), strides - 1
        return end

    # A code's distance is seldom above the root of its checks, and little is gained beyond half of it.
    middle = advance(detectors // 2 + 1, 1, 0)
    most_distance = np.sqrt(counted[advance(middle, 1, 0)] - counted[middle])
    lookahead = int(np.clip(np.ceil(0.4 * most_distance), FEWEST_LOOKAHEAD_STRIDES, MOST_LOOKAHEAD_STRIDES))
    plan: list[tuple[int, int, int]] = []
    start = 0
    while start < detectors:
        kept = advance(start + 1, max(FEWEST_KEPT_STRIDES, 2 * lookahead), fewest_detectors - 1)
        end = advance(kept, lookahead, fewest_detectors // 4)
        # A short last window would cost more than it saves, and so would cutting a circuit only in two.
        if detectors - end <= (end - kept if plan else kept):
            kept = end = detectors
        plan.append((start, kept, end))
        start = kept
    return plan


def _cut(problem: ErrorMatrices, start: int, kept: int, end: int) -> tuple[ErrorMatrices, NDArray[np.int32]]:
    """The model of one window, and its `_Window.columns`."""
    begins = problem.checks.indices[problem.checks.indptr[:-1]]
    columns = np.flatnonzero((start <= begins) & (begins < end)).astype(np.int32)
    # Mechanisms that are cut off at the end may now look alike. None of those is kept.
    local = problem.checks[:, columns][start:end]
    first, group = group_equal_columns(local)
    priors, columns = np.minimum(np.bincount(group, problem.priors[columns]), 0.5), columns[first]
    model = ErrorMatrices(local[:, first], problem.observables[:, columns], priors)
    return model, np.where(begins[columns] < kept, columns, -1)


def _digest(model: ErrorMatrices) -> bytes:
    checks, observables = model.checks, model.observables
    digest = hashlib.sha256(repr(checks.shape).encode())
    for array in (checks.indptr, checks.indices, observables.indptr, observables.indices, model.priors):
        digest.update(array.tobytes())
    return digest.digest()


class _Window(NamedTuple):
    rows: slice
    solver: GapSolver
    columns: NDArray[np.int32]  # For each of its columns, that of the whole problem, or -1 if not kept.


class _WindowedSolver:
    def __init__(
        self, problem: ErrorMatrices, make_solver: WindowFactory, plan: list[tuple[int, int, int]]
    ) -> None:
        self._problem, self._make_solver = problem, make_solver
        self._windows: list[_Window] = []
        solvers: dict[tuple[int, bytes], GapSolver] = {}
        # The last window is the largest, and its set-up needs the most room: so it goes first.
        for start, kept, end in reversed(plan):
            local, columns = _cut(problem, start, kept, end)
            if not len(columns):
                continue
            # The windows of a long memory repeat, and one solver for them all stays in the cache.
            key = kept - start, _digest(local)
            if key not in solvers:
                solvers[key] = make_solver(local, slice(start, end), kept - start)
            self._windows.insert(0, _Window(slice(start, end), solvers[key], columns))
            del local

    def __call__(
        self, syndromes: NDArray[np.uint8], gaps: NDArray[np.float64] | None = None
    ) -> "sp.csr_array[np.uint8]":
        left, pieces = syndromes.copy(), []
        for window in self._windows:
            found = sp.coo_array(window.solver(np.ascontiguousarray(left[:, window.rows]), gaps))
            columns = window.columns[found.col]
            shots, columns = found.row[columns >= 0], columns[columns >= 0]
            fired = self._problem.checks[:, columns]
            np.bitwise_xor.at(left, (np.repeat(shots, np.diff(fired.indptr)), fired.indices), 1)
            pieces.append((shots, columns))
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
        return self._make_solver(self._problem, slice(None), self._problem.checks.shape[0])
