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
from hgp_stim.gadgets.proofs.claims import QUICK_WORK
from hgp_stim.gadgets.proofs.faults import Table
from hgp_stim.gadgets.proofs.patterns import Patterns, patterns_of
from hgp_stim.gadgets.proofs.search import verdict_on
from hgp_stim.gadgets.proofs.views import track_of, views_of
from hgp_stim.gadgets.proofs.windows import Patch, Window, distance_of
from hgp_stim.gadgets.tiles import Groups, Matching

# Counts of work, not times, so that every machine finds the same order.
_TRIALS, _WORK_OF_TRIALS = 20_000, 60_000_000
_TRIALS_PER_GATE, _ATTEMPTS = 200, 8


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
    resting: frozenset[int] = frozenset()


def in_groups(steps: tuple[Matching, ...], room: tuple[int, ...]) -> Groups:
    """The steps in their order, shared out as evenly as the gaps allow."""
    counts = list(room)
    while sum(counts) > len(steps):
        counts[counts.index(max(counts))] -= 1
    ends = np.cumsum(counts).tolist()
    return tuple(steps[end - count : end] for count, end in zip(counts, ends, strict=True) if count)


@lru_cache(maxsize=16384)
def search_groups(outline: Outline, start: tuple[Matching, ...], room: tuple[int, ...]) -> Order:
    """The best order found with at most these steps in each gap, from the steps `start`."""
    groups = in_groups(start, room)
    window = outline.window(groups)
    tracks = [
        track_of(p.code, p.basis, frozenset(own))
        for p, own in zip(outline.sides, outline.places, strict=True)
    ]
    if not all(tracks):
        return checked(outline, groups)
    distance, positions = (
        distance_of(window),
        [list(map(t.index, p)) for t, p in zip(tracks, outline.places, strict=True)],
    )
    known = [(side, patterns_of(outline.sides[side], tracks[side], room, distance), 0) for side in (0, 1)]
    partners, orders = _partners(groups, len(room), positions), []
    for attempt in range(_ATTEMPTS):
        threats = _threats(outline, known, distance)
        trials = min(
            _TRIALS,
            _TRIALS_PER_GATE * sum(map(len, outline.edges)),
            _WORK_OF_TRIALS // (1 + threats.steady.size // 4),
        )
        partners, losses = anneal(partners, np.array(room), threats, trials, attempt)
        groups, feared = _groups(partners, positions), int(losses.max(initial=0))
        if feared and losses[threats.spare > 2].any():
            orders.append(Order(groups, feared))
            break
        verdict = verdict_on(outline.window(groups), QUICK_WORK)
        if not (failure := verdict.failure):
            return Order(groups, 0 if verdict.proved else feared, verdict.proved)
        orders.append(Order(groups, distance - failure.faults))
        if feared or len(groups) < len(room):
            break
        pattern, side = failure.pattern, 1 - failure.side
        effect, free = spread(partners, pattern.steady.T.copy(), pattern.passing.T.copy(), side, 0)
        known.append((side, pattern, (failure.effect ^ effect) & ~free))
    return min(orders, key=lambda order: order.lost)


def checked(outline: Outline, groups: Groups, resting: frozenset[int] = frozenset()) -> Order:
    """These groups, with what a quick exact search finds."""
    verdict = verdict_on(window := outline.window(groups, resting), QUICK_WORK)
    return Order(
        groups,
        distance_of(window) - verdict.failure.faults if verdict.failure else 0,
        verdict.proved,
        resting,
    )


def _threats(outline: Outline, known: list[tuple[int, Patterns, int]], distance: int) -> Threats:
    sides, patterns, hooks = zip(*known, strict=True)
    counts = [len(each.sizes) for each in patterns]
    sizes, steady, passing = map(np.concatenate, zip(*patterns, strict=True))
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
        np.repeat(hooks, counts),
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
