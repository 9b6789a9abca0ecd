import random

import numpy as np
import pytest
import stim

from hgp_stim import (
    InputError,
    build_experiment,
    circuit_distance,
    compile_program,
    load_code,
    parse_program,
    run_program,
    verify_program,
)
from hgp_stim.codes import gf2
from hgp_stim.codes.gf2_matrices import rows_of
from tests.random_programs import random_code, random_computation, transversal_cnot, whole_block_gates

CODE = load_code("sym-98-18-4")
EVERY = " ".join(map(str, range(18)))


def affine_space(samples):
    """The differences between shots in reduced form, and the least shot of the space."""
    first, *others = rows_of(samples.astype(np.uint8))
    pivoted, _ = gf2.reduced_on({other ^ first for other in others}, range(samples.shape[1]))
    for pivot, row in pivoted.items():
        first ^= row * (first >> pivot & 1)
    return pivoted, first


@pytest.mark.parametrize("seed", range(40))
def test_without_noise_outcomes_are_those_of_stims_simulation(seed):
    code, chance = random_code(seed), random.Random(seed)
    blocks, basis = chance.choice([1, 2]), chance.choice("ZX")
    ending = "".join(
        f"\n{chance.choice(['M', 'M', 'MX'])} {qubit}" for qubit in range(min(6, blocks * code.k))
    )
    text = random_computation(seed, code.k, blocks, 8) + ending
    options = {"synthesis": chance.choice(["gates", "layers"]), "native": chance.choice(["any", "cz"])}
    ours = run_program(code, text, 200, seed=seed, blocks=blocks, basis=basis, **options)
    logical = stim.Circuit(f"R{basis} {' '.join(map(str, range(blocks * code.k)))}\n{text}")
    assert affine_space(ours.measurements) == affine_space(logical.compile_sampler(seed=seed).sample(200))
    assert ours.failures == 0


@pytest.mark.parametrize("seed", range(30))
def test_random_computations_verify(seed):
    code, chance = random_code(seed + 100), random.Random(seed)
    blocks = chance.choice([1, 1, 2, 3])
    extra = ["IDLE 2", *(name + " {block}" for name in whole_block_gates(code))]
    extra += ["T {qubit}", "T_DAG {qubit}"] * 3 * (seed % 2)
    options = {
        "synthesis": chance.choice(["layers", "layers", "gates"]),
        "between": chance.choice(["unchanged", "paper"]),
        "native": chance.choice(["any", "any", "cx", "cz"]),
        "swaps": chance.choice(["physical", "relabel"]),
        "experiment": chance.choice(["process", "hardware"]),
        "t_as_s": seed % 4 == 1,
    } | {f"rounds_{when}": chance.choice([0, 1, 1, 3]) for when in ("before", "between", "after")}
    text = random_computation(seed, code.k, blocks, 8, extra)
    assert verify_program(code, text, blocks=blocks, **options).problem is None


def test_products_that_share_a_y_are_measured_in_turn():
    assert verify_program(load_code("toric-2"), "MPP Y0*Z1 Y0*X2 Y0*Z3", blocks=2).problem is None


def test_programs_read_back_from_their_own_text():
    code = load_code("toric-3")
    for seed in range(20):
        text = (
            random_computation(seed, 2, 3, 12) + "\nREPEAT 2 {\nM 1\nCX rec[-1] 0\nDETECTOR(1, 2) rec[-1]\n}"
        )
        program = parse_program(code, text, 3)
        assert parse_program(code, str(program), 3) == program
        assert program.circuit().flow_generators() == stim.Circuit(f"I 5\n{text}").flow_generators()


def test_commuting_measurements_share_a_helper_and_a_layer():
    one, many = compile_program(CODE, "M 0"), compile_program(CODE, "M 0 1 2 3 9 10 14; MZZ 4 7")
    assert len(one.blocks) == len(many.blocks) == 2
    assert one.rounds == many.rounds == CODE.d
    assert compile_program(CODE, "MR 0").rounds == one.rounds
    assert compile_program(CODE, "M 0; M 0").rounds > one.rounds


def test_a_whole_block_is_measured_and_reset_transversally():
    for text in (f"M {EVERY}", f"RX {EVERY}"):
        schedule = compile_program(CODE, text)
        assert (len(schedule.blocks), schedule.rounds) == (1, 2)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("R 0 9; CZ 0 9; M 0 9", "CZ 0 9"),
        ("RX 0 9; CZ 0 9; MXX 0 9; MX 0", "CZ 0 9"),
        ("RX 0; R 18; CX 0 18; MX 0; MPP X1*Z18", None),
        ("IDLE 0; R 0 9; CZ 0 9; M 0 9; IDLE 0", "CZ 0 9"),
        ("R 3; IDLE 7; M 3", "IDLE 7"),
    ],
)
def test_opening_resets_and_closing_measurements_take_no_rounds(text, plain):
    ours = build_experiment(CODE, text, experiment="hardware", blocks="auto")
    if plain is None:
        # Qubit 1 starts in |0⟩ and qubit 0 in |+⟩, so only one of the two fits the block's reset.
        assert [span.kind for span in ours.schedule.spans].count("measurement") == 1
    else:
        assert (
            ours.resources
            == build_experiment(CODE, plain, experiment="hardware", synthesis="layers").resources
        )
    assert verify_program(CODE, text, experiment="hardware", blocks="auto").problem is None


@pytest.mark.parametrize(
    ("text", "basis"),
    [
        (f"M 0; IDLE 0; M {EVERY}", "Z"),
        (f"MX 0; IDLE 0; MX {EVERY}", "X"),
        (f"MY 0; MY 0; M {EVERY}", "Z"),
        ("MPP X0*Y4*Z11", "Z"),
        ("IDLE 0; R 0", "X"),
        (transversal_cnot(18), "Z"),
        ("CZ 0 22", "X"),
    ],
)
@pytest.mark.slow
def test_each_operation_keeps_the_distance(text, basis):
    circuit = build_experiment(CODE, text, experiment="hardware", basis=basis, blocks="auto").circuit
    result = circuit_distance(circuit)
    assert (result.lower, result.upper) == (4, 4)


def test_observables_are_the_declared_ones_or_else_the_deterministic_parities():
    def labels(text, **options):
        return [each.label for each in build_experiment(load_code("toric-3"), text, **options).observables]

    bell = "H 0; CX 0 1; M 0 1"
    assert labels(bell, experiment="hardware") == ["m0*m1"]
    assert labels(f"{bell}; OBSERVABLE_INCLUDE(1) rec[-1] rec[-2]", experiment="hardware") == [
        "observable 0",
        "observable 1",
    ]
    assert labels("MY 0", experiment="hardware") == ["Z(R2.2)"]
    assert len(labels("M 0")) == len(stim.Circuit("M 0\nI 1").flow_generators()) == 4
    for parity in ("DETECTOR rec[-1]", "OBSERVABLE_INCLUDE(0) rec[-1]"):
        with pytest.raises(InputError, match="0 of the program is random"):
            labels(f"{bell}; {parity}", experiment="hardware")
    with pytest.raises(InputError, match="no inverse"):
        labels(bell, echo=True)
    with pytest.raises(InputError, match="has none"):
        labels(bell, postselect=True)


def test_a_hardware_circuit_has_no_feedback_and_reads_what_it_expects():
    text = "X 1; MY !0; CY rec[-1] 1; MX 0; CZ rec[-1] 0; CX rec[-2] 1; H 0; M !0 1"
    experiment = build_experiment(load_code("toric-3"), text, experiment="hardware")
    assert not any(
        op.name[0] == "C" and op.targets_copy()[0].is_measurement_record_target
        for op in experiment.circuit.flattened()
    )
    signs = experiment.circuit.reference_detector_and_observable_signs()[1]
    assert len(signs) == 2 and signs.tolist() == [each.expected for each in experiment.observables]


def test_a_program_that_does_not_fit_its_blocks_is_refused():
    assert parse_program(CODE, "CZ 0 1:L4.4; H 2:0", "auto").blocks == 3
    assert parse_program(CODE, stim.Tableau(19), "auto").blocks == 2
    for blocks in (0, 1.5, "many", 10**6):
        with pytest.raises(InputError, match="blocks must be"):
            compile_program(CODE, "H 0", blocks=blocks)
    with pytest.raises(InputError, match="limited to 100,000"):
        build_experiment(load_code("sym-200-18-5"), "H 0", blocks=600)
