"""The projected space-time problems, derived from the model's faults."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.codes.projections import Projection, projections
from hgp_stim.decoders.reshape.detectors import BASES, DetectorGrid, refusal
from hgp_stim.decoders.reshape.faults import Bits, Faults, equal_rows, parity, sizes
from hgp_stim.decoders.reshape.heralds import Heralds, with_heralds
from hgp_stim.decoders.reshape.slices import Slice, group_observables, width
from hgp_stim.errors import InputError

#: A projected detector: its round, and the detectors that it adds up.
Sum = tuple[int, list[int]]
MAX_TIE_BREAKERS = 32


@dataclass(frozen=True, eq=False)
class View:
    """`projector` (detectors and heralds by projected detectors), and the `faults` that it sees."""

    projector: Bits
    observables: list[int]
    faults: Faults


def build_views(grid: DetectorGrid, faults: Faults, heralds: list[Heralds], doubt: float) -> list[View]:
    """Project the faults once for each set of observables that need the same slices.

    On a code of distance 3 or more, raises InputError unless every single fault is then decoded correctly.
    """
    views = []
    for slices, observables, own, sums in _problems(grid, faults, heralds, doubt):
        if _corrects_one_fault(grid):
            sums += [(grid.places[d][0], [d]) for d in _tie_breakers(own, sums, len(grid.places))]
        projector = _projector(sums, own)
        projected = replace(own, detectors=parity(own.detectors @ projector)).merged().likeliest()
        if width(slices) > 1:
            # Whole projections are sound apart, and far quicker to search without the Y errors across them.
            x, z = (projector[np.flatnonzero(grid.of_basis(basis))].sum(axis=0) > 0 for basis in BASES)
            projected = projected.split(x, z)
        views.append(View(projector, observables, projected))
    return views


def confused_faults(grid: DetectorGrid, faults: Faults, heralds: list[Heralds]) -> NDArray[np.intp]:
    """The faults that some projection would take for another, or for none, with other observables."""
    confused = np.zeros(len(faults.priors), dtype=np.bool_)
    for _, _, own, sums in _problems(grid, faults, heralds, 0) if _corrects_one_fault(grid) else ():
        real = own[np.flatnonzero(own.real)]
        ranked = np.argsort(-real.priors, kind="stable")
        tied, _ = _ties(real[ranked], sums)
        confused[ranked[tied]] = True
    return np.flatnonzero(confused)


def _corrects_one_fault(grid: DetectorGrid) -> bool:
    return grid.code.distance is not None and grid.code.distance.lower > 2


def _problems(
    grid: DetectorGrid, faults: Faults, heralds: list[Heralds], doubt: float
) -> Iterator[tuple[frozenset[Slice], list[int], Faults, list[Sum]]]:
    """Each group's slices, its observables, the faults on those alone, and its projected detectors."""
    every, heralded = projections(grid.code), with_heralds(faults, heralds, doubt)
    times = [grid.places[detector][0] for each in heralds for detector in each.first_detectors]
    for slices, observables in group_observables(grid, every, faults).items():
        own = replace(heralded, observables=heralded.observables[:, observables])
        sums = _sums(grid, every, slices)
        seen = sizes(parity(own.detectors @ _projector(sums, own))) + sizes(own.observables)
        involved = np.unique(own.detectors[np.flatnonzero(seen)][:, len(grid.places) :].indices).tolist()
        yield slices, observables, own, sums + [(times[i], [len(grid.places) + i]) for i in involved]


def _ties(faults: Faults, sums: list[Sum]) -> tuple[NDArray[np.intp], Bits]:
    """The faults that look like an earlier one but flip other observables, and the detectors that differ."""
    # With a row for no fault at all, a fault that shows nothing is a tie like any other.
    detectors, flips = (_with_empty_row(rows) for rows in (faults.detectors, faults.observables))
    first, group = equal_rows(parity(detectors @ _projector(sums, faults)))
    tied = np.flatnonzero(sizes(parity(flips + flips[first[group]])))
    return tied - 1, parity(detectors[tied] + detectors[first[group[tied]]])


def _tie_breakers(faults: Faults, sums: list[Sum], detectors: int) -> list[int]:
    """Which of the `detectors` to keep unprojected, so that faults that look alike have the same effect.

    A hook beside a spreading error can need them: that is an erasure and an error in one classical code.
    """
    real, kept = faults[np.flatnonzero(faults.real)], list[int]()
    while True:
        tied, differences = _ties(real, sums + [(0, [detector]) for detector in kept])
        if not len(tied):
            return kept
        if not sizes(differences).all():
            raise InputError(
                "reshape cannot decode this circuit: no decoder can tell some of its single faults apart. "
                "Put rounds between the steps of its gates, or use the bposd decoder for a best guess"
            )
        if len(kept) == MAX_TIE_BREAKERS:
            raise refusal("its single faults look alike once projected onto the classical codes")
        kept.append(int(np.bincount(differences.indices)[:detectors].argmax()))


def _with_empty_row(rows: Bits) -> Bits:
    return Bits(
        (rows.data, rows.indices, np.append(0, rows.indptr)), shape=(rows.shape[0] + 1, rows.shape[1])
    )


def _sums(grid: DetectorGrid, every: list[Projection], slices: frozenset[Slice]) -> list[Sum]:
    sums = []
    for time, index in sorted(slices):
        for places in every[index].sums:
            found = (grid.index.get((time, every[index].basis, row, column)) for row, column in places)
            sums.append((time, [detector for detector in found if detector is not None]))
    return sums


def _projector(sums: list[Sum], faults: Faults) -> Bits:
    rows = [terms for _, terms in sorted(sums, key=lambda each: each[0]) if terms]
    return Bits(gf2.from_supports(rows, faults.detectors.shape[1]).T)
