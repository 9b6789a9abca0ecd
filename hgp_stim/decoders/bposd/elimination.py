"""Incremental Gauss-Jordan elimination over GF(2) that costs only what a shot touches.

The row operations made so far are an invertible matrix T, which starts as the identity. Both T and
its transpose are held as bit sets in blocks of 512, each with the range of blocks that it uses.
Faults are local in time, so those ranges stay short however long the circuit is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import Mechanisms
from hgp_stim.decoders.bposd.lanes import lane_array, signed
from hgp_stim.jit import inline, kernel

FREE = -1


class Tableau(NamedTuple):
    """Bit sets over the D detectors: the D columns of T, its D rows, and three more (see below)."""

    blocks: NDArray[np.int16]
    words: NDArray[np.int64]  # The same memory, one row for each bit set.
    spans: NDArray[np.int64]  # For each bit set, its first block and one past its last.
    basis: NDArray[np.int64]  # For each row, the mechanism that is its pivot, or FREE.
    changed: NDArray[np.int64]  # Their number, then the columns and rows that differ from the identity.
    is_changed: NDArray[np.bool_]
    members: NDArray[np.int64]  # The output of `list_members`.


# Counted from the end: T times the column at hand, T times the syndrome, and the rows with no pivot.
COLUMN, SOLUTION, FREE_ROWS = 1, 2, 3


def new_tableau(detectors: int) -> Tableau:
    """The identity on `detectors` rows, with no pivots."""
    sets, width = 2 * detectors + 3, detectors // 512 + 1
    blocks = lane_array(sets * width)
    words = blocks.view(np.int64).reshape(sets, 8 * width)
    diagonal = np.tile(np.arange(detectors), 2)
    words[np.arange(2 * detectors), diagonal >> 6] = 1 << (diagonal & 63)
    words[-FREE_ROWS] = -1
    spans = np.concatenate([(diagonal >> 9)[:, None] + [0, 1], [[0, width]] * 3])
    basis = np.full(detectors, FREE)
    return Tableau(blocks, words, spans, basis, np.zeros(sets, np.int64), np.zeros(sets, np.bool_), basis * 0)


@kernel
def reset(tableau: Tableau) -> None:
    """Go back to the identity, with an empty syndrome."""
    detectors, sets = len(tableau.basis), len(tableau.spans)
    for position in range(tableau.changed[0]):
        index = tableau.changed[position + 1]
        bit = index if index < detectors else index - detectors
        _clear(tableau, index)
        tableau.words[index, bit >> 6] = 1 << (bit & 63)
        tableau.spans[index, 0], tableau.spans[index, 1] = bit >> 9, (bit >> 9) + 1
        tableau.is_changed[index] = False
        tableau.basis[bit] = FREE
    tableau.changed[0] = 0
    _clear(tableau, sets - SOLUTION)
    tableau.words[sets - FREE_ROWS] = -1


@inline
def add_set(tableau: Tableau, target: int, source: int) -> None:
    """Add one bit set to another, mod 2."""
    blocks, spans, width = tableau.blocks, tableau.spans, tableau.words.shape[1] >> 3
    for block in range(spans[source, 0], spans[source, 1]):
        row = target * width + block
        v.store(blocks, row, v.xor(v.load(blocks, row), v.load(blocks, source * width + block)))
    spans[target, 0] = min(spans[target, 0], spans[source, 0])
    spans[target, 1] = max(spans[target, 1], spans[source, 1])


@inline
def reduce_column(tableau: Tableau, mechanisms: Mechanisms, mechanism: int) -> None:
    """Set COLUMN to T times the mechanism's detectors."""
    blocks, spans, width = tableau.blocks, tableau.spans, tableau.words.shape[1] >> 3
    column = len(spans) - COLUMN
    entries = range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1])
    first, last = width, 0
    for entry in entries:
        first = min(first, spans[mechanisms.detectors[entry], 0])
        last = max(last, spans[mechanisms.detectors[entry], 1])
    for block in range(first, last):
        total = v.splat(0)
        for entry in entries:
            total = v.xor(total, v.load(blocks, mechanisms.detectors[entry] * width + block))
        v.store(blocks, column * width + block, total)
    spans[column, 0], spans[column, 1] = first, last


@inline
def first_shared(tableau: Tableau, index: int, other: int) -> int:
    """The lowest member of both bit sets, or -1."""
    blocks, width = tableau.blocks, tableau.words.shape[1] >> 3
    for block in range(tableau.spans[index, 0], tableau.spans[index, 1]):
        shared = v.both(v.load(blocks, index * width + block), v.load(blocks, other * width + block))
        filled = v.nonzero_words(shared)
        if filled:
            word = 8 * block + v.lowest_bit(filled)
            return signed(64 * word + v.lowest_bit(tableau.words[index, word] & tableau.words[other, word]))
    return -1


@inline
def list_members(tableau: Tableau, index: int) -> int:
    """Write the members of a bit set to `tableau.members`, and return their number."""
    count, width = 0, tableau.words.shape[1] >> 3
    for block in range(tableau.spans[index, 0], tableau.spans[index, 1]):
        filled = v.nonzero_words(v.load(tableau.blocks, index * width + block))
        while filled:
            word = 8 * block + v.lowest_bit(filled)
            filled &= filled - 1
            bits = tableau.words[index, word]
            while bits:
                tableau.members[count] = 64 * word + v.lowest_bit(bits)
                bits &= bits - 1
                count += 1
    return count


@inline
def contains(tableau: Tableau, index: int, bit: int) -> int:
    """1 if the bit set holds `bit`, else 0."""
    return signed(tableau.words[index, bit >> 6] >> (bit & 63)) & 1


@kernel
def pivot(tableau: Tableau, row: int, mechanism: int) -> None:
    """Make `mechanism`, which must be in COLUMN, the pivot of `row`, in place of any other."""
    detectors, sets = len(tableau.basis), len(tableau.spans)
    column = sets - COLUMN
    tableau.words[column, row >> 6] ^= 1 << (row & 63)
    tableau.words[sets - FREE_ROWS, row >> 6] &= ~(1 << (row & 63))
    tableau.basis[row] = mechanism
    _note_change(tableau, detectors + row)
    if contains(tableau, sets - SOLUTION, row):
        add_set(tableau, sets - SOLUTION, column)
    for position in range(list_members(tableau, detectors + row)):
        _note_change(tableau, tableau.members[position])
        add_set(tableau, tableau.members[position], column)
    for position in range(list_members(tableau, column)):
        _note_change(tableau, detectors + tableau.members[position])
        add_set(tableau, detectors + tableau.members[position], detectors + row)


@inline
def _note_change(tableau: Tableau, index: int) -> None:
    tableau.changed[tableau.changed[0] + 1] = index
    tableau.changed[0] += not tableau.is_changed[index]
    tableau.is_changed[index] = True


@inline
def _clear(tableau: Tableau, index: int) -> None:
    width = tableau.words.shape[1] >> 3
    for block in range(tableau.spans[index, 0], tableau.spans[index, 1]):
        v.store(tableau.blocks, index * width + block, v.splat(0))
