"""The automorphism group of a coloured Tanner graph, as a chain of stabilizers (Sims)."""

import contextlib
from math import prod

import numpy as np

from hgp_stim.codes.tanner import (
    Colours,
    Permutation,
    SearchLimit,
    TannerGraph,
    WorkBudget,
    first_ambiguous,
    isomorphism,
)


class TannerGroup:
    """The automorphisms of `graph` that keep `colours`.

    Each generator is the lexicographically least of its coset, so the list depends on the graph alone,
    and not on which isomorphisms the search met. Unless `complete`, it is the start of the full list.

    >>> import hgp_stim
    >>> fano = TannerGraph(hgp_stim.load_code("cyclic-98-18-4").seed_a)
    >>> TannerGroup(fano, fano.sides).order
    168
    """

    def __init__(self, graph: TannerGraph, colours: Colours) -> None:
        self.generators: list[Permutation] = []
        self.complete = False
        # Per base vertex, ascending: for each image, an automorphism that fixes the lower vertices.
        self._transversals: list[dict[int, Permutation]] = []
        with contextlib.suppress(SearchLimit):
            self._search(graph, colours, WorkBudget())
            self.complete = True

    @property
    def order(self) -> int | None:
        """The number of automorphisms, or None if the search was cut short."""
        return prod(map(len, self._transversals)) if self.complete else None

    def least(self, mapping: Permutation) -> Permutation:
        """The least of the mappings that are an automorphism followed by this one."""
        for transversal in self._transversals:
            mapping = mapping[transversal[min(transversal, key=mapping.item)]]
        return mapping

    def _search(self, graph: TannerGraph, colours: Colours, budget: WorkBudget) -> None:
        levels, colours = [], graph.refine(colours, budget)
        while (vertex := first_ambiguous(colours)) is not None:
            levels.append((vertex, colours, colours := graph.pin(colours, [vertex], budget)))
        for vertex, free, pinned in reversed(levels):
            transversal = {vertex: np.arange(graph.size)}
            for image in np.flatnonzero(free == free[vertex]).tolist():
                if image in transversal:
                    continue
                found = isomorphism(graph, graph, (pinned, graph.pin(free, [image], budget)), budget)
                if found is not None:
                    self.generators.append(self.least(found))
                    self._close_orbit(transversal, budget)
            self._transversals.insert(0, transversal)

    def _close_orbit(self, transversal: dict[int, Permutation], budget: WorkBudget) -> None:
        pending = list(transversal)
        for vertex in pending:
            budget.spend(len(transversal[vertex]))
            for generator in self.generators:
                if (image := generator.item(vertex)) not in transversal:
                    transversal[image] = generator[transversal[vertex]]
                    pending.append(image)
