"""The compiler's own exact search, against `circuit_distance` on whole circuits."""

import re

import numpy as np
import pytest

from hgp_stim import HgpCode, build_experiment, circuit_distance, compile_program, load_code
from hgp_stim.gadgets.proofs import claims


def stated_loss(warnings):
    return min((int(n) for each in warnings for n in re.findall(r"at most (\d+) under", each)), default=None)


@pytest.mark.parametrize(
    ("seed", "program", "faults"),
    [("dense3", "S 0", 3), ("sym32", "CZ 0 1", 3), ("sym72", "CZ 0 1", 4), ("rect61", "S 0", 4)],
)
def test_losses_that_the_model_of_failures_misses_are_stated(cases, seed, program, faults):
    code = load_code(cases / f"{seed}.txt")
    experiment = build_experiment(code, program, synthesis="gates")
    assert stated_loss(experiment.warnings) == circuit_distance(experiment.circuit).upper == faults < code.d


def random_seed(rng):
    while True:
        columns = int(rng.integers(4, 7))
        seed = (rng.random((columns - int(rng.integers(2)), columns)) < 0.5).astype(int)
        if seed.any(axis=0).all() and seed.any(axis=1).all() and (code := HgpCode(seed)).d == 4:
            return code


@pytest.mark.parametrize("number", range(10))
def test_on_random_seeds_a_gate_warns_just_if_it_loses_distance(number):
    code = random_seed(np.random.default_rng(number))
    programs = ["S 0", "CZ_S", "M 0"] if code.k == 1 else ["CZ 0 1", "CX 0 1", "XCX 0 1"]
    for synthesis in ("gates", "layers"):
        experiment = build_experiment(code, programs[number % 3], synthesis=synthesis)
        result = circuit_distance(experiment.circuit)
        assert result.exact and bool(experiment.warnings) == (result.lower < code.d)


@pytest.mark.parametrize(
    ("name", "program", "options", "faults"),
    [
        ("toric-5", "CZ 0 1", {}, None),
        ("toric-5", "CZ 0 1", {"between": "paper"}, None),
        ("toric-5", "CZ 0 1", {"order": "paper"}, 4),
        ("toric-5", "CZ_SIBLING", {}, 4),
        ("toric-6", "XCX 0 1", {}, None),
        ("toric-7", "CX 0 1", {}, None),
        ("sym-98-32-3", "T 0", {"t_as_s": True}, None),
        ("cyclic-98-18-4", "CZ 0 12", {}, 3),
    ],
)
def test_verdicts_on_the_catalog(name, program, options, faults):
    warnings = compile_program(load_code(name), program, **options).warnings
    assert stated_loss(warnings) == faults and len(warnings) == (faults is not None)


def test_a_proof_is_of_the_circuit_and_not_of_a_catalog_seed():
    seed = load_code("toric-6").seed_a[[1, 0, 2, 3, 4, 5]]
    experiment = build_experiment(HgpCode(seed), "CZ 0 1")
    assert experiment.warnings == () and circuit_distance(experiment.circuit).lower == 6


def test_gates_that_the_work_does_not_reach_share_one_warning(monkeypatch):
    monkeypatch.setattr(claims, "_LOOKING_WORK", 1)
    monkeypatch.setattr(claims, "_PROGRAM_WORK", 1)
    (warning,) = compile_program(load_code("cyclic-98-18-4"), "CZ 0 9; XCX 0 9; CX 0 9").warnings
    assert warning.startswith("XCX L4.4 R4.4, and 1 more") and "not proved" in warning
