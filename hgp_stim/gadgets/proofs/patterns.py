"""Clusters as they look on one side of a tile, whatever its order. They guide the search for an order."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hgp_stim.codes.css import Support
from hgp_stim.gadgets.proofs.clusters import GROWTH, PAIRS_PAY, find_clusters, shortcuts_of
from hgp_stim.gadgets.proofs.faults import IDENTITY, MARKS, Classes, Faults, Table, by_detector, classes_of
from hgp_stim.gadgets.proofs.views import MAX_BITS
from hgp_stim.gadgets.proofs.windows import Patch, faults_beside

# The look-ups for one size of cluster, among all faults and then among those nearby: half a second at most.
_WORK = {False: 10_000_000, True: 120_000_000}
#: Beyond this distance no proof is within reach, and the larger patterns are not either.
PROVABLE = 8
_NO_CODEWORDS = np.zeros(0, np.int64)


class Patterns(NamedTuple):
    """A row for each cluster, and in it a word for each gap, whose bits are the places of the track.

    It has errors on the places `steady` throughout a gap, and on the places `passing` in any part of it.
    Its faults can also hit the places `hooks` of the other side, a word for each row.
    """

    sizes: Table
    steady: Table
    passing: Table
    hooks: Table


@lru_cache(maxsize=1024)
def patterns_of(
    patch: Patch, track: Support, crossed: Support, room: tuple[int, ...], distance: int
) -> Patterns:
    """Those of fewer faults than the distance that can make more errors than they have faults.

    `crossed` is the other side's track, if it is in the same block and of the same type. `room` has the most
    steps in each gap. Large clusters are looked for only on the track's own checks.
    """
    found, size = [np.zeros((0, 2 + 2 * len(room)), np.int64)], 2
    for nearby in (False, True) if distance <= PROVABLE else (True,):
        if size >= distance:
            break
        work = _WORK[nearby and distance <= PROVABLE]
        faults = faults_beside(patch, track, crossed, len(room), nearby)
        classes, hooks = _without_far(faults, classes_of(faults, MAX_BITS))
        starts, changes = _marks(faults, classes.firsts)[0], changes_of(faults, classes)
        roots = np.flatnonzero((starts | changes).any(axis=1) & classes.wild)
        lone = np.where(changes.any(axis=1) | (hooks != 0), 0, classes.rows[:, IDENTITY])
        shortcuts, spent = shortcuts_of(faults, classes, distance > PAIRS_PAY)._replace(lone=lone), 0
        while size < distance and spent * GROWTH <= work:
            clusters, left = find_clusters(classes, shortcuts, roots, size, _NO_CODEWORDS, 0, work)
            passing, hit = (np.bitwise_or.reduce(each[clusters], axis=1) for each in (changes, hooks))
            steady = np.bitwise_xor.reduce(starts[clusters], axis=1) & ~passing
            rows = np.column_stack([np.full(len(clusters), size), hit, steady, passing])
            found.append(
                rows[np.bitwise_count(steady | passing) @ np.array(room) + np.bitwise_count(hit) > size]
            )
            size, spent = size + (left >= 0), work - left
    rows = np.concatenate(found)
    rows = rows[np.sort(np.unique(rows[:, 1:], axis=0, return_index=True)[1])]
    steady, passing = np.hsplit(rows[:, 2:], 2)
    return Patterns(rows[:, 0], steady, passing, rows[:, 1])


def pattern_of(faults: Faults, classes: Classes, cluster: Table) -> Patterns:
    """The pattern of these faults, each of which may move within its gap."""
    passing = np.bitwise_or.reduce(changes_of(faults, classes)[classes.of_fault[cluster]], keepdims=True)
    steady = np.bitwise_xor.reduce(_marks(faults, cluster)[0], keepdims=True) & ~passing
    return Patterns(np.array([len(cluster)]), np.asarray(steady, np.int64), passing, np.zeros(1, np.int64))


def changes_of(faults: Faults, classes: Classes) -> Table:
    """For each class and gap, the places on which a member makes an error within that gap."""
    starts, ends = _marks(faults, np.arange(len(faults.parts)))
    changes = np.zeros((len(classes.firsts), starts.shape[1]), np.int64)
    within = np.flatnonzero((starts != ends).any(axis=1))
    np.bitwise_or.at(changes, classes.of_fault[within], (starts ^ ends)[within])
    return changes


def _marks(faults: Faults, chosen: Table) -> tuple[Table, Table]:
    """The places that have erred by the start of each gap, and by its end."""
    marks = faults.rows[:, MARKS : faults.near]
    sums = marks[faults.parts[chosen, 0]] ^ marks[faults.parts[chosen, 1]]
    return sums[:, ::2], sums[:, 1::2]


def _without_far(faults: Faults, classes: Classes) -> tuple[Classes, Table]:
    """The classes of the faults that fire no far detector, called wild, and what each adds to the view."""
    quiet_rows = np.count_nonzero(faults.rows[:, faults.far :], axis=1) == 0
    quiet, hooks = (
        quiet_rows[faults.parts[:, 0]] & quiet_rows[faults.parts[:, 1]],
        np.zeros(len(classes.firsts), np.int64),
    )
    np.bitwise_or.at(hooks, classes.of_fault[quiet], faults.effects[quiet])
    kept = quiet[classes.firsts]
    kept[0] = False
    on_detector = by_detector(faults, classes.firsts[kept], np.flatnonzero(kept), faults.far)
    return classes._replace(wild=kept, on_detector=on_detector), hooks
