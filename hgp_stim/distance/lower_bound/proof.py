"""Lower bounds that need no seeds: exhaustive searches of growing weight, on detectors or their sums.

A failure that fires no detector fires no sum of detectors, so the distance of any model made of sums is
a lower bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hgp_stim.distance.lower_bound.exhaustive import ExhaustiveSearch
from hgp_stim.distance.lower_bound.sectors import Sector, find_sectors
from hgp_stim.distance.lower_bound.sums import Sum, added
from hgp_stim.distance.table import IndexedFaults, Indices
from hgp_stim.stim_data.error_model import group_equal_rows, row_weights

# Sums that leave more than this share of the distinct faults save too little to be worth a search.
_USEFUL_SHARE = 0.5


@dataclass(frozen=True)
class BoundClaim:
    """Fewer faults than the lower bound cannot flip one of these `products` of observables unseen.

    Without `near`, they cannot even do so unseen by the `sums`. With it, the claim is the guided search's:
    the `tame` effects on the sums and products cannot, and the rest is found from the `near` sums.
    `checks`, a number for each near sum, and `wild_first` only tell the checker how to be quick.
    """

    products: Sequence[Sum]
    sums: Sequence[Sum]
    tame: Sequence[int] | None = None
    near: Sequence[Sum] | None = None
    checks: Sequence[int] | None = None
    wild_first: bool = False


class Proof:
    """`lower` is proved at all times, by `claims`: fewer faults cannot flip an observable unseen.

    The model's sectors are searched in place of the whole until one of them fails; `suspect` is that failure.
    """

    stuck, shifts = False, ()
    _search: ExhaustiveSearch

    def __init__(self, model: IndexedFaults) -> None:
        self.lower, self._part = 1, 0
        self.claims: tuple[BoundClaim, ...] = ()
        self.suspect: Indices | None = None
        detectors, observables = (list(range(each.shape[0])) for each in (model.checks, model.observables))
        self._whole = Sector(detectors, observables, model, np.arange(len(model.priors)))
        self._use(find_sectors(model) or [self._whole])

    @property
    def fraction(self) -> float:
        """How much of the search for `lower` faults is done."""
        return (self._part + self._search.fraction) / len(self._sectors)

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns `lower` faults of the model if they are found."""
        faults = self._search.advance(work)
        if faults is not None and self._sectors[self._part] is not self._whole:
            self.suspect = self._sectors[self._part].faults[faults]
            self._use([self._whole])
            return None
        if self._search.finished:
            self._part = (self._part + 1) % len(self._sectors)
            if self._part == 0:
                self.lower += 1
                self.claims = tuple(
                    BoundClaim(_each(s.observables), _each(s.detectors)) for s in self._sectors
                )
            self._search = self._start()
        return faults

    def _use(self, sectors: list[Sector]) -> None:
        self._sectors, self._part = sectors, 0
        self._search = self._start()

    def _start(self) -> ExhaustiveSearch:
        return ExhaustiveSearch(self._sectors[self._part].model, self.lower)


class SummedProof:
    """A `Proof` on sums over time. A false failure takes apart the sums of the detectors that it fires."""

    shifts = ()

    def __init__(self, model: IndexedFaults, sums: Sequence[Sum]) -> None:
        self._model, self.lower, self.fraction = model, 1, 0.0
        self.claims: tuple[BoundClaim, ...] = ()
        summed = {detector for each in sums for detector in each}
        self._use([*sums, *_each(sorted(set(range(model.checks.shape[0])) - summed))])

    @property
    def stuck(self) -> bool:
        """Whether the sums have come so far apart that the plain search does as well."""
        return self._proof is None

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns `lower` real faults if they are found."""
        if self._proof is None:
            return None
        found = self._proof.advance(work)
        if self._proof.lower > self.lower:
            self.claims = tuple(
                BoundClaim(claim.products, [self._sums[index] for (index,) in claim.sums])
                for claim in self._proof.claims
            )
        self.lower, self.fraction = max(self.lower, self._proof.lower), self._proof.fraction
        if found is None:
            found, self._proof.suspect = self._proof.suspect, None
        if found is None:
            return None
        faults: Indices = self._real[found]
        fired = set(np.flatnonzero(self._model.fired[faults].sum(axis=0) % 2).tolist())
        if not fired:
            return faults
        apart = {d for each in self._sums if len(each) > 1 and not fired.isdisjoint(each) for d in each}
        if apart:
            self._use([*(each for each in self._sums if not apart.issuperset(each)), *_each(sorted(apart))])
        return None

    def _use(self, sums: list[Sum]) -> None:
        self._sums = sums
        relaxed, self._real = _seen_by(self._model, sums)
        useful = len(self._real) <= _USEFUL_SHARE * len(self._model.priors)
        # The new sectors may be weaker than the old, so the search starts again from one fault.
        self._proof = Proof(relaxed) if useful else None


def _seen_by(model: IndexedFaults, sums: Sequence[Sum]) -> tuple[IndexedFaults, Indices]:
    """The model whose detectors are these sums, and for each of its faults the simplest real one."""
    summed = IndexedFaults.from_rows(added(model.fired, sums), model.flipped, model.priors)
    order, symptoms = np.argsort(row_weights(model.fired), kind="stable"), summed.symptoms()
    real = order[group_equal_rows(symptoms[order])[0]]
    real = real[row_weights(symptoms)[real] > 0]
    return summed.take(real), real


def _each(indices: Sequence[int]) -> list[Sum]:
    return [(index,) for index in indices]
