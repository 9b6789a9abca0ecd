"""Sweeps of circuits and error models from files, and postselection."""

import gzip
import math
import re

import numpy as np
import pytest
import sinter
import stim
from matplotlib.figure import Figure

from hgp_stim import add_noise, error_rate, plot_error_rates, read_stats
from hgp_stim.cli.main import main
from hgp_stim.decoders.registry import find_decoder
from hgp_stim.sweeps.running.file_tasks import name_metadata, tasks_from_files
from hgp_stim.sweeps.running.jobs import make_job
from hgp_stim.sweeps.running.sampling import compile_job
from hgp_stim.sweeps.running.tasks import tasks_of_circuit
from hgp_stim.sweeps.statistics.rates import group_is_empty
from hgp_stim.sweeps.statistics.tables import summary_table

NOISELESS = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3)
NOISY = add_noise(NOISELESS, "uniform", 0.05)
# Observable 9 is a logical detector. It flips unseen in 20% of shots, and with a detector in 30%.
CHECKED = stim.Circuit("""
    E(0.2) X0 X1
    E(0.3) X0 X3
    X_ERROR(0.1) 2
    M 0 1 2 3
    OBSERVABLE_INCLUDE[postselect 0](9) rec[-4]
    OBSERVABLE_INCLUDE[do not postselect](0) rec[-3]
    OBSERVABLE_INCLUDE(1) rec[-2]
    DETECTOR rec[-1]
""")


def write(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(gzip.compress(str(content).encode()) if path.suffix == ".gz" else str(content).encode())
    return path


def sample(task, shots):
    job = make_job(task, task.decoder, find_decoder(task.decoder), None)
    return job.row(compile_job(job).sample(shots))


def near(count, shots, chance):
    return abs(count - shots * chance) < 6 * math.sqrt(shots * chance * (1 - chance))


def test_names_give_what_sinter_reads_from_them():
    name = "d=5,r=3.5,p=1e-3,c=a b,x=.stim"
    assert name_metadata(name + ".gz") == sinter.comma_separated_key_values(name)
    assert name_metadata("a=nan,b=inf.dem") == {"a": "nan", "b": "inf"}
    assert name_metadata("clifford_p_0.0005.STIM") == {"circuit": "clifford", "p": 0.0005}
    for stem in ("step0.5", "a_p0.1_p0.2", "a=b=c", "v1.2", "rep_p3"):
        assert name_metadata(f"{stem}.stim") == {"circuit": stem}


def test_a_model_is_sampled_as_stim_samples_it(tmp_path):
    model = stim.DetectorErrorModel("""
        error(0.2) D0 D1 ^ D1 L1
        error(0.1) D0 L1
        error(0.4) L0
        repeat 2 {
            error(0.3) D1 D2
            shift_detectors 1
        }
        detector D2
    """)
    [task] = tasks_from_files(write(tmp_path / "m.dem.gz", model))
    assert task.detector_error_model == model
    ours = task.circuit.compile_detector_sampler(seed=1).sample(50_000, append_observables=True)
    theirs = np.hstack(model.compile_sampler(seed=2).sample(50_000)[:2])
    a, b = (np.bincount(shots @ 2 ** np.arange(7), minlength=128) for shots in (ours, theirs))
    assert (abs(a - b) <= 5 * np.sqrt(a + b)).all()


def test_p_replaces_the_noise_of_a_file(tmp_path):
    clean, noisy = write(tmp_path / "d=3.stim", NOISELESS), write(tmp_path / "d=3,p=0.05.stim", NOISY)
    with pytest.warns(UserWarning, match="own noise is replaced"):
        tasks = tasks_from_files([clean, noisy], [0.01, 0.02], noise="si1000")
    assert [task.circuit for task in tasks] == [add_noise(NOISELESS, "si1000", p) for p in (0.01, 0.02)] * 2
    assert [task.json_metadata["p"] for task in tasks] == [0.01, 0.02] * 2


def test_files_of_one_name_stay_apart(tmp_path):
    other = add_noise(NOISELESS, "uniform", 0.01)
    files = {"a/d=3.stim": NOISY, "b/d=3.stim": other, "x.stim": NOISY, "x.dem": NOISY.detector_error_model()}
    tasks = tasks_from_files(write(tmp_path / name, content) for name, content in files.items())
    assert [task.json_metadata["source"] for task in tasks] == ["a", "b", "*.stim", "*.dem"]


def test_the_command_sweeps_resumes_and_plots(tmp_path, capsys):
    files = [
        write(tmp_path / "one.stim.gz", NOISY),
        write(tmp_path / "two.dem", NOISY.detector_error_model()),
    ]
    out = tmp_path / "stats.csv"
    words = ["--decoders", "vacuous", "--max-shots", "20000", "--processes", "1", "--out", str(out)]
    assert main(["sweep", "--circuits", *map(str, files), *words]) == 0
    before = out.read_bytes()
    moved = write(tmp_path / "elsewhere" / "one.stim", NOISY)
    assert main(["sweep", "--circuits", str(moved), str(files[1]), *words]) == 0
    assert out.read_bytes() == before and capsys.readouterr().out.count("two      vacuous  20000") == 2
    chance = NOISY.compile_detector_sampler(seed=0).sample(10**6, separate_observables=True)[1].mean()
    assert [near(row.errors, 20_000, chance) for row in read_stats(out)] == [True, True]
    ax = plot_error_rates(out, Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["one", "two"]
    assert ax.lines[0].get_ydata().tolist() == [row.errors / 20_000 for row in read_stats(out)]


@pytest.mark.parametrize(
    ("name", "content", "words", "message"),
    [
        ("a.stim", NOISELESS, [], "no noise"),
        ("a.stim", "X_ERROR(0.1) 0\nM 0", [], "no observables"),
        ("a.stim", "REPEAT 999999999 {\nM(0.1) 0\n}\nOBSERVABLE_INCLUDE(0) rec[-1]", [], "unrolls to"),
        ("a.dem", "error(0.1) L0", ["--p", "0.1"], "leave out --p"),
        ("a.stim", NOISY, ["--noise", "uniform"], "--noise needs --p"),
        ("a.stim", NOISY, ["--echo"], "--echo describes"),
        ("a.stim", NOISY, ["toric-3"], "CODE describes"),
    ],
)
def test_what_cannot_be_swept_is_refused(name, content, words, message, tmp_path, capsys):
    file, out = write(tmp_path / name, content), tmp_path / "stats.csv"
    assert main(["sweep", *words, "--circuits", str(file), "--max-shots", "1", "--out", str(out)]) == 2
    assert message in capsys.readouterr().err and not out.exists()


@pytest.mark.parametrize("name", ["a.stim", "a.dem"])
def test_a_mispredicted_logical_detector_discards_the_shot(name, tmp_path):
    content = CHECKED if name == "a.stim" else CHECKED.detector_error_model()
    [task] = tasks_from_files(write(tmp_path / name, content), decoders="pymatching")
    assert task.postselected_observables_mask.tolist() == [0, 2]
    stats = sample(task, 50_000)
    assert near(stats.discards, 50_000, 0.2) and near(stats.errors, 50_000, 0.8 * 0.1)
    fit = error_rate(stats, likelihood_factor=1e8)
    assert fit.low < 0.1 < fit.high


def test_groups_and_summary_leave_out_what_is_discarded():
    metadata = {"gate_observables": "0 9", "observables": 10}
    stats = sample(tasks_of_circuit(CHECKED, metadata, ["pymatching"])[0], 5000)
    assert stats.custom_counts == {"spectator_errors": stats.errors} and stats.errors
    header, row = (line.split()[-5:] for line in summary_table([stats]).splitlines())
    assert header == ["shots", "discards", "errors", "gate", "spectators"]
    assert row == [str(n) for n in (5000, stats.discards, stats.errors, 0, stats.errors)]
    for own, empty in (("9", "gate"), ("0-8", "spectators")):
        edited = stats.with_edits(json_metadata=stats.json_metadata | {"gate_observables": own})
        assert [group for group in ("gate", "spectators") if group_is_empty(edited, group)] == [empty]


@pytest.mark.parametrize(
    ("stem", "circuit"),
    [
        ("[[3,1,3]]p=0.03", "[[3,1,3]]"),
        ("code=[[3,1,3]]p=0.03", "code=[[3,1,3]]"),
        ("bb72_p=0.03", "bb72"),
        ("d=3_p=3E-2_X", "d=3_X"),
        ("d5p0.03", "d5"),
        ("rep p=.03(2)", "rep(2)"),
    ],
)
def test_p_is_found_wherever_a_name_gives_it(stem, circuit):
    assert name_metadata(f"{stem}.stim") == {"circuit": circuit, "p": 0.03}


@pytest.mark.parametrize(
    "line",
    [
        "error-budget toric-3 --program 'IDLE 1000000' --p 0.001 --time-limit 2",
        "estimate toric-3 --program 'IDLE 1000000' --p 0.001",
        "run toric-3 --program 'IDLE 500000; M 0' --p 0.001 --shots 1 --decoder bposd",
        "sweep --circuits endless_loop.stim --max-shots 10 --out {out}",
        "sweep --circuits endless_loop.stim --p 0.1 --max-shots 10 --out {out}",
        "error-budget --circuit endless_loop.stim",
        "error-budget --circuit endless_loop.stim --p 0.1",
    ],
)
def test_a_circuit_too_large_to_decode_is_refused_by_its_size(line, command, cases, tmp_path, monkeypatch):
    monkeypatch.chdir(cases)
    status, _, message = command(line.format(out=tmp_path / "out.csv"))
    assert status == 2 and re.search(r"unrolls to [\d,]{11,} targets.*the limit for sampling is", message)
