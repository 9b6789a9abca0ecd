"""The inner loop of the order search: the faults that each failure mode needs in each step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.numerics.jit import inline, jit, kernel

Table = NDArray[np.int64]
_MANY = 1 << 30


class Stabilizers(NamedTuple):
    """The fields of `FailureModes` with these names."""

    weights: Table
    savings: Table
    checks: Table
    undressed_savings: Table
    places: Table
    delays: Table
    own: Table
    free_hooks: Table
    crossed: Table
    same_step: Table
    targets: Table
    outside: Table
    beyond: Table
    least_needed: Table  # [row, side]: the fewest Z's of any target, before the dressing gives some


class Losses(NamedTuple):
    """The fields of `Shortfall` without transient errors, and the loss by faults within one step."""

    lost: int
    plain: int
    hooked: int
    remote: int
    certain: int


@jit
def losses(modes: Stabilizers, order: Table, lead: int, whole: int, distance: int) -> Losses:
    """How far this order falls below the distance. A mode may start up to `lead` steps before the tile."""
    steps = order.max() + 1
    # The bit of the place met in each step, and those met before it. There is a step to spare at each end.
    partners = np.zeros((2, max(order.shape), steps + 2), np.int64)
    for row in range(order.shape[0]):
        for column in range(order.shape[1]):
            when = order[row, column] + 1
            if when:
                partners[0, row, when], partners[1, column, when] = 1 << column, 1 << row
    earlier = np.zeros_like(partners)
    for side in range(2):
        for place in range(partners.shape[1]):
            for when in range(1, steps + 2):
                earlier[side, place, when] = earlier[side, place, when - 1] | partners[side, place, when - 1]
    undressed, count = np.zeros((len(modes.checks) * steps, 2), np.int64), 0
    for check in range(len(modes.checks)):
        for step in range(steps - 1):
            undressed[count, 0], undressed[count, 1] = check, step
            count += not _is_dressed(modes.checks[check], earlier, step + 2)
    room = np.zeros((3, 2), np.int64)
    return _sum_losses(modes, partners, earlier, undressed[:count], room, lead, whole, distance)


@inline
def _is_dressed(places: Table, earlier: Table, when: int) -> bool:
    for side in range(2):
        dressing = 0
        for place in range(earlier.shape[1]):
            dressing ^= earlier[side, place, when] * (places[side] >> place & 1)
        if dressing:
            return True
    return False


@kernel
def _sum_losses(
    modes: Stabilizers,
    partners: Table,
    earlier: Table,
    undressed: Table,
    room: Table,
    lead: int,
    whole: int,
    distance: int,
) -> Losses:
    """`undressed` has rows (check, step after which it is measured)."""
    places, delays, steps = modes.places, modes.delays, partners.shape[2] - 2
    dressings, free, with_hooks = room[0], room[1], room[2]
    lost = plain = hooked = remote = certain = 0
    for row in range(len(places)):
        most, at_once = modes.savings[row], True
        for at in range(len(undressed)):
            most = max(most, modes.undressed_savings[undressed[at, 0], row])
        for error in range(places.shape[2]):
            at_once &= not (delays[row, 0, error] or delays[row, 1, error])
        for start in range(-lead, steps):
            faults, needed = modes.weights[row], _MANY
            for side in range(2):
                other = 1 - side
                dressing, hit = modes.crossed[row, other], modes.own[row, other]
                for error in range(places.shape[2]):
                    if places[row, side, error] < 0:
                        break
                    place = np.uint64(places[row, side, error])
                    when = np.uint64(_time(start + delays[row, side, error], steps))
                    dressing ^= earlier[side, place, when]
                    # A gate's fault may add a Z on either qubit, and an X on the partner, for nothing.
                    hit |= partners[side, place, when]
                    faults -= (side == 0) & ((partners[side, place, when] & modes.same_step[row, error]) != 0)
                dressings[other], free[other] = dressing, hit
                with_hooks[other] = hit | modes.free_hooks[row, other]
                needed = min(needed, modes.least_needed[row, other] - _ones(dressing | with_hooks[other]))
            # This quick count rules out most modes and steps.
            if faults - most + needed >= distance:
                continue
            savings = _savings(modes, row, start, steps, undressed)
            if faults - savings + needed >= distance:
                continue
            loss = hook_loss = distance - faults - _completion(modes, row, dressings, free, whole, True)
            if free[0] != with_hooks[0] or free[1] != with_hooks[1]:
                hook_loss = distance - faults - _completion(modes, row, dressings, with_hooks, whole, True)
            lost, plain = max(lost, loss), plain + max(loss, 0) ** 2
            hooked += max(hook_loss + modes.savings[row], 0) ** 2
            remote += max(hook_loss + savings, 0) ** 2
            if at_once and loss > certain:
                certain = max(certain, distance - faults - _completion(modes, row, dressings, free, 0, False))
    return Losses(lost, plain, hooked, remote, certain)


@inline
def _savings(modes: Stabilizers, row: int, start: int, steps: int, undressed: Table) -> int:
    """What hook errors may save, with those of the checks that are measured next to one of the errors."""
    savings = modes.savings[row]
    for at in range(len(undressed)):
        more = modes.undressed_savings[undressed[at, 0], row]
        if more > savings:
            for side in range(2):
                for error in range(modes.delays.shape[2]):
                    if 1 <= _time(start + modes.delays[row, side, error], steps) - undressed[at, 1] <= 2:
                        savings = more
    return int(savings)


@inline
def _completion(modes: Stabilizers, row: int, dressings: Table, free: Table, whole: int, lucky: bool) -> int:
    """The Z's that make one side's dressing a logical operator and clear the other's.

    With `lucky`, one fault can put a Z on each side. The first `whole` targets can take up a dressing, in
    place of clearing it.
    """
    targets, fewest = modes.targets, _MANY
    for side in range(2):
        other = 1 - side
        clearing = _ones(dressings[other] & ~free[other])
        for at in range(min(whole, targets.shape[1])):
            wrong = _ones((dressings[other] ^ targets[other, at]) & ~free[other])
            clearing = min(clearing, wrong + modes.beyond[other, at])
        for at in range(targets.shape[1]):
            wrong = _ones((dressings[side] ^ targets[side, at]) & ~free[side])
            both = max(wrong, clearing) if lucky else wrong + clearing
            fewest = min(fewest, both + modes.outside[row, side, at])
    return fewest


@inline
def _time(step: int, steps: int) -> int:
    return min(max(step, -1), steps) + 1


@inline
def _ones(bits: int) -> int:
    count = 0
    while bits:
        bits, count = bits & bits - 1, count + 1
    return count
