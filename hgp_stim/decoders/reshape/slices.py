"""Which projections, in which rounds, decide each observable."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product

import numpy as np

from hgp_stim.codes import gf2
from hgp_stim.codes.projections import Projection
from hgp_stim.decoders.reshape.detectors import DetectorGrid, refusal
from hgp_stim.stim_data.error_model import ErrorMatrices, row_weights

#: (round, index of a projection).
Slice = tuple[int, int]
#: Past this many projections at once a problem is neither small nor classical.
MAX_PROJECTIONS = 4


def group_observables(
    grid: DetectorGrid, every: list[Projection], faults: ErrorMatrices
) -> dict[frozenset[Slice], list[int]]:
    """The observables that need each set of slices."""
    groups = defaultdict(list)
    needs = _needed_slices(grid, every, faults)
    for observable in range(faults.observables.shape[0]):
        slices = needs[observable]
        if grid.late.any() or width(slices) > 1:
            # Where a gate brings in a further projection, cutting that off in time would cost distance.
            slices = set(product(grid.rounds, {index for _, index in slices}))
        if width(slices) > MAX_PROJECTIONS:
            raise refusal(
                f"its gates spread observable {observable} over more than {MAX_PROJECTIONS} classical codes"
            )
        groups[frozenset(slices)].append(observable)
    return groups


def width(slices: Iterable[Slice]) -> int:
    """The most projections in any one round."""
    return max(Counter(time for time, _ in slices).values(), default=0)


def _needed_slices(
    grid: DetectorGrid, every: list[Projection], faults: ErrorMatrices
) -> dict[int, set[Slice]]:
    """Follow the observables through the gates, from the model alone.

    A pivot qubit lies on its own logical operators and on no others. So an observable holds such an
    operator in a round exactly if the fault that fires the pivot's checks in that round flips it.
    """
    flipping = faults.take(np.flatnonzero(row_weights(faults.flipped)))
    flips: dict[tuple[int, ...], set[int]] = defaultdict(set)
    for fired, flipped in zip(*map(gf2.row_supports, (flipping.fired, flipping.flipped)), strict=True):
        flips[fired].update(flipped)
    needs: dict[int, set[Slice]] = defaultdict(set)
    for index, projection in enumerate(every):
        for (logical, _), time in product(projection.pivots, grid.rounds):
            pivot = grid.code.qubit(logical.sector, logical.row, logical.column)
            if fired := grid.syndrome(time, projection.basis, pivot):
                for observable in flips.get(fired, ()):
                    needs[observable].add((time, index))
    return needs
