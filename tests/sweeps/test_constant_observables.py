"""An observable that cannot fail is never counted."""

import re
from pathlib import Path

import pytest
import sinter
import stim
from matplotlib.figure import Figure

import hgp_stim
from hgp_stim import InputError
from hgp_stim.sweeps.statistics import metadata as metadata_module
from hgp_stim.sweeps.statistics.constant_observables import constants_of_circuit, constants_of_program
from hgp_stim.sweeps.statistics.estimates_file import Row
from hgp_stim.sweeps.statistics.metadata import describe
from hgp_stim.sweeps.statistics.tallies import Tally
from tests.random_programs import random_computation

pytestmark = pytest.mark.filterwarnings("ignore:.*every measurement of the program is random")
CODE, RANDOM = hgp_stim.load_code("toric-3"), "H 0 1; CZ 0 1; M 0 1"


def stored(code, program, errors):
    """A row as the releases wrote it, with no word of what cannot fail."""
    experiment = hgp_stim.build_experiment(hgp_stim.load_code(code), program, experiment="hardware")
    return sinter.TaskStats(code, "bposd", describe(experiment, program) | {"p": 0.001}, 10**6, errors)


@pytest.mark.parametrize("program", [RANDOM, "H 0 1; M 0 1; MPP Z0*Z1"])
@pytest.mark.parametrize("start", ["sweep --max-shots 5 --out out.csv", "estimate", "error-budget"])
def test_with_none_left_the_command_is_refused(command, tmp_path, monkeypatch, program, start):
    monkeypatch.chdir(tmp_path)
    hgp_stim.generate_circuit(CODE, program, 0.05, experiment="hardware").to_file("mine.stim")
    flag = "--circuit" if start == "error-budget" else "--circuits"
    for source in (f"toric-3 --program '{program}' --experiment hardware --p 0.05", f"{flag} mine.stim"):
        status, _, message = command(f"{start} {source}")
        assert status == 2 and re.search("none of its observables can fail.*--experiment process", message)
    assert not Path("out.csv").exists()


def test_a_task_of_ones_own_is_refused_too():
    task = sinter.Task(circuit=hgp_stim.generate_circuit(CODE, RANDOM, 0.05, experiment="hardware"))
    with pytest.raises(InputError, match="hold no records"):
        hgp_stim.collect([task], max_shots=5)


def test_the_program_tells_what_stims_error_model_does():
    found = 0
    for seed in range(16):
        text = random_computation(seed, 2, 1, 3) + "\nH 0\nM 0 1" + "\nMZZ 0 1" * (seed % 2)
        experiment = hgp_stim.build_experiment(CODE, text, experiment="hardware")
        constants = constants_of_program(experiment.program, experiment.options)
        assert constants == constants_of_circuit(experiment.noisy(0.001)), text
        found += bool(constants)
    assert 4 < found < 16


def test_an_observable_that_postselection_fixes_cannot_fail():
    text = "H 0; CX 0 1; M 0 1; DETECTOR rec[-1] rec[-2]; OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"
    assert hgp_stim.make_tasks(CODE, text, 0.01, experiment="hardware")
    with pytest.raises(InputError, match="none of its observables can fail"):
        hgp_stim.make_tasks(CODE, text, 0.01, experiment="hardware", postselect=True)
    circuit = hgp_stim.generate_circuit(CODE, text, 0.01, experiment="hardware", postselect=True)
    assert constants_of_circuit(circuit) == [0]
    assert [hgp_stim.run_program(CODE, text, 1, postselect=on).parities for on in (False, True)] == [1, 0]


def test_run_gives_no_rate_for_a_parity_of_the_readout_with_itself():
    result = hgp_stim.run_program(CODE, "H 0 1; M 0 1; MPP Z0*Z1", 20, 0.05, decoder="vacuous")
    assert result.to_json()["rate"] is None and "there is no rate" in str(result)
    assert hgp_stim.run_program(CODE, "M 0 1; MPP Z0*Z1", 1).parities == 2


def test_spectators_alone_are_named_and_only_they_share_the_rate(tmp_path):
    row = stored("sym-98-18-4", RANDOM, 160)
    with pytest.warns(UserWarning, match="only spectators are measured"):
        [task] = hgp_stim.make_tasks("sym-98-18-4", {RANDOM: RANDOM}, 0.001, experiment="hardware")
    assert row.json_metadata.items() <= task.json_metadata.items()
    assert "constant_observables" not in task.json_metadata
    rate = hgp_stim.error_rate(row, per="qubit-round").best
    assert rate == pytest.approx(1e-5 / row.json_metadata["rounds"], rel=1e-3)
    with pytest.warns(UserWarning, match="no observable of the gate can fail"):
        assert hgp_stim.error_rate(row, "gate").high == 1
    assert hgp_stim.plot_error_rates([row], Figure().subplots()).lines[0].get_label().endswith("only)")


def test_a_row_too_short_for_its_program_lists_them(monkeypatch):
    monkeypatch.setattr(metadata_module, "_pack", lambda *_: None)
    with pytest.warns(UserWarning, match="only spectators"):
        [task] = hgp_stim.make_tasks(CODE, {"mine": "H 0; M 0"}, 0.001, experiment="hardware")
    assert task.json_metadata["constant_observables"] == "0"


def test_qubits_that_no_observable_follows_share_no_rate():
    row = stored("sym-98-18-4", "M 0 1; IDLE 2; M 0 1", 0).with_edits(errors=40)
    assert row.json_metadata["observables"] == 4
    rate = hgp_stim.error_rate(row, per="qubit-round").best
    assert rate == pytest.approx(1e-5 / row.json_metadata["rounds"], rel=1e-3)


def test_stored_rows_warn_and_still_open(command, tmp_path):
    row = stored("toric-3", RANDOM, 0)
    (tmp_path / "s.csv").write_text(f"{sinter.CSV_HEADER}\n{row.to_csv_line()}\n")
    (tmp_path / "e.jsonl").write_bytes(Row("id", "bposd", row.json_metadata, Tally(shots=10)).line())
    for read, name in ((hgp_stim.read_stats, "s.csv"), (hgp_stim.read_estimates, "e.jsonl")):
        with pytest.warns(UserWarning, match="none of its observables can fail"):
            [found] = read(tmp_path / name)
        assert found.json_metadata == row.json_metadata
        with pytest.warns(UserWarning, match="no rate was measured"):
            assert hgp_stim.error_rate(found, per="round").high == 1
    assert command("plot", tmp_path / "s.csv", "--out", tmp_path / "a.svg")[0] == 0
    assert "(cannot fail)" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("ending", ["stim", "dem"])
def test_a_files_observables_that_no_error_flips_are_left_out(tmp_path, ending):
    circuit = stim.Circuit("M(0.1) 0\nM 1\nOBSERVABLE_INCLUDE(0) rec[-1]\nOBSERVABLE_INCLUDE(2) rec[-2]")
    file = tmp_path / f"k=3,r=1.{ending}"
    (circuit if ending == "stim" else circuit.detector_error_model()).to_file(file)
    with pytest.warns(UserWarning, match="0-1 of 3 cannot fail"):
        [task] = hgp_stim.tasks_from_files(file)
    row = sinter.TaskStats("id", "bposd", task.json_metadata, 1000, 100)
    assert hgp_stim.error_rate(row, per="qubit-round").best == pytest.approx(0.1)


def test_a_file_with_fewer_observables_than_logical_qubits_says_so(tmp_path):
    (file := tmp_path / "k=3,r=1.dem").write_text("error(0.1) L0")
    assert hgp_stim.tasks_from_files(file)[0].json_metadata == {"k": 3, "r": 1, "observables": 1}


@pytest.mark.filterwarnings("error")
def test_a_row_that_uses_our_keys_otherwise_still_opens(tmp_path):
    metadata = {"experiment": "hardware", "observables": 1, "gate_qubits": 1, "gate_observables": "all"}
    row = sinter.TaskStats("id", "mine", metadata, 10, 1)
    (tmp_path / "s.csv").write_text(f"{sinter.CSV_HEADER}\n{row.to_csv_line()}\n")
    assert hgp_stim.error_rate(*hgp_stim.read_stats(tmp_path / "s.csv")).best == 0.1
