"""Exact search for the one or two mechanisms that give a syndrome.

Two different sets of detectors have equal keys with probability 2⁻⁶⁴, which is neglected.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.graph import Graph, Mechanisms
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.numerics.hashing import (
    FREE,
    Filter,
    Slots,
    build_filter,
    build_slots,
    first_slot,
    may_hold,
    next_slot,
    summed_keys,
)
from hgp_stim.numerics.jit import inline

NONE = FREE


class KeyTable(NamedTuple):
    """A hash table from keys to columns."""

    detector_keys: NDArray[np.int64]
    keys: NDArray[np.int64]
    filter: Filter
    slots: Slots


class PartIndex(NamedTuple):
    """What narrows the search for a pair: which parts exist, and those at each detector, lightest first."""

    table: KeyTable
    least: NDArray[np.int64]  # By part: the weight of its lightest mechanism.
    lightest: int  # The least of those.
    rows: NDArray[np.int64]  # Each detector's row of the graph.
    edge_keys: NDArray[np.int64]  # For the parts of each row: the key,
    edge_least: NDArray[np.int32]  # and the weight of the lightest mechanism.


def build_key_table(mechanisms: Mechanisms) -> KeyTable:
    """Index mechanisms that each fire a different, non-empty set of detectors."""
    detector_keys = np.random.PCG64(0).random_raw(mechanisms.detector_count).view(np.int64)
    keys = summed_keys(detector_keys, mechanisms.starts, mechanisms.detectors)
    return KeyTable(detector_keys, keys, build_filter(keys), build_slots(keys))


def build_part_index(table: KeyTable, graph: Graph, weights: NDArray[np.int64]) -> PartIndex:
    """Index the parts of `graph`, the empty one included."""
    keys = np.zeros(len(graph.marginals) + 1, dtype=np.int64)
    edge_rows = np.repeat(np.arange(len(graph.order)), np.diff(graph.edge_starts))
    np.bitwise_xor.at(keys, graph.edge_parts, table.detector_keys[graph.order][edge_rows])
    lightest = int(weights.min())
    least = np.append(weights[graph.link_mechanisms[graph.link_starts[:-1]]], lightest)
    parts = graph.edge_parts[np.lexsort((least[graph.edge_parts], edge_rows))]
    own = KeyTable(table.detector_keys, keys, build_filter(keys), build_slots(keys))
    rows = np.argsort(graph.order).astype(np.int64)
    return PartIndex(own, least, lightest, rows, keys[parts], least[parts].astype(np.int32))


@inline
def find_one(table: KeyTable, key: int) -> int:
    """The mechanism with this key, or NONE."""
    if not may_hold(table.filter, key):
        return NONE
    slot = first_slot(table.slots, key)
    while table.slots[slot] != NONE and table.keys[table.slots[slot]] != key:
        slot = next_slot(table.slots, slot)
    return signed(table.slots[slot])


@inline
def sparsest_row(
    table: KeyTable, index: PartIndex, graph: Graph, fired: NDArray[np.int64]
) -> tuple[int, int, int]:
    """The row of the fired detector with the fewest parts, the key of `fired`, and that of the row's side."""
    key = key_of_side_one = row = 0
    fewest = 1 << 62
    for detector in fired:
        place = index.rows[detector]
        key ^= table.detector_keys[detector]
        key_of_side_one ^= table.detector_keys[detector] * (place >= graph.detector_sides[1])
        degree = signed(graph.edge_starts[place + 1]) - graph.edge_starts[place]
        if degree < fewest:
            row, fewest = place, degree
    return row, key, key_of_side_one if row >= graph.detector_sides[1] else key ^ key_of_side_one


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
    row, key, side_key = sparsest_row(table, index, graph, fired)
    first, second = find_one(table, key), NONE
    if first != NONE and weights[first] < bound:
        bound = weights[first]
    else:
        first = NONE
    for edge in range(graph.edge_starts[row], graph.edge_starts[row + 1]):
        if index.edge_least[edge] + index.lightest >= bound:
            break
        rest = find_one(index.table, side_key ^ index.edge_keys[edge])
        if rest == NONE or index.edge_least[edge] + index.least[rest] >= bound:
            continue
        part = find_one(index.table, index.edge_keys[edge])
        for link in range(graph.link_starts[part], graph.link_starts[part + 1]):
            mechanism = signed(graph.link_mechanisms[link])
            if weights[mechanism] + index.least[rest] >= bound:
                break
            other = find_one(table, key ^ table.keys[mechanism])
            if other != NONE and weights[mechanism] + weights[other] < bound:
                bound, first, second = weights[mechanism] + weights[other], mechanism, other
    return bound, first, second
