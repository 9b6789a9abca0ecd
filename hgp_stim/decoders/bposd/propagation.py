"""Layered min-sum belief propagation on the graph of parts, one shot in each lane.

Every number is a log-likelihood ratio in 16 bits: negative means "this happened". A part is taken to
be on when exactly one of its mechanisms is, so its messages to them take only two values, and no
message is stored for any link.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import Graph
from hgp_stim.decoders.bposd.lanes import inline, kernel, lane_array

LARGEST_MESSAGE = 2000
ONE = 1 << 15
OFFER_SCALING = ONE * 7 // 8
# The rows of `Beliefs.offers` that belong to one part.
TO_OTHERS, TO_FAVOURITE, FAVOURITE, OFFER_ROWS = 0, 1, 2, 3


class Beliefs(NamedTuple):
    """The state of belief propagation; every array has one column for each lane."""

    fired: NDArray[np.int16]  # By detector: -1 if it fired, else 0.
    seeds: NDArray[np.int16]  # One row, of odd numbers.
    scalings: NDArray[np.int16]  # One row: the factor on the detectors' messages, out of ONE.
    messages: NDArray[np.int16]  # By edge, from the detector to the part.
    priors: NDArray[np.int16]  # By part: what its mechanisms say.
    posteriors: NDArray[np.int16]  # By part: the prior plus what its detectors say.
    evidence: NDArray[np.int16]  # By part: what its detectors say, smoothed over the iterations.
    offers: NDArray[np.int16]  # By part: its messages to its likeliest mechanism and to the others.


def new_beliefs(graph: Graph) -> Beliefs:
    """Room for belief propagation on `graph`."""
    parts = len(graph.marginals)
    sizes = len(graph.order), 1, 1, len(graph.edge_parts), parts, parts, parts, OFFER_ROWS * (parts + 1)
    return Beliefs(*map(lane_array, sizes))


@kernel
def propagate(graph: Graph, beliefs: Beliefs, iterations: int, jitter: int) -> None:
    """Run on `beliefs.fired` from scratch.

    Each prior is moved by up to `jitter`, by an amount that depends on the part and on the lane's seed.
    """
    zero = v.splat(0)
    for edge in range(len(graph.edge_parts)):
        v.store(beliefs.messages, edge, zero)
    for part in range(len(graph.marginals)):
        prior = v.add(v.splat(graph.marginals[part]), _shift(graph, beliefs, part, jitter))
        v.store(beliefs.priors, part, prior)
        v.store(beliefs.posteriors, part, prior)
        v.store(beliefs.offers, OFFER_ROWS * part + TO_OTHERS, v.splat(graph.marginals[part]))
        v.store(beliefs.offers, OFFER_ROWS * part + TO_FAVOURITE, v.splat(graph.marginals[part]))
        v.store(beliefs.offers, OFFER_ROWS * part + FAVOURITE, zero)
    for iteration in range(iterations):
        for side in range(2):
            if iteration + side > 0:
                update_priors(graph, beliefs, side, jitter)
            update_detectors(graph, beliefs, side)
            update_offers(graph, beliefs, side, iteration > 0)


@kernel
def update_priors(graph: Graph, beliefs: Beliefs, side: int, jitter: int) -> None:
    """Give each part of one side the weight of its likeliest mechanism, as the other side sees them.

    The two least weights wait in `offers` for `update_offers`.
    """
    offers = beliefs.offers
    for part in range(graph.part_sides[side], graph.part_sides[side + 1]):
        least = second = v.splat(LARGEST_MESSAGE)
        favourite = v.splat(0)
        for link in range(graph.link_starts[part], graph.link_starts[part + 1]):
            name = v.splat(graph.link_mechanisms[link])
            weight = v.add(offer(offers, graph.link_partners[link], name), v.splat(graph.link_weights[link]))
            favourite = v.if_less(weight, least, name, favourite)
            second = v.minimum(second, v.maximum(least, weight))
            least = v.minimum(least, weight)
        v.store(offers, OFFER_ROWS * part + TO_OTHERS, least)
        v.store(offers, OFFER_ROWS * part + TO_FAVOURITE, second)
        v.store(offers, OFFER_ROWS * part + FAVOURITE, favourite)
        prior = v.add(least, _shift(graph, beliefs, part, jitter))
        evidence = v.subtract(v.load(beliefs.posteriors, part), v.load(beliefs.priors, part))
        v.store(beliefs.priors, part, prior)
        v.store(beliefs.posteriors, part, v.add(prior, evidence))


@kernel
def update_detectors(graph: Graph, beliefs: Beliefs, side: int) -> None:
    """Let each detector of one side in turn send new messages to its parts."""
    messages, posteriors = beliefs.messages, beliefs.posteriors
    zero, scaling = v.splat(0), v.load(beliefs.scalings, 0)
    for row in range(graph.detector_sides[side], graph.detector_sides[side + 1]):
        edges = range(graph.edge_starts[row], graph.edge_starts[row + 1])
        signs = v.load(beliefs.fired, graph.order[row])
        least = second = v.splat(LARGEST_MESSAGE)
        for edge in edges:
            # The old message is taken out twice, as in tree-reweighted BP: short cycles have echoed it.
            old = v.load(messages, edge)
            incoming = v.subtract(v.subtract(v.load(posteriors, graph.edge_parts[edge]), old), old)
            signs = v.xor(signs, incoming)
            size = v.absolute(incoming)
            second = v.minimum(second, v.maximum(least, size))
            least = v.minimum(least, size)
        to_others, to_least = _scaled(least, scaling), _scaled(second, scaling)
        for edge in edges:
            old, part = v.load(messages, edge), graph.edge_parts[edge]
            without = v.subtract(v.load(posteriors, part), old)
            incoming = v.subtract(without, old)
            size = v.if_equal(v.absolute(incoming), least, to_least, to_others)
            message = v.if_less(v.xor(signs, incoming), zero, v.subtract(zero, size), size)
            v.store(messages, edge, message)
            v.store(posteriors, part, v.add(without, message))


@kernel
def update_offers(graph: Graph, beliefs: Beliefs, side: int, smooth: bool) -> None:
    """Pass the evidence on each part to its mechanisms, up to what their best rival would cost."""
    for part in range(graph.part_sides[side], graph.part_sides[side + 1]):
        evidence = v.subtract(v.load(beliefs.posteriors, part), v.load(beliefs.priors, part))
        if smooth:
            evidence = _scaled(v.add(evidence, v.load(beliefs.evidence, part)), v.splat(ONE // 2))
        v.store(beliefs.evidence, part, evidence)
        for row in range(OFFER_ROWS * part, OFFER_ROWS * part + FAVOURITE):
            rival = v.subtract(v.splat(0), v.load(beliefs.offers, row))
            v.store(beliefs.offers, row, _scaled(v.maximum(evidence, rival), v.splat(OFFER_SCALING)))


@inline
def offer(offers: NDArray[np.int16], part: int, name: Any) -> Any:
    """The message from a part to one of its mechanisms, named by the low 16 bits of its index."""
    row = OFFER_ROWS * part
    to_favourite, to_others = v.load(offers, row + TO_FAVOURITE), v.load(offers, row + TO_OTHERS)
    return v.if_equal(v.load(offers, row + FAVOURITE), name, to_favourite, to_others)


@inline
def _scaled(x: Any, scaling: Any) -> Any:
    return v.scale(v.add(x, x), scaling)


@inline
def _shift(graph: Graph, beliefs: Beliefs, part: int, jitter: int) -> Any:
    return v.scale(v.multiply(v.load(beliefs.seeds, 0), v.splat(graph.salts[part])), v.splat(2 * jitter))
