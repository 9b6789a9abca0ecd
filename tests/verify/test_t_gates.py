import random
from dataclasses import replace

import numpy as np
import pytest
import stim

from hgp_stim import VerificationError, build_segments, compile_program, load_code, parse_program
from hgp_stim.verify.rotations import _factors, require_program
from hgp_stim.verify.t_gates import require_t_program

CODE = load_code("toric-3")


def drop(circuit, start):
    lines = str(circuit).splitlines()
    lines.remove(next(line for line in lines if line.startswith(start)))
    return stim.Circuit("\n".join(lines))


def inverted_layer(stage):
    stage.t_layer = {"T": stage.t_layer["T_DAG"]}


def short_layer(stage):
    stage.t_layer["T_DAG"].pop()


def wrong_outcome(stage):
    stage.corrections[0].when ^= 1


def empty_correction(stage):
    stage.corrections[0].circuit = stim.Circuit()


def no_correction(stage):
    stage.corrections.clear()


def short_readout(stage):
    next(iter(stage.readouts.values())).pop()


def no_sign_fix(stage):
    stage.before = stim.Circuit(
        "\n".join(x for x in str(stage.before).splitlines() if not x.startswith("CZ rec"))
    )


def dropped_step(stage):
    stage.after = drop(stage.after, "CZ")


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        (inverted_layer, "does not make the logical T state"),
        (short_layer, "does not make the logical T state"),
        (wrong_outcome, "branches"),
        (empty_correction, "branches"),
        (no_correction, "never corrected"),
        (short_readout, "random"),
        (no_sign_fix, "check"),
        (dropped_step, "check|lost|random"),
    ],
)
def test_damage_fails(damage, problem):
    segments = build_segments(CODE, "T 0")
    require_t_program(segments)
    damage(segments.stages[0])
    with pytest.raises(VerificationError, match=problem):
        require_t_program(segments)


@pytest.mark.parametrize("claimed", ["T_DAG 0", "T 1", "S 0", "T 0; Z 1", "X 0; T 0; X 0"])
def test_another_program_fails(claimed):
    with pytest.raises(VerificationError):
        require_t_program(replace(build_segments(CODE, "T 0"), program=parse_program(CODE, claimed)))


def unitary(program):
    total = np.eye(4, dtype=complex)
    for gate in program.gates:
        if gate.name.startswith("T"):
            phase = np.exp((1j if gate.name == "T" else -1j) * np.pi / 4)
            total = np.diag([phase ** (state >> gate.targets[0] & 1) for state in range(4)]) @ total
        else:
            total = parse_program(CODE, gate.text(CODE)).tableau().to_unitary_matrix(endian="little") @ total
    return total


def test_the_comparison_agrees_with_matrices():
    chance, gates = random.Random(0), ["T 0", "T_DAG 0", "S 0", "X 0", "Z 0", "CZ 0 1", "H 0"]
    verdicts = []
    for _ in range(400):
        word = chance.choices(gates, k=4)
        first, second = (parse_program(CODE, "; ".join(chance.sample(word, 4))) for _ in range(2))
        try:
            require_program(first, list(_factors(second)))
            verdicts.append(True)
        except VerificationError:
            verdicts.append(False)
        assert verdicts[-1] == np.isclose(
            abs(np.trace(unitary(first).conj().T @ unitary(second))), 4, atol=1e-4
        )
    assert 50 < sum(verdicts) < 350


@pytest.mark.parametrize("seed", range(4))
def test_words_of_t_and_h_with_other_gates_between(seed):
    chance = random.Random(seed)
    forms = ["{2} {0}; H {0}; {3} {0}; H {0}"] * 2 + ["{2} {0}", "CX {0} {1}; {2} {1}"]
    choices = ((*chance.sample(range(2), 2), *chance.choices(["T", "T_DAG"], k=2)) for _ in range(5))
    text = "; ".join(chance.choice(forms).format(*each) for each in choices)
    assert require_t_program(build_segments("toric-2", text, synthesis="layers", experiment="unitary"))


def test_a_t_between_two_h_turns_about_x_from_version_3_on():
    old, new = (
        compile_program("toric-3", "T 0; H 0; T 0; H 0; T 0", synthesis="layers", synthesis_version=v)
        for v in (2, 3)
    )
    assert ["T about X(L2.2)" in {span.label for span in each.spans} for each in (old, new)] == [False, True]
    assert new.rounds < old.rounds
