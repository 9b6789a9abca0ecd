"""Version 3 of `layers`: several steps between two rounds, in orders that keep the distance."""

import numpy as np
import pytest

import hgp_stim
from hgp_stim import HgpCode, InputError, build_experiment, circuit_distance, compile_program, load_code
from hgp_stim.compiler import compilation
from scripts.common.programs import random_clifford, random_cz_layer

CODE = load_code("cyclic-98-18-4")


@pytest.mark.parametrize(
    ("program", "before", "after"), [("CZ 0 9", 5, 3), ("M 0", 5, 4), (random_cz_layer(18, 0), 9, 5)]
)
def test_fewer_rounds_at_the_same_distance(program, before, after):
    experiment = build_experiment(CODE, program, synthesis="layers")
    assert compile_program(CODE, program, synthesis="layers", synthesis_version=2).rounds == before
    assert (experiment.schedule.rounds, experiment.warnings) == (after, ())
    assert circuit_distance(experiment.circuit).lower == 4


def test_a_random_clifford_takes_24_rounds():
    schedule = compile_program(CODE, random_clifford(18, 0), synthesis="layers")
    assert schedule.rounds <= 24 and not any("distance" in warning for warning in schedule.warnings)


@pytest.mark.parametrize(
    ("seed", "program"), [("dense3", "S 0"), ("sym32", "CZ 0 1"), ("sym72", "CZ 0 1"), ("rect61", "S 0")]
)
def test_layers_keeps_what_the_released_orders_lose(cases, seed, program):
    code = load_code(cases / f"{seed}.txt")
    experiment = build_experiment(code, program, synthesis="layers")
    assert experiment.warnings == () and circuit_distance(experiment.circuit).lower == code.d


@pytest.mark.parametrize(("steps", "rounds", "distance"), [(1, 5, 4), (2, 3, 4), (4, 2, 2)])
def test_a_number_is_forced_and_a_loss_is_stated(steps, rounds, distance):
    experiment = build_experiment(CODE, "CZ 0 9", steps_per_round=steps)
    assert (experiment.schedule.rounds, circuit_distance(experiment.circuit).upper) == (rounds, distance)
    assert any("has distance at most" in warning for warning in experiment.warnings) == (distance < 4)
    assert hgp_stim.verify_program(CODE, "CZ 0 9; MX 1; S 2", steps_per_round=steps).holds


def test_the_default_says_what_forcing_would_gain(monkeypatch):
    monkeypatch.setattr(compilation, "_NOTABLE_ROUNDS", 0)
    (note,) = compile_program(load_code("toric-6"), "CZ 0 1", synthesis="layers").warnings
    assert "take 7 rounds; `steps_per_round=2` would take 4" in note


def test_tiles_off_the_pivots_measure_lone_checks_for_as_many_rounds_as_the_distance():
    # The Hamming code's checks are independent, so nothing but repetition catches a wrong sign.
    code = HgpCode([[1, 1, 1, 0, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    rng = np.random.default_rng(0)
    for _ in range(3):
        program = "MPP " + " ".join(
            "*".join(f"Z{q}" for q in rng.choice(16, 3, replace=False)) for _ in range(3)
        )
        experiment = build_experiment(code, program)
        assert experiment.warnings == () and circuit_distance(experiment.circuit).lower == 3


@pytest.mark.parametrize(
    "options",
    [{"steps_per_round": 0}, {"steps_per_round": 1.5}, {"synthesis": "gates"}, {"synthesis_version": 2}],
)
def test_bad_steps_per_round(options):
    with pytest.raises(InputError, match="steps_per_round"):
        compile_program(CODE, "CZ 0 9", **{"steps_per_round": 2} | options)


def test_rows_record_the_number_and_rebuild():
    forced, free = (
        hgp_stim.make_tasks(CODE, "CZ 0 9", 0.001, synthesis="layers", steps_per_round=steps)[0]
        for steps in (1, None)
    )
    assert forced.json_metadata["steps_per_round"] == 1 and "steps_per_round" not in free.json_metadata
    assert hgp_stim.rebuild_circuit(forced.json_metadata) == forced.circuit != free.circuit
