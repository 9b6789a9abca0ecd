"""Local search over the whole model: replace two or three nearby mechanisms by one or two lighter ones.

BP tends to settle on several common faults where one rarer fault would do, and then ranks that one too
low for OSD to see. Exact look-up finds it.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import COLUMNS_AT_ONCE, Graph, Indices, Mechanisms
from hgp_stim.decoders.bposd.lanes import lane_array, signed
from hgp_stim.decoders.bposd.lookup import NONE, KeyTable, PartIndex, find_lightest, find_one
from hgp_stim.decoders.erasures import find_heralds
from hgp_stim.numerics.jit import inline, kernel

# Triples are not tried around a mechanism with more neighbours than this: there would be too many.
MOST_NEIGHBOURS = 24
# With more than this, two replacements are sought for a triple only if both others overlap the mechanism.
FEW_NEIGHBOURS = 6


class Neighbours(NamedTuple):
    """Which detectors share a mechanism, as one bit set for each and a last one for scratch."""

    places: Indices  # By detector: its bit and its bit set. All heralds have place 0, which is in no set.
    blocks: NDArray[np.int16]
    words: NDArray[np.int64]  # The same memory, one row for each bit set.
    near: NDArray[np.int64]  # The rest is scratch.
    overlapping: NDArray[np.int64]
    marks: NDArray[np.int64]
    fired: NDArray[np.int64]


def build_neighbours(checks: "sp.csc_array[np.uint8]") -> Neighbours:
    """Find the detectors that share a mechanism. Heralds are left out, as the room is quadratic."""
    is_check = ~find_heralds(checks)
    places, count = (np.cumsum(is_check) * is_check).astype(np.uint32), np.count_nonzero(is_check) + 1
    width = int(count) // 512 + 1
    blocks = lane_array((int(count) + 1) * width)
    words = blocks.view(np.int64).reshape(-1, 8 * width)
    for first in range(0, checks.shape[1], COLUMNS_AT_ONCE):
        own = checks[:, first : first + COLUMNS_AT_ONCE].astype(np.bool_)[np.flatnonzero(is_check)]
        pairs = sp.coo_array(own @ own.T)
        rows, columns = pairs.row + 1, pairs.col.astype(np.int64) + 1
        np.bitwise_or.at(words, (rows, columns >> 6), 1 << (columns & 63))
    return Neighbours(places, blocks, words, *np.zeros((4, 2 * len(places) + 2), dtype=np.int64))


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
        count = find_near(mechanisms, neighbours, answer, settled)
        improved = False
        for i in range(count):
            # With j = i the move takes a pair, otherwise a triple.
            for j in range(i, -1 if count <= MOST_NEIGHBOURS else i - 1, -1):
                second, third = answer[near[i]], answer[near[j]] if j < i else NONE
                bound = weights[first] + weights[second] + (weights[third] if j < i else 0)
                if overlapping[i] + overlapping[j] < (j < i) + (count > FEW_NEIGHBOURS):
                    one, two = (
                        find_one(table, table.keys[first] ^ table.keys[second] ^ table.keys[third] * (j < i)),
                        NONE,
                    )
                    improved = one != NONE and weights[one] < bound
                else:
                    fired = neighbours.fired[: list_fired(mechanisms, neighbours, (first, second, third))]
                    weight, one, two = 0, NONE, NONE
                    if len(fired):
                        weight, one, two = find_lightest(table, index, graph, weights, fired, bound)
                    improved = weight < bound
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
