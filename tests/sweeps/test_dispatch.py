"""The loop alone, against workers that are simulated so that many schedules can be tried."""

import math
import random
import threading
from unittest import mock

import pytest
import sinter
from sweep_fixtures import flip_task

from hgp_stim.sweeps.running import dispatch
from hgp_stim.sweeps.running.batches import Lost, Sampled
from hgp_stim.sweeps.running.collection import make_jobs
from hgp_stim.sweeps.running.stopping import JobState


class Simulated:
    def __init__(self, count, answer):
        self.present, self.answer = list(range(count)), answer

    def names(self):
        return list(self.present)

    def close(self):
        pass

    def run(self, name, request):
        return self.answer(name, request)


def sweep(limits, workers):
    jobs = make_jobs([flip_task(0, metadata=i) for i in limits], None, None, None)
    rows = []
    states = [
        JobState(job, job.row(sinter.AnonTaskStats()), limit, math.inf, record=rows.append)
        for job, limit in zip(jobs, limits, strict=True)
    ]
    with mock.patch.object(dispatch, "LocalWorkers", lambda *_: workers):
        dispatch.Dispatcher(None).run(states, str, None)
    return rows


def sampled(shots):
    return Sampled(sinter.AnonTaskStats(shots=shots, seconds=1), 0)


@pytest.mark.filterwarnings("ignore:lost a worker")
@pytest.mark.parametrize("seed", range(20))
def test_short_and_lost_batches_add_up_to_exactly_the_limit(seed, monkeypatch):
    monkeypatch.setattr(dispatch, "_MAX_DEATHS", 1000)
    rng = random.Random(seed)
    limits = rng.sample(range(1, 20_000), rng.randint(1, 5))

    def answer(_, request):
        return Lost("test") if rng.random() < 0.2 else sampled(rng.randint(1, request.shots))

    rows = sweep(limits, Simulated(rng.randint(1, 9), answer))
    assert [sum(row.shots for row in rows if row.json_metadata == limit) for limit in limits] == limits


@pytest.mark.filterwarnings("ignore:lost a worker")
def test_workers_that_leave_together_are_one_death_and_their_late_answers_do_not_count():
    all_started, written_off = threading.Barrier(5), threading.Event()

    def answer(name, request):
        if name == "new":
            written_off.set()
            return sampled(min(100, request.shots))
        all_started.wait()
        workers.present = ["new"]
        written_off.wait()
        return sampled(request.shots)

    workers = Simulated(5, answer)
    assert [row.shots for row in sweep([5000], workers)] == [100] * 50


def test_a_long_task_takes_turns_with_the_others(monkeypatch):
    monkeypatch.setattr(dispatch, "_TURN_SECONDS", 0)
    rows = sweep([50, 3], Simulated(1, lambda *_: sampled(1)))
    assert [row.json_metadata for row in rows[:6]] == [50, 3] * 3
