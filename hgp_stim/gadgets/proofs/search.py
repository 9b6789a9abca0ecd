"""The verdict on a window: the search by cluster size, within a count of work."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hgp_stim.gadgets.proofs.clusters import GROWTH, PAIRS_PAY, find_clusters, shortcuts_of
from hgp_stim.gadgets.proofs.completion import Tame, complete, tame_faults
from hgp_stim.gadgets.proofs.faults import classes_of
from hgp_stim.gadgets.proofs.patterns import Patterns, pattern_of
from hgp_stim.gadgets.proofs.views import View, track_of, views_of
from hgp_stim.gadgets.proofs.windows import Window, distance_of, faults_of, size_of

# The look-ups that take as long as listing a window's faults, for each unit of its size.
_LISTING_WORK = 4
# Listing may take so many times the work that the search may.
_LISTING_SHARE = 4
# A window of this size takes about half a gigabyte.
_MAX_SIZE = 30_000_000


class Failure(NamedTuple):
    """So many faults put a logical error on this side. `effect` is what their cluster adds to its view."""

    faults: int
    side: int
    pattern: Patterns
    effect: int


class Verdict(NamedTuple):
    """A failure below the distance, or none; `proved` says that the search for one was complete.

    `work` is what the search took, and `needs` about what a complete one would. No failure has a cluster of
    `size` faults or fewer.
    """

    failure: Failure | None
    proved: bool
    work: int
    needs: int = 0
    size: int = 0


@lru_cache(maxsize=16384)
def verdict_on(window: Window, work: int, all_or_nothing: bool = False) -> Verdict:
    """Look for fewer faults than the distance that fail, with about `work` look-ups after listing them.

    With `all_or_nothing` it stops as soon as that work promises to be too little for a proof.
    """
    distance, views = distance_of(window), list(_views(window))
    listing = len(views) * _LISTING_WORK * size_of(window)
    if size_of(window) > _MAX_SIZE or listing > _LISTING_SHARE * work:
        return Verdict(None, False, 0, listing * (GROWTH**distance if size_of(window) > _MAX_SIZE else 1))
    left, searches = work, [_Search(window, *each) for each in views]
    for size in range(1, distance):
        for search in searches:
            failure, left = search.failure(size, distance - 1 - size, left)
            if failure:
                return Verdict(failure, False, listing + work - left)
            if left < 0:
                break
        growing, ahead = sum(search.growing for search in searches), distance - 1 - size
        needs = growing * GROWTH**ahead
        if left < 0 or (ahead and (needs if all_or_nothing and size > 2 else growing * GROWTH) > left):
            return Verdict(None, False, listing + work - left, listing + 2 * work + needs, size - (left < 0))
    return Verdict(None, True, listing + work - left)


def _views(window: Window) -> Iterator[tuple[int, View]]:
    first, second = window.sides
    if window.same_block and first.basis == second.basis:
        for view in views_of(first.code, first.basis, window.qubits(0) | window.qubits(1)):
            yield int(window.qubits(0).isdisjoint(view.bits)), view
        return
    for side, patch in enumerate(window.sides):
        yield from ((side, view) for view in views_of(patch.code, patch.basis, window.qubits(side)))


class _Search:
    """One view of one side."""

    def __init__(self, window: Window, side: int, view: View) -> None:
        self._side, self._codewords = side, view.codewords
        guided, source = len(view.codewords) > 0, window.sides[1 - side]
        track = track_of(source.code, source.basis, window.qubits(1 - side))
        self._faults = faults_of(window, side, view.bits, not guided, track)
        self._classes = classes_of(self._faults, int(guided))
        self._shortcuts = shortcuts_of(self._faults, self._classes, False)
        #: The work that the latest size of cluster took to list.
        self.growing = 0

    @cached_property
    def _tame(self) -> Tame:
        return tame_faults(self._faults, self._classes)

    def failure(self, size: int, spare: int, work: int) -> tuple[Failure | None, int]:
        """One with a cluster of this size and at most `spare` other faults, and the work left."""
        faults, classes, codewords = self._faults, self._classes, self._codewords
        if size == PAIRS_PAY:
            self._shortcuts = shortcuts_of(faults, classes, True)
        roots, spare = np.flatnonzero(classes.wild), spare if len(codewords) else 0
        clusters, left = find_clusters(classes, self._shortcuts, roots, size, codewords, spare, work)
        self.growing, work = work - left, left
        if not len(clusters):
            return None, work
        found, work = complete(faults, classes, self._tame, clusters, codewords, spare, work)
        if not len(found):
            return None, work
        effect = int(np.bitwise_xor.reduce(faults.effects[found[:size]]))
        return Failure(len(found), self._side, pattern_of(faults, classes, found[:size]), effect), work
