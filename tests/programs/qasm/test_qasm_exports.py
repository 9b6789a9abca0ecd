"""Whole programs: qiskit's exports of random circuits, and other people's files."""

import csv
import random
from math import pi

import pytest
import stim
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, transpile
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Pauli, random_clifford
from qiskit_aer import AerSimulator

from hgp_stim.disk.text_input import read_text
from hgp_stim.programs.qasm import format_outcome, is_qasm

GATES = get_standard_gate_name_mapping()
FIXED = "id x y z h s sdg t tdg sx sxdg cx cy cz ch cs csdg csx swap iswap dcx ecr ccx ccz cswap rccx rcccx"
UNITS = {
    **dict.fromkeys(FIXED.split(), 0),
    **dict.fromkeys(["p", "rx", "ry", "rz", "r", "u", "u1", "u2", "u3", "rxx", "ryy", "rzz", "rzx"], pi / 4),
    **dict.fromkeys(["cp", "cu1", "crx", "cry", "crz", "cu", "cu3", "xx_plus_yy", "xx_minus_yy"], pi / 2),
}
EXPORTERS = pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps], ids=["2", "3"])


def append_gate(circuit, name, rng):
    gate = GATES[name]
    if gate.params:
        gate = gate.base_class(*(UNITS[name] * rng.randint(-5, 5) for _ in gate.params))
    circuit.append(gate, rng.sample(circuit.qubits, gate.num_qubits))


@EXPORTERS
@pytest.mark.parametrize("seed", range(4))
def test_random_unitary_circuits(dumps, seed, read, acts_as):
    rng = random.Random(seed)
    inner = QuantumCircuit(4, name="inner")
    circuit = QuantumCircuit(QuantumRegister(1, "z1"), QuantumRegister(3, "a"))
    for name in rng.sample(sorted(UNITS), len(UNITS)):
        append_gate(rng.choice([inner, circuit]), name, rng)
    circuit.append(inner.to_gate(), rng.sample(circuit.qubits, 4))
    circuit.barrier()
    circuit.ccx(0, 2, 1, ctrl_state=seed)
    circuit.cz(3, 1, ctrl_state=0)
    assert acts_as(read(dumps(circuit)), Operator(circuit).data)


@EXPORTERS
def test_a_transpiled_circuit(dumps, read, acts_as):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.ccx(0, 1, 2)
    device = transpile(
        circuit,
        basis_gates=["rz", "sx", "x", "ecr"],
        coupling_map=[[0, 1], [1, 2]],
        optimization_level=1,
        seed_transpiler=1,
    )
    assert acts_as(read(dumps(device)), Operator(device).data)


@EXPORTERS
def test_gates_that_qiskit_synthesises(dumps, read, acts_as):
    circuit = QuantumCircuit(3)
    circuit.mcx([0, 1], 2)
    circuit.mcp(pi, [2, 1], 0)
    circuit.ms(pi / 2, [0, 1, 2])
    circuit.unitary(Operator.from_label("H"), [1])
    circuit.append(PermutationGate([2, 0, 1]), [0, 1, 2])
    circuit.append(PauliEvolutionGate(Pauli("XZY"), pi / 8).definition.to_gate(), [0, 1, 2])
    circuit.append(random_clifford(3, seed=1).to_circuit().to_gate(label="clifford"), [0, 1, 2])
    assert acts_as(read(dumps(circuit)), Operator(circuit).data)


def test_qiskit_control_flow(written):
    circuit = QuantumCircuit(QuantumRegister(2, "q"), register := ClassicalRegister(1, "c"))
    with circuit.for_loop(range(2)):
        circuit.s(0)
    circuit.measure(0, 0)
    kept = circuit.add_var("kept", expr.logic_not(register[0]))
    with circuit.switch(register) as case:
        with case(1):
            circuit.y(1)
        with case(case.DEFAULT):
            circuit.id(1)
    with circuit.if_test(kept), circuit.box():
        circuit.z(1)
    assert written(qasm3.dumps(circuit)) == "S 0; S 0; M 0; CY rec[-1] 1; Z 1; CZ rec[-1] 1"


def random_dynamic_circuit(rng, version):
    flag, wide, result = ClassicalRegister(1, "flag"), ClassicalRegister(3, "wide"), ClassicalRegister(3, "r")
    circuit = QuantumCircuit(QuantumRegister(3, "q"), flag, wide, result)
    for _ in range(3):
        for name in rng.choices(["h", "cx", "x", "t", "sx", "swap"], k=3):
            append_gate(circuit, name, rng)
        circuit.measure(rng.randrange(3), rng.choice([flag[0], wide[1]]))
        if rng.random() < 0.3:
            circuit.reset(rng.randrange(3))
        conditions = [(flag, 0), (flag, 1), (wide, 2), (wide, 0), (wide, 3)]
        if version == 3:
            conditions += [(wide[1], False), expr.bit_xor(flag[0], wide[1]), expr.not_equal(flag[0], wide[1])]
        with circuit.if_test(rng.choice(conditions)) as otherwise:
            append_gate(circuit, rng.choice("xyz"), rng)
        if version == 3:
            with otherwise:
                append_gate(circuit, rng.choice("xyz"), rng)
    circuit.measure(range(3), result)
    return circuit


@pytest.mark.parametrize("version", [2, 3])
def test_random_circuits_with_feedback(version, read, distribution):
    shots = 1000
    for seed in range(12):
        circuit = random_dynamic_circuit(random.Random(seed), version)
        ours = distribution(read((qasm2 if version == 2 else qasm3).dumps(circuit)))
        simulator = AerSimulator(max_parallel_threads=1, seed_simulator=seed)
        counts = simulator.run(circuit, shots=shots).result().get_counts()
        assert counts.keys() <= ours.keys()
        for outcome, chance in ours.items():
            assert abs(counts.get(outcome, 0) - shots * chance) <= 5 * (shots * chance) ** 0.5


def test_an_outcome_is_printed_as_qiskit_prints_it(read):
    text = """OPENQASM 2.0; include "qelib1.inc";
        qreg q[3]; creg first[3]; creg unused[2]; creg last[2];
        x q[0]; measure q[1] -> first[0]; measure q[0] -> first[0]; measure q[0] -> last[1];
        measure q[2] -> first[1];"""
    registers = read(text).registers
    assert registers == (("first", (1, 3, None)), ("unused", (None, None)), ("last", (None, 2)))
    counts = AerSimulator().run(qasm2.loads(text), shots=1).result().get_counts()
    assert list(counts) == [format_outcome(registers, [0, 1, 1, 0])] == ["10 00 001"]


OUTCOMES = {
    "deutsch_n2.qasm": {"01": 0.5, "11": 0.5},
    "bv_n14.qasm": {"1" * 13: 1},
    "hs4_n4_transpiled.qasm": {"0101": 1},
    "teleport_n3.qasm": {"1 0 0": 0.25, "1 0 1": 0.25, "1 1 0": 0.25, "1 1 1": 0.25},
    "toffoli_n3.qasm": {"111": 1},
    "adder_n10.qasm": {"10000": 1},
    "rb_qasm3_n2.qasm": {"00": 1},
    "qft_n4.qasm": {f"{value:04b}": 1 / 16 for value in range(16)},
}


def test_published_programs(published_programs, read, distribution):
    with (published_programs / "SOURCES.tsv").open() as table:
        sizes = {row["file"]: int(row["qubits"]) for row in csv.DictReader(table, delimiter="\t")}
    assert sizes.keys() == {*OUTCOMES, "qec_sm_n5.qasm", "ghz_state_n23.qasm"}
    for name, qubits in sizes.items():
        text = read_text(published_programs / name)
        assert is_qasm(text)
        program = read(text)
        assert program.qubits == qubits
        if name in OUTCOMES:
            assert distribution(program) == pytest.approx(OUTCOMES[name], abs=1e-4), name
        elif name == "ghz_state_n23.qasm":
            circuit = stim.Circuit("\n".join(line for _, line in program.statements if line != "IDLE 0"))
            shots = circuit.compile_sampler(seed=0).sample(64)
            printed = {format_outcome(program.registers, shot) for shot in shots}
            assert printed == {f"{bit * 23} {'0' * 23}" for bit in "01"}
