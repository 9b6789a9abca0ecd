"""The search for failures that hold a wild fault, first in a coarse model and then in the circuit's own.

A failure is some clusters of faults, each grown from a wild one until it fires no near sum, and tame faults
besides. The clusters are listed by class, so their other detectors cost nothing. Only those that the view
cannot rule out are lifted to real faults.

Where the wild classes are few, as for a fold's own gates, they are all chosen first. What follows is tame,
and so has few faults to spare for anything but the bits of a codeword.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from hgp_stim.distance.lower_bound.exhaustive import FINISHED, FOUND, NODE_WORK, PAUSED
from hgp_stim.distance.lower_bound.seeds.coarse import EVERY_KEY, CoarseModel
from hgp_stim.distance.lower_bound.seeds.guides import Classes, Effects
from hgp_stim.distance.lower_bound.seeds.lifting import Lift, advance_lift, new_lift, start_lift
from hgp_stim.distance.table import FaultTable, IndexedFaults, Indices, Words, count_ones
from hgp_stim.numerics.hashing import Filter, first_slot, may_hold, next_slot
from hgp_stim.numerics.jit import inline, kernel

# In place of a detector to branch on.
_CLOSED, _PRUNED = -1, -2
# Which classes a depth tries. All but the first are for a search that takes the wild ones first.
_ANY, _WILD, _TAME, _TAME_THEN_WILD = range(4)
# A search for fewer faults takes less time than listing the pairs of classes.
_PAIRS_PAY = 5
# Trying every set of wild classes pays if they are at most this many times the classes on one sum.
_FEW_WILD = 1.5


class _Path(NamedTuple):
    depth: Indices  # one number: how many classes are chosen
    chosen: Indices
    first: Indices  # per depth, the range of options and the next to try
    cursor: Indices
    stop: Indices
    modes: Indices
    keys: Words  # per depth, the totals of the classes chosen before it
    timeless: Words
    effects: Indices
    spreads: Indices
    fired: Words  # per depth, the near sums that they fire, as bits; the last two are room to work
    tried: NDArray[np.int16]  # per class, 1 + the depth at which every set with it is covered


class GuidedSearch:
    """Looks for `weight` faults that flip one of the view's products unseen, given that no fewer can."""

    def __init__(
        self, model: IndexedFaults, coarse: CoarseModel, effects: Effects, classes: Classes, weight: int
    ) -> None:
        self._model, self.coarse, self._effects, self._classes = model, coarse, effects, classes
        chosen, first, cursor, stop, modes, reached, spreads = np.zeros((7, weight), np.int64)
        first[0] = cursor[0] = len(classes.table.near_faults)
        stop[0] = len(classes.options)
        self.wild_first = bool((stop[0] - first[0]) * len(coarse.sums) < _FEW_WILD * first[0])
        modes[0] = _WILD if self.wild_first else _ANY
        depth, (keys, timeless) = np.zeros(1, np.int64), np.zeros((2, weight), np.uint64)
        fired = np.zeros((weight + 3, classes.neighbours.shape[1]), np.uint64)
        tried = np.zeros(len(classes.effects), np.int16)
        self._path = _Path(
            depth, chosen, first, cursor, stop, modes, keys, timeless, reached, spreads, fired, tried
        )
        self._lift = new_lift(model.table, weight)
        self.finished, self.work = False, 0

    @property
    def fraction(self) -> float:
        """The share of the first classes that is done."""
        first, cursor, stop = (
            int(each[0]) for each in (self._path.first, self._path.cursor, self._path.stop)
        )
        return 1.0 if self.finished else max(cursor - first - 1, 0) / max(stop - first, 1)

    @property
    def lifting(self) -> int:
        """The look-ups that went into failures of the coarse model, all of which were false."""
        return int(self._lift.work[0])

    def deeper(self) -> "GuidedSearch":
        """The search for one fault more."""
        return GuidedSearch(
            self._model, self.coarse, self._effects, self._classes, len(self._path.chosen) + 1
        )

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns the faults of a failure if one is found."""
        real, guides = (self._model.table, self._model.neighbours), (self._effects, self._classes)
        pairs = self.coarse.pairs if len(self._path.chosen) >= _PAIRS_PAY else EVERY_KEY
        status = _advance(*real, *guides, pairs, self._path, self._lift, work)
        self.finished, self.work = status == FINISHED, self.work + work
        return self._lift.stack.chosen.copy() if status == FOUND else None


@kernel
def _advance(
    real: FaultTable,
    neighbours: Words,
    effects: Effects,
    classes: Classes,
    pairs: Filter,
    path: _Path,
    lift: Lift,
    work: int,
) -> int:
    _, chosen, first, cursor, stop, modes, keys, timeless, reached, spreads, fired, tried = path
    table, options, option_keys = classes.table, classes.options, classes.option_keys
    near_starts, timeless_keys, depth = table.near_starts, classes.timeless_keys, path.depth[0]
    while work > 0:
        if lift.classes[0]:
            done, found = advance_lift(real, neighbours, effects, classes, chosen, lift, work)
            if found:
                return FOUND
            work -= done
            continue
        # A class can be taken twice, so it is ruled out only once its turn is over.
        if cursor[depth] > first[depth]:
            tried[chosen[depth]] = depth + 1
        left, detector, effect, spread = len(chosen) - depth - 1, _PRUNED, 0, 0
        tame_only = modes[depth] >= _TAME
        needed = effects.tame_needed if tame_only else effects.any_needed
        at, end, so_far = cursor[depth], stop[depth], timeless[depth]
        while detector == _PRUNED:
            start, room = at, left + spreads[depth]
            at = _next_option(classes, needed, pairs, at, end, reached[depth], room, so_far, left == 2)
            work -= at - start
            if at == end:
                break
            option, key, at = options[at], keys[depth] ^ option_keys[at], at + 1
            if (left == 0 and key) or tried[option] or (tame_only and classes.is_wild[option]):
                continue
            effect = reached[depth] ^ classes.effects[option]
            spread = spreads[depth] + classes.spreads[option]
            if left == 1 and not _one_can_finish(effects, classes, key, effect, spread):
                continue
            work -= NODE_WORK
            if _add_class(fired[depth], table, option, fired[depth + 1]) <= left * classes.widest:
                detector = _next_detector(fired[depth + 1], classes.neighbours, left, fired[-2:])
            if left == 2 and detector >= 0:
                work -= near_starts[detector + 1] - near_starts[detector]
                if not _two_can_finish(effects, classes, key, effect, spread, detector):
                    detector = _PRUNED
            chosen[depth], tried[option] = option, (depth + 1) * (detector == _PRUNED)
        cursor[depth] = at
        if detector == _PRUNED:
            if depth == 0:
                return FINISHED
            for option in options[first[depth] : end]:
                if tried[option] == depth + 1:
                    tried[option] = 0
            if modes[depth] == _TAME_THEN_WILD:
                first[depth] = cursor[depth] = near_starts[-1]
                stop[depth], modes[depth] = len(options), _WILD
            else:
                depth -= 1
            continue
        if detector == _CLOSED:
            work -= start_lift(effects, classes, chosen, depth + 1, lift)
        # A closed cluster can be followed by another, from any wild class that is left.
        if left and (detector >= 0 or not tame_only):
            mode = _TAME if tame_only else modes[depth]
            depth += 1
            if mode == _WILD and detector >= 0:
                if effects.tame_needed[effect] <= left + spread:
                    mode = _TAME_THEN_WILD
                else:
                    detector = _CLOSED
            first[depth] = cursor[depth] = near_starts[detector] if detector >= 0 else near_starts[-1]
            stop[depth] = near_starts[detector + 1] if detector >= 0 else len(options)
            keys[depth], timeless[depth] = key, so_far ^ timeless_keys[at - 1]
            reached[depth], spreads[depth], modes[depth] = effect, spread, mode
    path.depth[0] = depth
    return PAUSED


@inline
def _next_option(
    classes: Classes,
    needed: NDArray[np.uint8],
    pairs: Filter,
    start: int,
    end: int,
    effect: int,
    room: int,
    timeless: np.uint64,
    two_left: bool,
) -> int:
    """The first option from `start` on that the tables cannot rule out. Most end here, so it reads little."""
    effects, spreads, keys = classes.option_effects, classes.option_spreads, classes.timeless_keys
    for at in range(np.uint64(start), np.uint64(end)):
        if needed[np.uint64(effect ^ effects[at])] <= room + spreads[at] and (
            not two_left or may_hold(pairs, timeless ^ keys[at])
        ):
            return np.int64(at)  # type: ignore[return-value]
    return end


@inline
def _add_class(fired: Words, table: FaultTable, option: int, total: Words) -> int:
    """Writes the sums that are fired with this class too, and returns how many they are."""
    detectors, count = table.detectors, 0
    for index in range(np.uint64(len(fired))):
        total[index] = fired[index]
    for index in range(np.uint64(table.starts[option]), np.uint64(table.starts[option + 1])):
        total[np.uint64(detectors[index] >> 6)] ^= np.uint64(1) << np.uint64(detectors[index] & 63)
    for index in range(np.uint64(len(fired))):
        count += count_ones(total[index])
    return count


@inline
def _next_detector(fired: Words, neighbours: Words, left: int, room: Words) -> int:
    """The first fired detector, unless more than `left` are found of which no class fires two."""
    first, start, words = _CLOSED, 0, len(fired)
    for count in range(left + 1):
        while start < words and not fired[np.uint64(start)]:
            start += 1
        if start == words:
            return first
        if count < left:
            detector = 64 * start + np.int64(trailing_zeros(fired[start]))  # type: ignore[call-arg]
            first, shared = first if count else detector, neighbours[detector & len(neighbours) - 1]
            rest = room[count & 1]
            # Whole rows, since a loop of one length runs several words at a time and is never mispredicted.
            for index in range(np.uint64(words)):
                rest[index] = fired[index] & ~shared[index]
            fired = rest
    return _PRUNED


@inline
def _two_can_finish(
    effects: Effects, classes: Classes, key: np.uint64, effect: int, spread: int, detector: int
) -> bool:
    """False only if no class on the detector leaves what one more can finish."""
    table = classes.table
    near_keys, present = table.near_keys, table.present
    for index in range(np.uint64(table.near_starts[detector]), np.uint64(table.near_starts[detector + 1])):
        rest = key ^ near_keys[index]
        if not rest or may_hold(present, rest):
            option = table.near_faults[index]
            total = effect ^ classes.effects[option]
            if _one_can_finish(effects, classes, rest, total, spread + classes.spreads[option]):
                return True
    return False


@inline
def _one_can_finish(effects: Effects, classes: Classes, key: np.uint64, effect: int, spread: int) -> bool:
    """False only if one more fault cannot cancel the near sums with this key and make a failure."""
    table = classes.table
    if not key and effects.tame_needed[effect] <= spread + 1:
        return True
    slot = first_slot(table.slots, key)
    while table.slots[slot] >= 0:
        last = table.slots[slot]
        if table.keys[last] == key and (
            effects.tame_needed[effect ^ classes.effects[last]] <= spread + classes.spreads[last]
        ):
            return True
        slot = next_slot(table.slots, slot)
    return False
