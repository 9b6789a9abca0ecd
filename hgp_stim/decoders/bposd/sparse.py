"""Belief propagation on just the parts near the events of one shot.

A pass over the whole graph costs as much for one shot as for 32, which a stream of one shot cannot afford.
Here only the parts of which enough detectors fired are *active*, and each detector stands in for its other
parts with the prior of its likeliest one. The later stages read the result as they read that of `propagate`.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.graph import HEAVIEST_PRIOR, MESSAGE_UNIT, ONE, Graph, Indices
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.decoders.bposd.propagation import EXTRINSIC_SCALING, LARGEST_SURPLUS, SURPLUS_SCALING, shares
from hgp_stim.decoders.bposd.ranking import LOWEST_SCORE, Shortlists, keep_likeliest
from hgp_stim.numerics.jit import inline, kernel

# These were fitted together, to the weight and the doubt of answers on product codes at p = 1e-3.
# A first guess lowers a part's prior by this much for each fired detector, and raises it for each other.
GUESS = 5 * MESSAGE_UNIT // 2
# For each try at a shot: a part is active if that guess is below the first number, and the passes.
TRIES = ((8 * MESSAGE_UNIT, 2), (11 * MESSAGE_UNIT, 3))
DISCOUNT = 0.5
SATISFIED_SCALING, UNSATISFIED_SCALING = ONE * 19 // 32, ONE * 25 // 32
# What a part with no fired detector tells its mechanisms.
UNTOUCHED = 3 * GUESS
# The columns of `SparseGraph.checks` and of `SparseGraph.parts`.
LEAST, SECOND, SIGN, FLOOR = range(4)
COUNT, DEGREE, PRIOR = range(3)


class SparseGraph(NamedTuple):
    """The graph by parts, and room for one shot's beliefs."""

    starts: Indices
    rows: Indices  # Part p is in the rows rows[starts[p] : starts[p + 1]] of the `Graph`.
    shares: NDArray[np.int16]  # By degree.
    checks: NDArray[np.int16]  # By row: its two least sure parts, its sign, and what stands in for the rest.
    fired: NDArray[np.int16]  # By row: -1 if it fired.
    parts: NDArray[np.int16]  # By part: its fired detectors (0 between shots), all its detectors, its prior.
    active: Indices
    totals: NDArray[np.int32]  # By active part: its posterior,
    ends: Indices  # and the end of its edges.
    edge_rows: Indices
    messages: NDArray[np.int16]  # By edge: to the detector in the first half of a pass, and then from it.
    posteriors: NDArray[np.int16]  # These two are as in `Beliefs`, with one lane.
    extrinsics: NDArray[np.int16]


def build_sparse_graph(graph: Graph) -> SparseGraph:
    """Turn `graph` around."""
    detectors, count, edges = len(graph.order), len(graph.marginals), len(graph.edge_parts)
    entries = np.ones(edges, np.uint8), graph.edge_parts.view(np.int32), graph.edge_starts.view(np.int32)
    by_part, by_degree = sp.csr_array(entries, shape=(detectors, count)).tocsc(), shares(DISCOUNT)
    sent = graph.marginals[graph.edge_parts].astype(np.int32) * by_degree[graph.edge_degrees] // ONE
    checks, filled = np.full((detectors, 4), HEAVIEST_PRIOR, np.int16), np.diff(graph.edge_starts) > 0
    checks[filled, FLOOR] = np.minimum.reduceat(sent, graph.edge_starts[:-1][filled].astype(np.intp))
    parts = np.zeros((count, 3), np.int16)
    parts[:, DEGREE], parts[:, PRIOR] = np.minimum(np.diff(by_part.indptr), ONE - 1), graph.marginals
    return SparseGraph(
        starts=by_part.indptr.astype(np.uint32),
        rows=by_part.indices.astype(np.uint32),
        shares=by_degree,
        checks=checks,
        fired=np.zeros(detectors, np.int16),
        parts=parts,
        active=np.zeros(count + 1, np.uint32),
        totals=np.zeros(count, np.int32),
        ends=np.zeros(count + 1, np.uint32),
        edge_rows=np.zeros(edges, np.uint32),
        messages=np.zeros(edges, np.int16),
        posteriors=np.zeros((count, 1), np.int16),
        extrinsics=np.zeros((count + 1, 1), np.int16),
    )


@kernel
def propagate_sparsely(
    graph: Graph,
    near: SparseGraph,
    fired_rows: NDArray[np.int64],
    effort: tuple[int, int],
    lists: Shortlists,
    limit: int,
) -> None:
    """Fill the beliefs of `near`, and lane 0 of `lists` as `shortlist` does. `effort` is one of TRIES."""
    posteriors, extrinsics = near.posteriors.reshape(-1), near.extrinsics.reshape(-1)
    for part in range(len(posteriors)):
        posteriors[part] = extrinsics[part] = UNTOUCHED
    count = _activate(graph, near, fired_rows, extrinsics, effort[0])
    for _ in range(effort[1]):
        _one_pass(near, count)
    for row in fired_rows:
        near.fired[row] = 0
    for place in range(count):
        part, posterior = near.active[place], _clipped(near.totals[place])
        evidence = max(posterior, posterior * SURPLUS_SCALING // ONE, -LARGEST_SURPLUS)
        posteriors[part] = posterior
        extrinsics[part] = (evidence - near.parts[part, PRIOR]) * EXTRINSIC_SCALING // ONE
    _shortlist(graph, near, count, extrinsics, lists, limit)


@inline
def _activate(
    graph: Graph, near: SparseGraph, fired_rows: NDArray[np.int64], guesses: NDArray[np.int16], active: int
) -> int:
    """Guess at each part with a fired detector, list the active ones and their edges, and count them."""
    parts, touched, count, edges = near.parts, 0, 0, 0
    for row in fired_rows:
        near.fired[row] = -1
        for part in graph.edge_parts[graph.edge_starts[row] : graph.edge_starts[row + 1]]:
            near.active[np.uint64(touched)] = part
            touched += parts[part, COUNT] == 0
            parts[part, COUNT] = min(parts[part, COUNT] + 1, ONE - 1)
    for part in near.active[:touched]:
        guess = _clipped(GUESS * (parts[part, DEGREE] - 2 * parts[part, COUNT]))
        parts[part, COUNT], guesses[part], near.active[np.uint64(count)] = 0, guess, part
        count += parts[part, PRIOR] + guess < active
    for place in range(count):
        part = near.active[place]
        for row in near.rows[near.starts[part] : near.starts[part + 1]]:
            near.edge_rows[np.uint64(edges)], near.messages[np.uint64(edges)] = row, 0
            edges += 1
        near.ends[place + 1], near.totals[place] = edges, parts[part, PRIOR] + guesses[part] // 2
    return count


@inline
def _one_pass(near: SparseGraph, count: int) -> None:
    """Min-sum, with all messages sent at once, and reweighted as in `update_detectors`."""
    checks = near.checks
    for row in near.edge_rows[: near.ends[count]]:
        checks[row, LEAST] = checks[row, SECOND] = checks[row, FLOOR]
        checks[row, SIGN] = near.fired[row]
    for place in range(count):
        first, end = near.ends[place], near.ends[place + 1]
        share = near.shares[min(signed(end - first), len(near.shares) - 1)]
        sent = signed(near.totals[place]) * share // ONE
        for edge in range(first, end):
            row, incoming = near.edge_rows[edge], _clipped(sent - near.messages[edge])
            near.messages[edge] = incoming
            checks[row, SIGN] ^= incoming
            checks[row, SECOND] = min(checks[row, SECOND], max(checks[row, LEAST], abs(incoming)))
            checks[row, LEAST] = min(checks[row, LEAST], abs(incoming))
    for place in range(count):
        total = signed(near.parts[near.active[place], PRIOR])
        # Signs cannot be predicted, so nothing here branches on one.
        for edge in range(near.ends[place], near.ends[place + 1]):
            row, incoming = near.edge_rows[edge], signed(near.messages[edge])
            least, sign = signed(checks[row, LEAST]), signed(checks[row, SIGN])
            scaling = SATISFIED_SCALING + ((UNSATISFIED_SCALING - SATISFIED_SCALING) & (sign >> 63))
            size = (least + (checks[row, SECOND] - least) * (abs(incoming) == least)) * scaling // ONE
            negative = (sign ^ incoming) >> 63
            near.messages[edge] = message = (size ^ negative) - negative
            total += message
        near.totals[place] = total


@inline
def _shortlist(
    graph: Graph, near: SparseGraph, count: int, extrinsics: NDArray[np.int16], lists: Shortlists, limit: int
) -> None:
    """A mechanism is reached from the part that speaks more for it, if that part is likely enough itself."""
    lists.sizes[0], empty = 0, len(graph.marginals)
    for place in range(count):
        if near.totals[place] >= limit:
            continue
        part = near.active[place]
        own = signed(extrinsics[part])
        for link in range(graph.link_starts[part], graph.link_starts[part + 1]):
            partner = graph.link_partners[link]
            other = signed(extrinsics[partner])
            score = max(graph.link_weights[link] + own + other, LOWEST_SCORE)
            if score < limit and (partner == empty or (own, part) < (other, partner)):
                lists.entries[0, lists.sizes[0]] = score << 32 | signed(graph.link_mechanisms[link])
                lists.sizes[0] += 1
                if lists.sizes[0] > 2 * lists.lengths[0]:
                    keep_likeliest(lists, 0, limit)
    keep_likeliest(lists, 0, limit)
    for position in range(lists.sizes[0]):
        lists.entries[0, position] &= 0xFFFFFFFF


@inline
def _clipped(value: int) -> int:
    return min(max(signed(value), -HEAVIEST_PRIOR), HEAVIEST_PRIOR)
