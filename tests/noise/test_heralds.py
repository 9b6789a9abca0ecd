"""Heralds add records: everything that names a record must still mean the same one."""

import itertools
import json
import random
from pathlib import Path

import numpy as np
import pytest
import stim

import hgp_stim
from hgp_stim import InputError, add_noise
from hgp_stim.cli.main import main
from hgp_stim.experiments import segments
from hgp_stim.noise.channels import strip_noise
from hgp_stim.noise.heralds import herald_mask, herald_runs, hide_heralds, insert_heralds
from hgp_stim.noise.models import NoiseModel
from hgp_stim.stim_data.circuit_text import split_layers
from hgp_stim.stim_data.outcomes import read_outcomes

CODE = hgp_stim.load_code("toric-3")
NOISE = {"noise": "idle-per-round", "erasure": 0.9}


def meaning(circuit):
    """Each instruction that looks back, with the records it reads counted as if there were no heralds."""
    names, found = [], []
    counter = itertools.count()
    for op in circuit.flattened():
        read = [names[t.value] for t in op.targets_copy() if t.is_measurement_record_target]
        found += [(op.name, record) for record in read if op.tag != "herald"]
        names += [
            "flag" if op.name == "HERALDED_ERASE" else next(counter) for _ in range(op.num_measurements)
        ]
    return found


def random_lines(rng, depth, records):
    lines = []
    for _ in range(rng.randint(1, 5)):
        back = f"rec[-{rng.randint(1, min(records, 9))}]"
        if depth and rng.random() < 0.4:
            body, after = random_lines(rng, depth - 1, records)
            count = rng.randint(1, 6)
            lines, records = [*lines, f"REPEAT {count} {{", *body, "}"], records + count * (after - records)
            continue
        choices = [
            "CZ 0 1 1 2",
            "CX 2 0",
            "M 0 2",
            "MXX 0 1",
            "MPP X0*Z1 Y2",
            "MPAD 1",
            "SPP X0*X1*X2",
            "TICK",
        ]
        choices += [
            f"DETECTOR {back}",
            f"OBSERVABLE_INCLUDE(0) {back} X1",
            f"CZ 0 1 {back} 2",
            f"XCZ 1 {back}",
        ]
        lines.append(rng.choice(choices))
        records += stim.Circuit(lines[-1]).num_measurements
    return lines, records


def test_lookbacks_of_random_circuits_name_the_same_records():
    for seed in range(60):
        lines, _ = random_lines(random.Random(seed), 2, 4)
        circuit = stim.Circuit("\n".join(["M 0 1 2 0", "CZ 0 1", *lines]))
        noisy = add_noise(circuit, NoiseModel(two_qubit_gate=0.1, erasure=0.5))
        assert meaning(noisy) == meaning(circuit)
        assert strip_noise(noisy).flattened() == circuit.flattened()
        flags = [op.name == "HERALDED_ERASE" for op in noisy.flattened() for _ in range(op.num_measurements)]
        assert herald_mask(noisy).tolist() == flags and any(flags)


def test_a_lookback_that_was_not_moved_is_caught():
    unmoved = stim.Circuit("M 0\nHERALDED_ERASE(0.1) 0\nDETECTOR rec[-1]")
    assert meaning(unmoved) != meaning(stim.Circuit("M 0\nDETECTOR rec[-1]"))


def test_a_long_memory_stays_a_loop():
    circuit = hgp_stim.generate_circuit(CODE, "IDLE 1000000", experiment="hardware")
    noisy = add_noise(circuit, "uniform", 0.001, erasure=0.5)
    assert noisy.num_detectors - circuit.num_detectors == 10**6 * 18 * 4 * 2 and len(str(noisy)) < 40_000
    assert strip_noise(noisy) == circuit
    with pytest.raises(InputError, match="can be listed"):
        herald_runs(noisy)


def test_a_loop_that_heralds_would_unroll_is_refused():
    with pytest.raises(InputError, match="unroll"):
        add_noise(
            stim.Circuit("M 0\nREPEAT 1000000 {\nCZ 0 1 rec[-1] 0\nTICK\n}"), "uniform", 0.01, erasure=1
        )


def test_heralds_that_something_reads_are_not_hidden():
    circuit = add_noise(stim.Circuit("CZ 0 1"), "uniform", 0.01, erasure=1) + stim.Circuit("CX rec[-1] 0")
    assert hide_heralds(circuit) == circuit


def test_the_decoder_gains_from_heralds():
    circuit = hgp_stim.generate_circuit(CODE, "CZ 0 1", p=0.006, **NOISE)
    errors = []
    for each in (circuit, hide_heralds(circuit)):
        events, flips = each.compile_detector_sampler(seed=1).sample(1500, separate_observables=True)
        errors.append(hgp_stim.decode_events(each, events, true_flips=flips).summary()["errors"])
    assert 0 < 2 * errors[0] < errors[1]


def test_run_counts_the_programs_outcomes_under_erasure():
    program = "H 0; CX 0 1; M 0; CX rec[-1] 1; X 1; M 1"
    result = hgp_stim.run_program(CODE, program, 300, 0.002, seed=1, **NOISE)
    assert result.counts["01"] > 110 and result.counts["11"] > 110 and result.failures < 15
    assert "idle-per-round noise at p = 0.002, erasure 0.9" in str(result)


def test_a_device_gives_measurements_and_flags_as_the_manifest_lists_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ours = ["toric-3", "--program", "X 0; CX 0 1; M 0 1", "--noise", "idle-per-round", "--p", "0.003"]
    assert main(["generate", *ours, "--erasure", "0.9", "--experiment", "hardware", "--out", "out"]) == 0
    [entry] = hgp_stim.read_manifest("out")
    circuit = hgp_stim.read_circuit(file := f"out/{entry['name']}")
    listed = {
        key: [run[key] + at for run in entry["heralds"] for at in range(len(run["qubits"]))]
        for key in ("measurement", "detector")
    }
    records = circuit.compile_sampler(seed=1).sample(2000)
    flags, measurements = records[:, listed["measurement"]], np.delete(records, listed["measurement"], axis=1)
    events = circuit.compile_m2d_converter().convert(measurements=records, append_observables=False)
    assert flags.any() and np.array_equal(events[:, listed["detector"]], flags)
    assert measurements.shape[1] == strip_noise(circuit).num_measurements
    assert np.array_equal(insert_heralds(circuit, measurements, flags), records)
    assert [tuple(each["measurements"]) for each in entry["outcomes"]] == [
        o.records for o in read_outcomes(circuit)
    ]
    for name, bits in {"all.01": records, "m.01": measurements, "f.b8": flags, "few.01": flags[1:]}.items():
        hgp_stim.write_records(name, bits)

    def decode(*words):
        capsys.readouterr()
        status = main(["decode", *words, "--out", "got.01"])
        return Path("got.01").read_text() if status == 0 else capsys.readouterr().err

    whole = decode("--circuit", file, "--in", "all.01")
    assert whole.split().count("11") > 1900
    assert decode(*ours, "--erasure", "0.9", "--in", "m.01", "--heralds", "f.b8") == whole
    assert (
        decode("--circuit", file, *ours[3:], "--erasure", "0.9", "--in", "m.01", "--heralds", "f.b8") == whole
    )
    assert decode(*ours, "--in", "m.01").split().count("11") < whole.split().count("11")
    assert "with --heralds" in decode("--circuit", file, "--in", "m.01")
    assert "leave out --heralds" in decode("--circuit", file, "--in", "all.01", "--heralds", "f.b8")
    assert "fewer shots" in decode("--circuit", file, "--in", "m.01", "--heralds", "few.01")
    assert "give --erasure" in decode(*ours, "--in", "m.01", "--heralds", "f.b8")


@pytest.mark.parametrize("program", ["H 0; T 0; T_DAG 0", "H 0; M 0; T 0; CZ rec[-1] 0; M 0"])
def test_segments_name_the_same_records_whichever_branches_run(program, tmp_path):
    code, runs = hgp_stim.load_code("surface-2"), []
    for folder, noise in ((tmp_path / "a", {}), (tmp_path / "b", NOISE)):
        hgp_stim.write_circuits([code], [program], folder, [0.001], experiment="hardware", **noise)
        [entry] = hgp_stim.read_manifest(folder)
        files = [hgp_stim.read_circuit(folder / file) for file in entry["files"]]

        def unflagged(file, records, entry=entry, files=files):
            flags = herald_mask(files[entry["files"].index(file)])
            own = [run for run in entry.get("heralds", ()) if run["file"] == file]
            assert not flags[records].any() and flags.sum() == sum(len(run["qubits"]) for run in own)
            return np.cumsum(~flags)[records].tolist()

        named = [step["if"] for step in entry["sequence"] if "if" in step] + entry.get("outcomes", [])
        found = [unflagged(each["file"], each["measurements"]) for each in named]
        found += [unflagged(entry["files"][-1], at) for at in entry["logical_readouts"].values()]
        branches = [entry["files"].index(step["file"]) for step in entry["sequence"] if "if" in step]
        for skipped in ([], branches, branches[:1]):
            found.append(meaning(sum((c for at, c in enumerate(files) if at not in skipped), stim.Circuit())))
        runs.append(json.dumps(found))
    assert runs[0] == runs[1] and entry["heralds"]


def test_a_branch_that_cannot_be_skipped_is_refused():
    noisy = add_noise(
        stim.Circuit("M 0\nTICK\nCZ 0 1\nTICK\nDETECTOR rec[-1]"),
        "uniform",
        0.1,
        erasure=1,
    )
    stages = [segments.Stage([], corrections=[segments.BranchSegment("CZ", 0, 1)]), segments.Stage([])]
    with pytest.raises(InputError, match="when it is skipped"):
        segments._pass_heralds(stages, segments._cut(split_layers(noisy), [1, 1, 0]), {})
