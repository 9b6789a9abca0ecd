"""The inner loop of the search for groups of steps: share out a tile's gates so that no pattern breaks it.

A move takes one gate to another gap, and then others back and forth along a trail, until no qubit has more
gates in a gap than the gap has steps.
"""

from typing import NamedTuple

import numpy as np

from hgp_stim.gadgets.proofs.faults import Table, lowest, mixed, ones
from hgp_stim.numerics.jit import inline, kernel

# A rise of the cost by 1 is taken with probability 2 to the minus this.
_COLDNESS = 2
# Patterns with this many faults to spare are few and the hardest to avoid, so they count so many times.
_SMALL, _WEIGHT_OF_SMALL = 4, 3


class Threats(NamedTuple):
    """The patterns of both sides. Each spreads errors to the other side, where a codeword is a failure."""

    sides: Table
    spare: Table  # the distance, less its faults
    steady: Table  # [gap, pattern]
    passing: Table
    hooks: Table  # the places of the other side that its faults can also hit
    codewords: Table  # [side, codeword]


def anneal(partners: Table, room: Table, threats: Threats, trials: int, seed: int) -> tuple[Table, Table]:
    """The best state found from this one, and the faults that each pattern saves there.

    `partners[side, gap, place]` has the places that it meets in that gap, as bits.
    """
    best, moved = partners.copy(), np.zeros((2, partners.shape[2]), np.int64)
    losses = np.zeros((4, len(threats.sides)), np.int64)
    _anneal(partners.copy(), best, room, threats, moved, losses, trials, seed << 32)
    return best, losses[3]


@kernel
def _anneal(
    partners: Table,
    best: Table,
    room: Table,
    threats: Threats,
    moved: Table,
    tables: Table,
    trials: int,
    draw: int,
) -> None:
    losses, changed, after, best_losses = tables[0], tables[1], tables[2], tables[3]
    cost = 0
    for at in range(len(losses)):
        losses[at] = best_losses[at] = _loss(partners, threats, at)
        cost += _weight(threats, at) * losses[at] ** 2
    least, gaps = cost, len(room)
    for _ in range(trials if gaps > 1 else 0):
        if not cost:
            break
        # Start on a place that some harmful pattern errs on.
        draw += 64
        culprit = _below(draw, len(losses))
        while not losses[culprit]:
            culprit = culprit + 1 if culprit + 1 < len(losses) else 0
        side, places, one = threats.sides[culprit], 0, _below(draw + 1, gaps)
        for gap in range(gaps):
            places |= threats.steady[gap, culprit] | threats.passing[gap, culprit]
        place, other = _any_bit(places or 1, draw + 2), (one + 1 + _below(draw + 3, gaps - 1)) % gaps
        if not partners[side, one, place]:
            continue
        first, second = _move(partners, room, moved, side, place, one, other, draw + 5)
        rise = count = 0
        limit = lowest(mixed(draw + 4)) // _COLDNESS
        for at in range(len(losses)):
            seen = threats.steady[one, at] ^ threats.steady[other, at]
            if (seen | threats.passing[one, at] | threats.passing[other, at]) & (
                second if threats.sides[at] else first
            ):
                changed[count], after[count] = at, _loss(partners, threats, at)
                rise, count = rise + _weight(threats, at) * (after[count] ** 2 - losses[at] ** 2), count + 1
        if rise > limit or not first:
            for side in range(2):
                for place in range(moved.shape[1]):
                    partners[side, one, place] ^= moved[side, place]
                    partners[side, other, place] ^= moved[side, place]
            continue
        for at in range(count):
            losses[changed[at]] = after[at]
        cost += rise
        if cost < least:
            least = cost
            for at in range(len(losses)):
                best_losses[at] = losses[at]
            for at in range(partners.size):
                best.flat[at] = partners.flat[at]


@kernel
def _move(
    partners: Table, room: Table, moved: Table, side: int, start: int, one: int, other: int, draw: int
) -> tuple[int, int]:
    """Writes each place's gates that change gaps into `moved`. Returns each side's places that have any.

    Between gaps of unequal room the trail can get stuck, and then it returns no places.
    """
    for place in range(moved.shape[1]):
        moved[0, place] = moved[1, place] = 0
    # First out of one gap, too full or not; then out of the other, if that has become too full.
    for turn in range(2):
        on, place, source, target = side, start, (one, other)[turn], (other, one)[turn]
        forced = turn == 0
        while forced or ones(partners[on, source, place]) > room[source]:
            options = partners[on, source, place] & ~moved[on, place]
            if not options:
                return 0, 0
            # A short cycle back to the start disturbs least.
            closing = options & (partners[side, other, start] if on == side else 1 << start)
            draw += 1
            partner = _any_bit(closing or options, draw)
            for end, bit, own in ((place, partner, on), (partner, place, 1 - on)):
                partners[own, one, end] ^= 1 << bit
                partners[own, other, end] ^= 1 << bit
                moved[own, end] |= 1 << bit
            on, place, source, target, forced = 1 - on, partner, target, source, False
    first = second = 0
    for place in range(moved.shape[1]):
        first, second = first | moved[1, place], second | moved[0, place]
    return first, second


@inline
def spread(partners: Table, steady: Table, passing: Table, side: int, at: int) -> tuple[int, int]:
    """The errors that a pattern surely leaves on the other side, and those that it may."""
    effect = free = 0
    for gap in range(len(steady)):
        places = steady[gap, at]
        while places:
            effect, places = effect ^ partners[side, gap, lowest(places)], places & places - 1
        places = passing[gap, at]
        while places:
            free, places = free | partners[side, gap, lowest(places)], places & places - 1
    return effect, free


@inline
def _loss(partners: Table, threats: Threats, at: int) -> int:
    effect, free = spread(partners, threats.steady, threats.passing, threats.sides[at], at)
    needed, paid = threats.spare[at], ~(free | threats.hooks[at])
    for codeword in threats.codewords[1 - threats.sides[at]]:
        needed = min(needed, ones((effect ^ codeword) & paid))
    return int(threats.spare[at] - needed)


@inline
def _weight(threats: Threats, at: int) -> int:
    return _WEIGHT_OF_SMALL if threats.spare[at] >= _SMALL else 1


@inline
def _below(draw: int, count: int) -> int:
    return (mixed(draw) & 0xFFFFFFFF) % count


@inline
def _any_bit(bits: int, draw: int) -> int:
    for _ in range(_below(draw, ones(bits))):
        bits &= bits - 1
    return lowest(bits)
