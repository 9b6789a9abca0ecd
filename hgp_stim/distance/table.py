"""The distinct faults of a circuit, indexed so that one can be found from its detectors."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Indices = NDArray[np.int64]
Words = NDArray[np.uint64]
_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Compile with numba, cached on disk, keeping the function's type."""
    return cast(_Function, numba.njit(cache=True)(function))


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
    slots: Indices  # open addressing by key; -1 is free
    present: Words  # a bit per key, small enough to stay in the processor's cache


def build_table(detectors: csr_array, observables: csr_array) -> FaultTable:
    """The table of the faults that are the rows of these two binary matrices."""
    detectors = detectors.sorted_indices()
    count = detectors.shape[0]
    keys, effects = row_keys(detectors), row_keys(observables, salt=1)
    near = csr_array(detectors.T)
    size = 1 << max(count.bit_length() + 1, 6)
    slots, present = np.full(size, -1, np.int64), np.zeros(size // 8, np.uint64)
    _fill(keys, slots, present)
    return FaultTable(
        detectors.indptr.astype(np.int64),
        detectors.indices.astype(np.int64),
        keys,
        effects,
        pack_rows(observables),
        near.indptr.astype(np.int64),
        near.indices.astype(np.int64),
        keys[near.indices],
        slots,
        present,
    )


def row_keys(matrix: csr_array, salt: int = 0) -> Words:
    """For each row, the XOR of a fixed random word per column that it holds."""
    return summed(np.random.default_rng(salt).integers(0, 2**64, matrix.shape[1], np.uint64), matrix)


def summed(words: Words, matrix: csr_array) -> Words:
    """For each row, the XOR of the words of the columns that it holds."""
    running = np.concatenate([np.zeros(1, np.uint64), np.bitwise_xor.accumulate(words[matrix.indices])])
    return np.asarray(running[matrix.indptr[1:]] ^ running[matrix.indptr[:-1]])


def modulo_two(matrix: csr_array) -> csr_array:
    matrix.data %= 2
    matrix.eliminate_zeros()
    return matrix


def pack_rows(matrix: csr_array) -> Words:
    """Each row as 64-bit words."""
    packed = np.zeros((matrix.shape[0], matrix.shape[1] // 64 + 1), np.uint64)
    rows, columns = matrix.nonzero()
    np.bitwise_or.at(packed, (rows, columns >> 6), np.uint64(1) << (columns & 63).astype(np.uint64))
    return packed


@compiled
def _fill(keys: Words, slots: Indices, present: Words) -> None:
    for fault in range(len(keys)):
        key = keys[fault]
        present[np.int64(key >> np.uint64(32)) & (len(present) - 1)] |= _marks(key)
        slot = first_slot(slots, key)
        while slots[slot] >= 0:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = fault


@compiled
def _marks(key: np.uint64) -> np.uint64:
    one, low = np.uint64(1), np.uint64(63)
    return (one << (key & low)) | (one << ((key >> np.uint64(6)) & low))


@compiled
def may_hold(present: Words, key: np.uint64) -> bool:
    """False only if no fault has this key."""
    marks = _marks(key)
    return bool(present[(key >> np.uint64(32)) & np.uint64(len(present) - 1)] & marks == marks)


@compiled
def first_slot(slots: Indices, key: np.uint64) -> int:
    return int(np.int64(key >> np.uint64(12)) & (len(slots) - 1))


@compiled
def find(table: FaultTable, key: np.uint64, effect: np.uint64) -> int:
    """The fault with these detectors and observables, or -1."""
    slot = first_slot(table.slots, key)
    while table.slots[slot] >= 0:
        fault = table.slots[slot]
        if table.keys[fault] == key and table.effects[fault] == effect:
            return int(fault)
        slot = (slot + 1) & (len(table.slots) - 1)
    return -1


@compiled
def find_each(table: FaultTable, keys: Words, effects: Words) -> Indices:
    return np.array([find(table, keys[i], effects[i]) for i in range(len(keys))], np.int64)
