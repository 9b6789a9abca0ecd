import itertools
import json

import numpy as np
import pymatching
import pytest
import scipy.sparse as sp
import stim

import hgp_stim
from hgp_stim.cli.main import main
from hgp_stim.stim_data.error_model import error_matrices


def confidences(model, events, **settings):
    compiled = hgp_stim.BpOsd(**settings).compile_decoder_for_dem(dem=stim.DetectorErrorModel(str(model)))
    packed = np.packbits(np.uint8(events), axis=1, bitorder="little")
    predictions, confidence = compiled.decode_with_confidence(packed)
    assert (predictions == compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)).all()
    return confidence


def chain(priors, offset=0):
    names = ["L0", *(f"D{offset + d}" for d in range(len(priors) - 1)), ""]
    return "".join(f"error({p}) {a} {b}\n" for p, a, b in zip(priors, names[:-1], names[1:], strict=True))


@pytest.mark.slow
def test_the_gap_of_a_repetition_code_is_that_between_its_two_answers():
    priors = np.random.default_rng(0).uniform(0.05, 0.15, 5)
    faults = np.array(list(itertools.product((0, 1), repeat=5)))[1:-1]
    expected = abs((1 - 2 * faults) @ np.log(1 / priors - 1))
    assert confidences(chain(priors), faults[:, 1:] ^ faults[:, :-1]) == pytest.approx(expected, abs=0.01)


def test_rivals_that_fire_the_same_detectors_count():
    twins = "error(0.1) D0\nerror(0.01) D0 L0\nerror(0.1) D1\n"
    assert confidences(twins, [[1, 0], [0, 1], [0, 0]]) == pytest.approx([np.log(11), np.inf, np.inf])
    assert confidences(twins + "error(0.001) L1", [[0, 0]]) == pytest.approx([np.log(999)])


def test_gaps_are_never_below_those_of_matching_and_windows_find_them():
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=3,
        rounds=60,
        before_round_data_depolarization=0.02,
        before_measure_flip_probability=0.01,
    )
    model, events = circuit.detector_error_model(), circuit.compile_detector_sampler(seed=1).sample(200)
    # With the observable as one more detector, matching finds the lightest answer of each class.
    matrices = error_matrices(model)
    checks = sp.vstack([matrices.checks, matrices.observables])
    matching = pymatching.Matching(checks, weights=np.log(1 / matrices.priors - 1))
    even, odd = (
        matching.decode_batch(np.uint8(np.c_[events, [flip] * 200]), return_weights=True)[1]
        for flip in (0, 1)
    )
    exact = abs(even - odd).clip(0, 4.5)
    whole, windowed = (confidences(model, events, window=window).clip(0, 4.5) for window in (10**6, 1))
    assert 20 < (exact < 4.5).sum() < 190
    assert windowed == pytest.approx(exact, abs=0.01) and (whole > exact - 0.01).all()


def test_failures_are_among_the_least_confident_shots():
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code("toric-3"), "CZ 0 1", p=1e-3)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(3000, separate_observables=True)
    every, sure = (
        hgp_stim.decode_events(circuit, events, true_flips=flips, min_confidence=c) for c in (0, 3)
    )
    assert every.kept.all() and (sure.kept == (every.confidence >= 3)).all()
    assert sure.summary()["discards"] < 450 and sure.summary()["errors"] < every.summary()["errors"] / 3
    assert hgp_stim.decode_events(circuit, events).confidence is None


def test_an_unexplained_shot_has_no_confidence():
    model = stim.DetectorErrorModel("error(0.1) D0 L0\ndetector D1")
    with pytest.warns(UserWarning):
        assert hgp_stim.decode_events(model, [[1, 0], [1, 1]], min_confidence=1).kept.tolist() == [
            True,
            False,
        ]


@pytest.mark.parametrize(
    ("decoder", "least", "cause"),
    [("pymatching", 0, "gives no confidence"), ("bposd", -1, "from 0 up"), ("bposd", np.nan, "from 0 up")],
)
def test_bad_requests_are_refused(decoder, least, cause):
    with pytest.raises(hgp_stim.InputError, match=cause):
        hgp_stim.decode_events(stim.DetectorErrorModel(chain([0.1] * 3)), [[0, 0]], decoder, None, least)


def test_decode_writes_the_confidence_of_the_shots_that_it_keeps(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.dem").write_text(chain([0.1, 0.01, 0.1]))
    (tmp_path / "in.01").write_text("10\n11\n00\n")
    flags = "--out out.01 --min-confidence 1 --json --confidence-out"
    command = f"decode --dem m.dem --in in.01 {flags}".split()
    assert main([*command, "c.txt"]) == 0
    assert json.loads(capsys.readouterr().out)["discards"] == 1
    assert (tmp_path / "out.01").read_text() == "1\n0\n"
    assert np.loadtxt("c.txt") == pytest.approx([np.log(99), np.inf], abs=0.01)
    assert main([*command, "in.01"]) == main([*command, "out.01"]) == 2
    assert (tmp_path / "in.01").read_text() == "10\n11\n00\n"


def test_run_discards_by_confidence(tmp_path, capsys):
    program, file = "IDLE 2; M 0 1", tmp_path / "c.txt"
    flags = f"--shots 300 --p 0.01 --seed 1 --min-confidence 3 --confidence-out {file} --json".split()
    assert main(["run", "toric-3", "--program", program, *flags]) == 0
    result = hgp_stim.run_program(hgp_stim.load_code("toric-3"), program, 300, 0.01, seed=1, min_confidence=3)
    assert 0 < json.loads(capsys.readouterr().out)["discards"] == result.discards < 300
    assert np.loadtxt(file) == pytest.approx(result.confidence, abs=0.001) and result.confidence.min() >= 3
    assert len(result.confidence) == len(result.measurements) == 300 - result.discards
