"""Layered, reweighted min-sum belief propagation on the graph of parts, one shot in each lane.

Every number is a log-likelihood ratio in 16 bits: negative means "this happened". Little is stored, so
that it stays in the cache: a detector's messages have two sizes, which leaves two bits for each edge
and lane, and a part sends the same extrinsic message to all its mechanisms.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import HIGHEST_DEGREE, MESSAGE_UNIT, ONE, Graph
from hgp_stim.decoders.bposd.lanes import LANES, lane_array, signed
from hgp_stim.numerics.jit import inline, kernel

LARGEST_INCOMING = 1000
# These were fitted together, to the weight of first answers on product, bicycle, SHYPS and surface codes.
# The share of its posterior that a part of four detectors sends to each.
SHARE_AT_FOUR = 0.76
# A detector's messages are scaled down in the first pass, when they rest on priors alone,
FIRST_PASS_FACTOR = ONE * 13 // 16
# and up by this much while the hard decision leaves it unsatisfied.
UNSATISFIED_EXTRA = ONE * 2 // 5
# Mechanisms get this much of the evidence on a part, and less still of what makes it more than even odds.
EXTRINSIC_SCALING, SURPLUS_SCALING = ONE * 13 // 16, ONE * 3 // 16
# More would bring every mechanism of a wide part into the shortlist.
LARGEST_SURPLUS = MESSAGE_UNIT


class Beliefs(NamedTuple):
    """The state of belief propagation; every array but `bits` has one column for each lane."""

    fired: NDArray[np.int16]  # By detector: -1 if it fired, else 0.
    seeds: NDArray[np.int16]  # One row, of odd numbers.
    scalings: NDArray[np.int16]  # One row: half the factor on the detectors' messages, out of ONE.
    shares: NDArray[np.int16]  # By degree: the fraction of such a part's posterior sent to a detector.
    sizes: NDArray[np.int16]  # Two rows a detector: its message to its least sure part, and to the others.
    bits: NDArray[np.int64]  # By edge: the lanes in which it is the least sure, then those where negative.
    incoming: NDArray[np.int16]  # Scratch, by edge of one detector.
    priors: NDArray[np.int16]  # By part: what its mechanisms say.
    posteriors: NDArray[np.int16]  # By part: the prior plus what its detectors say.
    extrinsics: NDArray[np.int16]  # By part: its message to its mechanisms.


def new_beliefs(graph: Graph) -> Beliefs:
    """Room for belief propagation on `graph`."""
    detectors, parts = len(graph.order), len(graph.marginals)
    return Beliefs(
        fired=lane_array(detectors),
        seeds=lane_array(1),
        scalings=lane_array(1),
        shares=lane_array(HIGHEST_DEGREE + 1),
        sizes=lane_array(2 * detectors),
        bits=np.zeros(len(graph.edge_parts), dtype=np.int64),
        incoming=lane_array(int(np.diff(graph.edge_starts).max())),
        priors=lane_array(parts),
        posteriors=lane_array(parts),
        extrinsics=lane_array(parts + 1),
    )


def shares(discount: float) -> NDArray[np.int16]:
    """One lane of `Beliefs.shares`, falling as the degree to the power `discount`.

    A hook error overlaps its neighbours in many detectors, and would outweigh them at its full posterior.

    >>> (shares(0.5)[[1, 4, 16]] / ONE).round(2).tolist()
    [1.0, 0.76, 0.38]
    """
    degrees = np.arange(HIGHEST_DEGREE + 1).clip(1)
    return np.asarray(np.minimum(SHARE_AT_FOUR * (4 / degrees) ** discount * ONE, ONE - 1), dtype=np.int16)


@kernel
def propagate(graph: Graph, beliefs: Beliefs, iterations: int, jitter: int) -> None:
    """Run on `beliefs.fired` from scratch.

    Each prior is moved by up to `jitter`, by an amount that depends on the part and on the lane's seed.
    """
    for part in range(graph.part_sides[1]):
        prior = v.add(v.splat(graph.marginals[part]), _shift(graph, beliefs, part, jitter))
        v.store(beliefs.priors, part, prior)
        v.store(beliefs.posteriors, part, prior)
    for iteration in range(iterations):
        for side in range(2):
            if iteration + side > 0:
                update_priors(graph, beliefs, side, jitter, iteration > 0)
            update_detectors(graph, beliefs, side, iteration, iteration == iterations - 1)
            update_extrinsics(graph, beliefs, side)


@kernel
def update_priors(graph: Graph, beliefs: Beliefs, side: int, jitter: int, has_evidence: bool) -> None:
    """Give each part of one side the weight of its likeliest mechanism, as the other side sees them."""
    for part in range(graph.part_sides[side], graph.part_sides[side + 1]):
        least = v.splat(ONE - 1)
        for link in range(graph.link_starts[part], graph.link_starts[part + 1]):
            extrinsic = v.load(beliefs.extrinsics, graph.link_partners[link])
            least = v.minimum(least, v.add(extrinsic, v.splat(graph.link_weights[link])))
        prior = posterior = v.add(least, _shift(graph, beliefs, part, jitter))
        if has_evidence:
            evidence = v.subtract(v.load(beliefs.posteriors, part), v.load(beliefs.priors, part))
            posterior = v.add(prior, evidence)
        v.store(beliefs.priors, part, prior)
        v.store(beliefs.posteriors, part, posterior)


@kernel
def update_detectors(graph: Graph, beliefs: Beliefs, side: int, iteration: int, is_last: bool) -> None:
    """Let each detector of one side in turn send new messages to its parts; odd passes go backwards.

    As in tree-reweighted BP, a detector gets only its share of a part's posterior, since short cycles
    echo it through the part's other detectors.
    """
    posteriors, bits = beliefs.posteriors, beliefs.bits
    zero, satisfied = v.splat(0), v.load(beliefs.scalings, 0)
    if not iteration:
        satisfied = _scaled(satisfied, v.splat(FIRST_PASS_FACTOR))
    unsatisfied = v.add(satisfied, _scaled(satisfied, v.splat(UNSATISFIED_EXTRA)))
    start, end = signed(graph.detector_sides[side]), signed(graph.detector_sides[side + 1])
    for step in range(end - start):
        row = end - 1 - step if iteration & 1 else start + step
        edges = range(graph.edge_starts[row], graph.edge_starts[row + 1])
        first = signed(graph.edge_starts[row])
        to_least, to_others = v.load(beliefs.sizes, 2 * row), v.load(beliefs.sizes, 2 * row + 1)
        signs = v.load(beliefs.fired, graph.order[row])
        least = second = v.splat(LARGEST_INCOMING)
        for edge in edges:
            part = graph.edge_parts[edge]
            posterior = v.load(posteriors, part)
            incoming = _scaled(posterior, v.load(beliefs.shares, graph.edge_degrees[edge]))
            if iteration:
                old = _message(bits[edge], to_least, to_others) if bits[edge] else to_others
                incoming = v.subtract(incoming, old)
                v.store(posteriors, part, v.subtract(posterior, old))
            v.store(beliefs.incoming, signed(edge) - first, incoming)
            signs = v.xor(signs, incoming)
            size = v.absolute(incoming)
            second = v.minimum(second, v.maximum(least, size))
            least = v.minimum(least, size)
        scaling = v.where(v.less_mask(signs, zero), unsatisfied, satisfied)
        to_least = v.signed_as(_scaled(v.add(second, second), scaling), signs)
        to_others = v.signed_as(_scaled(v.add(least, least), scaling), signs)
        v.store(beliefs.sizes, 2 * row, to_least)
        v.store(beliefs.sizes, 2 * row + 1, to_others)
        difference = v.xor(to_least, to_others)
        for edge in edges:
            incoming, part = v.load(beliefs.incoming, signed(edge) - first), graph.edge_parts[edge]
            size = v.absolute(incoming)
            message = v.signed_as(v.xor(to_others, v.both(difference, v.equal(size, least))), incoming)
            v.store(posteriors, part, v.add(v.load(posteriors, part), message))
            if not is_last:
                bits[edge] = v.equal_mask(size, least) | v.less_mask(incoming, zero) << LANES


@inline
def _message(flags: int, to_least: Any, to_others: Any) -> Any:
    return v.negate_where(flags >> LANES, v.where(flags, to_least, to_others))


@kernel
def update_extrinsics(graph: Graph, beliefs: Beliefs, side: int) -> None:
    """Pass the evidence on each part to its mechanisms, and little beyond what the likeliest one needs."""
    for part in range(graph.part_sides[side], graph.part_sides[side + 1]):
        posterior = v.load(beliefs.posteriors, part)
        surplus = v.maximum(_scaled(posterior, v.splat(SURPLUS_SCALING)), v.splat(-LARGEST_SURPLUS))
        extrinsic = v.subtract(v.maximum(posterior, surplus), v.load(beliefs.priors, part))
        v.store(beliefs.extrinsics, part, _scaled(extrinsic, v.splat(EXTRINSIC_SCALING)))


@inline
def _scaled(x: Any, scaling: Any) -> Any:
    return v.scale(v.add(x, x), scaling)


@inline
def _shift(graph: Graph, beliefs: Beliefs, part: int, jitter: int) -> Any:
    return v.scale(
        v.multiply(v.load(beliefs.seeds, 0), v.splat(graph.jitter_keys[part])), v.splat(2 * jitter)
    )
