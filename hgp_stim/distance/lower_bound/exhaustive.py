"""The proof that no set of a given number of faults flips an observable unseen.

In a smallest such set no part cancels on its own. So it can be grown from a fault that flips an
observable, by always adding a fault on one detector that is still fired; the last is looked up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.distance.table import FaultTable, IndexedFaults, Indices, Words
from hgp_stim.numerics.hashing import first_slot, may_hold, next_slot
from hgp_stim.numerics.jit import inline, jit, kernel

PAUSED, FOUND, FINISHED = 0, 1, 2
# Work is counted in look-ups, so that a seed gives the same answer on every machine.
NODE_WORK = 60


class Stack(NamedTuple):
    depth: Indices  # one number: how many faults are chosen
    chosen: Indices
    first: Indices  # per depth, the range of candidates and the next to try
    cursor: Indices
    stop: Indices
    fired: Indices  # per depth, the detectors still fired, their count and their key
    sizes: Indices
    keys: Words
    tried: NDArray[np.int16]  # per fault, 1 + the depth at which every set with it is covered


def new_stack(table: FaultTable, weight: int) -> Stack:
    chosen, first, cursor, stop, sizes = np.zeros((5, weight), np.int64)
    width = weight * int(np.diff(table.starts).max(initial=1))
    fired, keys = np.zeros((weight + 1, width), np.int64), np.zeros(weight + 1, np.uint64)
    tried = np.zeros(len(table.keys), np.int16)
    return Stack(np.zeros(1, np.int64), chosen, first, cursor, stop, fired, sizes, keys, tried)


class ExhaustiveSearch:
    """Looks at every set of `weight` faults, given that no smaller one flips an observable unseen."""

    def __init__(self, model: IndexedFaults, weight: int) -> None:
        self._table, self._neighbours = model.table, model.neighbours
        self._roots = np.flatnonzero(model.table.observables.any(axis=1))
        self._stack = new_stack(model.table, weight)
        self._stack.stop[0] = len(self._roots)
        self.finished = False

    @property
    def fraction(self) -> float:
        """The share of the first faults that is done."""
        return 1.0 if self.finished else max(int(self._stack.cursor[0]) - 1, 0) / max(len(self._roots), 1)

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns the faults if they are found."""
        status = _advance(self._table, self._neighbours, self._roots, self._stack, work)
        self.finished = status == FINISHED
        return self._stack.chosen.copy() if status == FOUND else None


@jit
def _advance(table: FaultTable, neighbours: Words, roots: Indices, stack: Stack, work: int) -> int:
    _, chosen, first, cursor, stop, fired, sizes, keys, tried = stack
    near_starts, near_faults, near_keys = table.near_starts, table.near_faults, table.near_keys
    starts, detectors, fault_keys, present = table.starts, table.detectors, table.keys, table.present
    depth, apart = stack.depth[0], np.zeros(len(chosen) + 1, np.int64)
    while work > 0:
        if cursor[depth] == stop[depth]:
            if depth == 0:
                return FINISHED
            for index in range(first[depth], stop[depth]):
                if tried[near_faults[index]] == depth + 1:
                    tried[near_faults[index]] = 0
            depth -= 1
            continue
        fault = near_faults[cursor[depth]] if depth else roots[cursor[depth]]
        cursor[depth] += 1
        if tried[fault]:
            continue
        tried[fault], chosen[depth] = depth + 1, fault
        work -= NODE_WORK
        key, left = keys[depth] ^ fault_keys[fault], len(chosen) - depth - 1
        size = add_fired(fired, depth, sizes[depth], detectors, starts[fault], starts[fault + 1])
        if size == 0 or left <= 1:
            if (size == left == 0) or (size and left and close(table, chosen, key)):
                return FOUND
            continue
        if needs_more(neighbours, fired, depth + 1, size, left, apart):
            continue
        begin, end = fewest_options(near_starts, fired, depth + 1, size)
        if left > 2:
            depth += 1
            first[depth], cursor[depth], stop[depth] = begin, begin, end
            sizes[depth], keys[depth] = size, key
            continue
        work -= end - begin
        for index in range(np.uint64(begin), np.uint64(end)):
            if may_hold(present, key ^ near_keys[index]) and not tried[near_faults[index]]:
                chosen[depth + 1] = near_faults[index]
                if close(table, chosen, key ^ near_keys[index]):
                    return FOUND
    stack.depth[0] = depth
    return PAUSED


@inline
def add_fired(fired: Indices, depth: int, size: int, detectors: Indices, j: int, stop: int) -> int:
    """Write the sum of row `depth` and detectors[j:stop], both ascending, into the next row."""
    i = count = 0
    while i < size and j < stop:
        old, new = fired[depth, i], detectors[j]
        fired[depth + 1, count] = min(old, new)
        count += old != new
        i += old <= new
        j += new <= old
    for rest in range(i, size):
        fired[depth + 1, count + rest - i] = fired[depth, rest]
    count += size - i
    for rest in range(j, stop):
        fired[depth + 1, count + rest - j] = detectors[rest]
    return count + stop - j


@inline
def fewest_options(near_starts: Indices, fired: Indices, row: int, size: int) -> tuple[int, int]:
    """The range of the faults on the fired detector that has the fewest."""
    begin, end = 0, near_starts[-1] + 1
    for index in range(size):
        detector = fired[row, index]
        if near_starts[detector + 1] - near_starts[detector] < end - begin:
            begin, end = near_starts[detector], near_starts[detector + 1]
    return begin, end


@inline
def needs_more(neighbours: Words, fired: Indices, row: int, size: int, left: int, apart: Indices) -> bool:
    """Whether more than `left` fired detectors are found of which no fault fires two."""
    for backwards in range(2):
        count = 0
        for index in range(size):
            u = fired[row, size - 1 - index if backwards else index] & (len(neighbours) - 1)
            shared = np.uint64(0)
            for other in range(count):
                shared |= neighbours[apart[other], u >> 6]
            if not shared >> np.uint64(u & 63) & np.uint64(1):
                apart[count] = u
                count += 1
                if count > left:
                    return True
    return False


@kernel
def close(table: FaultTable, chosen: Indices, key: np.uint64) -> bool:
    """Look up a last fault with this key, such that the whole set flips an observable."""
    slot = first_slot(table.slots, key)
    while table.slots[slot] >= 0:
        chosen[-1] = table.slots[slot]
        if table.keys[chosen[-1]] == key:
            for word in range(table.observables.shape[1]):
                flipped = np.uint64(0)
                for fault in chosen:
                    flipped ^= table.observables[fault, word]
                if flipped:
                    return True
        slot = next_slot(table.slots, slot)
    return False
