"""Records of segments, from a machine that knows only the files and their manifest."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import stim

from hgp_stim import read_manifest, read_records, write_records
from hgp_stim.cli.main import main
from hgp_stim.simulation.paths import Path, PathDecoders

# With the T layers left out, a T gate does nothing to |1⟩, and nor does its correction.
PROGRAM = "X 0; T 0; M !0; M 0"
BUILD = ["surface-3", "--program", PROGRAM, "--noise", "idle-per-round"]


class Machine:
    """stim's tableau simulator, without the T layers. It decides each branch by the uncorrected parity."""

    def __init__(self, folder, build, p):
        arguments = [*build, "--p", str(p), "--experiment", "hardware", "--out", str(folder)]
        assert main(["generate", *arguments]) == 0
        [self.entry] = read_manifest(folder)
        self._files = {
            str(file.relative_to(folder)): stim.Circuit.from_file(file) for file in folder.rglob("*.stim")
        }

    def shot(self, seed, contrary=False):
        """Its records, its branches, and its uncorrected outcomes."""
        simulator, own, ran = stim.TableauSimulator(seed=seed), {}, []

        def parity(source):
            return sum(own[source["file"]][at] for at in source["measurements"]) % 2

        def outcome(source):
            return parity(source) ^ source["inverted"]

        def follow(sequence, reached):
            for step in sequence:
                runs = reached and step["kind"] != "t_layer"
                if step["kind"] in ("branch", "if"):
                    runs = reached and holds(step) != contrary
                    ran.append(runs)
                if step["kind"] == "if":
                    follow(step["sequence"], runs)
                elif runs:
                    simulator.do(circuit := self._files[step["file"]])
                    records = simulator.current_measurement_record()
                    own[step["file"]] = records[len(records) - circuit.num_measurements :]

        def holds(step):
            if step["kind"] == "branch":
                return parity(step["if"]) == step["if"]["parity"]
            sources = self.entry["outcomes"]
            return sum(all(outcome(sources[at]) == bit for at, bit in term) for term in step["condition"]) % 2

        follow(self.entry["sequence"], True)
        return simulator.current_measurement_record(), ran, list(map(outcome, self.entry["outcomes"]))


def save(folder, shots):
    records, ran, raw = zip(*shots, strict=True)
    for name, rows in (("in.01", records), ("ran.01", ran)):
        (folder / name).write_text("".join("".join("01"[int(bit)] for bit in row) + "\n" for row in rows))
    return np.array(ran), np.array(raw, bool)


def decode(folder, *more, build=BUILD, records="in.01"):
    files = ["--in", str(folder / records), "--branches", str(folder / "ran.01")]
    return main(["decode", *build, "--p", "0.001", *files, *map(str, more)])


@pytest.fixture(scope="module")
def quiet(tmp_path_factory):
    machine = Machine(tmp_path_factory.mktemp("segments"), BUILD, 0)
    return [machine.shot(seed, contrary=seed < 3) for seed in range(12)]


@pytest.fixture
def no_decoder(monkeypatch):
    """With no noise there is nothing to correct, so no path need set up a decoder."""
    monkeypatch.setattr(Path, "corrections", lambda *_: False)
    monkeypatch.setattr(PathDecoders, "of", lambda *_: SimpleNamespace(detection_fraction=0))


def test_noise_is_corrected_until_it_is_too_strong(tmp_path, capsys):
    machine = Machine(tmp_path / "segments", BUILD, 0.004)
    ran, raw = save(tmp_path, map(machine.shot, range(300)))
    capsys.readouterr()
    out, ours = tmp_path / "out.b8", tmp_path / "ours.01"
    assert decode(tmp_path, "--p", 0.004, "--out", out, "--branches-out", ours, "--json") == 0
    printed, outcomes = capsys.readouterr(), read_records(out, 2)
    found, differs = json.loads(printed.out), read_records(ours, 1) != ran
    wrong, wrong_raw = ((bits != [False, True]).any(axis=1).sum() for bits in (outcomes, raw))
    assert 0 < wrong < wrong_raw / 3 and "warning" not in printed.err
    assert found["measurement_ones"] == outcomes.sum(axis=0).tolist() and found["paths"] == 2
    assert found["branches"] == [{"applies": "S L2.2", "ran": ran.sum(), "disagreements": differs.sum()}]
    # A machine that decodes nothing often takes the wrong branch.
    assert 10 < found["disagreements"] == differs.sum() < 150


@pytest.mark.usefixtures("no_decoder")
def test_only_the_wrong_decisions_are_counted_and_zeros_may_fill_up_a_shot(quiet, tmp_path, capsys):
    ran, _ = save(tmp_path, quiet)
    longest = max(len(records) for records, _, _ in quiet)
    write_records(tmp_path / "in.b8", [[*own, *[False] * (longest - len(own))] for own, _, _ in quiet])
    out, ours = tmp_path / "out.01", tmp_path / "ours.01"
    assert decode(tmp_path, "--out", out, "--branches-out", ours, records="in.b8") == 0
    assert "in 3 shots the machine decided a branch otherwise" in capsys.readouterr().out
    assert out.read_text() == "01\n" * 12 and 0 < ran.sum() < 12
    assert np.flatnonzero(read_records(ours, 1) != ran).tolist() == [0, 1, 2]


@pytest.mark.usefixtures("no_decoder")
def test_ifs_and_feedback_on_inverted_outcomes(tmp_path, capsys):
    program = "RX 0 1; M !0 1; IF rec[-2] & !rec[-1] { T 1; X 0 } ELSE { H 1 }; CX rec[-2] 1; T 1; M 0 !1"
    build = ["toric-2", "--program", program]
    machine = Machine(tmp_path / "segments", build, 0)
    ran, raw = save(tmp_path, (machine.shot(seed, contrary=seed < 5) for seed in range(24)))
    out, ours = tmp_path / "out.01", tmp_path / "ours.01"
    capsys.readouterr()
    assert decode(tmp_path, "--out", out, "--branches-out", ours, "--json", build=build) == 0
    found, differs = json.loads(capsys.readouterr().out), read_records(ours, ran.shape[1]) != ran
    assert (read_records(out, 4) == raw).all() and found["detection_fraction"] == 0
    assert ran.any(axis=0).all() and found["branches"][0]["applies"] == "IF m0 & !m1"
    assert differs[:5, 0].all() and not differs[5:].any() and found["disagreements"] == 5


@pytest.mark.usefixtures("no_decoder")
def test_records_in_a_wrong_order_give_a_warning(quiet, tmp_path, capsys):
    save(tmp_path, [(records[::-1], ran, raw) for records, ran, raw in quiet])
    assert decode(tmp_path) == 0
    assert "the order of the bits" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "edit", "message"),
    [
        ("in.01", lambda text: text[1:], "line 1: "),
        ("in.01", lambda text: "", "holds no shots"),
        ("in.01", lambda text: text.replace("\n", "", 3), "every branch runs"),
        ("ran.01", lambda text: text.replace("1", "0"), "a 1 follows"),
        ("ran.01", lambda text: text.replace("0", "1"), "bits in place of"),
        ("ran.01", lambda text: text + "1\n", "more shots"),
        ("ran.01", lambda text: text[2:], "fewer shots"),
        ("ran.01", lambda text: "0" + text, "have 1 branch"),
    ],
)
def test_files_that_do_not_fit_are_refused(quiet, tmp_path, capsys, file, edit, message):
    save(tmp_path, quiet)
    (tmp_path / file).write_text(edit((tmp_path / file).read_text()))
    assert decode(tmp_path, "--out", tmp_path / "out.01") == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out.01").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--events"], "--events does not go"),
        (["--min-confidence", "0"], "--min-confidence does not go"),
        (["--decoder", "reshape"], "bposd-window"),
        (["--erasure", "0.5"], "erasure"),
        (["--p", "0"], "model of the noise"),
        (["--t-as-s"], "runs as segments"),
        (["--branches", ""], "give --branches"),
    ],
)
def test_flags_that_do_not_apply_are_refused(tmp_path, capsys, flags, message):
    assert decode(tmp_path, *flags) == 2
    assert message in capsys.readouterr().err
