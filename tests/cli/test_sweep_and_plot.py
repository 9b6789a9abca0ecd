import subprocess
import sys
from pathlib import Path

import pytest
import sinter
import stim

from hgp_stim import read_stats, rebuild_circuit
from hgp_stim.cli.main import main

SWEEP = ["sweep", "toric-3", "--program", "CZ 0 1", "IDLE 4", "--p", "0.002", "0.004", "--processes", "1"]


def run_sinter(*arguments):
    command = [Path(sys.executable).with_name("sinter"), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep") / "stats.csv"
    assert main([*SWEEP, "--max_shots", "1e3", "--out", str(out)]) == 0
    return out


def test_the_default_decoder_corrects_most_of_what_noise_does(swept):
    stats = read_stats(swept)
    assert [(row.decoder, row.shots) for row in stats] == [("bposd", 1000)] * 4
    for row in stats:
        sampler = rebuild_circuit(row.json_metadata).compile_detector_sampler(seed=0)
        undecoded = sampler.sample(1000, separate_observables=True)[1].any(axis=1).sum()
        assert row.errors < undecoded / 2
        assert row.json_metadata["decoder_settings"].startswith("BpOsd(")


def test_a_finished_sweep_only_prints_its_totals(swept, capsys):
    before = swept.read_bytes()
    assert main([*SWEEP, "--max-shots", "1000", "--out", str(swept)]) == 0
    assert swept.read_bytes() == before
    assert capsys.readouterr().out.count("bposd     1000") == 4


def test_sinter_reads_our_file(swept, tmp_path):
    (tmp_path / "combined.csv").write_text(run_sinter("combine", swept))
    totals = [
        {row.strong_id: row.errors for row in read_stats(f)} for f in (swept, tmp_path / "combined.csv")
    ]
    assert totals[0] == totals[1]
    grouping = ("--x_func", "m.p", "--group_func", "m.program", "--custom_error_count_keys", "gate_errors")
    run_sinter("plot", "--in", swept, "--out", tmp_path / "theirs.png", *grouping)
    assert (tmp_path / "theirs.png").stat().st_size > 1000


def test_we_plot_sinters_file(tmp_path):
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=3, after_clifford_depolarization=0.05
    )
    circuit.to_file(tmp_path / "d=3,r=3,p=0.05.stim")
    run_sinter(
        *("collect", "--circuits", tmp_path / "d=3,r=3,p=0.05.stim", "--metadata_func", "auto"),
        *("--decoders", "pymatching", "--max_shots", 1000, "--processes", 1),
        *("--save_resume_filepath", tmp_path / "theirs.csv"),
    )
    assert read_stats(tmp_path / "theirs.csv") == sinter.read_stats_from_csv_files(tmp_path / "theirs.csv")
    plot = ["plot", str(tmp_path / "theirs.csv"), "--out", str(tmp_path / "rates.svg")]
    assert main([*plot, "--per", "round"]) == 0
    assert "logical error rate per round" in (tmp_path / "rates.svg").read_text()
    assert main([*plot, "--failures", "gate"]) == 2


def test_plot_options_reach_the_figure(swept, tmp_path):
    options = ["--failures", "gate", "--per", "qubit-round", "--where", "p=4e-3", "--title", "Mine"]
    assert main(["plot", str(swept), "--out", str(tmp_path / "rates.svg"), *options]) == 0
    picture = (tmp_path / "rates.svg").read_text()
    assert all(text in picture for text in ("Mine", "CZ L2.2 R2.2", "gate qubits", "logical qubit and round"))
    assert "IDLE" not in picture


@pytest.mark.slow
def test_s_in_place_of_t_shows_from_the_sweep_to_the_plot(tmp_path, capsys):
    stats, picture = str(tmp_path / "stats.csv"), tmp_path / "rates.svg"
    options = ["--p", "0.001", "--max-shots", "10", "--processes", "1", "--decoders", "vacuous"]
    assert main(["sweep", "toric-3", "--program", "T 0", "--out", stats, *options]) == 0
    assert "warning: toric-3, T L2.2: stim cannot sample T gates" in capsys.readouterr().err
    assert main(["plot", stats, "--out", str(picture)]) == 0
    assert "S in place of T" in picture.read_text()


@pytest.mark.slow
def test_a_matching_decoder_on_a_code_that_is_no_graph(tmp_path, capsys):
    words = ["sweep", "sym-98-32-3", "--program", "IDLE 1", "--p", "0.001", "--max-shots", "10"]
    assert main([*words, "--decoders", "pymatching", "--out", str(tmp_path / "stats.csv")]) == 2
    assert "pymatching cannot run sym-98-32-3, IDLE 1, p=0.001" in capsys.readouterr().err
    assert read_stats(tmp_path / "stats.csv") == []
