"""Gadgets side by side: each starts at the earliest beat at which its blocks are free."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator

from hgp_stim.gadgets.gadget import Beat, Gadget, together
from hgp_stim.gadgets.steps import Block

#: (beat, phase of that beat).
Moment = tuple[int, int]
# Beat 0 comes before the rounds that are still owed, where only the reset of a new block fits.
_START: Moment = (0, 2)
_AFTER_ALL_PHASES = 5


class Weave:
    """The beats between two barriers. An instant gadget follows a beat, ahead of its round."""

    def __init__(self) -> None:
        self._beats: list[list[Beat]] = [[]]
        self._instants: dict[int, list[Gadget]] = defaultdict(list)
        self._busy: dict[Block, Moment] = defaultdict(lambda: _START)
        self._read: dict[int, int] = defaultdict(int)
        #: Each gadget but the instant ones, and per block the first and the last beat in which it uses it.
        self.placed: list[tuple[Gadget, dict[Block, tuple[int, int]]]] = []

    def __len__(self) -> int:
        return len(self._beats) - 1

    def busy_until(self, block: Block) -> int:
        return self._busy[block][0]

    def place(self, gadget: Gadget, alone: bool) -> None:
        """With `alone`, after everything so far."""
        if gadget.instant:
            self._place_instant(gadget, alone)
            return
        uses = _uses(gadget)
        start = len(self._beats) if alone else 0
        for block, ((beat, phase), _) in uses.items():
            busy, busy_phase = self._busy[block]
            start = max(start, busy - beat + (phase <= busy_phase))
        self._beats += [[] for _ in range(len(self._beats), start + len(gadget.beats))]
        for at, own in enumerate(gadget.beats, start):
            self._beats[at].append(own)
            self._read.update((reading.outcome, at) for reading in own.readings)
        self._busy.update((block, (start + beat, phase)) for block, (_, (beat, phase)) in uses.items())
        self.placed.append(
            (gadget, {b: (start + first[0], start + last[0]) for b, (first, last) in uses.items()})
        )

    def _place_instant(self, gadget: Gadget, alone: bool) -> None:
        (beat,) = gadget.beats
        outcomes = (outcome for correction in beat.corrections for outcome in correction.outcomes)
        blocks = _uses(gadget)
        at = max(
            [
                len(self) * alone,
                bool(beat.steps),
                *map(self.busy_until, blocks),
                *map(self._read.__getitem__, outcomes),
            ]
        )
        self._beats += [[] for _ in range(len(self._beats), at + 1)]
        self._instants[at].append(gadget)
        self._busy.update(dict.fromkeys(blocks, (at, _AFTER_ALL_PHASES)))
        self._read.update((reading.outcome, at) for reading in beat.readings)

    def beats(self) -> Iterator[tuple[Beat, list[Beat]]]:
        """Each beat, and the instant ones that follow it; those on different blocks share a time step."""
        for at, beats in enumerate(self._beats):
            groups: list[list[Beat]] = []
            latest: dict[Block, int] = {}
            for gadget in self._instants[at]:
                group = 1 + max((latest.get(block, -1) for block in gadget.blocks), default=-1)
                groups += [[] for _ in range(len(groups), group + 1)]
                groups[group].append(gadget.beats[0])
                latest |= dict.fromkeys(gadget.blocks, group)
            yield together(beats), [together(group) for group in groups]


def _uses(gadget: Gadget) -> dict[Block, tuple[Moment, Moment]]:
    """When the gadget first and last acts on each block."""
    blocks = sorted(gadget.blocks, key=lambda block: block.offset)
    offsets = [block.offset for block in blocks]
    uses: dict[Block, tuple[Moment, Moment]] = {}
    for at, beat in enumerate(gadget.beats):
        for phase, groups in enumerate(beat.phases()):
            for index in {bisect_right(offsets, qubit) - 1 for qubit in set().union(*groups)}:
                first, _ = uses.get(blocks[index], ((at, phase), None))
                uses[blocks[index]] = first, (at, phase)
    return uses
