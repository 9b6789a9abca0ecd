"""What real calibrations hold: doubtful units, T2 above twice T1, dead qubits and unused values."""

import json
import random
import re
import warnings

import pytest
import stim

from hgp_stim import HgpStimWarning, InputError, NoiseModel, add_noise, make_tasks, rebuild_circuit

CZ = "generate toric-3 --program 'CZ 0 1' --p 0.001 0.002 --noise"


def warned(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return call(), "\n".join(str(each.message) for each in caught)


def test_a_bare_number_among_units_is_named_once(command, cases, tmp_path):
    status, _, err = command(CZ, cases / "mixed_units.toml", "--bias", 3, "--out", tmp_path)
    assert status == 0 and err.count("taken as seconds: t1 = 100.") == 1


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ({"t1": "9 us", "durations": {"reset": "1e-7"}}, "seconds: durations.reset = 1e-7"),
        ({"durations": {"reset": "1 us"}, "qubits": {2: {"T2": 80}}}, "seconds: qubits.2.t2 = 80"),
        (
            {"t1": 100, "durations": {"reset": 400}},
            "durations.reset is 400 s, which is longer than t1 (100 s)",
        ),
        ({"t1": 9, "durations": {"reset": 2}, "qubits": {2: {"t1": 1}}}, "longer than qubits.2.t1 (1 s)."),
        ({"t1": 1e-4, "durations": {"reset": 1e-7}}, ""),
        ({"t1": "inf", "t2": "9 us", "durations": {"reset": "1 us", "transport": 0}}, ""),
    ],
)
def test_doubtful_times(times, message):
    text = warned(lambda: NoiseModel(**times))[1]
    assert message in text if message else not text


def test_every_long_t2_is_lowered_in_one_warning(command, cases, tmp_path):
    status, _, err = command(CZ, cases / "t2_over.toml", "--out", tmp_path)
    assert status == 0 and "qubits.3.t2 from 0.000205 s to 0.0002 s, qubits.70.t2 from 0.0002 s" in err


def test_each_qubit_gets_the_shorter_of_its_t2_and_twice_its_t1():
    own = {0: {"t1": 5}, 1: {"t1": 100}, 2: {"t2": 25}, 3: {"t2": 15}, 4: {"reset": 0.1}}
    model, text = warned(lambda: NoiseModel(t1=10, t2=30, durations={"reset": 1}, qubits=own))
    assert [model.at("t2", qubit) for qubit in range(6)] == [10, 30, 20, 15, 20, 20]
    assert re.findall(r"(\S+) from", text) == ["t2", "qubits.0.t2", "qubits.2.t2"]
    assert warned(lambda: NoiseModel.from_json(model.to_json())) == (model, "")


def test_an_unused_dead_qubit_changes_nothing_and_its_rows_rebuild(cases):
    with pytest.warns(HgpStimWarning) as caught:
        [task] = make_tasks("toric-3", "CZ 0 1", 0.01, noise=cases / "bad_unused_qubit.toml")
        assert rebuild_circuit(json.loads(json.dumps(task.json_metadata))) == task.circuit
    assert any("does not use: qubits.90.measurement" in str(each.message) for each in caught)
    assert (
        task.circuit
        == make_tasks("toric-3", "CZ 0 1", 0.01, noise=NoiseModel(two_qubit_gate=0.002))[0].circuit
    )


def test_all_dead_values_that_are_used_are_refused_together():
    misread = {"measurement": {"zero_as_one": 0.05, "one_as_zero": 0.7}}
    model = NoiseModel(
        durations={"two_qubit_gate": 1},
        qubits={0: misread, 1: misread, 2: {"t1": 0}, 3: {"idle": {"X": 0.4, "Z": 0.4}}},
        pairs={(1, 0): {"two_qubit_gate": 1}, (2, 3): {"two_qubit_gate": 1}},
    )
    with pytest.raises(
        InputError, match=r"uses: qubits.0.measurement, qubits.2.t1, qubits.3.idle, pairs.1-0\S*\. "
    ):
        add_noise(stim.Circuit("CZ 0 1\nTICK\nM 0\nH 1 2 3"), model)


def test_all_impossible_values_are_refused_together():
    own = {1: {"reset": -1, "t1": "soon"}, 2: {"mesurement": 0, "rest": 0}}
    with pytest.raises(InputError) as refusal:
        NoiseModel(idle=2, qubits=own, pairs={(0, 1): {"two_qubit_gate": "nan"}})
    names = ["idle", "1.reset", "1.t1", "2.mesurement", "2.rest", "0-1.two_qubit_gate"]
    assert all(name in line for name, line in zip(names, str(refusal.value).splitlines(), strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_exactly_the_overrides_that_change_nothing_are_named(seed):
    rng = random.Random(seed)
    gates = [rng.choice(["H {}", "M {}", "MR {}", "R {}", "CX {} {}"]) for _ in range(5)]
    circuit = stim.Circuit("\nTICK\n".join(gate.format(*rng.sample(range(3), 2)) for gate in gates))
    keys = ("one_qubit_gate", "reset", "measurement", "after_measurement", "idle", "waiting", "t1")
    names = [("qubits", str(qubit), key) for qubit in range(4) for key in keys]
    names += [("pairs", f"{a}-{b}", "two_qubit_gate") for a in range(3) for b in range(3) if a != b]

    def noisy(changed):
        content = {"durations": {"measurement": 0.01}, "qubits": {}, "pairs": {}}
        for table, owner, key in names:
            content[table].setdefault(owner, {})[key] = 0.2 if (table, owner, key) == changed else 0.1
        return warned(lambda: add_noise(circuit, NoiseModel(**content)))

    plain, text = noisy(None)
    said = text.split(": ")[-1].split(", ")
    for name in names:
        assert (noisy(name)[0] == plain) == (".".join(name) in said or ".".join(name[:2]) in said)


@pytest.mark.parametrize(
    ("given", "model", "wanted"),
    [
        ("MZZ 0 1", "si1000", "MZZ(0.005) 0 1; DEPOLARIZE2(0.001) 0 1"),
        (
            "MPP X0*Y1 Z2 Z3*Z4*Z5",
            "si1000",
            "MPP(0.005) X0*Y1; DEPOLARIZE2(0.001) 0 1; MPP(0.005) Z2; DEPOLARIZE1(0.001) 2;"
            "MPP(0.005) Z3*Z4*Z5; DEPOLARIZE1(0.001) 3 4 5",
        ),
        (
            "MXX 0 1 2 3",
            NoiseModel(relative=True, after_measurement=1, qubits={3: {"after_measurement": 2}}),
            "MXX 0 1 2 3; DEPOLARIZE2(0.001) 0 1; DEPOLARIZE2(0.002) 2 3",
        ),
        (
            "MXX 0 1",
            NoiseModel(relative=True, after_measurement={"Z": 1}),
            "MXX 0 1; PAULI_CHANNEL_1(0, 0, 0.001) 0 1",
        ),
    ],
)
def test_a_measured_pair_is_depolarized_as_a_pair(given, model, wanted):
    assert add_noise(stim.Circuit(given), model, 0.001) == stim.Circuit(wanted.replace(";", "\n"))
