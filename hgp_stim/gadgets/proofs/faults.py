"""Every distinct fault of a window, as rows of bits, and the faults' classes."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from hgp_stim.numerics.hashing import FREE, Slots, first_slot, next_slot
from hgp_stim.numerics.jit import inline, kernel

Table = NDArray[np.int64]

#: A wire is one Pauli on one qubit, and wire ^ 1 the other Pauli there. An operation is (kind, wire, a, b):
#: a GATE is the controlled Pauli between that wire and wire a, or the phase gate if they are one; NOISE lets
#: the wire err; and at a FLIP an error on it flips bit a of the row, which is a near detector of check b
#: unless b is -1.
GATE, NOISE, FLIP = range(3)
#: The first words of a row. Three are hashes that add as faults do: of the whole row, of the near
#: detectors, and of their checks whatever the round. The marks follow, then the near and the other detectors.
IDENTITY, NEAR, TIMELESS, EFFECT, MARKS = range(5)


class Faults(NamedTuple):
    """Fault f is the sum of the rows `parts[f]`, its X part and its Z part. Row 0 is empty."""

    rows: Table
    parts: NDArray[np.int32]
    effects: Table
    near: int  # the first word of the near detectors
    far: int  # the first word of the others


class Lists(NamedTuple):
    """List i is `items[starts[i] : starts[i + 1]]`."""

    starts: Table
    items: Table


class Classes(NamedTuple):
    """Class 0 is the tame faults that fire no near detector. A wild one that fires none is a class alone."""

    of_fault: Table
    members: Lists
    firsts: Table  # the member with the fewest bits
    rows: Table  # of that first member, up to the last near detector
    free: Table  # the bits of the view in which members differ
    spreads: Table  # the most bits by which a member's effect differs from the first's
    wild: NDArray[np.bool_]
    on_detector: Lists  # for each near detector, the classes that fire it


def list_faults(operations: Table, wires: int, near: int, far: int, width: int) -> Faults:
    """The faults of these operations, in rows of `width` words."""
    gates = int(np.count_nonzero(operations[:, 0] != FLIP))
    # Room for the most that there can be, of which only the part that is used takes memory.
    rows, parts = np.empty((6 * gates + 1, width), np.int64), np.empty((15 * gates, 2), np.int32)
    keys, sensitive = np.zeros(len(rows), np.int64), np.zeros((wires, width), np.int64)
    choices = np.zeros((gates, 2, 4), np.int32)
    rows = rows[: _list_rows(operations, sensitive, _slots(len(rows)), keys, rows, choices)]
    parts = parts[: _list_parts(choices, keys, _slots(len(parts)), np.empty(len(parts), np.int64), parts)]
    return Faults(rows, parts, rows[:, EFFECT][parts[:, 0]] ^ rows[:, EFFECT][parts[:, 1]], near, far)


@kernel
def _list_rows(
    operations: Table, sensitive: Table, slots: Slots, keys: Table, rows: Table, choices: Slots
) -> int:
    """Go backwards, keeping for each wire the row of an error on it. `choices` gets each gate's parts."""
    count, gate, width = 1, 0, rows.shape[1]
    for word in range(width):
        rows[0, word] = 0
    for at in range(len(operations) - 1, -1, -1):
        kind, wire, other, check = operations[at, 0], operations[at, 1], operations[at, 2], operations[at, 3]
        if kind == FLIP:
            sensitive[wire, other >> 6] ^= 1 << (other & 63)
            sensitive[wire, IDENTITY] ^= mixed(other)
            if check >= 0:
                sensitive[wire, NEAR] ^= mixed(other)
                sensitive[wire, TIMELESS] ^= mixed(~check)
            continue
        for pauli in range(2):
            first, second = sensitive[wire & ~1 | pauli], sensitive[other & ~1 | pauli]
            for choice in range(1, 4):
                one, two = -(choice & 1), -(choice >> 1)
                key = first[IDENTITY] & one ^ second[IDENTITY] & two
                choices[gate, pauli, choice] = _number(slots, keys, key, count) if key else 0
                if choices[gate, pauli, choice] == count:
                    for word in range(width):
                        rows[count, word] = first[word] & one ^ second[word] & two
                    count += 1
        gate += 1
        if kind == GATE:
            _add(sensitive[other], sensitive[wire ^ 1])
        if kind == GATE and wire != other:
            _add(sensitive[wire], sensitive[other ^ 1])
    return count


@kernel
def _list_parts(choices: Slots, row_keys: Table, slots: Slots, keys: Table, parts: Slots) -> int:
    count = 0
    for gate in range(len(choices)):
        for choice in range(1, 16):
            x, z = choices[gate, 0, choice & 3], choices[gate, 1, choice >> 2]
            key = row_keys[x] ^ row_keys[z]
            # With an empty part, it is the same fault as another choice.
            is_new = key and (x or not choice & 3) and (z or not choice >> 2)
            if is_new and _number(slots, keys, key, count) == count:
                parts[count, 0], parts[count, 1] = x, z
                count += 1
    return count


def classes_of(faults: Faults, tame_bits: int) -> Classes:
    """A fault is wild if its effect has more than `tame_bits`."""
    rows, parts, effects = faults.rows, faults.parts, faults.effects
    wild, groups = np.bitwise_count(effects) > tame_bits, np.empty(len(parts), np.int64)
    firsts, sizes = (
        np.zeros(len(parts) + 1, np.int64),
        np.bitwise_count(rows[:, EFFECT:]).sum(axis=1, dtype=np.int64),
    )
    count = _group(faults, wild, sizes, _slots(len(firsts)), np.empty_like(firsts), groups, firsts)
    firsts = firsts[:count]
    own = rows[parts[firsts, 0], : faults.far] ^ rows[parts[firsts, 1], : faults.far]
    own[0] = 0
    members, changes = _lists(groups, np.arange(len(parts)), count), effects ^ own[:, EFFECT][groups]
    free, spreads = np.zeros((2, count), np.int64)
    _summarize(groups, changes, free, spreads)
    is_wild = np.zeros(count, np.bool_)
    is_wild[groups[wild]] = True
    on_detector = by_detector(faults, firsts[1:], np.arange(1, count), faults.far)
    return Classes(groups, members, firsts, own, free, spreads, is_wild, on_detector)


@kernel
def _group(
    faults: Faults,
    wild: NDArray[np.bool_],
    sizes: Table,
    slots: Slots,
    keys: Table,
    groups: Table,
    firsts: Table,
) -> int:
    count, parts = 1, faults.parts
    for fault in range(len(parts)):
        key = word_of(faults, fault, NEAR)
        if not key and wild[fault]:
            key = word_of(faults, fault, IDENTITY)
        groups[fault] = group = _number(slots, keys, key, count) if key else 0
        first = firsts[group]
        if group == count or (
            sizes[parts[fault, 0]] + sizes[parts[fault, 1]] < sizes[parts[first, 0]] + sizes[parts[first, 1]]
        ):
            firsts[group] = fault
        count += group == count
    return count


@kernel
def _summarize(groups: Table, changes: Table, free: Table, spreads: Table) -> None:
    for fault in range(len(groups)):
        free[groups[fault]] |= changes[fault]
        spreads[groups[fault]] = max(spreads[groups[fault]], ones(changes[fault]))


def by_detector(faults: Faults, chosen: Table, names: Table, end: int) -> Lists:
    """For each detector before the word `end`, the names of the chosen faults that fire it."""
    fired = np.bitwise_count(faults.rows[:, faults.near : end]).sum(axis=1, dtype=np.int64)
    detectors, owners = np.empty((2, fired[faults.parts[chosen]].sum()), np.int64)
    count = _list_detectors(faults, chosen, names, end, detectors, owners)
    return _lists(detectors[:count], owners[:count], 64 * (end - faults.near))


@kernel
def _list_detectors(
    faults: Faults, chosen: Table, names: Table, end: int, detectors: Table, owners: Table
) -> int:
    count = 0
    for at in range(len(chosen)):
        for word in range(faults.near, end):
            bits = word_of(faults, chosen[at], word)
            while bits:
                detectors[count], owners[count] = 64 * (word - faults.near) + lowest(bits), names[at]
                bits, count = bits ^ 1 << lowest(bits), count + 1
    return count


def neighbours_of(faults: Faults, on_detector: Lists, named: Table) -> Table:
    """For each detector that has a list, those that a fault of its list fires; `named` finds the faults."""
    neighbours = np.zeros((len(on_detector.starts) - 1, (len(on_detector.starts) - 1) // 64), np.int64)
    _mark_neighbours(faults, Lists(on_detector.starts, named[on_detector.items]), neighbours)
    return neighbours


@kernel
def _mark_neighbours(faults: Faults, on_detector: Lists, neighbours: Table) -> None:
    for detector in range(len(neighbours)):
        for fault in on_detector.items[on_detector.starts[detector] : on_detector.starts[detector + 1]]:
            _add_bits(faults, fault, neighbours[detector])


@inline
def _add_bits(faults: Faults, fault: int, words: Table) -> None:
    x, z = (
        faults.rows[faults.parts[fault, 0], faults.near :],
        faults.rows[faults.parts[fault, 1], faults.near :],
    )
    for word in range(len(words)):
        words[word] |= x[word] ^ z[word]


def _lists(numbers: Table, items: Table, count: int) -> Lists:
    """Each item in the list of its number."""
    starts, ordered = np.zeros(count + 1, np.int64), np.empty_like(items)
    np.cumsum(np.bincount(numbers, minlength=count), out=starts[1:])
    _deal(numbers, items, starts.copy(), ordered)
    return Lists(starts, ordered)


@kernel
def _deal(numbers: Table, items: Table, cursors: Table, ordered: Table) -> None:
    for at in range(len(items)):
        ordered[cursors[numbers[at]]] = items[at]
        cursors[numbers[at]] += 1


@inline
def _add(row: Table, total: Table) -> None:
    for word in range(len(row)):
        total[word] ^= row[word]


@inline
def word_of(faults: Faults, fault: int, word: int) -> int:
    return int(faults.rows[faults.parts[fault, 0], word] ^ faults.rows[faults.parts[fault, 1], word])


@inline
def ones(bits: int) -> int:
    # LLVM knows this loop, and makes it one instruction.
    rest, count = np.uint64(bits), 0
    while rest:
        rest, count = rest & rest - np.uint64(1), count + 1
    return count


@inline
def lowest(bits: int) -> int:
    """The position of the lowest bit that is set."""
    return np.int64(trailing_zeros(bits))  # type: ignore[call-arg, return-value]


@inline
def mixed(number: int) -> int:
    """A word that looks random: the output function of SplitMix64."""
    mixed = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed ^ mixed >> np.uint64(31))  # type: ignore[return-value]


def _slots(most: int) -> Slots:
    return np.full(1 << most.bit_length(), FREE, np.int32)


@inline
def _number(slots: Slots, keys: Table, key: int, new: int) -> int:
    """The position of this key in `keys`; one that is not there yet is put at `new`."""
    slot = first_slot(slots, key)
    while slots[slot] != FREE and keys[slots[slot]] != key:
        slot = next_slot(slots, slot)
    if slots[slot] == FREE:
        slots[slot], keys[new] = new, key
    return np.int64(slots[slot])  # type: ignore[return-value]
