"""Local search on OSD's solution: exchange one of its pivots for a mechanism that depends on them.

Each dependent mechanism closes a cycle with some pivots. A cycle fires no detector, so adding it to a
solution gives another. A cycle that flips an observable leads to another logical class, where the first
solution is seldom the lightest: so that step is also taken uphill, and the descent then starts again.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.elimination import (
    ADDED,
    COLUMN,
    CYCLES,
    FLIPPED,
    ROWS,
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
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.numerics.jit import inline, kernel

# The most weight that a step into another class may add. A descent seldom sheds more than this again.
LARGEST_UPHILL_STEP = 50 * WEIGHT_UNIT


@kernel
def weigh_cycles(state: Elimination, mechanisms: Mechanisms) -> None:
    """Find what each cycle would add to the solution's weight, and which observables it flips."""
    state.counts[ADDED] = state.counts[FLIPPED] = 0
    width = _holder_words(state)
    for place in range(state.counts[ROWS] * width):
        state.holders[place] = 0
    for cycle in range(state.counts[CYCLES]):
        change, flips = mechanisms.weights[state.nonpivots[cycle]], mechanisms.flips[state.nonpivots[cycle]]
        for row in state.members[: list_members(state, cycle_set(state, cycle))]:
            pivot = np.uint64(state.basis[np.uint64(row)])
            change += (1 - 2 * contains(state, SOLUTION, row)) * mechanisms.weights[pivot]
            flips ^= mechanisms.flips[pivot]
            state.holders[np.uint64(row * width + (cycle >> 6))] |= 1 << (cycle & 63)
        state.changes[cycle], state.flips[cycle] = change, flips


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
            # A cycle that misses the solution has no pivot to take the place of.
            if is_new and last_shared(state, cycle_set(state, cycle), SOLUTION) >= 0:
                best, least = cycle, state.changes[cycle]
    if best >= 0:
        exchange(state, mechanisms, best)
        descend(state, mechanisms, True)
    return best >= 0


@kernel
def exchange(state: Elimination, mechanisms: Mechanisms, entering: int) -> None:
    """Add a cycle to the solution. Its mechanism becomes a pivot, and the cycles are written anew."""
    own, holders, width = cycle_set(state, entering), state.holders, _holder_words(state)
    row, change, flips = last_shared(state, own, SOLUTION), state.changes[entering], state.flips[entering]
    copy_set(state, COLUMN, own)
    state.words[COLUMN, row >> 6] ^= 1 << (row & 63)
    holders[row * width + (entering >> 6)] ^= 1 << (entering & 63)
    # The cycles that hold the leaving pivot gain the entering cycle, and so lead where they led before.
    for word in range(width):
        cycles = holders[np.uint64(row * width + word)]
        while cycles:
            cycle, cycles = 64 * word + v.lowest_bit(cycles), cycles & (cycles - 1)
            add_set(state, cycle_set(state, cycle), COLUMN)
            state.changes[np.uint64(cycle)] -= change
            state.flips[np.uint64(cycle)] ^= flips
    # For the others, each pivot that joins or leaves the solution changes its sign.
    for other in state.members[: list_members(state, COLUMN)]:
        step = (4 * contains(state, SOLUTION, other) - 2) * mechanisms.weights[state.basis[other]]
        for word in range(width):
            rewritten, place = holders[np.uint64(row * width + word)], np.uint64(other * width + word)
            cycles = holders[place] & ~rewritten
            holders[place] ^= rewritten
            while cycles:
                state.changes[np.uint64(64 * word + v.lowest_bit(cycles))] += step
                cycles &= cycles - 1
    holders[row * width + (entering >> 6)] ^= 1 << (entering & 63)
    add_set(state, SOLUTION, COLUMN)
    state.changes[entering] = -change
    state.counts[ADDED] += change
    state.counts[FLIPPED] ^= flips
    state.basis[row], state.nonpivots[entering] = state.nonpivots[entering], state.basis[row]


@inline
def _holder_words(state: Elimination) -> int:
    return signed(state.counts[CYCLES] >> 6) + 1
