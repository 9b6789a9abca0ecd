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
from hgp_stim.decoders.bposd.graph import Mechanisms
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.decoders.bposd.model import Model, Scratch
from hgp_stim.decoders.bposd.ranking import score
from hgp_stim.jit import inline, kernel

UNSOLVED = -1
# The most mechanisms that one call of `find_missing` brings in.
LARGEST_INTAKE = 64


@kernel
def solve(model: Model, scratch: Scratch, lane: int, fired: NDArray[np.int64]) -> int:
    """Explain `fired` by the lane's shortlist, which is overwritten, and as few more mechanisms as it takes.

    Writes `scratch.found[lane]` and returns its size, or UNSOLVED if no mechanisms fire these detectors.
    """
    tableau, mechanisms, answer = scratch.tableau, model.mechanisms, scratch.found[lane]
    ranked, count = scratch.lists.entries[lane], scratch.lists.sizes[lane]
    sets = len(tableau.spans)
    reset(tableau)
    for detector in fired:
        add_set(tableau, sets - SOLUTION, detector)
    spare, intake = 0, 2
    while True:
        spare = eliminate(tableau, mechanisms, ranked, spare, count)
        row = first_shared(tableau, sets - SOLUTION, sets - FREE_ROWS)
        if row < 0:
            break
        spare = min(spare, len(ranked) - intake)
        count = spare + find_missing(model, scratch, lane, row, ranked[spare : spare + intake])
        if count == spare:
            return UNSOLVED
        intake = min(2 * intake, LARGEST_INTAKE)
    descend(tableau, mechanisms, ranked[:spare])
    size = list_members(tableau, sets - SOLUTION)
    for position in range(size):
        answer[position] = tableau.basis[tableau.members[position]]
    return size


@inline
def eliminate(
    tableau: Tableau, mechanisms: Mechanisms, ranked: NDArray[np.int64], start: int, end: int
) -> int:
    """Pivot on each independent mechanism of `ranked[start:end]`; keep the others, and return their end."""
    sets = len(tableau.spans)
    for position in range(start, end):
        reduce_column(tableau, mechanisms, ranked[position])
        row = first_shared(tableau, sets - COLUMN, sets - FREE_ROWS)
        if row >= 0:
            pivot(tableau, row, ranked[position])
        else:
            ranked[start] = ranked[position]
            start += 1
    return start


@inline
def find_missing(model: Model, scratch: Scratch, lane: int, row: int, likeliest: NDArray[np.int64]) -> int:
    """Fill `likeliest` with mechanisms that could be the pivot of `row`, and return their number.

    A row of T with no pivot is a set of detectors that every pivot so far fires evenly. If the syndrome
    fires it oddly, then so must some mechanism of any answer.
    """
    tableau, mechanisms = scratch.tableau, model.mechanisms
    detectors, count = len(tableau.basis) + row, 0
    for position in range(list_members(tableau, detectors)):
        detector = tableau.members[position]
        for entry in range(mechanisms.row_starts[detector], mechanisms.row_starts[detector + 1]):
            mechanism = signed(mechanisms.row_mechanisms[entry])
            rank = score(model.graph, scratch.beliefs, mechanism, lane) << 32 | mechanism
            if count == len(likeliest) and rank >= likeliest[count - 1]:
                continue
            shared = later = 0
            for other in mechanisms.detectors[
                mechanisms.starts[mechanism] : mechanisms.starts[mechanism + 1]
            ]:
                shared += contains(tableau, detectors, signed(other))
                later += contains(tableau, detectors, signed(other)) * (other > detector)
            if shared & 1 and not later:  # Each mechanism counts once, at the last detector that it shares.
                place = min(count, len(likeliest) - 1)
                count = place + 1
                while place and likeliest[place - 1] > rank:
                    likeliest[place] = likeliest[place - 1]
                    place -= 1
                likeliest[place] = rank
    for position in range(count):
        likeliest[position] &= 0xFFFFFFFF
    return count


@inline
def descend(tableau: Tableau, mechanisms: Mechanisms, spare: NDArray[np.int64]) -> None:
    """Exchange a pivot for one of the dependent mechanisms `spare` for as long as that sheds weight."""
    sets = len(tableau.spans)
    position = unchanged = 0
    while unchanged < len(spare):
        reduce_column(tableau, mechanisms, spare[position])
        leaving = first_shared(tableau, sets - COLUMN, sets - SOLUTION)
        if leaving >= 0:
            change = mechanisms.weights[spare[position]]
            for member in range(list_members(tableau, sets - COLUMN)):
                row = tableau.members[member]
                sign = 1 - 2 * contains(tableau, sets - SOLUTION, row)
                change += sign * mechanisms.weights[tableau.basis[row]]
            if change < 0:
                entering, spare[position] = spare[position], tableau.basis[leaving]
                pivot(tableau, leaving, entering)
                unchanged = 0
        position = position + 1 if position + 1 < len(spare) else 0
        unchanged += 1
