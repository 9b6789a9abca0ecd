"""Noise on circuits that others wrote: every instruction of stim, however it is fused or looped."""

import random

import pytest
import stim

from hgp_stim import InputError, add_noise, circuit_distance, coupling_graph, replay_faults, split_steps
from hgp_stim.cli.main import main
from hgp_stim.files.formats import read_circuit
from hgp_stim.stim_data.circuit_text import join_layers, split_layers
from hgp_stim.stim_data.error_model import error_matrices

pytestmark = pytest.mark.filterwarnings("ignore:.*Add TICKs")
GATES = stim.gate_data()
PHYSICAL = [n for n, g in GATES.items() if (g.is_unitary or g.is_reset or n[0] == "M") and n != "MPAD"]
OTHERS = [
    "MPAD 1",
    "X_ERROR(0.125) 1",
    "HERALDED_ERASE(0.125) 2",
    "E(0.125) X0 Z1",
    "I_ERROR 0",
    "II_ERROR 0 1",
]
FEEDBACK = {"CX": "rec[-1] 0", "CY": "sweep[0] 1", "CZ": "2 rec[-1]", "XCZ": "1 sweep[2]", "YCZ": "0 rec[-1]"}


def operation(rng, name):
    gate, qubits = GATES[name], rng.sample(range(4), 3)
    if name in FEEDBACK and rng.random() < 0.3:
        return f"{name} {FEEDBACK[name]}"
    sign = "!" * (rng.random() < 0.3 and (gate.produces_measurements or gate.takes_pauli_targets))
    if gate.takes_pauli_targets:
        return f"{name} {sign}" + "*".join(f"{rng.choice('XYZ')}{q}" for q in qubits[: rng.randint(1, 3)])
    return f"{name} {sign}{qubits[0]}" + f" {qubits[1]}" * gate.is_two_qubit_gate


def random_lines(rng, depth=2):
    """One operation a line, in runs of one name, which stim fuses."""
    lines = []
    for _ in range(rng.randint(0, 5)):
        roll = rng.random()
        if roll < 0.2:
            lines.append(rng.choice(["TICK", "TICK", "TICK[other]", "TICK[ideal]"]))
        elif roll < 0.3:
            lines.append(rng.choice(OTHERS))
        elif roll < 0.5 and depth:
            lines += [f"REPEAT {rng.randint(1, 4)} {{", *random_lines(rng, depth - 1), "}"]
        else:
            name = rng.choice(rng.choice([PHYSICAL, [*FEEDBACK, "M", "MR", "MPP", "SPP", "MXX"]]))
            lines += [operation(rng, name) for _ in range(rng.randint(1, 4))]
    return lines


def histories(circuit):
    """What each qubit goes through, in order. Circuits that agree on this have the same error model."""
    seen = {}
    for op in circuit.flattened():
        for group in op.target_groups():
            for qubit in {target.qubit_value for target in group} - {None}:
                seen.setdefault(qubit, []).append((op.name, op.gate_args_copy(), group))
    return seen


def mechanisms(circuit):
    matrices = error_matrices(circuit.detector_error_model(approximate_disjoint_errors=True))
    columns = zip(matrices.checks.T.toarray(), matrices.observables.T.toarray(), matrices.priors, strict=True)
    return {(checks.tobytes(), flips.tobytes()): prior for checks, flips, prior in columns}


@pytest.mark.parametrize("model", ["uniform", "si1000"])
def test_splitting_fusing_and_unrolling_never_change_the_noise(model):
    rng, compared = random.Random(model), 0
    for _ in range(120):
        lines = ["M 0 1 2 3", *random_lines(rng), *random_lines(rng), "M 0 1 2 3"]
        fused = stim.Circuit("\n".join(lines))
        # An annotation keeps stim from fusing its neighbours.
        split = stim.Circuit("\nSHIFT_COORDS\n".join(lines))
        noisy = [add_noise(circuit, model, 0.01) for circuit in (fused, split, fused.flattened())]
        assert histories(noisy[0]) == histories(noisy[1]) == histories(noisy[2]), fused
        assert noisy[0].without_noise().flattened() == fused.without_noise().flattened()
        if "sweep" not in str(fused):
            # stim's search for detectors misreads a fused `MR 0 0`.
            detectors = split.without_noise().missing_detectors()
            first, second = (mechanisms(circuit + detectors) for circuit in noisy[:2])
            assert first == pytest.approx(second)
            compared += bool(first)
    assert compared > 40


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("CX 0 1 1 2", "CX 0 1; DEPOLARIZE2(P) 0 1; CX 1 2; DEPOLARIZE2(P) 1 2"),
        ("H 0 0", "H 0; DEPOLARIZE1(P) 0; H 0; DEPOLARIZE1(P) 0"),
        ("MRX !0 0", "MRX(P) !0; Z_ERROR(P) 0; MRX(P) 0; Z_ERROR(P) 0"),
        ("RY 0; MY 0", "RY 0; X_ERROR(P) 0; MY(P) 0"),
        (
            "M 0; TICK; CX rec[-1] 0 1 2",
            "M(P) 0; DEPOLARIZE1(P) 1 2; TICK; CX rec[-1] 0 1 2; DEPOLARIZE2(P) 1 2; DEPOLARIZE1(P) 0",
        ),
        ("CX 1 2 sweep[7] 1", "CX 1 2; DEPOLARIZE2(P) 1 2; CX sweep[7] 1"),
        (
            "SPP X0 !Y1*Z2 X3*X4*X5",
            "SPP X0; DEPOLARIZE1(P) 0; SPP !Y1*Z2; DEPOLARIZE2(P) 1 2; SPP X3*X4*X5; DEPOLARIZE1(P) 3 4 5",
        ),
        ("MXX !0 1; MPP Z0*Z1; MPAD 1", "MXX(P) !0 1; MPP(P) Z0*Z1; MPAD 1"),
        ("M[f(x)](0.25) 0", "M[f(x)](0.255) 0"),
        ("HERALDED_ERASE(0.123456789) 5; M 0", "HERALDED_ERASE(0.123456789) 5; M(P) 0"),
        ("REPEAT[a] 2 {; }; M 0", "REPEAT[a] 2 {; }; M(P) 0"),
        ("M 0; SHIFT_COORDS[outcome 2: 1 -1]", "M(P) 0; SHIFT_COORDS[outcome 2: 1 -1]"),
        (
            "R 0; REPEAT 1000000000000 {; M 0; TICK; }",
            "R 0; X_ERROR(P) 0; REPEAT 1000000000000 {; M(P) 0; TICK; }",
        ),
    ],
)
def test_the_noise_of_each_kind_of_instruction(given, expected):
    given, expected = (stim.Circuit(t.replace(";", "\n").replace("(P)", "(0.01)")) for t in (given, expected))
    assert add_noise(given, "uniform", 0.01) == expected
    assert join_layers(split_layers(given)) == given


def test_deep_loops_are_not_unrolled():
    circuit = stim.Circuit("REPEAT 3 {\nH 0\nTICK\n" * 60 + "}\n" * 60)
    assert add_noise(circuit, "uniform", 0.01).without_noise() == circuit


def test_missing_ticks_are_warned_of_where_they_lose_idle_noise(recwarn):
    add_noise(stim.Circuit("R 0 1 2\nCX 0 1\nTICK\nCX 1 2\nM 0 1 2"), "uniform", 0.01)
    add_noise(stim.Circuit("CX 0 1 1 2"), "idle-per-round", 0.01)
    assert not recwarn
    with pytest.warns(UserWarning, match="no TICK"):
        add_noise(stim.Circuit("CX 0 1 1 2"), "uniform", 0.01)


def memory(task="repetition_code:memory", rounds=3, **noise):
    return stim.Circuit.generated(task, distance=3, rounds=rounds, **noise)


def without_ticks(circuit):
    return stim.Circuit(str(circuit.flattened()).replace("TICK", ""))


@pytest.mark.parametrize("rounds", [1, 2, 5])
@pytest.mark.parametrize(
    "task", ["repetition_code:memory", "surface_code:rotated_memory_x", "color_code:memory_xyz"]
)
def test_untagged_rounds_get_the_data_noise_that_stim_gives_them(task, rounds):
    rounds += task.startswith("color")
    wanted = memory(task, rounds, before_round_data_depolarization=0.01, before_measure_flip_probability=0.01)
    plain = memory(task, rounds)
    tagged = stim.Circuit(
        str(wanted.flattened()).replace("TICK\nDEPOL", "TICK[round]\nDEPOL")
    ).without_noise()
    assert "TICK[round]" in str(tagged)
    for circuit in (plain, without_ticks(plain), tagged):
        assert mechanisms(add_noise(circuit, "phenomenological", 0.01)) == pytest.approx(mechanisms(wanted))


@pytest.mark.parametrize(("model", "count"), [("idle-per-round", 9), ("code-capacity", 1)])
def test_data_noise_comes_each_round_or_once(model, count):
    noisy = add_noise(memory(rounds=9), model, 0.01)
    assert [str(op) for op in noisy.flattened() if op.name == "DEPOLARIZE1"] == [
        "DEPOLARIZE1(0.01) 0 2 4"
    ] * count


def test_rounds_of_products_are_found_inside_one_instruction():
    noisy = add_noise(stim.Circuit("MPP Z0*Z1 Z2*Z3 Z0*Z1 Z3*Z2"), "phenomenological", 0.01)
    assert [str(op) for op in noisy] == [
        *("DEPOLARIZE1(0.01) 0 1 2 3", "MPP(0.01) Z0*Z1 Z2*Z3"),
        *("DEPOLARIZE1(0.01) 0 1 2 3", "MPP(0.01) Z0*Z1 Z3*Z2"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("CX 0 3 1 3; MR 3; CX 1 3 2 3; MR 3; M 0 1 2", "same qubits"),
        ("CX 0 2 1 2; M 2; CX 0 3 1 3; M 3; M 0 1", "cannot be told from its data"),
        ("REPEAT 2 {; CX 0 2 1 2; MR 2; }; MR 0 1", "cannot be told from its data"),
        ("CX 0 2; MR 2; CX 0 2 1 3; MR 2 3", "starts again"),
        ("CX 0 2 1 2; M 2 2", "out of step"),
        ("CX 0 2 1 3; MR 2 3; CX 0 2; MR 2", "not complete"),
        ("REPEAT 2 {; R 1; CX 0 2 1 2; MR 2; }", "qubit 1 is reset"),
        ("CX 0 2 1 2 3 0 3 1; MR 2; M 3; M 0 1", "cannot be told from its data"),
    ],
)
@pytest.mark.parametrize("model", ["phenomenological", "idle-per-round", "code-capacity"])
def test_doubtful_rounds_are_refused(text, cause, model):
    with pytest.raises(InputError, match=rf"{cause}.*TICK\[round\]"):
        add_noise(stim.Circuit(text.replace(";", "\n")), model, 0.01)


def test_code_capacity_noise_is_not_put_before_a_projection():
    with pytest.raises(InputError, match="preparation"):
        add_noise(stim.Circuit("MPP X0*X1 X0*X1"), "code-capacity", 0.01)


def test_published_circuits_get_data_noise_each_round(published_circuits):
    circuit = read_circuit(published_circuits / "bb72_si1000_X_p0.001.stim.gz").without_noise()
    noisy = add_noise(circuit, "phenomenological", 0.01).flattened()
    assert [len(op.targets_copy()) for op in noisy if op.name == "DEPOLARIZE1"] == [72] * 6


def test_hook_errors_count_in_a_circuit_with_no_ticks(cases, capsys):
    assert main(["distance", "--circuit", str(cases / "steane_no_ticks.stim")]) == 0
    output = capsys.readouterr()
    assert "exactly 2" in output.out and "after CX on" in output.out and "warning: uniform" in output.err


def test_the_faults_of_any_circuit_replay():
    rng, found = random.Random(3), 0
    for _ in range(60):
        lines = [line for line in random_lines(rng) if "sweep" not in line]
        lines = ["M 0 1 2 3", *lines, "M 0 1 2 3"]
        circuit, split = (stim.Circuit(gap.join(lines)) for gap in ("\n", "\nSHIFT_COORDS\n"))
        detectors = str(split.without_noise().missing_detectors()).splitlines()
        if detectors:
            detectors[-1] = detectors[-1].replace("DETECTOR", "OBSERVABLE_INCLUDE(0)")
            noisy = add_noise(circuit + stim.Circuit("\n".join(detectors)), "uniform", 0.01)
            try:
                result = circuit_distance(noisy)
            except InputError as error:
                assert "unbounded" in str(error)
                continue
            assert replay_faults(noisy, result.faults) == ([], [0])
            found += result.exact
    assert found > 20


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("M 0; TICK; CX rec[-1] 0; X_ERROR(0.1) 0; M 0", "tick 1: X on qubit 0, before M"),
        ("M 1 2; H 0 0; E(0.1) Z0 Y0; M 0", "tick 0, after 2 of its measurements: X on qubit 0, after H"),
        (
            "HERALDED_PAULI_CHANNEL_1(0, 0.1, 0, 0) 1 0; M 0",
            "tick 0: X on qubit 0, heralded by HERALDED_PAULI_CHANNEL_1 on qubit 0",
        ),
        ("MPAD(0.1) 1", "tick 0: wrong result of MPAD"),
    ],
)
def test_faults_are_told_in_the_circuits_terms(text, fault):
    circuit = stim.Circuit(f"{text}; OBSERVABLE_INCLUDE(0) rec[-1]".replace(";", "\n"))
    assert list(map(str, circuit_distance(circuit).faults)) == [fault]


def test_a_long_loop_with_no_ticks_is_refused_before_it_is_unrolled():
    with pytest.raises(InputError, match="limited"):
        circuit_distance(stim.Circuit("REPEAT 1000000000000 {\nH 0\n}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"))


def test_couplings_leave_out_feedback_and_take_in_products():
    circuit = stim.Circuit("M 0\nCX rec[-1] 0 1 2 sweep[3] 4\nMXX !5 6\nSPP X7*Z8\nMPP X0*X3*X9\nMPAD 0 1")
    assert coupling_graph(circuit) == [(0, 3), (0, 9), (1, 2), (3, 9), (5, 6), (7, 8)]


def test_steps_inside_loops_are_cut_too():
    parts = split_steps(stim.Circuit("X 0\nREPEAT 2 {\nH 0\nTICK[step]\n}"))
    assert list(map(str, parts)) == ["X 0\nH 0\nTICK[step]", "H 0\nTICK[step]"]
    with pytest.raises(InputError, match="too many"):
        split_steps(stim.Circuit("REPEAT 1000000000 {\nH 0\nTICK[step]\n}"))
