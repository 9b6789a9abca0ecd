"""The gates of qelib1.inc and stdgates.inc, and those that exporters take for granted.

Each has the matrix of qiskit, or of the exporter that names it, global phase included.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from inspect import signature
from math import pi, remainder

import numpy as np

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm.clifford_t import FLOAT_NOISE, Matrix, matrix_of, phase_gate, y_rotation
from hgp_stim.programs.qasm.gates import (
    BARRIER,
    Gate,
    Step,
    as_one_clifford,
    from_steps,
    in_frame,
)

# hqslib1 is the library of pytket's exports for Quantinuum.
STANDARD_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")

_I, _X, _Y, _Z, _H, _S, _T = (matrix_of(name) for name in "IXYZHST")
_SX = _H @ _S @ _H


def _rotation(pauli: Matrix, angle: float) -> Matrix:
    return np.asarray(np.cos(angle / 2) * _I - 1j * np.sin(angle / 2) * pauli)


def _u(theta: float, phi: float, lam: float) -> Matrix:
    return phase_gate(phi) @ y_rotation(theta) @ phase_gate(lam)


def _cx(control: int, target: int) -> Step:
    return Step(_X, target, (control,))


def _gate(matrix: Matrix, controls: int = 0) -> Gate:
    return from_steps(controls + 1, [Step(matrix, controls, tuple(range(controls)))])


def _disputed(matrix: Matrix, phase_gap: float) -> Gate:
    """A gate whose global phase in the OpenQASM 3 specification differs from qiskit's by `phase_gap`."""
    return replace(_gate(matrix), disputed_phase=abs(remainder(phase_gap, 2 * pi)) > FLOAT_NOISE)


def _pair_rotation(paulis: str, angle: float) -> Gate:
    turns = [Step(matrix_of("H" if p == "X" else "H_YZ"), q) for q, p in enumerate(paulis) if p != "Z"]
    return from_steps(2, in_frame([*turns, _cx(0, 1)], Step(_rotation(_Z, angle), 1)))


def _exchange(matrix: Matrix, controls: int = 0) -> Gate:
    """`matrix` on the states 01 and 10 of the last two qubits."""
    step = Step(matrix, controls + 1, tuple(range(controls + 1)))
    return from_steps(controls + 2, in_frame([_cx(controls + 1, controls)], step))


def _on_last(width: int, word: str) -> Gate:
    """Gates on the last qubit, in which a digit is a CX from that qubit."""
    last = width - 1
    steps = [_cx(int(name), last) if name.isdigit() else Step(matrix_of(name), last) for name in word.split()]
    return from_steps(width, steps)


def _ecr() -> Gate:
    return from_steps(2, [Step(_S, 0), Step(_SX, 1), _cx(0, 1), Step(_X, 0)], -pi / 4)


def _xx_plus_yy(theta: float, beta: float) -> Gate:
    return _exchange(phase_gate(beta) @ _rotation(_X, theta) @ phase_gate(-beta))


def _xx_minus_yy(theta: float, beta: float) -> Gate:
    matrix = phase_gate(beta) @ _rotation(_X, theta) @ phase_gate(-beta)
    return from_steps(2, in_frame([_cx(1, 0), Step(_X, 0)], Step(matrix, 1, (0,))))


def _barrier(width: int) -> Gate:
    return Gate(width, (), (BARRIER,))


def _phase_on(state: str, angle: float) -> Gate:
    flips = [Step(_X, qubit) for qubit, bit in enumerate(state) if bit == "0"]
    return from_steps(2, in_frame(flips, Step(phase_gate(angle), 1, (0,))))


def _molmer_sorensen(first: float, second: float, theta: float) -> Gate:
    turns = [Step(phase_gate(-phi), qubit) for qubit, phi in enumerate((first, second)) if phi]
    return from_steps(2, in_frame(turns, *_pair_rotation("XX", theta).steps))


def _xx_yy_zz(xx: float, yy: float, zz: float) -> Gate:
    parts = [_pair_rotation(paulis, angle) for paulis, angle in (("XX", xx), ("YY", yy), ("ZZ", zz)) if angle]
    steps = tuple(step for part in parts for step in part.steps)
    return as_one_clifford(Gate(2, steps, tuple(op for part in parts for op in part.ops)))


_GATES: dict[str, Callable[..., Gate]] = {
    "gphase": lambda angle: Gate(0, (), (), angle),
    "U": lambda theta, phi, lam: _disputed(_u(theta, phi, lam), theta / 2),
    "u3": lambda theta, phi, lam: _disputed(_u(theta, phi, lam), (phi + lam) / 2),
    "u2": lambda phi, lam: _disputed(_u(pi / 2, phi, lam), (phi + lam) / 2),
    "u": lambda theta, phi, lam: _gate(_u(theta, phi, lam)),
    "u0": lambda duration: _gate(_I),
    "id": lambda: _gate(_I),
    "x": lambda: _gate(_X),
    "y": lambda: _gate(_Y),
    "z": lambda: _gate(_Z),
    "h": lambda: _gate(_H),
    "s": lambda: _gate(_S),
    "sdg": lambda: _gate(_S.conj()),
    "t": lambda: _gate(_T),
    "tdg": lambda: _gate(_T.conj()),
    "sx": lambda: _gate(_SX),
    "sxdg": lambda: _gate(_SX.conj()),
    "p": lambda angle: _gate(phase_gate(angle)),
    "rx": lambda angle: _gate(_rotation(_X, angle)),
    "ry": lambda angle: _gate(_rotation(_Y, angle)),
    "rz": lambda angle: _gate(_rotation(_Z, angle)),
    "r": lambda theta, phi: _gate(_u(theta, phi - pi / 2, pi / 2 - phi)),
    "cx": lambda: _gate(_X, 1),
    "cy": lambda: _gate(_Y, 1),
    "cz": lambda: _gate(_Z, 1),
    "ch": lambda: _gate(_H, 1),
    "cs": lambda: _gate(_S, 1),
    "csdg": lambda: _gate(_S.conj(), 1),
    "csx": lambda: _gate(_SX, 1),
    "cp": lambda angle: _gate(phase_gate(angle), 1),
    "crx": lambda angle: _gate(_rotation(_X, angle), 1),
    "cry": lambda angle: _gate(_rotation(_Y, angle), 1),
    "crz": lambda angle: _gate(_rotation(_Z, angle), 1),
    "cu3": lambda theta, phi, lam: _gate(_u(theta, phi, lam), 1),
    "cu": lambda theta, phi, lam, gamma: _gate(np.exp(1j * gamma) * _u(theta, phi, lam), 1),
    "swap": lambda: _exchange(_X),
    "iswap": lambda: _exchange(1j * _X),
    "dcx": lambda: from_steps(2, [_cx(0, 1), _cx(1, 0)]),
    "ecr": _ecr,
    "rxx": lambda angle: _pair_rotation("XX", angle),
    "ryy": lambda angle: _pair_rotation("YY", angle),
    "rzz": lambda angle: _pair_rotation("ZZ", angle),
    "rzx": lambda angle: _pair_rotation("ZX", angle),
    "ZZ": lambda: _pair_rotation("ZZ", pi / 2),
    "xx_plus_yy": _xx_plus_yy,
    "xx_minus_yy": _xx_minus_yy,
    "ccx": lambda: _gate(_X, 2),
    "ccz": lambda: _gate(_Z, 2),
    "cswap": lambda: _exchange(_X, 1),
    "rccx": lambda: _on_last(3, "H T 1 T_DAG 0 T 1 T_DAG H"),
    "rc3x": lambda: _on_last(4, "H T 2 T_DAG H 0 T 1 T_DAG 0 T 1 T_DAG H T 2 T_DAG H"),
    "c3x": lambda: _gate(_X, 3),
    "c3sqrtx": lambda: _gate(_SX, 3),
    "c4x": lambda: _gate(_X, 4),
}
_SYNONYMS = {
    **{"u1": "p", "phase": "p", "cu1": "cp", "cphase": "cp", "CX": "cx", "rcccx": "rc3x", "c3sx": "c3sqrtx"},
    **{"U1q": "r", "Rz": "rz", "RZZ": "rzz"},  # Quantinuum's
    **{
        "i": "id",
        "si": "sdg",
        "ti": "tdg",
        "v": "sx",
        "vi": "sxdg",
        "cnot": "cx",
        "ccnot": "ccx",
    },  # Braket's
    **{"phaseshift": "p", "cphaseshift": "cp"},
}
STANDARD_GATES = _GATES | {name: _GATES[meaning] for name, meaning in _SYNONYMS.items()}
# Files give these names to gates of their own too, and those are always expanded as written.
_VENDOR_GATES: dict[str, Callable[..., Gate]] = {
    # Braket's
    **{
        "cv": _GATES["csx"],
        "prx": _GATES["r"],
        "xx": _GATES["rxx"],
        "yy": _GATES["ryy"],
        "zz": _GATES["rzz"],
    },
    **{f"cphaseshift{state}": partial(_phase_on, state) for state in ("00", "01", "10")},
    "xy": lambda angle: _exchange(_rotation(_X, -angle)),
    "pswap": lambda angle: _exchange(np.exp(1j * angle) * _X),
    "gpi": lambda phi: _gate(phase_gate(phi) @ _X @ phase_gate(-phi)),
    "gpi2": lambda phi: _GATES["r"](pi / 2, phi),
    "ms": _molmer_sorensen,
    # Quantinuum's; pytket takes order2 to order20 and group2 to group20 as barriers
    "Rxxyyzz": _xx_yy_zz,
    **{f"{name}{n}": partial(_barrier, n) for name in ("order", "group") for n in range(2, 21)},
}
KNOWN_GATES = STANDARD_GATES | _VENDOR_GATES
# qiskit takes a power of a rotation by scaling its first angle, and treats some fixed gates as rotations.
_ROTATIONS = {
    *("p", "phase", "cp", "cphase", "r", "rx", "ry", "rz", "rxx", "ryy", "rzz", "rzx", "xx_plus_yy"),
    *("xx_minus_yy", "prx", "xx", "yy", "zz", "xy"),
    *(name for name in KNOWN_GATES if "phaseshift" in name),
}
_AS_ROTATIONS = {
    **{"z": ("p", pi), "s": ("p", pi / 2), "sdg": ("p", -pi / 2), "t": ("p", pi / 4), "tdg": ("p", -pi / 4)},
    **{"cs": ("cp", pi / 2), "csdg": ("cp", -pi / 2), "iswap": ("xy", pi)},
}


def with_scaled_angle(name: str, angles: tuple[float, ...], factor: float) -> Gate | None:
    """qiskit's power of a rotation; None for any other gate."""
    if name in _AS_ROTATIONS:
        name, angle = _AS_ROTATIONS[name]
        return standard_gate(name, (angle * factor,))
    return standard_gate(name, (angles[0] * factor, *angles[1:])) if name in _ROTATIONS else None


def check_angles(name: str, wanted: int, given: int) -> None:
    if wanted != given:
        raise InputError(f"{name} takes {wanted} angle{'s' * (wanted != 1)}, and got {given}")


def standard_gate(name: str, angles: tuple[float, ...]) -> Gate:
    check_angles(name, len(signature(KNOWN_GATES[name]).parameters), len(angles))
    return KNOWN_GATES[name](*angles)
