"""Gates on one qubit: rotations, their products, and the shortest ways to write those."""

import cmath
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import stim

from hgp_stim.programs.qasm.clifford_t import PHASE_WORDS, Matrix, clifford_names, matrix_of
from hgp_stim.programs.statements import T_GATES, Gate, Statement, flattened

ROTATIONS = ("R_X", "R_Y", "R_Z")
#: For each axis, a gate that exchanges it with Z.
TO_Z = {"Z": "I", "X": "H", "Y": "H_YZ"}
# In half turns: some hundred times the error of one operation in double precision.
_EXACT = 5e-14


@dataclass(frozen=True)
class Rotation(Gate):
    """exp(-iπ · half_turns · P/2), where the name ends with the Pauli P. No `Program` holds one."""

    half_turns: float = 0.0

    @property
    def axis(self) -> str:
        return self.name[-1]


def rotation(axis: str, half_turns: float, qubit: int) -> list[Gate]:
    """Clifford+T gates for a multiple of a quarter of a half turn, and otherwise one `Rotation`."""
    half_turns = math.remainder(half_turns, 2)
    eighths = round(4 * half_turns)
    if abs(half_turns - eighths / 4) > _EXACT:
        return [Rotation(f"R_{axis}", (qubit,), half_turns=half_turns)]
    return normal_form(about(axis, PHASE_WORDS[eighths % 8], qubit))


def about(axis: str, word: Iterable[str], qubit: int) -> list[Gate]:
    """The gates that do about `axis` what `word` does about Z."""
    return [Gate(name, (qubit,)) for name in (TO_Z[axis], *word, TO_Z[axis])]


def count_rotations(statements: Iterable[Statement]) -> int:
    return sum(isinstance(each, Rotation) for each in flattened(statements))


def unitary(gates: Iterable[Gate]) -> Matrix:
    total = matrix_of("I")
    for gate in gates:
        if isinstance(gate, Rotation):
            half = math.pi * gate.half_turns / 2
            total = math.cos(half) * total - 1j * math.sin(half) * matrix_of(gate.axis) @ total
        else:
            total = matrix_of(gate.name) @ total
    return total


def distance(first: Matrix, second: Matrix) -> float:
    """In operator norm, at the best phase. For two unitaries on one qubit both singular values are equal."""
    phase = np.exp(1j * np.angle(np.vdot(first, second)))
    return float(np.linalg.norm(phase * first - second)) / math.sqrt(2)


def euler_gates(matrix: Matrix, qubit: int) -> list[Gate]:
    """`matrix` up to a phase, by the Euler angles that need the fewest rotations, and then the fewest T."""

    def cost(angles: Sequence[float]) -> tuple[int, int]:
        exact = [round(4 * angle) for angle in angles if abs(math.remainder(angle, 0.25)) <= _EXACT]
        return -len(exact), sum(eighths % 2 for eighths in exact)

    choices = {
        (first, last): _zxz_angles(matrix_of(last) @ matrix @ matrix_of(first))
        for first, last in product(TO_Z.values(), repeat=2)
    }
    first, last = min(choices, key=lambda ends: cost(choices[ends]))
    turns = [rotation(axis, angle, qubit) for axis, angle in zip("ZXZ", choices[first, last], strict=True)]
    gates = [Gate(first, (qubit,)), *(gate for turn in turns for gate in turn), Gate(last, (qubit,))]
    return [gate for gate in gates if gate.name != "I"] or [Gate("I", (qubit,))]


def _zxz_angles(matrix: Matrix) -> tuple[float, float, float]:
    """In half turns, in the order in which they act."""
    (a, b), (c, d) = matrix.tolist()
    root = cmath.sqrt(a * d - b * c)
    mean, half_gap = cmath.phase(d / root) / math.pi, cmath.phase(1j * c / root) / math.pi
    if abs(c) <= _EXACT:
        return 2 * mean, 0, 0
    if abs(d) <= _EXACT:
        return 0, 1, 2 * half_gap
    return mean - half_gap, 2 * math.atan2(abs(c), abs(d)) / math.pi, mean + half_gap


def normal_form(gates: Sequence[Gate]) -> list[Gate]:
    """The same Clifford+T gates as a Clifford, T or T_DAG with H between each two, and a Clifford.

    This has the fewest T gates, and no S between them, which would take a state of its own.
    """
    # The gates so far equal those of `turns`, each a change of basis and a T gate, and then `rest`.
    turns: list[tuple[str, str]] = []
    rest = "I"
    for gate in gates:
        if gate.name not in T_GATES:
            rest = _then(rest, gate.name)
            continue
        if turns and _taken_to_z(rest)[0] == "Y":
            basis, earlier = turns.pop()
            turns.append((basis, _other(earlier)))
            rest = _then(T_GATES[earlier], rest)
        basis = TO_Z[_taken_to_z(rest)[0]]
        rest = _then(basis, rest)
        name = _other(gate.name) if _taken_to_z(rest)[1] else gate.name
        if turns and basis == "I":
            basis, earlier = turns.pop()
            rest = _then(_then(basis, T_GATES[name] if name == earlier else "I"), rest)
        else:
            turns.append((basis, name))
    names = [name for turn in (*turns, (rest,)) for name in turn if name != "I"]
    return [Gate(name, gates[0].targets) for name in names or ["I"]]


def _other(t_gate: str) -> str:
    return "T_DAG" if t_gate == "T" else "T"


@cache
def _then(first: str, second: str) -> str:
    both = stim.Tableau.from_named_gate(first).then(stim.Tableau.from_named_gate(second))
    return next(name for name in clifford_names(1) if stim.Tableau.from_named_gate(name) == both)


@cache
def _taken_to_z(clifford: str) -> tuple[str, bool]:
    """The Pauli that the gate turns into Z, and whether the sign changes."""
    pauli = stim.Tableau.from_named_gate(clifford).inverse().z_output(0)
    return "IXYZ"[pauli[0]], pauli.sign == -1


def with_rows_rewritten(
    statements: Iterable[Statement], rewrite: Callable[[list[Gate]], list[Gate]]
) -> list[Statement]:
    """Rewrites each row that holds a rotation. A row is gates on one qubit, with nothing else between."""
    parts: list[list[Gate] | Statement] = []
    rows: dict[int, list[Gate]] = {}
    for each in statements:
        if isinstance(each, Gate) and len(each.targets) == 1:
            if each.targets[0] not in rows:
                parts.append(rows.setdefault(each.targets[0], []))
            rows[each.targets[0]].append(each)
            continue
        parts.append(each)
        if is_barrier(each):
            rows.clear()
        for qubit in each.targets:
            rows.pop(qubit, None)
    result: list[Statement] = []
    for part in parts:
        if isinstance(part, list):
            result += rewrite(part) if count_rotations(part) else part
        else:
            result.append(part)
    return result


def is_barrier(statement: Statement) -> bool:
    """Rotations pass no `IDLE`, and no gate or gadget on whole blocks."""
    return any(isinstance(each, Gate) and not each.targets for each in flattened([statement]))
