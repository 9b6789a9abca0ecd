"""Intervals, verdicts, the file, and the sharing of a budget."""

import dataclasses
import json
import math

import numpy as np
import pytest
import sinter
from sweep_fixtures import flip_task

from hgp_stim.errors import InputError
from hgp_stim.numerics.intervals import weighted_interval
from hgp_stim.sweeps.estimation.collection import estimate
from hgp_stim.sweeps.running import collection, dispatch
from hgp_stim.sweeps.running.batches import Lost, Sampled
from hgp_stim.sweeps.running.stopping import JobState, progress_line
from hgp_stim.sweeps.statistics.estimates import make_estimate
from hgp_stim.sweeps.statistics.estimates_file import Row, read_estimates
from hgp_stim.sweeps.statistics.stats_file import read_stats
from hgp_stim.sweeps.statistics.tallies import Tally


def tally(roots=400, **changes):
    """`roots` failures of two faults in 1e5 shots at 32 times the noise: a rate of roots / 1.024e8."""
    each = 1 / 1024
    sums = Tally(
        1, 1, 1000, 0, 0, 10, 100_000, roots, 0, roots * each, 2 * roots * each, roots * each**2, each, True
    )
    return dataclasses.replace(sums, **changes)


def verdict(sums):
    return make_estimate("id", "bposd", {"p": 0.001}, sums)


def test_the_weighted_interval_covers_sums_of_very_unequal_weights():
    rng, weights, means = np.random.default_rng(0), np.array([1.0, 5, 40]), np.array([30, 5, 0.7])
    counts = rng.poisson(means, (500, 3))
    fits = [weighted_interval(n @ weights, n @ weights**2, 40, likelihood_factor=6.8) for n in counts]
    assert np.mean([fit.low < means @ weights < fit.high for fit in fits]) >= 0.95


def test_each_status_is_given_for_its_reason():
    good, few, none = verdict(tally()), verdict(tally(5)), verdict(tally(0))
    assert (good.method, good.status, good.rate) == ("splitting", "converged", pytest.approx(400 / 1.024e8))
    assert good.high / good.low < 1.5 and few.status == "not converged" and few.high / few.low > 10
    assert (none.method, none.status, none.rate) == ("sampling", "upper limit", 0) and none.high > 0.006
    untried = verdict(tally(100, singles_pass=False))
    assert untried.status == "extrapolated" and untried.high > 3 * untried.rate


def test_the_narrower_method_is_reported_unless_the_two_disagree():
    assert verdict(tally(shots=10**9, errors=3900)).method == "sampling"
    torn = verdict(tally(shots=10**6, errors=100))
    assert torn.status == "not converged" and torn.low < 400 / 1.024e8 and torn.high > 1e-4


def test_discards_divide_the_rate_and_widen_it():
    plain, halved = verdict(tally()), verdict(tally(discards=500))
    assert halved.rate == pytest.approx(2 * plain.rate) and halved.high / halved.low > plain.high / plain.low
    assert verdict(tally(discards=1000)).high == 1
    assert verdict(tally(top_discards=99_000)).status == "extrapolated"


def line(sums=None, **metadata):
    return Row("id", "bposd", metadata, sums or tally()).line()


def test_batches_add_up_once_each_and_a_torn_one_is_left_out(tmp_path):
    first, second = line(), line(tally(100))
    (tmp_path / "a").write_bytes(first + second)
    (tmp_path / "copy").write_bytes(b"\xef\xbb\xbf" + first.replace(b"\n", b"\r\n") + line()[:-9])
    with pytest.warns(UserWarning, match="line 2 is left out"):
        [found] = read_estimates(tmp_path / "a", tmp_path / "copy")
    assert (found.tally.top_shots, found.tally.top_errors) == (200_000, 500)


@pytest.mark.parametrize("end", ["\r", "\r\n", "\n\n"])
def test_other_line_ends_and_orders_of_keys_are_read(tmp_path, end):
    lines = [json.dumps(json.loads(line()), sort_keys=True) + end for _ in range(3)]
    (tmp_path / "file").write_bytes("".join(lines).encode())
    assert read_estimates(tmp_path / "file")[0].tally.top_errors == 1200


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (line()[:-9] + b"\n" + line(), "line 1 is not a batch"),
        (line().replace(b'format": 1', b'format": 2'), "format is 2"),
        (line(tally(errors=2000)), "contradict"),
        (line(tally(weight=math.nan)), "not finite"),
        (line(tally(shots="5")), "shots is '5'"),
        (line().replace(b'"bposd"', b"null"), "decoder is None"),
        (line().strip() + line().strip(), "line 1 is not a batch"),
        (line().decode().encode("utf-16"), "save it as UTF-8"),
        (line(p=1) + line(p=2), "another decoder or metadata"),
        (sinter.CSV_HEADER.encode(), "not a file of estimates"),
        (b"my notes", "not a file of estimates"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused_and_left_alone(tmp_path, text, message):
    (tmp_path / "file").write_bytes(text)
    with pytest.raises(InputError, match=message):
        estimate([flip_task(0.1)], tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == text


def test_estimates_are_never_taken_for_shots(tmp_path):
    (tmp_path / "file").write_bytes(text := line())
    for use in (read_stats, lambda path: collection.collect([flip_task(0.1)], path, 10)):
        with pytest.raises(InputError, match="holds estimates"):
            use(tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == text
    with pytest.raises(InputError, match="sampled shots"):
        estimate([flip_task(0.1)], tmp_path / "new.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 0}, "budget="),
        ({"budget": math.inf}, "budget="),
        ({"processes": 0}, "processes="),
        ({"decoders": ["perfectionist"]}, "samples its own shots"),
    ],
)
def test_bad_arguments_are_refused_before_a_file_is_made(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        estimate([flip_task(0.1, decoder=None)], tmp_path / "file", **options)
    assert not list(tmp_path.iterdir())


class Instant:
    """Workers that claim the time that they were given. The third batch is lost."""

    def __init__(self, count, _):
        self.count, self.batches = count, 0

    def names(self):
        return list(range(self.count))

    def run(self, name, request):
        self.batches += 1
        return Lost("test") if self.batches == 3 else Sampled(tally(seconds=request.seconds), 0)

    def close(self):
        pass


@pytest.mark.filterwarnings("ignore:lost a worker")
@pytest.mark.parametrize("workers", [1, 5])
def test_a_circuits_points_share_its_budget_and_a_second_run_adds_only_the_rest(
    tmp_path, monkeypatch, workers
):
    monkeypatch.setattr(dispatch, "LocalWorkers", Instant)
    tasks = [flip_task(p, metadata={"circuit_id": name}) for name, p in [("a", 0.1), ("a", 0.2), ("b", 0.1)]]
    out = tmp_path / "file"
    for budget in (100, 100, 300):
        found = estimate(tasks, out, budget=budget, processes=workers)
        shares = [each.tally.seconds / workers / budget for each in found]
        assert shares == pytest.approx([0.5, 0.5, 1], rel=0.021)
        assert {each.strong_id: each.tally for each in read_estimates(out)} == {
            each.strong_id: each.tally for each in found
        }
        out.write_bytes(out.read_bytes().rstrip())
    out.write_bytes(out.read_bytes()[:-9])
    with pytest.warns(UserWarning, match="torn"):
        estimate(tasks, out, budget=400, processes=workers)
    assert len(read_estimates(out)) == 3


@pytest.mark.parametrize(
    ("seconds", "limit", "ending"),
    [(0.2, 99, ""), (9, 99, ", over 9 s left"), (900, 300, ", over 5 min left")],
)
def test_progress_names_no_time_below_a_second_or_past_the_limit(seconds, limit, ending):
    totals = [sinter.AnonTaskStats(shots=50, seconds=seconds), sinter.AnonTaskStats()]
    states = [JobState(None, total, 100, math.inf) for total in totals]
    assert progress_line(states, "totals", 1, limit) == "[##--------] 0/2 tasks, totals" + ending
