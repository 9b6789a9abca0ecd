"""Every gate and modifier against qiskit's matrices."""

import itertools
import random
import warnings
from math import pi

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.circuit.library import C3XGate, C4XGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from scipy.linalg import schur

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm.library import STANDARD_GATES

QISKIT = get_standard_gate_name_mapping() | {"c3x": C3XGate(), "c4x": C4XGate()}
IN_QISKIT = {
    **{"U": "u", "CX": "cx", "phase": "p", "cphase": "cp", "rc3x": "rcccx", "c3sqrtx": "c3sx"},
    **{"U1q": "r", "Rz": "rz", "RZZ": "rzz", "phaseshift": "p", "cphaseshift": "cp"},
    **{"i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "cnot": "cx", "ccnot": "ccx"},
}
NEVER_CLIFFORD_T = {"c3x", "c4x", "c3sx", "c3sqrtx"}
NAMES = sorted(STANDARD_GATES.keys() - NEVER_CLIFFORD_T - {"gphase", "u0", "ZZ"})


def is_exact(program):
    return not any(text.startswith("R_") for _, text in program.statements)


def call(name, angles, width, modifiers=""):
    brackets = f"({', '.join(map(repr, angles))})" if angles else ""
    return f"qubit[{width}] q; {modifiers} {name}{brackets} {', '.join(f'q[{i}]' for i in range(width))};"


def matrix(name, angles=()):
    gate = QISKIT[IN_QISKIT.get(name, name)]
    return Operator(gate.base_class(*angles) if angles else gate).data


def samples(name, count):
    """Angles for a gate: multiples of pi/4 and, to reach the controlled gates, of pi/2."""
    rng, gate = random.Random(name), QISKIT[IN_QISKIT.get(name, name)]
    units = itertools.islice(itertools.cycle([pi / 4, pi / 2]), count)
    return sorted({tuple(unit * rng.randint(-8, 8) for _ in gate.params) for unit in units}), gate.num_qubits


def has_clifford_t_determinant(unitary):
    """Giles and Selinger, arXiv 1212.0506: the test for a controlled gate with entries in their ring."""
    roots = {4: 4, 8: 2}.get(len(unitary), 1)
    return np.isclose(np.linalg.det(unitary) ** roots, 1)


@pytest.mark.parametrize("name", NAMES)
def test_standard_gate(name, read, acts_as):
    angle_sets, width = samples(name, 24)
    exact = 0
    for angles in angle_sets:
        program = read(call(name, angles, width))
        assert acts_as(program, matrix(name, angles)), angles
        if is_exact(program):
            exact += 1
        else:
            assert width == 2 and (any(round(angle / (pi / 4)) % 2 for angle in angles) or name == "cu")
    assert exact >= len(angle_sets) / 3


def test_the_comparison_can_fail(read, acts_as):
    assert not acts_as(read(call("t", (), 1)), matrix("tdg"))
    assert not acts_as(read("qubit[2] q; cx q[1], q[0];"), matrix("cx"))


def test_every_gate_of_qiskit_is_known():
    others = {"measure", "reset", "delay", "global_phase"}
    assert QISKIT.keys() - others <= STANDARD_GATES.keys()


@pytest.mark.parametrize("name", sorted(NEVER_CLIFFORD_T))
def test_three_controls_take_rotations(name, read, acts_as):
    program = read(call(name, (), QISKIT[IN_QISKIT.get(name, name)].num_qubits))
    assert acts_as(program, matrix(name)) and not is_exact(program)


def with_control(unitary, state):
    on = np.diag([1 - state, state])
    return np.kron(unitary, on) + np.kron(np.eye(len(unitary)), np.eye(2) - on)


def square_root(unitary):
    diagonal, basis = schur(unitary, output="complex")
    angles = np.angle(np.diag(diagonal) * np.exp(-1e-9j))
    return basis * np.exp(0.5j * angles) @ basis.conj().T


MODIFIERS = {
    "inv @": lambda u: u.conj().T,
    "pow(2) @": lambda u: u @ u,
    "pow(-3) @": lambda u: np.linalg.matrix_power(u, -3),
    "pow(0) @": lambda u: np.eye(len(u)),
    "pow(1/2) @": square_root,
    "ctrl @": lambda u: with_control(u, 1),
    "negctrl @ inv @": lambda u: with_control(u.conj().T, 0),
    "ctrl @ pow(2) @": lambda u: with_control(u @ u, 1),
    "negctrl @ ctrl @": lambda u: with_control(with_control(u, 1), 0),
}


@pytest.mark.filterwarnings("ignore:.*principal root")
@pytest.mark.parametrize("modifiers", MODIFIERS)
def test_modifiers(modifiers, read, acts_as):
    accepted = set()
    for name in NAMES:
        for angles in samples(name, 2)[0]:
            expected = MODIFIERS[modifiers](matrix(name, angles))
            try:
                program = read(call(name, angles, len(expected).bit_length() - 1, modifiers))
            except InputError:
                assert "ctrl" in modifiers or "/" in modifiers or angles
            else:
                assert acts_as(program, expected), (name, angles)
                if is_exact(program):
                    accepted.add(name)
    assert accepted >= {"x", "y", "z", "h" if "/" not in modifiers else "s"}


@pytest.mark.parametrize(
    "modifiers", ["pow(0.5) @", "pow(-1.5) @ inv @", "pow(0.5) @ pow(3) @", "ctrl @ pow(0.5) @"]
)
def test_a_root_warns_where_qiskit_differs(modifiers, read, acts_as):
    verdicts = []
    turning = itertools.product(("p", "rz", "ry"), (-3, -2, -1, 1, 2, 3))
    for name, angles in [*((name, (k * pi,)) for name, k in turning), ("z", ()), ("x", ()), ("sdg", ())]:
        text = 'include "stdgates.inc";' + call(name, angles, 1 + ("ctrl" in modifiers), modifiers)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                program = read(text)
            except InputError:
                continue
        verdicts.append(acts_as(program, Operator(qasm3.loads(text)).data))
        # qiskit keeps inv @ z as z, where we warn as for p(-pi).
        assert verdicts[-1] == (not caught) or (verdicts[-1] and "inv @ z" in text), text
    assert True in verdicts and False in verdicts


def test_modifiers_on_random_custom_gates(read, acts_as):
    rng, accepted = random.Random(0), 0
    gates = ["x a", "h b", "s a", "y b", "cx a, b", "cz b, a", "swap a, b", "rz(pi) b", "gphase(pi/2)"]
    for _ in range(30):
        body = f"gate g a, b {{ {'; '.join(rng.choices(gates, k=3))}; }}"
        plain = Operator(qasm3.loads(f'include "stdgates.inc"; {body} qubit[2] q; g q[0], q[1];')).data
        modifiers = rng.choice([text for text in MODIFIERS if text.count("ctrl") < 2 and "/" not in text])
        expected = MODIFIERS[modifiers](plain)
        program = read(body + call("g", (), len(expected).bit_length() - 1, modifiers))
        accepted += acts_as(program, expected) and is_exact(program)
    assert accepted == 30


def test_one_control_is_read_on_every_clifford_whose_determinant_allows_it(read, acts_as):
    for quarters in itertools.product(range(3), range(4), range(4)):
        for gamma in (0, pi / 4, pi / 8):
            angles = (*(pi / 2 * quarter for quarter in quarters), gamma)
            if has_clifford_t_determinant(expected := matrix("cu", angles)):
                program = read(call("cu", angles, 2))
                assert acts_as(program, expected) and is_exact(program)


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        (
            "h a; sx a; sxdg a; id a; u0(5) a; sdg a; tdg a;",
            "H 0; SQRT_X 0; SQRT_X_DAG 0; I 0; I 0; S_DAG 0; T_DAG 0",
        ),
        ("cx b, a; cy a, b; cz a, b; swap a, b; iswap a, b;", "CX 1 0; CY 0 1; CZ 0 1; SWAP 0 1; ISWAP 0 1"),
        ("rzz(pi/2) a, b; rxx(-pi/2) a, b; ZZ a, b;", "SQRT_ZZ 0 1; SQRT_XX_DAG 0 1; SQRT_ZZ 0 1"),
        ("rz(1.5707963) a; p(3.14159) a; ry(-1.5708) a;", "S 0; Z 0; SQRT_Y_DAG 0"),
        ("U(0, 0.3, pi/2 - 0.3) a; U(pi, 0.3, 0.3) a; U(pi/2, 0, pi) a;", "S 0; Y 0; H 0"),
        ("rz(pi/8) a; x b; rz(pi/8) a;", "X 1; T 0"),
        ("rz(0.3) a; h a; rx(-0.3) a;", "H 0"),
        ("t a; tdg a; x a; x a;", "T 0; T_DAG 0; X 0; X 0"),
        ("cp(pi) a, b; ctrl @ x a, b; negctrl @ z a, b;", "CZ 0 1; CX 0 1; X 0; CZ 0 1; X 0"),
        ("gphase(0.3); ctrl @ gphase(pi/2) a; ctrl(2) @ gphase(pi) a, b;", "S 0; CZ 0 1"),
        ("pow(0.5) @ x a; pow(1/4) @ z a; pow(8) @ rz(pi/16) a;", "SQRT_X 0; T 0; S 0"),
        ("pow(4) @ cp(pi/4) a, b; pow(2) @ ctrl @ s a, b;", "CZ 0 1; CZ 0 1"),
        ("ctrl @ pow(0.5) @ gphase(2 * pi + pi / 2) a;", "T 0"),
        ("gate g(w) c { rz(w) c; gphase(w / 2); } ctrl @ g(pi) a, b;", "CZ 0 1"),
        ("gate g c, d { h c; cx c, d; t d; } inv @ g b, a;", "T_DAG 0; CX 1 0; H 1"),
        ("gate g c, d { rzz(0.3) c, d; cz c, d; rzz(-0.3) c, d; } g a, b;", "CZ 0 1"),
        ("gate h c { x c; } h a;", "X 0"),
        ("gate g c { h c; } gate h c { x c; } g a;", "H 0"),
        ("gate g c { for int i in [1:2] { s c; } barrier c; } g a;", "S 0; S 0; IDLE 0"),
    ],
)
def test_statements(gates, expected, written):
    assert written("qubit a; qubit b; " + gates) == expected


@pytest.mark.parametrize(
    ("name", "angles", "t_count", "entangling"),
    [
        *[("ccx", (), 7, 6), ("ccz", (), 7, 6), ("cswap", (), 7, 8), ("rccx", (), 4, 3), ("cs", (), 3, 2)],
        *[("ch", (), 2, 1), ("crz", (pi / 2,), 2, 2), ("crx", (pi,), 0, 1), ("ecr", (), 0, 1)],
        *[("rx", (3 * pi / 4,), 1, 0), ("rzz", (pi / 4,), 1, 2), ("u", (pi, pi / 4, -pi / 4), 0, 0)],
    ],
)
def test_cost(name, angles, t_count, entangling, read):
    words = [text.split() for _, text in read(call(name, angles, QISKIT[name].num_qubits)).statements]
    assert sum(word[0] in ("T", "T_DAG") for word in words) == t_count
    assert sum(len(word) == 3 for word in words) == entangling


def test_a_clifford_that_an_exporter_spells_with_t_has_none(read, acts_as):
    program = read("""
        gate ecr a, b { rzx(pi/4) a, b; x a; rzx(-pi/4) a, b; }
        qubit[2] q; ecr q[0], q[1];""")
    assert acts_as(program, matrix("ecr"))
    assert not any(text.startswith("T") for _, text in program.statements)


@pytest.mark.parametrize(
    "gates",
    [
        *[
            "rz(pi/8) a;",
            "rz(1.571) a;",
            "rz(0.0001) a;",
            "cp(pi/4) a, b;",
            "ctrl @ t a, b;",
            "pow(0.5) @ t a;",
        ],
        *["rzz(0.3) a, b;", "rzz(pi/2 + 0.001) a, b;", "crz(pi/2 + 0.001) a, b;", "rz(0.3) a;\nmeasure a;"],
        *["rz(0.3) a;\nreset a;", "rz(pi/8) a;\nbarrier;\nrz(pi/8) a;", "rz(0.3) a;\ncx b, a;\nrz(-0.3) a;"],
        "rz(0.3) a;\nbit c = measure b; if (c) x a; rz(-0.3) a;",
    ],
)
def test_other_angles_are_left_as_rotations(gates, read):
    assert not is_exact(read("qubit a; qubit b;\n" + gates))


def test_rotations_keep_their_place_beside_measurements_and_feedback(read, distribution):
    program = read("""
        qubit a; qubit b; ry(1) a; ry(0.5) b; bit c = measure a; if (c) z b;
        ry(0.5) b; bit d = measure b; ry(2) a; reset a; bit e = measure a;""")
    one = np.sin(0.5) ** 2
    expected = {"0 0 0": (1 - one) ** 2, "0 1 0": (1 - one) * one, "0 0 1": one}
    assert distribution(program) == pytest.approx(expected, abs=1e-6)


def test_small_roundings_cannot_add_up(read, written, acts_as):
    assert acts_as(read("qubit a; for int i in [1:2000] rz(0.000009) a;"), matrix("rz", (0.018,)))
    assert written("qubit a; pow(100000) @ rz(pi / 200000) a;") == "S 0"


@pytest.mark.parametrize("gate", ["U(pi, 0, pi)", "u3(pi, 0, pi)", "u2(0, pi)", "mine"])
def test_a_control_on_a_disputed_phase_is_refused(gate, refusal):
    assert "global phase" in refusal(f"gate mine a {{ U(pi, 0, pi) a; }} ctrl @ {gate} $0, $1;")
