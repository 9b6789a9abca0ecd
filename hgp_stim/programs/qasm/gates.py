"""A gate as a value, and OpenQASM's modifiers on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm.clifford_t import (
    FLOAT_NOISE,
    T_GATES,
    TOLERANCE,
    Matrix,
    Op,
    clifford_ops,
    controlled_ops,
    matrix_of,
    one_qubit_ops,
    phase_gate,
)
from hgp_stim.programs.qasm.limits import Budget

BARRIER = Op("IDLE 0", ())
# Beyond this, floating-point error in an angle or a power nears the tolerance.
MAX_MAGNITUDE = 1e6


class Step(NamedTuple):
    """A one-qubit unitary, applied where all its controls are 1."""

    matrix: Matrix
    target: int
    controls: tuple[int, ...] = ()
    frame: bool = False  # a change of basis that a later step undoes: controls and powers pass it by

    def on(self, qubits: Sequence[int]) -> "Step":
        return Step(self.matrix, qubits[self.target], tuple(qubits[q] for q in self.controls), self.frame)

    def inverse(self) -> "Step":
        return self._replace(matrix=self.matrix.conj().T)

    def ops(self) -> list[Op]:
        if self.controls:
            return controlled_ops(self.matrix, self.controls, self.target)
        return one_qubit_ops(self.matrix, self.target)


@dataclass(frozen=True)
class Gate:
    """A unitary on qubits 0 to width - 1, twice: exactly, for modifiers, and in our gates up to a phase."""

    width: int
    steps: tuple[Step, ...]
    ops: tuple[Op, ...]
    phase: float = 0.0
    disputed_phase: bool = False  # the specification and qiskit give it different global phases

    @property
    def is_clifford_t(self) -> bool:
        return all(op.name for op in self.ops)


def from_steps(width: int, steps: Sequence[Step], phase: float = 0.0, budget: Budget | None = None) -> Gate:
    ops: list[Op] = []
    for step in steps:
        ops += step.ops()
        if budget:
            budget.check_length(len(ops))
    return as_one_clifford(Gate(width, tuple(steps), tuple(ops), phase))


def in_frame(frame: Sequence[Step], *steps: Step) -> list[Step]:
    there = [step._replace(frame=True) for step in frame]
    return [*there, *steps, *(step.inverse() for step in reversed(there))]


def in_sequence(width: int, parts: Sequence[tuple[Gate, Sequence[int]]], budget: Budget) -> Gate:
    """The gates one after another, each on its qubits."""
    budget.check_length(sum(len(gate.ops) for gate, _ in parts))
    budget.spend(sum(len(gate.ops) + len(gate.steps) for gate, _ in parts))
    return Gate(
        width,
        tuple(step.on(qubits) for gate, qubits in parts for step in gate.steps),
        tuple(op.on(qubits) for gate, qubits in parts for op in gate.ops),
        sum(gate.phase for gate, _ in parts),
        any(gate.disputed_phase for gate, _ in parts),
    )


def _unitary(gate: Gate) -> Matrix:
    """Little-endian, with the global phase."""
    total: Matrix = np.eye(2**gate.width, dtype=complex) * np.exp(1j * gate.phase)
    for step in gate.steps:
        for row in range(len(total)):
            if not row >> step.target & 1 and all(row >> control & 1 for control in step.controls):
                pair = [row, row | 1 << step.target]
                total[pair] = step.matrix @ total[pair]
    return total


def agree(first: Gate, second: Gate, with_phase: bool) -> bool:
    overlap = np.vdot(_unitary(first), _unitary(second)) / 2**first.width
    return bool(abs(1 - (overlap if with_phase else abs(overlap))) < TOLERANCE)


def _has_barrier(gate: Gate) -> bool:
    return any(op.name == BARRIER.name for op in gate.ops)


def as_one_clifford(gate: Gate) -> Gate:
    """A Clifford on one or two qubits is written as stim's one gate for it, or at least without T."""
    if gate.width > 2 or len(gate.ops) < 2 or _has_barrier(gate):
        return gate
    ops = one_qubit_ops(_unitary(gate), 0) if gate.width == 1 else clifford_ops(_unitary(gate))
    if ops and _is_clifford(ops) and (len(ops) == 1 or not _is_clifford(gate.ops)):
        return replace(gate, ops=tuple(ops))
    return gate


def _is_clifford(ops: Sequence[Op]) -> bool:
    return all(op.name not in ("", *T_GATES) for op in ops)


def inverse(gate: Gate) -> Gate:
    steps = tuple(step.inverse() for step in reversed(gate.steps))
    return replace(gate, steps=steps, ops=tuple(op.inverse() for op in reversed(gate.ops)), phase=-gate.phase)


def _with_exact_phase(gate: Gate) -> Gate:
    """For the modifiers that make the global phase matter. A gate on one qubit becomes one step."""
    if _has_barrier(gate):
        raise InputError("a gate that holds a barrier takes no control and no fractional power")
    if gate.disputed_phase:
        raise InputError(
            "the result depends on the global phase of U, u2 or u3, on which the OpenQASM specification and "
            "qiskit differ; write the gate with cu, or with rx, ry, rz and gphase"
        )
    return replace(gate, steps=(Step(_unitary(gate), 0),), phase=0.0) if gate.width == 1 else gate


def controlled(gate: Gate, states: Sequence[bool], budget: Budget) -> Gate:
    """The gate where new first qubits are in these states."""
    gate = _with_exact_phase(gate)
    added = tuple(range(len(states)))
    shifted = [step.on(range(len(added), len(added) + gate.width)) for step in gate.steps]
    steps = [step if step.frame else step._replace(controls=added + step.controls) for step in shifted]
    if gate.phase:
        steps.append(Step(phase_gate(gate.phase), added[-1], added[:-1]))
    flips = [Step(matrix_of("X"), qubit) for qubit in added if not states[qubit]]
    return from_steps(len(added) + gate.width, in_frame(flips, *steps), budget=budget)


def power(gate: Gate, exponent: float, budget: Budget) -> Gate:
    if abs(exponent) > MAX_MAGNITUDE:
        raise InputError(f"the power is over the limit of {MAX_MAGNITUDE:,.0f}")
    if exponent != int(exponent):
        gate = _with_exact_phase(gate)
        if gate.width == 0:
            return replace(gate, phase=exponent * _principal(np.exp(1j * gate.phase)))
        if gate.phase or not _is_one_rotation(gate):
            raise InputError("a fractional power is read only of a gate on one qubit, or of one rotation")
        return _scaled(gate, exponent)
    if _is_one_rotation(gate):
        scaled = _scaled(gate, exponent)
        # Repeating a gate that is Clifford+T keeps it so, and the writer multiplies out those on one qubit.
        inexact = any(not op.name for step in gate.steps if not step.frame for op in step.ops())
        if scaled.is_clifford_t or (inexact and gate.width > 1):
            return scaled
    repeats = abs(int(exponent))
    budget.check_length(repeats * len(gate.ops))
    budget.spend(repeats)
    once = gate if exponent > 0 else inverse(gate)
    return in_sequence(gate.width, [(once, range(gate.width))] * repeats, budget)


def _is_one_rotation(gate: Gate) -> bool:
    return sum(not step.frame for step in gate.steps) == 1 and not _has_barrier(gate)


def _principal(eigenvalue: complex) -> float:
    """The angle in (-π, π], with -1 on the right side of the cut in spite of floating-point error."""
    angle = float(np.angle(eigenvalue))
    return np.pi if angle < FLOAT_NOISE - np.pi else angle


def _scaled(gate: Gate, exponent: float) -> Gate:
    def raised(step: Step) -> Step:
        values, vectors = np.linalg.eig(step.matrix)
        vectors = np.linalg.qr(vectors).Q  # equal eigenvalues leave them skew
        phases = np.exp([1j * exponent * _principal(value) for value in values])
        return step._replace(matrix=vectors * phases @ vectors.conj().T)

    steps = [step if step.frame else raised(step) for step in gate.steps]
    return replace(from_steps(gate.width, steps, gate.phase * exponent), disputed_phase=gate.disputed_phase)
