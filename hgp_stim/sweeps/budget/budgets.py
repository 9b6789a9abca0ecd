"""The share of a circuit's failures that each kind of operation causes."""

import math
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any, Unpack

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from hgp_stim.codes.catalog import CodeSource
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.errors import InputError, warn
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions, resolve_options
from hgp_stim.noise.channels import apply_model, strip_noise
from hgp_stim.noise.kinds import tag_kinds
from hgp_stim.noise.labels import noise_text
from hgp_stim.noise.models import scale_for
from hgp_stim.numerics.intervals import binomial_interval, check_likelihood_factor
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.stim_data.postselection import postselected_observables
from hgp_stim.sweeps.arguments import check_numbers
from hgp_stim.sweeps.budget.blame import FailureSampler, Sample
from hgp_stim.sweeps.running.file_tasks import constant_keys
from hgp_stim.sweeps.running.jobs import checked_size
from hgp_stim.sweeps.running.seeded import sample_seeded
from hgp_stim.sweeps.running.tasks import program_name, sampled_experiment
from hgp_stim.sweeps.statistics.metadata import circuit_name, with_constants
from hgp_stim.sweeps.statistics.observable_groups import only_spectators
from hgp_stim.sweeps.statistics.tables import task_table

# A share's spread is pulled towards the widest possible with the weight of this many failures, so that a few
# failures that happen to agree give no narrow interval.
_CAUTION = 4
#: With fewer failures than this, the spread of a sensitivity is itself a guess.
FEWEST_FOR_SENSITIVITY = 30


@dataclass(frozen=True)
class ErrorBudget:
    """What `error_budget` found. Each dictionary is by kind of operation, the largest share first.

    Args:
        title: The circuit, its noise and its decoder, in a few words.
        shots: The shots sampled.
        discards: The shots that postselection discarded.
        errors: The kept shots that failed.
        rate: The failure rate of kept shots.
        shares: The share of the failures that each kind causes. The best values add up to 1.
        sensitivities: d ln(rate) / d ln(the kind's error rates), for an unchanged decoder. Empty if there
            were fewer than 30 failures.
        faults: The mean number of a kind's faults in a shot, of those that flip a detector or an observable.
        needed: The mean number of faults that a failure needs.
        likelihood_factor: Each interval holds the values at most about this many times less likely.

    >>> import hgp_stim
    >>> budget = error_budget(hgp_stim.load_code("toric-3"), "CZ 0 1", 0.003, max_errors=50, seed=1)
    >>> round(sum(share.best for share in budget.shares.values()), 9)
    1.0
    """

    title: str
    shots: int
    discards: int
    errors: int
    rate: sinter.Fit
    shares: dict[str, sinter.Fit]
    sensitivities: dict[str, sinter.Fit]
    faults: dict[str, float]
    needed: float
    likelihood_factor: float

    def to_json(self) -> dict[str, Any]:
        """What `error-budget --json` prints.

        Returns:
            The totals, the `rate` with its `low` and `high`, and a list of `kinds`.

        >>> import hgp_stim
        >>> budget = error_budget(hgp_stim.load_code("toric-3"), "CZ 0 1", 0.003, max_errors=50, seed=1)
        >>> list(budget.to_json()["kinds"][0])
        ['kind', 'share', 'low', 'high', 'sensitivity', 'faults_per_shot']
        """
        slopes = {kind: asdict(slope) for kind, slope in self.sensitivities.items()}
        kinds = [
            {"kind": kind, "share": share.best, "low": share.low, "high": share.high}
            | {"sensitivity": slopes.get(kind), "faults_per_shot": self.faults[kind]}
            for kind, share in self.shares.items()
        ]
        totals = {key: getattr(self, key) for key in ("title", "shots", "discards", "errors", "needed")}
        rate = {"rate": self.rate.best, "low": self.rate.low, "high": self.rate.high}
        return totals | rate | {"likelihood_factor": self.likelihood_factor, "kinds": kinds}

    def __str__(self) -> str:
        rows = [
            {"kind": kind, "share": f"{share.best:.1%}", "interval": f"{share.low:.1%} to {share.high:.1%}"}
            | {
                "sensitivity": _spread(self.sensitivities.get(kind)),
                "faults a shot": f"{self.faults[kind]:.3g}",
            }
            for kind, share in self.shares.items()
        ]
        kept = f"{self.shots - self.discards:,}" + (f" kept of {self.shots:,}" if self.discards else "")
        totals = (
            f"{self.errors:,} failures in {kept} shots: a rate of {self.rate.best:.3g} "
            f"({self.rate.low:.3g} to {self.rate.high:.3g})"
        )
        note = (
            f"A failure is shared equally among the faults that it needs, {self.needed:.1f} on average. "
            f"Intervals: likelihood within {self.likelihood_factor:g}x."
        )
        return "\n".join([self.title, totals, task_table(rows, list(rows[0])[1:]), note])


@takes_fields_of(CircuitOptions)
def error_budget(
    source: CodeSource | stim.Circuit,
    program: ProgramSource | None = None,
    p: float | None = None,
    options: CircuitOptions | None = None,
    *,
    decoder: str | sinter.Decoder = "bposd",
    max_errors: int = 1000,
    max_shots: int = 10**12,
    time_limit: float = 60,
    seed: int | None = None,
    likelihood_factor: float = 1000,
    processes: int | None = None,
    progress: Callable[[str], None] | None = None,
    **changes: Unpack[CircuitChanges],
) -> ErrorBudget:
    """Sample a circuit's failures, and share them out among the kinds of operation.

    The faults of a failed shot are taken away, one by one in a random order, as long as the decoder would
    still fail. Those that are left share that failure equally. Warns if there were fewer than 30 failures.

    Args:
        source: A code, or any circuit. A circuit keeps its own noise unless `p` or a device's model is
            given; a channel's kind is then its tag, or else the operation that it follows.
        program: The program to run on a code, with S in place of any T.
        p: The noise strength. A named model needs it; with None, any other keeps its own rates.
        options: The circuit options. Only `noise`, `bias` and `erasure` apply to a circuit.
        decoder: A decoder, or its name.
        max_errors: Stop soon after this many failures.
        max_shots: Stop at this many shots.
        time_limit: Stop after about this many seconds, with the decoder's set-up.
        seed: The same seed gives the same budget, unless the time runs out.
        likelihood_factor: Sets the width of the intervals; 1000 is about 3.7 standard deviations.
        processes: The most to use; by default one for each core. The result does not depend on it.
        progress: Called with a line of text as the sampling goes on.
        **changes: Fields of the options to change.

    Returns:
        The shares, with their intervals.

    Raises:
        InputError: The circuit is too large or cannot fail, an argument is bad, or no shot failed.

    >>> import hgp_stim
    >>> budget = error_budget(hgp_stim.load_code("toric-3"), "IDLE 3", 0.02, noise="phenomenological", seed=1)
    >>> list(budget.shares)
    ['data_each_round', 'measurement']
    """
    check_numbers(Integral, 1, max_shots=max_shots or 0, max_errors=max_errors or 0)
    if not isinstance(time_limit, Real) or not time_limit > 0:
        raise InputError(f"`time_limit=` must be a positive number of seconds, not {time_limit!r}")
    check_likelihood_factor(likelihood_factor)
    if progress:
        progress("building the circuit")
    title, circuit, tagged = _circuits(source, program, p, resolve_options(options, changes))
    if 0 < circuit.num_observables == len(postselected_observables(circuit)):
        raise InputError("every observable is postselected: shots can be discarded, but none can fail")
    batches: list[Sample] = []
    how: dict[str, Any] = {"seed": seed, "processes": processes, "progress": progress}
    how |= {"max_shots": max_shots, "max_errors": max_errors, "time_limit": time_limit}
    sample_seeded(circuit, decoder, partial(FailureSampler, tagged), batches.append, **how)
    if not batches:
        raise InputError(f"the decoder was not set up within {time_limit:g} s; raise `time_limit=`")
    kinds, expected, *counts, blame, scores = zip(*batches, strict=True)
    sample = Sample(kinds[0], expected[0], *map(sum, counts), np.concatenate(blame), np.concatenate(scores))
    errors, names = len(sample.blame), sample.kinds
    if not errors:
        raise InputError(
            f"none of {sample.shots:,} shots failed, so there is nothing to share out; "
            "raise `p=`, `time_limit=` or `max_shots=`"
        )
    if errors < FEWEST_FOR_SENSITIVITY:
        warn(f"only {errors} shots failed; raise `p=`, `time_limit=` or `max_shots=`")
    sigmas = math.sqrt(2 * math.log(likelihood_factor))
    order = np.argsort(-sample.blame.mean(axis=0), kind="stable").tolist()
    return ErrorBudget(
        f"{title}, {decoder if isinstance(decoder, str) else type(decoder).__name__}",
        sample.shots,
        sample.shots - sample.kept,
        errors,
        binomial_interval(errors, sample.kept, likelihood_factor),
        {names[at]: share_interval(sample.blame[:, at], sigmas) for at in order},
        {names[at]: _sensitivity(sample, at, sigmas) for at in order if errors >= FEWEST_FOR_SENSITIVITY},
        {names[at]: float(sample.expected[at]) for at in order},
        sample.needed / errors,
        likelihood_factor,
    )


def _circuits(
    source: CodeSource | stim.Circuit, program: ProgramSource | None, p: float | None, options: CircuitOptions
) -> tuple[str, stim.Circuit, stim.Circuit]:
    """A title, the noisy circuit as a sweep's decoder gets it, and the same with each channel's kind."""
    model = options.noise_model
    if not isinstance(source, stim.Circuit) and program is not None:
        if not scale_for(model, p):
            raise InputError("a circuit with no noise never fails: give `p=`, above 0")
        parsed = options.parse(source, program)
        experiment, metadata = sampled_experiment(parsed, options, program_name(parsed, program))
        subject, noiseless = circuit_name(metadata), experiment.circuit
        if only_spectators(with_constants(metadata)):
            subject += " (spectators only)"
    elif not isinstance(source, stim.Circuit) or program is not None:
        raise InputError("give a code and a program, or a stim circuit alone")
    elif options != CircuitOptions(noise=options.noise, bias=options.bias, erasure=options.erasure):
        raise InputError("the circuit is built already, so of the circuit options only its noise can change")
    elif p is None and not scale_for(model, None):
        _check_circuit(source)
        return "the circuit, under its own noise", source, tag_kinds(source)
    else:
        subject, noiseless = "the circuit", strip_noise(source)
    circuit = apply_model(noiseless, model, p)
    if program is None:
        _check_circuit(circuit)
    with warnings.catch_warnings(action="ignore"):  # They have just been given.
        return f"{subject}, {noise_text(model, p)}", circuit, apply_model(noiseless, model, p, tagged=True)


def _check_circuit(circuit: stim.Circuit) -> None:
    checked_size(circuit, "the circuit")
    if circuit != circuit.without_noise():
        constant_keys(circuit, "the circuit")


def share_interval(parts: NDArray[np.float64], sigmas: float) -> sinter.Fit:
    """The mean of values from 0 to 1, with Wilson's interval for as many coin tosses as have its variance.

    >>> fit = share_interval(np.zeros(96), sigmas=2)
    >>> fit.low, fit.best, round(fit.high, 6)
    (0.0, 0.0, 0.04)
    """
    count, mean = len(parts), float(parts.mean())
    widest = mean * (1 - mean)
    variance = (count * float(parts.var()) + _CAUTION * widest) / (count + _CAUTION)
    pull = sigmas**2 / count * (variance / widest if widest > 0 else 1)
    middle, half = mean + pull / 2, math.sqrt(pull * widest + pull**2 / 4)
    low, high = (middle - half) / (1 + pull), (middle + half) / (1 + pull)
    return sinter.Fit(low=min(max(low, 0.0), mean), best=mean, high=max(min(high, 1.0), mean))


def _sensitivity(sample: Sample, kind: int, sigmas: float) -> sinter.Fit:
    """How many more faults of this kind a failure has than any kept shot does."""
    failed, (mean, square) = sample.scores[:, kind], sample.kept_scores[:, kind] / sample.kept
    usual = max(square - mean**2, 0)
    # The 1 keeps a kind that no failure has shown from looking certain.
    variance = (max(failed.var(ddof=1), usual) + 1 / len(failed)) / len(failed) + usual / sample.kept
    best, half = float(failed.mean() - mean), sigmas * math.sqrt(variance)
    return sinter.Fit(low=best - half, best=best, high=best + half)


def _spread(slope: sinter.Fit | None) -> str:
    return f"{slope.best:.2f} ± {slope.high - slope.best:.2f}" if slope else "too few failures"
