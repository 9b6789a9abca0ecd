import collections
import math

import numpy as np
import pytest
import sinter

import hgp_stim
from hgp_stim import break_even, read_stats
from hgp_stim.cli.main import main
from hgp_stim.errors import InputError
from hgp_stim.sweeps.statistics.estimates import make_estimate
from hgp_stim.sweeps.statistics.rates import Saturated, error_rate
from hgp_stim.sweeps.statistics.selection import select_stats
from hgp_stim.sweeps.statistics.tallies import Tally

METADATA = {"k": 4, "observables": 8, "rounds": 20, "gate_qubits": 1, "gate_observables": "0 4"}


def stats_of(shots, errors, metadata=METADATA, discards=0, **counts):
    return sinter.TaskStats("id", "bposd", metadata, shots, errors, discards, 0, collections.Counter(counts))


def test_the_rate_per_qubit_and_round_recovers_a_simulated_one():
    shots, flip = 200_000, 0.004
    failed = np.random.default_rng(0).binomial(20, flip, size=(shots, 8)) % 2 == 1
    gate, rest = failed[:, [0, 4]], np.delete(failed, [0, 4], axis=1)
    count = [int(part.any(axis=1).sum()) for part in (failed, gate, rest)]
    stats = stats_of(shots, count[0], gate_errors=count[1], spectator_errors=count[2])
    for failures, qubits in [("any", 4), ("gate", 1), ("spectators", 3)]:
        for per, observables in [("qubit-round", 2), ("round", 2 * qubits)]:
            fit = error_rate(stats, failures, per)
            assert fit.low < 1 - (1 - flip) ** observables < fit.high < 1.1 * fit.low


def test_no_failures_give_the_likelihood_limit_over_kept_shots():
    fit = error_rate(stats_of(3 * 10**6, 0, discards=2 * 10**6))
    assert (fit.low, fit.best) == (0, 0)
    assert fit.high == pytest.approx(math.log(1000) / 10**6, rel=0.01)


def test_rates_that_the_statistics_cannot_give_are_refused():
    with pytest.raises(InputError, match="do not count"):
        error_rate(stats_of(100, 5), "gate")
    with pytest.raises(InputError, match="`rounds`"):
        error_rate(stats_of(100, 5, None), per="round")
    with pytest.raises(InputError, match="without rounds"):
        error_rate(stats_of(100, 5, {**METADATA, "rounds": 0}), per="round")


def test_selection_names_the_values_that_exist():
    rows = [stats_of(1, 0, {"code": name, "echo": name == "a"}) for name in "abc"]
    assert select_stats(rows, ["code=a", "code=c", "echo=false"]) == rows[2:]
    with pytest.raises(InputError, match="a, b, c"):
        select_stats(rows, ["code=d"])


def test_code_capacity_noise_has_no_rate_per_round(cases, tmp_path, capsys):
    file = cases / "stats_code_capacity.csv"
    row = read_stats(file)[1]
    assert error_rate(row).best == 106 / 4000
    for per in ("round", "qubit-round"):
        assert main(["plot", str(file), "--per", per, "--out", str(tmp_path / "out.png")]) == 2
        assert "acts once" in capsys.readouterr().err
    with pytest.raises(InputError, match="rounds=1"):
        break_even([row], qubits=1, rounds=5)


def test_a_tiny_rate_per_round_keeps_its_digits():
    fit = error_rate(stats_of(10**15, 3), per="round")
    assert fit.best == pytest.approx(3e-15 / 20, rel=1e-9, abs=0)


def test_postselected_observables_are_not_among_those_that_fail():
    checked = METADATA | {"observables": 30, "postselected_observables": "8-29"}
    assert error_rate(stats_of(100, 60, checked), per="round") == error_rate(stats_of(100, 60), per="round")


@pytest.mark.parametrize("errors", [500, 600, 1000])
def test_a_rate_per_round_that_guessing_would_give_is_saturated(errors):
    with pytest.warns(UserWarning, match="saturated"):
        fit = error_rate(stats_of(1000, errors, {"rounds": 10}), per="round")
    assert isinstance(fit, Saturated) and 0.09 < fit.low < 0.2 and fit.high == 0.5
    # With eight observables, guesses fail nearly always.
    assert type(error_rate(stats_of(1000, 600), per="round")) is sinter.Fit


def estimated(p):
    """400 failures of two faults, at a rate of 4p²."""
    each = 1e3 * p * p
    weights = {"weight": 400 * each, "weight_above": 800 * each, "squares": 400 * each**2, "heaviest": each}
    tally = Tally(shots=10, levels=20, top_shots=10**5, top_errors=400, singles_pass=True, **weights)
    return make_estimate(str(p), "bposd", {"p": p, "rounds": 4}, tally)


def test_an_estimate_works_wherever_a_row_does():
    low, high = estimated(1e-4), estimated(1e-3)
    assert error_rate(low) == sinter.Fit(low=low.low, best=low.rate, high=low.high)
    assert error_rate(low, per="round").best == pytest.approx(1e-8)
    assert error_rate(low, likelihood_factor=10).high < low.high
    sampled = stats_of(10**8, 400, {"p": 1e-3})
    slopes = [hgp_stim.fit_slope(curve) for curve in ([low, high], [low, sampled])]
    rows = hgp_stim.fit_slope([stats_of(10**10, 400, {"p": 1e-4}), sampled])
    for slope in slopes:
        assert slope.best == pytest.approx(2, abs=1e-3)
        assert slope.high - slope.low == pytest.approx(rows.high - rows.low, rel=0.15)
    assert break_even([low, estimated(0.3)], 1, 1).best == pytest.approx(0.25, rel=0.15)
    assert select_stats([low, high, sampled], "p=1e-3") == [high, sampled]
    with pytest.raises(InputError, match="any observable"):
        error_rate(low, "gate")


@pytest.mark.parametrize("wrong", [5, None, {"p": 1}, [[1.5]]])
@pytest.mark.parametrize(
    "call",
    [
        hgp_stim.error_rate,
        hgp_stim.fit_slope,
        hgp_stim.read_stats,
        hgp_stim.read_estimates,
        hgp_stim.combine_rows,
        hgp_stim.rebuild_circuit,
        hgp_stim.tasks_from_files,
        hgp_stim.estimate,
        hgp_stim.error_budget,
        hgp_stim.plot_error_rates,
        hgp_stim.plot_error_budget,
        lambda wrong: hgp_stim.collect(wrong, max_shots=1),
        lambda wrong: break_even(wrong, 1, 1),
        lambda wrong: select_stats(wrong, []),
        lambda wrong: select_stats([stats_of(1, 0)], wrong),
        lambda wrong: hgp_stim.make_tasks(wrong, "IDLE 1", 0.001),
        lambda wrong: hgp_stim.make_tasks("toric-3", "IDLE 1", wrong),
        lambda wrong: hgp_stim.make_tasks("toric-3", "IDLE 1", 0.001, [[wrong]]),
        lambda wrong: hgp_stim.unencoded_error_rate([wrong], 1, 1),
        lambda wrong: error_rate(stats_of(1, 0), likelihood_factor=[wrong]),
    ],
)
def test_a_wrong_type_is_an_input_error(call, wrong):
    with pytest.raises(InputError):
        call(wrong)
