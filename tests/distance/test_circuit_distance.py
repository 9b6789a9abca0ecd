import itertools
import random
from functools import reduce
from operator import xor

import pytest
import stim

import hgp_stim
from hgp_stim import InputError, circuit_distance, replay_faults
from hgp_stim.distance import search
from hgp_stim.distance.lower_bound.proof import Proof
from hgp_stim.distance.lower_bound.sectors import find_sectors
from hgp_stim.distance.upper_bound.heuristic import HeuristicSearch


def memory(task, distance, rounds=2):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=1e-3,
        before_measure_flip_probability=1e-3,
    )


def brute_force(faults, detectors):
    for weight in range(1, len(faults) + 1):
        for chosen in itertools.combinations(faults, weight):
            if (total := reduce(xor, chosen)) and not total % (1 << detectors):
                return weight
    return None


def test_random_models_agree_with_brute_force(parity_circuit):
    rng, distances = random.Random(0), set()
    for _ in range(120):
        detectors, observables = rng.randint(8, 13), rng.choice([1, 2, 70])
        faults = [
            sum(1 << bit for bit in rng.sample(range(detectors), rng.randint(1, 4)))
            | (rng.random() < 0.3) << (detectors + observables - 1)
            for _ in range(14)
        ]
        circuit, expected = parity_circuit(faults, detectors, observables), brute_force(faults, detectors)
        distances.add(expected)
        if expected is None:
            with pytest.raises(InputError, match="unbounded"):
                circuit_distance(circuit)
            continue
        result = circuit_distance(circuit)
        assert (result.lower, result.upper, len(result.faults)) == (expected,) * 3
        # The proof must also get there with no help, and across many pauses.
        proof = Proof(search.list_faults(circuit))
        while (found := proof.advance(1)) is None:
            assert proof.lower <= expected
        assert len(found) == proof.lower == expected
    assert distances >= {None, 2, 3, 4, 5, 6, 7}


@pytest.mark.parametrize("task", ["repetition_code:memory", "surface_code:rotated_memory_x"])
def test_matchable_circuits_agree_with_stim(task):
    circuit = memory(task, 5)
    result = circuit_distance(circuit)
    assert result.exact and result.upper == len(circuit.shortest_graphlike_error()) == 5


@pytest.mark.parametrize(("program", "count"), [("IDLE 2", 2), ("H_SWAP_TWIN", 2), ("CZ 0 1", 0)])
def test_x_and_z_errors_are_searched_apart_only_where_they_never_mix(program, count):
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code("toric-3"), program, p=1e-3)
    assert len(find_sectors(search.list_faults(circuit))) == count


def test_the_heuristic_alone_finds_the_hook_errors_of_a_colour_code():
    circuit = memory("color_code:memory_xyz", 7).flattened()
    heuristic = HeuristicSearch(circuit, search.list_faults(circuit), seed=0)
    while heuristic.passes < 3:
        heuristic.advance()
    assert len(heuristic.best) == circuit_distance(circuit).lower == 4


@pytest.mark.parametrize("measure", ["M(0.01) 0", "MPP(0.01) Z2 Z0*Z1", "MZZ(0.01) 2 3 0 1"])
def test_wrong_measurements_are_found_and_replayed(measure):
    repeat = (
        f"REPEAT 3 {{\n{measure}\nDETECTOR rec[-1] rec[-{1 + stim.Circuit(measure).num_measurements}]\n}}"
    )
    circuit = stim.Circuit(f"{measure}\n{repeat}\nOBSERVABLE_INCLUDE(0) rec[-1]")
    result = circuit_distance(circuit)
    assert (result.lower, result.upper) == (4, 4)
    assert all(fault.measurement is not None and "wrong result" in str(fault) for fault in result.faults)


def test_heralded_faults_replay():
    circuit = stim.Circuit(
        "HERALDED_ERASE(0.1) 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    assert circuit_distance(circuit).upper == 2


@pytest.mark.parametrize("share", [0.5, 1])
def test_an_erasure_is_one_fault_whose_flag_is_hidden(share):
    clean = stim.Circuit(
        "R 0 1\nTICK\nCZ 0 1\nTICK\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    model = hgp_stim.NoiseModel(two_qubit_gate=0.01)
    flagged = hgp_stim.add_noise(clean, model, erasure=share)
    assert flagged.num_detectors == 3
    # What is not erased depolarizes both qubits at once.
    expected = 2 if share == 1 else 1
    for result in (circuit_distance(flagged), circuit_distance(clean, noise=model, erasure=share)):
        assert (result.lower, result.upper) == (expected, expected)
        assert replay_faults(flagged, result.faults) == ([], [0])
        assert hgp_stim.check_certificate(result.certificate(), flagged) == (expected, expected)


def test_replay_shows_a_missing_fault():
    circuit = memory("surface_code:rotated_memory_z", 3)
    faults = circuit_distance(circuit).faults
    assert replay_faults(circuit, faults) == ([], [0])
    assert replay_faults(circuit, faults[1:])[0]


def test_faults_that_do_not_replay_are_never_reported(monkeypatch):
    locate = search.locate
    monkeypatch.setattr(search, "locate", lambda *arguments: locate(*arguments)[1:])
    with pytest.raises(AssertionError, match="do not replay"):
        circuit_distance(memory("repetition_code:memory", 3))


def test_a_spent_budget_gives_bounds_and_the_same_faults_for_the_same_seed():
    circuit, lines = memory("surface_code:rotated_memory_z", 17), []
    first, second = (
        circuit_distance(circuit, budget=7, seed=3, clock=itertools.count().__next__, progress=lines.append)
        for _ in range(2)
    )
    assert first == second
    assert first.lower < first.upper == 17 and not first.exact and "exactly" not in str(first)
    assert any("at most 17" in line for line in lines)


def test_faults_are_named_after_the_code():
    code = hgp_stim.load_code("toric-4")
    circuit = hgp_stim.generate_circuit(code, "CZ 0 1", p=1e-3, rounds_between=0)
    result = circuit_distance(circuit, code=code)
    assert result.upper < 4
    for fault in result.faults:
        assert fault.when.split()[0] in ("round", "step")
        for qubit, name, place in zip(fault.qubits, fault.names, fault.coordinates, strict=True):
            assert list(place) == circuit.get_final_qubit_coordinates()[qubit]
            assert (
                name == "{}({},{})".format(*code.position(qubit)) if qubit < code.n else "ancilla S" in name
            )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("M 0", {}, "no observables"),
        ("H 0\nM(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]", {}, "non-deterministic"),
        ("Z_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]", {}, "unbounded"),
        ("REPEAT 1000000000 {\nM 0\n}\nOBSERVABLE_INCLUDE(0) rec[-1]", {}, "limited to"),
        ("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]", {"budget": float("nan")}, "budget"),
        ("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]", {"seed": -1}, "seed"),
    ],
)
def test_bad_input(text, options, message):
    with pytest.raises(InputError, match=message):
        circuit_distance(stim.Circuit(text), **options)
