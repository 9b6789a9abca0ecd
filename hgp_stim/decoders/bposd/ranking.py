"""From beliefs to a short list of each shot's likeliest mechanisms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import Graph
from hgp_stim.decoders.bposd.lanes import LANES, lane_array, signed
from hgp_stim.decoders.bposd.propagation import Beliefs
from hgp_stim.numerics.jit import inline, kernel

# Posteriors are ranked between these two; all below the first count as certain, and a limit of the second
# lets every mechanism in.
LOWEST_SCORE, HIGHEST_SCORE = -512, 511
# Mechanisms are scored this many at a time.
BLOCK = 128


class Shortlists(NamedTuple):
    """For each lane, up to `lengths[lane]` mechanisms with posteriors below a limit, likeliest first."""

    entries: NDArray[np.int64]  # The posterior above bit 32 and the mechanism below it.
    sizes: NDArray[np.int64]
    lengths: NDArray[np.int64]
    scores: NDArray[np.int16]  # Scratch: the posteriors of a block's wanted mechanisms, then limits.
    wanted: NDArray[np.int64]  # Scratch: those mechanisms, each above a bit for every lane that wants it.
    counts: NDArray[np.int64]  # Scratch for sorting.
    unsorted: NDArray[np.int64]


def new_shortlists(longest: int) -> Shortlists:
    """Room for lists of up to `longest` mechanisms."""
    room = 2 * longest + 1
    sizes = (LANES, room), LANES, LANES, HIGHEST_SCORE - LOWEST_SCORE + 2, room
    entries, counted, lengths, counts, unsorted = (np.zeros(size, dtype=np.int64) for size in sizes)
    return Shortlists(
        entries, counted, lengths, lane_array(BLOCK + 1), np.zeros(BLOCK, np.int64), counts, unsorted
    )


@kernel
def shortlist(graph: Graph, beliefs: Beliefs, lists: Shortlists, limit: int) -> None:
    """Fill `lists` with the mechanisms whose posteriors are below `limit`; ties go to the first."""
    for lane in range(LANES):
        lists.sizes[lane] = 0
        lists.scores[BLOCK, lane] = limit if lists.lengths[lane] else LOWEST_SCORE
    for start in range(0, len(graph.weights), BLOCK):
        # Which mechanisms some lane wants cannot be predicted, so they are first listed without branching.
        limits, count = v.load(lists.scores, BLOCK), 0
        for mechanism in range(start, min(start + BLOCK, len(graph.weights))):
            ends = graph.ends[mechanism]
            extrinsics = v.add(v.load(beliefs.extrinsics, ends[0]), v.load(beliefs.extrinsics, ends[1]))
            scores = v.maximum(v.add(v.splat(graph.weights[mechanism]), extrinsics), v.splat(LOWEST_SCORE))
            scores = v.minimum(scores, v.splat(HIGHEST_SCORE - 1))
            likely = v.less_mask(scores, limits)
            v.store(lists.scores, count, scores)
            lists.wanted[count] = mechanism << LANES | likely
            count += likely != 0
        place = 0
        while place < count:
            wanted = lists.wanted[place]
            lane = v.lowest_bit(wanted)
            size = lists.sizes[lane] + 1
            lists.entries[lane, size - 1] = signed(lists.scores[place, lane]) << 32 | wanted >> LANES
            lists.sizes[lane] = size
            if size > 2 * lists.lengths[lane]:
                keep_likeliest(lists, lane, limit)
                lists.scores[BLOCK, lane] = lists.entries[lane, lists.sizes[lane] - 1] >> 32
            wanted &= wanted - 1
            lists.wanted[place] = wanted
            place += wanted & ((1 << LANES) - 1) == 0
    for lane in range(LANES):
        keep_likeliest(lists, lane, limit)
        for position in range(lists.sizes[lane]):
            lists.entries[lane, position] &= 0xFFFFFFFF


@kernel
def keep_likeliest(lists: Shortlists, lane: int, limit: int) -> None:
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
    ends = graph.ends[mechanism]
    extrinsics = signed(beliefs.extrinsics[ends[0], lane]) + signed(beliefs.extrinsics[ends[1], lane])
    return signed(graph.weights[mechanism]) + extrinsics


@inline
def part_posterior(graph: Graph, beliefs: Beliefs, mechanism: int, lane: int) -> int:
    """The higher of the posteriors of a mechanism's parts, in one lane."""
    highest = LOWEST_SCORE
    for side in range(2):
        part = graph.ends[mechanism, side]
        if part < len(graph.marginals):
            highest = max(highest, signed(beliefs.posteriors[part, lane]))
    return highest
