"""The proofs from sums of detectors, and their checker, against the exhaustive search."""

import random
from collections import Counter

import pytest
import stim

import hgp_stim
from hgp_stim import circuit_distance, replay_faults
from hgp_stim.codes import gf2
from hgp_stim.distance import CircuitDistance, NotConfirmed, check_certificate
from hgp_stim.distance.lower_bound.best import _proofs
from hgp_stim.distance.lower_bound.proof import Proof, SummedProof
from hgp_stim.distance.lower_bound.seeds import guided, projected
from hgp_stim.distance.lower_bound.seeds.projected import ProjectedProof
from hgp_stim.distance.lower_bound.sums import View, added, column_words, detector_keys, time_sums
from hgp_stim.distance.search import list_faults
from hgp_stim.distance.table import summed


def finish(proof, model, work=10**7):
    """Run a proof until it is stuck, or finds faults, which must be a failure."""
    while not proof.stuck:
        if (found := proof.advance(work)) is not None:
            assert len(found) == proof.lower
            assert not (model.fired[found].sum(axis=0) % 2).any()
            assert (model.flipped[found].sum(axis=0) % 2).any()
            return True
    return False


def agrees(proof, circuit, model, work=10**7):
    """Whether the proof found the distance. It may not claim more, nor may the checker confirm more."""
    finish(exhaustive := Proof(model), model)
    found = finish(proof, model, work)
    assert proof.lower == exhaustive.lower if found else proof.lower <= exhaustive.lower
    certificate = CircuitDistance(proof.lower, None, claims=proof.claims, shifts=proof.shifts).certificate()
    assert check_certificate(certificate, circuit) == (proof.lower, None)
    with pytest.raises(NotConfirmed):
        check_certificate(certificate | {"lower": exhaustive.lower + 1}, circuit)
    return found


def random_gate(rng):
    """A repetition code of 8 bits on detectors 0 to 6, with faults that also fire some of 14 others."""
    bits = [(3 << bit >> 1) % 128 | (bit == 0) << 21 for bit in range(8)]

    def others():
        return gf2.pack(rng.sample(range(7, 21), rng.randint(1, 3)))

    tame = [*bits, *bits, *(rng.choice([0, *bits]) ^ others() for _ in range(22))]
    wild = [gf2.times([rng.randrange(1, 256)], bits)[0] ^ others() * (rng.random() < 0.95) for _ in range(4)]
    return tame + wild, View(tuple((check,) for check in range(7)), tuple(bit % 128 for bit in bits))


@pytest.mark.parametrize("few_wild", [0, 100], ids=["clusters", "wild first"])
def test_the_guided_search_agrees_with_the_exhaustive_one(parity_circuit, monkeypatch, few_wild):
    monkeypatch.setattr(projected, "_FALSE_FAILURE_WORK", 500)
    monkeypatch.setattr(projected, "_FALSE_FAILURE_SHARE", 0)
    monkeypatch.setattr(guided, "_FEW_WILD", few_wild)
    monkeypatch.setattr(guided, "_PAIRS_PAY", 3)
    rng, found = random.Random(1), Counter()
    for _ in range(60):
        faults, view = random_gate(rng)
        model = list_faults(circuit := parity_circuit(faults, 21, 1))
        coarse = [{tuple(rng.sample(range(7, 21), 2)): rng.randrange(5) for _ in range(8)}]
        fine = [{(each,): each % 4 for each in kind} for kind in (range(7, 16), range(16, 21))]
        shifts = [tuple(rng.sample(range(7, 21), rng.random() < 0.2))]
        proof = ProjectedProof(model, [view], [coarse, fine], shifts)
        assert agrees(proof, circuit, model, rng.choice([100, 10**6])) or proof.lower == 8
        found[proof.lower] += 1
    assert all(found[distance] for distance in range(2, 8))


def test_refined_sums_agree_with_the_exhaustive_search(parity_circuit, monkeypatch):
    monkeypatch.setattr("hgp_stim.distance.lower_bound.proof._USEFUL_SHARE", 1)
    rng = random.Random(2)
    for _ in range(15):
        model = list_faults(circuit := parity_circuit(random_gate(rng)[0], 21, 1))
        sums = [tuple(rng.sample(range(21), rng.randint(1, 4))) for _ in range(8)]
        assert agrees(SummedProof(model, sums), circuit, model)


@pytest.mark.parametrize(
    ("name", "program", "options", "distance"),
    [
        ("toric-4", "CZ 0 1", {"order": "paper"}, 3),
        ("toric-4", "CX 0 1", {"rounds_between": 0}, 2),
        ("toric-5", "CZ_SIBLING", {}, 4),
        ("toric-4", "CZ_S; H_SWAP_TWIN", {}, 4),
        ("toric-3", "XCX 0 1", {"experiment": "hardware", "echo": True}, 3),
        ("toric-3", "S 0", {}, 3),
        ("toric-3", "CX 0 2; CX 1 3; M 2 3", {"blocks": 2}, 3),
    ],
)
def test_the_seeds_alone_prove_the_distance_of_gates(name, program, options, distance):
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code(name), program, p=1e-3, **options).flattened()
    model = list_faults(circuit)
    agrees(proof := next(_proofs(circuit, model)), circuit, model)
    assert isinstance(proof, ProjectedProof) and proof.lower == distance


@pytest.mark.parametrize(
    ("name", "program"), [("cyclic-450-32-8", "IDLE 1"), ("sym-392-32-7", "H_SWAP_SIBLING")]
)
def test_large_codes_are_exact(name, program):
    code = hgp_stim.load_code(name)
    result = circuit_distance(hgp_stim.generate_circuit(code, program, p=1e-3))
    assert (result.lower, result.upper) == (code.d, code.d)


def test_a_foreign_circuit_is_proved_by_its_sums_over_time():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=9, rounds=3)
    circuit = hgp_stim.add_noise(circuit, "uniform", 1e-3)
    result = circuit_distance(circuit)
    assert result.exact and result.upper == len(circuit.shortest_graphlike_error())
    assert {each for claim in result.claims for each in claim.sums} <= set(
        time_sums(circuit.flattened()).values()
    )
    assert check_certificate(result.certificate(), circuit) == (9, 9)


def test_keys_from_the_sums_own_faults_are_those_from_all_faults(parity_circuit):
    faults, _ = random_gate(rng := random.Random(3))
    model = list_faults(parity_circuit(faults, 21, 1))
    for count in range(6):
        sums = [tuple(rng.sample(range(21), rng.randint(0, 4))) for _ in range(count)]
        keys = detector_keys(model, sums)
        assert (keys == summed(column_words(21, sums), model.fired)).all()
        assert ((keys != 0) == added(model.fired, sums).toarray().any(axis=1)).all()


@pytest.mark.parametrize("tag", ["postselect", "postselect 3"])
def test_postselected_outcomes_count_as_detectors(tag):
    text = """
        X_ERROR(0.1) 0 1 2
        M 0 1 2
        DETECTOR rec[-1] rec[-2]
        OBSERVABLE_INCLUDE[{}](0) rec[-2] rec[-3]
        OBSERVABLE_INCLUDE(1) rec[-3]
    """
    circuit, plain = stim.Circuit(text.format(tag)), stim.Circuit(text.format("other"))
    result = circuit_distance(circuit)
    assert (result.lower, result.upper, result.observables) == (3, 3, (1,))
    assert circuit_distance(plain).upper == 1
    assert replay_faults(circuit, result.faults[:1]) == ([1], [1])
    assert check_certificate(result.certificate(), circuit) == (3, 3)
    with pytest.raises(NotConfirmed):
        check_certificate(result.certificate(), plain)
    with pytest.raises(hgp_stim.InputError, match="unbounded"):
        circuit_distance(stim.Circuit(text.format(tag).replace("INCLUDE(1)", f"INCLUDE[{tag}](1)")))
