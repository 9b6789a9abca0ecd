"""A state-vector simulator of our statements, which shares nothing with the reader."""

import warnings
from collections import defaultdict
from functools import cache

import numpy as np
import pytest
import stim

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import format_outcome, read_qasm

T_MATRICES = {"T": np.diag([1, 1j**0.5]), "T_DAG": np.diag([1, (-1j) ** 0.5])}


@cache
def matrix_of(name):
    if name.startswith("R_"):
        half = np.pi * float(name[4:-1]) / 2
        return np.cos(half) * np.eye(2) - 1j * np.sin(half) * matrix_of(name[2])
    return T_MATRICES[name] if name in T_MATRICES else stim.gate_data(name).unitary_matrix


def apply(name, targets, state):
    """Axis q of `state` is qubit q."""
    matrix = matrix_of(name)
    axes = [int(target) for target in reversed(targets)]
    count = len(axes)
    moved = np.tensordot(matrix.reshape([2] * 2 * count), state, (range(count, 2 * count), axes))
    return np.moveaxis(moved, range(count), axes)


def unitary_of(program):
    size, order = 2**program.qubits, [*reversed(range(program.qubits)), program.qubits]
    state = np.eye(size).reshape([2] * program.qubits + [size]).transpose(order)
    for _, statement in program.statements:
        name, *targets = statement.split()
        state = state if name == "IDLE" else apply(name, targets, state)
    return state.transpose(order).reshape(size, size)


def collapsed(name, qubit, record, state):
    for result in (0, 1):
        part = state.copy()
        np.moveaxis(part, qubit, 0)[1 - result] = 0
        if np.vdot(part, part).real > 1e-9:
            yield (
                ((*record, result), part)
                if name == "M"
                else (record, np.flip(part, qubit) if result else part)
            )


def distribution_of(program):
    start = np.zeros([2] * program.qubits, complex)
    start.flat[0] = 1
    branches = [((), start)]
    for _, statement in program.statements:
        name, *targets = statement.split()
        if name in ("M", "R"):
            branches = [new for branch in branches for new in collapsed(name, int(targets[0]), *branch)]
        elif targets[0].startswith("rec"):
            back = int(targets[0][4:-1])
            assert name in ("CX", "CY", "CZ") and back < 0
            branches = [(r, apply(name[1], targets[1:], s) if r[back] else s) for r, s in branches]
        elif name != "IDLE":
            branches = [(record, apply(name, targets, state)) for record, state in branches]
    chances = defaultdict(float)
    for record, state in branches:
        chances[format_outcome(program.registers, record)] += np.vdot(state, state).real
    return dict(chances)


@pytest.fixture
def read():
    return lambda text, limit=10_000, folder=None: read_qasm(text, "test.qasm", limit, folder)


@pytest.fixture
def warned(read):
    """The statements of a text on one line, and its warnings."""

    def both(text):
        with warnings.catch_warnings(record=True, action="always") as caught:
            statements = "; ".join(line for _, line in read(text).statements)
        return statements, [str(each.message) for each in caught]

    return both


@pytest.fixture
def written(read):
    """The statements of a text, on one line."""
    return lambda *given, **named: "; ".join(text for _, text in read(*given, **named).statements)


@pytest.fixture
def refusal(read):
    def message(*given, **named):
        with pytest.raises(InputError) as caught:
            read(*given, **named)
        return str(caught.value)

    return message


@pytest.fixture
def acts_as():
    """Whether a program has this little-endian matrix, up to a global phase."""

    def check(program, matrix):
        ours = unitary_of(program)
        overlap = np.vdot(ours, matrix)
        return abs(overlap) > 0.5 and np.allclose(ours * overlap / abs(overlap), matrix, atol=1e-4)

    return check


@pytest.fixture
def distribution():
    return distribution_of
