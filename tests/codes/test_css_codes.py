"""Codes with no product structure: the catalog's, users' files, and what each command does with them."""

import inspect
import itertools
import json
from functools import partial

import numpy as np
import pytest
import stim

import hgp_stim
from hgp_stim import CssCode, InputError, circuit_distance, generate_circuit, load_code, verify_program
from hgp_stim.codes import gf2
from tests.random_programs import random_css_code, transversal_cnot

HAMMING = "1110100\n1011010\n0111001\n"


@pytest.fixture
def steane(tmp_path):
    (tmp_path / "h.txt").write_text(HAMMING)
    return f"{tmp_path / 'h.txt'},{tmp_path / 'h.txt'}"


@pytest.mark.parametrize(
    "name", ["bicycle-72-12-6", "rotated-surface-2", "rotated-surface-4", "rotated-surface-5"]
)
def test_the_stated_distance_is_the_one_that_a_search_finds(name):
    code = load_code(name)
    assert CssCode(code.hx, code.hz).parameters == code.parameters


def test_the_large_bicycle_code_has_its_published_parameters():
    code = load_code("bicycle-144-12-12")
    bounds = CssCode(code.hx, code.hz).distance
    assert (code.n, code.k, code.max_check_weight) == (144, 12, 6) and bounds.lower <= code.d == bounds.upper


@pytest.mark.parametrize("seed", range(20))
def test_the_distance_is_that_of_an_enumeration(seed):
    code = random_css_code(seed)
    words = np.array(list(itertools.product((0, 1), repeat=code.n)))
    lightest = []
    for checks, own in ((code.hx, "Z"), (code.hz, "X")):
        silent = words[~(words @ checks.toarray().T % 2).any(axis=1)]
        lightest += [
            w.sum() for w in silent if code.spans[own].solve(gf2.pack(map(int, w.nonzero()[0]))) is None
        ]
    assert code.d == min(lightest)


@pytest.mark.parametrize("distance", [2, 3, 4, 5])
def test_the_surface_codes_schedule_keeps_its_distance(distance):
    for basis in "XZ":
        options = {"experiment": "hardware", "basis": basis}
        circuit = generate_circuit(f"rotated-surface-{distance}", "IDLE 3", 0.001, **options)
        assert circuit.num_qubits == 2 * distance**2 - 1
        assert len(circuit.shortest_graphlike_error()) == distance


def test_the_surface_code_has_the_faults_of_stims_own_circuit():
    theirs = stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=4)
    ours = generate_circuit("rotated-surface-5", "IDLE 4", experiment="hardware")
    noise = hgp_stim.NoiseModel(name="gates", two_qubit_gate=0.001)
    models = (hgp_stim.add_noise(each, noise).flattened().detector_error_model() for each in (ours, theirs))
    one, other = (
        sorted(
            (round(e.args_copy()[0], 9), sum(t.is_relative_detector_id() for t in e.targets_copy()))
            for e in model
            if e.type == "error"
        )
        for model in models
    )
    assert one == other


def test_the_bicycle_codes_schedule_keeps_distance_six():
    experiment = hgp_stim.build_experiment("bicycle-72-12-6", "IDLE 2", experiment="hardware")
    assert experiment.circuit.num_qubits == 144 and experiment.warnings == ()
    assert circuit_distance(experiment.circuit).lower == 6


def test_another_code_warns_of_hook_errors_and_rightly(steane):
    experiment = hgp_stim.build_experiment(steane, "IDLE 2")
    assert "hook errors" in experiment.warnings[0] and circuit_distance(experiment.circuit).upper == 2


@pytest.mark.parametrize("seed", range(12))
def test_all_that_needs_no_product_verifies_on_random_codes(seed):
    code = random_css_code(seed)
    first, second = (" ".join(str(block * code.k + q) for q in range(code.k)) for block in (0, 1))
    lines = [f"RX {first}", f"Y {code.k}", transversal_cnot(code.k), "IDLE 2", f"M {second}", "CZ rec[-1] 0"]
    lines += [transversal_cnot(code.k, 1, 0), f"R {second}", f"MX {first}"]
    options = {
        "experiment": ["process", "hardware"][seed % 2],
        "synthesis": ["gates", "layers"][seed // 2 % 2],
    }
    assert verify_program(code, "\n".join(lines), blocks=2, **options).holds


@pytest.mark.parametrize("synthesis", ["gates", "layers"])
@pytest.mark.parametrize(
    "statement", ["H 3", "CZ 0 1", "CX 0 1", "T 0", "M 2", "RX 5", "MPP X(0)*Y(1)", "CZ_S", "AUT0"]
)
def test_what_needs_a_product_is_refused_by_name(statement, synthesis):
    with pytest.raises(InputError, match="needs a hypergraph product code, and bicycle-72-12-6") as error:
        hgp_stim.compile_program("bicycle-72-12-6", f"X 0; {statement}", synthesis=synthesis)
    assert f"{statement} needs" in str(error.value)


def test_two_files_of_a_product_give_the_product(cases):
    code = load_code(f"{cases / 'surface_hx.txt'},{cases / 'surface_hz.txt'}")
    assert isinstance(code, hgp_stim.HgpCode) and code.parameters == "[[13,1,3]]"


@pytest.mark.parametrize(
    ("other", "cause"),
    [("1100000", "overlap on an odd number"), ("1100", "they must agree"), (None, "no such file")],
)
def test_files_that_are_no_code_are_refused(other, cause, tmp_path, command):
    (tmp_path / "x.txt").write_text(HAMMING)
    if other:
        (tmp_path / "z.txt").write_text(other)
    status, _, message = command("info", f"{tmp_path / 'x.txt'},{tmp_path / 'z.txt'}")
    assert status == 2 and cause in message


@pytest.mark.slow
def test_every_command_takes_a_css_code(steane, command, tmp_path):
    circuit = f"{steane} --program 'X 0; CX 0 1; M 0 1' --blocks 2 --experiment hardware"
    noisy, one = f"{circuit} --p 0.01", "--processes 1"
    assert json.loads(command(f"info {steane} --json")[1])["d"] == 3
    assert command(f"verify {circuit}")[0] == 0
    assert json.loads(command(f"distance {circuit} --json")[1])["upper"] == 2
    run = json.loads(command(f"run {noisy} --shots 400 --seed 1 --json")[1])
    assert 0 < run["failures"] < 200 < run["counts"]["11"]
    assert command(f"generate {noisy} --out", tmp_path / "c.stim")[0] == 0
    stored = stim.Circuit.from_file(tmp_path / "c.stim")
    stored.without_noise().compile_sampler().sample_write(5, filepath=str(tmp_path / "in.01"))
    assert command(f"decode {noisy} --in", tmp_path / "in.01", "--out", tmp_path / "out.01")[0] == 0
    assert (tmp_path / "out.01").read_text().split() == ["11"] * 5
    assert command(f"sweep {noisy} {one} --max-shots 400 --out", tmp_path / "s.csv")[0] == 0
    [row] = hgp_stim.read_stats(tmp_path / "s.csv")
    assert 0 < row.errors < 200 and hgp_stim.rebuild_circuit(row.json_metadata) == stored
    [estimate] = json.loads(command(f"estimate {noisy} {one} --budget 0.3 --json")[1])
    assert 0 < estimate["rate"] < 0.5
    assert json.loads(command(f"error-budget {noisy} {one} --max-errors 30 --json")[1])["errors"] >= 30


def test_rows_of_the_catalogs_codes_rebuild():
    for task in hgp_stim.make_tasks(["rotated-surface-3", "bicycle-72-12-6"], "IDLE 2", 0.001):
        assert hgp_stim.rebuild_circuit(task.json_metadata) == task.circuit


def test_a_code_too_large_for_a_row_comes_back_with_its_program(steane, monkeypatch):
    monkeypatch.setattr("hgp_stim.sweeps.statistics.metadata._LONGEST_PLAIN", 10)
    monkeypatch.setattr("hgp_stim.sweeps.statistics.metadata._LONGEST_DESCRIPTION", 10)
    with pytest.warns(hgp_stim.HgpStimWarning) as caught:
        [task] = hgp_stim.make_tasks(steane, "IDLE 2", 0.001)
    assert any("no room for its checks" in str(each.message) for each in caught)
    with pytest.raises(InputError, match="pass it as `program`"):
        hgp_stim.rebuild_circuit(task.json_metadata)
    assert (
        hgp_stim.rebuild_circuit(task.json_metadata, hgp_stim.parse_program(steane, "IDLE 2")) == task.circuit
    )


def takers_of_a_code():
    """Each exported function that has a `code`, with all else that it needs."""
    tableau, circuit = stim.Tableau(2), generate_circuit(load_code("toric-2"), "IDLE 1")
    known = {
        "program": "M 0",
        "source": "M 0",
        "shots": 1,
        "tableau": tableau,
        "matrix": [1, 2],
        "path": "a.svg",
    }
    known |= {"circuit": circuit, "partition": [(q,) for q in range(8)], "syndrome": [0] * 4}
    for name in hgp_stim.__all__:
        if inspect.isfunction(function := getattr(hgp_stim, name)):
            parameters = inspect.signature(function).parameters
            needed = [
                p.name for p in parameters.values() if p.default is p.empty and p.kind is not p.VAR_KEYWORD
            ]
            if "code" in parameters:
                yield pytest.param(partial(function, **{n: known[n] for n in needed if n != "code"}), id=name)


@pytest.mark.parametrize("call", list(takers_of_a_code()))
def test_a_name_works_wherever_a_code_does_and_another_type_is_refused(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert type(call(code="toric-2")) is type(call(code=load_code("toric-2")))
    with pytest.raises(InputError, match="not list"):
        call(code=[[1, 1]])
    try:
        call(code="rotated-surface-3")
    except (InputError, hgp_stim.VerificationError) as error:
        assert (
            "hypergraph product" in str(error) or "circuit" in call.keywords or "partition" in call.keywords
        )
