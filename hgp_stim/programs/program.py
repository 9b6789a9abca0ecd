"""Logical programs and what they mean."""

from dataclasses import dataclass

import stim

from hgp_stim.codes.css import Basis
from hgp_stim.codes.product import HgpCode
from hgp_stim.errors import InputError
from hgp_stim.gadgets.block_gates import BLOCK_GATES, block_gate_action
from hgp_stim.gadgets.steps import T_GATES

PAULIS = ("X", "Y", "Z")
#: The gates that the compiler reduces everything to, and the Pauli that each commutes with per target.
AXES: dict[str, tuple[Basis, ...]] = {
    "CZ": ("Z", "Z"),
    "XCX": ("X", "X"),
    "CX": ("Z", "X"),
    "S": ("Z",),
    "SQRT_X": ("X",),
    "T": ("Z",),
    "T_DAG": ("Z",),
}
_OWN_INVERSES = {"T": "T_DAG", "T_DAG": "T", "CZ_S": "CZ_S_DAG", "CZ_S_DAG": "CZ_S"}


@dataclass(frozen=True)
class Gate:
    """One gate on logical indices, a whole-block gate, or `IDLE` for `rounds` rounds."""

    name: str
    targets: tuple[int, ...] = ()
    rounds: int = 0

    @property
    def is_stim_gate(self) -> bool:
        return bool(self.targets) and self.name not in T_GATES

    def inverse(self) -> "Gate":
        name = stim.gate_data(self.name).inverse.name if self.is_stim_gate else self.name
        return Gate(_OWN_INVERSES.get(name, name), self.targets, self.rounds)

    def text(self, code: HgpCode) -> str:
        if self.name == "IDLE":
            return f"IDLE {self.rounds}"
        return " ".join([self.name, *(code.logicals[target].label for target in self.targets)])

    def action(self, code: HgpCode) -> stim.Circuit:
        """The gate as a circuit on logical indices, with S standing for T."""
        if self.name in BLOCK_GATES:
            return block_gate_action(code, self.name)
        name = {"T": "S", "T_DAG": "S_DAG"}.get(self.name, self.name)
        return stim.Circuit(" ".join([name, *map(str, self.targets)]) if self.targets else "")

    def axes(self, code: HgpCode) -> list[tuple[int, str]]:
        """(logical, Pauli that the gate commutes with there), or "" where there is no such Pauli."""
        if self.name in BLOCK_GATES:
            return [(index, "Z" if self.name.startswith("CZ") else "") for index in range(code.k)]
        return list(zip(self.targets, AXES[self.name], strict=True))


@dataclass(frozen=True)
class Program:
    """Gates on the logical qubits of one code; `parse_program` makes one.

    >>> import hgp_stim
    >>> print(hgp_stim.parse_program(hgp_stim.load_code("toric-3"), "cnot 0 1; S 0").inverse())
    S_DAG L2.2; CX L2.2 R2.2
    """

    code: HgpCode
    gates: tuple[Gate, ...]

    def __str__(self) -> str:
        return "; ".join(gate.text(self.code) for gate in self.gates)

    @property
    def has_t(self) -> bool:
        return any(gate.name in T_GATES for gate in self.gates)

    @property
    def own_qubits(self) -> frozenset[int]:
        """The logical qubits that the gates name: all of them if there is a whole-block gate."""
        if any(gate.name in BLOCK_GATES for gate in self.gates):
            return frozenset(range(self.code.k))
        return frozenset(target for gate in self.gates for target in gate.targets)

    def inverse(self) -> "Program":
        return Program(self.code, tuple(gate.inverse() for gate in reversed(self.gates)))

    def echoed(self) -> "Program":
        """The program and then its inverse, with a barrier so that the two do not cancel."""
        return Program(self.code, (*self.gates, Gate("IDLE"), *self.inverse().gates))

    def tableau(self, t_as_s: bool = False) -> stim.Tableau:
        """The Clifford operation on the k logical qubits."""
        if self.has_t and not t_as_s:
            raise InputError("a program with T gates has no tableau; t_as_s=True puts S in their place")
        circuit = stim.Circuit(f"I {self.code.k - 1}")
        for gate in self.gates:
            circuit += gate.action(self.code)
        return circuit.to_tableau()
