"""Gadgets side by side: each starts at the earliest group at which its blocks are free."""

from collections import defaultdict
from collections.abc import Iterator

from hgp_stim.gadgets.gadget import Gadget, StepGroup, together
from hgp_stim.gadgets.steps import Block

#: (group, phase of that group).
Moment = tuple[int, int]
# StepGroup 0 comes before the rounds that are still owed, where only the reset of a new block fits.
_START: Moment = (0, 2)
_AFTER_ALL_PHASES = 5


class Placement:
    """The groups between two barriers. An instant gadget follows a group, ahead of its round."""

    def __init__(self) -> None:
        self._groups: list[list[StepGroup]] = [[]]
        self._instants: dict[int, list[Gadget]] = defaultdict(list)
        self._busy: dict[Block, Moment] = defaultdict(lambda: _START)
        self._read: dict[int, int] = defaultdict(int)
        #: Each gadget but the instant ones, and per block the first and the last group in which it uses it.
        self.placed: list[tuple[Gadget, dict[Block, tuple[int, int]]]] = []

    def __len__(self) -> int:
        return len(self._groups) - 1

    def busy_until(self, block: Block) -> int:
        return self._busy[block][0]

    def place(self, gadget: Gadget, alone: bool) -> None:
        """With `alone`, after everything so far."""
        if gadget.instant:
            self._place_instant(gadget, alone)
            return
        uses = _uses(gadget)
        start = len(self._groups) if alone else 0
        for block, ((group, phase), _) in uses.items():
            busy, busy_phase = self._busy[block]
            start = max(start, busy - group + (phase <= busy_phase))
        self._groups += [[] for _ in range(len(self._groups), start + len(gadget.groups))]
        for at, own in enumerate(gadget.groups, start):
            self._groups[at].append(own)
            self._read.update((reading.outcome, at) for reading in own.readings)
        self._busy.update((block, (start + group, phase)) for block, (_, (group, phase)) in uses.items())
        self.placed.append(
            (gadget, {b: (start + first[0], start + last[0]) for b, (first, last) in uses.items()})
        )

    def _place_instant(self, gadget: Gadget, alone: bool) -> None:
        (group,) = gadget.groups
        outcomes = (outcome for correction in group.corrections for outcome in correction.outcomes)
        blocks = _uses(gadget)
        at = max(
            [
                len(self) * alone,
                bool(group.steps),
                *map(self.busy_until, blocks),
                *map(self._read.__getitem__, outcomes),
            ]
        )
        self._groups += [[] for _ in range(len(self._groups), at + 1)]
        self._instants[at].append(gadget)
        self._busy.update(dict.fromkeys(blocks, (at, _AFTER_ALL_PHASES)))
        self._read.update((reading.outcome, at) for reading in group.readings)

    def groups(self) -> Iterator[tuple[StepGroup, list[StepGroup]]]:
        """Each group, and the instant ones that follow it; those on different blocks share a time step."""
        for at, groups in enumerate(self._groups):
            turns: list[list[StepGroup]] = []
            latest: dict[Block, int] = {}
            for gadget in self._instants[at]:
                turn = 1 + max((latest.get(block, -1) for block in gadget.blocks), default=-1)
                turns += [[] for _ in range(len(turns), turn + 1)]
                turns[turn].append(gadget.groups[0])
                latest |= dict.fromkeys(gadget.blocks, turn)
            yield together(groups), [together(turn) for turn in turns]


def _uses(gadget: Gadget) -> dict[Block, tuple[Moment, Moment]]:
    """When the gadget first and last acts on each block."""
    uses: dict[Block, tuple[Moment, Moment]] = {}
    for at, group in enumerate(gadget.groups):
        for phase, supports in enumerate(group.phases()):
            qubits = set[int]().union(*supports)
            for block in gadget.blocks if qubits else ():
                if not qubits.isdisjoint(block.qubits):
                    first, _ = uses.get(block, ((at, phase), None))
                    uses[block] = first, (at, phase)
    return uses
