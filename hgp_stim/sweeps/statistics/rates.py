"""From counts to error rates with likelihood intervals."""

import math
import re

import sinter

from hgp_stim.errors import InputError, warn
from hgp_stim.numerics.intervals import binomial_interval
from hgp_stim.sweeps.statistics.draws import draw_sums, is_branching
from hgp_stim.sweeps.statistics.estimates import Estimate, Point, at_factor
from hgp_stim.sweeps.statistics.metadata import circuit_name, is_ours, row_noise, with_constants
from hgp_stim.sweeps.statistics.observable_groups import (
    GATE_ERRORS,
    SPECTATOR_ERRORS,
    count_fallible,
    gate_observables,
    has_groups,
)

FAILURES = ("any", "gate", "spectators")
UNITS = ("shot", "round", "qubit-round")


class Saturated(sinter.Fit):  # type: ignore[misc]
    """A rate per round of shots that fail as often as guesses would: only `low` was measured."""


def count_failures(stats: sinter.TaskStats, failures: str = "any") -> int:
    """The shots in which `any` observable failed, or one of the `gate`'s, or one of the `spectators`'."""
    if failures == "any":
        return int(stats.errors)
    counts = stats.custom_counts
    if not has_groups(stats.json_metadata) or counts[GATE_ERRORS] + counts[SPECTATOR_ERRORS] < stats.errors:
        raise InputError(
            "these statistics do not count the gate's failures apart from the spectators'; "
            'collect them with `hgp-stim sweep`, or ask for `failures="any"`'
        )
    return int(counts[GATE_ERRORS if failures == "gate" else SPECTATOR_ERRORS])


def group_is_empty(stats: Point, failures: str) -> bool:
    """Whether the metadata shows that the group has no observable that can fail."""
    metadata = with_constants(stats.json_metadata)
    if not isinstance(total := metadata.get("observables"), int):
        return False
    if failures == "any":
        return not count_fallible(metadata, total)
    own = len(gate_observables(metadata, total))
    return has_groups(metadata) and own == (0 if failures == "gate" else count_fallible(metadata, total))


def _group_size(stats: Point, failures: str) -> tuple[int, int]:
    """How many logical qubits and observables of the group can fail."""
    metadata, qubits = with_constants(stats.json_metadata), _metadata_count(stats, "k")
    if "blocks" in metadata and is_ours(metadata):
        qubits *= _metadata_count(stats, "blocks")
    # With no count of its own, a circuit is taken for a memory: one observable for each logical qubit.
    total = _metadata_count(stats, "observables") if "observables" in metadata else None
    observables = qubits if total is None else count_fallible(metadata, total)
    if failures != "any":
        own_qubits = _metadata_count(stats, "gate_qubits")
        own_observables = len(gate_observables(metadata, qubits if total is None else total))
        if failures == "gate":
            qubits, observables = own_qubits, own_observables
        else:
            qubits, observables = qubits - own_qubits, observables - own_observables
    # A qubit that no observable follows cannot fail.
    return min(qubits, observables), observables


def noise_acts_once(stats: Point) -> bool:
    """Whether the task has code-capacity noise, whose failures do not grow with the rounds."""
    if (model := row_noise(stats.json_metadata)) is not None:
        return "data_once" in model.kinds
    noise = stats.json_metadata["noise"] if "noise" in _keys(stats) else ""
    return re.sub("[-_ ]", "", str(noise).lower()) == "codecapacity"


def error_rate(
    stats: Point, failures: str = "any", per: str = "shot", likelihood_factor: float = 1000
) -> sinter.Fit:
    """The likeliest logical error rate, and the rates at most `likelihood_factor` times less likely.

    Per `round`, each observable is taken to flip independently in each round. Per `qubit-round`, that
    rate is then split evenly among the logical qubits of the group, but no more of them than it has
    observables that can fail. Discarded shots do not count.

    With true T gates or IFs, the interval widens if draws of the branches differ by more than chance.

    Warns if nothing in the group can fail; the interval is then from 0 to 1. Warns too if shots fail as
    often as guesses would: a rate per round is then saturated, and only `low` means anything.

    Args:
        stats: A task's total, or its estimate.
        failures: Count a failure of `any` observable, of the `gate`'s qubits, or of the `spectators`.
        per: `shot`, `round`, or `qubit-round` (logical qubit and round).
        likelihood_factor: How much less likely than the best rate the ends of the interval are.

    Returns:
        The `best` rate, with `low` and `high`.

    Raises:
        InputError: For a rate that the row cannot give, such as one per round of code-capacity noise.

    >>> stats = sinter.TaskStats("id", "bposd", {"k": 2, "rounds": 5}, shots=100_000, errors=100)
    >>> rate = error_rate(stats, per="qubit-round")
    >>> f"{rate.low:.1e} {rate.best:.1e} {rate.high:.1e}"
    '6.7e-05 1.0e-04 1.4e-04'
    """
    if not isinstance(stats, Point):
        raise InputError(f"expected one task's statistics or estimate, not {type(stats).__name__}")
    for name, value, choices in (("failures", failures, FAILURES), ("per", per, UNITS)):
        if value not in choices:
            raise InputError(f"`{name}=` must be one of {', '.join(choices)}, not {value!r}")
    if group_is_empty(stats, failures):
        group = "" if failures == "any" else f" of the {failures}"
        warn(f"{circuit_name(stats.json_metadata)}: no observable{group} can fail, so no rate was measured")
        return sinter.Fit(low=0.0, best=0.0, high=1.0)
    if not isinstance(stats, Estimate) and is_branching(stats.json_metadata):
        return _branching_rate(stats, failures, per, likelihood_factor)
    if not isinstance(stats, Estimate):
        fit = binomial_interval(
            count_failures(stats, failures), stats.shots - stats.discards, likelihood_factor
        )
    elif failures == "any":
        found = at_factor(stats, likelihood_factor)
        fit = sinter.Fit(low=found.low, best=found.rate, high=found.high)
    else:
        raise InputError('an estimate counts the failure of any observable; use `failures="any"`')
    return _in_unit(fit, stats, failures, per)


def _branching_rate(stats: sinter.TaskStats, failures: str, per: str, likelihood_factor: float) -> sinter.Fit:
    if (failures, per) != ("any", "shot"):
        raise InputError(
            "with true T gates or IFs, shots differ in their rounds and a failure belongs to no one qubit; "
            'use `failures="any"` and `per="shot"`, or leave those tasks out'
        )
    if (sums := draw_sums(stats)).clusters == 1:
        warn(f"{circuit_name(stats.json_metadata)}: one draw of the branches cannot show how draws differ")
    return sums.interval(likelihood_factor)


def _in_unit(fit: sinter.Fit, stats: Point, failures: str, per: str) -> sinter.Fit:
    if per == "shot":
        return fit
    if noise_acts_once(stats):
        raise InputError(
            f'code-capacity noise acts once, so it has no rate per {per}; use `per="shot"`, or leave '
            "its tasks out"
        )
    # sinter's examples call the rounds `r`.
    rounds = _metadata_count(stats, "r" if {"r", "rounds"} & _keys(stats) == {"r"} else "rounds")
    qubits, observables = _group_size(stats, failures) if per != "round" or "k" in _keys(stats) else (1, 1)
    if not (rounds and qubits and observables):
        raise InputError(f'there is no rate per {per} without rounds and logical qubits; use `per="shot"`')

    def rescale(rate: float) -> float:
        # Past one half an observable is simply random, and says no more about a single round.
        each = min(0.5, _compound(rate, 1 / observables))
        each_round = _compound(2 * each, 1 / rounds) / 2
        return _compound(each_round, observables / (1 if per == "round" else qubits))

    guessing = _compound(0.5, observables)
    if fit.best < guessing:
        return sinter.Fit(low=rescale(fit.low), best=rescale(fit.best), high=rescale(fit.high))
    warn(
        f"{circuit_name(stats.json_metadata)}: {fit.best:.0%} of the shots fail, as many as by guessing, so "
        f"the rate per {per} is saturated: only its lower limit is known"
    )
    # The shots show no more than if just the share of a guess had failed.
    low = max(0, guessing - (fit.best - fit.low))
    return Saturated(low=rescale(low), best=rescale(1), high=rescale(1))


def _compound(chance: float, times: float) -> float:
    """1 - (1 - chance)^times, without losing the digits of a small chance."""
    return -math.expm1(math.log1p(-chance) * times) if 0 < chance < 1 else chance


def _keys(stats: Point) -> set[str]:
    return set(stats.json_metadata) if isinstance(stats.json_metadata, dict) else set()


def _metadata_count(stats: Point, key: str) -> int:
    value = stats.json_metadata[key] if key in _keys(stats) else None
    if not isinstance(value, int) or value < 0:
        raise InputError(f'this rate needs a whole number `{key}` in the metadata; use `per="shot"`')
    return value
