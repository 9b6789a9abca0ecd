"""The projected space-time problems, derived from the model's faults."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.codes.css import BASES
from hgp_stim.codes.projections import Projection, projections
from hgp_stim.decoders.reshape.detectors import DetectorGrid, refusal
from hgp_stim.decoders.reshape.faults import distinguishable, split
from hgp_stim.decoders.reshape.heralds import SpreadHeralds, with_heralds
from hgp_stim.decoders.reshape.slices import Slice, group_observables, width
from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import ErrorMatrices, group_equal_rows, modulo_two, row_weights

#: A projected detector: its round, and the detectors that it adds up.
ProjectedDetector = tuple[int, list[int]]
MAX_TIE_BREAKERS = 32


@dataclass(frozen=True, eq=False)
class ProjectedProblem:
    """`projector` (detectors and heralds by projected detectors), and the `faults` that it sees."""

    projector: sp.csr_array
    observables: list[int]
    faults: ErrorMatrices


def build_views(
    grid: DetectorGrid, faults: ErrorMatrices, heralds: list[SpreadHeralds], doubt: float
) -> list[ProjectedProblem]:
    """Project the faults once for each set of observables that need the same slices.

    On a code of distance 3 or more, raises InputError unless every single fault is then decoded correctly.
    """
    views, real = [], len(faults.priors)
    for slices, observables, own, sums in _problems(grid, faults, heralds, doubt):
        if _corrects_one_fault(grid):
            kept = _tie_breakers(own.take(np.arange(real)), sums, len(grid.places))
            sums += [(grid.places[detector][0], [detector]) for detector in kept]
        projector = _projector(sums, own)
        fired = modulo_two(own.fired @ projector)
        projected = distinguishable(ErrorMatrices.from_rows(fired, own.flipped, own.priors), real)
        if width(slices) > 1:
            # Whole projections are sound apart, and far quicker to search without the Y errors across them.
            x, z = (projector[np.flatnonzero(grid.of_basis(basis))].sum(axis=0) > 0 for basis in BASES)
            projected = split(projected, x, z)
        views.append(ProjectedProblem(projector, observables, projected))
    return views


def confused_faults(
    grid: DetectorGrid, faults: ErrorMatrices, heralds: list[SpreadHeralds]
) -> NDArray[np.intp]:
    """The faults that some projection would take for another, or for none, with other observables."""
    confused = np.zeros(len(faults.priors), dtype=np.bool_)
    ranked = np.argsort(-faults.priors, kind="stable")
    for _, _, own, sums in _problems(grid, faults, heralds, 0) if _corrects_one_fault(grid) else ():
        confused[ranked[_ties(own.take(ranked), sums)[0]]] = True
    return np.flatnonzero(confused)


def _corrects_one_fault(grid: DetectorGrid) -> bool:
    return grid.code.distance is not None and grid.code.distance.lower > 2


def _problems(
    grid: DetectorGrid, faults: ErrorMatrices, heralds: list[SpreadHeralds], doubt: float
) -> Iterator[tuple[frozenset[Slice], list[int], ErrorMatrices, list[ProjectedDetector]]]:
    """Each group's slices, its observables, the faults on those alone, and its projected detectors."""
    every, heralded = projections(grid.code), with_heralds(faults, heralds, doubt)
    times = [grid.places[detector][0] for each in heralds for detector in each.first_detectors]
    for slices, observables in group_observables(grid, every, faults).items():
        own = replace(heralded, observables=heralded.observables[observables])
        sums = _sums(grid, every, slices)
        seen = row_weights(modulo_two(own.fired @ _projector(sums, own))) + row_weights(own.flipped)
        involved = np.unique(own.fired[np.flatnonzero(seen)][:, len(grid.places) :].indices).tolist()
        yield slices, observables, own, sums + [(times[i], [len(grid.places) + i]) for i in involved]


def _ties(faults: ErrorMatrices, sums: list[ProjectedDetector]) -> tuple[NDArray[np.intp], sp.csr_array]:
    """The faults that look like an earlier one but flip other observables, and the detectors that differ."""
    # With a row for no fault at all, a fault that shows nothing is a tie like any other.
    detectors, flips = (_with_empty_row(rows) for rows in (faults.fired, faults.flipped))
    first, group = group_equal_rows(modulo_two(detectors @ _projector(sums, faults)))
    tied = np.flatnonzero(row_weights(modulo_two(flips + flips[first[group]])))
    return tied - 1, modulo_two(detectors[tied] + detectors[first[group[tied]]])


def _tie_breakers(faults: ErrorMatrices, sums: list[ProjectedDetector], detectors: int) -> list[int]:
    """Which of the `detectors` to keep unprojected, so that faults that look alike have the same effect.

    A hook beside a spreading error can need them: that is an erasure and an error in one classical code.
    """
    kept: list[int] = []
    while True:
        tied, differences = _ties(faults, sums + [(0, [detector]) for detector in kept])
        if not len(tied):
            return kept
        if not row_weights(differences).all():
            raise InputError(
                "reshape cannot decode this circuit: no decoder can tell some of its single faults apart. "
                "Put rounds between the steps of its gates, or use the bposd decoder for a best guess"
            )
        if len(kept) == MAX_TIE_BREAKERS:
            raise refusal("its single faults look alike once projected onto the classical codes")
        kept.append(int(np.bincount(differences.indices)[:detectors].argmax()))


def _with_empty_row(rows: sp.csr_array) -> sp.csr_array:
    return sp.csr_array(
        (rows.data, rows.indices, np.append(0, rows.indptr)), shape=(rows.shape[0] + 1, rows.shape[1])
    )


def _sums(grid: DetectorGrid, every: list[Projection], slices: frozenset[Slice]) -> list[ProjectedDetector]:
    sums = []
    for time, index in sorted(slices):
        for places in every[index].sums:
            found = (grid.index.get((time, every[index].basis, row, column)) for row, column in places)
            sums.append((time, [detector for detector in found if detector is not None]))
    return sums


def _projector(sums: list[ProjectedDetector], faults: ErrorMatrices) -> sp.csr_array:
    rows = [terms for _, terms in sorted(sums, key=lambda each: each[0]) if terms]
    return sp.csr_array(gf2.from_supports(rows, faults.fired.shape[1]).T)
