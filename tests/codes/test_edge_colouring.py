import numpy as np
import pytest

from hgp_stim.codes.edge_colouring import colour_edges, coloured_graph, colouring_of, exchange_colours


@pytest.mark.parametrize("seed", range(10))
def test_colourings_are_least_and_stay_proper_under_exchanges(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(2, size=(6, 8))
    colouring = colour_edges([np.flatnonzero(row).tolist() for row in matrix])
    colours = len(colouring)
    assert colours == max(matrix.sum(axis=0).max(), matrix.sum(axis=1).max())
    graph = coloured_graph(colouring)
    for _ in range(20):
        before, move = dict(graph), (int(rng.choice(list(graph))), *rng.integers(colours, size=2).tolist())
        exchange_colours(graph, *move)
        undone = dict(graph)
        exchange_colours(undone, *move)
        assert undone == before
        colouring = colouring_of(graph, colours)
        assert sorted(edge for edges in colouring for edge in edges) == list(map(tuple, np.argwhere(matrix)))
        assert all(len(set(side)) == len(edges) for edges in colouring for side in zip(*edges, strict=True))
