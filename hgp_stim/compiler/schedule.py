"""What the compiler makes: pieces of time steps, and where syndrome rounds and branches go between them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import stim

from hgp_stim.codes.css import Basis
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.steps import Block, MagicState, Piece, Slot, Step
from hgp_stim.programs.conditions import Condition

if TYPE_CHECKING:
    from hgp_stim.compiler.rounds import Round

#: A gadget's logical action, and the positions of the data blocks that it is on.
Action: TypeAlias = tuple[stim.Tableau | stim.Circuit, tuple[int, ...]]


@dataclass(frozen=True)
class Rounds:
    """Equal syndrome rounds. In a finished schedule, `of_blocks` has the round of each prepared block.

    The rest is what the gates around them ask for. `half_done` has (block index, basis) for each side of an
    unfinished tile. `needed` has the blocks whose outcomes a correction reads, so that even the bare circuit
    must measure their checks. The checks `resting` are not measured. `schedules` has the blocks that do not
    follow their usual syndrome schedule, by index.
    """

    count: int
    half_done: frozenset[tuple[int, Basis]] = frozenset()
    needed: frozenset[int] = frozenset()
    resting: frozenset[Slot] = frozenset()
    schedules: frozenset[tuple[int, SyndromeSchedule]] = frozenset()
    of_blocks: tuple["Round", ...] = ()


@dataclass(frozen=True)
class Branch:
    """`items` run only if the decoded value of `state` is `when`.

    That is the readout of a magic state, or the logical measurement with this number. A T gate turns about
    the logical Pauli `axis`.
    """

    label: str
    state: MagicState | int
    when: int
    items: tuple[Piece | Rounds, ...] = ()
    axis: stim.PauliString = field(default_factory=stim.PauliString, compare=False)


@dataclass(frozen=True)
class Fork:
    """The branches after one layer of T gates, or with no `states`, those that end a part of the program.

    `states` has the unused states of its blocks too. `data` has the blocks that hold the data here.
    `actions` are those of the gadgets since the last fork. With a `condition`, those gadgets and the branches
    here run only if it holds; it is decided once for all forks up to one with no `states`.
    """

    states: tuple[MagicState, ...]
    branches: tuple[Branch, ...]
    data: tuple[Block, ...]
    actions: tuple[Action, ...] = field(default=(), compare=False)
    condition: Condition | None = None


@dataclass(frozen=True)
class Span:
    """A gadget in time: for each of its blocks' indices, the rounds before its first and its last use."""

    kind: str
    label: str
    rounds: dict[int, tuple[int, int]]
    #: For each block that it takes data from, the block in which it leaves that.
    moves: dict[int, int]


Item = Piece | Rounds | Fork


@dataclass(frozen=True)
class Schedule:
    """A compiled program, as `compile_program` returns it.

    Args:
        blocks: Every block that it uses. The data starts in the first ones.
        items: In time order: pieces of time steps, runs of syndrome rounds, and forks on decoded outcomes.
        injected_states: How many S and T states it consumes.
        warnings: Where distance is lost or in doubt, and other notes for the user.
        final_data: The blocks that hold the data at the end.
        spans: When each gadget uses each of its blocks, for pictures.
        actions: The logical actions of the gadgets after the last fork.

    >>> import hgp_stim
    >>> schedule = hgp_stim.compile_program(hgp_stim.load_code("toric-3"), "CZ L2.2 R2.2", order="paper")
    >>> [str(step.circuit()) for step in schedule.steps]
    ['CZ 2 15 5 16 8 17', 'CZ 2 16 5 17 8 15', 'CZ 2 17 5 15 8 16']
    """

    blocks: tuple[Block, ...]
    items: tuple[Item, ...]
    injected_states: int = 0
    warnings: tuple[str, ...] = ()
    final_data: tuple[Block, ...] = ()
    spans: tuple[Span, ...] = ()
    actions: tuple[Action, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "final_data", self.final_data or self.blocks[:1])

    @property
    def first_data(self) -> tuple[Block, ...]:
        """The blocks that hold the data at the start."""
        return self.blocks[: len(self.final_data)]

    def longest_path(self) -> Iterator[Piece | Rounds]:
        """Everything in order, with every branch taken.

        Returns:
            Pieces of time steps, and runs of syndrome rounds.
        """
        for item in self.items:
            if isinstance(item, Fork):
                for branch in item.branches:
                    yield from branch.items
            else:
                yield item

    @property
    def steps(self) -> list[Step]:
        """The time steps of gates on the longest path, without the syndrome rounds."""
        return [step for item in self.longest_path() if isinstance(item, Piece) for step in item.steps]

    @property
    def rounds(self) -> int:
        """The number of syndrome rounds on the longest path."""
        return sum(item.count for item in self.longest_path() if isinstance(item, Rounds))
