"""All clusters of a given size that hold a wild class, and that the view cannot rule out.

A cluster grows from a wild class, by always adding a class on a near detector that is still fired. Once none
is, another wild class may start the next part of it. Some part of a failure gives more bits of a codeword
than it has faults, and that part is taken first.
"""

from typing import NamedTuple

import numpy as np

from hgp_stim.gadgets.proofs.faults import (
    EFFECT,
    IDENTITY,
    NEAR,
    TIMELESS,
    Classes,
    Faults,
    Lists,
    Table,
    lowest,
    neighbours_of,
    ones,
)
from hgp_stim.numerics.hashing import (
    FREE,
    Filter,
    Slots,
    build_filter,
    build_slots,
    first_slot,
    may_hold,
    next_slot,
)
from hgp_stim.numerics.jit import inline, kernel

# Work is counted in look-ups, so that every machine stops at the same point.
NODE_WORK = 20
#: Clusters of one more class take about so many times the work.
GROWTH = 10
#: From clusters of this size on, listing the pairs of classes saves more than it takes.
PAIRS_PAY = 5
_MANY = 64
# Their filter takes 32 MB.
_MAX_PAIRS, _PAIRS_PER_WORD = 16_000_000, 5
_BATCH = 1024


class Shortcuts(NamedTuple):
    """What rules out a part of a cluster before it is finished."""

    singles: Filter  # the near keys of all classes
    pairs: Filter  # the timeless keys of any two classes
    neighbours: Table  # for each near detector, those that some class fires with it
    lone: Table  # per class, the identity of its member if it has only one, and else 0
    identities: Slots  # of the classes' first members


def shortcuts_of(faults: Faults, classes: Classes, with_pairs: bool) -> Shortcuts:
    rows, pairs = classes.rows, np.full(1, -1, np.int64)
    neighbours = neighbours_of(faults, classes.on_detector, classes.firsts)
    if with_pairs and (count := len(keys := np.unique(rows[:, TIMELESS])) ** 2 // 2) <= _MAX_PAIRS:
        pairs = np.zeros(1 << (count // _PAIRS_PER_WORD).bit_length(), np.int64)
        _mark_pairs(keys, pairs)
    lone = np.where(np.diff(classes.members.starts) == 1, rows[:, IDENTITY], 0)
    singles = build_filter(rows[:, NEAR].copy())
    return Shortcuts(singles, pairs, neighbours, lone, build_slots(rows[:, IDENTITY].copy()))


@kernel
def _mark_pairs(keys: Table, words: Filter) -> None:
    for one in range(len(keys)):
        for other in range(one + 1):
            key = keys[one] ^ keys[other]
            words[key & len(words) - 1] |= 1 << (key >> 32 & 63) | 1 << (key >> 40 & 63)


class _Path(NamedTuple):
    options: Table  # the classes on each detector, and then the roots
    near_keys: Table  # of the options
    timeless_keys: Table
    levels: Table  # per depth: the class chosen; its options' first, next and end; and 1 past the first part
    sums: Table  # per depth, the row of the classes chosen before it; the last is room to work
    tried: Table  # for the first part and for the rest: per class, 1 + the depth at which it is ruled out


def find_clusters(
    classes: Classes, shortcuts: Shortcuts, roots: Table, size: int, codewords: Table, spare: int, work: int
) -> tuple[Table, int]:
    """The clusters that `spare` tame faults might complete, and the work left, which is below 0 if cut short.

    With no `codewords` it gives all that are in one part.
    """
    rows, options = classes.rows, np.concatenate([classes.on_detector.items, roots])
    levels, sums = np.zeros((5, size), np.int64), np.zeros((size + 1, rows.shape[1]), np.int64)
    levels[1:4, 0] = len(options) - len(roots), len(options) - len(roots), len(options)
    keys = rows[:, NEAR][options], rows[:, TIMELESS][options]
    path, found = _Path(options, *keys, levels, sums, np.zeros((2, len(rows)), np.int64)), []
    depth = 0
    while depth >= 0 and work >= 0:
        batch = np.empty((_BATCH, size), np.int64)
        depth, count, work = _grow(classes, shortcuts, path, depth, codewords, spare, batch, work)
        found.append(batch[:count])
    return np.concatenate(found), work


@kernel
def _grow(
    classes: Classes,
    shortcuts: Shortcuts,
    path: _Path,
    depth: int,
    codewords: Table,
    spare: int,
    found: Table,
    work: int,
) -> tuple[int, int, int]:
    """Go on until `found` is full. Returns the depth reached, the clusters found and the work left."""
    singles, pairs, neighbours, _, _ = shortcuts
    options, near_keys, timeless_keys, levels, sums, marks = path
    chosen, first, cursor, stop, later = levels[0], levels[1], levels[2], levels[3], levels[4]
    rows, starts, size, count = classes.rows, classes.on_detector.starts, len(chosen), 0
    near = rows.shape[1] - neighbours.shape[1]
    while depth >= 0 and work >= 0 and count < len(found):
        left, at, end, tried = size - depth - 1, cursor[depth], stop[depth], marks[later[depth]]
        # A class can be taken twice, so it is ruled out only once its turn is over.
        if at > first[depth] and not tried[options[at - 1]]:
            tried[options[at - 1]] = depth + 1
        if left == 2:
            at = _next_in(pairs, timeless_keys, sums[depth, TIMELESS], at, end)
        elif left == 1:
            at = _next_in(singles, near_keys, sums[depth, NEAR], at, end)
        while not left and at < end and near_keys[at] != sums[depth, NEAR]:
            at += 1
        work -= at - cursor[depth] + 1
        if at == end:
            for at in range(first[depth], end):
                if tried[options[at]] == depth + 1:
                    tried[options[at]] = 0
            depth -= 1
            continue
        each, cursor[depth] = options[at], at + 1
        if tried[each]:
            continue
        chosen[depth], work = each, work - NODE_WORK
        if _is_wasteful(rows, shortcuts, chosen, depth):
            continue
        if not left:
            if not len(codewords) or _reach(classes, chosen, codewords)[0] <= spare:
                for at in range(size):
                    found[count, at] = chosen[at]
                count += 1
            continue
        before, own, after = sums[depth], rows[each], sums[depth + 1]
        for word in range(len(after)):
            after[word] = before[word] ^ own[word]
        later[depth + 1] = later[depth]
        if after[NEAR]:
            if left > 2 and needs_more(after[near:], neighbours, left, sums[size]):
                continue
            detector = rarest(after[near:], classes.on_detector)
            begin, end = starts[detector], starts[detector + 1]
        elif later[depth] or _reach(classes, chosen[: depth + 1], codewords)[1] > depth + 1:
            begin, end, later[depth + 1] = starts[-1], len(options), 1
        else:
            continue
        depth += 1
        first[depth], cursor[depth], stop[depth] = begin, begin, end
    return depth, count, work


@inline
def _next_in(words: Filter, keys: Table, key: int, start: int, end: int) -> int:
    for at in range(np.uint64(start), np.uint64(end)):
        if may_hold(words, key ^ keys[at]):
            return np.int64(at)  # type: ignore[return-value]
    return end


@inline
def _is_wasteful(rows: Table, shortcuts: Shortcuts, chosen: Table, depth: int) -> bool:
    """Whether the last fault and an earlier one add up to one fault or none, as in no smallest failure."""
    lone, slots, last = shortcuts.lone, shortcuts.identities, chosen[depth]
    for at in range(depth if lone[last] else 0):
        if lone[chosen[at]] and may_hold(shortcuts.singles, rows[last, NEAR] ^ rows[chosen[at], NEAR]):
            key = lone[last] ^ lone[chosen[at]]
            slot = first_slot(slots, key)
            while slots[slot] != FREE:
                if rows[slots[slot], IDENTITY] == key:
                    return True
                slot = next_slot(slots, slot)
    return False


@inline
def needs_more(fired: Table, neighbours: Table, left: int, room: Table) -> bool:
    """Whether more than `left` fired detectors are found of which no class fires two."""
    for word in range(len(fired)):
        room[word] = fired[word]
    for word in range(len(fired)):
        while room[word]:
            if not left:
                return True
            detector, left = 64 * word + lowest(room[word]), left - 1
            shared = neighbours[detector]
            for later in range(len(room)):
                room[later] &= ~shared[later]
            room[word] &= ~(1 << (detector & 63))
    return False


@inline
def rarest(fired: Table, lists: Lists) -> int:
    """The fired detector whose list is shortest, or -1 if none is fired."""
    best, fewest = -1, len(lists.items) + 1
    for word in range(len(fired)):
        bits = fired[word]
        while bits:
            detector, bits = 64 * word + lowest(bits), bits ^ 1 << lowest(bits)
            if lists.starts[detector + 1] - lists.starts[detector] < fewest:
                best, fewest = detector, lists.starts[detector + 1] - lists.starts[detector]
    return best


@inline
def _reach(classes: Classes, chosen: Table, codewords: Table) -> tuple[int, int]:
    """Over all members, the fewest bits by which they miss a codeword, and the most of one that they give."""
    effect = free = spread = 0
    for each in chosen:
        effect ^= classes.rows[each, EFFECT]
        free, spread = free | classes.free[each], spread + classes.spreads[each]
    missed, given = _MANY, 0
    for codeword in codewords:
        missed = min(missed, max(ones((effect ^ codeword) & ~free), ones(effect ^ codeword) - spread))
        given = max(given, min(ones((effect | free) & codeword), ones(effect & codeword) + spread))
    return missed, given
