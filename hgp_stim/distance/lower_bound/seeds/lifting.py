"""From a failure of the coarse model to a real one: a member of each class, then tame faults."""

from typing import NamedTuple

import numpy as np

from hgp_stim.distance.lower_bound.exhaustive import (
    NODE_WORK,
    Stack,
    add_fired,
    close,
    fewest_options,
    needs_more,
    new_stack,
)
from hgp_stim.distance.lower_bound.seeds.guides import Classes, Effects
from hgp_stim.distance.table import FaultTable, Indices, Words
from hgp_stim.numerics.hashing import may_hold
from hgp_stim.numerics.jit import kernel

# Trying the classes' effects cannot pause. Past this many look-ups the lift, which can, takes over.
_MAX_SCREENING = 100_000


class Lift(NamedTuple):
    classes: Indices  # one number: how many classes are being lifted, or 0
    work: Indices  # one number: the look-ups of all lifts so far
    stack: Stack
    reached: Indices  # per depth, the effect so far, with its first member for each class still open
    slack: Indices  # per depth, how far the open classes and the tame faults can still move it
    apart: Indices  # room for `needs_more`


def new_lift(table: FaultTable, weight: int) -> Lift:
    classes, work, reached, slack, apart = np.zeros((5, weight + 1), np.int64)
    return Lift(classes, work, new_stack(table, weight), reached, slack, apart)


@kernel
def start_lift(effects: Effects, classes: Classes, lifted: Indices, count: int, lift: Lift) -> int:
    """Begin on the first `count` classes, if the view allows them a failure. Returns the work done."""
    reached, slack, cursor, starts = lift.reached, lift.slack, lift.stack.cursor, classes.starts
    reached[0], slack[count] = 0, len(lifted) - count
    for depth in range(count - 1, -1, -1):
        reached[0] ^= classes.effects[lifted[depth]]
        slack[depth] = slack[depth + 1] + classes.spreads[lifted[depth]]
    depth, work, cursor[0] = 0 if effects.tame_needed[reached[0]] <= slack[0] else -1, count, 0
    while 0 <= depth < count and work < _MAX_SCREENING:
        own = lifted[depth]
        if cursor[depth] == classes.variants[own]:
            depth -= 1
            continue
        member = classes.members[starts[own] + cursor[depth]]
        effect = reached[depth] ^ classes.effects[own] ^ effects.of_fault[member]
        cursor[depth] += 1
        work += 2
        if effects.tame_needed[effect] <= slack[depth + 1]:
            depth += 1
            reached[depth] = effect
            if depth < count:
                cursor[depth] = 0
    if depth >= 0:
        lift.classes[0], lift.stack.depth[0] = count, 0
        cursor[0], lift.stack.stop[0] = starts[lifted[0]], starts[lifted[0] + 1]
    lift.work[0] += work - count
    return work


@kernel
def advance_lift(
    table: FaultTable,
    neighbours: Words,
    effects: Effects,
    classes: Classes,
    lifted: Indices,
    lift: Lift,
    work: int,
) -> tuple[int, bool]:
    """Go on for about `work` look-ups; returns how many were made, and whether a failure was found."""
    _, chosen, _, cursor, stop, fired, sizes, keys, _ = lift.stack
    starts, reached, depth, count, done = table.starts, lift.reached, lift.stack.depth[0], lift.classes[0], 0
    while done < work and depth >= 0:
        done += 2
        if cursor[depth] == stop[depth]:
            depth -= 1
            continue
        left = len(chosen) - depth - 1
        if depth < count:
            fault, slack = classes.members[cursor[depth]], lift.slack[depth + 1]
            effect = reached[depth] ^ effects.of_fault[fault] ^ classes.effects[lifted[depth]]
        else:
            fault = table.near_faults[cursor[depth]]
            effect, slack = reached[depth] ^ effects.of_fault[fault], left if effects.is_tame[fault] else -1
        cursor[depth] += 1
        if effects.tame_needed[effect] > slack:
            continue
        chosen[depth], key = fault, keys[depth] ^ table.keys[fault]
        if left <= 1:
            # The last fault is looked up, whatever its class.
            last = key if left else keys[depth]
            if may_hold(table.present, last) and close(table, chosen, last):
                return done, True
            continue
        done += NODE_WORK
        size = add_fired(fired, depth, sizes[depth], table.detectors, starts[fault], starts[fault + 1])
        if size == 0 or needs_more(neighbours, fired, depth + 1, size, left, lift.apart):
            continue
        depth += 1
        reached[depth], sizes[depth], keys[depth] = effect, size, key
        if depth < count:
            cursor[depth], stop[depth] = classes.starts[lifted[depth]], classes.starts[lifted[depth] + 1]
        else:
            cursor[depth], stop[depth] = fewest_options(table.near_starts, fired, depth, size)
    lift.stack.depth[0], lift.classes[0] = depth, count if depth >= 0 else 0
    lift.work[0] += done
    return done, False
