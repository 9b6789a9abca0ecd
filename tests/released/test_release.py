"""What each released commit offered and wrote, in the folder of its name, holds in every later version."""

import csv
import dataclasses
import hashlib
import inspect
import json
import shlex
import shutil
from pathlib import Path

import pytest

import hgp_stim
from hgp_stim.cli.main import build_parser, main
from hgp_stim.gadgets.tiles import Tile

FIRST, SECOND = RELEASES = [Path(__file__).parent / name for name in ("f7a2617", "e7217f2")]
#: What a command needs today to mean what it did in each release.
SAME_VERSION = {FIRST: [], SECOND: ["--synthesis-version", "2"]}
INTERFACES = {release: json.loads((release / "interface.json").read_text()) for release in RELEASES}


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


def table(file):
    return list(csv.reader(file.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE))[1:]


def digest_of(arguments, folder):
    assert main(["generate", *arguments, "--out", str(folder / "out.stim")]) == 0
    return hashlib.sha256((folder / "out.stim").read_bytes()).hexdigest()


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


def test_exported_names_keep_their_parameters_and_members(release):
    names = INTERFACES[release]["names"]
    assert set(names) <= set(hgp_stim.__all__)
    found = {name: breaks(getattr(hgp_stim, name), names[name]) for name in names}
    assert {name: causes for name, causes in found.items() if causes} == {}


def test_a_changed_signature_is_caught():
    released = {"parameters": ["a", "b"], "members": ["size"]}
    assert breaks(lambda b, a, c: None, released) == [
        "the order changed",
        "c is new and required",
        "no member size",
    ]
    assert breaks(lambda a: None, {"parameters": ["a", "b"]}) == ["no parameter b"]


def test_commands_keep_their_flags(release):
    commands = build_parser()._subparsers._group_actions[0].choices
    for name, flags in INTERFACES[release]["flags"].items():
        assert set(flags) <= {flag for action in commands[name]._actions for flag in action.option_strings}


@pytest.mark.parametrize(
    ("digest", "arguments"),
    [
        pytest.param(digest, shlex.split(command) + SAME_VERSION[release], id=f"{release.name}-{digest[:8]}")
        for release in RELEASES
        for digest, command in table(release / "circuit_hashes.tsv") + table(release / "more_hashes.tsv")
    ],
)
def test_the_same_command_writes_the_same_bytes(digest, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(SECOND)
    assert digest_of(arguments, tmp_path) == digest


def test_a_change_to_a_released_version_of_layers_is_caught(tmp_path, monkeypatch):
    digest, command = table(SECOND / "circuit_hashes.tsv")[0]
    step = Tile.op
    monkeypatch.setattr(Tile, "op", lambda tile, matching: step(tile, matching[::-1]))
    assert digest_of(shlex.split(command) + SAME_VERSION[SECOND], tmp_path) != digest


@pytest.mark.parametrize("version", [1, 99])
def test_an_unknown_version_of_layers_is_refused(version, command):
    status, _, message = command(f"verify toric-3 --program 'M 0' --synthesis-version {version}")
    assert status == 2 and f"--synthesis-version {version} is no version" in message


def test_statistics_are_read_whole_and_plotted(release, tmp_path):
    rows = list(csv.DictReader((release / "stats.csv").open(), skipinitialspace=True))
    stats = hgp_stim.read_stats(release / "stats.csv")
    assert {each.strong_id for each in stats} == {row["strong_id"] for row in rows}
    for count in ("shots", "errors"):
        assert sum(getattr(each, count) for each in stats) == sum(int(row[count]) for row in rows)
    assert main(["plot", str(release / "stats.csv"), "--out", str(tmp_path / "rates.png")]) == 0
    assert (tmp_path / "rates.png").stat().st_size > 10_000


def test_each_row_rebuilds_its_circuit(release):
    for each in hgp_stim.read_stats(release / "stats.csv"):
        digest = hashlib.sha256(str(hgp_stim.rebuild_circuit(each.json_metadata)).encode()).hexdigest()
        assert [digest, each.strong_id] in table(release / "row_hashes.tsv")


def test_a_sweep_resumes_the_released_rows(tmp_path):
    file = Path(shutil.copy(FIRST / "stats.csv", tmp_path))
    before = {each.strong_id: each for each in hgp_stim.read_stats(file)}
    old = next(each for each in before.values() if each.json_metadata["program"] == "IDLE 2")
    command = f"sweep toric-3 --program 'IDLE 2' --p {old.json_metadata['p']} --processes 1 --quiet"
    assert main([*shlex.split(command), "--max-shots", str(old.shots + 100), "--out", str(file)]) == 0
    assert file.read_bytes().startswith((FIRST / "stats.csv").read_bytes())
    after = {each.strong_id: each.shots for each in hgp_stim.read_stats(file)}
    wanted = {strong_id: each.shots for strong_id, each in before.items()}
    if hgp_stim.BpOsd().version == 3:
        assert after == wanted | {old.strong_id: old.shots + 100}
    else:
        assert [shots for key, shots in after.items() if key not in wanted] == [old.shots + 100]
        assert wanted.items() <= after.items()


@pytest.mark.parametrize("name", ["circuits", "magic"])
def test_a_folder_takes_a_new_circuit_and_loses_nothing(release, name, tmp_path):
    folder = Path(shutil.copytree(release / name, tmp_path / name))
    entries = json.loads((folder / "manifest.json").read_text())["circuits"]
    assert hgp_stim.read_manifest(folder) == entries
    assert main(["generate", "toric-2", "--program", "CZ 0 1", "--out", str(folder)]) == 0
    after = hgp_stim.read_manifest(folder)
    assert len(after) == len(entries) + 1 and all(entry in after for entry in entries)
    for file in (file for entry in entries for file in entry["files"]):
        assert (folder / file).read_bytes() == (release / name / file).read_bytes()


@pytest.mark.parametrize("name", ["circuits", "magic"])
def test_the_same_command_writes_the_same_files_into_a_released_folder(release, name, tmp_path):
    folder = Path(shutil.copytree(release / name, tmp_path / name))
    for entry in hgp_stim.read_manifest(release / name):
        for file in entry["files"]:
            (folder / file).unlink()
        options = hgp_stim.CircuitOptions.from_json(entry["options"])
        code = hgp_stim.load_code(entry["code"]["name"])
        hgp_stim.write_circuits([code], [entry["program"]], folder, [entry["p"]], options)
        [renewed] = (each for each in hgp_stim.read_manifest(folder) if each["name"] == entry["name"])
        assert {key: renewed[key] for key in entry} == entry
    now, then = ({f.name: f.read_bytes() for f in each.glob("*.stim")} for each in (folder, release / name))
    assert now == then


@pytest.mark.parametrize(
    ("release", "line"),
    [
        (FIRST, "decode toric-3 --program 'CZ 0 1; H 0' --basis X --echo --p 0.0005"),
        (SECOND, "decode toric-3 --program 'X 0; CX 0 1; M 0 1' --experiment hardware --p 0.001"),
    ],
)
def test_device_records_decode_as_they_did(release, line, command, tmp_path):
    out = tmp_path / "outcomes.01"
    assert command(line, "--in", release / "shots.b8", "--out", out)[0] == 0
    assert out.read_text().split() == (release / "outcomes.01").read_text().split()


@pytest.mark.slow
def test_rows_of_two_versions_of_layers_never_merge(command, tmp_path):
    file = Path(shutil.copy(SECOND / "stats.csv", tmp_path))
    before = {each.strong_id: each.shots for each in hgp_stim.read_stats(file)}
    line = "sweep toric-3 --program 'H 0; CX 0 1; M 0 1' --experiment hardware --p 0.001 --processes 1"
    assert command(line, "--max-shots", 300, "--out", file)[0] == 0
    [new] = (each for each in hgp_stim.read_stats(file) if each.strong_id not in before)
    assert new.shots == 300 and new.json_metadata["synthesis_version"] > 2
    assert command(line, "--max-shots", 250, "--out", file, *SAME_VERSION[SECOND])[0] == 0
    after = {each.strong_id: each.shots for each in hgp_stim.read_stats(file)}
    old = hgp_stim.read_stats(SECOND / "stats.csv")
    [resumed] = (each.strong_id for each in old if each.json_metadata["p"] == 0.001)
    # A later decoder starts a row of its own.
    wanted = {resumed: 250} if hgp_stim.BpOsd().version == 5 else {}
    assert (before | wanted | {new.strong_id: 300}).items() <= after.items()
    assert len(after) == len(before) + 2 - len(wanted)


def test_a_later_version_of_layers_takes_no_entry_of_a_folder(command, tmp_path):
    folder = Path(shutil.copytree(SECOND / "magic", tmp_path / "magic"))
    [old] = hgp_stim.read_manifest(folder)
    assert command("generate toric-3 --program 'RX 0; T 0; MX 0' --experiment hardware --out", folder)[0] == 0
    after = hgp_stim.read_manifest(folder)
    assert len(after) == 2 and old in after
    assert all(
        (folder / name).read_bytes() == (SECOND / "magic" / name).read_bytes() for name in old["files"]
    )


@pytest.mark.slow
def test_estimates_are_read_plotted_and_resumed(command, tmp_path):
    file = Path(shutil.copy(SECOND / "estimates.jsonl", tmp_path))
    tallies = [json.loads(line)["tally"] for line in file.read_text().splitlines()]
    [old] = hgp_stim.read_estimates(file)
    assert old.tally.shots == sum(each["shots"] for each in tallies)
    assert (old.rate, old.low, old.high) == pytest.approx((8.787071e-6, 8.423132e-6, 9.171772e-6), rel=1e-6)
    digest = hashlib.sha256(str(hgp_stim.rebuild_circuit(old.json_metadata)).encode()).hexdigest()
    assert [digest, old.strong_id] in table(SECOND / "row_hashes.tsv")
    assert command("plot", file, "--out", tmp_path / "rates.png")[0] == 0
    line = "estimate toric-3 --program 'IDLE 3' --p 0.0001 --processes 1 --quiet --budget"
    assert command(line, old.tally.budget_used + 1, "--out", file)[0] == 0
    assert file.read_bytes().startswith((SECOND / "estimates.jsonl").read_bytes())
    after = {each.strong_id: each.tally for each in hgp_stim.read_estimates(file)}
    if hgp_stim.BpOsd().version == 5:
        assert list(after) == [old.strong_id] and after[old.strong_id].seconds > old.tally.seconds
    else:
        assert len(after) == 2 and after[old.strong_id] == old.tally


@pytest.mark.slow
def test_the_certificate_is_confirmed(command):
    status, output, _ = command("distance toric-4 --program 'CZ 0 1' --check", SECOND / "certificate.json")
    assert status == 0 and output.startswith("confirmed") and "is exactly 4" in output


def test_the_noise_file_is_the_same_noise():
    rows = (each.json_metadata for each in hgp_stim.read_stats(SECOND / "stats.csv"))
    [row] = (each for each in rows if each["noise"] == "device")
    circuit = hgp_stim.generate_circuit(
        hgp_stim.load_code("toric-4"),
        "CZ 0 1",
        noise=SECOND / "device.toml",
        synthesis="layers",
        synthesis_version=2,
    )
    assert circuit == hgp_stim.rebuild_circuit(row)
