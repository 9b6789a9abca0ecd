"""From the sums of `estimate` to a rate, its interval, and a word on how far to trust it."""

import dataclasses
import math
from typing import Any, TypeAlias

import sinter

from hgp_stim.numerics.intervals import binomial_interval, weighted_interval
from hgp_stim.sweeps.arguments import of_type
from hgp_stim.sweeps.statistics.tallies import STEP, Tally

CONVERGED, NOT_CONVERGED, EXTRAPOLATED, UPPER_LIMIT = (
    "converged",
    "not converged",
    "extrapolated",
    "upper limit",
)
# With fewer independent failures, their spread is itself a guess. The interval is then over a factor of 4.
_ENOUGH_FAILURES = 30


@dataclasses.dataclass(frozen=True)
class Estimate:
    """The chance that a shot of one task fails, if it is not discarded.

    Args:
        p: The `p` of the task's metadata, or None if it has none.
        rate: The estimate; 0 if no failure was found.
        low: The lower end of its interval, which is as strict as that of `error_rate`.
        high: The upper end.
        method: `sampling`, or `splitting` from failures sampled at higher noise.
        status: `converged`; `not converged` if it rests on few failures or the two methods disagree;
            `extrapolated` if failures of a kind that was not seen could outweigh those that were;
            `upper limit` if no failure was found.
        note: Why the status is not `converged`, or an empty string.
        decoder: The decoder's name.
        json_metadata: The task's metadata, as in a sweep's rows.
        strong_id: The identity of the task and its decoder, as in a sweep's rows.
        tally: The counts and sums behind the estimate, such as the `seconds` of the workers, and the `shots`
            and `errors` of direct sampling.

    >>> import stim
    >>> from hgp_stim import estimate
    >>> circuit = stim.Circuit("X_ERROR(1e-9) 0\\nM 0\\nOBSERVABLE_INCLUDE(0) rec[-1]")
    >>> [found] = estimate([sinter.Task(circuit=circuit, decoder="vacuous")], budget=0.2, processes=1)
    >>> found.method, found.low < 1e-9 < found.high
    ('splitting', True)
    """

    p: float | None
    rate: float
    low: float
    high: float
    method: str
    status: str
    note: str
    decoder: str
    json_metadata: Any = dataclasses.field(repr=False)
    strong_id: str = dataclasses.field(repr=False)
    tally: Tally = dataclasses.field(repr=False)


#: What is known of one task, and one point of a curve.
Point: TypeAlias = sinter.TaskStats | Estimate


def as_points(stats: object) -> list[Point]:
    """An argument that is a task's statistics or its estimate, or several of those, as a list."""
    return of_type(stats, Point, "statistics or estimates, as read_stats and read_estimates give")


def at_factor(found: Estimate, likelihood_factor: float) -> Estimate:
    """The estimate with the interval, and so the status, of another likelihood factor."""
    return make_estimate(found.strong_id, found.decoder, found.json_metadata, found.tally, likelihood_factor)


def make_estimate(
    strong_id: str, decoder: str, metadata: Any, tally: Tally, likelihood_factor: float = 1000
) -> Estimate:
    """The estimate with the narrower interval, of the two methods, after checking one against the other."""
    direct = binomial_interval(tally.errors, tally.shots - tally.discards, likelihood_factor)
    fit, method, (status, note) = direct, "sampling", _verdict(tally.errors)
    if not tally.errors:
        fit = sinter.Fit(low=0.0, best=0.0, high=direct.high)
    if tally.weight and tally.shots > tally.discards:
        split = splitting_interval(tally, likelihood_factor)
        if split.low / split.high >= fit.low / fit.high:
            fit, method, (status, note) = split, "splitting", splitting_verdict(tally)
        if split.low > direct.high or direct.low > split.high:
            fit = sinter.Fit(low=min(split.low, direct.low), best=fit.best, high=max(split.high, direct.high))
            status = NOT_CONVERGED
            note = (
                f"splitting gives {split.best:.2g} and sampling {direct.best:.2g}, which disagree; "
                "the interval holds both"
            )
    p = metadata.get("p") if isinstance(metadata, dict) else None
    return Estimate(p, fit.best, fit.low, fit.high, method, status, note, decoder, metadata, strong_id, tally)


def splitting_interval(tally: Tally, likelihood_factor: float = 1000) -> sinter.Fit:
    """The rate by splitting alone, which needs some `weight`. Direct sampling gives the share kept."""
    total = weighted_interval(tally.weight, tally.squares, tally.heaviest, likelihood_factor)
    # Only a converged run has shown that lighter kinds of failure matter less.
    faults = _one_fewer(tally) if splitting_verdict(tally)[0] == CONVERGED else _fewest(tally)
    low, best, high = total.low, total.best, total.high + _unseen(tally, faults, likelihood_factor)
    if tally.discards:
        kept = binomial_interval(tally.shots - tally.discards, tally.shots, likelihood_factor)
        low, best, high = low / kept.high, best / kept.best, high / kept.low
    low, best, high = (min(1.0, weight / tally.top_shots) for weight in (low, best, high))
    return sinter.Fit(low=low, best=best, high=high)


def _unseen(tally: Tally, faults: float, likelihood_factor: float = 1000) -> float:
    """The weight that a kind of failure of so many faults could have, if no root was of that kind.

    The lower the noise, the more such a kind gains on heavier ones. Discards at the top hide it too.
    """
    kept = 1 - tally.top_discards / tally.top_shots
    return math.log(likelihood_factor) * float(STEP ** (-tally.levels * faults)) / kept


def _fewest(tally: Tally) -> int:
    """The fewest faults that may fail."""
    return 2 if tally.singles_pass else 1


def _one_fewer(tally: Tally) -> float:
    """One fault fewer than the failures that were seen take, if so few may fail."""
    return max(tally.faults - 1, _fewest(tally))


def _verdict(failures: float) -> tuple[str, str]:
    if not failures:
        return UPPER_LIMIT, "no failure was found"
    if failures < _ENOUGH_FAILURES:
        return NOT_CONVERGED, f"it rests on about {failures:.0f} independent failure(s)"
    return CONVERGED, ""


def splitting_verdict(tally: Tally) -> tuple[str, str]:
    """The status of splitting alone, and its reason. It needs some `weight`."""
    status, note = _verdict(tally.weight**2 / tally.squares)
    if status == CONVERGED and _unseen(tally, _one_fewer(tally)) > tally.weight:
        return EXTRAPOLATED, (
            f"failures of fewer faults, too rare to be seen at {STEP**tally.levels:.2g} times this noise, "
            f"could outweigh those that were seen; the upper end allows for failures of {_fewest(tally)}"
        )
    return status, note
