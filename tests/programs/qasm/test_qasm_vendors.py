"""The forms that Braket, pytket and cirq export, with gates checked against their definitions."""

import itertools
from math import pi

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
XX, YY, ZZ = (np.kron(pauli, pauli) for pauli in (X, Y, Z))


def turn(generator, angle):
    return expm(-0.5j * angle * generator)


def axis(phi):
    return np.cos(phi) * X + np.sin(phi) * Y


def phase_on(state):
    return lambda angle: np.diag(np.exp(1j * angle * (np.arange(4) == state)))


# With the first qubit as the most significant, as the vendors write them.
MATRICES = {
    "cv": lambda: block_diag(ONE, np.exp(1j * pi / 4) * turn(X, pi / 2)),
    "xx": lambda angle: turn(XX, angle),
    "yy": lambda angle: turn(YY, angle),
    "zz": lambda angle: turn(ZZ, angle),
    "xy": lambda angle: turn(XX + YY, -angle / 2),
    "pswap": lambda angle: block_diag(1, np.exp(1j * angle) * X, 1),
    **{f"cphaseshift{state:02b}": phase_on(state) for state in range(3)},
    "gpi": axis,
    "gpi2": lambda phi: turn(axis(phi), pi / 2),
    "prx": lambda theta, phi: turn(axis(phi), theta),
    "ms": lambda first, second, theta: turn(np.kron(axis(first), axis(second)), theta),
    "Rxxyyzz": lambda xx, yy, zz: turn(xx * XX + yy * YY + zz * ZZ, 1),
}


@pytest.mark.parametrize("name", MATRICES)
def test_gate(name, read, acts_as):
    unit = pi / 2 if name == "xy" or "cphase" in name else pi / 4
    for angles in itertools.product((0, unit, -2 * unit), repeat=MATRICES[name].__code__.co_argcount):
        matrix = MATRICES[name](*angles)
        qubits = "$1, $0" if len(matrix) == 4 else "$0"
        assert acts_as(read(f"{name}({', '.join(map(str, angles))}) {qubits};"), matrix), angles


@pytest.mark.parametrize(("name", "angles"), [("gpi", (pi / 2,)), ("zz", (pi,)), ("prx", (pi, pi / 2))])
def test_a_control_sees_the_global_phase(name, angles, read, acts_as):
    matrix = MATRICES[name](*angles)
    qubits = "$2, $1, $0" if len(matrix) == 4 else "$1, $0"
    program = read(f"ctrl @ {name}({', '.join(map(str, angles))}) {qubits};")
    assert acts_as(program, block_diag(np.eye(len(matrix)), matrix))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "bit[1] b;\n#pragma braket verbatim\nbox{\nms(0.0, 0.0, 1.5707963267948966) $0, $1;"
            "\n}\nb[0] = measure $1;",
            "SQRT_XX 0 1; M 1",
        ),
        ("gate zz(w) a, b { cx a, b; rz(w) b; cx a, b; } zz(pi/2) $0, $1;", "CX 0 1; S 1; CX 0 1"),
        ('OPENQASM 2.0; include "hqslib1_dev.inc"; qreg q[2]; order2 q[0],q[1];', "IDLE 0"),
        (
            'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg a[2]; creg tk_SCRATCH_BIT[1];'
            "measure q -> a; tk_SCRATCH_BIT[0] = (a[0] ^ a[1]); if(tk_SCRATCH_BIT==0) x q[1];",
            "M 0; M 1; X 1; CX rec[-2] 1; CX rec[-1] 1",
        ),
        (
            "// Qubits: [q(0)]\nqubit[2] q; bit[1] m_m; u3(pi*0.5,0,pi*1.0) q[0]; m_m[0] = measure q[0];"
            "if (m_m!=0) x q[1];",
            "H 0; M 0; CX rec[-1] 1",
        ),
        ("gate global_phase(p0) {\n}\nqubit[1] q;\nglobal_phase(pi/2) ;\nx q;", "X 0"),
        ("qubit[0] none; bit[0] e; qubit q; h none; e = measure none; if (popcount(e) == 0) x q;", "X 0"),
    ],
)
def test_form(text, expected, warned):
    assert warned(text) == (expected, [])


def test_a_result_of_braket_is_not_passed_over_in_silence(warned):
    statements, (warning,) = warned("qubit[1] q;\nh q[0];\n#pragma braket result probability all")
    assert statements == "H 0" and "line 3" in warning and "not computed" in warning
