"""Manifests and rows of programs with measurements and several blocks."""

from collections import Counter

import numpy as np
import pytest
import sinter
import stim

import hgp_stim
from hgp_stim.compiler.options import LAYERS_VERSION
from scripts.common.programs import random_cnots

CODE = hgp_stim.load_code("toric-3")


def entry_of(folder, program, code=CODE, **options):
    hgp_stim.write_circuits([code], [program], folder, **options)
    [entry] = hgp_stim.read_manifest(folder)
    return entry


def test_the_manifest_says_where_the_data_ends(tmp_path):
    program = random_cnots(6, 3)
    entry = entry_of(tmp_path, program, blocks=3, experiment="unitary")
    final, circuit = entry["final_data_qubits"], stim.Circuit.from_file(tmp_path / entry["files"][0])
    assert len(final) == 3 * CODE.n and final != list(range(3 * CODE.n))
    assert hgp_stim.logical_tableau(CODE, circuit, end=final) == program
    assert (
        entry["options"].items()
        >= {"blocks": 3, "synthesis": "layers", "synthesis_version": LAYERS_VERSION}.items()
    )
    options = hgp_stim.CircuitOptions.from_json(entry["options"])
    assert hgp_stim.build_experiment(CODE, entry["program"], options).circuit == circuit


def test_the_manifest_lists_each_outcome(tmp_path):
    entry = entry_of(
        tmp_path,
        "qreg q[2]; creg c[2]; x q[0]; measure q[0] -> c[1]; h q; measure q[1] -> c[0];",
        experiment="hardware",
    )
    shots = stim.Circuit.from_file(tmp_path / entry["files"][0]).compile_sampler(seed=0).sample(40)
    first, second = (
        shots[:, each["measurements"]].sum(axis=1) % 2 ^ each["inverted"] for each in entry["outcomes"]
    )
    assert first.all() and 5 < second.sum() < 35 and entry["registers"] == {"c": [1, 0]}


def test_following_the_sequence_feeds_an_outcome_across_a_t_gate(tmp_path):
    """T on an untouched |0⟩ changes no outcome, so the T layer may be left out here."""
    entry = entry_of(tmp_path, "H 1; M !1; T 0; CX rec[-1] 0; M 0", experiment="hardware")
    seen = set()
    for seed in range(12):
        simulator, records = stim.TableauSimulator(seed=seed), {}

        def parity(place, records=records):
            return int(records[place["file"]][place["measurements"]].sum() % 2)

        for step in entry["sequence"]:
            if step["kind"] == "stim" or (
                step["kind"] == "branch" and parity(step["if"]) == step["if"]["parity"]
            ):
                before = len(simulator.current_measurement_record())
                simulator.do(stim.Circuit.from_file(tmp_path / step["file"]))
                records[step["file"]] = np.array(simulator.current_measurement_record()[before:])
        seen.add(tuple(parity(each) ^ each["inverted"] for each in entry["outcomes"]))
    assert seen == {(0, 0), (1, 1)}


def test_rows_tell_the_syntheses_apart_and_rebuild():
    tasks = [
        hgp_stim.make_tasks(CODE, "CZ 0 1", 0.001, synthesis=name)[0] for name in ("auto", "gates", "layers")
    ]
    auto, gates, layers = (task.json_metadata for task in tasks)
    assert auto == gates and "synthesis" not in auto and layers["synthesis_version"] == LAYERS_VERSION
    [several] = hgp_stim.make_tasks(CODE, "MPP X0*Z3; CX rec[-1] 1", 0.001, blocks="auto", synthesis="gates")
    for task in (*tasks, several):
        assert hgp_stim.rebuild_circuit(task.json_metadata) == task.circuit


def test_no_rounds_between_steps_warns(command, tmp_path):
    status, _, message = command(
        "generate toric-3 --program 'CZ 0 1' --rounds-between 0 --out", tmp_path / "cz.stim"
    )
    assert status == 0 and "distance is lost" in message
    assert hgp_stim.circuit_distance(stim.Circuit.from_file(tmp_path / "cz.stim")).upper == 2


def test_code_capacity_noise_reaches_a_data_block_that_is_later_reset():
    circuit = hgp_stim.generate_circuit(CODE, "M 0 1; CZ 0 1", p=0.01, noise="code-capacity")
    [noise] = (op for op in circuit.flattened() if op.name == "DEPOLARIZE1")
    assert [target.value for target in noise.targets_copy()] == list(range(CODE.n))


def test_rates_per_qubit_count_every_block():
    def rate(blocks, per, failures="any"):
        [task] = hgp_stim.make_tasks(CODE, "CZ 0 1", 0.001, blocks=blocks)
        counts = Counter(gate_errors=5, spectator_errors=5)
        stats = sinter.TaskStats("id", "bposd", task.json_metadata, 10**6, 10, custom_counts=counts)
        return hgp_stim.error_rate(stats, failures, per).best

    assert rate(3, "qubit-round") == pytest.approx(rate(3, "round") / 6, rel=1e-3)
    assert rate(3, "qubit-round", "spectators") == pytest.approx(rate(3, "round", "spectators") / 4, rel=1e-3)


@pytest.mark.parametrize("experiment", ["hardware", "unitary"])
def test_a_computation_loads_in_qiskit(tmp_path, experiment):
    qasm3 = pytest.importorskip("qiskit.qasm3")
    code, text = hgp_stim.load_code("toric-2"), "M !0; CX rec[-1] 1; CX 0 1 1 2; MY 2"
    hgp_stim.write_circuits([code], [text], tmp_path / "run.qasm", blocks=2, experiment=experiment)
    circuit = hgp_stim.generate_circuit(code, text, blocks=2, experiment=experiment)
    assert qasm3.loads((tmp_path / "run.qasm").read_text()).num_clbits == circuit.num_measurements
