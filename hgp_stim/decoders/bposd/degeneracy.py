"""How much likelier a logical class is than its lightest answer alone.

Two faults that meet can often be traded for two others, or for one, with the same effect. Between two
classes of nearly equal weight, that with more such variants is the likelier. Each trade is counted as if
it were independent of the rest, which is the first term of a cluster expansion.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.graph import WEIGHT_UNIT
from hgp_stim.decoders.bposd.lookup import NONE, find_one, sparsest_row
from hgp_stim.decoders.bposd.model import Model
from hgp_stim.decoders.bposd.polish import REMEMBERED, find_near, list_fired
from hgp_stim.numerics.jit import inline, kernel


@kernel
def degeneracy(model: Model, answer: NDArray[np.int64], start: int) -> int:
    """The weight by which the variants that change something in `answer[start:]` make it likelier."""
    neighbours, total = model.neighbours, 0.0
    for position in range(start, len(answer)):
        total += _log_variants(model, answer[position], NONE)
        for place in neighbours.near[: find_near(model.mechanisms, neighbours, answer, position)]:
            total += _log_variants(model, answer[position], answer[place])
    return int(total * WEIGHT_UNIT + 0.5)


@inline
def _log_variants(model: Model, first: int, second: int) -> float:
    neighbours, keys = model.neighbours, model.table.keys
    question = 3 * keys[first] + (5 * keys[second] if second != NONE else 0)
    slot = question & (REMEMBERED - 1)
    if neighbours.questions[slot] != question:
        neighbours.questions[slot] = question
        neighbours.answers[slot] = np.log(_variants(model, first, second))
    return float(neighbours.answers[slot])


@inline
def _variants(model: Model, first: int, second: int) -> float:
    """The odds of all single mechanisms and pairs with the effect of these two, over their own odds."""
    mechanisms, table = model.mechanisms, model.table
    graph, index, weights = model.graph, model.parts, mechanisms.weights
    weight, flips = weights[first], mechanisms.flips[first]
    if second != NONE:
        weight, flips = weight + weights[second], flips ^ mechanisms.flips[second]
    fired = model.neighbours.fired[: list_fired(mechanisms, model.neighbours, (first, second, NONE))]
    if not len(fired):
        return 1.0
    # Just one mechanism of each variant fires the row's detector, and it must leave a part on that side.
    row, key, side_key = sparsest_row(table, index, graph, fired)
    odds = 0.0
    for part in graph.edge_parts[graph.edge_starts[row] : graph.edge_starts[row + 1]]:
        if find_one(index.table, side_key ^ index.table.keys[part]) == NONE:
            continue
        for one in graph.link_mechanisms[graph.link_starts[part] : graph.link_starts[part + 1]]:
            if table.keys[one] == key:
                odds += np.exp((weight - weights[one]) / WEIGHT_UNIT) * (mechanisms.flips[one] == flips)
                continue
            other = find_one(table, key ^ table.keys[one])
            if other != NONE and mechanisms.flips[one] ^ mechanisms.flips[other] == flips:
                odds += np.exp((weight - weights[one] - weights[other]) / WEIGHT_UNIT)
    return odds
