import gc

import pytest

from hgp_stim import compile_program, load_code, parse_program, verify_program
from hgp_stim.compiler import compilation
from hgp_stim.compiler.garbage import rare_collections
from hgp_stim.compiler.options import GateOptions
from hgp_stim.gadgets.proofs import claims
from hgp_stim.gadgets.proofs.claims import Effort
from scripts.common.programs import random_operations

CYCLIC = load_code("cyclic-98-18-4")


@pytest.fixture
def all_are_long(monkeypatch):
    monkeypatch.setattr(compilation, "_MANY_STRETCHES", 0)


def test_only_many_stretches_make_a_program_long_and_never_in_a_released_version():
    def effort(text, **options):
        return compilation._effort(parse_program(CYCLIC, text), GateOptions(**options))

    assert effort("H 0; M 0; " * 151) is Effort.BRIEF
    assert effort("H 0; M 0; " * 151, synthesis_version=2) is Effort.USUAL
    assert effort("H 0; CX 0 1; " * 500) is Effort.USUAL


@pytest.mark.parametrize(("code", "blocks"), [("cyclic-98-18-4", 1), ("cyclic-98-18-4", 2), ("toric-3", 4)])
def test_guessed_routes_run_the_program(all_are_long, code, blocks):
    program = random_operations(blocks * load_code(code).k, 60, seed=blocks)
    assert verify_program(code, program, blocks=blocks).problem is None


def test_guessed_routes_keep_the_distance_and_take_few_more_rounds(monkeypatch):
    program = random_operations(36, 80)
    tried = compile_program(CYCLIC, program, blocks=2)
    monkeypatch.setattr(compilation, "_MANY_STRETCHES", 0)
    monkeypatch.setattr(claims, "_FEW_WINDOWS", 10**6)
    guessed = compile_program(CYCLIC, program, blocks=2)
    assert guessed.rounds <= 1.15 * tried.rounds
    assert not [each for each in guessed.warnings if "distance" in each]


def test_proofs_that_are_left_out_are_warned_of(all_are_long, monkeypatch):
    monkeypatch.setattr(claims, "_FEW_WINDOWS", 0)
    warnings = compile_program(CYCLIC, random_operations(36, 40), blocks=2).warnings
    assert any("not proved" in each for each in warnings)


def test_transversal_gates_stay_transversal(monkeypatch):
    program = "CX " + " ".join(f"{q} {q + 18}" for q in range(18)) + "; H_SWAP_TWIN 0; CZ_S 1"
    tried = compile_program(CYCLIC, program, blocks=2)
    monkeypatch.setattr(compilation, "_MANY_STRETCHES", 0)
    assert compile_program(CYCLIC, program, blocks=2).rounds == tried.rounds


def test_the_collector_is_left_as_it_was_even_after_an_error():
    before = gc.get_threshold()
    with pytest.raises(KeyError), rare_collections():
        assert gc.get_threshold()[0] > before[0]
        raise KeyError
    assert gc.get_threshold() == before
