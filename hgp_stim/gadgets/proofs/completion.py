"""From a cluster to a real failure: a member of each class, and tame faults.

Each class starts as its first member. A detector that is then fired must be put out by another member of a
class, or by a tame fault.
"""

from typing import NamedTuple

import numpy as np

from hgp_stim.gadgets.proofs.clusters import NODE_WORK, needs_more, rarest
from hgp_stim.gadgets.proofs.faults import (
    Classes,
    Faults,
    Lists,
    Table,
    by_detector,
    lowest,
    neighbours_of,
    ones,
    word_of,
)
from hgp_stim.numerics.jit import inline, kernel

# In place of a detector: tame faults alone cannot reach a codeword, so some class must change its effect.
_EFFECT = -2
# With fewer tame faults left, the detectors rule out more than the view does.
_FEW_LEFT = 3


class Tame(NamedTuple):
    """For each detector, the faults on it whose class is not wild, and the detectors that those fire."""

    on_detector: Lists
    neighbours: Table
    #: For each class, the detectors in which its members differ.
    varying: Table


def tame_faults(faults: Faults, classes: Classes) -> Tame:
    chosen = np.flatnonzero(~classes.wild[classes.of_fault])
    on_detector = by_detector(faults, chosen, chosen, faults.rows.shape[1])
    varying = np.zeros((len(classes.firsts), faults.rows.shape[1] - faults.near), np.int64)
    _mark_varying(faults, classes, varying)
    return Tame(on_detector, neighbours_of(faults, on_detector, np.arange(len(faults.parts))), varying)


@kernel
def _mark_varying(faults: Faults, classes: Classes, varying: Table) -> None:
    for fault in range(len(classes.of_fault)):
        each = classes.of_fault[fault]
        for word in range(faults.far, faults.rows.shape[1]):
            change = word_of(faults, fault, word) ^ word_of(faults, classes.firsts[each], word)
            varying[each, word - faults.near] |= change


def complete(
    faults: Faults, classes: Classes, tame: Tame, clusters: Table, codewords: Table, spare: int, work: int
) -> tuple[Table, int]:
    """The first failure that adds at most `spare` faults to a cluster, and the work left.

    The cluster's faults come first in it. It is empty if there is none, or if the work ran out.
    """
    size = clusters.shape[1]
    levels = np.zeros((9, size + spare + 1), np.int64)
    fired = np.zeros((levels.shape[1] + 1, faults.rows.shape[1] - faults.near), np.int64)
    for cluster in clusters:
        depth, work = _complete(faults, classes, *tame, cluster, codewords, spare, levels, fired, work)
        if work < 0:
            break
        if depth >= 0:
            found, (slots, taken) = classes.firsts[cluster], levels[:2, :depth]
            found[slots[slots < size]] = taken[slots < size]
            return np.concatenate([found, taken[slots == size]]), work
    return np.zeros(0, np.int64), work


@kernel
def _complete(
    faults: Faults,
    classes: Classes,
    tame: Lists,
    neighbours: Table,
    varying: Table,
    cluster: Table,
    codewords: Table,
    spare: int,
    levels: Table,
    fired: Table,
    work: int,
) -> tuple[int, int]:
    """Returns how many choices made a failure, or -1, and the work left."""
    (starts, members), effects, size = classes.members, faults.effects, len(cluster)
    # Per depth: the class whose members are tried, or `size` for the tame faults; the one taken; the next;
    # and the detector that it must fire, if any is fired.
    slots, taken, cursor, detectors = levels[0], levels[1], levels[2], levels[3]
    # The effect so far, the classes that may still change, and the tame faults still allowed; how many of
    # those are to spare, and the bits of the view on which one helps.
    reached, unsettled, left, slack, wanted = levels[4], levels[5], levels[6], levels[7], levels[8]
    # `fired` has the detectors at each depth, and then room to work.
    room = fired[len(fired) - 1]
    fired[0], reached[0], unsettled[0], left[0] = 0, 0, (1 << size) - 1, spare
    for slot in range(size):
        first = classes.firsts[cluster[slot]]
        reached[0] ^= effects[first]
        _fire(faults, first, fired[0], fired[0])
    work -= NODE_WORK * size
    _beyond_classes(fired[0], varying, cluster, unsettled[0], room)
    depth, arrived = -1 if needs_more(room, neighbours, spare, room) else 0, True
    while depth >= 0 and work >= 0:
        if arrived:
            arrived = False
            slots[depth], cursor[depth], detectors[depth] = -1, 0, rarest(fired[depth], tame)
            if detectors[depth] < 0 and reached[depth]:
                break
            # A detector that only tame faults can put out leaves the fewest ways to go on.
            _beyond_classes(fired[depth], varying, cluster, unsettled[depth], room)
            if left[depth] < _FEW_LEFT and rarest(room, tame) >= 0:
                detectors[depth] = rarest(room, tame)
            elif (detectors[depth] < 0 or left[depth] >= _FEW_LEFT) and _slack(
                codewords, reached[depth], 0, left[depth]
            )[0] < 0:
                detectors[depth] = _EFFECT
        slot, detector, at, end, first = slots[depth], detectors[depth], cursor[depth], 0, 0
        if slot == size:
            end = tame.starts[detector + 1]
            while at < end and not (slack[depth] or effects[tame.items[at]] & wanted[depth]):
                at += 1
        elif slot >= 0:
            end, first = starts[cluster[slot] + 1], classes.firsts[cluster[slot]]
            while at < end and not _differ(faults, members[at], first, detector):
                at += 1
        work -= at - cursor[depth] + 1
        if at == end:
            slot += 1
            while slot < size and not unsettled[depth] >> slot & 1:
                slot += 1
            slots[depth] = slot
            if slot < size:
                cursor[depth] = starts[cluster[slot]]
            elif slot == size and left[depth] and detector >= 0:
                free = _free(classes, cluster, unsettled[depth])
                slack[depth], wanted[depth] = _slack(codewords, reached[depth], free, left[depth])
                cursor[depth] = tame.starts[detector]
            else:
                depth -= 1
            continue
        cursor[depth], taken[depth] = at + 1, members[at] if slot < size else tame.items[at]
        reached[depth + 1] = reached[depth] ^ effects[taken[depth]] ^ (effects[first] if slot < size else 0)
        unsettled[depth + 1], left[depth + 1] = unsettled[depth] & ~(1 << slot), left[depth] - (slot == size)
        free, work = _free(classes, cluster, unsettled[depth + 1]), work - len(codewords) // 2
        if _slack(codewords, reached[depth + 1], free, left[depth + 1])[0] >= 0:
            _fire(faults, taken[depth], fired[depth], fired[depth + 1])
            if slot < size:
                _fire(faults, first, fired[depth + 1], fired[depth + 1])
            work -= NODE_WORK + len(room) // 4
            _beyond_classes(fired[depth + 1], varying, cluster, unsettled[depth + 1], room)
            if not needs_more(room, neighbours, left[depth + 1], room):
                depth, arrived = depth + 1, True
    return depth, work


@inline
def _beyond_classes(fired: Table, varying: Table, cluster: Table, unsettled: int, rest: Table) -> None:
    """Writes the fired detectors that only tame faults can still put out."""
    for word in range(len(rest)):
        rest[word] = fired[word]
    while unsettled:
        own, unsettled = varying[cluster[lowest(unsettled)]], unsettled & unsettled - 1
        for word in range(len(rest)):
            rest[word] &= ~own[word]


@inline
def _fire(faults: Faults, fault: int, before: Table, after: Table) -> None:
    x, z = (
        faults.rows[faults.parts[fault, 0], faults.near :],
        faults.rows[faults.parts[fault, 1], faults.near :],
    )
    for word in range(len(before)):
        after[word] = before[word] ^ x[word] ^ z[word]


@inline
def _differ(faults: Faults, one: int, other: int, detector: int) -> bool:
    """Whether just one of two faults fires the detector; if none is fired, whether they are two."""
    if detector == _EFFECT:
        return bool(faults.effects[one] != faults.effects[other])
    if detector < 0:
        return one != other
    word = faults.near + (detector >> 6)
    return bool((word_of(faults, one, word) ^ word_of(faults, other, word)) >> (detector & 63) & 1)


@inline
def _free(classes: Classes, cluster: Table, unsettled: int) -> int:
    free = 0
    for slot in range(len(cluster)):
        free |= classes.free[cluster[slot]] * (unsettled >> slot & 1)
    return free


@inline
def _slack(codewords: Table, effect: int, free: int, left: int) -> tuple[int, int]:
    """The tame faults to spare on the way to a codeword, and the bits that lead to one within reach."""
    slack, wanted = -1 if len(codewords) else left, 0
    for codeword in codewords:
        missing = (effect ^ codeword) & ~free
        if ones(missing) <= left:
            slack, wanted = max(slack, left - ones(missing)), wanted | missing
    return slack, wanted
