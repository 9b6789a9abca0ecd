"""Lower bounds from the seeds: each observable is seen through the classical code that protects it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.distance.lower_bound.proof import BoundClaim
from hgp_stim.distance.lower_bound.seeds.coarse import CoarseModel, NamedSums
from hgp_stim.distance.lower_bound.seeds.guided import GuidedSearch
from hgp_stim.distance.lower_bound.seeds.guides import MAX_BITS, Guide
from hgp_stim.distance.lower_bound.seeds.integer_program import fewest_faults
from hgp_stim.distance.lower_bound.sums import Sum, View, added, column_words, detector_keys
from hgp_stim.distance.table import IndexedFaults, Indices, Words, row_keys, summed
from hgp_stim.stim_data.error_model import group_equal_rows, modulo_two

# Distinct faults on which the solver still reaches its limit of nodes in seconds.
_MAX_SOLVED = 200
# Look-ups spent on false failures that cost about as much as setting up finer sums.
_FALSE_FAILURE_WORK = 10_000_000
# Finer sums make the rest of the search several times slower.
_FALSE_FAILURE_SHARE = 0.75
#: From coarse to fine: for each block and basis, some sums of its detectors.
Levels = Sequence[Sequence[NamedSums]]


class ProjectedProof:
    """Proves `lower` for every part, always working on the weakest.

    The guided search takes its near sums from the first of the `levels`. Where that lets too many false
    failures through, it takes them from the next. The claims are about the observables plus `shifts`.
    """

    def __init__(
        self, model: IndexedFaults, views: Sequence[View], levels: Levels, shifts: Sequence[Sum] = ()
    ) -> None:
        self.shifts = tuple(shifts) if any(shifts) else ()
        if self.shifts:
            flipped = modulo_two(csr_array(model.flipped + added(model.fired, shifts)))
            model = IndexedFaults.from_rows(model.fired, flipped, model.priors)
        solved: dict[bytes, int] = {}
        coarse: dict[tuple[int, ...], CoarseModel] = {}
        self._parts = [
            _ViewProof(model, views[index], products, levels, solved, coarse)
            for index, products in share_observables(model, views).items()
        ]

    @property
    def _weakest(self) -> "_ViewProof":
        return min(self._parts, key=lambda part: part.lower)

    @property
    def lower(self) -> int:
        return self._weakest.lower

    @property
    def claims(self) -> tuple[BoundClaim, ...]:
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


class _ViewProof:
    """Some products of observables and their view: first the view alone, then the search that it guides."""

    def __init__(
        self,
        model: IndexedFaults,
        view: View,
        products: list[Sum],
        levels: Levels,
        solved: dict[bytes, int],
        coarse: dict[tuple[int, ...], CoarseModel],
    ) -> None:
        self._model, self._view, self._levels, self._known = model, view, list(levels), coarse
        self.claim = BoundClaim(products, view.sums)
        words = column_words(model.flipped.shape[1], products, salt=1)
        keys = detector_keys(model, view.sums) ^ summed(words, model.flipped)
        first, self._alike = np.unique(keys, return_index=True, return_inverse=True)[1:]
        flips = [added(model.fired[first], view.sums), added(model.flipped[first], products)]
        self._effects = scipy.sparse.hstack(flips).toarray()
        distinct = np.unique(self._effects[self._effects.any(axis=1)], axis=0)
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
            width = self._effects.shape[1]
            of_fault = (self._effects @ (1 << np.arange(width)))[self._alike]
            self.guide = Guide(self._model, of_fault, width, self._view)
        self.stuck = self.guide is None or self.lower >= self.guide.limit
        if self.guide is None or self.stuck:
            return None
        if self._search is None or (
            self._levels
            and self._search.lifting > max(_FALSE_FAILURE_WORK, self._search.work * _FALSE_FAILURE_SHARE)
        ):
            self._search = self._finer_search(self.guide)
        faults = self._search.advance(work)
        if self._search.finished:
            self.lower, self._search = self.lower + 1, self._search.deeper()
            coarse, tame = self._search.coarse, self.guide.tame
            self.claim = replace(
                self.claim,
                tame=tame,
                near=coarse.sums,
                checks=coarse.checks,
                wild_first=self._search.wild_first,
            )
        self.fraction = self._search.fraction
        return faults

    def _finer_search(self, guide: Guide) -> GuidedSearch:
        kinds = self._levels.pop(0)
        near = guide.near_kinds(kinds)
        if (key := (len(self._levels), *near)) not in self._known:
            sums = {each: check for index in near for each, check in kinds[index].items()}
            self._known[key] = CoarseModel(self._model.fired, sums)
        coarse = self._known[key]
        return GuidedSearch(self._model, coarse, guide.effects, guide.classes(coarse), self.lower)


def share_observables(model: IndexedFaults, views: Sequence[View]) -> dict[int, list[Sum]]:
    """A basis of the products of observables that faults can flip, shared out among the views.

    A view first gets the products that only the faults it sees can flip, then those that fewest others can,
    such as a gate's own. An observable that is left goes to the view that sees most of its faults.
    """
    count = model.flipped.shape[1]
    first, pattern = group_equal_rows(model.flipped)
    flipped, totals = model.flipped[first], np.bincount(pattern)
    patterns, candidates, overlaps = gf2.packed_rows(flipped), [], []
    for index, view in enumerate(views):
        fired = detector_keys(model, view.sums)
        seen = np.bincount(pattern[fired != 0], minlength=len(patterns))
        overlaps.append(np.asarray(seen @ flipped))
        tally = totals - seen
        unseen = [patterns[each] for each in np.argsort(-tally, kind="stable")[: np.count_nonzero(tally)]]
        candidates += [(0, index, product) for product in _unflipped(unseen, count)]
        # The commonest patterns are avoided, as long as the view's own logical errors still flip a product.
        own = gf2.Span(_own_patterns(view, fired, pattern, patterns))
        avoided = [each for each in unseen if own.add(each)]
        products = _unflipped(avoided, count)
        strays = sum(
            tally[at]
            for at in np.flatnonzero(tally)
            if any((patterns[at] & p).bit_count() % 2 for p in products)
        )
        candidates += [(1 + strays, index, product) for product in products]
    ranked = [(index, product) for _, index, product in sorted(candidates, key=lambda each: each[0])]
    ranked += [(index, 1 << at) for at, index in enumerate(np.argmax(overlaps, axis=0).tolist())]
    span = gf2.Span(_unflipped(patterns, count))
    shares: dict[int, list[Sum]] = defaultdict(list)
    for index, product in ranked:
        if span.add(product):
            shares[index].append(gf2.support(product))
    return shares


def _own_patterns(view: View, fired: Words, pattern: Indices, patterns: list[int]) -> list[int]:
    """What the codewords of the view's seed flip, if each bit is its commonest fault."""
    wanted = row_keys(csr_array(gf2.from_supports([gf2.support(bit) for bit in view.bits], len(view.sums))))
    pattern, fired = pattern[fired != 0], fired[fired != 0]
    commonest = [patterns[np.bincount(pattern[fired == key], minlength=1).argmax()] for key in wanted]
    return gf2.times(list(gf2.Span(view.bits).relations.values()), commonest)


def _unflipped(patterns: list[int], count: int) -> list[int]:
    """A basis of the products of `count` observables that none of these patterns flips."""
    return list(gf2.Span(gf2.transpose(patterns, count)).relations.values())
