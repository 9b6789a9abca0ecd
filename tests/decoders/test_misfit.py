"""Data that the model does not explain, or that fires another share of the detectors."""

import itertools
import warnings

import numpy as np
import pytest
import stim

import hgp_stim
from hgp_stim.decoders.device_records import decode_events, decode_records
from hgp_stim.decoders.records.unexplained import Unexplained
from hgp_stim.stim_data.error_model import error_matrices

CIRCUIT = hgp_stim.generate_circuit(hgp_stim.load_code("surface-3"), "IDLE 3", p=2e-3, experiment="hardware")


@pytest.mark.parametrize("seed", range(25))
def test_exactly_the_shots_that_no_faults_give_are_changed_into_ones_that_some_do(seed):
    rng, lines, reachable = np.random.default_rng(seed), ["detector D7"], {0}
    for _ in range(rng.integers(1, 9)):
        fired, p = rng.choice(8, rng.integers(1, 6), replace=False), rng.choice([0.01, 0.1, 0.8, 1])
        lines.append(f"error({p}) " + " ".join(f"D{detector}" for detector in fired))
        reachable = {shot ^ int((1 << fired).sum()) for shot in reachable} | (set() if p == 1 else reachable)
    every = np.arange(256, dtype=np.uint8)[:, None]
    repaired, changed = Unexplained(error_matrices(stim.DetectorErrorModel("\n".join(lines)))).set_aside(
        every
    )
    assert set(every[~changed, 0].tolist()) == reachable == set(repaired[:, 0].tolist())
    assert np.array_equal(repaired[~changed], every[~changed])


@pytest.mark.parametrize("decoder", ["bposd", "ldpc-bposd", "pymatching"])
def test_a_stray_event_does_not_stop_the_correction_of_a_fault_elsewhere(decoder):
    # On a ring every fault fires two detectors, so three events have no explanation.
    ring = stim.DetectorErrorModel("\n".join(f"error(0.05) D{i} D{(i + 1) % 12} L{i}" for i in range(12)))
    events = np.zeros((12, 12), bool)
    for fault, offset in itertools.product(range(12), (0, 1, 6)):
        events[fault, (fault + offset) % 12] = True
    with pytest.warns(UserWarning, match="12 of 12 shots have no explanation"):
        decoded = decode_events(ring, events, decoder, true_flips=np.eye(12))
    assert decoded.summary()["errors"] == 0 and decoded.unexplained.all()


def test_sweep_bits_set_what_each_shot_should_read(cases):
    circuit = stim.Circuit.from_file(cases / "sweep_bits.stim")
    records = [[0, 0, 0], [1, 1, 1], [0, 0, 1], [1, 1, 0]]
    decoded = decode_records(circuit, records, sweep_bits=[[0], [1], [0], [0]])
    assert decoded.outcomes[:, 0].tolist() == [0, 1, 0, 1] and decoded.expected[:, 0].tolist() == [0, 1, 0, 0]
    assert decoded.summary()["errors"] == 1 and decoded.summary()["observables"][0]["expected"] is None
    with pytest.warns(UserWarning, match="sweep_bits="):
        decode_records(circuit, records)
    with pytest.raises(hgp_stim.InputError, match="4 shots, and sweep bits for 1"):
        decode_records(circuit, records, sweep_bits=[[0]])


def test_the_models_own_shots_get_no_warning_however_few():
    records = CIRCUIT.compile_sampler(seed=1).sample(20_000)
    events = CIRCUIT.compile_m2d_converter().convert(measurements=records, append_observables=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        decoded = decode_records(CIRCUIT, records)
        for chosen in (np.argsort(events.sum(axis=1))[-1:], np.flatnonzero(~events.any(axis=1))[:20]):
            decode_records(CIRCUIT, records[chosen])
    assert decoded.model_detection_fraction == pytest.approx(events.mean(), rel=0.04)


@pytest.mark.parametrize(
    ("p", "change", "cause"),
    [
        (2e-3, lambda bits: bits[:, ::-1], "order of each shot is reversed"),
        (2e-3, lambda bits: ~bits, "0 and 1 are exchanged"),
        (2e-3, lambda bits: np.random.default_rng(0).random(bits.shape) < 0.5, "another circuit, is in"),
        (1e-2, lambda bits: bits, "device is noisier"),
        (2e-4, lambda bits: bits, "model is noisier"),
    ],
)
def test_the_likely_cause_of_a_far_detection_rate(p, change, cause):
    device = hgp_stim.generate_circuit(hgp_stim.load_code("surface-3"), "IDLE 3", p=p, experiment="hardware")
    with pytest.warns(UserWarning, match=f"the model predicts.*{cause}"):
        decode_records(CIRCUIT, change(device.compile_sampler(seed=2).sample(1000)))
