"""The likelihood interval of a count: the one that every rate in the package is given with."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import sinter

from hgp_stim.errors import InputError


def binomial_interval(hits: int, shots: int, likelihood_factor: float = 1000) -> sinter.Fit:
    """The likeliest chance of a hit, and the chances at most `likelihood_factor` times less likely.

    It is what `sinter.fit_binomial` estimates, solved in double precision: that function takes its
    logarithms in float32, and stops at a grid of a hundredth of a hit. With no shots, `best` is one half.

    Args:
        hits: The shots in which the event happened.
        shots: All the shots.
        likelihood_factor: How much less likely than the best chance the ends of the interval are.

    Returns:
        The `best` chance, with `low` and `high`.

    Raises:
        InputError: If the counts are impossible, or the factor is below 1.

    >>> fit = binomial_interval(25_000_000, 100_000_000)
    >>> f"{fit.low:.6f} {fit.best:.6f} {fit.high:.6f}"
    '0.249839 0.250000 0.250161'
    """
    check_likelihood_factor(likelihood_factor)
    if not 0 <= hits <= shots:
        raise InputError(f"there cannot be {hits} hits in {shots} shots")
    if not shots:
        return sinter.Fit(low=0.0, best=0.5, high=1.0)
    hits, misses = int(hits), int(shots) - int(hits)
    best, rest = hits / (hits + misses), misses / (hits + misses)
    level = -math.log(likelihood_factor)

    def edge(outside: float) -> float:
        inside = best
        while (p := (inside + outside) / 2) not in (inside, outside):
            ratio = _log_power(p, best, p - best, hits) + _log_power(1 - p, rest, best - p, misses)
            inside, outside = (p, outside) if level < 0 and ratio >= level else (inside, p)
        return inside

    return sinter.Fit(low=edge(0.0), best=best, high=edge(1.0))


class ClusterSums(NamedTuple):
    """All that `clustered_interval` needs of its clusters, as sums over them."""

    clusters: int
    shots: int
    hits: int
    shots_squared: int
    products: int
    hits_squared: int

    @classmethod
    def of(cls, clusters: Sequence[tuple[int, int]]) -> "ClusterSums":
        terms = ((1, shots, hits, shots**2, shots * hits, hits**2) for shots, hits in clusters)
        return cls(*map(sum, zip(*terms, strict=True)))

    @property
    def design_effect(self) -> float:
        """The variance of the hits over that of independent shots, but at least 1."""
        count, shots, hits, shots_squared, products, hits_squared = map(int, self)
        if count < 2 or hits in (0, shots):
            return 1.0
        # In whole numbers, as the terms nearly cancel.
        spread = hits_squared * shots**2 - 2 * products * shots * hits + shots_squared * hits**2
        return max(1.0, spread * count / ((count - 1) * shots * hits * (shots - hits)))

    def interval(self, likelihood_factor: float) -> sinter.Fit:
        if (effect := self.design_effect) == 1:
            return binomial_interval(self.hits, self.shots, likelihood_factor)
        fewer, more = (
            binomial_interval(rounded(self.hits / effect), math.ceil(self.shots / effect), likelihood_factor)
            for rounded in (math.floor, math.ceil)
        )
        rate = self.hits / self.shots
        return sinter.Fit(low=min(fewer.low, rate), best=rate, high=max(more.high, rate))


def clustered_interval(clusters: Sequence[tuple[int, int]], likelihood_factor: float = 1000) -> sinter.Fit:
    """As `binomial_interval`, for (shots, hits) of clusters whose chances may differ.

    Where they differ by more than chance explains, both counts are divided by that ratio of variances, which
    is Kish's design effect.

    >>> alike, unlike = (clustered_interval([(1000, 100 - d), (1000, 100 + d)]) for d in (5, 50))
    >>> round(alike.high, 3), round(unlike.high, 3), unlike.best
    (0.127, 0.387, 0.1)
    """
    return ClusterSums.of(clusters).interval(likelihood_factor)


def weighted_interval(
    total: float, squares: float, heaviest: float, likelihood_factor: float = 1000
) -> sinter.Fit:
    """The mean of a sum of rare, independent events with unequal weights, from one such sum.

    This is the gamma interval of Fay and Feuer (Statistics in Medicine 16, 791, 1997), whose upper end
    allows for one more event of the `heaviest` weight. Its tails are those of `binomial_interval` with many
    hits. `total` is the sum of the weights, which must be positive, and `squares` that of their squares.

    >>> fit = weighted_interval(100, 100, 1)
    >>> round(fit.low), round(fit.high)
    (67, 143)
    """
    from scipy.special import gammainccinv, gammaincinv

    check_likelihood_factor(likelihood_factor)
    tail = math.erfc(math.sqrt(math.log(likelihood_factor))) / 2
    low = gammaincinv(total**2 / squares, tail) * squares / total
    more, more_squares = total + heaviest, squares + heaviest**2
    high = gammainccinv(more**2 / more_squares, tail) * more_squares / more
    return sinter.Fit(low=float(low), best=total, high=float(high))


def check_likelihood_factor(factor: float) -> None:
    """Raise InputError unless `factor` is finite and at least 1.

    >>> check_likelihood_factor(1000)
    """
    if not isinstance(factor, Real) or not 1 <= factor < math.inf:
        raise InputError(f"the likelihood factor must be at least 1, not {factor}")


def _log_power(top: float, bottom: float, gap: float, power: int) -> float:
    """ln (top/bottom)^power. Near 1 it needs the `gap` between them, whose digits the quotient loses."""
    if not power:
        return 0.0
    return power * (math.log1p(gap / bottom) if abs(gap) < bottom / 2 else math.log(top / bottom))
