"""Writing one-qubit unitaries, with or without controls, in stim's gates and T."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
import stim
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.complex128]
Word: TypeAlias = tuple[str, ...]

# In radians. It admits angles printed with six significant digits, as C and C++ print them.
TOLERANCE = 1e-5
# One T for each Euler angle.
_MAX_T = 3
_EIGHTH_TURN = np.pi / 4
T_GATES = ("T", "T_DAG")
_PHASE_WORDS = ((), ("T",), ("S",), ("S", "T"), ("Z",), ("Z", "T"), ("S_DAG",), ("T_DAG",))
_CONTROLLED_PAULI: dict[Word, str] = {(): "CZ", ("H",): "CX", ("H_YZ",): "CY"}


class Op(NamedTuple):
    """A gate of our language or, with no name, a rotation that has no Clifford+T form."""

    name: str
    qubits: tuple[int, ...]
    rounding: float = 0.0  # radians between this and what was written
    matrix: Matrix | None = None  # of a nameless rotation on one qubit, which later ones may complete

    def on(self, qubits: Sequence[int]) -> "Op":
        return Op(self.name, tuple([qubits[q] for q in self.qubits]), self.rounding, self.matrix)

    def inverse(self) -> "Op":
        if self.matrix is not None:
            return self._replace(matrix=self.matrix.conj().T)
        return self._replace(name=_inverse_names().get(self.name, self.name))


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
def _cliffords(qubits: int) -> list[str]:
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
        names = list(dict.fromkeys(["I", "H", "H_YZ", *_cliffords(1)]))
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
        if distances.min() <= TOLERANCE:
            return _rounded(_ops(words[distances.argmin()], qubit), distances.min(), qubit)
    return [Op("", (qubit,), matrix=matrix)]


def clifford_ops(matrix: Matrix) -> list[Op] | None:
    """Clifford gates that make a little-endian two-qubit `matrix`: a single one, if stim has it."""
    distances = _distances(np.array([matrix_of(name) for name in _cliffords(2)]), matrix)
    if distances.min() <= TOLERANCE:
        return [Op(_cliffords(2)[distances.argmin()], (0, 1), distances.min())]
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
    return _rounded(ops, rounding, 0) if rounding <= TOLERANCE else None


def controlled_ops(matrix: Matrix, controls: tuple[int, ...], target: int) -> list[Op]:
    """Gates that apply `matrix`, phase included, where all controls are 1; or else one nameless rotation."""
    ops = _about_one_axis(matrix, controls, target) or _by_euler_angles(matrix, controls, target)
    return ops or [Op("", (*controls, target))]


def _about_one_axis(matrix: Matrix, controls: tuple[int, ...], target: int) -> list[Op] | None:
    """Turn the rotation's axis to Z, where the gate is diagonal."""
    for t_count in (0, 1):
        words, turns = _words(t_count)
        turned = turns @ matrix @ turns.conj().transpose(0, 2, 1)
        found = []
        for index in np.flatnonzero(2 * abs(turned[:, 0, 1]) <= TOLERANCE):
            (upper, off_diagonal), (_, lower) = turned[index]
            angles = np.angle([upper, lower / upper]) / _EIGHTH_TURN
            rounding = max(2 * abs(off_diagonal), *abs(angles - angles.round()) * _EIGHTH_TURN)
            common, relative = (int(eighths) % 8 for eighths in angles.round())
            ops = _diagonal(common, relative, controls, target, words[index])
            if ops is not None and rounding <= TOLERANCE:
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
        return [Op(_CONTROLLED_PAULI[turn], (*controls, target)), *_ops(_PHASE_WORDS[common], controls[0])]
    for eighths, qubits in ((common, controls), (relative, (*controls, target))):
        if eighths == 4 and len(qubits) == 2:
            ops.append(Op("CZ", qubits))
        elif eighths:
            # A product of m bits is an alternating sum of their parities, over 2^(m-1).
            share, rest = divmod(eighths - 8 * (eighths > 4), 2 ** (len(qubits) - 1))
            if rest:
                return None
            for weight in range(1, len(qubits) + 1):
                parities.update(dict.fromkeys(combinations(qubits, weight), share if weight % 2 else -share))
    there = _ops(turn, target)
    back = [op.inverse() for op in reversed(there)]
    return [*there, *ops, *_parity_phases(parities, (*controls, target)), *back]


def _parity_phases(eighths: Counter[tuple[int, ...]], qubits: tuple[int, ...]) -> list[Op]:
    """Each parity is gathered on its last qubit, in Gray-code order: six CX for a Toffoli gate."""
    ops: list[Op] = []
    for last in dict.fromkeys(parity[-1] for parity in eighths):
        earlier = qubits[: qubits.index(last)]
        held: set[int] = set()
        for count in range(2 ** len(earlier)):
            added = [qubit for place, qubit in enumerate(earlier) if (count ^ count >> 1) >> place & 1]
            if word := _PHASE_WORDS[eighths[*added, last] % 8]:
                ops += [Op("CX", (qubit, last)) for qubit in sorted(held ^ set(added))] + _ops(word, last)
                held = set(added)
        ops += [Op("CX", (qubit, last)) for qubit in sorted(held)]
    return ops


def _by_euler_angles(matrix: Matrix, controls: tuple[int, ...], target: int) -> list[Op] | None:
    """The matrix is P · Ry · D · P⁻¹ with P and D diagonal, and P needs no control."""
    cos, sin = matrix[:, 0]
    turn = phase_gate(np.angle(sin) - np.angle(cos))
    tilt = y_rotation(2 * np.arctan2(abs(sin), abs(cos)))
    diagonal = tilt.T @ turn.conj() @ matrix @ turn
    there = [op for op in one_qubit_ops(turn.conj(), target) if op.name != "I"]
    first, second = (_about_one_axis(part, controls, target) for part in (diagonal, tilt))
    if first is None or second is None or not all(op.name for op in there):
        return None
    return [*there, *first, *second, *(op.inverse() for op in reversed(there))]
