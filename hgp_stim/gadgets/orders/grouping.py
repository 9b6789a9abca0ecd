"""The search for an order with several steps between two rounds, which the exact search then checks.

Annealing avoids the patterns that any order of these tracks must fear. Where the exact search still finds a
failure, its pattern joins them, and annealing goes on.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Support
from hgp_stim.codes.edge_colouring import colour_edges
from hgp_stim.gadgets.orders.annealing import Threats, anneal, spread
from hgp_stim.gadgets.proofs.claims import PROOF_WORK, QUICK_WORK, Effort, is_trusted
from hgp_stim.gadgets.proofs.faults import Table
from hgp_stim.gadgets.proofs.patterns import PROVABLE, Patterns, patterns_of
from hgp_stim.gadgets.proofs.search import Verdict, verdict_on
from hgp_stim.gadgets.proofs.views import track_of, views_of
from hgp_stim.gadgets.proofs.windows import Patch, Window, distance_of
from hgp_stim.gadgets.tiles import Groups, Matching

# Counts of work, not times, so that every machine finds the same order.
_TRIALS_PER_PAIR, _MAX_TRIALS, _ATTEMPTS = 12, 20_000, 12
# An order that some pattern breaks may still be safe, but seldom after so many that were not.
_DOUBTFUL_ATTEMPTS = 4
# Where not all patterns are known, avoiding the last of those known gains little.
_UNPROVABLE_TRIALS = 3000
# Up to this distance the quick check is nearly always complete, and beyond it for clusters of this size.
_QUICKLY_PROVED, _SMALL_CLUSTERS = 5, 3


class Outline(NamedTuple):
    """All of a tile that its order depends on; `places` and `edges` are the tile's."""

    sides: tuple[Patch, Patch]
    same_block: bool
    places: tuple[Support, Support]
    edges: tuple[Support, ...]

    def window(self, groups: Groups, resting: frozenset[int] = frozenset()) -> Window:
        first, second = self.places
        gaps = (tuple((first[a], second[b]) for step in group for a, b in step) for group in groups)
        return Window(self.sides, self.same_block, tuple(gaps), resting)


class Order(NamedTuple):
    """`lost` is how far below the distance it is known or feared to be, and `proved` says that it is not."""

    groups: Groups
    lost: int = 0
    proved: bool = False


def in_groups(steps: tuple[Matching, ...], room: tuple[int, ...]) -> Groups:
    """The steps in their order, shared out as evenly as the gaps allow."""
    counts = list(room)
    while sum(counts) > len(steps):
        counts[counts.index(max(counts))] -= 1
    ends = np.cumsum(counts).tolist()
    return tuple(steps[end - count : end] for count, end in zip(counts, ends, strict=True) if count)


@lru_cache(maxsize=16384)
def search_groups(
    outline: Outline, start: tuple[Matching, ...], room: tuple[int, ...], effort: Effort
) -> Order:
    """The best order found with at most these steps in each gap, from the steps `start`."""
    groups, (first, second) = in_groups(start, room), outline.sides
    tracks = [
        track_of(patch.code, patch.basis, frozenset(own))
        for patch, own in zip(outline.sides, outline.places, strict=True)
    ]
    if not all(tracks):
        return _checked(outline, groups)
    positions = [list(map(track.index, own)) for track, own in zip(tracks, outline.places, strict=True)]
    distance, crossing = (
        distance_of(outline.window(groups)),
        outline.same_block and first.basis == second.basis,
    )
    known = [
        (side, patterns_of(patch, tracks[side], tracks[1 - side] if crossing else (), room, distance))
        for side, patch in enumerate(outline.sides)
    ]
    partners, orders = _partners(groups, len(room), positions), []
    gates = sum(map(len, outline.edges))
    trials = min(_TRIALS_PER_PAIR * gates**2, _MAX_TRIALS if distance <= PROVABLE else _UNPROVABLE_TRIALS)
    for attempt in range(_ATTEMPTS):
        threats = _threats(outline, known, distance)
        partners, losses = anneal(partners, np.array(room), threats, trials, attempt)
        groups, feared = _groups(partners, positions), int(losses.max(initial=0))
        # The patterns err on the safe side, so where a proof is quick it has the last word.
        if feared and distance > _QUICKLY_PROVED:
            orders.append(Order(groups, feared))
            break
        if distance > PROVABLE or (not feared and is_trusted(outline.window(groups), effort)):
            return Order(groups)
        verdict = verdict_on(outline.window(groups), QUICK_WORK)
        if effort is Effort.THOROUGH and verdict.needs:
            verdict = verdict_on(outline.window(groups), PROOF_WORK)
        if not (failure := verdict.failure):
            return Order(groups, 0 if verdict.proved else max(feared, _doubt(verdict)), verdict.proved)
        orders.append(Order(groups, distance - failure.faults))
        if (feared and attempt >= _DOUBTFUL_ATTEMPTS) or len(groups) < len(room):
            break
        pattern, side = failure.pattern, 1 - failure.side
        effect, free = spread(partners, pattern.steady.T.copy(), pattern.passing.T.copy(), side, 0)
        known.append((side, pattern._replace(hooks=np.array([(failure.effect ^ effect) & ~free]))))
    return min(orders, key=lambda order: order.lost)


def _checked(outline: Outline, groups: Groups) -> Order:
    verdict = verdict_on(window := outline.window(groups), QUICK_WORK)
    lost = distance_of(window) - verdict.failure.faults if verdict.failure else _doubt(verdict)
    return Order(groups, lost, verdict.proved)


def _doubt(verdict: Verdict) -> int:
    """1 if the search stuck among the small clusters, as it does where hook errors nearly complete one."""
    return int(not verdict.proved and verdict.work > 0 and verdict.size < _SMALL_CLUSTERS)


def _threats(outline: Outline, known: list[tuple[int, Patterns]], distance: int) -> Threats:
    sides, patterns = zip(*known, strict=True)
    counts = [len(each.sizes) for each in patterns]
    sizes, steady, passing, hooks = map(np.concatenate, zip(*patterns, strict=True))
    words = [
        views_of(patch.code, patch.basis, frozenset(own))[0].codewords
        for patch, own in zip(outline.sides, outline.places, strict=True)
    ]
    codewords = np.array([np.resize(each, max(map(len, words))) for each in words])
    return Threats(
        np.repeat(sides, counts),
        distance - sizes,
        steady.T.copy(),
        passing.T.copy(),
        hooks,
        codewords,
    )


def _partners(groups: Groups, gaps: int, positions: list[list[int]]) -> Table:
    partners = np.zeros((2, gaps, 64), np.int64)
    for gap, group in enumerate(groups):
        for a, b in ((positions[0][a], positions[1][b]) for step in group for a, b in step):
            partners[0, gap, a] |= 1 << b
            partners[1, gap, b] |= 1 << a
    return partners


def _groups(partners: Table, positions: list[list[int]]) -> Groups:
    place = {position: at for at, position in enumerate(positions[1])}
    gaps = (
        [[place[at] for at in gf2.support(row)] for row in gap]
        for gap in partners[0][:, positions[0]].tolist()
    )
    return tuple(tuple(map(tuple, steps)) for steps in map(colour_edges, gaps) if steps)
