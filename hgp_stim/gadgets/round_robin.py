"""A controlled Pauli between two logical qubits, as one physical gate on every pair of their lines."""

from dataclasses import dataclass

from hgp_stim.codes.css import Basis, Logical, Support
from hgp_stim.gadgets.steps import Block, Op

#: One time step of a round robin: pairs of (position on the first line, position on the second).
Matching = tuple[tuple[int, int], ...]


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
class RoundRobin:
    """CZ between two Z lines, XCX between two X lines, CX from a Z line to an X line (section 4.1)."""

    first: Line
    second: Line
    label: str

    @property
    def lines(self) -> tuple[Line, Line]:
        return self.first, self.second

    def op(self, matching: Matching) -> Op:
        """The physical gates of one time step."""
        first, second = self.first.qubits, self.second.qubits
        pairs = [(first[a], second[b]) for a, b in matching]
        bases = self.first.basis + self.second.basis
        if bases == "XZ":
            pairs = [(b, a) for a, b in pairs]
        name = {"ZZ": "CZ", "XX": "XCX"}.get(bases, "CX")
        return Op(name, tuple(qubit for pair in pairs for qubit in pair), self.label)
