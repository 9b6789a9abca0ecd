"""Writing one-qubit unitaries, with or without controls, in stim's gates and T."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
import stim
from numpy.typing import NDArray

from hgp_stim.errors import InputError

Matrix: TypeAlias = NDArray[np.complex128]
Word: TypeAlias = tuple[str, ...]

# In radians. It admits angles printed with six significant digits, as C and C++ print them.
TOLERANCE = 1e-5
FLOAT_NOISE = 1e-12
_tolerance = ContextVar("tolerance", default=TOLERANCE)
# A gate with one more control has 2,047 rotations, which pass the limit on gates at any precision.
_MAX_ROTATION_CONTROLS = 9
# One T for each Euler angle.
_MAX_T = 3
_EIGHTH_TURN = np.pi / 4
T_GATES = ("T", "T_DAG")
PHASE_WORDS = ((), ("T",), ("S",), ("S", "T"), ("Z",), ("Z", "T"), ("S_DAG",), ("T_DAG",))
_CONTROLLED_PAULI: dict[Word, str] = {(): "CZ", ("H",): "CX", ("H_YZ",): "CY"}


class Op(NamedTuple):
    """A gate of our language or, with no name, a unitary on one qubit that is left to be approximated."""

    name: str
    qubits: tuple[int, ...]
    rounding: float = 0.0  # radians between this and what was written
    matrix: Matrix | None = None  # of a nameless rotation, which later ones may complete

    def on(self, qubits: Sequence[int]) -> "Op":
        return Op(self.name, tuple([qubits[q] for q in self.qubits]), self.rounding, self.matrix)

    def inverse(self) -> "Op":
        if self.matrix is not None:
            return self._replace(matrix=self.matrix.conj().T)
        return self._replace(name=_inverse_names().get(self.name, self.name))


@contextmanager
def without_rounding() -> Iterator[None]:
    """Inside, an angle is a multiple of π/4 only if floating-point error is all that parts them."""
    token = _tolerance.set(FLOAT_NOISE)
    try:
        yield
    finally:
        _tolerance.reset(token)


@cache
def _inverse_names() -> dict[str, str]:
    cliffords = {name: gate.inverse.name for name, gate in stim.gate_data().items() if gate.is_unitary}
    return cliffords | {"T": "T_DAG", "T_DAG": "T"}


def phase_gate(angle: float) -> Matrix:
    return np.diag([1, np.exp(1j * angle)])


def y_rotation(angle: float) -> Matrix:
    cos, sin = np.cos(angle / 2), np.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]], dtype=complex)


def _in_double_precision(clifford: NDArray[np.complex64]) -> Matrix:
    """stim's matrix on one or two qubits, whose single precision would count as rounding."""
    wide = clifford.astype(complex)
    eighths = np.round(np.angle(wide) / _EIGHTH_TURN)
    return np.asarray(np.sqrt(np.round(4 * abs(wide) ** 2) / 4) * np.exp(1j * _EIGHTH_TURN * eighths))


@cache
def matrix_of(name: str) -> Matrix:
    if name in T_GATES:
        return phase_gate(_EIGHTH_TURN if name == "T" else -_EIGHTH_TURN)
    return _in_double_precision(stim.gate_data(name).unitary_matrix)


@cache
def clifford_names(qubits: int) -> list[str]:
    """stim's named gates. It has one for each of the 24 Cliffords on one qubit."""
    gates = [gate for gate in stim.gate_data().values() if gate.is_unitary and not gate.takes_pauli_targets]
    return [gate.name for gate in gates if gate.is_two_qubit_gate == (qubits == 2)]


def _distances(matrices: Matrix, matrix: Matrix) -> NDArray[np.float64]:
    """How far each of `matrices` is from `matrix` up to a phase: the angle of the rotation, when small."""
    phases = np.exp(1j * np.angle(np.einsum("nij,ij->n", matrices.conj(), matrix)))
    gaps = np.linalg.norm(matrices * phases[:, None, None] - matrix, axis=(1, 2))
    return np.asarray(2 * gaps / np.sqrt(len(matrix)))


@cache
def _words(t_count: int) -> tuple[list[Word], Matrix]:
    """A short word for each one-qubit unitary that needs this many T gates, and their matrices."""
    if t_count == 0:
        # Ties go to the first, so the plainest changes of basis lead.
        names = list(dict.fromkeys(["I", "H", "H_YZ", *clifford_names(1)]))
        return [() if name == "I" else (name,) for name in names], np.array([matrix_of(n) for n in names])
    longer = [
        ((*word, t, *last), last_matrix @ matrix_of(t) @ matrix)
        for word, matrix in zip(*_words(t_count - 1), strict=True)
        for t in T_GATES
        for last, last_matrix in zip(*_words(0), strict=True)
    ]
    longer.sort(key=lambda entry: len(entry[0]))
    known = np.concatenate([_words(fewer)[1] for fewer in range(t_count)])
    matrices = np.concatenate([known, [matrix for _, matrix in longer]])
    phaseless = np.einsum("nij,nkl->nijkl", matrices, matrices.conj()).reshape(len(matrices), -1)
    first = np.unique(np.round(phaseless.view(float) * 1000).astype(int), axis=0, return_index=True)[1]
    new = np.sort(first[first >= len(known)])
    return [longer[index - len(known)][0] for index in new], matrices[new]


def _ops(word: Iterable[str], qubit: int) -> list[Op]:
    return [Op(name, (qubit,)) for name in word]


def _rounded(ops: list[Op], rounding: float, qubit: int) -> list[Op]:
    first, *rest = ops or [Op("I", (qubit,))]
    return [first._replace(rounding=first.rounding + rounding), *rest]


def one_qubit_ops(matrix: Matrix, qubit: int) -> list[Op]:
    """The gates with the fewest T that make `matrix` up to a phase, or else one nameless rotation."""
    for t_count in range(_MAX_T + 1):
        words, matrices = _words(t_count)
        distances = _distances(matrices, matrix)
        if distances.min() <= _tolerance.get():
            return _rounded(_ops(words[distances.argmin()], qubit), distances.min(), qubit)
    return [Op("", (qubit,), matrix=matrix)]


def clifford_ops(matrix: Matrix) -> list[Op] | None:
    """Clifford gates that make a little-endian two-qubit `matrix`: a single one, if stim has it."""
    distances = _distances(np.array([matrix_of(name) for name in clifford_names(2)]), matrix)
    if distances.min() <= _tolerance.get():
        return [Op(clifford_names(2)[distances.argmin()], (0, 1), distances.min())]
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    except ValueError:
        return None
    # stim rounds coarsely, so its answer is checked.
    rounding = _distances(_in_double_precision(tableau.to_unitary_matrix(endian="little"))[None], matrix)[0]
    ops = [
        Op(instruction.name, tuple(target.value for target in group))
        for instruction in tableau.to_circuit()
        for group in instruction.target_groups()
    ]
    return _rounded(ops, rounding, 0) if rounding <= _tolerance.get() else None


def controlled_ops(matrix: Matrix, controls: tuple[int, ...], target: int) -> list[Op]:
    """Gates that apply `matrix`, phase included, where all controls are 1; Clifford+T, if they can be."""
    ops = _about_one_axis(matrix, controls, target) or _by_euler_angles(matrix, controls, target)
    return ops or _with_rotations(matrix, controls, target)


def _about_one_axis(matrix: Matrix, controls: tuple[int, ...], target: int) -> list[Op] | None:
    """Turn the rotation's axis to Z, where the gate is diagonal."""
    for t_count in (0, 1):
        words, turns = _words(t_count)
        turned = turns @ matrix @ turns.conj().transpose(0, 2, 1)
        found = []
        for index in np.flatnonzero(2 * abs(turned[:, 0, 1]) <= _tolerance.get()):
            (upper, off_diagonal), (_, lower) = turned[index]
            angles = np.angle([upper, lower / upper]) / _EIGHTH_TURN
            rounding = max(2 * abs(off_diagonal), *abs(angles - angles.round()) * _EIGHTH_TURN)
            common, relative = (int(eighths) % 8 for eighths in angles.round())
            ops = _diagonal(common, relative, controls, target, words[index])
            if ops is not None and rounding <= _tolerance.get():
                found.append(_rounded(ops, rounding, target))
        if found:
            return min(found, key=lambda ops: (sum(op.name in T_GATES for op in ops), len(ops)))
    return None


def _diagonal(
    common: int, relative: int, controls: tuple[int, ...], target: int, turn: Word
) -> list[Op] | None:
    """A phase of `common` eighths where the controls are 1, and `relative` more if the turned target is."""
    ops: list[Op] = []
    parities: Counter[tuple[int, ...]] = Counter()
    if len(controls) == 1 and relative == 4 and turn in _CONTROLLED_PAULI:
        return [Op(_CONTROLLED_PAULI[turn], (*controls, target)), *_ops(PHASE_WORDS[common], controls[0])]
    for eighths, qubits in ((common, controls), (relative, (*controls, target))):
        if eighths == 4 and len(qubits) == 2:
            ops.append(Op("CZ", qubits))
        elif eighths:
            share, rest = divmod(eighths - 8 * (eighths > 4), 2 ** (len(qubits) - 1))
            if rest:
                return None
            parities.update({parity: sign * share for parity, sign in _signed_parities(qubits)})
    there = _ops(turn, target)
    back = [op.inverse() for op in reversed(there)]
    phases = {parity: _ops(PHASE_WORDS[eighths % 8], parity[-1]) for parity, eighths in parities.items()}
    return [*there, *ops, *_parity_phases(phases, (*controls, target)), *back]


def _signed_parities(qubits: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], int]]:
    """A product of m bits is the sum of their parities with these signs, over 2^(m-1)."""
    for weight in range(1, len(qubits) + 1):
        for parity in combinations(qubits, weight):
            yield parity, 1 if weight % 2 else -1


def _parity_phases(phases: Mapping[tuple[int, ...], list[Op]], qubits: tuple[int, ...]) -> list[Op]:
    """Each parity is gathered on its last qubit, in Gray-code order: six CX for a Toffoli gate."""
    ops: list[Op] = []
    for last in dict.fromkeys(parity[-1] for parity in phases):
        earlier = qubits[: qubits.index(last)]
        held: set[int] = set()
        for count in range(2 ** len(earlier)):
            added = [qubit for place, qubit in enumerate(earlier) if (count ^ count >> 1) >> place & 1]
            if phase := phases.get((*added, last)):
                ops += [Op("CX", (qubit, last)) for qubit in sorted(held ^ set(added))] + phase
                held = set(added)
        ops += [Op("CX", (qubit, last)) for qubit in sorted(held)]
    return ops


def _by_euler_angles(matrix: Matrix, controls: tuple[int, ...], target: int) -> list[Op] | None:
    """The matrix is P · Ry · D · P⁻¹ with P and D diagonal, and P needs no control."""
    cos, sin = matrix[:, 0]
    turn = phase_gate(np.angle(sin) - np.angle(cos))
    tilt = y_rotation(2 * np.arctan2(abs(sin), abs(cos)))
    diagonal = tilt.T @ turn.conj() @ matrix @ turn
    there = one_qubit_ops(turn.conj(), target)
    first, second = (_about_one_axis(part, controls, target) for part in (diagonal, tilt))
    if first is None or second is None or not all(op.name for op in there):
        return None
    return _between(there, [*first, *second], target)


def _between(there: list[Op], ops: list[Op], target: int) -> list[Op]:
    """`ops`, after a change of the target's basis and before its inverse."""
    if there[0].name == "I":
        return _rounded(ops, 2 * there[0].rounding, target)
    return [*there, *ops, *(op.inverse() for op in reversed(there))]


def _with_rotations(matrix: Matrix, controls: tuple[int, ...], target: int) -> list[Op]:
    """Any controlled gate: turn its axis to Z, and give each parity of the qubits a phase."""
    if len(controls) > _MAX_ROTATION_CONTROLS:
        raise InputError(
            f"a gate with {len(controls)} controls needs too many rotations; the limit is "
            f"{_MAX_ROTATION_CONTROLS} controls, so build it from ccx and spare qubits"
        )
    turn = matrix_of("I")
    if abs(matrix[1, 0]) > FLOAT_NOISE:
        special = matrix / np.sqrt(np.linalg.det(matrix))
        # The axis has the height z, and x + iy in the plane. Of its two ends the upper is taken.
        height, plane = -special[0, 0].imag, 1j * special[1, 0]
        if height < 0:
            height, plane = -height, -plane
        turn = y_rotation(-np.arctan2(abs(plane), height)) @ phase_gate(-np.angle(plane))
    (upper, off_diagonal), (_, lower) = turn @ matrix @ turn.conj().T
    angles: dict[tuple[int, ...], float] = defaultdict(float)
    for angle, qubits in ((np.angle(upper), controls), (np.angle(lower / upper), (*controls, target))):
        for parity, sign in _signed_parities(qubits):
            angles[parity] += sign * angle / 2 ** (len(qubits) - 1)
    kept = {parity: angle for parity, angle in angles.items() if abs(angle) > FLOAT_NOISE}
    phases = {parity: [Op("", parity[-1:], matrix=phase_gate(angle))] for parity, angle in kept.items()}
    rounding = 2 * abs(off_diagonal) + sum(abs(angles[parity]) for parity in angles if parity not in kept)
    ops = _rounded(_parity_phases(phases, (*controls, target)), rounding, target)
    return _between(one_qubit_ops(turn, target), ops, target)
