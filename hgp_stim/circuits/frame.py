"""Pauli corrections kept in software, as a device does: they change what later results mean."""

from collections.abc import Iterable
from dataclasses import dataclass

from hgp_stim.circuits.conjugation import Site, conjugated
from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, other_basis
from hgp_stim.gadgets.steps import Op
from hgp_stim.stim_data.outcomes import Outcome


@dataclass(frozen=True)
class Value:
    """A bit: the parity of `records`, of `inverted`, and of the conditions that are bits of `frame`."""

    records: frozenset[int] = frozenset()
    inverted: bool = False
    frame: int = 0

    def __xor__(self, other: "Value") -> "Value":
        return Value(self.records ^ other.records, self.inverted ^ other.inverted, self.frame ^ other.frame)


class PauliFrame:
    """For each site, the conditions on which the frame holds it."""

    def __init__(self) -> None:
        self._conditions: list[Value] = []
        self._columns: dict[Site, int] = {}

    def add(self, pauli: Basis, qubits: Iterable[int], condition: Value) -> None:
        bits = condition.frame ^ 1 << len(self._conditions)
        self._conditions.append(condition)
        for qubit in qubits:
            self._columns[pauli, qubit] = self._column((pauli, qubit)) ^ bits

    def _column(self, site: Site) -> int:
        return self._columns.get(site, 0)

    def apply(self, ops: Iterable[Op]) -> None:
        if self._conditions:
            self._columns |= conjugated(self._column, ops)

    def clear(self, qubits: Iterable[int]) -> None:
        for qubit in qubits:
            self._columns.pop(("X", qubit), None)
            self._columns.pop(("Z", qubit), None)

    def flips(self, basis: Basis, qubits: Iterable[int]) -> int:
        """The conditions on which the frame flips a measurement of this product."""
        bits = 0
        for qubit in qubits:
            bits ^= self._column((other_basis(basis), qubit))
        return bits

    def resolved(self, value: Value) -> Outcome:
        """The bit in terms of the records alone."""
        records, inverted = set(value.records), value.inverted
        for at in gf2.support(value.frame):
            records ^= self._conditions[at].records
            inverted ^= self._conditions[at].inverted
        return Outcome(tuple(sorted(records)), inverted)
