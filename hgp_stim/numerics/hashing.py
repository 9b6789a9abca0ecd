"""Hash tables of faults, by the detectors that they fire.

Each detector has a random 64-bit key, and a set of detectors has the XOR of its keys, so keys add as
faults do. A table is `slots`, for linear probing, behind a filter that is small enough to stay in the
processor's cache. Keys may be signed or unsigned.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hgp_stim.numerics.jit import inline, kernel

FREE = -1
Key = TypeVar("Key", np.int64, np.uint64)
Slots = NDArray[np.int32]
Filter = NDArray[np.int64]


def summed_keys(keys: NDArray[Key], starts: NDArray[Any], members: NDArray[Any]) -> NDArray[Key]:
    """For each set `members[starts[i] : starts[i + 1]]`, the XOR of its members' keys.

    >>> summed_keys(np.array([1, 2, 4]), np.array([0, 2, 2, 3]), np.array([0, 2, 1])).tolist()
    [5, 0, 2]
    """
    running = np.concatenate([np.zeros(1, keys.dtype), np.bitwise_xor.accumulate(keys[members])])
    return np.asarray(running[starts[1:]] ^ running[starts[:-1]])


def build_slots(keys: NDArray[Key]) -> Slots:
    """The positions of `keys`, each at or after its `first_slot` and before the next FREE one.

    Equal keys are met in their order. At most half the slots are taken.

    >>> build_slots(np.array([5, 2, 5])).tolist()
    [-1, -1, 1, -1, -1, 0, 2, -1]
    """
    slots = np.full(2 << len(keys).bit_length(), FREE, dtype=np.int32)
    _fill(keys.view(np.int64), slots)
    return slots


def build_filter(keys: NDArray[Key]) -> Filter:
    """A Bloom filter for `may_hold`: two bits of one word for each key, and at most three keys a word.

    >>> [may_hold(build_filter(np.array([7 << 32])), key << 32) for key in (7, 8)]
    [1, 0]
    """
    signed = keys.view(np.int64)
    words = np.zeros(1 << (len(keys) // 3).bit_length(), dtype=np.int64)
    np.bitwise_or.at(words, signed & (len(words) - 1), 1 << (signed >> 32 & 63) | 1 << (signed >> 40 & 63))
    return words


@inline
def may_hold(words: Filter, key: int | np.uint64) -> int:
    """0 only if the filter was built without this key."""
    signed = np.int64(key)
    word = words[np.uint64(signed & (len(words) - 1))]
    return int((word >> (signed >> 32 & 63)) & (word >> (signed >> 40 & 63)) & 1)


@inline
def first_slot(slots: Slots, key: int | np.uint64) -> int:
    """Where the search for `key` begins."""
    return int(np.int64(key) & (len(slots) - 1))


@inline
def next_slot(slots: Slots, slot: int) -> int:
    """Where it goes on."""
    return (slot + 1) & (len(slots) - 1)


@kernel
def _fill(keys: NDArray[np.int64], slots: Slots) -> None:
    for position in range(len(keys)):
        slot = first_slot(slots, keys[position])
        while slots[slot] != FREE:
            slot = next_slot(slots, slot)
        slots[slot] = position
