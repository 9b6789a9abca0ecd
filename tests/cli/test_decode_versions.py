"""`decode` finds the version of `layers` that ran. A stand-in gives the newest fewer rounds."""

import json
import os
from dataclasses import replace
from pathlib import Path

import pytest

from hgp_stim import build_experiment, generate_circuit, load_code, write_records
from hgp_stim.cli import decode_versions
from hgp_stim.compiler.options import LAYERS_VERSION

RELEASE = Path(__file__).parent.parent / "released" / "e7217f2"
PROGRAM = "X 0; CX 0 1; M 0 1"
LINE = f"decode toric-3 --program '{PROGRAM}' --p 0.001 --json"
OPTIONS = {2: {"synthesis_version": 2}, LAYERS_VERSION: {"synthesis_version": 2, "rounds_between": 0}}
CIRCUITS = {
    version: generate_circuit(load_code("toric-3"), PROGRAM, 0.001, experiment="hardware", **options)
    for version, options in OPTIONS.items()
}


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    versions = []

    def stand_in(code, program, options):
        versions.append(options.synthesis_version)
        return build_experiment(code, program, replace(options, **OPTIONS[options.synthesis_version]))

    monkeypatch.setattr(decode_versions, "build_experiment", stand_in)
    return versions


def shots_that_fit_both(version, count):
    """So many shots of one version that their bytes are whole shots of the other too."""
    [other] = (each for key, each in CIRCUITS.items() if key != version)
    return 8 * -(-getattr(other, count) // 8)


def test_released_records_decode_as_they_did(command, tmp_path):
    assert CIRCUITS[2].num_measurements > CIRCUITS[LAYERS_VERSION].num_measurements + 8
    status, _, err = command(LINE, "--in", RELEASE / "shots.b8", "--out", tmp_path / "out.01")
    assert status == 0 and "decoded as with --synthesis-version 2" in err
    assert (tmp_path / "out.01").read_text() == (RELEASE / "outcomes.01").read_text()


@pytest.mark.parametrize("version", CIRCUITS)
@pytest.mark.parametrize("ending", ["01", "b8", "r8", "hits", "npy"])
def test_measurements_show_their_version(command, compiled, tmp_path, version, ending):
    file, shots = tmp_path / f"shots.{ending}", shots_that_fit_both(version, "num_measurements")
    write_records(file, CIRCUITS[version].compile_sampler(seed=1).sample(shots))
    _, out, err = command(LINE, "--in", file)
    if version == LAYERS_VERSION:
        assert (compiled, err) == ([LAYERS_VERSION], "")
    else:
        assert "decoded as with --synthesis-version 2" in err and err.count("\n") == 1
    assert json.loads(out)["shots"] == shots
    assert command(LINE, "--in", file, "--synthesis-version", version) == (0, out, "")


def test_events_that_fit_two_versions_are_not_decoded_silently(command, tmp_path):
    quiet = [[0] * CIRCUITS[2].num_detectors] * shots_that_fit_both(2, "num_detectors")
    for ending, message in (("b8", "give --synthesis-version to say which"), ("01", "version 2 of layers")):
        write_records(tmp_path / f"events.{ending}", quiet)
        assert message in command(LINE, "--events", "--in", tmp_path / f"events.{ending}")[2]


def test_a_named_version_is_obeyed(command, compiled, tmp_path):
    write_records(tmp_path / "old.01", CIRCUITS[2].compile_sampler(seed=1).sample(5))
    status, _, err = command(LINE, "--in", tmp_path / "old.01", "--synthesis-version", LAYERS_VERSION)
    assert (status, compiled) == (2, [LAYERS_VERSION]) and "bits, and the circuit has" in err


def test_a_pipe_is_read_once_and_its_version_is_said(command):
    reader, writer = os.pipe()
    circuit = CIRCUITS[LAYERS_VERSION]
    os.write(writer, circuit.compile_sampler(seed=1).sample(20, bit_packed=True).tobytes())
    os.close(writer)
    _, out, err = command(LINE, "--in", f"/dev/fd/{reader}", "--in-format", "b8")
    os.close(reader)
    assert json.loads(out)["shots"] == 20 and f"taken to be of version {LAYERS_VERSION}" in err
