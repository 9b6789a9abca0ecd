"""What a stim instruction does to sensitivities, as a list of additions.

A *row* is the set of detectors and observables that something flips: an X or a Z error on a qubit at
some moment, a wrong measurement result, or a fault. Walking a circuit backwards, each instruction only
adds rows to other rows, mod 2. Adding a row to itself empties it.
"""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from hgp_stim.errors import InputError
from hgp_stim.stim_data.circuit_text import Instruction

# A row is named by `index * KINDS + kind`. PAULI 2q is X on qubit q, and 2q + 1 is Z. The indices of a
# RECORD, FAULT or DETECTOR count from the instruction's first.
PAULI, RECORD, FAULT, DETECTOR, OBSERVABLE = range(5)
KINDS = 8
# In place of a probability: a Pauli that leaves the state as it is, so that it must flip nothing.
GAUGE = -1.0
NO_EFFECT = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR")
CHAINED = ("E", "ELSE_CORRELATED_ERROR")
_MEASURED = {"M": "Z", "MX": "X", "MY": "Y", "MR": "Z", "MRX": "X", "MRY": "Y"}
_RESET = {"R": "Z", "RX": "X", "RY": "Y", "MR": "Z", "MRX": "X", "MRY": "Y"}
_FEEDBACK = {"CX": "X", "CY": "Y", "CZ": "Z", "XCZ": "X", "YCZ": "Y"}
_BITS = {"X": (0,), "Y": (0, 1), "Z": (1,)}
_PAULI_TARGET = re.compile(r"([XYZ])(\d+)")


class Additions(NamedTuple):
    """An instruction: its additions in order of time, which are made last to first, and its faults."""

    pairs: NDArray[np.int32]  # The row that changes, and the row that is added to it.
    probabilities: NDArray[np.float64]
    cases: int = 1  # Each run of this many faults exclude one another.
    records: int = 0
    detectors: int = 0


def row(kind: int, index: int) -> int:
    """The name of a row."""
    return index * KINDS + kind


def listed(pairs: Sequence[tuple[int, int]], probabilities: Sequence[float] = (), **counts: int) -> Additions:
    """`Additions` from lists."""
    return Additions(np.array(pairs, np.int32).reshape(-1, 2), np.array(probabilities, np.float64), **counts)


def pauli_rows(targets: str) -> list[int]:
    """The rows that add up to that of a product of Paulis.

    >>> [each // KINDS for each in pauli_rows("X0*!Y2 Z1 Z1")]
    [0, 4, 5]
    """
    rows: set[int] = set()
    for letter, qubit in _PAULI_TARGET.findall(targets):
        rows ^= {row(PAULI, 2 * int(qubit) + bit) for bit in _BITS[letter]}
    return sorted(rows)


def anticommuting(rows: list[int], source: int) -> list[tuple[int, int]]:
    """Add `source` to the row of each X or Z error that anticommutes with this product."""
    return [(each ^ KINDS, source) for each in rows]


def detector_additions(targets: tuple[str, ...]) -> Additions:
    """For a run of detectors, given the targets of each."""
    lookbacks = np.array(" ".join(targets).replace("rec[", "").replace("]", "").split(), np.int32)
    owners = np.repeat(np.arange(len(targets), dtype=np.int32), [each.count("[") for each in targets])
    pairs = np.stack([lookbacks * KINDS + RECORD, owners * KINDS + DETECTOR], axis=1)
    return Additions(pairs, np.zeros(0), detectors=len(targets))


# A round of a large code has a few dozen instructions, and most of them come again in the next.
@functools.lru_cache(maxsize=128)
def additions(op: Instruction) -> Additions:
    """For a gate, a measurement, a reset or a noise channel. Raises `InputError` for any other.

    >>> (additions(Instruction("CX", "0 1")).pairs // KINDS).tolist()
    [[3, 1], [0, 2]]
    """
    name, words = op.name, op.targets.replace("!", "").split()
    if name in _FEEDBACK and "[" in op.targets:
        return _feedback(_FEEDBACK[name], words)
    if name in _MEASURED or name in _RESET:
        letter = (_MEASURED | _RESET)[name]
        return _collapse(op, [letter + word for word in words], name in _MEASURED, name in _RESET)
    if name in ("MXX", "MYY", "MZZ"):
        pairs = zip(words[::2], words[1::2], strict=True)
        return _collapse(op, [f"{name[1]}{a} {name[1]}{b}" for a, b in pairs], True, False)
    if name in ("MPP", "MPAD"):
        return _collapse(op, words, True, False)
    if name in ("SPP", "SPP_DAG"):
        return _product_rotations(words)
    width = 2 if op.gate.is_two_qubit_gate else 1
    if op.gate.is_unitary:
        return _on_each(_unitary(name), words, width)
    if op.gate.is_noisy_gate and not op.gate.takes_pauli_targets:
        return _on_each(_channel(name, tuple(op.arguments), width), words, width)
    raise InputError(f"bposd-window does not know the instruction {name}")


def _feedback(letter: str, words: list[str]) -> Additions:
    pairs = []
    for both in zip(words[::2], words[1::2], strict=True):
        qubit, control = sorted(both)
        if qubit.isdigit() and control.startswith("rec"):
            pairs += [(row(RECORD, int(control[4:-1])), each) for each in pauli_rows(letter + qubit)]
    return listed(pairs)


def _collapse(op: Instruction, products: list[str], measures: bool, resets: bool) -> Additions:
    pairs, flip = [], sum(op.arguments)
    for index, product in enumerate(products):
        rows, record = pauli_rows(product), row(RECORD, index)
        if measures:
            pairs += [(row(FAULT, 2 * index), record), *anticommuting(rows, record)]
        if resets:
            pairs += [(each, each) for each in (rows[0], rows[0] ^ KINDS)]
        pairs += [(row(FAULT, 2 * index + 1), each) for each in rows]
    return listed(pairs, [flip, GAUGE] * len(products), records=len(products) if measures else 0)


def _product_rotations(products: list[str]) -> Additions:
    """An error that anticommutes with the product picks it up. A fault that never happens holds its row."""
    pairs = []
    for index, product in enumerate(products):
        rows, total = pauli_rows(product), row(FAULT, index)
        pairs += [*anticommuting(rows, total), *((total, each) for each in rows)]
    return listed(pairs, [0.0] * len(products))


def _on_each(first: Additions, words: list[str], width: int) -> Additions:
    """What `first` does to qubits 0 and 1, on each qubit or pair in turn."""
    qubits = np.array(words, np.int32).reshape(-1, width)
    index, kind = np.divmod(first.pairs.ravel(), KINDS)
    steps = np.where(kind == FAULT, len(first.probabilities), first.records)
    rows = index + steps * np.arange(len(qubits))[:, None]
    on_qubit = kind == PAULI
    rows[:, on_qubit] = 2 * qubits[:, index[on_qubit] // 2] + index[on_qubit] % 2
    pairs = (rows * KINDS + kind).astype(np.int32).reshape(-1, 2)
    return Additions(
        pairs, np.tile(first.probabilities, len(qubits)), first.cases, first.records * len(qubits)
    )


@functools.cache
def _unitary(name: str) -> Additions:
    """The row operations that turn the gate's symplectic matrix into the identity."""
    tableau = stim.gate_data(name).tableau
    images = [image(qubit) for qubit in range(len(tableau)) for image in (tableau.x_output, tableau.z_output)]
    matrix, pairs = np.array([np.stack(each.to_numpy(), axis=1).ravel() for each in images]), []
    for pivot in range(len(matrix)):
        if not matrix[pivot, pivot]:
            other = pivot + int(matrix[pivot:, pivot].argmax())
            matrix[pivot] ^= matrix[other]
            pairs.append((row(PAULI, pivot), row(PAULI, other)))
        for other in np.flatnonzero(matrix[:, pivot]).tolist():
            if other != pivot:
                matrix[other] ^= matrix[pivot]
                pairs.append((row(PAULI, other), row(PAULI, pivot)))
    return listed(pairs)


@functools.lru_cache(maxsize=1024)
def _channel(name: str, arguments: tuple[float, ...], width: int) -> Additions:
    """stim's own faults for a channel, read from a circuit in which each has detectors of its own."""
    sensors = "MPP " + " ".join(f"Z{q}*Z{q + 2} X{q}*X{q + 2}" for q in range(width))
    circuit, heralds = stim.Circuit(sensors), int(stim.gate_data(name).produces_measurements)
    circuit.append(name, range(width), arguments)
    lines = [f"DETECTOR rec[{-back}] rec[{-back - 2 * width - heralds}]" for back in range(2 * width, 0, -1)]
    if heralds:
        lines.append(f"DETECTOR rec[{-2 * width - 1}]")
    circuit += stim.Circuit("\n".join([sensors, *lines]))
    try:
        model, exclusive = circuit.detector_error_model(), False
    except ValueError:
        try:
            model, exclusive = circuit.detector_error_model(approximate_disjoint_errors=True), True
        except ValueError as error:
            raise InputError(f"no error model for {name}: {str(error).splitlines()[0]}") from None
    sources = [row(PAULI, index) for index in range(2 * width)] + [row(RECORD, 0)]
    errors = [each for each in model if each.type == "error"]
    pairs = [(row(FAULT, i), sources[t.val]) for i, each in enumerate(errors) for t in each.targets_copy()]
    probabilities = [each.args_copy()[0] for each in errors]
    return listed(pairs, probabilities, cases=max(len(errors), 1) if exclusive else 1, records=heralds)
