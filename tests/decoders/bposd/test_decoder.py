from dataclasses import replace
from functools import cache

import numpy as np
import pymatching
import pytest
import scipy.sparse as sp
import stim

import hgp_stim
from hgp_stim.decoders.bposd import settings, solver
from hgp_stim.decoders.bposd.graph import WEIGHT_UNIT, build_mechanisms
from hgp_stim.decoders.bposd.lookup import build_key_table
from hgp_stim.decoders.bposd.merging import DEGENERACY_MARGIN
from hgp_stim.decoders.bposd.sides import find_sides, labelled_sides
from hgp_stim.sweeps.running.jobs import decoder_settings


@cache
def compiled(code, program, p=1e-3, noise="uniform"):
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code(code), program, p=p, noise=noise)
    return circuit, hgp_stim.BpOsd().compile_decoder_for_dem(dem=circuit.detector_error_model())


def product(rows, matrix):
    return (rows @ matrix.T).toarray() % 2


def failures(decoder, events, flips):
    answers = decoder.explain(events)
    assert (product(answers, decoder.matrices.checks) == events).all()
    return (product(answers, decoder.matrices.observables) != flips).any(axis=1).sum()


def failures_on_faults(decoder, faults):
    matrices = decoder.matrices
    return failures(decoder, product(faults, matrices.checks), product(faults, matrices.observables))


@pytest.mark.parametrize("program", ["CZ L4.3 R3.4", "XCX L4.3 R3.4", "CZ_S; H_SWAP_TWIN", "S 0"])
def test_every_single_fault_is_corrected_at_distance_3(program):
    _, decoder = compiled("sym-98-32-3", program)
    singles = sp.eye_array(len(decoder.matrices.priors), dtype=np.uint8, format="csr")
    assert failures_on_faults(decoder, singles) == 0


@pytest.mark.parametrize(("code", "corrects"), [("sym-200-18-5", True), ("sym-98-32-3", False)])
def test_pairs_of_faults_that_share_a_detector_are_corrected_only_at_distance_5(code, corrects):
    _, decoder = compiled(code, "CZ L7.7 R7.7" if corrects else "CZ L4.3 R3.4")
    rows, rng, count = decoder.matrices.checks.tocsr(), np.random.default_rng(0), 10_000
    detectors = np.repeat(rng.integers(rows.shape[0], size=count), 2)
    columns = rows.indices[rows.indptr[detectors] + rng.integers(np.diff(rows.indptr)[detectors])]
    entries = np.ones(2 * count, dtype=np.uint8), columns, 2 * np.arange(count + 1)
    pairs = sp.csr_array(entries, shape=(count, rows.shape[1]))
    assert (failures_on_faults(decoder, pairs) == 0) == corrects


def test_an_answer_does_not_depend_on_the_rest_of_the_batch(monkeypatch):
    circuit, decoder = compiled("sym-98-32-3", "CZ L4.3 R3.4")
    events = circuit.compile_detector_sampler(seed=1).sample(400)
    together = decoder.explain(events).toarray()
    for shot in range(40):
        assert (decoder.explain(events[[shot]]).toarray() == together[shot]).all()
    order = np.random.default_rng(1).permutation(len(events))
    monkeypatch.setattr(solver, "BATCH_SHOTS", 77)
    assert (decoder.explain(events[order]).toarray() == together[order]).all()


def test_failure_rate_of_the_reference_gate():
    # ldpc fails about 8% of these shots, and the lightest answer 2.6%.
    circuit, decoder = compiled("sym-98-32-3", "CZ L4.3 R3.4", noise="idle-per-round")
    shots = circuit.compile_detector_sampler(seed=2).sample(5000, separate_observables=True)
    assert 0.015 < failures(decoder, *shots) / 5000 < 0.038


def test_beats_matching_on_a_surface_code():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=5, after_clifford_depolarization=0.01
    )
    model = circuit.detector_error_model(decompose_errors=True)
    events, flips = circuit.compile_detector_sampler(seed=3).sample(6000, separate_observables=True)
    matching = (pymatching.Matching.from_detector_error_model(model).decode_batch(events) != flips).sum()
    assert failures(hgp_stim.BpOsd().compile_decoder_for_dem(dem=model), events, flips) < 0.8 * matching


@pytest.mark.slow
def test_retries_lighten_answers_and_cut_the_failures_at_distance_5():
    circuit, retrying = compiled("sym-200-18-5", "IDLE 3", p=4e-3, noise="idle-per-round")
    once = hgp_stim.BpOsd(most_attempts=1).compile_decoder_for_dem(dem=circuit.detector_error_model())
    events, flips = circuit.compile_detector_sampler(seed=5).sample(2000, separate_observables=True)
    weights = np.log(1 / once.matrices.priors - 1)
    first, last = once.explain(events), retrying.explain(events)
    # Only a likelier logical class, by its degeneracy, may cost weight.
    added, changed = last @ weights - first @ weights, product(first + last, once.matrices.observables).any(1)
    assert added[~changed].max() < 0.01 and added[changed].max() < DEGENERACY_MARGIN / WEIGHT_UNIT
    assert failures(retrying, events, flips) < 0.75 * failures(once, events, flips)


def test_no_worse_than_the_published_figure_for_the_400_qubit_code(matrices):
    # The bp_osd repository's example run has a block failure rate of 0.114 ± 0.010.
    code = hgp_stim.load_code(str(matrices / "mkmn_16_4_6.txt"))
    circuit = stim.Circuit()
    circuit.append("RX", range(code.n))
    circuit.append("Z_ERROR", range(code.n), 0.05)
    circuit.append("MX", range(code.n))
    for check in code.hx.tolil().rows:
        circuit.append("DETECTOR", [stim.target_rec(qubit - code.n) for qubit in check])
    for index, logical in enumerate(code.logicals):
        circuit.append("OBSERVABLE_INCLUDE", [stim.target_rec(qubit - code.n) for qubit in logical.x], index)
    decoder = hgp_stim.BpOsd().compile_decoder_for_dem(dem=circuit.detector_error_model())
    shots = circuit.compile_detector_sampler(seed=4).sample(3000, separate_observables=True)
    assert 0.04 < failures(decoder, *shots) / 3000 < 0.114


def test_x_and_z_detectors_are_told_apart_without_coordinates():
    circuit, decoder = compiled("sym-98-32-3", "IDLE 3")
    matrices, labels = decoder.matrices, labelled_sides(circuit.detector_error_model())
    mechanisms = build_mechanisms(matrices)
    sides = find_sides(mechanisms, build_key_table(mechanisms), matrices.priors)
    assert (sides == labels).all() or (sides != labels).all()


def test_a_very_rare_mechanism_loses_to_three_common_ones():
    model = stim.DetectorErrorModel("error(1e-9) D0 D1 D2 L0\nerror(0.1) D0\nerror(0.1) D1\nerror(0.1) D2")
    answer = hgp_stim.BpOsd().compile_decoder_for_dem(dem=model).explain(np.ones((1, 3)))
    assert answer.toarray().tolist() == [[0, 1, 1, 1]]


@pytest.mark.parametrize(
    "change", [{"patience": -1}, {"most_attempts": 0}, {"window": 2.5}, {"doubts": (3.0, 1.0)}]
)
def test_bad_settings_are_refused(change):
    with pytest.raises(hgp_stim.InputError, match=next(iter(change))):
        replace(hgp_stim.BpOsd(), **change)


@pytest.mark.parametrize(
    "change",
    [
        {"cutoff": 40},
        {"scalings": ()},
        {"scalings": (2.0,)},
        {"breadth": "3"},
        {"trust": None},
        {"discounts": (3,)},
    ],
)
def test_bad_attempts_are_refused(change):
    with pytest.raises(hgp_stim.InputError, match=next(iter(change))):
        hgp_stim.Attempt(**change)


@pytest.mark.slow
def test_too_many_detectors_at_once_are_refused():
    with pytest.raises(hgp_stim.InputError, match="in order of time"):
        hgp_stim.BpOsd().compile_decoder_for_dem(dem=stim.DetectorErrorModel("error(0.1) D0 D400000"))


def test_halved_scalings_decode_as_their_doubles_and_get_rows_of_their_own():
    circuit, _ = compiled("sym-98-32-3", "CZ L4.3 R3.4")
    events = circuit.compile_detector_sampler(seed=1).sample(300)
    attempts = [settings.Attempt(scalings=(0.31,)), *(hgp_stim.Attempt(scalings=(s,)) for s in (0.62, 0.31))]
    decoders = [hgp_stim.BpOsd(first=first, most_attempts=1) for first in attempts]
    model = circuit.detector_error_model()
    halved, doubled, plain = (each.compile_decoder_for_dem(dem=model).explain(events) for each in decoders)
    assert (halved != doubled).nnz == 0 < (halved != plain).nnz
    assert decoder_settings(decoders[0]) != decoder_settings(decoders[2])


def test_an_earlier_version_warns_and_gets_rows_of_its_own():
    with pytest.warns(UserWarning, match="the algorithm is version 6"):
        old = hgp_stim.BpOsd(version=3)
    # No row of version 3 has this field.
    assert "discounts" in decoder_settings(old)


@pytest.mark.parametrize(("doubts", "most", "attempts"), [(0, 40, 1), (3, 40, 4), (9, 40, 10), (9, 6, 6)])
def test_a_shot_gets_a_retry_for_each_doubt_that_it_exceeds(doubts, most, attempts, monkeypatch):
    model = stim.DetectorErrorModel("error(0.1) D0\nerror(0.1) D1\nerror(0.1) D2")
    made, load = [], solver.load_shots
    monkeypatch.setattr(solver, "load_shots", lambda *args: (made.extend(args[3]), load(*args)))
    settings = hgp_stim.BpOsd(doubts=(-1.0,) * doubts + (50.0,), most_attempts=most)
    assert settings.compile_decoder_for_dem(dem=model).explain(np.ones(3)).sum() == 3
    assert len(made) == attempts


def test_three_wide_hook_errors_that_mostly_cancel_are_corrected_at_distance_7():
    _, decoder = compiled.__wrapped__("sym-392-32-7", "CZ L12.12 R12.12", noise="idle-per-round")
    triples = [[87921, 88022, 88941], [218318, 207980, 218350], [207747, 218318, 218350]]
    entries = np.ones(9, np.uint8), np.ravel(triples), [0, 3, 6, 9]
    faults = sp.csr_array(entries, shape=(3, len(decoder.matrices.priors)))
    assert product(faults, decoder.matrices.checks).sum(axis=1).tolist() == [35, 27, 18]
    assert failures_on_faults(decoder, faults) == 0
