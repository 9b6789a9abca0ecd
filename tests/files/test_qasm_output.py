"""OpenQASM output, loaded and run by qiskit."""

import re

import numpy as np
import pytest
import stim
from qiskit import qasm3, transpile
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

from hgp_stim import InputError, generate_circuit, load_code, to_qasm, write_circuits
from hgp_stim.files.qasm_output import parts_to_qasm

SURFACE = load_code("surface-2")


def run(text, shots=30):
    """Aer's records, a row for each shot."""
    circuit = transpile(
        qasm3.loads(text), basis_gates=[*"xyzhs", "sdg", "cx", "if_else"], optimization_level=0
    )
    result = (
        AerSimulator(method="stabilizer").run(circuit, shots=shots, memory=True, seed_simulator=1).result()
    )
    return np.array([[bit == "1" for bit in reversed(shot.split()[-1])] for shot in result.get_memory()])


def commented(text, name, records):
    """The sums that the comments give under this name, a row for each shot."""
    sums = re.findall(rf"^// {name}\[\d+\] = (.*?);", text, re.MULTILINE)
    return np.array([[eval(each, {"rec": shot.astype(int)}) for each in sums] for shot in records])


def fits(circuit, records):
    """Whether the records have every parity that stim finds deterministic, and its random ones vary."""
    checked = circuit + circuit.missing_detectors()
    fired = checked.compile_m2d_converter().convert(measurements=records, append_observables=True)
    samples = circuit.compile_sampler(seed=1).sample(len(records))
    return not fired.any() and np.array_equal(records.std(axis=0) > 0, samples.std(axis=0) > 0)


def test_every_unitary_gate_has_stims_matrix():
    lines = ["SPP X0*Y1", "SPP !Z0*X1", "SPP_DAG Y0*Y1", "SPP_DAG !X1", "SPP X0*Y0*Z1*Y1"]
    for name, gate in stim.gate_data().items():
        lines += [name + " 0" + " 1" * gate.is_two_qubit_gate] * (gate.is_unitary and name[:3] != "SPP")
    for line in lines:
        circuit = stim.Circuit(line)
        matrix = circuit.to_tableau().to_unitary_matrix(endian="little")
        assert Operator(qasm3.loads(to_qasm(circuit))).equiv(matrix, atol=1e-6), line


def test_every_measurement_reset_and_feedback_acts_as_in_stim():
    circuit = stim.Circuit("""
        RX 0
        RY 1
        R 2
        MX !0 0
        MRY 1 !1
        MPP X0*Y1*Z2 !X0*X2 X0*X2 X0*Z0*X1*Z1 X0*X0 !Z1*Z1
        MYY 0 !1 0 1
        MZZ 0 1
        MXX 0 1
        MPAD 0 1
        MRX 2
        MY 2
        CZ rec[-1] 2
        MY 2
        MR !2
        CX rec[-1] 2 2 3
        CY rec[-1] 4
        XCZ 5 rec[-1]
        YCZ 6 rec[-1]
        CZ rec[-1] rec[-2]
        REPEAT 2 {
            M 2 3 4 5 6
        }
    """)
    text = to_qasm(circuit)
    assert fits(circuit, run(text))
    assert not fits(circuit, run(text.replace("{ z ", "{ y ")))


@pytest.mark.parametrize("native", ["any", "cx", "cz"])
def test_a_hardware_injection_runs_in_qiskit_as_in_stim(native):
    circuit = generate_circuit(SURFACE, "S 0; S 0", experiment="hardware", basis="X", native=native)
    text = to_qasm(circuit)
    records = run(text)
    assert fits(circuit, records)
    assert commented(text, "dets", records).tolist() == [[0] * circuit.num_detectors] * len(records)
    assert commented(text, "obs", records).tolist() == [[0]] * len(records)
    records[:, -1] ^= True
    assert commented(text, "dets", records).any(axis=1).all()


def test_a_unitary_injection_keeps_its_corrections():
    checks = " ".join("*".join(f"{c.basis}{q}" for q in c.qubits) for c in SURFACE.checks)
    logical = "*".join(f"X{q}" for q in SURFACE.logicals[0].line("X"))
    ends = stim.Circuit(f"MPP {checks} {logical}")
    circuit = ends + generate_circuit(SURFACE, "S 0; IDLE 1; S 0", experiment="unitary") + ends
    records = run(to_qasm(circuit))
    assert fits(circuit, records) and (records[:, len(SURFACE.checks)] != records[:, -1]).all()


@pytest.mark.parametrize("experiment", ["hardware", "unitary"])
def test_every_step_loads(tmp_path, experiment):
    options = {"experiment": experiment, "native": "cz"}
    (written,) = write_circuits([SURFACE], ["S 0"], tmp_path, file_format="qasm", per_step=True, **options)
    counts = [qasm3.loads(path.read_text()).count_ops() for path in written.paths]
    assert (
        sum(c.get("measure", 0) for c in counts)
        == generate_circuit(SURFACE, "S 0", **options).num_measurements
    )


def test_a_part_names_the_measurements_of_earlier_parts():
    parts = [stim.Circuit("X 1\nM 0 1"), stim.Circuit("M 0\nCX rec[-2] 0\nDETECTOR rec[-1] rec[-2]")]
    text = parts_to_qasm(parts)[1]
    assert text.endswith("if (earlier[1]) { x q[0]; }\n// dets[0] = rec[0] ^ earlier[1] ^ 1;\n")
    assert qasm3.loads(text).num_clbits == 3


def test_logical_outcomes_are_carried_into_comments():
    circuit = stim.Circuit("M 0 1 2\nSHIFT_COORDS[outcome 2: 1 -3 -1]\nM 0\nSHIFT_COORDS[outcome 3: 0]")
    comments = [line for line in to_qasm(circuit).splitlines() if line.startswith("//")]
    assert comments == ["// outcome[2] = rec[0] ^ rec[2] ^ 1;", "// outcome[3] = 0;"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X_ERROR(0.1) 0", "noise"),
        ("M(0.1) 0", "noise"),
        ("OBSERVABLE_INCLUDE(0) X0", "process"),
        ("CX rec[-1] 0", "looks back"),
        ("M 0\nCX 0 rec[-1]", "classical bit"),
        ("MPP X0*Z0", "Hermitian"),
        ("REPEAT 1000000000 {\nH 0\n}", "limited"),
    ],
)
def test_what_openqasm_cannot_hold_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        to_qasm(stim.Circuit(text))
