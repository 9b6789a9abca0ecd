"""Ordered-statistics decoding: solve on the likeliest mechanisms, then exchange pivots to shed weight."""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.elimination import (
    FREE_ROWS,
    SOLUTION,
    eliminate,
    last_shared,
    list_members,
    list_row,
    reset,
)
from hgp_stim.decoders.bposd.exchanges import descend, weigh_cycles
from hgp_stim.decoders.bposd.graph import Mechanisms
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.decoders.bposd.model import Model, Scratch
from hgp_stim.decoders.bposd.ranking import score
from hgp_stim.numerics.jit import inline, kernel

# The most mechanisms that one call of `find_missing` brings in.
MOST_MISSING = 64


@kernel
def solve(model: Model, scratch: Scratch, lane: int, fired: NDArray[np.int64]) -> bool:
    """Explain `fired` by the lane's shortlist, which is overwritten, and as few more mechanisms as it takes.

    Returns False if no mechanisms fire just these detectors.
    """
    state, mechanisms, ranked = scratch.elimination, model.mechanisms, scratch.lists.entries[lane]
    reset(state, fired)
    count, wanted = scratch.lists.sizes[lane], 2
    while True:
        eliminate(state, mechanisms, ranked[:count])
        row = last_shared(state, SOLUTION, FREE_ROWS)
        if row < 0:
            break
        count = find_missing(model, scratch, lane, row, ranked[:wanted])
        if not count:
            return False
        wanted = min(2 * wanted, MOST_MISSING)
    weigh_cycles(state, mechanisms)
    descend(state, mechanisms, False)
    return True


@inline
def read_solution(scratch: Scratch) -> int:
    """Write the mechanisms of the solution to `scratch.found`, and return their number."""
    state = scratch.elimination
    size = list_members(state, SOLUTION)
    for position in range(size):
        scratch.found[position] = state.basis[state.members[position]]
    return size


@kernel
def find_missing(model: Model, scratch: Scratch, lane: int, row: int, likeliest: NDArray[np.int64]) -> int:
    """Fill `likeliest` with mechanisms that could be the pivot of `row`, and return their number.

    A row of T with no pivot is a set of detectors that every pivot so far fires evenly. If the syndrome
    fires it oddly, then so must some mechanism of any answer.
    """
    graph, marks, count = model.graph, model.neighbours.marks, 0
    detectors = scratch.elimination.members[: list_row(scratch.elimination, row)]
    for detector in detectors:
        marks[detector] = 1
    for detector in detectors:
        place = model.parts.rows[detector]
        for part in graph.edge_parts[graph.edge_starts[place] : graph.edge_starts[place + 1]]:
            for link in range(graph.link_starts[part], graph.link_starts[part + 1]):
                mechanism = signed(graph.link_mechanisms[link])
                rank = score(graph, scratch.beliefs, mechanism, lane) << 32 | mechanism
                has_room = count < len(likeliest) or rank < likeliest[count - 1]
                if has_room and _fires_oddly(model.mechanisms, marks, mechanism, detector):
                    count = _insert(likeliest, count, rank)
    for detector in detectors:
        marks[detector] = 0
    for position in range(count):
        likeliest[position] &= 0xFFFFFFFF
    return count


@inline
def _fires_oddly(mechanisms: Mechanisms, marks: NDArray[np.int64], mechanism: int, last: int) -> bool:
    """Whether it fires an odd number of the marked detectors, and none after `last`: so it counts once."""
    shared = later = 0
    for entry in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
        detector = mechanisms.detectors[entry]
        shared += marks[detector]
        later += marks[detector] * (detector > last)
    return shared & 1 == 1 and later == 0


@inline
def _insert(ranks: NDArray[np.int64], count: int, rank: int) -> int:
    """Put `rank` among the sorted `ranks[:count]`, over the last if they are full; return their number."""
    last = place = min(count, len(ranks) - 1)
    while place and ranks[place - 1] > rank:
        ranks[place] = ranks[place - 1]
        place -= 1
    ranks[place] = rank
    return last + 1
