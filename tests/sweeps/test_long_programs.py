"""run, sweep and decode with bposd-window, which must never ask stim for a whole error model."""

import json
import os
import select
import threading

import numpy as np
import pytest
import sinter
import stim

import hgp_stim
from hgp_stim.decoders.windows import cache
from hgp_stim.sweeps.running import program_runs
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.jobs import make_job
from hgp_stim.sweeps.running.sampling import ShotCounter

CODE = hgp_stim.load_code("toric-3")
PROGRAM = "RX 0; CX 0 1; IDLE 30; X 1; M 0 1"


@pytest.fixture
def no_whole_models(monkeypatch):
    whole = stim.Circuit.detector_error_model

    def only_small(circuit, **options):
        assert circuit.num_detectors < 100
        return whole(circuit, **options)

    monkeypatch.setattr(stim.Circuit, "detector_error_model", only_small)


def test_run_chooses_windows_for_a_long_program_and_says_so(monkeypatch, request):
    options = {"shots": 1000, "p": 3e-3, "noise": "idle-per-round", "seed": 1, "processes": 1}
    monkeypatch.setattr(program_runs, "MOST_WHOLE_DETECTORS", 500)
    whole = hgp_stim.run_program(CODE, PROGRAM, decoder="bposd", **options)
    request.getfixturevalue("no_whole_models")
    with pytest.warns(hgp_stim.HgpStimWarning, match="bposd-window decodes it"):
        result = hgp_stim.run_program(CODE, PROGRAM, **options)
    assert abs(result.failures - whole.failures) < 4 * (result.failures + whole.failures) ** 0.5 < 50
    assert result.failures > 10
    assert min(result.counts["01"], result.counts["10"]) > 400
    options |= {"shots": 100, "decoder": "bposd-window"}
    first, again = (hgp_stim.run_program(CODE, PROGRAM, min_confidence=4, **options) for _ in range(2))
    assert (first.measurements == again.measurements).all() and first.confidence.min() >= 4
    assert first.discards > 0
    assert hgp_stim.run_program(CODE, PROGRAM, shots=50).counts.keys() == {"01", "10"}


def test_a_sweep_samples_in_steps_and_takes_large_chunks_once_windows_are_dropped(
    monkeypatch, no_whole_models
):
    circuit = hgp_stim.generate_circuit(CODE, "IDLE 40", p=1e-3, noise="idle-per-round")
    job = make_job(sinter.Task(circuit=circuit), "bposd-window", hgp_stim.BpOsdWindow(), ShotCounter)
    monkeypatch.setattr(cache, "CACHED_MECHANISMS", 1)
    counter = ShotCounter(job)
    first, second = (counter.run(Request(job.strong_id, None, 1500, seconds=0)) for _ in range(2))
    assert (first.shots, second.shots) == (32, 1500) and 0 < second.errors < 150


def test_records_decode_as_with_bposd(request):
    circuit = hgp_stim.generate_circuit(CODE, PROGRAM, p=5e-4, noise="idle-per-round", experiment="hardware")
    records = circuit.compile_sampler(seed=1).sample(300)
    whole = hgp_stim.decode_records(circuit, records)
    request.getfixturevalue("no_whole_models")
    windowed = hgp_stim.decode_records(circuit, records, "bposd-window")
    assert (whole.outcomes != windowed.outcomes).mean() < 0.02
    assert np.logical_xor(*windowed.measurements.T).mean() > 0.95
    assert windowed.model_detection_fraction == pytest.approx(whole.model_detection_fraction, rel=1e-4)


@pytest.mark.parametrize("file_format", ["01", "b8", "r8", "hits", "dets"])
def test_decode_answers_each_shot_of_a_pipe_before_the_next_is_written(tmp_path, command, file_format):
    model, source, sink = tmp_path / "model.dem", tmp_path / "in", tmp_path / "out"
    model.write_text("error(0.4) D0 L0\nerror(0.4) D1")
    shots, answers = [[1, 0], [0, 1], [1, 1]], []
    for pipe in (source, sink):
        os.mkfifo(pipe)

    def encoded(shot):
        file = tmp_path / "shot"
        stim.write_shot_data_file(data=np.array([shot], bool), path=file, format=file_format, num_detectors=2)
        return file.read_bytes()

    def device():
        with source.open("wb", buffering=0) as events:
            events.write(encoded(shots[0]))
            with sink.open("rb", buffering=0) as flips:
                for shot in shots[1:]:
                    answers.append(flips.readline() if select.select([flips], [], [], 100)[0] else None)
                    events.write(encoded(shot))
                events.close()
                answers.append(flips.read())

    thread = threading.Thread(target=device, daemon=True)
    thread.start()
    flags = f"--in-format {file_format} --out-format 01 --decoder bposd-window --json"
    status, output, _ = command(f"decode --dem {model} --in {source} --out {sink} {flags}")
    thread.join()
    assert (status, json.loads(output)["shots"], answers) == (0, 3, [b"1\n", b"0\n", b"1\n"])
