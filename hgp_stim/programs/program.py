"""Logical programs and what they mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import stim

from hgp_stim.codes.css import CssCode
from hgp_stim.errors import InputError
from hgp_stim.programs.custom_gadgets import CustomGadget, GadgetCall
from hgp_stim.programs.qasm.program import Registers
from hgp_stim.programs.statements import (
    T_GATES,
    Conditional,
    Gate,
    Lookback,
    Measurement,
    Parity,
    Statement,
    flattened,
    qubits_of,
    rewritten,
)


@dataclass(frozen=True)
class Program:
    """Statements on logical qubits; `parse_program` makes one.

    Args:
        code: The code of every data block.
        gates: The statements, in order.
        blocks: The number of data blocks.
        registers: OpenQASM's classical registers: each name, and for each bit the outcome that it ends with,
            or for a computed bit the products of outcomes whose xor it is. None unless the program came
            from OpenQASM.
        precision: A bound on how far the statements are from the program that was written, in operator norm
            up to a phase, since its rotations were approximated. It is 0.0 if none was.
        from_tableau: Whether the gates are stim's spelling of a tableau, and not the user's own.

    >>> import hgp_stim
    >>> print(hgp_stim.parse_program(hgp_stim.load_code("toric-3"), "cnot 0 1; S 0").inverse())
    S_DAG L2.2; CX L2.2 R2.2
    """

    code: CssCode
    gates: tuple[Statement, ...]
    blocks: int = 1
    registers: Registers | None = None
    precision: float = 0.0
    from_tableau: bool = field(default=False, compare=False, repr=False)

    def __str__(self) -> str:
        return "; ".join(gate.text(self.code, rec) for gate, rec in self._with_lookbacks())

    def _with_lookbacks(self) -> Iterator[tuple[Statement, Lookback]]:
        places: dict[int, int] = {}
        for gate in self.gates:
            yield gate, lambda outcome: f"rec[{places[outcome] - len(places)}]"
            if isinstance(gate, Measurement):
                places[gate.outcome] = len(places)

    @property
    def qubits(self) -> int:
        """The logical qubits of all its blocks."""
        return self.blocks * self.code.k

    @cached_property
    def has_t(self) -> bool:
        """Whether it holds T or T_DAG."""
        return any(
            isinstance(g, Gate) and g.name in T_GATES and not g.stand_in for g in flattened(self.gates)
        )

    @cached_property
    def has_if(self) -> bool:
        """Whether it holds an IF. In OpenQASM that is any `if` but Pauli feedback on a parity."""
        return any(isinstance(gate, Conditional) for gate in self.gates)

    @property
    def gadgets(self) -> tuple[CustomGadget, ...]:
        """The user's own gadgets that it calls."""
        return tuple(dict.fromkeys(g.gadget for g in flattened(self.gates) if isinstance(g, GadgetCall)))

    @cached_property
    def is_unitary(self) -> bool:
        """Whether it holds gates alone."""
        return all(isinstance(gate, Gate) for gate in self.gates)

    @cached_property
    def measurements(self) -> tuple[Measurement, ...]:
        """Its measurements, in order."""
        return tuple(gate for gate in self.gates if isinstance(gate, Measurement))

    @property
    def detectors(self) -> list[frozenset[int]]:
        """For each logical DETECTOR, the outcomes that it adds up."""
        return [_odd(gate.outcomes) for gate in self._parities() if gate.observable is None]

    @property
    def observables(self) -> list[frozenset[int]]:
        """For each declared observable, by its number, the outcomes that it adds up."""
        parts = [(gate.observable, gate.outcomes) for gate in self._parities() if gate.observable is not None]
        sums = [frozenset[int]()] * max((index + 1 for index, _ in parts), default=0)
        for index, outcomes in parts:
            sums[index] ^= _odd(outcomes)
        return sums

    def _parities(self) -> Iterator[Parity]:
        return (gate for gate in self.gates if isinstance(gate, Parity))

    @property
    def own_qubits(self) -> frozenset[int]:
        """The logical qubits that the statements name: all of a block's if it gets a whole-block gate."""
        return frozenset(qubit for gate in self.gates for qubit in qubits_of(self.code, gate))

    def inverse(self) -> "Program":
        """Undo the program.

        Returns:
            The inverse gates in reverse order.

        Raises:
            InputError: The program is not unitary.
        """
        gates = self._unitary_gates("inverse, and so no `echo=True`")
        return replace(self, gates=tuple(gate.inverse(self.code) for gate in reversed(gates)))

    def echoed(self) -> "Program":
        """What `echo=True` runs.

        Returns:
            The program and then its inverse, with a barrier so that the two do not cancel.

        Raises:
            InputError: The program is not unitary.
        """
        return replace(self, gates=(*self.gates, Gate("IDLE"), *self.inverse().gates))

    def tableau(self, t_as_s: bool = False) -> stim.Tableau:
        """The program as a Clifford operation.

        Args:
            t_as_s: Put S in place of T.

        Returns:
            Its tableau on all logical qubits.

        Raises:
            InputError: The program is not unitary, or holds T gates.
        """
        self._unitary_gates("tableau")
        return self.circuit(t_as_s).to_tableau()

    def circuit(self, t_as_s: bool = False) -> stim.Circuit:
        """The program on bare qubits.

        Args:
            t_as_s: Put S in place of T.

        Returns:
            A stim circuit on the logical indices.

        Raises:
            InputError: The program holds T gates, or an IF.
        """
        if self.has_t and not t_as_s:
            raise InputError("a program with T gates has no tableau; `t_as_s=True` puts S in their place")
        lines = (gate.stim_text(self.code, rec) for gate, rec in self._with_lookbacks())
        return stim.Circuit("\n".join([f"I {self.qubits - 1}", *lines]))

    def _unitary_gates(self, lacking: str) -> list[Gate]:
        for gate in self.gates:
            if not isinstance(gate, Gate):
                raise InputError(f"{gate.name} is not a unitary gate, so the program has no {lacking}")
        return [gate for gate in self.gates if isinstance(gate, Gate)]


def with_s_for_t(program: Program) -> Program:
    """The one pass behind `t_as_s`: the result is a Clifford program to all that follows."""

    def standing_in(gates: Sequence[Statement]) -> Iterator[Statement]:
        return (replace(g, stand_in=True) if isinstance(g, Gate) and g.name in T_GATES else g for g in gates)

    return replace(program, gates=tuple(rewritten(program.gates, standing_in)))


def has_branches(program: Program, t_as_s: bool = False) -> bool:
    """Whether it needs segments, since decoded outcomes choose what runs."""
    return program.has_if or (program.has_t and not t_as_s)


def _odd(outcomes: tuple[int, ...]) -> frozenset[int]:
    odd: set[int] = set()
    for outcome in outcomes:
        odd ^= {outcome}
    return frozenset(odd)
