"""Folds and tiles between staggered rounds, and the warnings that remain."""

import numpy as np
import pytest

import hgp_stim
from hgp_stim import HgpCode, build_experiment, circuit_distance, compile_program, load_code
from hgp_stim.codes.fold_distance import PROVED, keeps_distance
from hgp_stim.compiler.schedule import Rounds


def leaders(schedule):
    """For each round, the basis that leads on block 0, or a dash."""
    rounds = (item for item in schedule.items if isinstance(item, Rounds))
    names = {schedule.blocks[0].staggered(basis): basis for basis in "XZ"}
    return "".join(names.get(item.of_blocks[0].schedule, "-") * item.count for item in rounds)


@pytest.mark.parametrize(
    ("name", "gate", "lost"),
    [("toric-3", "CZ_SIBLING", 2), ("toric-5", "CZ_SIBLING", 4), ("cyclic-98-18-4", "CZ_SIBLING", 3)],
)
def test_layers_keeps_what_gates_loses_and_only_gates_warns(name, gate, lost):
    code = load_code(name)
    gates, layers = (build_experiment(code, gate, synthesis=synthesis) for synthesis in ("gates", "layers"))
    assert circuit_distance(gates.circuit).upper == lost
    assert '`synthesis="layers"` keeps it' in gates.warnings[0]
    assert circuit_distance(layers.circuit).lower == code.d
    assert layers.warnings == () and layers.resources.rounds == gates.resources.rounds


def test_layers_keeps_the_distance_of_the_fold():
    code = load_code("sym-288-98-4")
    experiment = build_experiment(code, "CZ_S", synthesis="layers")
    assert circuit_distance(experiment.circuit).lower == 4 and experiment.warnings == ()


@pytest.mark.parametrize("gate", ["CZ_S", "CZ_SIBLING"])
def test_the_criterion_holds_on_random_seeds(gate):
    rng, checked = np.random.default_rng(1), 0
    while checked < 6:
        upper = np.triu(rng.random((5, 5)) < 0.45)
        code = HgpCode((upper | upper.T).astype(int))
        if code.k and code.d >= 2 + checked % 2 and keeps_distance(code, gate, True):
            experiment = build_experiment(code, gate, synthesis="layers")
            assert circuit_distance(experiment.circuit).lower == code.d and experiment.warnings == ()
            checked += 1


@pytest.mark.parametrize("gate", ["CZ_S", "CZ_SIBLING"])
@pytest.mark.slow
def test_recorded_proofs_of_small_codes_hold(gate):
    for code in map(load_code, PROVED[gate, False]):
        if code.n < 100:
            experiment = build_experiment(code, gate)
            assert circuit_distance(experiment.circuit).lower == code.d and experiment.warnings == ()


def test_a_relabelled_seed_gets_a_proof_of_its_own():
    other = HgpCode(load_code("cyclic-98-18-4").seed_a[[1, 0, 2, 3, 4, 5, 6]], name="cyclic-98-18-4")
    assert not keeps_distance(other, "CZ_S", False)
    for synthesis in ("gates", "layers"):
        experiment = build_experiment(other, "CZ_S", synthesis=synthesis)
        assert experiment.warnings == () and circuit_distance(experiment.circuit).lower == 4


def test_the_fold_of_an_s_factory_warns_where_it_is_not_known_to_keep_the_distance():
    code = load_code("toric-3")
    assert compile_program(code, "S 0", s_factory=load_code("surface-8")).warnings == ()
    for name, verdict in (("surface-9", "may have less"), ("sym-288-98-4", "has distance at most 3")):
        (warning,) = compile_program(code, "S 0", s_factory=load_code(name)).warnings
        assert f"S states in {name} {verdict}" in warning


def test_a_proved_phase_layer_has_plain_rounds_and_no_warning():
    schedule = compile_program(load_code("cyclic-98-18-4"), "S 0 1 2 10; CZ 0 1 1 2", synthesis="layers")
    assert "phases" in {span.kind for span in schedule.spans} and schedule.warnings == ()
    rounds = (each for item in schedule.items if isinstance(item, Rounds) for each in item.of_blocks)
    assert all(each.schedule == each.block.schedule for each in rounds)


@pytest.mark.parametrize(
    ("program", "options", "expected"),
    [
        ("CZ_SIBLING", {"rounds_before": 3, "rounds_after": 2}, "--XZ-"),
        ("IDLE 2; CZ_SIBLING; IDLE 2", {}, "--XZ--"),
        ("CZ_SIBLING; IDLE 0; CZ_SIBLING", {}, "XZXZ"),
        ("CZ_SIBLING", {"synthesis": "gates"}, "--"),
    ],
)
def test_only_the_rounds_next_to_a_fold_are_staggered(program, options, expected):
    code, options = load_code("toric-3"), {"synthesis": "layers"} | options
    assert leaders(compile_program(code, program, **options)) == expected
    assert not hgp_stim.verify_program(code, program, **options).problem
