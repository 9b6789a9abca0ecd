"""Decoding a long circuit in overlapping windows, so that its cost is linear in its length.

Detectors are taken to be numbered in order of time. A *stride* from some detector leads to the last
one that any mechanism begun before it can fire: one round of a memory, or all of a round robin. Each
window keeps the mechanisms that begin in its first strides, and only looks ahead in the rest.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.compiled import Solver
from hgp_stim.error_model import ErrorMatrices, group_equal_columns

KEPT_STRIDES = 16
LOOKAHEAD_STRIDES = 8

WindowFactory = Callable[[ErrorMatrices, slice], Solver]


def in_windows(problem: ErrorMatrices, make_solver: WindowFactory, fewest_detectors: int) -> Solver:
    """A solver for `problem`, made of one for each window; a window keeps at least `fewest_detectors`."""
    plan = plan_windows(problem.checks, fewest_detectors)
    if len(plan) == 1:
        return make_solver(problem, slice(None))
    return _WindowedSolver(problem, make_solver, plan)


def plan_windows(checks: "sp.csc_array[np.uint8]", fewest_detectors: int) -> list[tuple[int, int, int]]:
    """For each window: its first detector, the end of what it keeps, and its end.

    >>> chain = sp.csc_array(np.eye(60, 59) + np.eye(60, 59, k=-1), dtype=np.uint8)
    >>> plan_windows(chain, 1)
    [(0, 17, 25), (17, 34, 42), (34, 60, 60)]
    """
    detectors = checks.shape[0]
    checks.sort_indices()
    reach = np.arange(1, detectors + 1)
    np.maximum.at(reach, checks.indices[checks.indptr[:-1]], checks.indices[checks.indptr[1:] - 1] + 1)
    reach = np.maximum.accumulate(reach)

    def advance(end: int, strides: int, at_least: int) -> int:
        least = end + at_least
        for _ in range(strides):
            end = int(reach[min(max(end, 1), detectors) - 1])
        return min(max(end, least), detectors)

    plan, start = [], 0
    while start < detectors:
        kept = advance(start + 1, KEPT_STRIDES, fewest_detectors - 1)
        end = advance(kept, LOOKAHEAD_STRIDES, fewest_detectors // 4)
        # A short last window would cost more than it saves.
        if detectors - end <= end - kept:
            kept = end = detectors
        plan.append((start, kept, end))
        start = kept
    return plan


class _Window(NamedTuple):
    rows: slice
    solver: Solver
    kept: "sp.csr_array[np.uint8]"  # From its columns to those of the whole problem, if it keeps them.
    fires: "sp.csr_array[np.uint8]"  # From its columns to its rows, if it keeps them.


class _WindowedSolver:
    def __init__(
        self, problem: ErrorMatrices, make_solver: WindowFactory, plan: list[tuple[int, int, int]]
    ) -> None:
        self._problem, self._make_solver = problem, make_solver
        checks = problem.checks
        begins = checks.indices[checks.indptr[:-1]]
        self._windows = []
        for start, kept, end in plan:
            columns = np.flatnonzero((start <= begins) & (begins < end))
            if not len(columns):
                continue
            # Mechanisms that are cut off at the end may now look alike. None of those is kept.
            local = checks[:, columns][start:end]
            first, group = group_equal_columns(local)
            local, priors = local[:, first], np.minimum(np.bincount(group, problem.priors[columns]), 0.5)
            columns = columns[first]
            keeps = np.flatnonzero(begins[columns] < kept)
            selection = sp.csr_array(
                (np.ones(len(keeps), dtype=np.uint8), (keeps, columns[keeps])),
                shape=(len(columns), len(begins)),
            )
            observables = sp.csc_array(problem.observables @ selection.T)
            solver = make_solver(ErrorMatrices(local, observables, priors), slice(start, end))
            fires = sp.csr_array(local.T.multiply((begins[columns] < kept)[:, None]))
            self._windows.append(_Window(slice(start, end), solver, selection, fires))

    def __call__(self, syndromes: NDArray[np.uint8]) -> "sp.csr_array[np.uint8]":
        left, pieces = syndromes.copy(), []
        for window in self._windows:
            found = window.solver(np.ascontiguousarray(left[:, window.rows]))
            left[:, window.rows] ^= (found @ window.fires).toarray() & 1
            pieces.append(sp.coo_array(found @ window.kept))
        shots = np.concatenate([piece.row for piece in pieces])
        columns = np.concatenate([piece.col for piece in pieces])
        # A model can hide the cause of an event beyond any lookahead. Such shots are decoded whole.
        unexplained = np.asarray(left.any(axis=1))
        if unexplained.any():
            whole, stands = sp.coo_array(self._whole(syndromes[unexplained])), ~unexplained[shots]
            shots = np.concatenate([shots[stands], np.flatnonzero(unexplained)[whole.row]])
            columns = np.concatenate([columns[stands], whole.col])
        shape = len(syndromes), len(self._problem.priors)
        return sp.csr_array((np.ones(len(shots), dtype=np.uint8), (shots, columns)), shape=shape)

    @cached_property
    def _whole(self) -> Solver:
        return self._make_solver(self._problem, slice(None))
