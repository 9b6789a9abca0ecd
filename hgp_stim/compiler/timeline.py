"""From groups to a schedule's items: where the syndrome rounds go."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from hgp_stim.compiler.options import GateOptions
from hgp_stim.compiler.placement import Placement
from hgp_stim.compiler.schedule import Action, Branch, Fork, Item, Rounds, Span
from hgp_stim.gadgets.gadget import StepGroup
from hgp_stim.gadgets.steps import RESET_BASES, Block, Correction, MagicState, Piece
from hgp_stim.programs.conditions import Condition

_NO_STEPS = StepGroup()


class Timeline:
    """Gadgets go into `placement`, which each barrier empties into `items`."""

    def __init__(self, options: GateOptions) -> None:
        self._options = options
        self.placement = Placement()
        self.items: list[Item] = []
        self.spans: list[Span] = []
        self.actions: list[Action] = []
        #: That of the IF whose gadgets are being placed.
        self.condition: Condition | None = None
        self._rounds = 0
        # What the groups since the last round ask of the next.
        self._last = _NO_STEPS
        # The rounds that must come before the next piece, and whether a round was the last physical thing.
        self._owed, self._rested = Rounds(options.rounds_before), False

    @property
    def least_rounds(self) -> int:
        """The rounds so far, but for the few that may still be saved at the ends of the placement."""
        return self._rounds + max(0, len(self.placement) - 2) * self._options.rounds_between

    def idle(self, rounds: int) -> None:
        self._flush()
        self._add_rounds(Rounds(rounds))
        self._rested &= not rounds

    def settle(self) -> None:
        """End with a round of all checks. With one on each side of an IF, later detectors fit either way."""
        self._flush()
        between = self._options.rounds_between
        self._add_rounds(Rounds(max(1, between) + bool(self._last.resting)))
        # The next gates may need a round of their own kind before them.
        self._owed, self._rested = Rounds(min(1, between)), True

    def fork(
        self,
        states: tuple[MagicState, ...],
        branches: Sequence[tuple[Branch, Callable[[], None]]],
        data: Sequence[Block],
    ) -> None:
        """Each branch comes with a function that places its gadgets.

        After T gates a branch starts and ends right after a round, so later detectors fit whichever ran.
        Other branches measure nothing, and need no such care.
        """
        self._flush()
        settle = Rounds(max(1, self._options.rounds_between) * bool(states))
        self._add_rounds(settle)
        trunk, actions, done = self.items, tuple(self.actions), []
        after = (Rounds(0), True) if states else (self._owed, self._rested)
        for branch, place in branches:
            self.items, self._owed = [], Rounds(0)
            place()
            self._flush()
            self._add_rounds(settle)
            done.append(
                replace(branch, items=tuple(item for item in self.items if not isinstance(item, Fork)))
            )
        self.items, (self._owed, self._rested) = trunk, after
        self.items.append(Fork(states, tuple(done), tuple(data), actions, self.condition))
        self.actions = []

    def finish(self, only_idles: bool, sign_fixes: tuple[Correction, ...]) -> tuple[Item, ...]:
        """All items, with the data's `sign_fixes` after the first round."""
        self._flush()
        if not only_idles:
            if not any(isinstance(item, Piece) for item in self.items):
                self._add_rounds(self._owed)
            self._add_rounds(Rounds(max(0, self._options.rounds_after - self._rested)))
        if sign_fixes:
            at = next(at for at, item in enumerate(self.items) if not _leaves_data_alone(item))
            if not isinstance(first := self.items[at], Rounds) or first.resting:
                self.items.insert(at, Rounds(1))
            self.items.insert(at + 1, Piece((), sign_fixes))
            # The fixes change the values of checks, so they must not be the last thing before an IF.
            has_if = any(isinstance(item, Fork) and item.condition for item in self.items)
            if has_if and isinstance(self.items[at + 2], Fork):
                self.items.insert(at + 2, Rounds(1))
        return tuple(self.items)

    def _add_rounds(self, rounds: Rounds, then: StepGroup = _NO_STEPS) -> None:
        """The first round suits the groups before it, and the last suits the group `then`."""
        if not rounds.count:
            return
        last, self._last = self._last, _NO_STEPS
        shared = _between(last, rounds, then)
        # Groups that want different schedules on one block get a round each.
        if rounds.count == 1 and len(dict(shared.schedules)) == len(shared.schedules):
            self._append(shared)
            return
        self._append(_between(last, rounds, _NO_STEPS))
        self._append(replace(rounds, count=max(0, rounds.count - 2)))
        self._append(_between(_NO_STEPS, rounds, then))

    def _append(self, rounds: Rounds) -> None:
        self._rounds += rounds.count
        last = self.items[-1] if self.items else None
        if isinstance(last, Rounds) and replace(last, count=rounds.count) == rounds:
            self.items[-1] = replace(last, count=last.count + rounds.count)
        elif rounds.count:
            self.items.append(rounds)

    def _flush(self) -> None:
        placement, self.placement, starts = self.placement, Placement(), []
        for at, (group, instants) in enumerate(placement.groups()):
            if at:
                self._add_rounds(self._owed, group)
                self._rested |= self._owed.count > 0
                self._owed = Rounds(0)
            starts.append(self._rounds)
            self._add_group(group, instants)
        for gadget, groups in placement.placed:
            rounds = {block.index: (starts[first], starts[last]) for block, (first, last) in groups.items()}
            moves = {old.index: new.index for old, new in zip(gadget.inputs, gadget.outputs, strict=True)}
            self.spans.append(Span(gadget.kind, gadget.label, rounds, moves))

    def _add_group(self, group: StepGroup, instants: list[StepGroup]) -> None:
        pieces, physical = [Piece((), group.sign_fixes), group.piece], bool(group.piece)
        for instant in instants:
            names = {op.name for step in instant.steps for op in step.ops}
            physical |= bool(names - {"SWAP"})
            # The tracker follows a piece at a time, and a change of labels must reach it alone.
            pieces += [instant.piece] if "SWAP" in names else [pieces.pop() + instant.piece]
        self.items += filter(None, pieces)
        if physical:
            count = max(self._options.rounds_between, bool(group.needed))
            # Only ahead of a placement's first round is anything still owed.
            self._owed = Rounds(self._owed.count or count, group.half_done, group.needed)
            self._rested = False
            self._last = StepGroup(
                resting=self._last.resting | group.resting, schedules=self._last.schedules | group.schedules
            )


def _between(before: StepGroup, rounds: Rounds, after: StepGroup) -> Rounds:
    """One of the rounds, as these two groups need it."""
    schedules = {(block, later) for block, _, later in before.schedules}
    schedules |= {(block, earlier) for block, earlier, _ in after.schedules}
    return replace(rounds, count=1, resting=before.resting | after.resting, schedules=frozenset(schedules))


def _leaves_data_alone(item: Item) -> bool:
    if isinstance(item, Piece):
        return not item.corrections and all(op.name in RESET_BASES for step in item.steps for op in step.ops)
    return isinstance(item, Fork) and not item.branches
