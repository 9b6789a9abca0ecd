"""What every named decoder of check matrices must do, on any model."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sinter
import stim

import hgp_stim
from hgp_stim.decoders import registry
from hgp_stim.decoders.peers import LdpcBpOsd

EXACT = ["bposd", "bposd-thorough", "ldpc-bposd"]


@pytest.fixture(params=[*EXACT, "relay-bp", "tesseract"])
def decoder(request):
    if request.param not in hgp_stim.sinter_decoders():
        pytest.skip(f"{request.param} is not installed")
    return hgp_stim.resolve_decoder(request.param)


def predict(decoder, text, *shots):
    model = stim.DetectorErrorModel(text.replace(";", "\n"))
    events = np.zeros((len(shots), model.num_detectors), dtype=np.uint8)
    for row, fired in zip(events, shots, strict=True):
        row[fired] = 1
    packed = decoder.compile_decoder_for_dem(dem=model).decode_shots_bit_packed(
        bit_packed_detection_event_data=np.packbits(events, axis=1, bitorder="little")
    )
    assert packed.shape == (len(shots), -(-model.num_observables // 8))
    return [np.flatnonzero(row).tolist() for row in np.unpackbits(packed, axis=1, bitorder="little")]


@pytest.mark.parametrize(
    ("model", "shots", "expected"),
    [
        ("", [[]], [[]]),
        ("detector D8; logical_observable L0", [[]], [[]]),
        ("error(0.1) D0 L0", [], []),
        ("error(0.1) L0", [[]], [[]]),
        ("error(0.1) D0", [[0]], [[]]),
        ("error(0.1) D0 L70; error(0.1) D1 L1 L64", [[0], [0, 1]], [[70], [1, 64, 70]]),
        ("error(0.1) D0 D1 L0 ^ D1 D2 L0 L1; error(0.1) D1", [[0, 2]], [[1]]),
        ("error(0.2) D0 L0; error(0.1) D0 L1", [[0]], [[0]]),
        ("error(0.1) D0 L0; error(0.2) D0 L1", [[0]], [[1]]),
        ("error(0.9) D0 L0; error(0.01) D0; error(1) L1", [[0], []], [[0, 1], [1]]),
        ("error(0.5) D0 L0; error(1e-200) D1 L1", [[0, 1]], [[0, 1]]),
    ],
)
def test_unusual_models(decoder, model, shots, expected):
    assert predict(decoder, model, *shots) == expected


def test_decoders_are_picklable_values(decoder):
    assert pickle.loads(pickle.dumps(decoder)) == decoder
    assert dataclasses.replace(decoder, version=decoder.version + 1) != decoder


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("seed", range(12))
def test_answers_reproduce_the_syndromes_of_random_models(name, seed):
    rng = np.random.default_rng(seed)
    detectors, lines = rng.integers(1, 40), []
    for _ in range(rng.integers(1, 120)):
        targets = " ".join(f"D{d}" for d in rng.integers(detectors, size=rng.integers(1, 16)))
        lines.append(f"error({rng.random() ** 6}) {targets} L{rng.integers(3)}")
    model = stim.DetectorErrorModel("\n".join(lines))
    events = model.compile_sampler(seed=seed).sample(40)[0]
    compiled = hgp_stim.resolve_decoder(name).compile_decoder_for_dem(dem=model)
    assert ((compiled.explain(events) @ compiled.matrices.checks.T).toarray() % 2 == events).all()


@pytest.mark.parametrize("name", EXACT)
def test_an_impossible_syndrome_does_not_spoil_its_neighbours(name):
    model = "error(0.1) D0 D1 L0; error(0.1) D1 D2; detector D3"
    assert predict(hgp_stim.resolve_decoder(name), model, [0], [3], [0, 1])[2] == [0]


def test_ldpc_is_not_given_an_order_that_corrupts_its_heap():
    model = "error(0.1) D0 L0; error(0.1) D0 D1; error(0.001) D1"
    assert predict(LdpcBpOsd(osd_order=60, iterations=np.int64(1)), model, [1]) == [[0]]


def test_events_of_the_wrong_width_are_refused():
    compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=stim.DetectorErrorModel("error(0.1) D9"))
    with pytest.raises(hgp_stim.InputError, match="2 bytes a shot"):
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=np.zeros((3, 10), dtype=np.uint8))


def test_names(monkeypatch):
    assert hgp_stim.resolve_decoder("pymatching") is sinter.BUILT_IN_DECODERS["pymatching"]
    with pytest.raises(hgp_stim.InputError, match=r"no decoder 'osd'.*bposd.*pymatching"):
        hgp_stim.resolve_decoder("osd")
    monkeypatch.setattr(registry, "find_spec", lambda module: None)
    assert "tesseract" not in hgp_stim.sinter_decoders()
    with pytest.raises(hgp_stim.InputError, match="pip install tesseract-decoder"):
        hgp_stim.resolve_decoder("tesseract")


@pytest.mark.slow
def test_sinters_own_command_line(tmp_path):
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code("surface-3"), "IDLE 2", p=3e-3)
    circuit.to_file(tmp_path / "p=0.003.stim")
    arguments = (
        "collect --circuits p=0.003.stim --decoders bposd ldpc-bposd --max_shots 500 --processes 1 --quiet "
        "--custom_decoders_module_function hgp_stim:sinter_decoders --save_resume_filepath stats.csv"
    )
    command = [sys.executable, "-c", "from sinter._command._main import main; main()", *arguments.split()]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert {(row.decoder, row.shots) for row in stats} == {("bposd", 500), ("ldpc-bposd", 500)}
    assert all(row.errors < 100 for row in stats)
