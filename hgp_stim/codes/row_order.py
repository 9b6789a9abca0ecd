"""Reordering a seed's rows, which keeps the code, so that it is its own transpose."""

import numpy as np
from scipy.sparse import csr_array

from hgp_stim.codes.product import same_matrix
from hgp_stim.codes.tanner import SearchLimit, TannerGraph, WorkBudget, isomorphism
from hgp_stim.errors import InputError


def symmetric_row_order(seed: csr_array) -> list[int]:
    """An order of the rows in which the seed is symmetric: as they are, reversed, or else the least.

    That is a symmetry of the Tanner graph which is its own inverse and exchanges bits with checks.
    Raises InputError if there is none, or if a bounded search does not find one.

    >>> symmetric_row_order(csr_array([[1, 0, 1], [1, 1, 0], [0, 1, 0]]))
    [1, 0, 2]
    """
    checks, bits = seed.shape
    if checks != bits:
        raise InputError(f"no order of its rows makes a {checks} x {bits} seed symmetric")
    for order in (list(range(bits)), list(range(bits))[::-1]):
        if same_matrix(seed[order], csr_array(seed[order].T)):
            return order
    graph, budget = TannerGraph(seed), WorkBudget()
    try:
        colours = graph.refine(graph.sides, budget), graph.refine(graph.sides ^ np.uint64(1), budget)
        found = isomorphism(graph, graph, colours, budget, involution=True)
    except SearchLimit:
        raise InputError("the search for a symmetric order of the seed's rows met its limit") from None
    if found is None:
        raise InputError("no order of its rows makes the seed symmetric")
    return [check - bits for check in found[:bits].tolist()]
