"""Isomorphisms between the coloured Tanner graphs of seeds, within a fixed amount of work.

rustworkx's VF2++ does the matching. It loses its way in regular graphs, which look the same
everywhere, so colours are refined first, and where it gives up one more vertex is pinned. Pinning alone
finds the same, but takes ten times as long on very symmetric seeds.
"""

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse import csr_array

Colours = NDArray[np.uint64]
#: Vertex v goes to mapping[v].
Permutation = NDArray[np.intp]

# In vertices visited, not seconds, so that every machine gives the same answer. It is about a second.
_WORK = 30_000_000
# What a pass over a graph costs whatever its size.
_WORK_PER_PASS = 1000
# A match that needs more steps than this for each vertex is found sooner by pinning a vertex.
_VF2_STEPS_PER_VERTEX = 4


class SearchLimit(Exception):
    """A search used up its budget, so the answer is unknown."""


class WorkBudget:
    """The work that one search may still do."""

    def __init__(self) -> None:
        self._left = _WORK

    def spend(self, vertices: int) -> None:
        """Count one pass over so many vertices; raises SearchLimit if the budget does not cover it."""
        self._left -= vertices + _WORK_PER_PASS
        if self._left < 0:
            raise SearchLimit


class TannerGraph:
    """A seed's bits, then its checks, with an edge for each 1.

    >>> TannerGraph(csr_array([[1, 1, 0], [0, 1, 1]])).sides.tolist()
    [0, 0, 0, 1, 1]
    """

    def __init__(self, seed: csr_array) -> None:
        checks, self.bits = seed.shape
        self.size = self.bits + checks
        blocks: Any = [[None, seed.T], [seed, None]]
        self.adjacency: Any = csr_array(scipy.sparse.bmat(blocks)).astype(np.uint64)
        #: The colours that keep bits apart from checks.
        self.sides: Colours = (np.arange(self.size) >= self.bits).astype(np.uint64)

    def refine(self, colours: Colours, budget: WorkBudget) -> Colours:
        """Hash each colour with its neighbours' until no class splits. Isomorphisms keep the result."""
        classes = 0
        while classes < (classes := len(np.unique(colours))):
            budget.spend(self.size + self.adjacency.nnz // 8)
            colours = _scramble(colours + self.adjacency @ _scramble(colours))
        return colours

    def pin(self, colours: Colours, vertices: list[int], budget: WorkBudget) -> Colours:
        """The refined colours once each of these vertices has one of its own."""
        pinned = colours.copy()
        pinned[vertices] += np.arange(1, len(vertices) + 1, dtype=np.uint64)
        pinned[vertices] = _scramble(pinned[vertices])
        return self.refine(pinned, budget)

    def with_colours(self, colours: Colours) -> Any:
        """The graph for rustworkx, with each vertex's colour as its payload."""
        graph = self._library_graph.copy()
        for vertex, colour in enumerate(colours.tolist()):
            graph[vertex] = colour
        return graph

    @cached_property
    def _library_graph(self) -> Any:
        import rustworkx

        graph: Any = rustworkx.PyGraph()
        graph.add_nodes_from(range(self.size))
        bits, checks = self.adjacency[: self.bits].nonzero()
        graph.add_edges_from_no_data(list(zip(bits.tolist(), checks.tolist(), strict=True)))
        return graph


def first_ambiguous(colours: Colours) -> int | None:
    """The least vertex that shares its colour with another, if there is one."""
    _, first, counts = np.unique(colours, return_index=True, return_counts=True)
    return int(first[counts > 1].min()) if len(first) < len(colours) else None


def isomorphism(
    source: TannerGraph,
    target: TannerGraph,
    colours: tuple[Colours, Colours],
    budget: WorkBudget,
    involution: bool = False,
) -> Permutation | None:
    """Some isomorphism that keeps these refined colours of the two graphs, or None if there is none.

    With `involution` the graphs are one, and the mapping is the least that is its own inverse.
    Raises SearchLimit when the budget runs out.

    >>> path, budget = TannerGraph(csr_array([[1, 1, 0], [0, 1, 1]])), WorkBudget()
    >>> ends = path.pin(path.sides, [0], budget), path.pin(path.sides, [2], budget)
    >>> isomorphism(path, path, ends, budget).tolist()
    [2, 1, 0, 4, 3]
    """

    def branches(here: Colours, there: Colours, vertex: int) -> Iterator[tuple[Colours, Colours]]:
        for image in np.flatnonzero(there == here[vertex]).tolist():
            pair = [vertex, image]
            pins = (pair, pair[::-1]) if involution else ([vertex], [image])
            yield source.pin(here, pins[0], budget), target.pin(there, pins[1], budget)

    stack = [iter([colours])]
    while stack:
        if (branch := next(stack[-1], None)) is None:
            stack.pop()
            continue
        here, there = branch
        if not np.array_equal(np.sort(here), np.sort(there)):
            continue
        if (vertex := first_ambiguous(here)) is None:
            mapping = np.argsort(there)[np.argsort(np.argsort(here))]
            if not (target.adjacency[mapping][:, mapping] != source.adjacency).nnz:
                return mapping
        elif not involution and (found := _vf2(source, target, here, there, budget)) is not None:
            return found
        else:
            stack.append(branches(here, there, vertex))
    return None


def _vf2(
    source: TannerGraph, target: TannerGraph, here: Colours, there: Colours, budget: WorkBudget
) -> Permutation | None:
    """An isomorphism, if VF2++ comes on one soon."""
    import rustworkx

    steps = _VF2_STEPS_PER_VERTEX * source.size
    budget.spend(steps * source.size + source.adjacency.nnz)
    graphs = source.with_colours(here), target.with_colours(there)
    for found in rustworkx.vf2_mapping(*graphs, node_matcher=operator.eq, id_order=False, call_limit=steps):
        return np.array([found[vertex] for vertex in range(source.size)])
    return None


def _scramble(values: Colours) -> Colours:
    """SplitMix64's output function: a bijection after which sums of colours do not collide."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ values >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> np.uint64(31)
