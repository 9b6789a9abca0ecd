import json

import pytest
import stim

from hgp_stim.cli.main import main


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
    ],
)
def test_bad_input(words, message, capsys):
    assert main(["distance", *words]) == 2
    assert message in capsys.readouterr().err


def test_s_stands_in_for_t_and_the_command_says_so(capsys):
    assert main(["distance", "toric-3", "--program", "T 0"]) == 0
    output = capsys.readouterr()
    assert "exactly 3" in output.out and "in place of T" in output.err
