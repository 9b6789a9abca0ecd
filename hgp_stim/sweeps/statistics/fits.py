"""What a curve of error rates says as a whole: its slope, and where it meets unencoded qubits.

Both work on the hazard, -ln(1 - rate): it equals a small rate, and does not level off as the rate nears 1.
"""

import itertools
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import sinter

from hgp_stim.errors import InputError
from hgp_stim.numerics.intervals import check_likelihood_factor
from hgp_stim.sweeps.arguments import check_numbers
from hgp_stim.sweeps.statistics.draws import draw_sums, is_branching
from hgp_stim.sweeps.statistics.estimates import Estimate, Point, as_points
from hgp_stim.sweeps.statistics.rates import error_rate, noise_acts_once

_STEEPEST = 20.0


def fit_slope(stats: Iterable[Point], likelihood_factor: float = 1000) -> sinter.Fit:
    """The exponent s in hazard = A·p^s. At low p, a decoder that corrects t faults has s = t + 1.

    Args:
        stats: The points of one curve, each with a p of its own. Those with no failures count too. An
            estimate counts as the sample that would have given it its interval.
        likelihood_factor: The interval holds the slopes at most this many times less likely than the best.

    Returns:
        The likeliest slope, with its profile-likelihood interval.

    Raises:
        InputError: The rows are not one curve, or fewer than two have failures.

    >>> stats = [sinter.TaskStats(str(p), "", {"p": p}, 10**8, n) for p, n in [(1e-4, 1000), (2e-4, 8000)]]
    >>> round(fit_slope(stats).best, 2)
    3.0
    """
    from scipy.optimize import brentq, minimize_scalar

    check_likelihood_factor(likelihood_factor)
    rows = _by_p(stats)
    failed, passed = np.array([_counts(row) for row in rows]).reshape(-1, 2).T
    if np.count_nonzero(failed * passed) < 2:
        raise InputError("a slope needs failures at two values of p; collect more shots")
    log_p = np.log([row.json_metadata["p"] for row in rows])
    log_p -= log_p.mean()

    def cost(slope: float) -> float:
        def at(log_scale: float) -> float:
            hazard = np.exp(log_scale + slope * log_p)
            return float(passed @ hazard - failed @ np.log(-np.expm1(-hazard)))

        return float(minimize_scalar(at, bounds=(-100, 50), method="bounded").fun)

    best = float(minimize_scalar(cost, bounds=(-_STEEPEST, _STEEPEST), method="bounded").x)
    level = cost(best) + math.log(likelihood_factor)
    low, high = (
        float(brentq(lambda slope: cost(slope) - level, best, end)) if cost(end) > level else end * math.inf
        for end in (-_STEEPEST, _STEEPEST)
    )
    return sinter.Fit(low=low, best=best, high=high)


def unencoded_error_rate(p: float, qubits: int, rounds: int) -> float:
    """The chance of an error on any of some bare qubits that are depolarized in every round.

    This is a convention, and no device's idle noise: it knows nothing of bias, erasure or a noise file.

    Args:
        p: The probability that a qubit is depolarized in a round.
        qubits: How many qubits.
        rounds: How many rounds.

    Returns:
        The probability.

    >>> round(unencoded_error_rate(1e-4, qubits=32, rounds=5), 4)
    0.0159
    """
    check_numbers(Real, 0, p=p, qubits=qubits, rounds=rounds)
    each = 0.75 * (1 - (1 - p / 0.75) ** rounds)
    return 1 - (1 - each) ** qubits


def break_even(
    stats: Iterable[Point], qubits: int, rounds: int, likelihood_factor: float = 1000
) -> sinter.Fit:
    """The p below which a curve beats `unencoded_error_rate`.

    Args:
        stats: The points of one curve, sampled or estimated, each with a p of its own.
        qubits: How many bare qubits to compare with.
        rounds: For how many rounds.
        likelihood_factor: Sets the width of the curve's band.

    Returns:
        Where the curve and the edges of its band cross. Each is interpolated between the two points around
        it, and is None if no two points are.

    Raises:
        InputError: The noise is code-capacity, which acts once, and `rounds` is not 1; or it has a bias,
            erasure or a model of its own, under which a bare qubit is not depolarized with p.

    >>> stats = [sinter.TaskStats(str(p), "", {"p": p}, 10**7, n) for p, n in [(1e-3, 2500), (8e-3, 160000)]]
    >>> round(break_even(stats, qubits=1, rounds=1).best, 4)
    0.004
    """
    rows = _by_p(stats)
    if any({"bias", "erasure", "noise_model"} & row.json_metadata.keys() for row in rows):
        raise InputError(
            "break_even compares with bare qubits that are depolarized with p in each round, and under a "
            "bias, erasure or a device's own model they are not; sample the bare qubits under that noise"
        )
    if rounds != 1 and any(map(noise_acts_once, rows)):
        raise InputError("code-capacity noise acts once, so compare it with rounds=1")
    points = [(row.json_metadata["p"], error_rate(row, likelihood_factor=likelihood_factor)) for row in rows]

    def crossing(edge: str) -> float | None:
        gaps = [
            (math.log(p), math.log(math.log1p(-rate) / math.log1p(-bare)))
            for p, fit in points
            if 0 < (rate := getattr(fit, edge)) < 1 and (bare := unencoded_error_rate(p, qubits, rounds)) < 1
        ]
        for (left, below), (right, above) in reversed(list(itertools.pairwise(gaps))):
            if below < 0 <= above:
                return math.exp(left + (right - left) * below / (below - above))
        return None

    return sinter.Fit(low=crossing("high"), best=crossing("best"), high=crossing("low"))


def _counts(row: Point) -> tuple[float, float]:
    """The kept shots that failed, and those that passed."""
    if isinstance(row, Estimate) and row.method == "splitting":
        # The logarithm of a count of n has the deviation 1 / sqrt(n).
        failed = 8 * math.log(1000) / math.log(row.high / row.low) ** 2 if row.low else 1
        return failed, failed / row.rate - failed
    counts: Any = row.tally if isinstance(row, Estimate) else row
    effect = draw_sums(row).design_effect if is_branching(row.json_metadata) else 1
    return counts.errors / effect, (counts.shots - counts.discards - counts.errors) / effect


def _by_p(stats: Iterable[Point]) -> list[Point]:
    rows = [row for row in as_points(stats) if any(_counts(row))]
    ps = [row.json_metadata.get("p") if isinstance(row.json_metadata, dict) else None for row in rows]
    if not all(isinstance(p, int | float) and p > 0 for p in ps) or len(set(ps)) < len(ps):
        raise InputError("give the points of one curve: each needs a positive p of its own in its metadata")
    return sorted(rows, key=lambda row: row.json_metadata["p"])
