"""From beliefs to a short list of each shot's likeliest mechanisms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import Graph
from hgp_stim.decoders.bposd.lanes import LANES, inline, kernel, lane_array, signed
from hgp_stim.decoders.bposd.propagation import FAVOURITE, OFFER_ROWS, TO_FAVOURITE, TO_OTHERS, Beliefs, offer

# Posteriors are ranked between these two; all below the first count as certain.
LOWEST_SCORE, HIGHEST_SCORE = -512, 511


class Shortlists(NamedTuple):
    """For each lane, up to `lengths[lane]` mechanisms with posteriors below a limit, likeliest first."""

    entries: NDArray[np.int64]  # The posterior above bit 32 and the mechanism below it.
    sizes: NDArray[np.int64]
    lengths: NDArray[np.int64]
    scores: NDArray[np.int16]  # Scratch: the limits, and the posteriors of one mechanism.
    counts: NDArray[np.int64]  # Scratch for sorting.
    unsorted: NDArray[np.int64]


def new_shortlists(longest: int) -> Shortlists:
    """Room for lists of up to `longest` mechanisms."""
    room = 2 * longest + 1
    sizes = (LANES, room), LANES, LANES, HIGHEST_SCORE - LOWEST_SCORE + 2, room
    entries, counted, lengths, counts, unsorted = (np.zeros(size, dtype=np.int64) for size in sizes)
    return Shortlists(entries, counted, lengths, lane_array(2), counts, unsorted)


@kernel
def shortlist(graph: Graph, beliefs: Beliefs, lists: Shortlists, limit: int) -> None:
    """Fill `lists` with the mechanisms whose posteriors are below `limit`; ties go to the first."""
    for lane in range(LANES):
        lists.sizes[lane] = 0
        lists.scores[0, lane] = limit if lists.lengths[lane] else LOWEST_SCORE
    for mechanism in range(len(graph.weights)):
        name = v.splat(mechanism)
        offers = v.add(
            offer(beliefs.offers, graph.ends[mechanism, 0], name),
            offer(beliefs.offers, graph.ends[mechanism, 1], name),
        )
        scores = v.maximum(v.add(v.splat(graph.weights[mechanism]), offers), v.splat(LOWEST_SCORE))
        likely = v.less_mask(scores, v.load(lists.scores, 0))
        v.store(lists.scores, 1, scores)
        while likely:
            lane = v.lowest_bit(likely)
            likely &= likely - 1
            lists.entries[lane, lists.sizes[lane]] = signed(lists.scores[1, lane]) << 32 | mechanism
            lists.sizes[lane] += 1
            if lists.sizes[lane] > 2 * lists.lengths[lane]:
                _keep_likeliest(lists, lane, limit)
                lists.scores[0, lane] = lists.entries[lane, lists.sizes[lane] - 1] >> 32
    for lane in range(LANES):
        _keep_likeliest(lists, lane, limit)
        for position in range(lists.sizes[lane]):
            lists.entries[lane, position] &= 0xFFFFFFFF


@kernel
def _keep_likeliest(lists: Shortlists, lane: int, limit: int) -> None:
    """A stable counting sort, cut to the lane's length."""
    counts, size, lowest = lists.counts, lists.sizes[lane], limit
    for position in range(size):
        lists.unsorted[position] = lists.entries[lane, position]
        lowest = min(lowest, lists.unsorted[position] >> 32)
    for bucket in range(limit - lowest + 1):
        counts[bucket] = 0
    for position in range(size):
        counts[(lists.unsorted[position] >> 32) - lowest + 1] += 1
    for bucket in range(limit - lowest):
        counts[bucket + 1] += counts[bucket]
    for position in range(size):
        bucket = (lists.unsorted[position] >> 32) - lowest
        lists.entries[lane, counts[bucket]] = lists.unsorted[position]
        counts[bucket] += 1
    lists.sizes[lane] = min(size, lists.lengths[lane])


@inline
def score(graph: Graph, beliefs: Beliefs, mechanism: int, lane: int) -> int:
    """The posterior of one mechanism in one lane."""
    total = signed(graph.weights[mechanism])
    for side in range(2):
        row = OFFER_ROWS * graph.ends[mechanism, side]
        favoured = beliefs.offers[row + FAVOURITE, lane] == np.int16(mechanism)
        total += beliefs.offers[row + (TO_FAVOURITE if favoured else TO_OTHERS), lane]
    return total
