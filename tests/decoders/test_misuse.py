"""Compiled decoders that are copied, shared between threads, or given arrays that do not fit."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import stim

import hgp_stim
from hgp_stim.decoders import registry
from hgp_stim.decoders.peers import LdpcBpOsd

CIRCUIT = hgp_stim.generate_circuit(hgp_stim.load_code("surface-3"), "IDLE 3", p=0.01)
LONG = stim.Circuit.generated(
    "repetition_code:memory", distance=5, rounds=60, after_clifford_depolarization=0.05
)


def predict(compiled, events):
    return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)


@pytest.mark.parametrize(
    ("decoder", "circuit"),
    [
        (hgp_stim.BpOsd(), CIRCUIT),
        (hgp_stim.BpOsd(window=1), LONG),
        (hgp_stim.ReShape(), CIRCUIT),
        (LdpcBpOsd(), CIRCUIT),
    ],
    ids=["bposd", "windows", "reshape", "ldpc"],
)
def test_copies_answer_as_the_original_does(decoder, circuit):
    events = circuit.compile_detector_sampler(seed=1).sample(200, bit_packed=True)
    compiled = decoder.compile_decoder_for_dem(dem=circuit.detector_error_model())
    answers = predict(compiled, events)
    assert answers.any()
    for other in (copy.copy(compiled), copy.deepcopy(compiled), pickle.loads(pickle.dumps(compiled, 5))):
        assert np.array_equal(predict(other, events), answers)


def test_threads_may_share_a_decoder():
    events = CIRCUIT.compile_detector_sampler(seed=2).sample(1000)
    compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=CIRCUIT.detector_error_model())
    alone, interval = compiled.explain(events), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as pool:
            assert [(each != alone).nnz for each in pool.map(compiled.explain, [events] * 3)] == [0] * 3
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("events", [[[1], [0]], [[1, 0]], [[1, 0, 0, 0]], [1, 0], [[[1, 0, 0]]], 1])
def test_events_of_another_shape_are_refused(cases, events):
    model = stim.DetectorErrorModel.from_file(cases / "chain.dem")
    compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=model)
    with pytest.raises(hgp_stim.InputError, match=r"expected \(shots, 3\)"):
        compiled.explain(np.array(events))
    assert compiled.explain(np.array([1, 0, 0])).toarray().tolist() == [[1, 0, 0, 0]]


def test_other_values_and_packings_are_refused():
    model = CIRCUIT.detector_error_model()
    bposd, reshape = (
        hgp_stim.resolve_decoder(n).compile_decoder_for_dem(dem=model) for n in ("bposd", "reshape")
    )
    width = model.num_detectors
    for call in (bposd.explain, reshape.predict):
        for events, cause in (
            (np.full((1, width), 2), "only 0 and 1"),
            (np.full((1, width), 0.5), "only 0 and 1"),
            (np.full((1, width), "1"), "only 0 and 1"),
            (np.zeros((2, -(-width // 8)), np.uint8), "unpack"),
            ([[0] * width, [0]], "different lengths"),
        ):
            with pytest.raises(hgp_stim.InputError, match=cause):
                call(events)
    for compiled in (bposd, reshape):
        with pytest.raises(hgp_stim.InputError, match="bit_packed=True"):
            predict(compiled, [[0] * width])


@pytest.mark.parametrize(
    ("name", "package"),
    [("fusion_blossom", "fusion-blossom"), ("mw_parity_factor", "mwpf"), ("relay-bp", "relay-bp")],
)
def test_a_missing_package_is_named(monkeypatch, name, package):
    monkeypatch.setattr(registry, "find_spec", lambda module: None)
    with pytest.raises(hgp_stim.InputError, match=f"pip install {package}"):
        registry.find_decoder(name)
