"""A syndrome round as a value, and the pass that says what each round of a schedule measures.

The writer asks a `Round` only for its checks and its layers of contacts. So a new kind of round is a class
here that gives those, and a rule in `_Chooser` for where it is used.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from hgp_stim.codes.syndrome_schedule import SyndromeSchedule, contact_layers
from hgp_stim.compiler.dressing import CheckFollower
from hgp_stim.compiler.schedule import Fork, Item, Rounds, Schedule
from hgp_stim.gadgets.steps import MEASURED_BASES, RESET_BASES, Block, Op, Piece
from hgp_stim.progress import counted


class Contact(NamedTuple):
    """The ancilla of the check at this position in the code's checks takes up one Pauli of one qubit."""

    check: int
    pauli: str
    qubit: int


@dataclass(frozen=True, eq=False)
class Round:
    """One block's round. It measures the checks at these positions, ascending, in the order of `schedule`."""

    block: Block
    checks: tuple[int, ...]
    schedule: SyndromeSchedule

    @property
    def layers(self) -> list[list[Contact]]:
        """The contacts of each time step that has any."""
        measured = set(self.checks)
        kept = ([c for c in layer if c[0] in measured] for layer in _contacts(self.block, self.schedule))
        return [layer for layer in kept if layer]

    @property
    def paulis(self) -> dict[int, dict[int, str]]:
        """For each check, the Pauli that its ancilla measures on each qubit."""
        paulis: dict[int, dict[int, str]] = {check: {} for check in self.checks}
        for check, pauli, qubit in (contact for layer in self.layers for contact in layer):
            paulis[check][qubit] = pauli
        return paulis


@lru_cache(maxsize=256)
def _contacts(block: Block, schedule: SyndromeSchedule) -> list[list[Contact]]:
    checks = block.code.checks
    return [
        [Contact(at, checks[at].basis, block.offset + qubit) for at, qubit in layer]
        for layer in contact_layers(block.code, schedule)
    ]


def with_rounds(schedule: Schedule, own_type_only: bool = False) -> Schedule:
    """The schedule with its rounds filled in, and its pieces told which checks they move.

    A round measures every check that is not dressed or resting. With `own_type_only`, a block in a tile
    measures only those of that tile's type. Raises LostCheck if a check does not come back.
    """
    chooser = _Chooser(schedule, own_type_only)
    items = tuple(map(chooser.item, counted(schedule.items, "choosing the checks of each round")))
    chooser.follower.require_plain("the end of the circuit")
    return replace(schedule, items=items)


class _Chooser:
    def __init__(self, schedule: Schedule, own_type_only: bool) -> None:
        self._blocks, self._own_type_only = schedule.blocks, own_type_only
        self.follower = CheckFollower(schedule.blocks, schedule.first_data)
        # Equal rounds are one object, which the writer then turns into gates only once.
        self._known: dict[tuple[int, frozenset[int], SyndromeSchedule], Round] = {}

    def item(self, item: Item) -> Item:
        if not isinstance(item, Fork):
            return self._plain_item(item)
        branches = (replace(each, items=tuple(map(self._plain_item, each.items))) for each in item.branches)
        return replace(item, branches=tuple(branches))

    def _plain_item(self, item: Piece | Rounds) -> Piece | Rounds:
        return self._piece(item) if isinstance(item, Piece) else self._rounds(item)

    def _piece(self, piece: Piece) -> Piece:
        """Gates are followed as many at once as can be, since only together may they keep the checks."""
        follower, origins = self.follower, {}
        gates: list[Op] = []
        for at, step in enumerate(piece.steps):
            if step.is_unitary:
                gates += step.ops
                if at + 1 == len(piece.steps) or not piece.steps[at + 1].is_unitary:
                    origins[at], gates = follower.apply(gates), []
            else:
                self._collapse(step.ops)
        for block in {follower.block_of(each.targets[0]) for each in piece.corrections if each.targets}:
            follower.require_plain("a correction", block)
        return replace(piece, origins={at: moves for at, moves in origins.items() if moves})

    def _collapse(self, ops: Sequence[Op]) -> None:
        follower = self.follower
        for op in ops:
            block = follower.block_of(op.qubits[0])
            if op.name in RESET_BASES:
                follower.require_plain("a reset", block)
                follower.prepared.add(block.index)
            elif op.name in MEASURED_BASES:
                follower.require_plain("a readout", block)
                follower.prepared.remove(block.index)
            else:
                raise NotImplementedError(f"{op.name} shares a time step with a reset or a readout")

    def _rounds(self, rounds: Rounds) -> Rounds:
        if not rounds.half_done:
            self.follower.require_plain("the end of its gate")
        skipped: dict[int, set[int]] = {index: set() for index in sorted(self.follower.prepared)}
        for index, at in self.follower.dressed | rounds.resting:
            skipped.get(index, set()).add(at)
        for index in {index for index, _ in rounds.half_done if self._own_type_only}:
            checks = enumerate(self._blocks[index].code.checks)
            skipped[index].update(at for at, check in checks if (index, check.basis) not in rounds.half_done)
        schedules, chosen = dict(rounds.schedules), []
        for index, left_out in skipped.items():
            block = self._blocks[index]
            key = index, frozenset(left_out), schedules.get(index) or block.schedule
            if key not in self._known:
                self._known[key] = Round(
                    block, tuple(at for _, at in block.slots if at not in left_out), key[2]
                )
            chosen.append(self._known[key])
        return replace(rounds, of_blocks=tuple(chosen))
