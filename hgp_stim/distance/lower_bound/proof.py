"""Lower bounds that need no seeds: exhaustive searches of growing weight, on detectors or their sums.

A failure that fires no detector fires no sum of detectors, so the distance of any model made of sums is
a lower bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from hgp_stim.distance.lower_bound.exhaustive import ExhaustiveSearch, neighbour_matrix
from hgp_stim.distance.lower_bound.sectors import Sector, sector_tables
from hgp_stim.distance.lower_bound.sums import Sum, added, column_words, distinct_rows
from hgp_stim.distance.table import FaultTable, Indices, Words, build_table, modulo_two

# Sums that leave more than this share of the distinct faults save too little to be worth a search.
_USEFUL_SHARE = 0.5


@dataclass(frozen=True)
class Claim:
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


@dataclass(frozen=True, eq=False)
class FaultModel:
    """The detectors and the observables that each fault flips, a row per fault."""

    detectors: csr_array
    observables: csr_array

    @cached_property
    def table(self) -> FaultTable:
        return build_table(self.detectors, self.observables)

    @cached_property
    def neighbours(self) -> Words:
        return neighbour_matrix(self.table)

    @cached_property
    def _by_detector(self) -> csr_array:
        return csr_array(self.detectors.T)

    def keys_of(self, sums: Sequence[Sum]) -> Words:
        """The `sum_keys` of the detectors, from the faults on these sums alone."""
        words = column_words(self.detectors.shape[1], sums)
        rows, keys = self._by_detector[np.flatnonzero(words)], np.zeros(self.detectors.shape[0], np.uint64)
        np.bitwise_xor.at(keys, rows.indices, np.repeat(words[words != 0], np.diff(rows.indptr)))
        return keys

    def shifted(self, shifts: Sequence[Sum]) -> "FaultModel":
        """The model, with the same failures, in which each observable has its sum of detectors added."""
        if not any(shifts):
            return self
        return FaultModel(
            self.detectors, modulo_two(csr_array(self.observables + added(self.detectors, shifts)))
        )

    def seen_by(self, sums: Sequence[Sum]) -> tuple["FaultModel", Indices]:
        """The model whose detectors are these sums, and for each of its faults the simplest real one."""
        order = np.argsort(np.diff(self.detectors.indptr), kind="stable")
        flips = csr_array(scipy.sparse.hstack([added(self.detectors, sums), self.observables]))
        real = order[distinct_rows(flips[order])[0]]
        real = real[np.diff(flips.indptr)[real] > 0]
        return FaultModel(flips[real][:, : len(sums)], self.observables[real]), real


class Proof:
    """`lower` is proved at all times, by `claims`: fewer faults cannot flip an observable unseen.

    The model's sectors are searched in place of the whole until one of them fails; `suspect` is that failure.
    """

    stuck, shifts = False, ()
    _search: ExhaustiveSearch

    def __init__(self, model: FaultModel) -> None:
        self.lower, self._part = 1, 0
        self.claims: tuple[Claim, ...] = ()
        self.suspect: Indices | None = None
        detectors, observables = (list(range(each.shape[1])) for each in (model.detectors, model.observables))
        self._whole = Sector(detectors, observables, model.table, np.arange(len(model.table.keys)))
        self._use(sector_tables(model.table, model.detectors, model.observables) or [self._whole])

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
                self.claims = tuple(Claim(_each(s.observables), _each(s.detectors)) for s in self._sectors)
            self._search = self._start()
        return faults

    def _use(self, sectors: list[Sector]) -> None:
        self._sectors, self._part = sectors, 0
        self._neighbours = [neighbour_matrix(sector.table) for sector in sectors]
        self._search = self._start()

    def _start(self) -> ExhaustiveSearch:
        return ExhaustiveSearch(self._sectors[self._part].table, self._neighbours[self._part], self.lower)


class SummedProof:
    """A `Proof` on sums over time. A false failure takes apart the sums of the detectors that it fires."""

    shifts = ()

    def __init__(self, model: FaultModel, sums: Sequence[Sum]) -> None:
        self._model, self.lower, self.fraction = model, 1, 0.0
        self.claims: tuple[Claim, ...] = ()
        summed = {detector for each in sums for detector in each}
        self._use([*sums, *_each(sorted(set(range(model.detectors.shape[1])) - summed))])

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
                Claim(claim.products, [self._sums[index] for (index,) in claim.sums])
                for claim in self._proof.claims
            )
        self.lower, self.fraction = max(self.lower, self._proof.lower), self._proof.fraction
        if found is None:
            found, self._proof.suspect = self._proof.suspect, None
        if found is None:
            return None
        faults: Indices = self._real[found]
        fired = set(np.flatnonzero(self._model.detectors[faults].sum(axis=0) % 2).tolist())
        if not fired:
            return faults
        apart = {d for each in self._sums if len(each) > 1 and not fired.isdisjoint(each) for d in each}
        if apart:
            self._use([*(each for each in self._sums if not apart.issuperset(each)), *_each(sorted(apart))])
        return None

    def _use(self, sums: list[Sum]) -> None:
        self._sums = sums
        relaxed, self._real = self._model.seen_by(sums)
        useful = len(self._real) <= _USEFUL_SHARE * self._model.detectors.shape[0]
        # The new sectors may be weaker than the old, so the search starts again from one fault.
        self._proof = Proof(relaxed) if useful else None


def _each(indices: Sequence[int]) -> list[Sum]:
    return [(index,) for index in indices]
