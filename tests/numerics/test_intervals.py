import decimal
import math
import random

import numpy as np
import pytest
import scipy.stats
import sinter

from hgp_stim.errors import InputError
from hgp_stim.numerics.intervals import binomial_interval


def log_ratio(hits, shots, p):
    """The log of how much less likely p is than the best, by the definition, in 60 digits."""
    with decimal.localcontext(prec=60):
        best, p = decimal.Decimal(hits) / shots, decimal.Decimal(p)
        return float(hits * (best / p).ln() + (shots - hits) * ((1 - best) / (1 - p)).ln())


@pytest.mark.parametrize("seed", range(30))
def test_each_edge_is_less_likely_by_the_factor(seed):
    rng = random.Random(seed)
    hits = round(10 ** rng.uniform(0, 12))
    shots, factor = hits + round(hits * 10 ** rng.uniform(-0.2, 6)), 10 ** rng.uniform(0.1, 4)
    fit = binomial_interval(hits, shots, factor)
    assert fit.low < fit.best == hits / shots < fit.high
    for edge in (fit.low, fit.high):
        assert log_ratio(hits, shots, edge) == pytest.approx(math.log(factor), rel=1e-8)


@pytest.mark.parametrize(("hits", "shots"), [(3, 10), (2_000_000, 10**7), (10**8, 10**10)])
def test_against_scipy_with_numpy_counts(hits, shots):
    fit = binomial_interval(np.int64(hits), np.int64(shots))
    low, best, high = scipy.stats.binom.pmf(hits, shots, [fit.low, fit.best, fit.high])
    assert (best / low, best / high) == pytest.approx((1000, 1000), rel=1e-6)


def test_small_counts_agree_with_sinter():
    ours = binomial_interval(100, 10**5)
    theirs = sinter.fit_binomial(num_shots=10**5, num_hits=100, max_likelihood_factor=1000)
    assert (ours.low, ours.high) == pytest.approx((theirs.low, theirs.high), rel=2e-3)


@pytest.mark.parametrize("shots", [1, 1000, 10**15])
def test_no_hits_and_no_misses_have_a_closed_form(shots):
    limit = -math.expm1(-math.log(1000) / shots)
    none, every = binomial_interval(0, shots), binomial_interval(shots, shots)
    assert (none.low, none.best, every.best, every.high) == (0, 0, 1, 1)
    assert (none.high, every.low) == pytest.approx((limit, 1 - limit), rel=1e-12, abs=0)


def test_the_ends_of_the_range():
    assert binomial_interval(0, 0) == sinter.Fit(low=0, best=0.5, high=1)
    assert binomial_interval(1, 4, 1) == sinter.Fit(low=0.25, best=0.25, high=0.25)
    for bad in [(5, 4), (-1, 4), (1, 4, 0.5), (1, 4, math.nan)]:
        with pytest.raises(InputError):
            binomial_interval(*bad)
