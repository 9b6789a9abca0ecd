"""A gadget: a physical construction, with its blocks, its time steps and its logical action."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import stim

from hgp_stim.codes.css import Basis, Support
from hgp_stim.codes.findings import Findings
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.steps import Block, Correction, Op, Piece, Reading, Slot, Step, steps_of
from hgp_stim.gadgets.tiles import Tile


@dataclass(frozen=True)
class StepGroup:
    """What happens between two syndrome rounds, in the order of these fields.

    `half_done` has (block index, basis) for each side of an unfinished tile. `needed` has the blocks
    whose checks the next group's corrections read, so that a round must follow. The checks `resting` sit out
    the round before and the round after. `schedules` has, for each block whose usual syndrome schedule those
    two rounds do not follow, its index and the schedule of each.
    """

    sign_fixes: tuple[Correction, ...] = ()
    steps: tuple[Step, ...] = ()
    readout: tuple[Op, ...] = ()
    resets: tuple[Op, ...] = ()
    readings: tuple[Reading, ...] = ()
    corrections: tuple[Correction, ...] = ()
    half_done: frozenset[tuple[int, Basis]] = frozenset()
    needed: frozenset[int] = frozenset()
    resting: frozenset[Slot] = frozenset()
    schedules: frozenset[tuple[int, SyndromeSchedule, SyndromeSchedule]] = frozenset()

    @property
    def piece(self) -> Piece:
        """All but the sign fixes."""
        return Piece(self.steps + steps_of(self.readout, self.resets), self.corrections, self.readings)

    def phases(self) -> Iterator[list[Support]]:
        """For each phase in order, the qubits of each of its operations."""
        gates = [op.qubits for step in self.steps for op in step.ops]
        # Sign fixes read the round before, which must then be whole.
        fixes = [fix.targets for fix in self.sign_fixes]
        yield fixes + gates if self.resting or self.schedules else fixes
        yield gates
        yield [op.qubits for op in self.readout]
        yield [op.qubits for op in self.resets]
        yield [correction.targets for correction in self.corrections]


def together(groups: Sequence[StepGroup]) -> StepGroup:
    """One group that runs all of these, which must not get in each other's way."""
    if len(groups) == 1:
        return groups[0]
    side_by_side = zip_longest(*(group.steps for group in groups), fillvalue=Step(()))
    return StepGroup(
        tuple(fix for group in groups for fix in group.sign_fixes),
        steps_of(*([op for step in steps for op in step.ops] for steps in side_by_side)),
        tuple(op for group in groups for op in group.readout),
        tuple(op for group in groups for op in group.resets),
        tuple(reading for group in groups for reading in group.readings),
        tuple(correction for group in groups for correction in group.corrections),
        frozenset(side for group in groups for side in group.half_done),
        frozenset(block for group in groups for block in group.needed),
        frozenset(check for group in groups for check in group.resting),
        frozenset(entry for group in groups for entry in group.schedules),
    )


@dataclass(frozen=True)
class Gadget:
    """Takes the data in `inputs` through `groups`, and leaves it in `outputs`, block for block.

    `action` is on the logical qubits of the inputs, numbered on from block to block, with S standing for
    T. `ancillas` are the other blocks that it uses. `needs_plus_one` says that the action holds only
    while every check is +1. An `instant` gadget is one group that needs no round of its own. `kind` is
    a word for pictures, and nothing else reads it.
    """

    kind: str
    label: str
    inputs: tuple[Block, ...]
    groups: tuple[StepGroup, ...]
    action: stim.Tableau | stim.Circuit
    ancillas: tuple[Block, ...] = ()
    outputs: tuple[Block, ...] = ()
    findings: Findings = ()
    injected_states: int = 0
    needs_plus_one: bool = False
    instant: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "outputs", self.outputs or self.inputs)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(dict.fromkeys(self.inputs + self.outputs + self.ancillas))

    @property
    def tiles(self) -> list[Tile]:
        """The tile of each of its time steps' gates that has one."""
        ops = (op for group in self.groups for step in group.steps for op in step.ops)
        return [op.tile for op in ops if isinstance(op.tile, Tile)]
