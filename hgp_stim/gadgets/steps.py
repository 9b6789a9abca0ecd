"""The physical vocabulary: blocks, time steps of gates, logical readings and Pauli corrections."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import stim

from hgp_stim.codes.check_schedule import default_schedule
from hgp_stim.codes.css import Basis, CssCode, Logical, Support
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.errors import InputError

RESETS: dict[Basis, str] = {"X": "RX", "Z": "R"}
MEASUREMENTS: dict[Basis, str] = {"X": "MX", "Z": "M"}
RESET_BASES = {name: basis for basis, name in RESETS.items()}
MEASURED_BASES = {name: basis for basis, name in MEASUREMENTS.items()}
NON_CLIFFORD = ("T", "T_DAG")
#: The gate that is controlled by one Pauli on each of two qubits, and whether it names the second first.
CONTROLLED: dict[tuple[str, str], tuple[str, bool]] = {
    ("Z", "Z"): ("CZ", False),
    ("X", "X"): ("XCX", False),
    ("Z", "X"): ("CX", False),
    ("X", "Z"): ("CX", True),
    ("Z", "Y"): ("CY", False),
    ("X", "Y"): ("XCY", False),
}
#: A check of a block: the block's index, and the position in its code's checks.
Slot = tuple[int, int]
#: For each check that gates have moved, the checks whose product it was before them.
Origins = dict[Slot, list[Slot]]


@dataclass(frozen=True)
class Block:
    """One code block, on the qubits from `offset` on. If `flagged`, each check's ancilla has a flag qubit."""

    index: int
    code: CssCode
    offset: int
    given_schedule: SyndromeSchedule | None = None
    flagged: bool = False

    def __hash__(self) -> int:
        return self.index

    @cached_property
    def schedule(self) -> SyndromeSchedule:
        return self.given_schedule or default_schedule(self.code)

    def staggered(self, leading: Basis) -> SyndromeSchedule:
        """The schedule in which the checks of this basis go first. A user's own is never replaced."""
        return self.given_schedule or default_schedule(self.code, leading)

    @cached_property
    def qubits(self) -> Support:
        return tuple(range(self.offset, self.offset + self.code.n))

    @cached_property
    def slots(self) -> list[Slot]:
        """Its checks, but for any on no qubits."""
        return [(self.index, at) for at, check in enumerate(self.code.checks) if check.qubits]

    def place(self, qubits: Sequence[int]) -> Support:
        """The circuit's indices for these qubits of the code."""
        return tuple(map(self.qubits.__getitem__, qubits))


@dataclass(frozen=True)
class Line:
    """The support of one logical X or Z."""

    block: Block
    logical: Logical
    basis: Basis

    @property
    def qubits(self) -> Support:
        return self.block.place(self.logical.line(self.basis))


@dataclass(frozen=True)
class Op:
    """One physical gate on each of `qubits`, or on each consecutive pair; `label` is its logical gate.

    A reset or a measurement always takes a whole block. `tile` is the tile that it is a step of, if any.
    """

    name: str
    qubits: Support
    label: str = ""
    tile: object = field(default=None, compare=False, repr=False)

    @cached_property
    def text(self) -> str:
        return " ".join([self.name, *map(str, self.qubits)])

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Step:
    """One time step of a `Schedule`.

    Args:
        ops: Physical gates on disjoint qubits, each with a `name`, its `qubits` and the `label` of its
            logical gate.

    >>> import hgp_stim
    >>> print(hgp_stim.compile_program(hgp_stim.load_code("surface-2"), "H_SWAP_TWIN").steps[1].circuit())
    SWAP 1 2
    """

    ops: tuple[Op, ...]

    @property
    def is_unitary(self) -> bool:
        """Whether it holds gates, and no resets or measurements."""
        return not any(op.name in RESET_BASES or op.name in MEASURED_BASES for op in self.ops)

    def circuit(self) -> stim.Circuit:
        """The step in stim's terms.

        Returns:
            Its gates, with no noise.

        Raises:
            InputError: It holds T gates.
        """
        if any(op.name in NON_CLIFFORD for op in self.ops):
            raise InputError("this time step holds T gates, which stim cannot; compile with `t_as_s=True`")
        return stim.Circuit("\n".join(map(str, self.ops)))


def steps_of(*layers: Sequence[Op]) -> tuple[Step, ...]:
    """One step for each layer, leaving out whatever has no qubits."""
    kept = (tuple(op for op in layer if op.qubits) for layer in layers)
    return tuple(Step(ops) for ops in kept if ops)


@dataclass(frozen=True)
class Reading:
    """The logical measurement `outcome` is the parity of the latest results of `qubits`, or its opposite.

    A negative number stands for an outcome that the program does not see, as in a reset.
    """

    outcome: int
    qubits: Support
    inverted: bool = False


@dataclass(frozen=True)
class Correction:
    """A Pauli on `targets`, applied if a parity of earlier results is odd.

    The parity is that of the logical `outcomes`, and of the latest measurements of `qubits` and `checks`.
    """

    pauli: Basis
    targets: Support
    qubits: Support = ()
    checks: tuple[Slot, ...] = ()
    outcomes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Piece:
    """Steps that no syndrome round may come between, then the readings and corrections that follow them.

    In a finished schedule, `origins` has the checks that have changed places after the step of each index.
    """

    steps: tuple[Step, ...]
    corrections: tuple[Correction, ...] = ()
    readings: tuple[Reading, ...] = ()
    origins: dict[int, Origins] = field(default_factory=dict, compare=False)

    def __bool__(self) -> bool:
        return bool(self.steps or self.corrections or self.readings)

    def __add__(self, later: "Piece") -> "Piece":
        return Piece(
            self.steps + later.steps, self.corrections + later.corrections, self.readings + later.readings
        )


@dataclass(frozen=True)
class MagicState:
    """One logical qubit of a T factory: the T layer turns it about Z on `axis`; `readout` measures it."""

    block: int
    axis: Support
    readout: Support
