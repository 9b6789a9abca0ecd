"""Noise files and `NoiseModel`: what is read, what is refused, and what rows and manifests keep."""

import dataclasses
import json
import math
import pickle
import random

import pytest
import sinter
import stim

import hgp_stim
from hgp_stim import CircuitOptions, InputError, add_noise, make_tasks, rebuild_circuit
from hgp_stim.cli.main import build_parser, main
from hgp_stim.cli.task_flags import tasks_from
from hgp_stim.noise.model_files import EXAMPLES
from hgp_stim.noise.models import NOISE_MODELS, NoiseModel
from hgp_stim.sweeps.statistics import metadata, noise_id

CODE = hgp_stim.load_code("toric-2")
CIRCUIT = hgp_stim.generate_circuit(CODE, "CZ 0 1")
TOML = """
two_qubit_gate = 0.004
measurement = { zero_as_one = "0.1%", one_as_zero = 0.003 }
idle = { z = 1e-3, X = 1e-4 }
T1 = "50 µs"
durations.measurement = "5e-7 s"
qubits.3.reset = 0.01
[pairs.0-8]
two_qubit_gate = { ZZ = 0.02 }
"""
MODEL = NoiseModel(
    name="device",
    two_qubit_gate=0.004,
    measurement=0.002,
    idle={"X": 1e-4, "Z": 1e-3},
    t1="0.05 ms",
    durations={"measurement": "500 ns"},
    qubits={3: {"reset": 0.01}},
    pairs={(0, 8): {"two_qubit_gate": {"ZZ": 0.02}}},
)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "device.toml").write_text(TOML, encoding="utf-8")
    return tmp_path / "device.toml"


def stored(task):
    return json.loads(json.dumps(task.json_metadata, allow_nan=False))


def test_toml_json_and_python_give_one_model(file, tmp_path):
    (tmp_path / "other.txt").write_bytes(json.dumps(MODEL.to_json(), indent=1).encode("utf-16"))
    forms = [NoiseModel.load(source) for source in (file, str(file), tmp_path / "other.txt")]
    assert {*forms, pickle.loads(pickle.dumps(MODEL)), eval(repr(MODEL))} == {MODEL}


@pytest.mark.parametrize("name", NOISE_MODELS)
def test_a_named_model_written_to_a_file_gives_the_same_bytes(name, tmp_path):
    (tmp_path / "mine.json").write_text(json.dumps(NOISE_MODELS[name].to_json() | {"name": "mine"}))
    assert str(add_noise(CIRCUIT, tmp_path / "mine.json", 0.00345671)) == str(
        add_noise(CIRCUIT, name, 0.00345671)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("two_qubit_gates = 0.1", "unknown key two_qubit_gates; the nearest valid key is two_qubit_gate"),
        ("qubits.1.mesurement = 0.1", "qubits.1.mesurement; the nearest valid key is measurement"),
        ("idle = { W = 0.1 }", "unknown key idle.W"),
        ("two_qubit_gate = { Z = 0.1 }", "unknown key two_qubit_gate.Z"),
        ("t1 = 1\n[durations]\nreset = 1\nidle = 0.1", "unknown key durations.idle"),
        ("reset = -0.1", "reset must be a probability from 0 to 0.5"),
        ("reset = 0.999", "not the fidelity"),
        ("reset = nan", "reset must be"),
        ("reset = true", "reset must be"),
        ('reset = "0,1"', "reset must be"),
        ("reset = 1" + "0" * 400, "reset must be"),
        ("idle = { X = 0.3, Z = 0.3 }", "the sum of idle"),
        ("measurement = { zero_as_one = 0.1 }", "both zero_as_one and one_as_zero"),
        ("t1 = 1\nT1 = 2", "t1 is given twice"),
        ('t1 = "3 weeks"', "t1 must be a positive time"),
        ("t1 = 0\ndurations.reset = 1", "t1 must be a positive time"),
        ("qubits.4.reset = 1.5", "qubits.4.reset must be from 0 to 1"),
        ("reset = 0.1\nt1 = 1", "add durations"),
        ("reset = 0.1\ndurations.reset = 1", "add t1"),
        ("qubits.a.reset = 0.1", "qubits.a must name"),
        ("qubits.-1.reset = 0.1", "qubits.-1 must name"),
        ("pairs.1-1.two_qubit_gate = 0.1", "pairs.1-1 must name two qubits"),
        ("pairs.1-2 = 0.1", "pairs.1-2 must be a table"),
        ("qubits = [1]", "qubits must be a table"),
        ("reset = 0.1\nerasure = 0.5", "erasure is a share of two-qubit"),
        ("two_qubit_gate = 0.1\nerasure = 1.5", "erasure must be from 0 to 1"),
        ("reset = 0.1\nbias = 3", "bias changes depolarizing channels"),
        ("idle = 0.1\nbias = -3", "bias must be"),
        ("data_once = 0.1\ndata_each_round = 0.1", "exclude each other"),
        ("", "no noise"),
        ("reset = 0,1", "not valid TOML.*line 1.*reset = 0,1"),
        ('{"reset": 0.1, "reset": 0.2}', "reset is given twice"),
        ('{"reset": 0.1,\n}', "not valid JSON.*line"),
    ],
)
def test_a_bad_file_is_refused_by_name(text, message, tmp_path):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=f"bad.*{message}"):
        NoiseModel.load(tmp_path / "bad")


def test_p_rescales_every_probability():
    def chances(circuit):
        return [
            a
            for op in circuit.flattened()
            if stim.gate_data(op.name).is_noisy_gate
            for a in op.gate_args_copy()
        ]

    assert add_noise(CIRCUIT, MODEL, 0.004) == add_noise(CIRCUIT, MODEL)
    halved = [chance / 2 for chance in chances(add_noise(CIRCUIT, MODEL))]
    assert chances(add_noise(CIRCUIT, MODEL, 0.002)) == pytest.approx(halved, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: add_noise(CIRCUIT, MODEL, 0.2), "from 0 to 0.1 for device noise"),
        (lambda: add_noise(CIRCUIT, NoiseModel(reset=0.1), 0.01), "two_qubit_gate is p"),
        (lambda: add_noise(CIRCUIT, "uniform"), "give `p=`"),
        (lambda: add_noise(CIRCUIT, "si100", 0.1), "the nearest is si1000"),
        (lambda: add_noise(CIRCUIT, "absent.toml"), "no such file"),
        (lambda: add_noise(CIRCUIT, dataclasses.replace(MODEL, t1=1e-7), 0.04), "relaxation.*no probability"),
        (lambda: hgp_stim.generate_circuit(CODE, "CZ 0 1", erasure=0.5), "give `p=`"),
        (lambda: CircuitOptions(noise="phenomenological", erasure=0.5), "has none"),
        (lambda: make_tasks(CODE, "CZ 0 1"), "give `ps=`"),
    ],
)
def test_bad_uses(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_overrides_that_meet_nothing_are_reported():
    with pytest.warns(UserWarning, match="no qubit or gate for: qubits.3, pairs.0-8"):
        add_noise(stim.Circuit("CZ 0 1"), MODEL)


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_devices_say_what_they_are(name):
    text = EXAMPLES[name].read_text()
    assert text.startswith("# AN EXAMPLE") and "arXiv" in text and "ASSUMED" in text
    [task] = make_tasks(CODE, "CZ 0 1", noise=name)
    assert task.json_metadata["noise"] == name and rebuild_circuit(stored(task)) == task.circuit


def test_rows_rebuild_without_the_file_and_an_edit_makes_new_rows(file):
    command = ["sweep", "toric-2", "--program", "CZ 0 1", "--noise", str(file), "--out", "stats.csv"]
    tasks = []
    # The circuit has no one-qubit gate, so the edit leaves it as it is, and still is another device.
    for text in (TOML, TOML + "# a comment", "one_qubit_gate = 0.01" + TOML):
        file.write_text(text, encoding="utf-8")
        tasks += tasks_from(build_parser(["sweep"]).parse_args(command), "bposd")
    file.unlink()
    first, again, edited = rows = list(map(stored, tasks))
    assert (first["noise"], first["p"]) == ("device", 0.004) and first == again
    assert {key for key in first if first[key] != edited[key]} == {"noise_id", "noise_model"}
    assert [rebuild_circuit(row) for row in rows] == [add_noise(CIRCUIT, MODEL)] * 3


@pytest.mark.parametrize("noise", ["uniform", MODEL, dataclasses.replace(MODEL, erasure=0.2, bias=2)])
def test_rows_of_a_grid_differ_only_in_bias_and_erasure(noise):
    tasks = make_tasks(CODE, "CZ 0 1", 0.001, noise=noise, biases=[3, math.inf, 3.0], erasures=[0, 0.5])
    rows = list(map(stored, tasks))
    assert [rebuild_circuit(row) for row in rows] == [task.circuit for task in tasks]
    assert tasks[1].circuit == add_noise(CIRCUIT, noise, 0.001, bias=3, erasure=0.5)
    assert [(row.pop("bias"), row.pop("erasure", None)) for row in rows] == [
        (3, None),
        (3, 0.5),
        ("inf", None),
        ("inf", 0.5),
    ]
    assert rows == rows[:1] * 4


def test_no_erasure_is_the_task_that_it_always_was():
    [plain], [zero] = (make_tasks(CODE, "CZ 0 1", 0.001, **extra) for extra in ({}, {"erasure": 0}))
    assert plain == zero and not {"bias", "erasure", "noise_model", "noise_id"} & zero.json_metadata.keys()
    row = sinter.TaskStats("id", "bposd", zero.json_metadata)
    assert hgp_stim.select_stats([row], ["erasure=0"]) == [row]


def test_a_changed_named_model_does_not_pass_for_it():
    [task] = make_tasks(CODE, "CZ 0 1", 0.001, noise=dataclasses.replace(NOISE_MODELS["si1000"], waiting=0))
    assert task.json_metadata["noise"] == "si1000-modified" and rebuild_circuit(stored(task)) == task.circuit


def test_a_model_with_no_gate_noise_has_no_p_and_still_rebuilds():
    [task] = make_tasks(CODE, "CZ 0 1", noise=NoiseModel(measurement=0.01))
    assert task.json_metadata["p"] is None and rebuild_circuit(stored(task)) == task.circuit != CIRCUIT


def test_a_change_in_what_a_model_means_is_noticed(monkeypatch):
    assert noise_id._probed(noise_id._DEVICE) == noise_id.FIRST_DEVICE_ID
    rows = [
        stored(make_tasks(CODE, "CZ 0 1", 0.001, **extra)[0]) for extra in ({"bias": 3}, {"noise": MODEL})
    ]
    monkeypatch.setattr("hgp_stim.noise.channels.biased", lambda p, width, bias: {"Z" * width: p})
    for row in rows:
        with pytest.raises(InputError, match="not the circuit that was sampled"):
            rebuild_circuit(row)


def test_large_models_are_packed_and_larger_ones_must_be_given(monkeypatch):
    rng = random.Random(1)
    own = {q: {key: rng.random() / 100 for key in ("reset", "measurement", "idle")} for q in range(16)}
    model = NoiseModel(two_qubit_gate=0.01, qubits=own)
    [task] = make_tasks(CODE, "CZ 0 1", noise=model)
    assert (
        task.json_metadata["noise_model"].startswith("zlib:")
        and rebuild_circuit(stored(task)) == task.circuit
    )
    monkeypatch.setattr(metadata, "_LONGEST_MODEL", 100)
    with pytest.warns(UserWarning, match="keep its file"):
        [task] = make_tasks(CODE, "CZ 0 1", noise=model)
    assert rebuild_circuit(stored(task), noise=model) == task.circuit
    for wrong, message in ((None, "pass it as `noise`"), (MODEL, "not the circuit that was sampled")):
        with pytest.raises(InputError, match=message):
            rebuild_circuit(stored(task), noise=wrong)


def test_a_manifest_rebuilds_without_the_file_and_keeps_an_edit_apart(file, tmp_path):
    command = ["generate", "toric-2", "--program", "CZ 0 1", "--noise", str(file), "--bias", "10"]
    for text in (TOML, TOML, TOML.replace("0.01", "0.02")):
        file.write_text(text, encoding="utf-8")
        assert main([*command, "--out", str(tmp_path / "out")]) == 0
    file.unlink()
    entries = hgp_stim.read_manifest(tmp_path / "out")
    assert len(entries) == 2 and entries[1]["name"].endswith(",noise=device,bias=10,p=0.004.stim")
    for entry in entries:
        experiment = hgp_stim.build_experiment(
            CODE, entry["program"], CircuitOptions.from_json(entry["options"])
        )
        assert experiment.noisy(entry["p"]) == hgp_stim.read_circuit(tmp_path / "out" / entry["name"])


def test_foreign_circuits_take_a_file_and_lose_their_old_heralds(file, tmp_path):
    add_noise(CIRCUIT, "uniform", 0.01, erasure=0.5).to_file(tmp_path / "d=2,erasure=0.5.stim")
    with pytest.warns(UserWarning, match="replaced by device noise"):
        tasks = hgp_stim.tasks_from_files(tmp_path / "d=2,erasure=0.5.stim", noise=file, erasures=[0, 0.1])
    assert [task.circuit for task in tasks] == [add_noise(CIRCUIT, MODEL, erasure=e) for e in (0, 0.1)]
    assert [task.json_metadata.get("erasure") for task in tasks] == [None, 0.1]
    assert metadata.row_noise(stored(tasks[0])) == MODEL


@pytest.mark.parametrize("extra", [{"bias": 3}, {"erasure": 0.5}, {"noise": MODEL}])
def test_break_even_refuses_noise_that_its_bare_qubits_do_not_have(extra):
    rows = [
        sinter.TaskStats("id", "", t.json_metadata, 100, 1)
        for t in make_tasks(CODE, "IDLE 1", 0.001, **extra)
    ]
    with pytest.raises(InputError, match="bare qubits"):
        hgp_stim.break_even(rows, 2, 1)
