"""The search for failures that hold a wild fault, first in a coarse model and then in the circuit's own.

A failure is some clusters of faults, each grown from a wild one until it fires no near detector, and tame
faults besides. The clusters are listed by class, so their other detectors cost nothing. Only where the view
cannot rule them out are they lifted: each class becomes a real fault, and tame faults are added.
"""

from typing import NamedTuple

import numpy as np

from hgp_stim.distance.exhaustive import (
    FINISHED,
    FOUND,
    NODE_WORK,
    PAUSED,
    Stack,
    add_fired,
    close,
    fewest_options,
    needs_more,
    new_stack,
)
from hgp_stim.distance.guides import Classes, Guide
from hgp_stim.distance.proof import FaultModel
from hgp_stim.distance.table import FaultTable, Indices, Words
from hgp_stim.hashing import may_hold
from hgp_stim.jit import inline, kernel


class _Lift(NamedTuple):
    classes: Indices  # one number: how many classes are being lifted, or 0
    reached: Indices  # per depth, the effect so far, with its first member for each class still open
    slack: Indices  # per depth, how far the open classes and the tame faults can still move it
    apart: Indices  # room for `needs_more`


class GuidedSearch:
    """Looks for `weight` faults that flip one of the guide's products unseen, given that no fewer can."""

    def __init__(self, model: FaultModel, guide: Guide, weight: int) -> None:
        self._model, self._classes = model, guide.classes
        self._coarse, self._fine = new_stack(guide.classes.table, weight), new_stack(model.table, weight)
        self._first_root = self._coarse.first[0] = len(guide.classes.table.near_faults)
        self._coarse.cursor[0], self._coarse.stop[0] = self._first_root, len(guide.classes.options)
        reached, slack, apart = np.zeros((3, weight + 1), np.int64)
        self._lift = _Lift(np.zeros(1, np.int64), reached, slack, apart)
        self.finished = False

    @property
    def fraction(self) -> float:
        """The share of the first classes that is done."""
        done, roots = (int(each[0]) - self._first_root for each in (self._coarse.cursor, self._coarse.stop))
        return 1.0 if self.finished else max(done - 1, 0) / max(roots, 1)

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns the faults of a failure if one is found."""
        table, neighbours = self._model.table, self._model.neighbours
        status = _advance(table, neighbours, self._classes, self._coarse, self._fine, self._lift, work)
        self.finished = status == FINISHED
        return self._fine.chosen.copy() if status == FOUND else None


@kernel
def _advance(
    real: FaultTable, neighbours: Words, classes: Classes, stack: Stack, fine: Stack, lift: _Lift, work: int
) -> int:
    _, chosen, first, cursor, stop, fired, sizes, keys, tried = stack
    table, options, option_keys = classes.table, classes.options, classes.option_keys
    depth, weight = stack.depth[0], len(chosen)
    while work > 0:
        if lift.classes[0]:
            work, found = _advance_lift(real, neighbours, classes, chosen, fine, lift, work)
            if found:
                return FOUND
            continue
        index, end, key, left = cursor[depth], stop[depth], keys[depth], weight - depth - 1
        # A class can be taken twice, so it is ruled out only once its turn is over.
        if index > first[depth] and not tried[options[index - 1]]:
            tried[options[index - 1]] = depth + 1
        while index < end and not (
            _may_close(table, key ^ option_keys[index], left) and not tried[options[index]]
        ):
            index += 1
        work -= index - cursor[depth] + NODE_WORK
        if index == end:
            if depth == 0:
                return FINISHED
            for index in range(first[depth], cursor[depth]):
                if tried[options[index]] == depth + 1:
                    tried[options[index]] = 0
            depth -= 1
            continue
        cursor[depth], option = index + 1, options[index]
        chosen[depth] = option
        size = add_fired(
            fired, depth, sizes[depth], table.detectors, table.starts[option], table.starts[option + 1]
        )
        if size == 0:
            work -= _start_lift(classes, chosen, depth + 1, fine, lift)
            begin, end = len(table.near_faults), len(options)
        elif left == 0 or needs_more(classes.neighbours, fired, depth + 1, size, left, lift.apart):
            continue
        else:
            begin, end = fewest_options(table.near_starts, fired, depth + 1, size)
        if left:
            depth += 1
            first[depth], cursor[depth], stop[depth] = begin, begin, end
            sizes[depth], keys[depth] = size, key ^ option_keys[index]
    stack.depth[0] = depth
    return PAUSED


@inline
def _may_close(table: FaultTable, key: np.uint64, left: int) -> bool:
    """False only if `left` more classes cannot cancel the near detectors with this key."""
    return left > 1 or key == 0 or (left == 1 and may_hold(table.present, key) != 0)


@kernel
def _start_lift(classes: Classes, chosen: Indices, count: int, stack: Stack, lift: _Lift) -> int:
    """Begin to lift the first `count` classes, if the view allows them a failure. Returns the work done."""
    starts, members, effects, cursor = classes.starts, classes.members, classes.effects, stack.cursor
    reached, slack = lift.reached, lift.slack
    reached[0], slack[count] = 0, len(chosen) - count
    for depth in range(count - 1, -1, -1):
        reached[0] ^= effects[members[starts[chosen[depth]]]]
        slack[depth] = slack[depth + 1] + classes.spreads[chosen[depth]]
    depth, work, cursor[0] = 0 if classes.needed[reached[0]] <= slack[0] else -1, count, 0
    while 0 <= depth < count:
        if cursor[depth] == classes.variants[chosen[depth]]:
            depth -= 1
            continue
        start = starts[chosen[depth]]
        effect = reached[depth] ^ effects[members[start]] ^ effects[members[start + cursor[depth]]]
        cursor[depth] += 1
        work += 1
        if classes.needed[effect] <= slack[depth + 1]:
            depth += 1
            reached[depth] = effect
            if depth < count:
                cursor[depth] = 0
    if depth == count:
        lift.classes[0], stack.depth[0] = count, 0
        cursor[0], stack.stop[0] = starts[chosen[0]], starts[chosen[0] + 1]
    return work


@kernel
def _advance_lift(
    table: FaultTable,
    neighbours: Words,
    classes: Classes,
    lifted: Indices,
    stack: Stack,
    lift: _Lift,
    work: int,
) -> tuple[int, bool]:
    """Go on with the real faults; returns the work that is left, and whether a failure was found."""
    _, chosen, _, cursor, stop, fired, sizes, keys, _ = stack
    starts, members, effects, reached = classes.starts, classes.members, classes.effects, lift.reached
    depth, count = stack.depth[0], lift.classes[0]
    while work > 0 and depth >= 0:
        work -= 2
        if cursor[depth] == stop[depth]:
            depth -= 1
            continue
        left = len(chosen) - depth - 1
        if depth < count:
            fault, slack = members[cursor[depth]], lift.slack[depth + 1]
            effect = reached[depth] ^ effects[fault] ^ effects[members[starts[lifted[depth]]]]
        else:
            fault = table.near_faults[cursor[depth]]
            effect, slack = reached[depth] ^ effects[fault], left if classes.is_tame[fault] else -1
        cursor[depth] += 1
        if classes.needed[effect] > slack:
            continue
        chosen[depth], key = fault, keys[depth] ^ table.keys[fault]
        if left <= 1:
            # The last fault is looked up, whatever its class.
            last = key if left else keys[depth]
            if may_hold(table.present, last) and close(table, chosen, last):
                return work, True
            continue
        work -= NODE_WORK
        size = add_fired(
            fired, depth, sizes[depth], table.detectors, table.starts[fault], table.starts[fault + 1]
        )
        if size == 0 or needs_more(neighbours, fired, depth + 1, size, left, lift.apart):
            continue
        depth += 1
        reached[depth], sizes[depth], keys[depth] = effect, size, key
        if depth < count:
            cursor[depth], stop[depth] = starts[lifted[depth]], starts[lifted[depth] + 1]
        else:
            cursor[depth], stop[depth] = fewest_options(table.near_starts, fired, depth, size)
    stack.depth[0] = depth
    if depth < 0:
        lift.classes[0] = 0
    return work, False
