"""`decode` on other people's files: models, events, sweep bits, and data that does not fit."""

import json
import shlex
import shutil
import tracemalloc

import numpy as np
import pymatching
import pytest
import stim

from hgp_stim.cli import progress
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
        ("--dem c.dem --circuit c.stim --in e.01", "either"),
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
