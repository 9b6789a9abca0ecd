import numpy as np
import pytest
import sinter
import stim

from hgp_stim.errors import InputError
from hgp_stim.sweeps.statistics.fits import break_even, fit_slope, unencoded_error_rate


def curve(hazard, ps, shots, seed=0):
    rng = np.random.default_rng(seed)
    return [
        sinter.TaskStats(str(p), "", {"p": p}, shots, int(rng.binomial(shots, -np.expm1(-hazard(p)))))
        for p in ps
    ]


@pytest.mark.parametrize("slope", [1, 2, 3, 4])
def test_the_slope_of_a_simulated_curve_is_recovered(slope):
    fit = fit_slope(curve(lambda p: (p / 0.005) ** slope, [1e-4, 1e-3, 2e-3, 4e-3], 20_000, seed=slope))
    assert slope - 0.4 < fit.low < slope < fit.high < slope + 0.4


def test_the_interval_has_the_width_that_two_poisson_counts_give():
    stats = [sinter.TaskStats(str(p), "", {"p": p}, 10**9, n) for p, n in [(1e-4, 10_000), (2e-4, 40_000)]]
    fit = fit_slope(stats, likelihood_factor=np.exp(0.5))
    assert (fit.high - fit.low) / 2 == pytest.approx(np.sqrt(1 / 10_000 + 1 / 40_000) / np.log(2), rel=0.01)


def test_bare_qubits_fail_as_stim_says():
    simulator = stim.FlipSimulator(batch_size=100_000, disable_stabilizer_randomization=True, seed=1)
    simulator.do(stim.Circuit("DEPOLARIZE1(0.05) 0 1 2") * 10)
    xs, zs, *_ = simulator.to_numpy(output_xs=True, output_zs=True)
    assert (xs | zs).any(axis=0).mean() == pytest.approx(unencoded_error_rate(0.05, 3, 10), abs=0.005)


def test_break_even_is_found_only_between_points():
    stats = curve(lambda p: 160 * p * (p / 0.003) ** 2, [0.001, 0.002, 0.004], 50_000)
    fit = break_even(stats, qubits=32, rounds=5)
    assert 0.0029 < fit.low < 0.003 < fit.high < 0.0031
    assert break_even(stats[:2], qubits=32, rounds=5).best is None


def test_what_is_no_curve_is_refused():
    stats = curve(lambda p: p, [0.1], 1000)
    with pytest.raises(InputError, match="two values"):
        fit_slope(stats)
    with pytest.raises(InputError, match="one curve"):
        fit_slope(stats * 2)
