"""Local search on OSD's solution: exchange one of its pivots for a mechanism that depends on them.

Each dependent mechanism closes a cycle with some pivots. A cycle fires no detector, so adding it to a
solution gives another. A cycle that flips an observable leads to another logical class, where the first
solution is seldom the lightest: so that step is also taken uphill, and the descent then starts again.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.elimination import (
    ADDED,
    COLUMN,
    CYCLES,
    FLIPPED,
    SOLUTION,
    Elimination,
    add_set,
    contains,
    copy_set,
    cycle_set,
    last_shared,
    list_members,
)
from hgp_stim.decoders.bposd.graph import WEIGHT_UNIT, Mechanisms
from hgp_stim.numerics.jit import inline, kernel

# The change of a cycle that misses the solution, and so can only add weight.
NO_MOVE = 1 << 60
# The most weight that a step into another class may add. A descent seldom sheds more than this again.
LARGEST_UPHILL_STEP = 50 * WEIGHT_UNIT


@kernel
def weigh_cycles(state: Elimination, mechanisms: Mechanisms) -> None:
    """Find what each cycle would add to the solution's weight, and which observables it flips."""
    state.counts[ADDED] = state.counts[FLIPPED] = 0
    for cycle in range(state.counts[CYCLES]):
        _weigh(state, mechanisms, cycle)


@kernel
def descend(state: Elimination, mechanisms: Mechanisms, within_class: bool) -> None:
    """Add the cycle that sheds the most weight for as long as one sheds any."""
    while True:
        best, least = -1, 0
        for cycle in range(state.counts[CYCLES]):
            if state.changes[cycle] < least and not (within_class and state.flips[cycle]):
                best, least = cycle, state.changes[cycle]
        if best < 0:
            return
        exchange(state, mechanisms, best)


@kernel
def change_class(state: Elimination, mechanisms: Mechanisms, kept: int, visited: NDArray[np.int64]) -> bool:
    """Step into the nearest class that is not `visited`, and descend there; False if there is none.

    A class is named by `state.counts[FLIPPED]`. Only cycles closed below detector `kept` count.
    """
    best, least = -1, LARGEST_UPHILL_STEP
    for cycle in range(state.counts[CYCLES]):
        if state.changes[cycle] < least and state.flips[cycle]:
            is_new = mechanisms.detectors[mechanisms.starts[state.nonpivots[cycle]]] < kept
            for flips in visited:
                is_new &= flips != state.counts[FLIPPED] ^ state.flips[cycle]
            if is_new:
                best, least = cycle, state.changes[cycle]
    if best >= 0:
        exchange(state, mechanisms, best)
        descend(state, mechanisms, True)
    return best >= 0


@kernel
def exchange(state: Elimination, mechanisms: Mechanisms, entering: int) -> None:
    """Add a cycle to the solution. Its mechanism becomes a pivot, and the cycles are written anew."""
    own = cycle_set(state, entering)
    row = last_shared(state, own, SOLUTION)
    state.counts[ADDED] += state.changes[entering]
    state.counts[FLIPPED] ^= state.flips[entering]
    state.basis[row], state.nonpivots[entering] = state.nonpivots[entering], state.basis[row]
    copy_set(state, COLUMN, own)
    state.words[COLUMN, row >> 6] ^= 1 << (row & 63)
    add_set(state, SOLUTION, COLUMN)
    for cycle in range(state.counts[CYCLES]):
        index = cycle_set(state, cycle)
        if last_shared(state, index, own) >= 0:
            if cycle != entering and contains(state, index, row):
                add_set(state, index, COLUMN)
            _weigh(state, mechanisms, cycle)


@inline
def _weigh(state: Elimination, mechanisms: Mechanisms, cycle: int) -> None:
    index, change, flips = cycle_set(state, cycle), NO_MOVE, 0
    if last_shared(state, index, SOLUTION) >= 0:
        change, flips = mechanisms.weights[state.nonpivots[cycle]], mechanisms.flips[state.nonpivots[cycle]]
        for row in state.members[: list_members(state, index)]:
            change += (1 - 2 * contains(state, SOLUTION, row)) * mechanisms.weights[state.basis[row]]
            flips ^= mechanisms.flips[state.basis[row]]
    state.changes[cycle], state.flips[cycle] = change, flips
