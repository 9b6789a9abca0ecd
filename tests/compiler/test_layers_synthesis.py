import random

import numpy as np
import pytest
import stim

from hgp_stim import (
    HgpCode,
    automorphisms,
    build_experiment,
    circuit_distance,
    compile_program,
    hamming_seed,
    load_code,
    logical_tableau,
    parse_program,
    verify_program,
)
from hgp_stim.codes.gf2_matrices import inverse, matrix_of, multiply, rows_of
from hgp_stim.compiler.layers.normal_forms import Cnots, normal_forms, symplectic
from hgp_stim.compiler.layers.quadratic_forms import rebalance, split_form
from hgp_stim.compiler.schedule import Fork
from scripts.common.programs import random_clifford, random_cnots, random_cz_layer
from tests.random_programs import UNITARIES, random_code, transversal_cnot, whole_block_gates

CYCLIC = load_code("cyclic-98-18-4")


def layers(code, program, **options):
    return compile_program(code, program, synthesis="layers", **options)


def rounds_if_right(code, program, **options):
    experiment = build_experiment(code, program, synthesis="layers", experiment="unitary", **options)
    found = logical_tableau(code, experiment.circuit, end=experiment.final_data_qubits)
    assert found == experiment.program.tableau()
    return experiment.schedule.rounds


@pytest.mark.parametrize("seed", range(20))
def test_normal_forms_multiply_back(seed):
    size = 1 + seed % 5
    u = symplectic(random_clifford(size + 1, seed))
    for factors in normal_forms(u):
        product, zero, one = (
            np.eye(len(u), dtype=np.uint8),
            0 * u[: size + 1, : size + 1],
            np.eye(size + 1, dtype=np.uint8),
        )
        for factor in factors:
            if isinstance(factor, Cnots):
                blocks = [[factor.matrix, zero], [zero, inverse(factor.matrix).T]]
            else:
                assert np.array_equal(factor.matrix, factor.matrix.T)
                blocks = (
                    [[one, factor.matrix], [zero, one]]
                    if factor.basis == "Z"
                    else [[one, zero], [factor.matrix, one]]
                )
            product = multiply(product, np.block(blocks))
        assert np.array_equal(product, u) and len(factors) <= 4


@pytest.mark.parametrize("seed", range(20))
def test_squares_and_pairs_add_up_to_their_form(seed):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.integers(2, size=(9, 9), dtype=np.uint8), seed % 2)
    form = upper | upper.T
    terms = split_form(rows_of(form))
    for squares, pairs in (terms, rebalance(*terms, 3, 3), rebalance(*terms, 0, 0)):
        left = matrix_of([*squares, *(u for u, _ in pairs), *(v for _, v in pairs)], 9)
        right = matrix_of([*squares, *(v for _, v in pairs), *(u for u, _ in pairs)], 9)
        assert np.array_equal(multiply(left.T, right), form)
    assert rebalance(*terms, 0, 0)[1] == []


@pytest.mark.parametrize(
    ("name", "draw", "most"),
    [
        ("cyclic-98-18-4", random_clifford, 45),
        ("cyclic-98-18-4", random_cnots, 13),
        ("cyclic-98-18-4", random_cz_layer, 13),
        ("expander-225-9-6", random_clifford, 60),
        ("sym-200-18-5", random_cz_layer, 35),
    ],
)
@pytest.mark.slow
def test_random_operations_take_few_rounds(name, draw, most):
    code = load_code(name)
    assert rounds_if_right(code, draw(code.k, 0)) <= most


@pytest.mark.parametrize("draw", [random_cnots, random_cz_layer])
@pytest.mark.slow
def test_layers_keep_the_distance(draw):
    result = circuit_distance(build_experiment(CYCLIC, draw(18, 1), synthesis="layers").circuit)
    assert (result.lower, result.upper) == (4, 4)


@pytest.mark.parametrize("seed", range(16))
def test_any_clifford_on_any_code_and_never_longer_than_gate_by_gate(seed):
    code, chance, blocks = random_code(seed), random.Random(seed), 1 + seed % 2
    lines = []
    for _ in range(chance.choice([1, 3, 30])):
        gate, (a, b) = chance.choice(UNITARIES), chance.sample(range(blocks * code.k), 2)
        rare = chance.choice([*whole_block_gates(code), "IDLE 0"])
        lines.append(chance.choice([f"{gate.name} {a}" + f" {b}" * gate.is_two_qubit_gate] * 6 + [rare]))
    program, options = "; ".join(lines), {"blocks": blocks, "swaps": chance.choice(["physical", "relabel"])}
    assert (
        rounds_if_right(code, program, **options)
        <= compile_program(code, program, synthesis="gates", **options).rounds
    )


def test_a_code_with_no_fold_injects_its_phases():
    code = HgpCode(hamming_seed(3), [[1, 1, 0], [0, 1, 1]])
    schedule = layers(code, random_clifford(code.k, 0))
    assert schedule.injected_states and {span.kind for span in schedule.spans} <= {"injection", "teleport"}
    assert (
        rounds_if_right(code, random_clifford(code.k, 0))
        < compile_program(code, random_clifford(code.k, 0)).rounds
    )


@pytest.mark.slow
def test_the_same_program_gives_the_same_circuit():
    first, second = (
        build_experiment(load_code("sym-98-32-3"), random_cnots(32, 0), synthesis="layers").circuit
        for _ in range(2)
    )
    assert first == second


@pytest.mark.parametrize("synthesis", ["gates", "layers"])
def test_cx_on_all_pairs_is_one_time_step(synthesis):
    pairs = [f"CX {qubit + 18} {qubit}" for qubit in random.Random(0).sample(range(18), 18)]
    schedule = compile_program(CYCLIC, "; ".join(pairs), blocks=2, synthesis=synthesis)
    assert [str(step.circuit()) for step in schedule.steps] == [
        "CX " + " ".join(f"{q + 98} {q}" for q in range(98))
    ]
    assert (
        compile_program(
            CYCLIC, f"{transversal_cnot(18)}; {transversal_cnot(18)}", blocks=2, synthesis=synthesis
        ).steps
        == []
    )


def test_blocks_that_do_not_meet_run_side_by_side():
    one, three = "CZ 0 9; S 1", "CZ 0 9 18 27 36 45; S 1 19 37"
    assert layers(CYCLIC, three, blocks=3).rounds == layers(CYCLIC, one).rounds


def test_nothing_moves_across_a_barrier_and_no_gate_is_dropped_for_its_input():
    assert layers(CYCLIC, "CZ 0 9; CZ 0 9").steps == []
    assert len(layers(CYCLIC, "CZ 0 9; IDLE 0; CZ 0 9").steps) == 8
    assert build_experiment(CYCLIC, "R 0 9; CZ 0 9; M 0 9", experiment="hardware").resources.time_steps == 4


@pytest.mark.parametrize("synthesis", ["gates", "layers"])
def test_automorphisms_are_free_as_a_change_of_labels(synthesis):
    program = "AUT0; CZ 0 9; AUT1_DAG; AUT2"
    free, swapped = (
        compile_program(CYCLIC, program, synthesis=synthesis, swaps=how) for how in ("relabel", "physical")
    )
    assert free.rounds == compile_program(CYCLIC, "CZ 0 9", synthesis=synthesis).rounds < swapped.rounds
    assert (
        verify_program(CYCLIC, program, synthesis=synthesis, swaps="relabel", experiment="hardware").problem
        is None
    )


def test_automorphism_statements_do_what_info_lists():
    for each in automorphisms(CYCLIC):
        tableau = parse_program(CYCLIC, each.name).tableau()
        assert rows_of(tableau.to_numpy()[0].astype(np.uint8)) == list(each.matrix)
        assert parse_program(CYCLIC, f"{each.name}; {each.name}_DAG").tableau() == stim.Tableau(18)


def test_the_synthesis_finds_an_automorphism_among_cnots():
    tableau = parse_program(CYCLIC, "AUT0; AUT3; AUT1; AUT5").tableau()
    assert [span.kind for span in layers(CYCLIC, tableau).spans] == ["permutation"]
    assert build_experiment(CYCLIC, tableau, synthesis="layers", swaps="relabel").resources.time_steps == 0
    assert rounds_if_right(CYCLIC, tableau) == 2


def test_t_gates_that_commute_share_a_batch():
    phases = "T 0 1 2; CX 0 1; T_DAG 1; CX 1 2; T 2; CX 0 1; CX 0 2; T_DAG 2; CX 1 2; CX 0 2; T_DAG 2"
    code = load_code("toric-2")
    (fork,) = (item for item in layers(code, phases, blocks=2).items if isinstance(item, Fork))
    assert len(fork.branches) == 7
    assert verify_program(code, phases, blocks=2).problem is None
    assert sum(isinstance(item, Fork) for item in layers(code, "T 0; H 0; T 0").items) == 2


def test_auto_names_the_flag_for_a_long_program():
    program = random_clifford(4, 0)
    assert '`synthesis="layers"` may take far fewer' in compile_program(CYCLIC, program).warnings[-1]
    for warnings in (
        compile_program(CYCLIC, program, synthesis="gates").warnings,
        compile_program(CYCLIC, "IDLE 500; H 0").warnings,
    ):
        assert not any("far fewer" in warning for warning in warnings)


def test_a_fold_on_one_block_costs_at_most_its_round():
    cnots = "CX 0 1 1 2 2 3 3 18 18 19"
    assert rounds_if_right(CYCLIC, f"{cnots}; CZ_S 1", blocks=2) <= layers(CYCLIC, cnots, blocks=2).rounds + 1
