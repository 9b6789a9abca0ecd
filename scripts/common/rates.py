"""Rates and their ratios, with the interval that the pages of results use."""

import math

import sinter

import hgp_stim
from hgp_stim.numerics.intervals import binomial_interval

#: Every interval holds the values at most this many times less likely than the best: 2.4 standard deviations.
FACTOR = 20


def rate(row: sinter.TaskStats, failures: str = "any", per: str = "shot") -> sinter.Fit:
    return hgp_stim.error_rate(row, failures, per, likelihood_factor=FACTOR)


def ratio(top: sinter.TaskStats, bottom: sinter.TaskStats) -> sinter.Fit:
    """The ratio of two failure rates, from how the failures divide between the two tasks."""
    share = binomial_interval(top.errors, top.errors + bottom.errors, FACTOR)
    low, best, high = (
        part / (1 - part) * bottom.shots / top.shots if part < 1 else math.inf
        for part in (share.low, share.best, share.high)
    )
    return sinter.Fit(low=low, best=best, high=high)


def interval_text(fit: sinter.Fit, scale: float = 1) -> str:
    if None in (fit.low, fit.best, fit.high):
        return "not resolved" if fit.low is None else f"above {fit.low * scale:.2f}"
    size = fit.best * scale
    places = 2 if not 0 < size < math.inf else 3 if size < 0.1 else 2 if size < 10 else 1 if size < 100 else 0
    low, best, high = (f"{value * scale:.{places}f}" for value in (fit.low, fit.best, fit.high))
    return f"{best} ({low}–{high})"


def rate_text(fit: sinter.Fit) -> str:
    """A rate of any size, as 2.1 (1.8–2.5)e-4."""
    exponent = math.floor(math.log10(fit.best or fit.high))
    low, best, high = (f"{value / 10**exponent:.1f}" for value in (fit.low, fit.best, fit.high))
    return f"{best} ({low}–{high})e{exponent}" if fit.best else f"below {high}e{exponent}"


def effort_text(stats: list[sinter.TaskStats]) -> str:
    shots, seconds = (sum(getattr(row, key) for row in stats) for key in ("shots", "seconds"))
    minutes = f"{seconds / 60:.0f} minutes of sampling by the clock, set-up apart"
    return f"The counts are of {len(stats)} tasks and {shots:,} shots, from {minutes}."
