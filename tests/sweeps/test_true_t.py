"""Sweeps with true T gates or IFs."""

import dataclasses
import pickle

import numpy as np
import pytest
import sinter
from matplotlib.figure import Figure

import hgp_stim
from hgp_stim import HgpStimWarning, InputError, collect, error_rate, make_tasks
from hgp_stim.numerics.intervals import binomial_interval, clustered_interval
from hgp_stim.sweeps.estimation.estimator import Estimator
from hgp_stim.sweeps.running.batches import Sampled
from hgp_stim.sweeps.running.branching_tasks import BranchingState
from hgp_stim.sweeps.running.collection import make_jobs
from hgp_stim.sweeps.running.sampling import ShotCounter
from hgp_stim.sweeps.statistics.draws import draw_counts

# With S in place of T, the outcome is certain.
PROGRAM = "RX 0; T 0; MY 0"
OPTIONS = {"experiment": "hardware", "noise": "idle-per-round", "true_t": True}


@pytest.fixture(scope="module")
def task():
    return make_tasks("surface-3", PROGRAM, 0.003, **OPTIONS)[0]


@pytest.fixture(scope="module")
def job(task):
    return make_jobs([task], None, None, ShotCounter)[0]


@pytest.fixture(scope="module")
def job_with_s():
    tasks = make_tasks("surface-3", PROGRAM, 0.003, t_as_s=True, **OPTIONS)
    return make_jobs(tasks, None, None, ShotCounter)[0]


def draw(job, shots, errors, seconds=1.0):
    return job.row(sinter.AnonTaskStats(shots, errors, 0, seconds, draw_counts(shots, errors)))


def write(file, rows):
    file.write_text("\n".join([sinter.CSV_HEADER, *(row.to_csv_line() for row in rows), ""]))
    return file


def test_noise_fails_shots_and_a_sweep_resumes_beside_rows_with_s(task, job_with_s, tmp_path):
    file = write(tmp_path / "stats.csv", [job_with_s.row(sinter.AnonTaskStats(5000, 7))])
    with pytest.warns(HgpStimWarning, match="`t_as_s=True` goes on with the others"):
        [first] = collect([task], file, max_shots=600, processes=1)
    assert collect([task], file, max_shots=600)[0].custom_counts == first.custom_counts
    with_s, stats = hgp_stim.read_stats(file)
    assert (with_s.shots, stats.shots, stats.custom_counts["draws"]) == (5000, 600, 3)
    assert stats.decoder == "bposd-window" and not stats.json_metadata["t_as_s"]
    assert 0.02 < error_rate(stats).best < 0.3


def test_intervals_come_from_the_draws_in_a_file(job, job_with_s, tmp_path):
    draws = [(1000, 40), (3000, 420), (500, 50), (2000, 110)]
    file = write(tmp_path / "stats.csv", [draw(job, *each) for each in draws])
    hgp_stim.combine_rows(file)
    [stats] = hgp_stim.read_stats(file)
    rate, (shots, errors) = error_rate(stats), np.array(draws).T
    assert rate == clustered_interval(draws)
    variance = ((errors - rate.best * shots) ** 2).sum() * 4 / 3 / shots.sum() ** 2
    assert rate.high - rate.low == pytest.approx(2 * np.sqrt(2 * np.log(1000) * variance), rel=0.1)
    assert rate.high > 1.5 * binomial_interval(620, 6500).high
    ax = hgp_stim.plot_error_rates([stats, job_with_s.row(sinter.AnonTaskStats(100, 5))], Figure().subplots())
    assert [rate.low, rate.high] in [each.get_segments()[0][:, 1].tolist() for each in ax.collections]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "bposd (S in place of T)",
        "bposd-window, branching=True",
    ]
    with pytest.warns(HgpStimWarning, match="one draw"):
        error_rate(draw(job, 100, 5))
    with pytest.raises(InputError, match="restore that column"):
        error_rate(stats + job.row(sinter.AnonTaskStats(10, 1)))
    for asked in ({"per": "round"}, {"failures": "gate"}):
        with pytest.raises(InputError, match="true T gates"):
            error_rate(stats, **asked)


def test_a_slope_is_less_sure_if_draws_differ(job):
    def width(gap):
        rows = []
        for p, errors in ((0.001, 100), (0.002, 400)):
            row = draw(job, 10_000, errors - gap) + draw(job, 10_000, errors + gap)
            rows.append(dataclasses.replace(row, json_metadata=row.json_metadata | {"p": p}))
        fit = hgp_stim.fit_slope(rows)
        return fit.high - fit.low

    assert width(50) > 3 * width(0)


def test_a_row_that_lost_its_sums_is_torn(job, tmp_path):
    file = write(tmp_path / "stats.csv", [draw(job, 100, 0)] * 2)
    file.write_text(file.read_text().rpartition('"{""draw')[0])
    with pytest.warns(HgpStimWarning):
        assert hgp_stim.read_stats(file)[0].shots == 100


@pytest.mark.parametrize(
    ("limits", "rate", "counts"),
    [
        ({"max_shots": 100_001}, 0.01, range(8, 14)),
        ({"max_errors": 800}, 0.01, range(8, 14)),
        ({"max_errors": 10}, 0.5, [2]),
        ({"max_seconds": 200}, 0, range(8, 20)),
    ],
)
def test_draws_are_few_enough_to_pay_for_their_set_up(job, limits, rate, counts):
    """Here a draw takes 4 s and a millisecond a shot."""
    state = BranchingState(job, job.row(sinter.AnonTaskStats()), **limits)
    while not state.done:
        shots = (request := state.next_batch(1, 1)).shots
        found = draw(job, shots, int(rate * shots), 4 + shots / 1000).to_anon_stats()
        state.add(request, Sampled(found, 0))
    assert state.total.custom_counts["draws"] in counts
    assert state.total.shots == limits.get("max_shots", state.total.shots) and state.total.seconds < 210


def test_what_needs_one_circuit_refuses(task):
    with pytest.raises(InputError, match="t_as_s=True"):
        sinter.collect(tasks=[task], num_workers=1, max_shots=10, decoders=["vacuous"])
    with pytest.raises(InputError, match="t_as_s=True"):
        pickle.loads(pickle.dumps(task)).strong_id()
    with pytest.raises(InputError, match="no single circuit"):
        hgp_stim.rebuild_circuit(task.json_metadata)


def test_a_released_script_still_gets_a_task_that_sinter_can_sample(job_with_s):
    with pytest.warns(HgpStimWarning, match="S takes their place; `true_t=True` keeps them"):
        tasks = make_tasks("surface-3", PROGRAM, 0.003, experiment="hardware", noise="idle-per-round")
    assert tasks[0].circuit == job_with_s.task.circuit


def test_estimates_and_other_decoders_get_the_task_with_s(task, job, job_with_s):
    with pytest.warns(HgpStimWarning, match="S takes their place; only a sweep"):
        [estimated] = make_jobs([pickle.loads(pickle.dumps(task))], None, None, Estimator)
    assert estimated.strong_id == job_with_s.strong_id != job.strong_id
    with pytest.warns(HgpStimWarning, match="need bposd-window, not bposd"):
        [other] = make_jobs([task], None, {"bposd": hgp_stim.BpOsd.thorough()}, ShotCounter)
    assert other.task.json_metadata["t_as_s"]


@pytest.mark.parametrize(
    ("program", "changes", "reason"),
    [
        (PROGRAM, {"experiment": "process"}, 'experiment="hardware"'),
        (PROGRAM, {"erasure": 0.5}, "erasure"),
        ("T 0; M 0; DETECTOR rec[-1]; M 1", {"postselect": True}, "postselect"),
        ("H 0; T 0; M 0", {}, "no logical error could change"),
    ],
)
@pytest.mark.filterwarnings("ignore::hgp_stim.HgpStimWarning")
def test_s_stays_where_true_t_gates_give_no_rate(program, changes, reason):
    with pytest.warns(HgpStimWarning, match=f"S takes their place; .*{reason}"):
        [task] = make_tasks("toric-3", program, 0.001, **OPTIONS | changes)
    assert task.json_metadata["t_as_s"] and task.circuit.num_observables


def test_an_if_is_swept_with_its_branches_or_refused():
    program = "RX 0; M 0; IF rec[-1] { SQRT_X 0; IDLE 0; SQRT_X 0 }; M 0"
    [task] = make_tasks("surface-3", program, 0.001, t_as_s=True, **OPTIONS)
    assert task.json_metadata["branching"] and not task.json_metadata["t_as_s"]
    with pytest.raises(InputError, match="no single stim circuit, and only a sweep"):
        hgp_stim.estimate([task])
    with pytest.raises(InputError, match='experiment="hardware"'):
        make_tasks("surface-3", program, 0.001)
