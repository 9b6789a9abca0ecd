"""A deterministic search for an order of a round robin that none of its threats can break.

An order is the corner of a Latin square: entry (i, j) is the step in which place i of the first
line meets place j of the second. A larger square allows extra steps.
"""

import math
import random
from collections.abc import Iterator

import numpy as np

from hgp_stim.gadgets.orders.costs import Shortfall, Table, Threats

# Counts of work, not times, so that every machine finds the same order.
_MAX_TRIALS = 4000
_WORK_WITHOUT_EXTRA_STEPS = 40_000_000
_WORK_PER_LONGER_SIZE = 10_000_000
# Trials without gain, once only remote threats are left.
_PATIENCE = 400
_TEMPERATURES = (2.0, 0.4)
_MOVES = [(kind, how) for kind in range(3) for how in ("exchange", "cycle", "reverse")]


def paper_table(shape: tuple[int, int]) -> Table:
    """The order of section 4.1: in step t, place i meets place i + t."""
    return _corner(_cyclic_square(max(shape)), shape)


def _cyclic_square(size: int) -> Table:
    return (np.arange(size) - np.arange(size)[:, None]) % size


def search_order(threats: Threats, shape: tuple[int, int]) -> tuple[Table, Shortfall]:
    """The paper's order unless another falls less short; longer only if that gains distance."""
    best = paper_table(shape)
    least = threats.shortfall(best)
    if not least.remote:
        return best, least
    for size in _sizes(shape):
        work = _WORK_WITHOUT_EXTRA_STEPS if size == max(shape) else _WORK_PER_LONGER_SIZE
        trials = min(_MAX_TRIALS, work // threats.work(size))
        starts = _cyclic_starts(size, shape, trials)
        start = min(starts, key=lambda square: threats.shortfall(_corner(square, shape)))
        order, shortfall = _anneal(threats, start, shape, trials)
        worth_more_steps = shortfall.lost < least.lost or not shortfall.hooked
        if shortfall < least and (size == max(shape) or worth_more_steps):
            best, least = order, shortfall
        if not least.hooked:
            break
    return best, least


def _sizes(shape: tuple[int, int]) -> list[int]:
    # With as many steps as both lines have places, each place can trail its neighbour by one step.
    staircase = sum(shape) - 1
    return sorted({min(max(shape) + extra, staircase) for extra in (0, 1, 2, 4, staircase)})


def _cyclic_starts(size: int, shape: tuple[int, int], limit: int) -> Iterator[Table]:
    """Shifts of the paper's order with either line reversed, which suit codes with a geometry."""
    rows, columns = (np.r_[np.arange(length)[::-1], length:size] for length in shape)
    square = _cyclic_square(size)
    for shift in sorted({*range(0, size, 1 + 4 * size // (limit + 1)), shape[0] - 1}):
        for turned in (square, square[rows], square[:, columns], square[rows][:, columns]):
            yield (turned + shift) % size


def _anneal(threats: Threats, square: Table, shape: tuple[int, int], trials: int) -> tuple[Table, Shortfall]:
    rng = random.Random(0)
    best = _corner(square, shape)
    least = current = threats.shortfall(best)
    stale, merits = 0, dict.fromkeys(_MOVES, 1.0)
    for temperature in np.geomspace(*_TEMPERATURES, trials):
        stale += not least.hooked
        if not least.remote or stale > _PATIENCE or len(square) < 2:
            break
        (move,) = rng.choices(_MOVES, list(merits.values()))
        trial = _neighbour(square, shape, move, rng)
        shortfall = threats.shortfall(order := _corner(trial, shape))
        if shortfall < least:
            best, least, stale = order, shortfall, 0
        rise = 2 * (shortfall.plain - current.plain) + shortfall.remote - current.remote
        if rise <= -temperature * math.log(1 - rng.random()):
            square, current = trial, shortfall
        # Where one line has a geometry most kinds of move ruin it, so those that do little harm come oftener.
        merits[move] += 0.2 * (0.03 + (rise != 0) / (1 + max(rise, 0) / 4) - merits[move])
    return best, least


def _corner(square: Table, shape: tuple[int, int]) -> Table:
    """The pairs that exist, with the steps that hold none of them left out."""
    corner = square[: shape[0], : shape[1]]
    return (np.cumsum(np.bincount(corner.ravel()) > 0) - 1)[corner]


def _neighbour(square: Table, shape: tuple[int, int], move: tuple[int, str], rng: random.Random) -> Table:
    """Reverse the rows, columns or steps, or exchange two: in full, or along a cycle that they form."""
    (kind, how), size = move, len(square)
    # Only `random()` is promised to stay the same between versions of Python.
    u, offset, start = (int(rng.random() * count) for count in (size, size - 1, size))
    v = (u + 1 + offset) % size
    result = _conjugate(square, kind)
    columns = list(range(size))
    if how == "reverse":
        used = (*shape, size)[kind]
        return _conjugate(np.concatenate([result[:used][::-1], result[used:]]), kind)
    if how == "cycle":
        following, columns = np.argsort(result[u])[result[v]].tolist(), [start]
        while following[columns[-1]] != start:
            columns.append(following[columns[-1]])
    result[u, columns], result[v, columns] = result[v, columns], result[u, columns]
    return _conjugate(result, kind)


def _conjugate(square: Table, kind: int) -> Table:
    """A copy in which the rows have traded roles with nothing, with the columns or with the steps."""
    return np.argsort(square, axis=0) if kind == 2 else (square.T if kind else square).copy()
