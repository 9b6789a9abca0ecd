import re
from dataclasses import replace

import pytest
import stim

from hgp_stim import Outcome, VerificationError, build_experiment, build_segments, load_code, verify_program
from hgp_stim.compiler import compilation
from hgp_stim.verify.t_gates import require_t_program

CODE = load_code("toric-3")


def circuit_of(text, experiment="unitary", **options):
    return build_experiment(CODE, text, experiment=experiment, **options).circuit


def problem(text, circuit, **options):
    return verify_program(CODE, text, circuit, **options).problem


def without(circuit, pattern):
    text, count = re.subn(rf"(?m)^{pattern}.*\n", "", f"{circuit}\n")
    assert count
    return stim.Circuit(text)


def line(basis, qubit):
    return "*".join(f"{basis}{q}" for q in CODE.logicals[qubit].line(basis))


@pytest.mark.parametrize("experiment", ["unitary", "process"])
def test_wrong_circuits_fail(experiment):
    text = "M 0; MX 1; CZ rec[-2] 1"
    right = circuit_of(text, experiment)
    assert problem(text, right) is None
    swapped = stim.Circuit(re.sub(r"outcome (\d)", lambda m: f"outcome {1 - int(m[1])}", str(right)))
    assert "flow" in problem(text, swapped)
    assert "random" in problem(text, without(right, "CZ rec"))
    assert "opposite sign" in problem(text, circuit_of(text.replace("M 0", "M !0"), experiment))
    assert "declares 0 outcomes" in problem(text, without(right, r"SHIFT_COORDS\[outcome"))


def test_a_measurement_that_disturbs_a_spectator_fails():
    assert problem("M 0", stim.Circuit(f"MPP {line('Z', 0)}")) is None
    nosy = stim.Circuit(f"MPP {line('Z', 1)} {line('Z', 0)}\nSHIFT_COORDS[outcome 0: 0 -1]")
    assert "X(R2.2)" in problem("M 0", nosy)
    assert "check" in problem("M 0", stim.Circuit("M 0 1 2 3 4 5 6 7 8\nSHIFT_COORDS[outcome 0: 0 -1 -4 -7]"))


def test_a_random_outcome_that_is_constant_fails_though_every_flow_holds():
    assert "deterministic here" in problem("RX 0; M 0", circuit_of("R 0; M 0"))
    options = {"experiment": "hardware"}
    assert "deterministic here" in problem(
        "H 0; M 0 1", circuit_of("M 0 1; OBSERVABLE_INCLUDE(0) rec[-1]", **options), **options
    )


def test_verify_compiles_once(monkeypatch):
    calls, original = [], compilation._shortest
    monkeypatch.setattr(compilation, "_shortest", lambda *args: calls.append(args) or original(*args))
    result = verify_program(CODE, "H 0; M 0; CX rec[-1] 1; M 1", experiment="hardware")
    assert (len(calls), result.problem, result.unproved) == (1, None, [])


def test_an_empty_or_idle_file_is_not_verified(command, cases):
    status, out, _ = command(
        "verify toric-3 --program 'CZ 0 1' --experiment hardware --basis X --circuit", cases / "empty.stim"
    )
    assert (status, out.strip()) == (1, "FAILED  given circuit: it is empty, so nothing was tested")
    status, out, _ = command(
        "verify toric-2 --program 'CZ 0 1' --experiment hardware --circuit", cases / "idle_toric2.stim"
    )
    assert status == 1 and "not the program's gates" in out and "verified" not in out


@pytest.mark.parametrize("basis", "ZX")
def test_a_foreign_hardware_circuit_is_proved_up_to_paulis_and_says_so(basis):
    options = {"experiment": "hardware", "basis": basis}
    ours = build_experiment(CODE, "CZ 0 1; S 0", **options)
    assert str(verify_program(CODE, "CZ 0 1; S 0", ours.noisy(0.01), **options)).endswith("\nverified")
    result = verify_program(CODE, "CZ 0 1; S 0", circuit_of("CZ 0 1; S 0", native="cz", **options), **options)
    assert result.holds and "Paulis" in result.unproved[0] and "verified" not in str(result)


def test_an_echo_tests_no_gate_of_a_foreign_circuit():
    result = verify_program(CODE, "CZ 0 1", circuit_of("IDLE 2", "process"), echo=True)
    assert "untested" in result.unproved[0] and "verified" not in str(result)
    assert "before the echo" in verify_program(CODE, "CZ 0 1", echo=True).shown[0]


def test_a_measuring_hardware_circuit_is_proved_on_its_input_only():
    options = {"experiment": "hardware"}
    result = verify_program(CODE, "CZ 0 1; M 0 1", circuit_of("M 0 1", **options), **options)
    assert result.holds and "other input" in result.unproved[0]


WITH_T = "MX 1; H 0; T 0; CX rec[-1] 0; M 0; CZ rec[-1] 1; T 1"


def other_outcome(stages):
    next(each for stage in stages for each in stage.corrections if each.state == 0).state = 1


def other_pauli(stages):
    next(each for stage in stages for each in stage.corrections if each.state == 0).circuit = stim.Circuit()


def inverted_outcome(stages):
    stages[0].outcomes[0] = Outcome(stages[0].outcomes[0].records, not stages[0].outcomes[0].inverted)


def lost_outcome(stages):
    stages[0].outcomes.clear()


def lost_stage(stages):
    del stages[0]


@pytest.mark.parametrize("damage", [other_outcome, other_pauli, inverted_outcome, lost_outcome, lost_stage])
def test_segments_with_measurements_are_proved_and_damage_fails(damage):
    segments = build_segments(CODE, WITH_T, experiment="unitary")
    assert require_t_program(segments) == 2
    damage(segments.stages)
    with pytest.raises(VerificationError):
        require_t_program(replace(segments))
