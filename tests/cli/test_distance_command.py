import json
import runpy

import pytest
import stim

from hgp_stim.cli.main import main
from hgp_stim.distance import checker


def test_json_has_the_bounds_and_the_faults(capsys):
    assert main(["distance", "sym-98-32-3", "--program", "CZ L4.3 R3.4", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["lower"], report["upper"], len(report["faults"])) == (3, 3, 3)
    assert {"when", "gate", "qubits", "coordinates", "pauli"} <= set(report["faults"][0])


def test_text_names_the_faults_and_what_they_flip(capsys):
    assert main(["distance", "toric-4", "--program", "CZ 0 1", "--order", "paper"]) == 0
    first, second, *faults = capsys.readouterr().out.splitlines()
    assert first == "circuit distance: exactly 3" and "3.3" in second and len(faults) == 3


def test_a_users_circuit_needs_no_code_and_no_noise(tmp_path, capsys):
    stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3).to_file(tmp_path / "c.stim")
    assert main(["distance", "--circuit", str(tmp_path / "c.stim")]) == 0
    assert "exactly 3" in capsys.readouterr().out


@pytest.mark.slow
def test_noise_files_bias_and_erasure_decide_which_faults_can_happen(tmp_path, capsys):
    circuit, noise, proof = (str(tmp_path / name) for name in ("c.stim", "noise.toml", "proof.json"))
    (tmp_path / "c.stim").write_text(
        "RX 0 1\nCX 0 1\nMX 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    for text, flags, distance in [
        ("two_qubit_gate = 0.01", [], 1),
        ("measurement = 0.01", [], 2),
        ("two_qubit_gate = 0.01", ["--erasure", "1"], 2),
        ("two_qubit_gate = 0.01", ["--bias", "inf"], 1),
    ]:
        (tmp_path / "noise.toml").write_text(text)
        for action in ("--certificate", "--check"):
            assert main(["distance", "--circuit", circuit, "--noise", noise, *flags, action, proof]) == 0
            assert f"exactly {distance}" in capsys.readouterr().out
    (tmp_path / "c.stim").write_text("CX 0 1\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert main(["distance", "--circuit", circuit, "--noise", noise, "--bias", "inf"]) == 2
    assert "unbounded" in capsys.readouterr().err
    assert main(["distance", "toric-3", "--program", "CZ 0 1", "--noise", noise, "--erasure", "0.9"]) == 0
    assert "exactly 3" in capsys.readouterr().out


def test_warnings_name_flags(capsys):
    assert main(["distance", "toric-3", "--program", "CZ_SIBLING"]) == 0
    assert "--synthesis layers keeps it" in capsys.readouterr().err


@pytest.mark.slow
def test_bounds_that_do_not_meet_are_not_called_the_distance(capsys):
    assert main(["distance", "toric-8", "--program", "CZ 0 1", "--budget", "0.001"]) == 0
    text = capsys.readouterr().out
    assert "at least" in text and "exactly" not in text


def test_partitions(capsys):
    assert main(["distance", "sym-98-18-4", "--partition", "diagonal-twin"]) == 0
    assert capsys.readouterr().out == "partition distance: exactly 4\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["toric-3"], "give CODE and --program"),
        (["--circuit", "missing.stim"], "missing.stim"),
        (["toric-3", "--program", "CZ 0 1", "--experiment", "unitary"], "no observables"),
        (["toric-3", "--program", "CZ 0 1", "--budget", "0"], "budget"),
        (["surface-3", "--partition", "sibling"], "symmetric"),
        (["toric-3", "--partition", "sibling", "--certificate", "proof.json"], "for circuits"),
        (["toric-3", "--program", "IDLE 1", "--certificate", "."], "folder"),
    ],
)
def test_bad_input(words, message, capsys):
    assert main(["distance", *words]) == 2
    assert message in capsys.readouterr().err


def test_s_stands_in_for_t_and_the_command_says_so(capsys):
    assert main(["distance", "toric-3", "--program", "T 0"]) == 0
    output = capsys.readouterr()
    assert "exactly 3" in output.out and "in place of T" in output.err


def test_a_certificate_is_confirmed_for_its_circuit_alone(tmp_path, capsys):
    file, gate = str(tmp_path / "proof.json"), ["distance", "toric-4", "--program", "CZ 0 1"]
    assert main([*gate, "--certificate", file]) == 0
    capsys.readouterr()
    assert main([*gate, "--check", file]) == 0
    assert capsys.readouterr().out == "confirmed: the circuit distance is exactly 4\n"
    assert main([*gate, "--order", "paper", "--check", file, "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["confirmed"] is False


def test_a_certificate_without_its_faults_is_not_confirmed(tmp_path, command):
    file, line = tmp_path / "proof.json", "distance toric-3 --program 'IDLE 1'"
    command(line, "--certificate", file)
    file.write_text(json.dumps(json.loads(file.read_text()) | {"faults": []}))
    status, output, _ = command(line, "--check", file)
    assert status == 1 and output.startswith("not confirmed") and "`faults`" in output


def test_the_checker_runs_alone(tmp_path, capsys, monkeypatch):
    proof, circuit = str(tmp_path / "proof.json"), str(tmp_path / "c.stim")
    stim.Circuit("X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]").to_file(circuit)
    assert main(["distance", "--circuit", circuit, "--certificate", proof]) == 0
    monkeypatch.setattr("sys.argv", ["checker.py", proof, circuit])
    runpy.run_path(checker.__file__, run_name="__main__")
    assert capsys.readouterr().out.endswith("confirmed: at least 1, at most 1\n")
    stim.Circuit("Z_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]").to_file(circuit)
    with pytest.raises(SystemExit, match="not confirmed"):
        runpy.run_path(checker.__file__, run_name="__main__")


@pytest.mark.parametrize(("text", "message"), [("", "not JSON"), ('{"lower": 3}', "no certificate")])
def test_a_file_that_is_no_certificate(tmp_path, capsys, text, message):
    (file := tmp_path / "proof.json").write_text(text)
    assert main(["distance", "toric-3", "--program", "IDLE 1", "--check", str(file)]) == 2
    assert message in capsys.readouterr().err
