import collections
import math

import numpy as np
import pytest
import sinter

from hgp_stim import break_even, read_stats
from hgp_stim.cli.main import main
from hgp_stim.errors import InputError
from hgp_stim.sweeps.statistics.rates import error_rate
from hgp_stim.sweeps.statistics.selection import select_stats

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
