"""What the compiler makes: time steps of physical gates, and where syndrome rounds go between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import stim

from hgp_stim.codes.css import Basis, CssCode, Support
from hgp_stim.errors import InputError

RESETS: dict[Basis, str] = {"X": "RX", "Z": "R"}
MEASUREMENTS: dict[Basis, str] = {"X": "MX", "Z": "M"}
T_GATES = ("T", "T_DAG")


@dataclass(frozen=True)
class Block:
    """One code block, on the qubits from `offset` on. Block 0 holds the data."""

    index: int
    code: CssCode
    offset: int

    @property
    def qubits(self) -> Support:
        return tuple(range(self.offset, self.offset + self.code.n))

    def place(self, qubits: Sequence[int]) -> Support:
        """The circuit's indices for these qubits of the code."""
        return tuple(self.offset + qubit for qubit in qubits)


@dataclass(frozen=True)
class Op:
    """One physical gate on each of `qubits`, or on each consecutive pair; `label` is its logical gate.

    A reset or a measurement always takes a whole block.
    """

    name: str
    qubits: Support
    label: str = ""

    def __str__(self) -> str:
        return " ".join([self.name, *map(str, self.qubits)])


@dataclass(frozen=True)
class Step:
    """One time step: gates on disjoint qubits.

    >>> Step((Op("CZ", (0, 5, 1, 6)),)).circuit()
    stim.Circuit('''
        CZ 0 5 1 6
    ''')
    """

    ops: tuple[Op, ...]

    def circuit(self) -> stim.Circuit:
        if any(op.name in T_GATES for op in self.ops):
            raise InputError("this time step holds T gates, which stim cannot; compile with t_as_s=True")
        return stim.Circuit("\n".join(map(str, self.ops)))


def steps_of(*layers: Sequence[Op]) -> tuple[Step, ...]:
    """One step for each layer, leaving out whatever has no qubits."""
    kept = (tuple(op for op in layer if op.qubits) for layer in layers)
    return tuple(Step(ops) for ops in kept if ops)


@dataclass(frozen=True)
class Correction:
    """A Pauli on `targets`, applied if a parity of earlier outcomes is odd.

    The parity is that of the latest measurements of `qubits` and of `checks`, each of which is
    (block index, position in its code's checks).
    """

    pauli: Basis
    targets: Support
    qubits: Support = ()
    checks: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Piece:
    """Steps that no syndrome round may come between, and the corrections that follow them."""

    steps: tuple[Step, ...]
    corrections: tuple[Correction, ...] = ()


@dataclass(frozen=True)
class Rounds:
    """Syndrome rounds on every prepared block.

    `half_done` has (block index, basis) for each line of an unfinished round robin. `needed` says
    that a correction reads these outcomes, so even the bare circuit must measure the checks.
    """

    count: int
    half_done: frozenset[tuple[int, Basis]] = frozenset()
    needed: bool = False


@dataclass(frozen=True)
class MagicState:
    """One logical qubit of a T factory: the T layer turns it about Z on `axis`; `readout` measures it."""

    block: int
    axis: Support
    readout: Support


@dataclass(frozen=True)
class Branch:
    """The correction of one T injection: `items` run only if the state's decoded readout is `when`."""

    label: str
    state: MagicState
    when: int
    items: tuple["Piece | Rounds", ...]


@dataclass(frozen=True)
class Fork:
    """The branches that follow one layer of T gates. `states` has the unused states of its blocks too."""

    states: tuple[MagicState, ...]
    branches: tuple[Branch, ...]


Item = Piece | Rounds | Fork


@dataclass(frozen=True)
class Schedule:
    """A compiled program.

    >>> import hgp_stim
    >>> schedule = hgp_stim.compile_program(hgp_stim.load_code("toric-3"), "CZ L2.2 R2.2", order="paper")
    >>> [str(step.circuit()) for step in schedule.steps]
    ['CZ 2 15 5 16 8 17', 'CZ 2 16 5 17 8 15', 'CZ 2 17 5 15 8 16']
    """

    blocks: tuple[Block, ...]
    items: tuple[Item, ...]
    injected_states: int = 0
    warnings: tuple[str, ...] = ()

    def longest_path(self) -> Iterator[Piece | Rounds]:
        """Everything in order, with every branch taken."""
        for item in self.items:
            if isinstance(item, Fork):
                for branch in item.branches:
                    yield from branch.items
            else:
                yield item

    @property
    def steps(self) -> list[Step]:
        return [step for item in self.longest_path() if isinstance(item, Piece) for step in item.steps]

    @property
    def rounds(self) -> int:
        return sum(item.count for item in self.longest_path() if isinstance(item, Rounds))
