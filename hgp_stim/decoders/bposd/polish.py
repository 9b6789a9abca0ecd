"""Local search over the whole model: replace two or three nearby mechanisms by one or two lighter ones.

BP tends to settle on several common faults where one rarer fault would do, and then ranks that one too
low for OSD to see. Exact look-up finds it.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import Graph, Indices, Mechanisms
from hgp_stim.decoders.bposd.lanes import lane_array, signed
from hgp_stim.decoders.bposd.lookup import NONE, KeyTable, PartIndex, find_lightest, find_one
from hgp_stim.decoders.erasures import find_heralds
from hgp_stim.numerics.jit import inline, kernel

# The third of a triple is one of at most this many that overlap the mechanism.
MOST_NEIGHBOURS = 24
# With more neighbours than this, two replacements are sought only if all the others overlap the mechanism.
FEW_NEIGHBOURS = 6
REMEMBERED = 1 << 13


class Neighbours(NamedTuple):
    """Which detectors share a mechanism, as one bit set for each and a last one for scratch."""

    places: Indices  # By detector: its bit and its bit set. All heralds have place 0, which is in no set.
    blocks: NDArray[np.int16]
    words: NDArray[np.int64]  # The same memory, one row for each bit set.
    near: NDArray[np.int64]  # The rest is scratch.
    overlapping: NDArray[np.int64]
    marks: NDArray[np.int64]
    fired: NDArray[np.int64]
    # The attempts at a shot ask the same questions again and again, so the latest answers are remembered.
    questions: NDArray[np.int64]
    answers: NDArray[np.float64]


def build_neighbours(checks: "sp.csc_array[np.uint8]") -> Neighbours:
    """Find the detectors that share a mechanism. Heralds are left out, as the room is quadratic."""
    is_check = ~find_heralds(checks)
    places, count = (np.cumsum(is_check) * is_check).astype(np.uint32), np.count_nonzero(is_check) + 1
    width = int(count) // 512 + 1
    blocks = lane_array((int(count) + 1) * width)
    words = blocks.view(np.int64).reshape(-1, 8 * width)
    _mark_pairs(checks.indptr.astype(np.int64), places[checks.indices], words)
    near, overlapping, marks, fired = np.zeros((4, 2 * len(places) + 2), dtype=np.int64)
    memory = np.zeros(REMEMBERED, np.int64), np.zeros(REMEMBERED)
    return Neighbours(places, blocks, words, near, overlapping, marks, fired, *memory)


@kernel
def _mark_pairs(starts: NDArray[np.int64], places: Indices, words: NDArray[np.int64]) -> None:
    for mechanism in range(len(starts) - 1):
        own = places[starts[mechanism] : starts[mechanism + 1]]
        for first in own:
            for second in own:
                words[first, np.uint64(second >> 6)] |= signed(first != 0 and second != 0) << (second & 63)


@kernel
def polish(
    table: KeyTable,
    index: PartIndex,
    graph: Graph,
    mechanisms: Mechanisms,
    neighbours: Neighbours,
    answer: NDArray[np.int64],
    settled: int,
    size: int,
) -> int:
    """Lighten `answer[:size]` in place and return its new size; no move helps within `answer[:settled]`."""
    weights, near, overlapping = mechanisms.weights, neighbours.near, neighbours.overlapping
    while settled < size:
        first = answer[settled]
        count, touching = find_near(mechanisms, neighbours, answer, settled), 0
        for i in range(count):
            if overlapping[i]:
                near[i], near[touching], touching = near[touching], near[i], touching + 1
        improved = False
        for i in range(count):
            # Triples that overlap less are most of them, and almost never give way unless a pair does.
            thirds = min(i, touching, MOST_NEIGHBOURS) if i < touching or count <= FEW_NEIGHBOURS else 0
            for turn in range(thirds + 1):
                j = turn - 1 if turn else i
                second, third = answer[near[i]], answer[near[j]] if turn else NONE
                bound = weights[first] + weights[second] + (weights[third] if turn else 0)
                key = table.keys[first] ^ table.keys[second] ^ (table.keys[third] if turn else 0)
                slot, one, two = (key + bound) & (REMEMBERED - 1), NONE, NONE
                if i >= touching and count > FEW_NEIGHBOURS:
                    one = find_one(table, key)
                    improved = one != NONE and weights[one] < bound
                elif neighbours.questions[slot] != key + bound:
                    fired = neighbours.fired[: list_fired(mechanisms, neighbours, (first, second, third))]
                    weight = 0
                    if len(fired):
                        weight, one, two = find_lightest(table, index, graph, weights, fired, bound)
                    improved = weight < bound
                    neighbours.questions[slot] = 0 if improved else key + bound
                if improved:
                    # The replacements take the places after the settled mechanisms, to be looked at next.
                    answer[near[i]] = answer[near[j]] = answer[settled] = NONE
                    settled = _close_gaps(answer, settled)
                    answer[settled], answer[settled + 1] = one, two
                    size = _close_gaps(answer, size)
                    break
            if improved:
                break
        settled += not improved
    return size


@inline
def find_near(
    mechanisms: Mechanisms, neighbours: Neighbours, answer: NDArray[np.int64], position: int
) -> int:
    """List the earlier places of `answer` whose mechanisms some one mechanism can join to this one."""
    starts, detectors, places = mechanisms.starts, mechanisms.detectors, neighbours.places
    reach, width = len(neighbours.words) - 1, neighbours.words.shape[1] >> 3
    own = range(starts[answer[position]], starts[answer[position] + 1])
    for block in range(width):
        union = v.splat(0)
        for entry in own:
            union = v.either(union, v.load(neighbours.blocks, places[detectors[entry]] * width + block))
        v.store(neighbours.blocks, reach * width + block, union)
    for entry in own:
        neighbours.marks[detectors[entry]] = 1
    count = 0
    for place in range(position):
        is_near = overlaps = 0
        for entry in range(starts[answer[place]], starts[answer[place] + 1]):
            bit = signed(places[detectors[entry]])
            is_near |= neighbours.words[reach, np.uint64(bit >> 6)] >> (bit & 63) & 1
            overlaps |= neighbours.marks[detectors[entry]]
        neighbours.near[count], neighbours.overlapping[count] = place, overlaps
        count += is_near | overlaps
    for entry in own:
        neighbours.marks[detectors[entry]] = 0
    return count


@inline
def list_fired(mechanisms: Mechanisms, neighbours: Neighbours, group: tuple[int, int, int]) -> int:
    """Write the detectors that the group fires to `neighbours.fired`, and return their number."""
    marks, count = neighbours.marks, 0
    for mechanism in group:
        if mechanism != NONE:
            for entry in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
                marks[mechanisms.detectors[entry]] ^= 1
    for mechanism in group:
        if mechanism != NONE:
            for entry in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
                neighbours.fired[count] = mechanisms.detectors[entry]
                count += marks[mechanisms.detectors[entry]]
                marks[mechanisms.detectors[entry]] = 0
    return count


@inline
def _close_gaps(answer: NDArray[np.int64], size: int) -> int:
    kept = 0
    for position in range(size):
        mechanism, answer[position] = answer[position], NONE
        answer[kept] = mechanism
        kept += mechanism != NONE
    return kept
