"""Rotations by any angle, against qiskit's unitaries."""

import json
import random
import subprocess
import sys
from functools import cache
from math import pi

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import C3XGate, C4XGate, TdgGate, TGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford, Operator

import hgp_stim
from hgp_stim import InputError
from hgp_stim.programs.rotations import approximation
from hgp_stim.programs.rotations.one_qubit import normal_form
from hgp_stim.programs.statements import Gate

pytestmark = pytest.mark.filterwarnings("ignore:rotations are approximated")
CODE = hgp_stim.load_code("sym-98-18-4")
QISKIT = get_standard_gate_name_mapping() | {"c3x": C3XGate(), "c4x": C4XGate()}
WITH_ANGLES = sorted(name for name, gate in QISKIT.items() if gate.params and gate.num_qubits)
WITH_ANGLES.remove("delay")


def parse(text, precision=0.01):
    return hgp_stim.parse_program(CODE, text, precision=precision)


def t_count(program):
    return sum(gate.name in ("T", "T_DAG") for gate in program.gates)


@cache
def matrix_of(name):
    """In double precision, which stim's matrices lack."""
    if name in ("T", "T_DAG"):
        return (TGate() if name == "T" else TdgGate()).to_matrix()
    return Clifford.from_matrix(stim.gate_data(name).unitary_matrix).to_matrix()


def operator_of(gates, qubits):
    circuit = QuantumCircuit(qubits)
    for gate in gates:
        if gate.name not in ("IDLE", "M"):
            circuit.unitary(matrix_of(gate.name), gate.targets)
    return Operator(circuit).data


def error(gates, circuit):
    """In operator norm at the best phase, which is the middle of the arc that holds the eigenvalues."""
    ratio = operator_of(gates, circuit.num_qubits).conj().T @ Operator(circuit).data
    angles = np.angle(np.linalg.eigvals(ratio) / np.trace(ratio))
    return 2 * np.sin(np.ptp(angles) / 4)


def in_qasm(calls, qubits):
    """The text and qiskit's circuit for gates given as a name, angles and qubits."""
    circuit, lines = QuantumCircuit(qubits), [f"qubit[{qubits}] q;"]
    for name, angles, targets in calls:
        circuit.append(QISKIT[name].base_class(*angles) if angles else QISKIT[name], targets)
        brackets = f"({', '.join(map(repr, angles))})" if angles else ""
        lines.append(f"{name}{brackets} {', '.join(f'q[{target}]' for target in targets)};")
    return "\n".join(lines), circuit


def random_call(name, rng, qubits):
    angles = [rng.choice([rng.uniform(-7, 7), pi / 8 * rng.randint(-16, 16)]) for _ in QISKIT[name].params]
    return name, angles, rng.sample(range(qubits), QISKIT[name].num_qubits)


@pytest.mark.parametrize("seed", range(5))
def test_random_qasm_is_within_the_bound(seed):
    rng = random.Random(seed)
    names = WITH_ANGLES[seed::5] + rng.choices(["h", "t", "sx", "cx", "cz", "swap", "rz"], k=6)
    rng.shuffle(names)
    text, circuit = in_qasm([random_call(name, rng, 3) for name in names], 3)
    program = parse(text, 0.05)
    assert 0 < error(program.gates, circuit) <= program.precision <= 0.05


@pytest.mark.parametrize("seed", range(10))
def test_random_programs_in_our_language_are_within_the_bound(seed):
    rng, circuit, lines = random.Random(seed), QuantumCircuit(2), []
    for name in rng.choices(["R_X", "R_Y", "R_Z", "R_Z", "H", "S", "X", "T", "CX", "CZ", "SWAP"], k=14):
        qubits = rng.sample(range(2), 2 if name in ("CX", "CZ", "SWAP") else 1)
        if name.startswith("R_"):
            sixteenths = rng.randint(-20, 20)
            getattr(circuit, f"r{name[-1].lower()}")(pi * sixteenths / 16, *qubits)
            name += f"({sixteenths}/16)"
        else:
            getattr(circuit, name.lower())(*qubits)
        lines.append(" ".join([name, *map(str, qubits)]))
    program = parse("; ".join(lines))
    assert error(program.gates, circuit) <= program.precision + 1e-12 and program.precision <= 0.01
    assert parse(str(program)).gates == program.gates


@pytest.mark.parametrize(
    ("name", "angles", "precision"),
    [
        *[("c3x", (), 0.1), ("c4x", (), 0.3), ("rx", (0.3,), 1e-9), ("ry", (1e-4,), 0.01)],
        # Each would be rounded to a Clifford gate, if the precision allowed it.
        *[("rz", (1.5708,), 1e-7), ("cp", (4e-6,), 1e-7)],
    ],
)
def test_one_gate(name, angles, precision):
    qubits = QISKIT[name].num_qubits
    text, circuit = in_qasm([(name, angles, range(qubits))], qubits)
    program = parse(text, precision)
    assert 0 < error(program.gates, circuit) <= program.precision <= precision


def test_rounded_angles_count_beside_rotations():
    text, circuit = in_qasm([("rz", (1e-4,), [0]), *[("rz", (9e-6,), [1])] * 20], 2)
    program = parse(text)
    assert 1e-4 < error(program.gates, circuit) <= program.precision


def test_a_published_fourier_transform(published_programs):
    file = published_programs / "qft_n4.qasm"
    circuit = qasm2.load(file).remove_final_measurements(inplace=False)
    program = parse(file)
    assert error(program.gates, circuit) <= program.precision <= 0.01
    first_t = next(index for index, gate in enumerate(program.gates) if gate.name == "T")
    assert error(program.gates[:first_t] + program.gates[first_t + 1 :], circuit) > 0.3


def test_a_word_that_is_too_coarse_is_caught(monkeypatch):
    honest = approximation._synthesized
    monkeypatch.setattr(approximation, "_synthesized", lambda angle, error: honest(angle, 100 * error))
    with pytest.raises(InputError, match=r"off by .* is allowed"):
        parse("R_Z(0.1234) 0", 1e-4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("R_Z(0.25) 0; r_x(1/2) 1; R_Y(-1) 2; R_Z(2e3) 3", "T 0; SQRT_X 1; Y 2; I 3"),
        ("R_Z(1/8) 0; CX 0 1; T 0; R_Z(1/8) 0", "T 0; CX 0 1; T 0"),
        ("R_X(0.1) 1; CX 0 1; M 0; CX rec[-1] 1; R_X(0.4) 1", "SQRT_X 1; CX 0 1; M 0; CX rec[-1] 1"),
        ("R_Z(0.1) 0; X 0; SWAP 0 1; R_Z(0.1) 1", "I 0; X 0; SWAP 0 1"),
        ("REPEAT 50 { R_Z(0.01) 0 }", "S 0"),
        ("R_X(0.1) 0; R_Z(0.3) 0; R_Z(-0.3) 0; R_X(-0.1) 0", "I 0"),
        ("qubit[2] q; rz(pi/8) q[0]; cz q[0], q[1]; rz(pi/8) q[0];", "T 0; CZ 0 1"),
        ("qubit q; rz(1.5708) q;", "S 0"),
    ],
)
def test_exact_angles_stay_exact(text, expected):
    program = parse(text, 0 if "1.5708" not in text else 0.01)
    assert program.gates == parse(expected).gates and program.precision == 0


@pytest.mark.parametrize(
    "between", ["IDLE 0", "CX 1 0", "MX 0", "R 0", "M 1; CX rec[-1] 0", "H 0; T 0; H 0; CZ 0 1", "CZ_S"]
)
def test_rotations_do_not_merge_across(between):
    assert t_count(parse(f"R_Z(0.1) 0; {between}; R_Z(-0.1) 0")) > 30


def test_a_row_costs_at_most_three_rotations_and_keeps_its_exact_gates():
    one = t_count(parse("R_Z(0.1) 0", 0.003))
    assert t_count(parse("REPEAT 20 { R_Z(0.1) 0; H 0; T 0; R_Y(0.3) 0 }", 0.009)) < 3 * (one + 4)
    assert t_count(parse("qubit q; rz(0.1 * pi) q; h q; t q; h q; t q; h q; t q;", 0.003)) <= one + 3


def test_the_normal_form_is_equal_and_has_only_h_between_its_t_gates():
    rng = random.Random(0)
    for _ in range(30):
        gates = [Gate(name, (0,)) for name in rng.choices(["T", "T_DAG", "H", "S", "Y", "C_XYZ"], k=12)]
        short = normal_form(gates)
        assert Operator(operator_of(short, 1)).equiv(operator_of(gates, 1))
        inner = [gate.name for gate in short[1:-1]]
        assert set(inner) <= {"T", "T_DAG", "H"} and "T T" not in " ".join(inner).replace("_DAG", "")


@pytest.mark.parametrize(
    ("text", "precision", "cause"),
    [
        *[("H 0", bad, "must be a number") for bad in (-1e-3, 1, float("nan"), "0.1", None, True)],
        *[("R_Z(0.1) 0", fine, "double precision") for fine in (0, 1e-11)],
        ("REPEAT 1000 { R_Z(0.1) 0; IDLE 0 }", 1e-4, "1,000 rotations .* the limit is 100,000"),
        *[(f"R_Z{angle} 0", 0.01, "half turns") for angle in ("", "(pi/8)", "(1/0)", "(nan)", "(1, 2)")],
        ("RX(0.1) 0", 0.01, "the rotation is R_X"),
        ("qubit[12] q; ctrl(11) @ x " + ", ".join(f"q[{i}]" for i in range(12)) + ";", 0.01, "9 controls"),
    ],
)
def test_refusals_need_no_synthesis(text, precision, cause, monkeypatch):
    monkeypatch.delattr(approximation, "_synthesized")
    with pytest.raises(InputError, match=cause):
        parse(text, precision)


@pytest.mark.slow
def test_another_process_gives_the_same_gates_and_imports_qiskit_only_for_them():
    # qiskit's bare `gridsynth_rz` gives words that depend on the calls before.
    texts = [f"R_Z(0.0{digit}) 0" for digit in range(1, 10)]
    script = f"""
import sys
from hgp_stim.programs.parsing import parse_program
parse_program("toric-3", "R_Z(1/8) 0 0")
assert "qiskit" not in sys.modules
for text in {texts[::-1]}:
    print(parse_program("toric-3", text, precision=1e-5))
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    ours = [str(hgp_stim.parse_program("toric-3", text, precision=1e-5)) for text in texts]
    assert printed.stdout.splitlines()[::-1] == ours


@pytest.mark.filterwarnings("ignore::hgp_stim.HgpStimWarning")
def test_commands_manifests_and_rows_state_the_precision_reached(command, tmp_path):
    reached = hgp_stim.parse_program("toric-3", "R_Z(0.24) 0", precision=0.1).precision
    line = "generate toric-3 --t-as-s --precision 0.1 --program 'R_Z(0.24) 0' 'CZ 0 1' --out"
    status, _, messages = command(line, tmp_path)
    assert status == 0 and f"within {reached:g} of" in messages and "--precision sets" in messages
    exact, rotated = sorted(hgp_stim.read_manifest(tmp_path), key=lambda entry: entry["program"])
    assert (rotated["precision"], rotated["options"]["precision"]) == (reached, 0.1)
    assert "precision" not in json.dumps(exact)
    rotated, exact = hgp_stim.make_tasks("toric-3", ["R_Z(0.24) 0", "CZ 0 1"], 0.001, precision=0.1)
    assert rotated.json_metadata["precision"] == reached and "precision" not in exact.json_metadata
    assert hgp_stim.rebuild_circuit(rotated.json_metadata) == rotated.circuit
