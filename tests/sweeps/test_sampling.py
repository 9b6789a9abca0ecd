import dataclasses
import math

import numpy as np
import pytest
import sinter
import stim
from sweep_fixtures import Scripted, flip_task

from hgp_stim.decoders.registry import find_decoder
from hgp_stim.errors import InputError
from hgp_stim.sweeps.running.batches import Lost, Request, Runner, pack_job
from hgp_stim.sweeps.running.jobs import JobFailed, check_decoder, decoder_settings, make_job
from hgp_stim.sweeps.running.sampling import ShotCounter, compile_job


def job_of(task, decoder=None):
    return make_job(task, task.decoder, decoder or find_decoder(task.decoder, {}), ShotCounter)


def run(task, decoder=None, shots=100_000, errors=math.inf):
    job = job_of(task, decoder)
    return Runner().run(Request(job.strong_id, pack_job(job), shots, errors, math.inf))


def near(count, shots, chance):
    return abs(count - shots * chance) <= 6 * math.sqrt(shots * chance * (1 - chance))


def test_groups_are_counted_apart_past_64_observables():
    chances = [0.0] * 70
    chances[9], chances[69], chances[8] = 0.1, 0.1, 0.3
    stats = run(flip_task(*chances, metadata={"gate_observables": "9-11 69"})).stats
    assert stats.shots == 100_000
    assert near(stats.custom_counts["gate_errors"], stats.shots, 1 - 0.9**2)
    assert near(stats.custom_counts["spectator_errors"], stats.shots, 0.3)
    assert near(stats.errors, stats.shots, 1 - 0.9**2 * 0.7)


@pytest.mark.parametrize(
    ("options", "decoder"),
    [
        ({"postselection_mask": np.array([1], dtype=np.uint8)}, None),
        ({"postselected_observables_mask": np.array([1], dtype=np.uint8)}, None),
        ({}, Scripted(fault="discard")),
    ],
)
def test_each_of_sinters_ways_to_discard(options, decoder):
    stats = run(flip_task(0.25, 0.1, **options), decoder).stats
    assert near(stats.discards, stats.shots, 0.25)
    assert near(stats.errors, stats.shots, 0.75 * 0.1)


def test_a_sampler_in_place_of_a_decoder():
    stats = run(flip_task(0.25, decoder="perfectionist")).stats
    assert stats.errors == 0
    assert near(stats.discards, stats.shots, 0.25)


class OnDisk(sinter.Decoder):
    def decode_via_files(self, *, dets_b8_in_path, obs_predictions_b8_out_path, **_):
        obs_predictions_b8_out_path.write_bytes(dets_b8_in_path.read_bytes())


def test_a_decoder_that_only_works_through_files():
    assert compile_job(job_of(flip_task(0.5), OnDisk())).sample(500).errors == 0


def test_a_batch_stops_soon_after_its_errors():
    assert 500 <= run(flip_task(0.05), errors=500).stats.errors < 700


def test_matching_is_refused_on_hyperedges():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3)
    for model in (None, circuit.detector_error_model()):
        outcome = run(sinter.Task(circuit=circuit, decoder="pymatching", detector_error_model=model))
        assert isinstance(outcome, JobFailed)
        assert "use bposd" in str(outcome)


def test_an_answer_of_the_wrong_shape_is_not_broadcast():
    assert "shape (1, 1)" in str(run(flip_task(0.1), Scripted(fault="shape")))


def test_a_worker_never_samples_one_job_under_anothers_name():
    runner, job = Runner(), job_of(flip_task(0.1))
    runner.run(Request(job.strong_id, pack_job(job), 10, 10, 1))
    assert isinstance(runner.run(Request("another", None, 10, 10, 1)), Lost)


@pytest.mark.parametrize("metadata", [None, 5, {"p": 1}])
def test_settings_are_part_of_the_identity(metadata):
    task = flip_task(0.1, metadata=metadata)
    ids = [job_of(task, Scripted(seconds_per_shot=value)).strong_id for value in (0, 0, 1)]
    assert ids[0] == ids[1] != ids[2]
    assert task.json_metadata == metadata


def test_settings_hidden_in_a_long_array_count_too():
    first, second = np.zeros(5000), np.zeros(5000)
    second[2500] = 1
    texts = [decoder_settings(Scripted(fault=array)) for array in (first, first.copy(), second)]
    assert texts[0] == texts[1] != texts[2]


def test_a_complete_task_keeps_sinters_own_id():
    task = flip_task(0.1, metadata={"p": 1})
    task.detector_error_model = task.circuit.detector_error_model()
    assert job_of(task).strong_id == task.strong_id()


def test_what_cannot_be_a_job_is_refused():
    with pytest.raises(InputError, match="cannot be pickled"):
        check_decoder("mine", dataclasses.replace(Scripted(), fault=lambda: 0))
    with pytest.raises(InputError, match="instance"):
        check_decoder("mine", Scripted)
    for metadata, message in [
        ({"p": {1}}, "plain JSON"),
        ({"note": "x" * 140_000}, "too long"),
        ({"gate_observables": "0-1"}, "does not name"),
    ]:
        with pytest.raises(InputError, match=message):
            job_of(flip_task(0.1, metadata=metadata))
