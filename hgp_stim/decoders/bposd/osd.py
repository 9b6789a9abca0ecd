"""Ordered-statistics decoding: solve on the likeliest mechanisms, then exchange pivots to shed weight."""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.elimination import (
    COLUMN,
    FREE_ROWS,
    SOLUTION,
    Tableau,
    add_set,
    contains,
    first_shared,
    list_members,
    pivot,
    reduce_column,
    reset,
)
from hgp_stim.decoders.bposd.graph import Graph, Mechanisms
from hgp_stim.decoders.bposd.lanes import kernel
from hgp_stim.decoders.bposd.propagation import Beliefs
from hgp_stim.decoders.bposd.ranking import score


@kernel
def eliminate(
    tableau: Tableau, mechanisms: Mechanisms, fired: NDArray[np.int64], ranked: NDArray[np.int64]
) -> None:
    """Start afresh on the syndrome `fired`, and pivot on each independent mechanism of `ranked` in turn."""
    sets = len(tableau.spans)
    reset(tableau)
    for detector in fired:
        add_set(tableau, sets - SOLUTION, detector)
    for mechanism in ranked:
        reduce_column(tableau, mechanisms, mechanism)
        row = first_shared(tableau, sets - COLUMN, sets - FREE_ROWS)
        if row >= 0:
            pivot(tableau, row, mechanism)


@kernel
def complete(tableau: Tableau, mechanisms: Mechanisms, graph: Graph, beliefs: Beliefs, lane: int) -> bool:
    """Add pivots until the syndrome is in their span; False if no set of mechanisms gives it.

    A row of T with no pivot is a set of detectors that every pivot so far fires evenly. If the syndrome
    fires it oddly, so must some mechanism of the answer: the likeliest such one is added.
    """
    detectors, sets = len(tableau.basis), len(tableau.spans)
    while True:
        row = first_shared(tableau, sets - SOLUTION, sets - FREE_ROWS)
        if row < 0:
            return True
        best, best_score = -1, 1 << 30
        for position in range(list_members(tableau, detectors + row)):
            detector = tableau.members[position]
            for entry in range(mechanisms.row_starts[detector], mechanisms.row_starts[detector + 1]):
                mechanism = np.int64(mechanisms.row_mechanisms[entry])
                posterior = score(graph, beliefs, mechanism, lane)
                if posterior < best_score:
                    parity = 0
                    for other in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
                        parity ^= contains(tableau, detectors + row, np.int64(mechanisms.detectors[other]))
                    if parity:
                        best, best_score = mechanism, posterior
        if best < 0:
            return False
        reduce_column(tableau, mechanisms, best)
        pivot(tableau, row, best)


@kernel
def descend(tableau: Tableau, mechanisms: Mechanisms, ranked: NDArray[np.int64]) -> None:
    """Bring in any mechanism of `ranked` that makes the solution lighter, until none does."""
    sets = len(tableau.spans)
    position = unchanged = 0
    while unchanged < len(ranked):
        mechanism = ranked[position]
        position = position + 1 if position + 1 < len(ranked) else 0
        unchanged += 1
        reduce_column(tableau, mechanisms, mechanism)
        leaving = first_shared(tableau, sets - COLUMN, sets - SOLUTION)
        if leaving < 0:
            continue
        change = mechanisms.weights[mechanism]
        for member in range(list_members(tableau, sets - COLUMN)):
            row = tableau.members[member]
            change += mechanisms.weights[tableau.basis[row]] * (
                1 - 2 * contains(tableau, sets - SOLUTION, row)
            )
        if change < 0:
            pivot(tableau, leaving, mechanism)
            unchanged = 0


@kernel
def read_solution(tableau: Tableau, answer: NDArray[np.int64]) -> int:
    """Write the mechanisms of the solution to `answer`, and return their number."""
    size = list_members(tableau, len(tableau.spans) - SOLUTION)
    for position in range(size):
        answer[position] = tableau.basis[tableau.members[position]]
    return size
