import json
import os
import subprocess
import sys

import pytest
import sinter
import stim

from hgp_stim.cli.main import SUBCOMMANDS, main

CZ = ["sym-98-32-3", "--program", "CZ L4.3 R3.4"]


def test_help_lists_every_command(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--help"])
    assert stop.value.code == 0 and set(SUBCOMMANDS) <= set(capsys.readouterr().out.split())


def test_codes_and_info(capsys):
    assert main(["codes"]) == main(["info", "toric-3"]) == 0
    output = capsys.readouterr().out
    assert "[[722,32,9]]" in output and "1=R2.2" in output
    assert main(["info", "square-65-17-3", "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    facts = [info[key] for key in ("n", "k", "d", "max_check_weight", "square", "symmetric")]
    assert facts == [65, 17, 3, 7, True, False]
    assert (len(info["x_checks"]), len(info["z_checks"]), info["logicals"][16]["label"]) == (28, 28, "R3.3")


def test_generate_then_verify(tmp_path, capsys):
    file = str(tmp_path / "cz.stim")
    assert main(["generate", *CZ, "--p", "0.001", "--rounds_after=2", "--out", file]) == 0
    assert "196 qubits, 4 time steps, 6 rounds" in capsys.readouterr().out
    assert stim.Circuit.from_file(file).num_observables == 64
    assert main(["verify", *CZ, "--circuit", file]) == 0
    assert "X(L4.3) -> +X(L4.3)*Z(R3.4)" in capsys.readouterr().out
    assert main(["verify", "sym-98-32-3", "--program", "CZ L4.3 R3.3", "--circuit", file]) == 1


def test_a_factory_from_two_files(tmp_path):
    file = tmp_path / "steane.txt"
    file.write_text("1110100\n1011010\n0111001\n")
    assert main(["verify", "toric-3", "--program", "S 0", "--s-factory", str(file), str(file)]) == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["info", "nowhere.txt"], "nowhere.txt"),
        (["verify", "toric-3", "--program", "CZ L0.0 R2.2"], "no pivot"),
        (["verify", *CZ, "--circuit", __file__], "not a stim circuit"),
        (["generate", *CZ, "--p", "2", "--out", "x.stim"], "probability"),
        (["generate", *CZ, "--out", f"{__file__}/x.stim"], "cannot write"),
        (["generate", "toric-3", "--program", "T 0", "--out", "x.stim"], "folder"),
    ],
)
def test_bad_input_exits_2_with_its_cause(words, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_output_is_the_same_in_every_process(tmp_path):
    for seed in "12":
        words = [
            "generate",
            "toric-4",
            "--program",
            "H 0; T 1; CX 0 1",
            "CZ_S",
            "--out",
            str(tmp_path / seed),
        ]
        subprocess.run(
            [sys.executable, "-m", "hgp_stim", *words], env=os.environ | {"PYTHONHASHSEED": seed}, check=True
        )
    first, second = ({file.name: file.read_bytes() for file in (tmp_path / seed).iterdir()} for seed in "12")
    assert first == second and len(first) > 3


@pytest.mark.slow
def test_demo(tmp_path):
    assert main(["demo", "--out", str(tmp_path), "--max-shots", "100"]) == 0
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert len(stats) == len(list((tmp_path / "circuits").glob("*.stim"))) == 10
    assert {row.json_metadata["rounds"] for row in stats} == {5} and sum(row.errors for row in stats) > 0
    assert (tmp_path / "error_rates.png").read_bytes().startswith(b"\x89PNG")
