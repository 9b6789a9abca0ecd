"""ReShape on generated circuits, from the detector error model alone."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
import stim

from hgp_stim import HgpCode, InputError, ReShape, generate_circuit, load_code, sinter_decoders
from hgp_stim.decoders.reshape import decoder as decoder_module
from hgp_stim.decoders.reshape import views

CODE = load_code("sym-98-32-3")


def model_of(program, code=CODE, p=1e-3, **options):
    return generate_circuit(code, program, p=p, **options).detector_error_model()


def single_faults(model):
    """Each mechanism's packed detectors and observables, read with stim's objects and not our parser."""
    errors = [error.targets_copy() for error in model.flattened() if error.type == "error"]
    detectors = np.zeros((len(errors), model.num_detectors), dtype=np.uint8)
    observables = np.zeros((len(errors), model.num_observables), dtype=np.uint8)
    for row, targets in enumerate(errors):
        for target in targets:
            if not target.is_separator():
                (detectors if target.is_relative_detector_id() else observables)[row, target.val] ^= 1
    return tuple(np.packbits(bits, axis=1, bitorder="little") for bits in (detectors, observables))


def wrong(model, events, flips, decoder=None):
    compiled = (decoder or ReShape()).compile_decoder_for_dem(dem=model)
    predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return int((predictions != flips).any(axis=1).sum())


@pytest.mark.parametrize(
    ("program", "between", "noise"),
    [
        ("CZ L4.4 R4.4", "unchanged", "uniform"),
        ("CZ L4.4 R4.4", "paper", "idle-per-round"),
        ("CZ L3.3 R3.3", "unchanged", "idle-per-round"),
        ("CZ L6.3 R5.5", "paper", "uniform"),
        ("XCX L3.4 R5.6", "unchanged", "uniform"),
        ("XCX L3.4 R5.6", "paper", "idle-per-round"),
        ("XCX L4.4 R4.4", "unchanged", "idle-per-round"),
        ("XCX L6.3 R3.5", "paper", "uniform"),
        ("XCX L3.3 R4.6", "unchanged", "uniform"),
        ("CX L3.4 R5.6", "unchanged", "uniform"),
        ("CZ_S", "unchanged", "uniform"),
        ("CZ_SIBLING", "unchanged", "uniform"),
        ("H_SWAP_TWIN", "unchanged", "uniform"),
        ("H_SWAP_SIBLING", "unchanged", "uniform"),
    ],
)
@pytest.mark.slow
def test_every_single_fault_of_a_gate_is_corrected(program, between, noise):
    model = model_of(program, between=between, noise=noise)
    assert wrong(model, *single_faults(model)) == 0


@pytest.mark.parametrize(
    "options", [{}, {"experiment": "hardware"}, {"experiment": "hardware", "basis": "X"}]
)
@pytest.mark.parametrize(
    "code",
    [load_code("square-65-17-3"), load_code("surface-3"), HgpCode(CODE.seed_a, load_code("toric-4").seed_a)],
    ids=str,
)
def test_a_memory_needs_the_projections_alone(code, options):
    model = model_of("IDLE 2", code, **options)
    assert wrong(model, *single_faults(model)) == 0
    compiled = ReShape().compile_decoder_for_dem(dem=model)
    assert not compiled.heralds
    for view, _ in compiled.views:
        assert view.projector.shape[1] <= 3 * max(*code.seed_a.shape, *code.seed_b.shape)
        assert (view.projector.sum(axis=0) >= 2).mean() > 0.6


def test_without_heralds_the_spreading_faults_are_not_corrected(monkeypatch):
    model = model_of("CZ L4.4 R4.4")
    monkeypatch.setattr(decoder_module, "spreading_faults", lambda *_: [])
    monkeypatch.setattr(views, "_tie_breakers", lambda *_: [])
    assert wrong(model, *single_faults(model)) > 100


def test_faults_that_stay_alike_once_projected_are_refused(monkeypatch):
    monkeypatch.setattr(decoder_module, "spreading_faults", lambda *_: [])
    monkeypatch.setattr(views, "MAX_TIE_BREAKERS", 0)
    with pytest.raises(InputError, match="look alike once projected"):
        ReShape().compile_decoder_for_dem(dem=model_of("CZ 0 1", load_code("toric-3")))


@pytest.mark.parametrize("program", ["IDLE 4", "CZ 0 1"])
def test_pairs_of_faults_are_nearly_all_corrected_at_distance_five(program):
    model = model_of(program, load_code("toric-5"), p=1e-5)
    events, flips = single_faults(model)
    first, second = np.random.default_rng(5).integers(len(events), size=(2, 10_000))
    assert wrong(model, events[first] ^ events[second], flips[first] ^ flips[second]) <= 10


@pytest.mark.parametrize("rounds", [5, 200])
def test_sampled_shots_lie_between_matching_and_no_decoding(rounds):
    pymatching = pytest.importorskip("pymatching")
    circuit = generate_circuit(load_code("surface-3"), f"IDLE {rounds}", p=0.01 / rounds)
    model = circuit.detector_error_model(decompose_errors=True)
    events, flips = circuit.compile_detector_sampler(seed=2).sample(
        4000, separate_observables=True, bit_packed=True
    )
    matched = pymatching.Matching(model).decode_batch(
        events, bit_packed_shots=True, bit_packed_predictions=True
    )
    assert (matched != flips).any(axis=1).sum() <= wrong(model, events, flips) < flips.any(axis=1).sum() / 3


def test_a_file_and_a_decomposed_model_give_the_same_answers(tmp_path):
    circuit = generate_circuit(load_code("toric-3"), "CZ 0 1", p=3e-3)
    circuit.to_file(tmp_path / "cz.stim")
    decomposed = stim.Circuit.from_file(tmp_path / "cz.stim").detector_error_model(
        decompose_errors=True, ignore_decomposition_failures=True
    )
    assert "^" in str(decomposed)
    assert wrong(decomposed, *single_faults(circuit.detector_error_model())) == 0


def test_the_registered_decoder_survives_pickling():
    assert pickle.loads(pickle.dumps(sinter_decoders()["reshape"])) == ReShape()


def test_no_noise_and_no_shots():
    compiled = ReShape().compile_decoder_for_dem(dem=model_of("CZ 0 1", load_code("toric-3"), p=0))
    assert not compiled.predict(sp.csr_array((3, compiled.detectors), dtype=np.uint8)).any()
    none = np.zeros((0, -(-compiled.detectors // 8)), dtype=np.uint8)
    assert compiled.decode_shots_bit_packed(bit_packed_detection_event_data=none).shape == (0, 1)
    with pytest.raises(InputError, match="bit_packed=True"):
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=np.zeros((2, 99), dtype=np.uint8))


TAG = "detector[hgp 3:3.6 3:3.6]"


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("error(0.1) D0 L0\ndetector(0, 0, 0) D0", "`hgp` tag"),
        (f"{TAG}(0, 0, 0) D0", "lacks the coordinates"),
        (f"{TAG}(0, 0, 0, 0, 0, 7, 0) D0", "no check of the code"),
        (f"{TAG}(0, 0, 0, 0, 0, 0, 0) D0\ndetector(0, 0, 0, 0, 0, 0, 0) D1", "same check and round"),
        (f"{TAG}(0, 0, 0, 0, 0, 0, 0) D0\nerror(0.9) D0", "likelier than not"),
        ("detector[hgp 3:zz 3:3.6](0, 0, 0, 0, 0, 0, 0) D0", "not a stored matrix"),
    ],
)
def test_a_foreign_model_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        ReShape().compile_decoder_for_dem(dem=stim.DetectorErrorModel(model))


@pytest.mark.parametrize(
    ("code", "program", "options", "message"),
    [
        ("toric-3", "S 0", {}, "ancilla blocks"),
        ("sym-98-32-3", "CZ L4.4 R4.4", {"rounds_between": 0}, "rounds between the steps"),
        (
            "sym-98-32-3",
            "CZ L3.3 R3.3; CZ L3.3 R4.4; CZ L3.3 R5.5; CZ L3.3 R6.6",
            {"noise": "phenomenological"},
            "more than 4",
        ),
    ],
)
def test_our_own_circuits_that_it_cannot_decode_are_refused(code, program, options, message):
    with pytest.raises(InputError, match=message):
        ReShape().compile_decoder_for_dem(dem=model_of(program, load_code(code), **options))


@pytest.mark.parametrize("settings", [{"window": 1}, {"nodes": 0}, {"doubt": 0}, {"version": 0}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        ReShape(**settings)
