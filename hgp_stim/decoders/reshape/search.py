"""Branch and bound for the lightest set of faults that fires given checks, compiled by numba."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.reshape.bounds import (
    FaultGraph,
    Indices32,
    Residual,
    branch_check,
    lower_bound,
    toggle,
)
from hgp_stim.numerics.jit import jit

# Once a search runs out of nodes its bound is inflated, which finds a light answer sooner.
_INFLATIONS = (1.0, 1.3, 2.0, 4.0)
_TOLERANCE = 1e-6


class Tree(NamedTuple):
    """The open branches. Depth i tries `options[cursor[i]:stop[i + 1]]` in turn."""

    options: Indices32
    bounds: NDArray[np.float64]
    ranks: NDArray[np.float64]
    cursor: Indices32
    stop: Indices32
    spent: NDArray[np.float64]
    best: Indices32


@jit
def _flip(graph: FaultGraph, residual: Residual, fault: int, horizon: int) -> None:
    for check in graph.checks[graph.check_starts[fault] : graph.check_starts[fault + 1]]:
        if check < horizon:
            toggle(residual, check)


@jit
def _open_branches(
    graph: FaultGraph, residual: Residual, tree: Tree, depth: int, bound: float, limit: float
) -> None:
    """List the faults on one fired check that could still beat `limit`, the most promising first."""
    check = branch_check(graph, residual, limit - bound)
    start = end = tree.stop[depth]
    for fault in graph.faults[graph.fault_starts[check] : graph.fault_starts[check + 1]]:
        if bound + residual.slack[fault] < limit:
            lit = graph.check_starts[fault + 1] - graph.check_starts[fault] - residual.overlap[fault]
            rank, at = residual.slack[fault] + 2.0 * lit, end
            while at > start and tree.ranks[at - 1] > rank:
                tree.options[at], tree.bounds[at] = tree.options[at - 1], tree.bounds[at - 1]
                tree.ranks[at] = tree.ranks[at - 1]
                at -= 1
            tree.options[at], tree.bounds[at], tree.ranks[at] = fault, bound + residual.slack[fault], rank
            end += 1
    tree.stop[depth + 1] = end


@jit
def _descend(
    graph: FaultGraph,
    residual: Residual,
    tree: Tree,
    horizon: int,
    limit: float,
    inflation: float,
    nodes: int,
) -> tuple[int, int]:
    """Search below `limit`. Returns the size of `tree.best` (-1 if nothing was found) and the nodes left."""
    depth, size, fresh = 0, -1, True
    while depth >= 0:
        if fresh:
            nodes -= 1
            tree.cursor[depth] = tree.stop[depth + 1] = tree.stop[depth]
            if residual.size[0] == 0:
                if tree.spent[depth] < limit:
                    limit, size = tree.spent[depth] - _TOLERANCE, depth
                    for level in range(depth):
                        tree.best[level] = tree.options[tree.cursor[level] - 1]
            elif depth < len(tree.best):
                bound = tree.spent[depth] + inflation * lower_bound(graph, residual)
                if bound < limit:
                    _open_branches(graph, residual, tree, depth, bound, limit)
        else:
            _flip(graph, residual, tree.options[tree.cursor[depth] - 1], horizon)
        fresh = False
        while not fresh and nodes > 0 and tree.cursor[depth] < tree.stop[depth + 1]:
            fault, fresh = tree.options[tree.cursor[depth]], tree.bounds[tree.cursor[depth]] < limit
            tree.cursor[depth] += 1
            # Every answer with this fault lies under this branch, so the later ones leave it out.
            residual.costs[fault] = np.inf
            if fresh:
                _flip(graph, residual, fault, horizon)
                tree.spent[depth + 1] = tree.spent[depth] + graph.weights[fault]
        if not fresh:
            for fault in tree.options[tree.stop[depth] : tree.cursor[depth]]:
                residual.costs[fault] = graph.weights[fault]
        depth += 1 if fresh else -1
    return size, nodes


@jit
def _lightest(
    graph: FaultGraph, residual: Residual, tree: Tree, horizon: int, budget: int
) -> tuple[int, bool]:
    """Explain the fired checks, ignoring those from `horizon` on: the answer's size, and if it is proved."""
    root = lower_bound(graph, residual)
    for inflation in _INFLATIONS:
        nodes, margin = budget, 2.0
        while nodes > 0 and margin < 1e4:
            size, nodes = _descend(
                graph, residual, tree, horizon, inflation * root + margin, inflation, nodes
            )
            if size >= 0:
                return size, nodes > 0 and inflation == 1.0
            margin = 1.5 * margin + 1.0
    return 0, False


@jit
def _single_fault(graph: FaultGraph, fired: Indices32) -> int:
    for fault in graph.faults[graph.fault_starts[fired[0]] : graph.fault_starts[fired[0] + 1]]:
        start = graph.check_starts[fault]
        if graph.check_starts[fault + 1] - start == len(fired):
            at = 0
            while at < len(fired) and graph.checks[start + at] == fired[at]:
                at += 1
            if at == len(fired):
                return int(fault)
    return -1


@jit
def solve_shots(
    whole: FaultGraph,
    graph: FaultGraph,
    residual: Residual,
    tree: Tree,
    starts: Indices32,
    fired: Indices32,
    window: int,
    budget: int,
) -> tuple[Indices32, Indices32, NDArray[np.bool_]]:
    """The faults of each shot as compressed rows, and whether each is a single fault or proved lightest.

    Single faults are looked up in `whole`, and the rest is searched in `graph`.
    With more than `window` fired checks, a shot is solved from its earliest checks on, and only the
    faults in the first half of each window are kept.
    """
    checks, shots = len(residual.place), len(starts) - 1
    answer = [np.int32(0) for _ in range(0)]
    ends, proved = np.zeros(shots + 1, np.int32), np.ones(shots, np.bool_)
    pending = np.zeros(checks, np.bool_)
    for shot in range(shots):
        events = fired[starts[shot] : starts[shot + 1]]
        single = _single_fault(whole, events) if len(events) else -1
        done = checks if single >= 0 or not len(events) else 0
        if single >= 0:
            answer.append(np.int32(single))
        elif len(events):
            pending[:] = False
            pending[events] = True
        while done < checks:
            horizon = done
            while horizon < checks and (residual.size[0] < window or not pending[horizon]):
                if pending[horizon]:
                    toggle(residual, horizon)
                horizon += 1
            done = checks if horizon == checks else residual.fired[window // 2]
            size, exact = _lightest(graph, residual, tree, horizon, budget)
            proved[shot] &= exact and horizon == checks
            for fault in tree.best[:size]:
                if graph.checks[graph.check_starts[fault]] < done:
                    answer.append(fault)
                    for check in graph.checks[graph.check_starts[fault] : graph.check_starts[fault + 1]]:
                        pending[check] = not pending[check]
            while residual.size[0]:
                toggle(residual, residual.fired[0])
        ends[shot + 1] = len(answer)
    return ends, np.array(answer, np.int32), proved
