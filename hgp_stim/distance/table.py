"""The distinct faults of a circuit, indexed so that one can be found from its detectors."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hgp_stim.numerics.hashing import (
    Filter,
    Slots,
    build_filter,
    build_slots,
    first_slot,
    next_slot,
    summed_keys,
)
from hgp_stim.numerics.jit import inline, jit
from hgp_stim.stim_data.error_model import ErrorMatrices, modulo_two

Indices = NDArray[np.int64]
Words = NDArray[np.uint64]
# Detectors share rows of the neighbour matrix past this count, which only weakens the pruning.
_MAX_NEIGHBOUR_ROWS = 1 << 14


class FaultTable(NamedTuple):
    """Faults by number. A key is the XOR of one random word per detector, so keys add as faults do.

    Equal detectors always give equal keys, so a look-up misses nothing.
    """

    starts: Indices  # fault f fires detectors[starts[f] : starts[f + 1]], ascending
    detectors: Indices
    keys: Words
    effects: Words  # the same kind of key, for the observables
    observables: Words  # one row of bits per fault
    near_starts: Indices  # detector d is fired by near_faults[near_starts[d] : near_starts[d + 1]]
    near_faults: Indices
    near_keys: Words
    slots: Slots
    present: Filter


class IndexedFaults(ErrorMatrices):
    """The same matrices, which keep the searches' look-up tables once those are built."""

    @cached_property
    def table(self) -> FaultTable:
        return build_table(self.fired, self.flipped)

    @cached_property
    def neighbours(self) -> Words:
        return neighbour_matrix(self.table)

    @cached_property
    def by_detector(self) -> csr_array:
        return csr_array(self.checks)


def build_table(detectors: csr_array, observables: csr_array) -> FaultTable:
    """The table of the faults that are the rows of these two binary matrices."""
    detectors = detectors.sorted_indices()
    keys, effects = row_keys(detectors), row_keys(observables, salt=1)
    near = csr_array(detectors.T)
    return FaultTable(
        detectors.indptr.astype(np.int64),
        detectors.indices.astype(np.int64),
        keys,
        effects,
        pack_rows(observables),
        near.indptr.astype(np.int64),
        near.indices.astype(np.int64),
        keys[near.indices],
        build_slots(keys),
        build_filter(keys),
    )


def neighbour_matrix(table: FaultTable) -> Words:
    """Bit (u, v) is set if one fault fires both detectors."""
    rows = min(1 << max((len(table.near_starts) - 1).bit_length(), 6), _MAX_NEIGHBOUR_ROWS)
    neighbours = np.zeros((rows, rows // 64), np.uint64)
    _mark_neighbours(table.starts, table.detectors & (rows - 1), neighbours)
    return neighbours


@jit
def _mark_neighbours(starts: Indices, detectors: Indices, neighbours: Words) -> None:
    for fault in range(len(starts) - 1):
        for u in detectors[starts[fault] : starts[fault + 1]]:
            for v in detectors[starts[fault] : starts[fault + 1]]:
                neighbours[u, v >> 6] |= np.uint64(1) << np.uint64(v & 63)


def as_detectors(
    detectors: csr_array, observables: csr_array, postselected: list[int]
) -> tuple[csr_array, csr_array]:
    """Move the columns of post-selected observables: observable i becomes the i-th detector past the last."""
    if not postselected:
        return detectors, observables
    moved, kept = observables.copy(), observables.copy()
    moved.data[~np.isin(moved.indices, postselected)] = 0
    kept.data[np.isin(kept.indices, postselected)] = 0
    return csr_array(scipy.sparse.hstack([detectors, modulo_two(moved)])), modulo_two(kept)


def row_keys(matrix: csr_array, salt: int = 0) -> Words:
    """For each row, the XOR of a fixed random word per column that it holds."""
    return summed(np.random.default_rng(salt).integers(0, 2**64, matrix.shape[1], np.uint64), matrix)


def summed(words: Words, matrix: csr_array) -> Words:
    """For each row, the XOR of the words of the columns that it holds."""
    return summed_keys(words, matrix.indptr, matrix.indices)


def pack_rows(matrix: csr_array) -> Words:
    """Each row as 64-bit words."""
    packed = np.zeros((matrix.shape[0], matrix.shape[1] // 64 + 1), np.uint64)
    rows, columns = matrix.nonzero()
    np.bitwise_or.at(packed, (rows, columns >> 6), np.uint64(1) << (columns & 63).astype(np.uint64))
    return packed


@inline
def count_ones(word: np.uint64) -> int:
    # LLVM knows this loop, and makes it one instruction.
    count = 0
    while word:
        word, count = word & word - np.uint64(1), count + 1
    return count


@jit
def find(table: FaultTable, key: np.uint64, effect: np.uint64) -> int:
    """The fault with these detectors and observables, or -1."""
    slot = first_slot(table.slots, key)
    while table.slots[slot] >= 0:
        fault = table.slots[slot]
        if table.keys[fault] == key and table.effects[fault] == effect:
            return int(fault)
        slot = next_slot(table.slots, slot)
    return -1


@jit
def find_each(table: FaultTable, keys: Words, effects: Words) -> Indices:
    return np.array([find(table, keys[i], effects[i]) for i in range(len(keys))], np.int64)
