"""No output of a command replaces an input, another output or a read-only file."""

import os
import shutil
from pathlib import Path

import pytest

import hgp_stim
from hgp_stim.disk.output import open_atomically, write_atomically
from hgp_stim.disk.protection import protecting_files

CZ = "toric-2 --program 'CZ 0 1'"
SWEEP = "--p 0.01 --max-shots 10 --processes 1 --quiet"


@pytest.fixture(autouse=True)
def folder(tmp_path, cases, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("ones.stim", "repetition.txt", "stats_plain.csv", "calibrated.dem"):
        shutil.copy(cases / name, name)
    for name in ("surface_hx.txt", "surface_hz.txt", "noise_same_layer.stim", "records.01"):
        shutil.copy(cases / name, name)
    Path("program.stim").write_text("CZ 0 1")
    Path("noise.json").write_text('{"two_qubit_gate": 0.01}')
    Path("gates.inc").write_text("gate mine a { x a; }")
    Path("main.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; include "gates.inc"; qreg q[1]; mine q[0];'
    )


def contents():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("generate toric-3 --blocks 2 --program program.stim --out out.stim", "program.stim"),
        ("generate repetition.txt --program 'IDLE 1' --out out.stim", "repetition.txt"),
        ("generate toric-2 --second repetition.txt --program 'IDLE 1' --out out.stim", "repetition.txt"),
        ("generate toric-2 --program main.qasm --out out.stim", "gates.inc"),
        (f"generate {CZ} --s-factory surface_hx.txt surface_hz.txt --out out.stim", "surface_hz.txt"),
        (f"distance {CZ} --noise noise.json --certificate out.json", "noise.json"),
        ("distance --circuit ones.stim --certificate out.json", "ones.stim"),
        ("draw repetition.txt --out out.svg", "repetition.txt"),
        ("plot stats_plain.csv --out out.svg", "stats_plain.csv"),
        (f"sweep toric-2 --program program.stim {SWEEP} --out out.csv", "program.stim"),
        ("estimate --circuits ones.stim --processes 1 --out out.jsonl", "ones.stim"),
        ("run toric-2 --program 'M 0' --noise noise.json --shots 1 --confidence-out out.txt", "noise.json"),
        ("decode --circuit noise_same_layer.stim --in records.01 --out out.01", "records.01"),
        (
            "decode --circuit noise_same_layer.stim --dem calibrated.dem --in records.01 --out out.01",
            "calibrated.dem",
        ),
    ],
)
def test_an_input_is_never_replaced_under_any_name(command, line, file, link):
    link(file, line.split()[-1])
    before = contents()
    status, _, err = command(line)
    assert status == 2 and f"{file}, which is an input" in err and contents() == before


def test_a_folder_takes_nothing_if_one_of_its_files_is_an_input(command):
    assert command(f"generate {CZ} --out folder")[0] == 0
    [file] = Path("folder").glob("*.stim")
    file.write_text("CZ 0 1")
    before = contents()
    status, _, err = command("generate toric-2 --out folder --program 'IDLE 1'", file)
    assert status == 2 and "which is an input" in err and contents() == before
    assert command("generate toric-2 --out folder --program 'IDLE 1'")[0] == 0
    assert len(hgp_stim.read_manifest("folder")) == 2


@pytest.mark.parametrize("second", ["out.01", "new/../out.01", "link.txt"])
def test_two_outputs_are_never_one_file(command, second):
    os.symlink("out.01", "link.txt")
    before = contents()
    status, _, err = command(
        "run toric-2 --program 'M 0' --p 0.01 --shots 1 --out out.01 --confidence-out", second
    )
    assert status == 2 and "give each its own" in err and contents() == before


def test_a_device_takes_any_number_of_outputs(command):
    line = "decode --circuit noise_same_layer.stim --in records.01 --out-format 01"
    assert command(line, "--out", os.devnull, "--confidence-out", os.devnull)[0] == 0


@pytest.mark.parametrize(
    ("line", "file"),
    [
        (f"generate {CZ} --out ones.stim", "ones.stim"),
        (f"sweep {CZ} {SWEEP} --out stats_plain.csv", "stats_plain.csv"),
        (f"generate {CZ} --out folder", "folder/manifest.json"),
    ],
)
def test_a_read_only_file_stays(command, line, file):
    assert command("generate toric-2 --out folder --program 'IDLE 1'")[0] == 0
    Path(file).chmod(0o444)
    before = contents()
    status, _, err = command(line)
    assert status == 2 and "read-only" in err and contents() == before


def test_a_file_that_is_read_after_its_output_was_opened_stays():
    before = contents()
    with (
        pytest.raises(hgp_stim.InputError, match="an input"),
        protecting_files(),
        open_atomically("ones.stim"),
    ):
        Path("ones.stim").read_text()
    assert contents() == before


def test_outside_a_command_a_file_may_be_read_and_replaced(command):
    assert command("distance --circuit ones.stim")[0] == 0
    write_atomically("ones.stim", Path("ones.stim").read_text() + "TICK\n")
    assert hgp_stim.read_circuit("ones.stim").num_ticks == 1
