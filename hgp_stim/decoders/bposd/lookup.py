"""Exact search for the one or two mechanisms that give a syndrome.

Each detector has a random 64-bit key, and a set of detectors has the XOR of its keys. Two different
sets agree with probability 2⁻⁶⁴, which is neglected.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.graph import Graph, Mechanisms
from hgp_stim.decoders.bposd.lanes import inline, signed

NONE = -1


class KeyTable(NamedTuple):
    """A hash table from keys to columns, behind a filter that is small enough to stay in the cache."""

    detector_keys: NDArray[np.int64]
    keys: NDArray[np.int64]
    filter: NDArray[np.int64]
    slots: NDArray[np.int32]


class PartIndex(NamedTuple):
    """What narrows the search for a pair: the parts at each detector, and which parts exist."""

    rows: NDArray[np.int64]  # Each detector's row of the graph.
    edge_keys: NDArray[np.int64]  # The key of the part on each edge.
    filter: NDArray[np.int64]


def build_key_table(mechanisms: Mechanisms) -> KeyTable:
    """Index mechanisms that each fire a different, non-empty set of detectors."""
    detector_keys = np.random.PCG64(0).random_raw(len(mechanisms.row_starts) - 1).view(np.int64)
    keys = np.bitwise_xor.reduceat(
        detector_keys[mechanisms.detectors], mechanisms.starts[:-1].astype(np.intp)
    )
    # Linear probing, for all keys at once: whoever loses a slot tries the next.
    slots = np.full(2 << len(keys).bit_length(), NONE, dtype=np.int32)
    waiting, step = np.arange(len(keys)), 0
    while len(waiting):
        wanted = (keys[waiting] + step) & (len(slots) - 1)
        empty = slots[wanted] == NONE
        slots[wanted[empty]] = waiting[empty]
        waiting, step = waiting[slots[wanted] != waiting], step + 1
    return KeyTable(detector_keys, keys, _build_filter(keys), slots)


def build_part_index(table: KeyTable, graph: Graph) -> PartIndex:
    """Index the parts of `graph`, the empty one included."""
    keys = np.zeros(len(graph.marginals) + 1, dtype=np.int64)
    edge_detectors = np.repeat(graph.order, np.diff(graph.edge_starts))
    np.bitwise_xor.at(keys, graph.edge_parts, table.detector_keys[edge_detectors])
    return PartIndex(np.argsort(graph.order).astype(np.int64), keys[graph.edge_parts], _build_filter(keys))


def _build_filter(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    words = np.zeros(1 << (len(keys) // 3).bit_length(), dtype=np.int64)
    np.bitwise_or.at(words, keys & (len(words) - 1), 1 << (keys >> 32 & 63) | 1 << (keys >> 40 & 63))
    return words


@inline
def _may_hold(words: NDArray[np.int64], key: int) -> int:
    word: int = words[key & (len(words) - 1)]
    return (word >> (key >> 32 & 63)) & (word >> (key >> 40 & 63)) & 1


@inline
def find_one(table: KeyTable, key: int) -> int:
    """The mechanism with this key, or NONE."""
    if not _may_hold(table.filter, key):
        return NONE
    slot = key & (len(table.slots) - 1)
    while table.slots[slot] != NONE and table.keys[table.slots[slot]] != key:
        slot = (slot + 1) & (len(table.slots) - 1)
    return signed(table.slots[slot])


@inline
def find_lightest(
    table: KeyTable,
    index: PartIndex,
    graph: Graph,
    weights: NDArray[np.int64],
    fired: NDArray[np.int64],
    bound: int,
) -> tuple[int, int, int]:
    """The lightest one or two mechanisms that fire exactly `fired`, which must not be empty.

    Returns their weight and both, the second NONE if one is enough; or `bound` and NONE twice if none
    is lighter than `bound`. One of the two holds a part at any fired detector, and what that part leaves
    on its side must be a part too: only then are its mechanisms tried.
    """
    key = key_of_side_one = row = 0
    fewest = 1 << 62
    for detector in fired:
        place = index.rows[detector]
        key ^= table.detector_keys[detector]
        key_of_side_one ^= table.detector_keys[detector] * (place >= graph.detector_sides[1])
        degree = signed(graph.edge_starts[place + 1]) - graph.edge_starts[place]
        if degree < fewest:
            row, fewest = place, degree
    side_key = key_of_side_one if row >= graph.detector_sides[1] else key ^ key_of_side_one

    first, second = find_one(table, key), NONE
    if first != NONE and weights[first] < bound:
        bound = weights[first]
    else:
        first = NONE
    for edge in range(graph.edge_starts[row], graph.edge_starts[row + 1]):
        if _may_hold(index.filter, side_key ^ index.edge_keys[edge]):
            part = graph.edge_parts[edge]
            for link in range(graph.link_starts[part], graph.link_starts[part + 1]):
                mechanism = signed(graph.link_mechanisms[link])
                other = find_one(table, key ^ table.keys[mechanism])
                if other != NONE and weights[mechanism] + weights[other] < bound:
                    bound, first, second = weights[mechanism] + weights[other], mechanism, other
    return bound, first, second
