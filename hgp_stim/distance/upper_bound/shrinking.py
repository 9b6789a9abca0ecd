"""Rewriting a set of faults as fewer that flip the same detectors and observables."""

import numpy as np

from hgp_stim.distance.table import FaultTable, Indices, find
from hgp_stim.numerics.hashing import may_hold
from hgp_stim.numerics.jit import jit

# How far above its best size a set may wander.
_HEADROOM = 2


@jit
def merged_sizes(table: FaultTable, starts: Indices, faults: Indices) -> Indices:
    """The size of each set, faults[starts[i] : starts[i + 1]], once pairs are merged."""
    sizes = np.zeros(len(starts) - 1, np.int64)
    for index in range(len(sizes)):
        members = faults[starts[index] : starts[index + 1]].copy()
        sizes[index] = _merge(table, members, len(members), -1)
    return sizes


@jit
def anneal(table: FaultTable, faults: Indices, moves: int, seed: int) -> Indices:
    """The smallest equivalent set met while replacing one, two or three faults by two, at random.

    Such moves carry errors through gates and measurements, so they find hook errors.
    """
    np.random.seed(seed)
    members = np.concatenate((faults, np.zeros(_HEADROOM + 1, np.int64)))
    size = _merge(table, members, len(faults), -1)
    best = members[:size].copy()
    for _ in range(moves):
        for index in range(size - 1):
            other = np.random.randint(index, size)
            members[index], members[other] = members[other], members[index]
        taken = min(np.random.randint(1 if size < len(best) + _HEADROOM else 2, 4), size)
        first, second = _as_two(table, members[size - taken : size])
        if first >= 0:
            size += 2 - taken
            members[size - 2], members[size - 1] = first, second
            size = _merge(table, members, size, first if taken == 1 else -1)
        else:
            size = _merge(table, members, size, -1) if size > len(best) else size
        if size < len(best):
            best = members[:size].copy()
    return best


@jit
def _merge(table: FaultTable, members: Indices, size: int, spared: int) -> int:
    """Replace pairs by single faults, in place, until none is left; returns the new size.

    The fault `spared` has just been split off, and is not merged back with the last member.
    """
    keys, effects, present = table.keys, table.effects, table.present
    partner = members[size - 1] if size else -1
    i = 0
    while i < size:
        for j in range(size):
            a, b = members[i], members[j]
            if i == j or (a == spared and b == partner) or (b == spared and a == partner):
                continue
            low, high = (i, j) if i < j else (j, i)
            if a == b:
                members[high] = members[size - 1]
                members[low] = members[size - 2]
                size, i = size - 2, -1
                break
            key = keys[a] ^ keys[b]
            single = find(table, key, effects[a] ^ effects[b]) if may_hold(present, key) else -1
            if single >= 0:
                members[low], members[high] = single, members[size - 1]
                size, i = size - 1, low - 1
                break
        i += 1
    return size


@jit
def _as_two(table: FaultTable, faults: Indices) -> tuple[int, int]:
    """Two other faults with the same sum, at random, or (-1, -1)."""
    starts, detectors, near_keys, present = table.starts, table.detectors, table.near_keys, table.present
    if starts[faults[0]] == starts[faults[0] + 1]:
        return -1, -1
    key = effect = np.uint64(0)
    for fault in faults:
        key ^= table.keys[fault]
        effect ^= table.effects[fault]
    detector = detectors[np.random.randint(starts[faults[0]], starts[faults[0] + 1])]
    begin, end = table.near_starts[detector], table.near_starts[detector + 1]
    middle = np.random.randint(begin, end)
    for low, high in ((middle, end), (begin, middle)):
        for index in range(low, high):
            if may_hold(present, key ^ near_keys[index]):
                first = table.near_faults[index]
                second = find(table, key ^ near_keys[index], effect ^ table.effects[first])
                if second >= 0 and first != faults[0] and second != faults[0]:
                    return first, second
    return -1, -1
