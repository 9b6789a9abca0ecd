"""The circuits that the package builds keep the distance; those without its precautions do not."""

import itertools

import pytest

import hgp_stim
from hgp_stim.codes import check_schedule


def bounds(name, program, **options):
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code(name), program, **options)
    result = hgp_stim.circuit_distance(circuit)
    return result.lower, result.upper


@pytest.mark.parametrize(
    ("program", "options"),
    [
        ("CZ L4.3 R3.4", {}),
        ("XCX L4.3 R3.4", {}),
        ("CZ L4.3 R3.4", {"between": "paper"}),
        ("CX L3.3 L4.5", {}),
        ("S L3.4", {}),
        ("S R4.4", {"s_gate": "in-block"}),
        ("H L3.4", {}),
        ("T L3.4", {"t_as_s": True}),
        ("CZ_S; H_SWAP_TWIN; CZ_SIBLING; H_SWAP_SIBLING", {}),
        ("CZ L3.3 R3.3; XCX L4.4 R4.4; CX L5.5 R5.5", {}),
        ("CZ L4.3 R3.4", {"experiment": "hardware", "basis": "X", "echo": True}),
        ("XCX L4.3 R3.4", {"experiment": "hardware", "basis": "Z", "echo": True, "native": "cz"}),
        ("S L3.4", {"experiment": "hardware", "basis": "X", "echo": True}),
    ],
)
def test_no_two_faults_break_a_gate_on_the_hamming_code(program, options):
    assert bounds("sym-98-32-3", program, **options) == (3, 3)


@pytest.mark.parametrize(
    ("name", "program", "distance"),
    [
        ("sym-98-18-4", "CZ L4.5 R4.6", 4),
        ("sym-98-18-4", "XCX L5.4 R5.4", 4),
        ("sym-98-18-4", "CZ L6.6 R6.6; CZ L6.4 R5.5; CZ L4.5 R4.6", 4),
        ("sym-98-18-4", "S L4.5", 4),
        ("sym-200-18-5", "CZ L7.7 R7.7", 5),
        ("sym-200-18-5", "CZ_SIBLING", 5),
        ("surface-3", "S 0", 3),
        *(("toric-5", program, 5) for program in ("CZ 0 1", "XCX 0 1", "CX 0 1", "CX 1 0", "S 0")),
    ],
)
def test_larger_codes_keep_their_distance(name, program, distance):
    assert bounds(name, program) == (distance, distance)


@pytest.mark.parametrize("basis", "XZ")
def test_hardware_circuits_keep_distance_four(basis):
    assert bounds("sym-98-18-4", "CZ L4.5 R4.6", experiment="hardware", basis=basis, echo=True) == (4, 4)


def test_without_rounds_between_the_steps_the_distance_is_lost():
    assert bounds("sym-98-32-3", "CZ L4.3 R3.4", rounds_between=0) == (2, 2)


@pytest.mark.parametrize(
    ("name", "program", "faults"), [("sym-98-18-4", "CZ L4.5 R4.6", 3), ("sym-200-18-5", "CZ L7.7 R7.7", 4)]
)
def test_a_plain_colouring_of_the_round_loses_distance(monkeypatch, name, program, faults):
    monkeypatch.setattr(check_schedule, "hook_safe_colours", lambda colouring, *_: colouring)
    assert bounds(name, program, order="paper") == (faults, faults)


@pytest.mark.slow
def test_the_papers_order_fails_with_at_most_seven_faults_on_the_largest_code():
    code = hgp_stim.load_code("sym-722-32-9")
    # This noise model has the same faults as `uniform` but for idle ancillas, and is quicker to list.
    circuit = hgp_stim.generate_circuit(
        code, "CZ L15.15 R15.15", p=1e-3, order="paper", noise="idle-per-round"
    )
    result = hgp_stim.circuit_distance(circuit, budget=24, clock=itertools.count().__next__)
    assert result.upper <= 7
