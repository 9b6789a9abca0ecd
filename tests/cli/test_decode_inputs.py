"""`decode` on other people's files: models, events, sweep bits, and data that does not fit."""

import gzip
import json
import shlex
import shutil
import tracemalloc

import numpy as np
import pymatching
import pytest
import stim

from hgp_stim import progress
from hgp_stim.cli.main import main
from hgp_stim.decoders import registry

CIRCUIT = stim.Circuit.generated(
    "repetition_code:memory", distance=5, rounds=4, before_measure_flip_probability=0.1
)
MODEL = CIRCUIT.detector_error_model(decompose_errors=True)
EVENTS, FLIPS = CIRCUIT.compile_detector_sampler(seed=1).sample(640, separate_observables=True)
PREDICTED = pymatching.Matching(MODEL).decode_batch(EVENTS)


@pytest.fixture
def decode(tmp_path, cases, monkeypatch, capsys):
    shutil.copytree(cases, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("c.stim")
    MODEL.to_file("c.dem")
    for ending in ("01", "b8", "ptb64"):
        stim.write_shot_data_file(data=EVENTS, path=f"e.{ending}", format=ending, num_detectors=20)
    for ending in ("01", "dets"):
        both = np.hstack([EVENTS, FLIPS])
        stim.write_shot_data_file(
            data=both, path=f"both.{ending}", format=ending, num_detectors=20, num_observables=1
        )
    for name, flips in (("o", FLIPS), ("few", FLIPS[1:]), ("many", np.vstack([FLIPS, FLIPS]))):
        np.save(name, flips)

    def run(command, status=0):
        assert main(["decode", *shlex.split(command), "--json"]) == status
        out, err = capsys.readouterr()
        return (None if status else json.loads(out)), err

    return run


@pytest.mark.parametrize(
    ("inputs", "counts"),
    [
        ("--dem c.dem --in e.b8", False),
        ("--circuit c.dem --in e.ptb64 --obs-in o.npy", True),
        ("--circuit c.stim --in e.01 --events", False),
        ("--circuit c.stim --dem c.dem --in e.01 --obs-in o.npy", True),
        ("--circuit c.stim --in both.dets", False),
        ("--circuit c.stim --in both.dets --appended-observables", True),
        ("--dem c.dem --in both.01 --appended-observables", True),
    ],
)
def test_events_give_the_flips_that_pymatching_predicts(decode, inputs, counts):
    summary, err = decode(f"{inputs} --decoder pymatching --out p.npy")
    assert (
        np.array_equal(np.load("p.npy"), PREDICTED) and summary["observables"][0]["ones"] == PREDICTED.sum()
    )
    assert summary["errors"] == ((PREDICTED != FLIPS).sum() if counts else None)
    assert bool(err) == inputs.endswith("both.dets")


def test_unexplained_shots_are_counted_and_corrected_in_part(decode, tmp_path):
    summary, err = decode("--circuit unexplained.stim --in unexplained.01 --out out.01")
    assert "2 of 4 shots have no explanation" in err and summary["unexplained"] == 2
    assert (tmp_path / "out.01").read_text() == "0\n" * 4


def test_sweep_bits(decode, tmp_path):
    assert "--sweep FILE" in decode("--circuit sweep_bits.stim --in sweep_bits.01")[1]
    (tmp_path / "s.01").write_text("0\n1\n0\n1\n")
    summary, err = decode("--circuit sweep_bits.stim --in sweep_bits.01 --sweep s.01 --out out.01")
    assert (summary["errors"], err, (tmp_path / "out.01").read_text()) == (0, "", "0\n1\n0\n1\n")


@pytest.mark.parametrize(
    ("name", "content"), [("q.dets.gz", gzip.compress(b"shot\n", mtime=0)), ("q.hits", b"\n\n")]
)
def test_shots_that_name_no_bit_are_not_taken_for_failures(decode, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert "give --events" in decode(f"--circuit ones.stim --in {name}", status=2)[1]
    assert decode(f"--circuit ones.stim --in {name} --events")[0]["observables"][0]["ones"] == 0
    # Here measurements that are all 0 are a shot without events, so either reading is right.
    assert decode(f"--circuit noise_same_layer.stim --in {name}")[0]["errors"] == 0


def test_a_dets_file_that_names_only_flips_holds_events(decode, tmp_path):
    (tmp_path / "flips.dets").write_text("shot\nshot L0\n")
    assert "holds true flips" in decode("--circuit ones.stim --in flips.dets")[1]


def test_the_circuit_gives_the_events_and_the_model_the_weights(decode, tmp_path):
    assert decode("--circuit noise_same_layer.stim --dem calibrated.dem --in records.01")[0]["errors"] == 0
    noisy = stim.Circuit.generated(
        "repetition_code:memory", distance=5, rounds=4, after_clifford_depolarization=0.1
    )
    np.save("m.npy", records := noisy.compile_sampler(seed=1).sample(640))
    events, flips = noisy.compile_m2d_converter().convert(measurements=records, separate_observables=True)
    rng, model = np.random.default_rng(1), stim.DetectorErrorModel()
    own = noisy.detector_error_model(decompose_errors=True)
    for error in (each for each in own.flattened() if each.type == "error"):
        model.append("error", 10 ** rng.uniform(-6, -1), error.targets_copy())
    model.to_file("other.dem")
    noisy.to_file("noisy.stim")
    noisy.without_noise().to_file("bare.stim")
    wanted = flips ^ pymatching.Matching(model).decode_batch(events)
    assert not np.array_equal(wanted, flips ^ pymatching.Matching(own).decode_batch(events))
    for circuit in ("noisy.stim", "bare.stim"):
        decode(f"--circuit {circuit} --dem other.dem --in m.npy --decoder pymatching --out p.npy")
        assert np.array_equal(np.load("p.npy"), wanted)


def test_an_observable_with_pauli_targets_is_named_as_the_cause(decode):
    err = decode("--circuit pauli_observable.stim --in pauli_observable.01 --experiment hardware", 2)[1]
    assert "Pauli targets, such as Z0, which records do not hold" in err and "--experiment" not in err


def test_the_bit_order_is_named(decode):
    command = "sym-98-32-3 --program 'IDLE 3' --p 0.0002 --in bits_{}.b8"
    err = decode(command.format("reversed"))[1]
    assert (
        "31.26%" in err and "predicts 1.26%" in err and "bit order within each byte" in err and "1.28%" in err
    )
    summary, err = decode(command.format("right"))
    assert (summary["errors"], err) == (0, "")


def test_out_holds_the_logical_measurements_of_the_kept_shots(decode, tmp_path):
    lines = ["H 0", "M(0.1) 0 1", "OBSERVABLE_INCLUDE[postselect](0) rec[-1]"]
    (tmp_path / "m.stim").write_text(
        "\n".join([*lines, "SHIFT_COORDS[outcome 0: 1 -2]", "SHIFT_COORDS[outcome 1: 1]"])
    )
    (tmp_path / "m.01").write_text("00\n11\n10\n")
    assert decode("--circuit m.stim --in m.01 --out out.dets")[0]["discards"] == 1
    assert (tmp_path / "out.dets").read_text() == "shot M0 M1\nshot M1\n"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("--circuit c.stim --in e.01", "give --events"),
        ("--dem c.dem --in both.01", "give --appended-observables"),
        ("--dem c.dem --in e.01 --obs-in few.npy", "few.npy has fewer shots"),
        ("--dem c.dem --in e.01 --obs-in many.npy", "many.npy has more shots"),
        ("--dem c.dem --in e.b8 --obs-in many.npy", "many.npy has more shots"),
        ("--dem c.dem --in e.01 --p 0.01", "keeps its own"),
        ("toric-3 --program 'M 0' --circuit c.stim --in e.01", "either"),
        ("toric-3 --dem c.dem --in e.01", "either"),
        ("--in e.01", "either"),
        ("--dem c.dem --circuit c.stim --in e.01", "give --events"),
        ("--dem c.dem --circuit noise_same_layer.stim --in records.01", "has 20 detectors and 1 observables"),
        ("--dem calibrated.dem --circuit c.stim --in e.01 --events", "the circuit has 20 and 1"),
        ("--circuit ones.stim --in quiet.dets", "give --events"),
        ("--dem c.stim --in e.01", "it is a stim circuit"),
        ("--dem c.dem --in e.01 --sweep o.npy", "--sweep goes with"),
        ("--dem c.dem --in o.npy", "20 detectors"),
        ("--dem c.dem --in absent.01", "cannot read absent.01"),
        ("--dem c.dem --in e.01 --out e.01", "is an input"),
        ("--circuit unexplained.stim --in unexplained.01 --sweep o.npy", "0 sweep bits"),
        ("--circuit unexplained.stim --in unexplained.01 --decoder perfectionist", "cannot decode records"),
        (
            "--circuit unexplained.stim --in unexplained.01 --decoder fusion_blossom",
            "pip install fusion-blossom",
        ),
    ],
)
def test_refusals_are_one_line_and_change_no_file(decode, tmp_path, monkeypatch, command, cause):
    monkeypatch.setattr(registry, "find_spec", lambda module: None)
    (tmp_path / "out.01").write_text("old")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    err = decode(f"--out out.01 {command}", status=2)[1]
    assert cause in err and err.count("\n") == 1
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("ending", ["b8", "r8", "npy"])
def test_ten_times_the_shots_take_the_same_memory_and_show_progress(decode, tmp_path, monkeypatch, ending):
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    peaks = []
    for repeats in (100, 1000):
        events = np.tile(EVENTS, (repeats, 1))
        if ending == "npy":
            np.save("big.npy", events)
        else:
            stim.write_shot_data_file(data=events, path=f"big.{ending}", format=ending, num_detectors=20)
        tracemalloc.start()
        summary, err = decode(f"--dem c.dem --in big.{ending} --decoder vacuous --out p.01")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert summary["shots"] == len(events) == (tmp_path / "p.01").stat().st_size // 2
        assert " s: 16,384 " in err
    assert peaks[1] < 1.2 * peaks[0]
