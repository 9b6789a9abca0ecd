"""The true-T program on a state vector, with no help from the compiler or from stim's simulators."""

import itertools

import numpy as np
import pytest

import hgp_stim

PROGRAM = hgp_stim.parse_program(hgp_stim.load_code("sym-200-18-5"), "distill-15-to-1")
STATES = np.arange(2**16)
EIGHTH = np.exp(1j * np.pi / 4)


def outputs(faults=()):
    """[target's input and output bit, outcomes], after the feedback; and which outcomes fire no detector."""
    vector, outcomes = np.zeros(2**16, complex), np.arange(2**15)
    vector[[0, 2**15]] = 1
    for gate in PROGRAM.gates:
        bit = STATES >> gate.targets[0] & 1 if gate.targets else None
        if gate.name in ("RX", "MX"):
            flipped = vector[STATES ^ 1 << gate.targets[0]]
            vector = (flipped + vector * (1 - 2 * bit)) / np.sqrt(2)
        elif gate.name == "CX":
            vector = vector[STATES ^ bit << gate.targets[1]]
        elif gate.name == "T_DAG":
            vector = vector * (EIGHTH.conjugate() * (-1) ** (gate.targets[0] in faults)) ** bit
        elif gate.name == "CZ":
            vector = vector * (1 - 2 * (bit & STATES >> gate.outcome))
        else:
            assert gate.name in ("R", "DETECTOR")
    quiet = [np.bitwise_count(outcomes & sum(1 << at for at in each)) % 2 == 0 for each in PROGRAM.detectors]
    return vector.reshape(2, -1), np.all(quiet, axis=0)


def test_every_outcome_applies_t_and_fires_no_detector():
    (zero, one), quiet = outputs()
    assert np.sum(abs(zero[quiet]) ** 2) == pytest.approx(1)
    assert np.allclose(one, EIGHTH * zero)


def test_one_or_two_faults_are_always_discarded_and_a_line_of_three_is_not():
    for faults in [(0,), (14,), (2, 9), (3, 4)]:
        amplitudes, quiet = outputs(faults)
        assert np.allclose(amplitudes[:, quiet], 0)
    (zero, one), quiet = outputs((0, 1, 2))
    assert np.sum(abs(zero[quiet]) ** 2) == pytest.approx(1) and np.allclose(one, -EIGHTH * zero)
    unseen = [
        len(faults)
        for size in (1, 2, 3)
        for faults in itertools.combinations(range(15), size)
        if not any(len(each.intersection(faults)) % 2 for each in PROGRAM.detectors)
    ]
    assert unseen == [3] * 35


@pytest.mark.slow
def test_the_physical_circuit_with_true_t_gates_verifies():
    assert hgp_stim.verify_program(hgp_stim.load_code("sym-98-32-3"), "distill-15-to-1").problem is None


def test_qubits_must_differ():
    with pytest.raises(hgp_stim.InputError, match="all different"):
        hgp_stim.distilled_t(0, range(15))
