import json

import numpy as np
import pytest
import stim

import hgp_stim

BELL = "H 0; CX 0 1; M 0; MX 0; M 1"


def test_counts_file_and_seed(command, tmp_path):
    line = f"run toric-3 --program '{BELL}' --shots 300 --p 0.001 --seed 5 --json --out"
    status, out, _ = command(line, tmp_path / "shots.01")
    shots, result = (tmp_path / "shots.01").read_text().split(), json.loads(out)
    assert status == 0 and result["counts"] == {shot: shots.count(shot) for shot in sorted(set(shots))}
    assert result["failures"] == sum(shot[0] != shot[2] for shot in shots) < 30
    assert min(result["counts"][key] for key in ("000", "010", "101", "111")) > 40
    assert command(line, tmp_path / "again.01")[1] == out


def test_every_single_fault_is_corrected_in_every_outcome():
    code = hgp_stim.load_code("toric-3")
    experiment = hgp_stim.build_experiment(code, "X 1; MX 0; CX rec[-1] 1; MX 0; M 1", experiment="hardware")
    noisy = experiment.noisy(1e-3)
    clean = experiment.circuit.compile_sampler(seed=1).sample(1)
    truth = hgp_stim.decode_records(noisy, clean).measurements
    assert truth[0, 0] == truth[0, 1] != truth[0, 2]
    flipped = hgp_stim.decode_records(noisy, clean ^ np.eye(noisy.num_measurements, dtype=bool))
    assert (flipped.measurements == truth).all()


def test_a_devices_records_give_every_logical_measurement(command, tmp_path):
    circuit, records, out = (tmp_path / name for name in ("run.stim", "shots.01", "out.01"))
    assert (
        command(f"generate toric-3 --program '{BELL}' --experiment hardware --p 0.0005 --out", circuit)[0]
        == 0
    )
    stim.Circuit.from_file(circuit).compile_sampler(seed=0).sample_write(100, filepath=str(records))
    assert command("decode --circuit", circuit, "--in", records, "--out", out)[0] == 0
    shots = out.read_text().split()
    assert {"000", "010", "101", "111"} <= set(shots) and sum(shot[0] != shot[2] for shot in shots) < 5


def test_postselection_discards_the_shots_whose_detector_fires():
    code, text = hgp_stim.load_code("toric-3"), "X 0; CX 0 1; IDLE 3; M 0 1; DETECTOR rec[-1] rec[-2]"
    plain, kept = (
        hgp_stim.run_program(code, text, 600, 0.01, seed=2, postselect=each) for each in (False, True)
    )
    assert kept.discards == plain.counts["01"] + plain.counts["10"] > 0 == plain.discards
    assert kept.counts == {key: plain.counts[key] for key in ("00", "11")}
    [task] = hgp_stim.make_tasks(code, text, 0.01, experiment="hardware", postselect=True)
    assert task.postselected_observables_mask.tolist() == [0b10]
    assert hgp_stim.rebuild_circuit(task.json_metadata) == task.circuit


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--program 'T 0; M 0' --shots 5 --p 0.001 --erasure 0.5", "--t-as-s"),
        ("--program 'H 0' --shots 5", "measures nothing"),
        ("--program 'M 0' --shots 0", "shots must be"),
        ("--program 'M 0' --shots 5 --seed -1", "--seed must be"),
        ("--program 'M 2' --shots 5", "--blocks 2"),
        ("--program 'M 0' --shots 5 --experiment process", "hardware"),
        ("--program 'M 0' --shots 5 --p 2", "probability"),
        ("--program 'M 0' --shots 5 --out shots.png", "format"),
        ("--program 'qreg q[1]; nonsense q[0];' --shots 5", "line 1"),
    ],
)
def test_bad_input(command, words, cause):
    status, out, message = command(f"run toric-3 {words}")
    assert (status, out) == (2, "") and cause in message


def test_openqasm_prints_by_register_and_takes_the_blocks_that_it_needs(command):
    text = "qreg q[3]; creg a[2]; creg b[2]; x q[2]; measure q[2] -> a[1]; "
    text += "if (a == 2) x q[0]; measure q[0] -> b[0];"
    status, out, _ = command("run toric-3 --shots 7 --program", text)
    assert status == 0 and [line.split() for line in out.splitlines()[1:3]] == [
        ["b", "a", "count"],
        ["01", "10", "7"],
    ]
    assert "--blocks 2" in command("run toric-3 --shots 7 --blocks 1 --program", text)[2]


@pytest.mark.parametrize(
    ("name", "outcomes"),
    [
        ("teleport_n3", {"1 0 0", "1 0 1", "1 1 0", "1 1 1"}),
        ("deutsch_n2", {"01", "11"}),
        ("bv_n14", {"1" * 13}),
        ("ghz_state_n23", {f"{bit * 23} {'0' * 23}" for bit in "01"}),
        ("hs4_n4_transpiled", {"0101"}),
        ("rb_qasm3_n2", {"00"}),
    ],
)
def test_published_programs_give_their_stated_outcomes(published_programs, name, outcomes):
    result = hgp_stim.run_program(
        hgp_stim.load_code("sym-98-18-4"), published_programs / f"{name}.qasm", 64, seed=0
    )
    assert set(result.counts) == outcomes


def test_a_published_program_with_t_gates_verifies(published_programs):
    assert (
        hgp_stim.verify_program(hgp_stim.load_code("toric-3"), published_programs / "toffoli_n3.qasm").problem
        is None
    )
