"""Exact search for three mechanisms that give a syndrome.

Hook errors on one line fire dozens of detectors each, and can cancel most of one another's. BP believes in
none of them then, however often it is tried, and no pair of the answer's mechanisms leads to them.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.batch import Batch, keep_better, weight_of
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.decoders.bposd.lookup import NONE, find_lightest, sparsest_row
from hgp_stim.decoders.bposd.model import Model, Scratch
from hgp_stim.numerics.jit import inline, kernel


@kernel
def look_up_triples(model: Model, scratch: Scratch, batch: Batch, shots: NDArray[np.int64]) -> None:
    """Improve each shot's answer by the lightest two or three mechanisms, if any are lighter than it."""
    graph, weights, found = model.graph, model.mechanisms.weights, scratch.found
    for shot in shots:
        fired = batch.fired[batch.starts[shot] : batch.starts[shot + 1]]
        bound, size = weight_of(model, batch.answers[shot, : batch.sizes[shot]]), 0
        # One of the three fires any given detector of the syndrome.
        row = sparsest_row(model.table, model.parts, graph, fired)[0]
        for part in graph.edge_parts[graph.edge_starts[row] : graph.edge_starts[row + 1]]:
            for first in graph.link_mechanisms[graph.link_starts[part] : graph.link_starts[part + 1]]:
                rest = model.neighbours.fired[: _list_rest(model, fired, signed(first))]
                if len(rest):
                    least, second, third = find_lightest(
                        model.table, model.parts, graph, weights, rest, bound - weights[first]
                    )
                    if second != NONE and second != first and third != first:
                        bound, size = least + weights[first], 2 + (third != NONE)
                        found[0], found[1], found[2] = first, second, third
        if size:
            keep_better(model, scratch.clusters, batch, shot, found[:size])


@inline
def _list_rest(model: Model, fired: NDArray[np.int64], mechanism: int) -> int:
    """Write the detectors that just one of the two fires to `neighbours.fired`, and return their number."""
    mechanisms, rest, count, place = model.mechanisms, model.neighbours.fired, 0, 0
    for detector in mechanisms.detectors[mechanisms.starts[mechanism] : mechanisms.starts[mechanism + 1]]:
        while place < len(fired) and fired[place] < detector:
            rest[count], count, place = fired[place], count + 1, place + 1
        if place < len(fired) and fired[place] == detector:
            place += 1
        else:
            rest[count], count = detector, count + 1
    for detector in fired[place:]:
        rest[count], count = detector, count + 1
    return count
