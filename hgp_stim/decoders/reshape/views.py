"""The projected space-time problems: which projections, in which rounds, decide each observable."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hgp_stim.codes import gf2
from hgp_stim.decoders.reshape.detectors import BASES, DetectorGrid, refusal
from hgp_stim.decoders.reshape.faults import Bits, Faults, equal_rows, parity, sizes
from hgp_stim.decoders.reshape.heralds import Heralds, with_heralds
from hgp_stim.decoders.reshape.projections import Projection, projections
from hgp_stim.errors import InputError

#: (round, index of a projection).
Slice = tuple[int, int]
#: A projected detector: its round, and the detectors that it adds up.
Sum = tuple[int, list[int]]
#: Past this many projections at once a problem is neither small nor classical.
MAX_PROJECTIONS = 4
MAX_TIE_BREAKERS = 24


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
    every, count = projections(grid.code), len(grid.places)
    heralded = with_heralds(faults, heralds, doubt)
    times = [place[0] for place in grid.places]
    times += [times[detector] for each in heralds for detector in each.first_detectors]
    views = []
    for slices, observables in _group_observables(grid, every, faults).items():
        own = replace(heralded, observables=heralded.observables[:, observables])
        sums = _sums(grid, every, slices)
        seen = sizes(parity(own.detectors @ _projector(sums, own))) + sizes(own.observables)
        involved = np.unique(own.detectors[np.flatnonzero(seen)].indices).tolist()
        sums += [(times[detector], [detector]) for detector in involved if detector >= count]
        if grid.code.distance and grid.code.distance.lower > 2:
            sums += [(times[d], [d]) for d in _tie_breakers(own[np.flatnonzero(own.real)], sums)]
        projector = _projector(sums, own)
        projected = replace(own, detectors=parity(own.detectors @ projector)).merged().likeliest()
        if _width(slices) > 1:
            # Whole projections are sound apart, and far quicker to search without the Y errors across them.
            x, z = (projector[np.flatnonzero(grid.of_basis(basis))].sum(axis=0) > 0 for basis in BASES)
            projected = projected.split(x, z)
        views.append(View(projector, observables, projected))
    return views


def _tie_breakers(faults: Faults, sums: list[Sum]) -> list[int]:
    """Unprojected detectors to keep, so that no two faults look alike but flip different observables.

    A hook error beside a spreading one can need them: that is an erasure and an error in one classical code.
    """
    # With a row for no fault at all, a fault that shows nothing is a tie like any other.
    detectors, flips = (_with_empty_row(rows) for rows in (faults.detectors, faults.observables))
    effects, kept = equal_rows(flips)[1], list[int]()
    while True:
        first, group = equal_rows(parity(detectors @ _projector(sums + [(0, [d]) for d in kept], faults)))
        tied = np.flatnonzero(effects != effects[first[group]])
        if not len(tied):
            return kept
        differences = parity(detectors[tied] + detectors[first[group[tied]]])
        if not sizes(differences).all():
            raise InputError(
                "reshape cannot decode this circuit: no decoder can tell some of its single faults apart. "
                "Put rounds between the steps of its gates, or use the bposd decoder for a best guess"
            )
        if len(kept) == MAX_TIE_BREAKERS:
            raise refusal("its single faults look alike once projected onto the classical codes")
        kept.append(int(np.bincount(differences.indices).argmax()))


def _with_empty_row(rows: Bits) -> Bits:
    return Bits(
        (rows.data, rows.indices, np.append(0, rows.indptr)), shape=(rows.shape[0] + 1, rows.shape[1])
    )


def _group_observables(
    grid: DetectorGrid, every: list[Projection], faults: Faults
) -> dict[frozenset[Slice], list[int]]:
    groups = defaultdict(list)
    needs = _needed_slices(grid, every, faults)
    for observable in range(faults.observables.shape[1]):
        slices = needs[observable]
        if grid.late.any() or _width(slices) > 1:
            # Where a gate brings in a further projection, cutting that off in time would cost distance.
            slices = set(product(grid.rounds, {index for _, index in slices}))
        if _width(slices) > MAX_PROJECTIONS:
            raise refusal(
                f"its gates spread observable {observable} over more than {MAX_PROJECTIONS} classical codes"
            )
        groups[frozenset(slices)].append(observable)
    return groups


def _width(slices: Iterable[Slice]) -> int:
    """The most projections in any one round."""
    return max(Counter(time for time, _ in slices).values(), default=0)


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


def _needed_slices(grid: DetectorGrid, every: list[Projection], faults: Faults) -> dict[int, set[Slice]]:
    """Follow the observables through the gates, from the model alone.

    A pivot qubit lies on its own logical operators and on no others. So an observable holds such an
    operator in a round exactly if the fault that fires the pivot's checks in that round flips it.
    """
    flipping = faults[np.flatnonzero(sizes(faults.observables))]
    flips: dict[tuple[int, ...], set[int]] = defaultdict(set)
    for fired, flipped in zip(
        *map(gf2.row_supports, (flipping.detectors, flipping.observables)), strict=True
    ):
        flips[fired].update(flipped)
    needs: dict[int, set[Slice]] = defaultdict(set)
    for index, projection in enumerate(every):
        for (logical, _), time in product(projection.pivots, grid.rounds):
            pivot = grid.code.qubit(logical.sector, logical.row, logical.column)
            if fired := grid.syndrome(time, projection.basis, pivot):
                for observable in flips.get(fired, ()):
                    needs[observable].add((time, index))
    return needs
