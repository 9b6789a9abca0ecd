"""Finding the equal ones among many sets, in linear time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_stim.numerics.jit import kernel

# The odd number nearest 2^64 over the golden ratio spreads any keys over a table.
_SPREAD = -7046029254386353131


def group_equal_keys(keys: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first place of each distinct whole number, in order, and which of those is at every place.

    >>> [each.tolist() for each in group_equal_keys(np.array([7, 3, 7]))]
    [[0, 1], [0, 1, 0]]
    """
    bits = len(keys).bit_length() + 1
    first, group = np.empty(len(keys), np.intp), np.empty(len(keys), np.intp)
    count = _group(
        np.ascontiguousarray(keys, np.int64), np.full(1 << bits, -1, np.int32), 64 - bits, first, group
    )
    return first[:count].copy(), group


def group_equal_sets(
    starts: NDArray[Any], members: NDArray[Any], universe: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """As `group_equal_keys`, for the sets `members[starts[i] : starts[i + 1]]` of numbers below `universe`.

    They are compared by random 64-bit keys. The chance that two agree by luck, 2⁻⁶⁴, is neglected.
    """
    keys = np.zeros(len(starts) - 1, np.int64)
    _add_keys(starts, members, np.random.PCG64(4).random_raw(universe).view(np.int64), keys)
    return group_equal_keys(keys)


def joint_probabilities(group: NDArray[np.intp], probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each group of independent events, the chance that an odd number of them happen.

    >>> joint_probabilities(np.array([0, 1, 0]), np.array([0.25, 0.125, 0.25])).tolist()
    [0.375, 0.125]
    """
    joint = np.zeros(group.max(initial=-1) + 1)
    _combine(group, probabilities, joint)
    return joint


@kernel
def _add_keys(
    starts: NDArray[Any], members: NDArray[Any], own: NDArray[np.int64], keys: NDArray[np.int64]
) -> None:
    for index in range(len(keys)):
        for member in members[starts[index] : starts[index + 1]]:
            keys[index] += own[member]


@kernel
def _group(
    keys: NDArray[np.int64],
    slots: NDArray[np.int32],
    shift: int,
    first: NDArray[np.intp],
    group: NDArray[np.intp],
) -> int:
    count, last = 0, len(slots) - 1
    for place, key in enumerate(keys):
        slot = key * _SPREAD >> shift & last
        while slots[slot] >= 0 and keys[slots[slot]] != key:
            slot = slot + 1 & last
        if slots[slot] < 0:
            slots[slot], first[count], group[place] = place, place, count
            count += 1
        else:
            group[place] = group[slots[slot]]
    return count


@kernel
def _combine(group: NDArray[np.intp], probabilities: NDArray[np.float64], joint: NDArray[np.float64]) -> None:
    for event in range(len(group)):
        joint[group[event]] += probabilities[event] * (1 - 2 * joint[group[event]])
