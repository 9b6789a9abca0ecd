"""Merges rotations, since each one that is left costs tens of T gates."""

from collections.abc import Sequence
from functools import cache

import stim

from hgp_stim.programs.rotations.one_qubit import (
    Rotation,
    count_rotations,
    euler_gates,
    is_barrier,
    rotation,
    unitary,
    with_rows_rewritten,
)
from hgp_stim.programs.statements import (
    T_GATES,
    Conditional,
    Feedback,
    Gate,
    Measurement,
    Parity,
    Reset,
    Statement,
)

# Both bound the time that a long program takes: how often all is merged anew, and how many
# rotations, T gates and measurements may stand between two rotations that merge.
_MAX_PASSES = 4
_MAX_BETWEEN = 300


def merged(statements: Sequence[Statement]) -> list[Statement]:
    """The same operation, with no more rotations."""
    result = _merged_by_axis(statements)
    for _ in range(_MAX_PASSES):
        again = _merged_by_axis(with_rows_rewritten(result, _multiplied))
        if count_rotations(again) == count_rotations(result):
            break
        result = again
    return result


def _multiplied(row: list[Gate]) -> list[Gate]:
    if len(row) == 1:
        return row
    return min(row, euler_gates(unitary(row), row[0].targets[0]), key=count_rotations)


def _merged_by_axis(statements: Sequence[Statement]) -> list[Statement]:
    """Adds each rotation to an earlier one about the same axis, if all between commutes with that axis.

    Axes are compared as they were before all Clifford gates, so those never stand in the way.
    """
    frame = _Frame(statements)
    # The axes of all that is no Clifford gate, in order.
    axes: list[stim.PauliString] = []
    # For an axis: the rotation that collects its angles, that one's sign, and how many of `axes` it passes.
    latest: dict[str, tuple[int, complex, int]] = {}
    angles: dict[int, float] = {}
    for index, each in enumerate(statements):
        if is_barrier(each):
            latest.clear()
        elif isinstance(each, Rotation):
            axis = frame.at_start(each.axis, each.targets)
            key = str(axis)[1:]
            first, sign, passed = latest.get(key, (index, axis.sign, len(axes)))
            if len(axes) - passed > _MAX_BETWEEN or not all(map(axis.commutes, axes[passed:])):
                first, sign = index, axis.sign
            angle = each.half_turns if sign == axis.sign else -each.half_turns
            angles[first] = angles.get(first, 0) + angle
            axes.append(axis)
            latest[key] = first, sign, len(axes)
        elif isinstance(each, Gate) and each.name not in T_GATES:
            frame.follow(each)
        elif isinstance(each, Conditional):
            axes += [frame.at_start(pauli, [qubit]) for qubit in each.targets for pauli in "XZ"]
        elif not isinstance(each, Parity):
            axes += [frame.at_start(paulis, each.targets) for paulis in _own_axes(each)]
    result: list[Statement] = []
    for index, each in enumerate(statements):
        if not isinstance(each, Rotation):
            result.append(each)
        elif index in angles:
            result += rotation(each.axis, angles[index], each.targets[0])
    return result


def _own_axes(statement: Gate | Measurement | Reset | Feedback) -> tuple[str, ...]:
    """The Paulis that a rotation must commute with to pass the statement."""
    if isinstance(statement, Reset):
        return "X", "Z"
    return ("Z",) if isinstance(statement, Gate) else (statement.paulis,)


class _Frame:
    """The inverse of the Clifford gates so far, on the qubits that the statements name."""

    def __init__(self, statements: Sequence[Statement]) -> None:
        qubits = dict.fromkeys(qubit for each in statements for qubit in each.targets)
        self._places = {qubit: place for place, qubit in enumerate(qubits)}
        self._inverse = stim.Tableau(len(qubits))

    def follow(self, gate: Gate) -> None:
        self._inverse.prepend(_inverse_of(gate.name), [self._places[qubit] for qubit in gate.targets])

    def at_start(self, paulis: str, targets: Sequence[int]) -> stim.PauliString:
        outputs = {"X": self._inverse.x_output, "Y": self._inverse.y_output, "Z": self._inverse.z_output}
        result = stim.PauliString(len(self._inverse))
        for pauli, qubit in zip(paulis, targets, strict=True):
            result *= outputs[pauli](self._places[qubit])
        return result


@cache
def _inverse_of(name: str) -> stim.Tableau:
    return stim.Tableau.from_named_gate(name).inverse()
