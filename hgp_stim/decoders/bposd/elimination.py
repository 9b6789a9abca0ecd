"""Incremental Gauss-Jordan elimination over GF(2) that costs only what a shot touches.

The row operations made so far are an invertible matrix T, which starts as the identity. A detector gets
a row only when a mechanism first touches it, and only the columns of T at pivots differ from the identity.
So those few are all that is stored, as bit sets in blocks of 512, and they stay in the processor's cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import Mechanisms
from hgp_stim.decoders.bposd.lanes import lane_array, signed
from hgp_stim.numerics.jit import inline, kernel

# The first bit sets are T times the column at hand, T times the syndrome, the rows with no pivot, and
# the rows that no pivot touches.
COLUMN, SOLUTION, FREE_ROWS, FRESH_ROWS, FIRST_PIVOT = range(5)
# The places in `Elimination.counts`.
ROWS, SETS, CYCLES = range(3)
# And what exchanges have done to the solution: the weight added, and the key of the observables flipped.
ADDED, FLIPPED = 3, 4
# Cycles beyond these, which the least likely mechanisms close, are left out.
MOST_CYCLES = 16_384


class Elimination(NamedTuple):
    """Bit sets over the rows: the four above, a column of T for each pivot, and the cycles.

    A cycle is a mechanism that depends on the pivots, and the rows of those pivots.
    """

    blocks: NDArray[np.int16]
    words: NDArray[np.int64]  # The same memory, one row for each bit set.
    counts: NDArray[np.int64]
    rows: NDArray[np.int32]  # By detector: its row, or -1,
    sets: NDArray[np.int32]  # and its bit set if that row has a pivot, or else 0.
    detectors: NDArray[np.int32]  # By row.
    basis: NDArray[np.int64]  # By row: the mechanism that is its pivot.
    members: NDArray[np.int64]  # The output of `list_members` and `list_row`.
    nonpivots: NDArray[np.int64]  # By cycle: its mechanism that is no pivot,
    changes: NDArray[np.int64]  # the weight that it would add to the solution,
    flips: NDArray[np.int64]  # and the key of the observables that it flips.
    holders: NDArray[np.int64]  # For each row in turn, a bit set of the cycles that hold it.


def new_elimination(detectors: int) -> Elimination:
    """The identity, with no pivots and an empty syndrome."""
    room, width = detectors + FIRST_PIVOT, detectors // 512 + 1 | 1  # An even width would crowd the cache.
    cycles = np.zeros((3, MOST_CYCLES), dtype=np.int64)
    blocks = lane_array((room + cycles.shape[1]) * width)
    words = blocks.view(np.int64).reshape(-1, 8 * width)
    words[FREE_ROWS] = words[FRESH_ROWS] = -1
    rows, sets, by_row = np.zeros((3, room), dtype=np.int32)
    basis, members = np.zeros((2, room), dtype=np.int64)
    counts = np.array([0, FIRST_PIVOT, 0, 0, 0], dtype=np.int64)
    holders, (nonpivots, changes, flips) = np.empty(room * (MOST_CYCLES // 64 + 1), np.int64), cycles
    return Elimination(
        blocks, words, counts, rows - 1, sets, by_row, basis, members, nonpivots, changes, flips, holders
    )


@kernel
def reset(state: Elimination, fired: NDArray[np.int64]) -> None:
    """Go back to the identity, with this syndrome."""
    stride, width = _stride(state), _width(state)
    for index in range(state.counts[SETS]):
        for block in range(width):
            v.store(state.blocks, index * stride + block, v.splat(-(FREE_ROWS <= index <= FRESH_ROWS)))
    for cycle in range(state.counts[CYCLES]):
        for block in range(width):
            v.store(state.blocks, cycle_set(state, cycle) * stride + block, v.splat(0))
    for detector in state.detectors[: state.counts[ROWS]]:
        state.rows[detector], state.sets[detector] = -1, 0
    for row, detector in enumerate(fired):
        state.rows[detector], state.detectors[row] = row, detector
        state.words[SOLUTION, row >> 6] |= 1 << (row & 63)
    state.counts[ROWS], state.counts[SETS], state.counts[CYCLES] = len(fired), FIRST_PIVOT, 0


@inline
def reduce_column(state: Elimination, mechanisms: Mechanisms, mechanism: int) -> None:
    """Set COLUMN to T times the mechanism's detectors."""
    blocks, stride, rows, count = state.blocks, _stride(state), state.counts[ROWS], 0
    for block in range(_width(state)):
        v.store(blocks, block, v.splat(0))
    # Whether a detector has a row, or a pivot, cannot be predicted: so nothing here branches on it.
    for entry in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
        detector = mechanisms.detectors[entry]
        row, index = signed(state.rows[detector]), state.sets[detector]
        is_new = row >> 63
        row += is_new & (rows + 1)
        state.rows[detector], state.detectors[np.uint64(rows)] = row, detector
        state.words[COLUMN, np.uint64(row >> 6)] |= signed(index == 0) << (row & 63)
        state.members[np.uint64(count)] = index * stride
        rows, count = rows - is_new, count + (index != 0)
    state.counts[ROWS] = rows
    for block in range(_width(state)):
        total = v.load(blocks, block)
        for position in range(count):
            total = v.xor(total, v.load(blocks, state.members[position] + block))
        v.store(blocks, block, total)


@inline
def last_shared(state: Elimination, index: int, other: int) -> int:
    """The highest member of both bit sets, or -1."""
    blocks, stride = state.blocks, _stride(state)
    for block in range(_width(state) - 1, -1, -1):
        shared = v.both(v.load(blocks, index * stride + block), v.load(blocks, other * stride + block))
        filled = v.nonzero_words(shared)
        if filled:
            word = 8 * block + v.highest_bit(filled)
            return signed(64 * word + v.highest_bit(state.words[index, word] & state.words[other, word]))
    return -1


@inline
def list_members(state: Elimination, index: int) -> int:
    """Write the members of a bit set to `state.members`, and return their number."""
    count = 0
    for block in range(_width(state)):
        filled = v.nonzero_words(v.load(state.blocks, index * _stride(state) + block))
        while filled:
            word = 8 * block + v.lowest_bit(filled)
            filled &= filled - 1
            bits = state.words[index, word]
            while bits:
                state.members[count] = 64 * word + v.lowest_bit(bits)
                bits &= bits - 1
                count += 1
    return count


@inline
def list_row(state: Elimination, row: int) -> int:
    """Write the detectors in a row of T that has no pivot to `state.members`, and return their number."""
    count = 0
    for other in range(state.counts[ROWS]):
        index = state.sets[state.detectors[other]]
        state.members[count] = state.detectors[other]
        count += contains(state, index, row) if index else other == row
    return count


@inline
def contains(state: Elimination, index: int, row: int) -> int:
    """1 if the bit set holds `row`, else 0."""
    return signed(state.words[np.uint64(index), np.uint64(row >> 6)] >> (row & 63)) & 1


@kernel
def eliminate(state: Elimination, mechanisms: Mechanisms, ranked: NDArray[np.int64]) -> None:
    """Pivot on each mechanism in turn that is independent, and note the cycle of each that is not."""
    for mechanism in ranked:
        v.prefetch(mechanisms.detectors, signed(mechanisms.starts[mechanism]))
    for mechanism in ranked:
        reduce_column(state, mechanisms, mechanism)
        row, cycle = last_shared(state, COLUMN, FRESH_ROWS), state.counts[CYCLES]
        if row < 0:
            row = last_shared(state, COLUMN, FREE_ROWS)
        if row >= 0:
            _pivot(state, row, mechanism)
        elif cycle < len(state.nonpivots):
            copy_set(state, cycle_set(state, cycle), COLUMN)
            state.nonpivots[cycle], state.counts[CYCLES] = mechanism, cycle + 1


@inline
def _pivot(state: Elimination, row: int, mechanism: int) -> None:
    """Make `mechanism`, which must be in COLUMN, the pivot of a free row."""
    blocks, fresh, own, bit = state.blocks, FRESH_ROWS * _stride(state), state.counts[SETS], 1 << (row & 63)
    # Most columns bring a fresh row, and then no other pivot need be looked at.
    others = range(FIRST_PIVOT, FIRST_PIVOT if contains(state, FRESH_ROWS, row) else own)
    for block in range(_width(state)):
        rows = v.load(blocks, fresh + block)
        v.store(blocks, fresh + block, v.xor(rows, v.both(rows, v.load(blocks, block))))
    copy_set(state, own, COLUMN)
    state.sets[state.detectors[row]], state.counts[SETS], state.basis[row] = own, own + 1, mechanism
    state.words[FREE_ROWS, row >> 6] ^= bit
    state.words[COLUMN, row >> 6] ^= bit
    if contains(state, SOLUTION, row):
        add_set(state, SOLUTION, COLUMN)
    for index in others:
        if contains(state, index, row):
            add_set(state, index, COLUMN)


@inline
def cycle_set(state: Elimination, cycle: int) -> int:
    """The bit set of a cycle."""
    return len(state.basis) + cycle


@inline
def add_set(state: Elimination, target: int, source: int) -> None:
    """Add one bit set to another, mod 2."""
    blocks, to, of = state.blocks, target * _stride(state), source * _stride(state)
    for block in range(_width(state)):
        v.store(blocks, to + block, v.xor(v.load(blocks, to + block), v.load(blocks, of + block)))


@inline
def copy_set(state: Elimination, target: int, source: int) -> None:
    """Make one bit set equal to another."""
    for block in range(_width(state)):
        v.store(
            state.blocks,
            target * _stride(state) + block,
            v.load(state.blocks, source * _stride(state) + block),
        )


@inline
def _stride(state: Elimination) -> int:
    return signed(state.words.shape[1] >> 3)


@inline
def _width(state: Elimination) -> int:
    """The number of blocks in use."""
    return signed(state.counts[ROWS] >> 9) + 1
