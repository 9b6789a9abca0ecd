"""The symmetries of one seed, and those among them that act in a given way on its kernels."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.product import Kernel
from hgp_stim.codes.tanner import Colours, Permutation, SearchLimit, TannerGraph, WorkBudget, isomorphism
from hgp_stim.codes.tanner_group import TannerGroup

#: For the bits and then the checks: the kernel basis vectors that hold each, as a bit mask.
Labels = list[list[int]]


class SeedSymmetries:
    """A symmetry's action on the kernels is a linear map of the labels, so it is found by colouring alone.

    Every method raises SearchLimit where it cannot give the least answer.

    >>> pair = SeedSymmetries(csr_array([[1, 1, 1]]), {1: (0, 1), 2: (0, 2)}, {})
    >>> pair.find(pair.relabelled(0, [0b10, 0b01]), pair.labels).tolist()
    [0, 2, 1, 3]
    """

    def __init__(self, seed: csr_array, on_bits: Kernel, on_checks: Kernel) -> None:
        self.graph = TannerGraph(seed)
        self.identity = np.arange(self.graph.size)
        self.labels: Labels = [
            gf2.transpose(map(gf2.pack, kernel.values()), size)
            for kernel, size in ((on_bits, seed.shape[1]), (on_checks, seed.shape[0]))
        ]
        self._colours = _colours(self.labels)

    @cached_property
    def group(self) -> TannerGroup:
        return TannerGroup(self.graph, self.graph.sides)

    @cached_property
    def trivial_group(self) -> TannerGroup:
        """The symmetries with no logical action."""
        return TannerGroup(self.graph, self._colours)

    def acts_trivially(self, mapping: Permutation) -> bool:
        return np.array_equal(self._colours[mapping], self._colours)

    def relabelled(self, side: int, factor: Sequence[int]) -> Labels:
        """The labels, with those of the bits (0) or the checks (1) multiplied by a matrix."""
        return [gf2.times(own, factor) if at == side else own for at, own in enumerate(self.labels)]

    def find(self, before: Labels, after: Labels) -> Permutation | None:
        """The least symmetry that takes each label of `before` to the same label of `after`."""
        if before == after:
            return self.identity
        if list(map(sorted, before)) != list(map(sorted, after)):
            return None
        found = self._match(_colours(before), self.graph, _colours(after))
        return None if found is None else _least(self.trivial_group, found)

    def isomorphism_to(self, seed: csr_array) -> Permutation | None:
        """The least reordering of bits and checks that gives another seed."""
        target = TannerGraph(seed)
        if not np.array_equal(self.graph.sides, target.sides):
            return None
        found = self._match(self.graph.sides, target, target.sides)
        return None if found is None else _least(self.group, found)

    def _match(self, here: Colours, target: TannerGraph, there: Colours) -> Permutation | None:
        budget = WorkBudget()
        colours = self.graph.refine(here, budget), target.refine(there, budget)
        return isomorphism(self.graph, target, colours, budget)


def _least(group: TannerGroup, mapping: Permutation) -> Permutation:
    if not group.complete:
        raise SearchLimit
    return group.least(mapping)


def _colours(labels: Labels) -> Colours:
    vertices = [(side, label) for side, own in enumerate(labels) for label in own]
    ranks = {vertex: rank for rank, vertex in enumerate(sorted(set(vertices)))}
    return np.array([ranks[vertex] for vertex in vertices], dtype=np.uint64)
