"""bposd-window, on whole shots and on streams."""

import pickle

import numpy as np
import pytest
import stim

import hgp_stim
from hgp_stim.decoders.windows import cache, compiled

WINDOW = hgp_stim.BpOsdWindow()
TORIC = hgp_stim.load_code("toric-3")


def memory(rounds, p=0.004):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=rounds, after_clifford_depolarization=p
    )


def sample(circuit, shots, **options):
    return circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True, **options)


def predict(decoder, events):
    return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)


@pytest.mark.parametrize("erasure", [0, 0.5])
@pytest.mark.slow
def test_it_fails_as_seldom_as_bposd_on_the_whole(erasure):
    program = "; ".join(["H 0; CX 0 1; IDLE 5; S 1"] * 2)
    circuit = hgp_stim.generate_circuit(TORIC, program, p=1e-3, noise="idle-per-round", erasure=erasure)
    events, flips = sample(circuit, 1000, bit_packed=True)
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    decoders = [
        hgp_stim.BpOsd(window=10**9).compile_decoder_for_dem(dem=model),
        WINDOW.compile_decoder_for_circuit(circuit),
        hgp_stim.sinter_decoders()["bposd-window"].compile_decoder_for_dem(dem=model),
    ]
    whole, *windowed = ((predict(each, events) != flips).any(axis=1).sum() for each in decoders)
    assert len(decoders[1].plan) > 2
    assert 0 < max(windowed) < 1.2 * whole + 3 < flips.any(axis=1).sum() / 3


@pytest.mark.slow
def test_a_stream_ends_with_the_prediction_however_it_is_fed_and_peeked_at():
    circuit = memory(60)
    events, _ = sample(circuit, 100)
    decoder = WINDOW.compile_decoder_for_circuit(circuit)
    expected = predict(decoder, np.packbits(events, axis=1, bitorder="little")).astype(bool)
    stream, committed = decoder.stream(len(events)), []
    for step in np.array_split(events, 23, axis=1):
        flips = stream.push(step)
        stream.peek()
        committed.append(stream.committed)
    assert (flips == expected).all() and (stream.peek([0, 0]) == expected).all() and expected.any()
    assert len(set(committed)) > 4 and committed[-1] == circuit.num_detectors
    decoder.prepare()
    for shot in range(10):
        single = decoder.stream()
        assert [single.push(step) for step in events[shot].reshape(-1, 8)][-1] == expected[shot]


def test_a_peek_corrects_a_measurement_from_the_past_alone():
    circuit = hgp_stim.generate_circuit(
        TORIC,
        "IDLE 20; M 0 1; IDLE 20; M 2 3",
        blocks=2,
        p=2e-3,
        noise="idle-per-round",
        experiment="hardware",
    )
    first = next(
        at for at, op in enumerate(circuit) if op.name == "M" and op.targets_copy()[0].value < TORIC.n
    )
    end = next(at for at in range(first + 1, len(circuit)) if circuit[at].name == "TICK")
    events, flips = sample(circuit, 2000)
    stream = WINDOW.compile_decoder_for_circuit(circuit).stream(len(events))
    committed = stream.push(events[:, : circuit[:end].num_detectors])[:, :2]
    peeked, final = stream.peek([0, 1]), stream.push(events[:, stream.received :])[:, :2]
    wrong = [(each != flips[:, :2]).any(axis=1).sum() for each in (committed, peeked, final)]
    assert 0 < wrong[1] < 1.2 * wrong[2] + 3 < wrong[0] / 3


def test_equal_windows_are_compiled_once_even_after_gates_and_in_other_circuits():
    def circuit(rounds):
        return hgp_stim.generate_circuit(TORIC, f"IDLE {rounds}; H_SWAP_TWIN; IDLE {rounds}", p=1e-3)

    short = WINDOW.compile_decoder_for_circuit(circuit(50))
    short.prepare()
    size = short.cache.size
    # A window keeps 11 rounds, so the gate has the same place in its own.
    long = WINDOW.compile_decoder_for_circuit(circuit(50 + 90 * 11), share=short)
    long.prepare()
    assert len(long.plan) > 150 and long.cache.size == size
    with pytest.raises(hgp_stim.InputError, match="same settings"):
        hgp_stim.BpOsdWindow(patience=1).compile_decoder_for_circuit(circuit(1), share=short)


def test_a_full_cache_changes_no_answer(monkeypatch):
    events = sample(memory(60), 100, bit_packed=True)[0]
    roomy = WINDOW.compile_decoder_for_circuit(memory(60))
    expected = predict(roomy, events)
    monkeypatch.setattr(cache, "CACHED_MECHANISMS", 1)
    monkeypatch.setattr(compiled, "MOST_BATCH_SHOTS", 60)
    tight = pickle.loads(pickle.dumps(roomy))
    assert (predict(tight, events) == expected).all() and tight.cache.size < roomy.cache.size / 2


def test_detectors_out_of_order_are_put_in_order_or_refused(monkeypatch):
    circuit, lines = memory(100), []
    order = np.random.default_rng(0).permutation(circuit.num_detectors)
    for error in (op for op in circuit.detector_error_model().flattened() if op.type == "error"):
        targets = (
            f"D{order[t.val]}" if t.is_relative_detector_id() else str(t) for t in error.targets_copy()
        )
        lines.append(f"error({error.args_copy()[0]}) {' '.join(targets)}")
    model, (events, flips) = stim.DetectorErrorModel("\n".join(lines)), sample(circuit, 500)
    monkeypatch.setattr(compiled, "WIDE_WINDOW", 400)
    monkeypatch.setattr(compiled, "MOST_DETECTORS", 600)
    decoder = WINDOW.compile_decoder_for_dem(dem=model)
    shuffled = np.packbits(events[:, np.argsort(order)], axis=1, bitorder="little")
    assert 0 < (predict(decoder, shuffled) != flips).sum() < flips.sum() / 4
    with pytest.raises(hgp_stim.InputError, match="order of time"):
        decoder.stream()
    monkeypatch.setattr(compiled, "MOST_DETECTORS", 20)
    with pytest.raises(hgp_stim.InputError, match="detectors at once"):
        WINDOW.compile_decoder_for_dem(dem=model)


def test_likely_faults_and_silent_ones_count_once():
    body = "error(0.9) D0 L0\nerror(0.8) L1\nerror(0.01) D0 D1\nshift_detectors 1"
    decoder = WINDOW.compile_decoder_for_dem(dem=stim.DetectorErrorModel(f"repeat 301 {{\n{body}\n}}"))
    assert len(decoder.plan) > 3
    assert decoder.stream().push([1] * 301 + [0]).tolist() == [True, True]
    assert decoder.stream().push([0] + [1] * 300 + [0]).tolist() == [False, True]
    for text, flips in (("error(0.9) L1", [False, True]), ("", []), ("detector D1", [])):
        model = stim.DetectorErrorModel(text)
        stream = WINDOW.compile_decoder_for_dem(dem=model).stream()
        assert stream.push([0] * model.num_detectors).tolist() == flips


def test_an_impossible_event_is_reported_and_the_rest_corrected():
    model = stim.DetectorErrorModel("repeat 200 {\nerror(0.1) D0 L0\ndetector D1\nshift_detectors 2\n}")
    events = np.zeros((2, 400), bool)
    events[:, 100] = events[1, 101] = True
    stream = WINDOW.compile_decoder_for_dem(dem=model).stream(2, confidence=True)
    assert stream.push(events).tolist() == [[True], [True]]
    assert stream.unexplained.tolist() == [False, True] and stream.confidence.tolist() == [np.inf, 0]


def test_low_confidence_marks_the_failures():
    events, flips = sample(memory(60), 600, bit_packed=True)
    predicted, confidence = WINDOW.compile_decoder_for_circuit(memory(60)).decode_with_confidence(events)
    failed = (predicted != flips).any(axis=1)
    assert failed[confidence < 2].mean() > 4 * failed[confidence >= 2].mean()


def test_bad_input_leaves_a_stream_as_it_was():
    decoder = WINDOW.compile_decoder_for_circuit(memory(2))
    single, batch = decoder.stream(), decoder.stream(2)
    for call, cause in (
        (lambda: single.push([0] * 17), "too many"),
        (lambda: single.push([2]), "only 0 and 1"),
        (lambda: single.push([[0, 1]]), "shape"),
        (lambda: batch.push([0, 1]), "shape"),
        (lambda: batch.push([[0, 1]]), "has 2 shots"),
        (lambda: single.peek([1]), "below 1"),
        (lambda: decoder.stream(-1), "no count"),
        (lambda: hgp_stim.BpOsdWindow(commit_rounds=0), "commit_rounds"),
        (lambda: WINDOW.compile_decoder_for_circuit("M 0"), "stim.Circuit"),
    ):
        with pytest.raises(hgp_stim.InputError, match=cause):
            call()
    assert single.received == batch.received == 0


def test_one_shot_alone_fails_as_seldom_as_in_a_batch_and_seldom_needs_the_whole_graph(monkeypatch):
    circuit = hgp_stim.generate_circuit(
        hgp_stim.load_code("toric-4"), "IDLE 30", p=2e-3, noise="idle-per-round"
    )
    decoder, (events, flips) = WINDOW.compile_decoder_for_circuit(circuit), sample(circuit, 400)
    batch = (decoder.stream(len(events)).push(events) != flips).any(axis=1).sum()
    calls, correct = [], cache.LenientWindow.correct
    monkeypatch.setattr(cache.LenientWindow, "correct", lambda *args: (calls.append(1), correct(*args))[1])
    alone = sum((decoder.stream().push(shot) != true).any() for shot, true in zip(events, flips, strict=True))
    assert 0 < alone < 1.2 * batch + 3 and len(calls) < 0.2 * len(events) * len(decoder.plan)
