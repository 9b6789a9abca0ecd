"""Which operation a noise channel belongs to, for `error-budget` and `distance` alike."""

import gzip
import random
from collections import Counter

import pytest
import stim

import hgp_stim
from hgp_stim.noise.kinds import tag_kinds

ONE, TWO, FLIP = "DEPOLARIZE1(0.1)", "DEPOLARIZE2(0.1)", "X_ERROR(0.1)"


def kinds(circuit):
    return [op.tag for op in tag_kinds(circuit).flattened() if op.tag for _ in op.target_groups()]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"H 0; TICK; {ONE} 0 1; TICK; {ONE} 0", "one_qubit_gate idle idle"),
        (f"H 0; TICK; H 1; {ONE} 0", "idle"),
        (f"H 0; TICK; {ONE} 0; CX 0 1; TICK; {TWO} 0 1; H 0", "one_qubit_gate two_qubit_gate"),
        (f"H 0; TICK; {ONE} 0; CX 0 1; M(0.1) 1", "idle measurement"),
        (f"H 0; {ONE} 0; CX 1 2; {TWO} 1 2; {ONE} 0", "one_qubit_gate two_qubit_gate idle"),
        (f"H 0; CX 1 2; {ONE} 0; {TWO} 1 2", "one_qubit_gate two_qubit_gate"),
        (f"H 0; TICK; {TWO} 1 0; CX 0 1; TICK; {TWO} 2 3", "two_qubit_gate idle"),
        (f"R 0; TICK; {FLIP} 0; TICK; {FLIP} 0; TICK; M 0", "reset measurement"),
        (f"R 0; {FLIP} 0; TICK; M 0", "reset"),
        (f"R 0; TICK; {FLIP} 0; H 0", "reset"),
        (f"H 0; {FLIP} 0; TICK; {FLIP} 0; M 0", "one_qubit_gate measurement"),
        (f"H 0; {FLIP} 0; TICK; M(0.1) 0", "one_qubit_gate measurement"),
        (f"{FLIP} 0; TICK; H 1; TICK; M 0", "idle"),
        (f"M 0; TICK; {ONE} 0; TICK", "after_measurement"),
        (f"MPP X0*X1; TICK[ideal]; {ONE} 0; TICK", "idle"),
        (f"M 1; CX rec[-1] 0; {ONE} 0", "idle"),
        (f"R 0; REPEAT 3 {{; {ONE} 0; TICK; H 1; TICK; }}", "idle idle idle"),
        (f"REPEAT 3 {{; M 0; TICK; H 1; TICK; {FLIP} 0; TICK; }}", "measurement measurement measurement"),
    ],
)
def test_small_circuits(text, expected):
    assert kinds(stim.Circuit(text.replace(";", "\n"))) == expected.split()


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_ticks_around_the_noise_change_no_kind(task):
    """Each kind has its own rate, which is the independent answer."""
    rates = {
        "after_clifford_depolarization": 0.01,
        "after_reset_flip_probability": 0.02,
        "before_measure_flip_probability": 0.03,
        "before_round_data_depolarization": 0.04,
    }
    right = {"one_qubit_gate": 0.01, "two_qubit_gate": 0.01, "reset": 0.02, "measurement": 0.03, "idle": 0.04}
    circuit, rng = stim.Circuit.generated(task, distance=3, rounds=3, **rates), random.Random(0)
    for share in (0, 0.3, 0.3, 0.7, 1):
        lines = []
        for line in str(circuit).splitlines():
            ticks = ["TICK"] if "(0.0" in line else []
            lines += [*ticks[: rng.random() < share], line, *ticks[: rng.random() < share]]
        tagged = [op for op in tag_kinds(stim.Circuit("\n".join(lines))).flattened() if op.tag]
        assert {(op.tag, *op.gate_args_copy()) for op in tagged} == set(right.items())


def test_noise_in_a_layer_of_its_own_has_the_same_budget_and_faults(cases):
    late, usual = (stim.Circuit.from_file(cases / f"noise_{at}.stim") for at in ("after_tick", "same_layer"))
    shares = hgp_stim.error_budget(late, seed=1).shares
    assert shares == hgp_stim.error_budget(usual, seed=1).shares
    assert {kind: share.best for kind, share in shares.items()} == pytest.approx(
        {"measurement": 0.59, "two_qubit_gate": 0.41}, abs=0.05
    )
    gates = [[fault.gate for fault in hgp_stim.circuit_distance(each).faults] for each in (late, usual)]
    assert gates[0] == gates[1] and set(gates[0]) <= {"CX", "before M"}


@pytest.mark.parametrize(
    ("noisy", "words"),
    [
        (f"H 0; TICK; H 0; TICK; {ONE} 1 0; TICK", "X on qubit 0, after H"),
        (f"{FLIP} 0; TICK", "X on qubit 0, before M"),
        (f"{TWO} 2 3 0 1; TICK; CZ 0 1; TICK", "before CZ on qubit 0 and qubit 1"),
        (f"{ONE} 0; TICK", "X on qubit 0, while idle"),
        ("CZ 0 1; TICK; E(0.1) X0 Z1; TICK", "after CZ on qubit 0 and qubit 1"),
    ],
)
def test_the_distance_names_the_owner(noisy, words):
    circuit = stim.Circuit(f"{noisy}; M 0; OBSERVABLE_INCLUDE(0) rec[-1]".replace(";", "\n"))
    (fault,) = hgp_stim.circuit_distance(circuit).faults
    assert str(fault).endswith(words)


def test_a_published_circuit_without_ticks_has_idle_noise(published_circuits):
    text = gzip.decompress((published_circuits / "bb144_uniform_Z_p0.003.stim.gz").read_bytes()).decode()
    tagged = [op for op in tag_kinds(stim.Circuit(text)) if op.name == "DEPOLARIZE1"]
    counts = Counter(op.tag for op in tagged for _ in op.targets_copy())
    # All of them are idle noise, but one a round stands straight after a gate's own.
    assert counts == {"idle": 3300, "two_qubit_gate": 12}


def test_random_circuits_get_kinds_and_certificates_that_replay():
    operations = [
        "CX 0 1 2 3",
        "CZ 1 2",
        "SWAP 0 3",
        "X 1",
        "TICK",
        "TICK",
        "TICK[ideal]",
        "CX rec[-1] 2 0 1",
    ]
    noise = [f"{ONE} 0 1 0", f"{TWO} 1 2 0 3", f"{FLIP} 3 2", "E(0.1) X0 X3\nELSE_CORRELATED_ERROR(0.2) Y2"]
    noise += ["M(0.1) 1", "MPP(0.1) Z0*Z2", "MPAD(0.1) 0", "HERALDED_ERASE(0.1) 2", "I_ERROR(0.1) 0", ONE]
    noise += ["MR(0.1) 2", "PAULI_CHANNEL_1[own](0.1, 0, 0.1) 1", "E(0.1) X1 Z1", "E(0.1)"]
    rng = random.Random(1)
    for _ in range(60):
        lines = ["M 0", *(rng.choice(rng.choice([operations, noise])) for _ in range(12))]
        lines += ["OBSERVABLE_INCLUDE(1) rec[-1]"] if rng.random() < 0.3 else []
        lines += [f"{FLIP} 0 1", "M 0 1", "DETECTOR rec[-1] rec[-2]", "OBSERVABLE_INCLUDE(0) rec[-1]"]
        circuit = stim.Circuit("\n".join(lines))
        assert tag_kinds(circuit).without_tags().without_noise() == circuit.without_tags().without_noise()
        result = hgp_stim.circuit_distance(circuit)
        # A lower bound of 1 needs no search, which would have to be compiled.
        certificate = result.certificate() | {"lower": 1, "exact": result.upper == 1}
        assert hgp_stim.check_certificate(certificate, circuit) == (1, result.upper)
