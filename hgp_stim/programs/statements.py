"""The statements of a logical program. Each writes itself in our language and in stim's.

Logical measurements are numbered in program order, and other statements name their outcomes so.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from typing import ClassVar, TypeAlias, cast

import stim

from hgp_stim.codes.block_gates import block_gate
from hgp_stim.codes.css import CssCode
from hgp_stim.errors import InputError
from hgp_stim.programs.conditions import Condition
from hgp_stim.programs.qubits import qubit_label

PAULIS = ("X", "Y", "Z")
#: Each T gate, and the Clifford gate that stands in for it where stim must.
T_GATES = {"T": "S", "T_DAG": "S_DAG"}
#: Writes an outcome as the `rec[-k]` that reaches it from the present statement.
Lookback: TypeAlias = Callable[[int], str]
NO_SINGLE_CIRCUIT = (
    "a program with an IF that is more than Pauli feedback on a parity is no single stim circuit. Run it, or "
    "generate it into a folder, for segments and a manifest (run_program and build_segments in Python)"
)


@dataclass(frozen=True)
class Gate:
    """A unitary on `targets`, a unitary on whole `blocks`, or `IDLE` for `rounds` rounds.

    A stim gate on whole blocks acts on all their logical qubits, or on all their k pairs. A T gate that is a
    `stand_in` is S, made by T's own gadget.
    """

    name: str
    targets: tuple[int, ...] = ()
    rounds: int = 0
    blocks: tuple[int, ...] = ()
    stand_in: bool = False

    @property
    def is_stim_gate(self) -> bool:
        return bool(self.targets) and self.name not in T_GATES

    def inverse(self, code: CssCode) -> "Gate":
        if self.name in T_GATES:
            return replace(self, name="T_DAG" if self.name == "T" else "T")
        if len(self.blocks) == 1:
            return replace(self, name=block_gate(code, self.name).inverse)
        return self if self.name == "IDLE" else replace(self, name=stim.gate_data(self.name).inverse.name)

    def qubits(self, code: CssCode) -> tuple[int, ...]:
        return self.targets or tuple(b * code.k + q for q in range(code.k) for b in self.blocks)

    def text(self, code: CssCode, rec: Lookback = str) -> str:
        if self.name == "IDLE":
            return f"IDLE {self.rounds}"
        if len(self.blocks) == 1:
            return self.name + f" {self.blocks[0]}" * bool(self.blocks[0])
        return " ".join([self.name, *(qubit_label(code, target) for target in self.qubits(code))])

    def stim_text(self, code: CssCode, rec: Lookback = str) -> str:
        """With S standing for T."""
        if len(self.blocks) == 1:
            first, layers = self.blocks[0] * code.k, block_gate(code, self.name).logical
            gates = ((name, [first + q for q in qubits]) for layer in layers for name, qubits in layer)
            return "\n".join(" ".join([name, *map(str, qubits)]) for name, qubits in gates if qubits)
        if self.name == "IDLE":
            return ""
        return " ".join([T_GATES.get(self.name, self.name), *map(str, self.qubits(code))])

    def action(self, code: CssCode) -> stim.Circuit:
        """The gate as a circuit on logical indices, with S standing for T. Do not change the result."""
        return _action(self, code)


@lru_cache(maxsize=4096)
def _action(gate: Gate, code: CssCode) -> stim.Circuit:
    return stim.Circuit(gate.stim_text(code))


@dataclass(frozen=True)
class Measurement:
    """The product of `paulis` on `targets`, ascending. With no targets it reads the constant `inverted`."""

    paulis: str
    targets: tuple[int, ...]
    outcome: int
    inverted: bool = False

    @property
    def name(self) -> str:
        return {"": "MPAD", "X": "MX", "Y": "MY", "Z": "M"}.get(self.paulis, "MPP")

    def text(self, code: CssCode, rec: Lookback = str) -> str:
        bracketed = "({})" if self.name == "MPP" else "{}"
        return self._text([bracketed.format(qubit_label(code, target)) for target in self.targets])

    def stim_text(self, code: CssCode, rec: Lookback = str) -> str:
        return self._text(list(map(str, self.targets)))

    def _text(self, names: list[str]) -> str:
        if not names:
            return f"MPAD {int(self.inverted)}"
        factors = names if len(names) == 1 else map(str.__add__, self.paulis, names)
        return f"{self.name} {'!' * self.inverted}{'*'.join(factors)}"


@dataclass(frozen=True)
class Reset:
    """Puts one qubit into the +1 eigenstate of the Pauli `paulis`."""

    paulis: str
    targets: tuple[int]

    @property
    def name(self) -> str:
        return "R" + self.paulis.replace("Z", "")

    def text(self, code: CssCode, rec: Lookback = str) -> str:
        return f"{self.name} {qubit_label(code, self.targets[0])}"

    def stim_text(self, code: CssCode, rec: Lookback = str) -> str:
        return f"{self.name} {self.targets[0]}"


@dataclass(frozen=True)
class Feedback:
    """The Pauli `paulis` on one qubit, if `outcome` was 1."""

    paulis: str
    targets: tuple[int]
    outcome: int

    @property
    def name(self) -> str:
        return f"C{self.paulis}"

    def text(self, code: CssCode, rec: Lookback) -> str:
        return f"{self.name} {rec(self.outcome)} {qubit_label(code, self.targets[0])}"

    def stim_text(self, code: CssCode, rec: Lookback) -> str:
        return f"{self.name} {rec(self.outcome)} {self.targets[0]}"


@dataclass(frozen=True)
class Parity:
    """A logical DETECTOR, or a part of the observable with the number `observable`."""

    outcomes: tuple[int, ...]
    observable: int | None = None
    targets: ClassVar[tuple[()]] = ()

    @property
    def name(self) -> str:
        return "DETECTOR" if self.observable is None else "OBSERVABLE_INCLUDE"

    def text(self, code: CssCode, rec: Lookback) -> str:
        head = self.name + f"({self.observable})" * (self.observable is not None)
        return " ".join([head, *map(rec, self.outcomes)])

    stim_text = text


@dataclass(frozen=True)
class Conditional:
    """Gates that run only if a condition on earlier outcomes holds."""

    condition: Condition
    gates: tuple[Gate, ...]
    name: ClassVar[str] = "IF"

    @property
    def targets(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(target for gate in self.gates for target in gate.targets))

    def text(self, code: CssCode, rec: Lookback) -> str:
        return f"IF {self.condition.text(rec)} {{ {'; '.join(gate.text(code) for gate in self.gates)} }}"

    def stim_text(self, code: CssCode, rec: Lookback) -> str:
        raise InputError(NO_SINGLE_CIRCUIT)


Statement: TypeAlias = Gate | Measurement | Reset | Feedback | Parity | Conditional


def qubits_of(code: CssCode, statement: Statement) -> tuple[int, ...]:
    if isinstance(statement, Conditional):
        return tuple(dict.fromkeys(qubit for gate in statement.gates for qubit in gate.qubits(code)))
    return statement.qubits(code) if isinstance(statement, Gate) else statement.targets


def flattened(statements: Iterable[Statement]) -> Iterator[Statement]:
    """With the gates of each IF in its place."""
    for each in statements:
        yield from each.gates if isinstance(each, Conditional) else [each]


def rewritten(
    statements: Sequence[Statement], rewrite: Callable[[Sequence[Statement]], Iterable[Statement]]
) -> list[Statement]:
    """Rewrite the statements, and apart from them the gates of each IF, which must stay gates."""
    return [
        replace(each, gates=cast(tuple[Gate, ...], tuple(rewrite(each.gates))))
        if isinstance(each, Conditional)
        else each
        for each in rewrite(statements)
    ]


def joined(statements: Iterable[Statement]) -> list[Statement]:
    """With one IF for neighbours that have the same condition."""
    result: list[Statement] = []
    for condition, run in groupby(statements, lambda s: s.condition if isinstance(s, Conditional) else None):
        if condition is None:
            result += run
        else:
            result.append(Conditional(condition, cast(tuple[Gate, ...], tuple(flattened(run)))))
    return result
