"""Light undetected sets within a pool of faults, by a random walk over information sets.

Each fault outside a basis of the pool closes one cycle with the basis. Exchanging one basis
member at a time (Canteaut and Chabaud) gives new cycles for the price of one pivot.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.distance.table import IndexedFaults, Indices, Words, count_ones, pack_rows
from hgp_stim.numerics.jit import jit

# Heavier sets are kept too, since they often shrink once faults merge.
_SLACK = 3
_SETS_PER_WEIGHT = 150


def light_failures(
    model: IndexedFaults, pool: Indices, sweeps: float, rng: np.random.Generator
) -> list[Indices]:
    """Sets of faults from `pool` that flip an observable and no detector; none only if there is none.

    A sweep is as many pivots as there are detectors.
    """
    pool = rng.permutation(pool)
    rows = model.fired[pool]
    rows = rows[:, np.unique(rows.indices)]
    # Beside its effect, each cycle carries a random name, by which it is recognised.
    labels = np.stack([model.table.effects[pool], rng.integers(0, 2**64, len(pool), np.uint64)], axis=1)
    draws = rng.random((int(sweeps * rows.shape[1]), 2))
    return list(_walk(pack_rows(rows), labels, pool, draws))


@jit
def _walk(cycles: Words, labels: Words, owners: Indices, draws: NDArray[np.float64]) -> list[Indices]:
    basis = np.full(64 * cycles.shape[1], -1, np.int64)
    changed = np.zeros(len(cycles), np.int64)
    count = 0
    for column in range(len(cycles)):
        free = [place for place in _places(cycles[column]) if basis[place] < 0]
        if free:
            _pivot(cycles[column:], labels[column:], 0, free[0], changed)
            basis[free[0]] = owners[column]
        else:
            cycles[count], labels[count], owners[count] = cycles[column], labels[column], owners[column]
            count += 1
    cycles, labels = cycles[:count], labels[:count]
    changed[:count] = np.arange(count)
    found, seen = [basis[:0]], {np.uint64(0)}
    kept, lightest = np.zeros(len(basis) + 2, np.int64), len(basis) + 1
    for step in range(len(draws) + 1):
        for column in changed[:count]:
            if labels[column, 0]:
                weight = _weight(cycles, column) + 1
                lightest = min(lightest, weight)
                if weight > lightest + _SLACK or kept[weight] == _SETS_PER_WEIGHT:
                    continue
                if labels[column, 1] not in seen:
                    seen.add(labels[column, 1])
                    kept[weight] += 1
                    found.append(np.array([owners[column]] + [basis[p] for p in _places(cycles[column])]))
        if step == len(draws) or not len(cycles):
            break
        column, count = int(draws[step, 0] * len(cycles)), 0
        places = _places(cycles[column])
        if places:
            place = places[int(draws[step, 1] * len(places))]
            count = _pivot(cycles, labels, column, place, changed)
            basis[place], owners[column] = owners[column], basis[place]
    return [faults for faults in found[1:] if len(faults) <= lightest + _SLACK]


@jit
def _pivot(cycles: Words, labels: Words, column: int, place: int, changed: Indices) -> int:
    """Bring `column` into the basis at `place`; lists the cycles that change, and returns their count."""
    word, bit = place >> 6, np.uint64(1) << np.uint64(place & 63)
    cycles[column, word] ^= bit
    count = 0
    for other in range(len(cycles)):
        changed[count] = other
        count += cycles[other, word] & bit != 0
    for other in changed[:count]:
        for index in range(cycles.shape[1]):
            cycles[other, index] ^= cycles[column, index]
        labels[other, 0] ^= labels[column, 0]
        labels[other, 1] ^= labels[column, 1]
    cycles[column, word] ^= bit
    return count


@jit
def _places(vector: Words) -> list[int]:
    places = []
    for index in range(len(vector)):
        word = vector[index]
        while word:
            places.append(64 * index + count_ones((word ^ (word - np.uint64(1))) >> np.uint64(1)))
            word &= word - np.uint64(1)
    return places


@jit
def _weight(cycles: Words, column: int) -> int:
    weight = 0
    for index in range(cycles.shape[1]):
        weight += count_ones(cycles[column, index])
    return weight
