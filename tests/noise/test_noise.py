import collections

import pytest
import stim

from hgp_stim import InputError, add_noise, generate_circuit, load_code

CODE = load_code("toric-3")
# `CZ 0 1` here: 18 data qubits and 18 ancillas; 4 rounds and 3 steps of 3 CZs.
CIRCUIT = generate_circuit(CODE, "CZ 0 1", between="paper", order="paper")
ANCILLA_USES = 18 + 9 + 9 + 18
PAIRS = 4 * ANCILLA_USES + 9
IDLES = 36 * (4 * 6 + 3) - 2 * PAIRS - 2 * ANCILLA_USES


def census(circuit):
    counts = collections.Counter()
    for op in circuit.flattened():
        if stim.gate_data(op.name).is_noisy_gate and op.gate_args_copy():
            kind = {"X_ERROR": "flip", "Z_ERROR": "flip", "MX": "M"}.get(op.name, op.name)
            counts[kind, round(op.gate_args_copy()[0] / 0.01, 3)] += len(op.target_groups())
    return counts


GATES = {("DEPOLARIZE2", 1): PAIRS, ("flip", 1): ANCILLA_USES, ("M", 1): ANCILLA_USES}
RESTING = 4 * 36 - ANCILLA_USES


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("uniform", GATES | {("DEPOLARIZE1", 1): IDLES}),
        ("idle-per-round", GATES | {("DEPOLARIZE1", 1): RESTING}),
        ("phenomenological", {("M", 1): ANCILLA_USES, ("DEPOLARIZE1", 1): RESTING}),
        ("code-capacity", {("DEPOLARIZE1", 1): 18}),
        (
            "si1000",
            {
                ("DEPOLARIZE2", 1): PAIRS,
                ("flip", 2): ANCILLA_USES,
                ("M", 5): ANCILLA_USES,
                ("DEPOLARIZE1", 1): ANCILLA_USES,
                ("DEPOLARIZE1", 0.1): IDLES,
                ("DEPOLARIZE1", 2): 2 * RESTING,
            },
        ),
    ],
)
def test_each_model_puts_noise_where_it_says(model, expected):
    noisy = add_noise(CIRCUIT, model, 0.01)
    assert census(noisy) == expected
    assert noisy.without_noise() == CIRCUIT


def test_resets_are_flipped_in_their_own_basis():
    noisy = add_noise(stim.Circuit("R 0\nRX 1\nTICK\nM 0\nMX 1"), "uniform", 0.1)
    assert noisy.compile_sampler(seed=1).sample(20000).mean(axis=0) == pytest.approx([0.18, 0.18], abs=0.015)


@pytest.mark.parametrize("options", [{}, {"experiment": "hardware", "native": "cz", "basis": "X"}])
def test_code_capacity_strikes_once_however_long_the_program(options):
    circuit = generate_circuit(CODE, "IDLE 9; S 0", p=0.01, noise="code-capacity", **options)
    assert census(circuit) == {("DEPOLARIZE1", 1): 18}


def test_the_circuit_in_memory_is_the_circuit_in_a_file():
    noisy = add_noise(CIRCUIT, "si1000", 1 / 300)
    assert stim.Circuit(str(noisy)) == noisy


@pytest.mark.parametrize(
    ("model", "p"),
    [("uniform", -1), ("uniform", float("nan")), ("uniform", "0.1"), ("si1000", 0.2), ("white", 0.1)],
)
def test_bad_noise(model, p):
    with pytest.raises(InputError):
        add_noise(CIRCUIT, model, p)


def test_a_model_with_nowhere_to_act_is_refused():
    with pytest.raises(InputError, match="nowhere"):
        generate_circuit(CODE, "CZ 0 1", p=0.01, noise="phenomenological", experiment="unitary")
