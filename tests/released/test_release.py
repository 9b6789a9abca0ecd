"""What commit f7a2617 offered and wrote, in the folder of that name, holds in every later version."""

import csv
import dataclasses
import hashlib
import inspect
import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import stim

import hgp_stim
from hgp_stim.cli.main import build_parser, main

RELEASE = Path(__file__).parent / "f7a2617"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())


def table(name):
    return list(csv.reader((RELEASE / name).open(), delimiter="\t", quoting=csv.QUOTE_NONE))[1:]


def breaks(thing, released):
    """Why a call or a look-up that the release allowed would fail now."""
    found = []
    if released["parameters"]:
        now = inspect.signature(thing).parameters
        found += [f"no parameter {name}" for name in released["parameters"] if name not in now]
        by_position = [name for name, p in now.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
        kept = [name for name in released["parameters"] if name in by_position]
        found += ["the order changed"] * (by_position[: len(kept)] != kept)
        found += [
            f"{name} is new and required"
            for name, p in now.items()
            if name not in released["parameters"] and p.default is p.empty and p.kind is not p.VAR_KEYWORD
        ]
    fields = {field.name for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else set()
    members = {*dir(thing), *fields, *getattr(thing, "__annotations__", ())}
    return found + [f"no member {name}" for name in released.get("members", ()) if name not in members]


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_exported_names_keep_their_parameters_and_members(name):
    assert name in hgp_stim.__all__
    assert breaks(getattr(hgp_stim, name), INTERFACE["names"][name]) == []


def test_a_changed_signature_is_caught():
    released = {"parameters": ["a", "b"], "members": ["size"]}
    assert breaks(lambda b, a, c: None, released) == [
        "the order changed",
        "c is new and required",
        "no member size",
    ]
    assert breaks(lambda a: None, {"parameters": ["a", "b"]}) == ["no parameter b"]


def test_commands_keep_their_flags():
    commands = build_parser()._subparsers._group_actions[0].choices
    for name, flags in INTERFACE["flags"].items():
        assert set(flags) <= {flag for action in commands[name]._actions for flag in action.option_strings}


@pytest.mark.parametrize(("digest", "arguments"), table("circuit_hashes.tsv") + table("more_hashes.tsv"))
def test_the_same_command_writes_the_same_bytes(digest, arguments, tmp_path):
    assert main(["generate", *shlex.split(arguments), "--out", str(tmp_path / "out.stim")]) == 0
    assert hashlib.sha256((tmp_path / "out.stim").read_bytes()).hexdigest() == digest


def test_statistics_are_read_whole_and_plotted(tmp_path):
    rows = list(csv.DictReader((RELEASE / "stats.csv").open(), skipinitialspace=True))
    stats = hgp_stim.read_stats(RELEASE / "stats.csv")
    assert {each.strong_id for each in stats} == {row["strong_id"] for row in rows}
    for count in ("shots", "errors"):
        assert sum(getattr(each, count) for each in stats) == sum(int(row[count]) for row in rows)
    assert main(["plot", str(RELEASE / "stats.csv"), "--out", str(tmp_path / "rates.png")]) == 0
    assert (tmp_path / "rates.png").stat().st_size > 10_000


def test_each_row_rebuilds_its_circuit():
    for each in hgp_stim.read_stats(RELEASE / "stats.csv"):
        digest = hashlib.sha256(str(hgp_stim.rebuild_circuit(each.json_metadata)).encode()).hexdigest()
        assert [digest, each.strong_id] in table("row_hashes.tsv")


def test_a_sweep_resumes_the_released_rows(tmp_path):
    file = Path(shutil.copy(RELEASE / "stats.csv", tmp_path))
    before = {each.strong_id: each for each in hgp_stim.read_stats(file)}
    old = next(each for each in before.values() if each.json_metadata["program"] == "IDLE 2")
    command = f"sweep toric-3 --program 'IDLE 2' --p {old.json_metadata['p']} --processes 1 --quiet"
    assert main([*shlex.split(command), "--max-shots", str(old.shots + 100), "--out", str(file)]) == 0
    assert file.read_bytes().startswith((RELEASE / "stats.csv").read_bytes())
    after = {each.strong_id: each.shots for each in hgp_stim.read_stats(file)}
    wanted = {strong_id: each.shots for strong_id, each in before.items()}
    if hgp_stim.BpOsd().version == 3:
        assert after == wanted | {old.strong_id: old.shots + 100}
    else:
        assert [shots for key, shots in after.items() if key not in wanted] == [old.shots + 100]
        assert wanted.items() <= after.items()


@pytest.mark.parametrize("name", ["circuits", "magic"])
def test_a_folder_takes_a_new_circuit_and_loses_nothing(name, tmp_path):
    folder = Path(shutil.copytree(RELEASE / name, tmp_path / name))
    entries = json.loads((folder / "manifest.json").read_text())["circuits"]
    assert hgp_stim.read_manifest(folder) == entries
    assert main(["generate", "toric-2", "--program", "CZ 0 1", "--out", str(folder)]) == 0
    after = hgp_stim.read_manifest(folder)
    assert len(after) == len(entries) + 1 and all(entry in after for entry in entries)
    for file in (file for entry in entries for file in entry["files"]):
        assert (folder / file).read_bytes() == (RELEASE / name / file).read_bytes()


@pytest.mark.parametrize("name", ["circuits", "magic"])
def test_the_same_command_writes_the_same_files_into_a_released_folder(name, tmp_path):
    folder = Path(shutil.copytree(RELEASE / name, tmp_path / name))
    for entry in hgp_stim.read_manifest(RELEASE / name):
        for file in entry["files"]:
            (folder / file).unlink()
        options = hgp_stim.CircuitOptions.from_json(entry["options"])
        code = hgp_stim.load_code(entry["code"]["name"])
        hgp_stim.write_circuits([code], [entry["program"]], folder, [entry["p"]], options)
        [renewed] = (each for each in hgp_stim.read_manifest(folder) if each["name"] == entry["name"])
        assert {key: renewed[key] for key in entry} == entry
    now, then = ({f.name: f.read_bytes() for f in each.glob("*.stim")} for each in (folder, RELEASE / name))
    assert now == then


def test_device_records_decode_as_they_did(tmp_path):
    command = "decode toric-3 --program 'CZ 0 1; H 0' --basis X --echo --p 0.0005"
    out = tmp_path / "outcomes.01"
    assert main([*shlex.split(command), "--in", str(RELEASE / "shots.b8"), "--out", str(out)]) == 0
    now, then = (
        stim.read_shot_data_file(path=str(file), format="01", num_measurements=2)
        for file in (out, RELEASE / "outcomes.01")
    )
    assert np.array_equal(now, then)
