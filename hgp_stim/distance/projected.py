"""Lower bounds from the seeds: each observable is watched through the classical code that protects it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.distance.guided import GuidedSearch
from hgp_stim.distance.guides import MAX_BITS, Guide
from hgp_stim.distance.integer_program import fewest_faults
from hgp_stim.distance.proof import Claim, FaultModel
from hgp_stim.distance.sums import Sum, View, added, distinct_rows
from hgp_stim.distance.table import Indices

# Distinct faults on which the solver still reaches its limit of nodes in seconds.
_MAX_SOLVED = 200
# Look-ups spent on false failures that cost about as much as setting up finer sums.
_FALSE_FAILURE_WORK = 10_000_000
#: From coarse to fine: for each block and basis, some sums of its detectors.
Levels = Sequence[Sequence[Sequence[Sum]]]


class ProjectedProof:
    """Proves `lower` for every part, always working on the weakest.

    The guided search takes its near sums from the first of the `levels`. Where that lets too many false
    failures through, it takes them from the next.
    """

    def __init__(self, model: FaultModel, views: Sequence[View], levels: Levels) -> None:
        solved: dict[bytes, int] = {}
        shares = share_observables(model, views).items()
        self._parts = [_Part(model, views[index], products, levels, solved) for index, products in shares]

    @property
    def _weakest(self) -> "_Part":
        return min(self._parts, key=lambda part: part.lower)

    @property
    def lower(self) -> int:
        return self._weakest.lower

    @property
    def claims(self) -> tuple[Claim, ...]:
        return tuple(part.claim for part in self._parts)

    @property
    def stuck(self) -> bool:
        """Whether the seeds can prove no more."""
        return self._weakest.stuck

    @property
    def fraction(self) -> float:
        """How much of the search for `lower` faults is done, counting the parts that need one."""
        lower, searching = self.lower, [part for part in self._parts if part.guide is not None]
        return float(np.mean([1 if part.lower > lower else part.fraction for part in searching] or [0]))

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns `lower` faults if they are found."""
        lower, faults = self.lower, None
        # A part that ends within its turn hands on to the next.
        while faults is None and (part := self._weakest).lower == lower:
            faults = part.advance(work)
            if part.lower == lower:
                break
        return faults


class _Part:
    """Some products of observables and their view: first the view alone, then the search that it guides."""

    def __init__(
        self, model: FaultModel, view: View, products: list[Sum], levels: Levels, solved: dict[bytes, int]
    ) -> None:
        self._model, self._view, self._levels = model, view, list(levels)
        self.claim = Claim(products, view.sums)
        flips = [added(model.detectors, view.sums), added(model.observables, products)]
        self._effects = csr_array(scipy.sparse.hstack(flips))
        distinct = np.unique(self._effects[distinct_rows(self._effects)[0]].toarray(), axis=0)
        distinct = distinct[distinct.any(axis=1)]
        self.lower, self.fraction, self.stuck = 1, 0.0, False
        self.guide: Guide | None = None
        self._search: GuidedSearch | None = None
        self._guidable = self._effects.shape[1] <= MAX_BITS
        # Where faults flip several bits the view alone proves little, and the guided search does better.
        if len(distinct) <= len(view.bits) or (len(distinct) <= _MAX_SOLVED and not self._guidable):
            key, checks = distinct.tobytes() + bytes(str(distinct.shape), "ascii"), len(view.sums)
            if key not in solved:
                solved[key] = fewest_faults(csr_array(distinct[:, :checks]), csr_array(distinct[:, checks:]))
            self.lower = solved[key]

    def advance(self, work: int) -> Indices | None:
        if self.guide is None and self._guidable:
            self.guide = Guide(self._model, self._effects, self._view)
        self.stuck = self.guide is None or self.lower >= self.guide.limit
        if self.guide is None or self.stuck:
            return None
        if self._search is None or (self._levels and self._search.lifting > _FALSE_FAILURE_WORK):
            self._near = self.guide.near_sums(self._levels.pop(0))
            classes = self.guide.classes(self._near)
            self._search = GuidedSearch(self._model, self.guide.effects, classes, self.lower)
        faults = self._search.advance(work)
        if self._search.finished:
            self.lower, self._search = self.lower + 1, self._search.deeper()
            self.claim = Claim(self.claim.products, self.claim.sums, self.guide.tame.tolist(), self._near)
        self.fraction = self._search.fraction
        return faults


def share_observables(model: FaultModel, views: Sequence[View]) -> dict[int, list[Sum]]:
    """A basis of the products of observables that faults can flip, shared out among the views.

    A view gets the products that only the faults it sees can flip. An observable that is left, such as a
    gate's own, goes to the view that sees most of its faults.
    """
    count = model.observables.shape[1]
    first, pattern = distinct_rows(model.observables)
    patterns = gf2.packed_rows(model.observables[first])
    span = gf2.Span(_unflipped(patterns, count))
    shares: dict[int, list[Sum]] = defaultdict(list)
    overlaps = []
    for index, view in enumerate(views):
        seen = np.diff(added(model.detectors, view.sums).indptr) > 0
        overlaps.append(seen.astype(np.int64) @ model.observables)
        for product in _unflipped([patterns[each] for each in np.unique(pattern[~seen])], count):
            if span.add(product):
                shares[index].append(gf2.support(product))
    for observable, index in enumerate(np.argmax(overlaps, axis=0).tolist()):
        if span.add(1 << observable):
            shares[index].append((observable,))
    return shares


def _unflipped(patterns: list[int], count: int) -> list[int]:
    """A basis of the products of `count` observables that none of these patterns flips."""
    return list(gf2.Span(gf2.transpose(patterns, count)).relations.values())
