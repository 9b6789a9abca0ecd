"""Decoded shots, and the counts of many batches of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_stim.numerics.intervals import binomial_interval
from hgp_stim.stim_data.shots import Bits

LIKELIHOOD_FACTOR = 1000


@dataclass(frozen=True)
class DecodedRecords:
    """Decoded shots. No array leaves out those that are discarded.

    Args:
        labels: The name of each observable.
        outcomes: Shots by observables: the corrected parities or, from detection events, the predicted flips.
        expected: What a run without faults reads: one row, or a row a shot if there were sweep bits. From
            detection events, the true flips or None.
        detection_fraction: The share of the detectors that fired.
        measurements: Shots by corrected logical measurements, if the circuit declares any.
        kept: For each shot, False if its confidence or a `postselect` observable discards it.
        unexplained: For each shot, True if no faults of the model fire its detectors.
        model_detection_fraction: The share of the detectors that the model expects to fire.
        confidence: If asked for, the log-odds of each shot's answer against the best found of another class.

    >>> decoded = DecodedRecords(["Z(L2.2)"], np.array([[0], [1]], bool), np.array([0], bool), 0.0)
    >>> decoded.summary()["errors"]
    1
    """

    labels: list[str]
    outcomes: Bits
    expected: Bits | None
    detection_fraction: float
    measurements: Bits | None = None
    kept: Bits | None = None
    unexplained: Bits | None = None
    model_detection_fraction: float | None = None
    confidence: NDArray[np.float64] | None = None

    @property
    def output(self) -> Bits:
        """The logical measurements, or else the `outcomes`, of the shots that are kept."""
        bits = self.outcomes if self.measurements is None else self.measurements
        return bits if self.kept is None else bits[self.kept]

    def summary(self) -> dict[str, Any]:
        """Error counts with likelihood intervals, for whole shots and for each observable.

        Returns:
            What `hgp-stim decode --json` prints. Errors and rates are among the kept shots.
        """
        return Tally().add(self).summary()

    def __str__(self) -> str:
        return str(Tally().add(self))


class Tally:
    """Adds up batches of one experiment in constant memory, and prints as a table.

    >>> batch = DecodedRecords(["L0"], np.array([[0], [1]], bool), np.array([0], bool), 0.0)
    >>> Tally().add(batch).add(batch).summary()["errors"]
    2
    """

    def __init__(self) -> None:
        self.shots = self.kept = self.unexplained = self.errors = 0
        self._fired = 0.0
        self._last = DecodedRecords([], np.zeros((0, 0), np.bool_), None, 0.0)
        # Each becomes a count for every column.
        self._wrong: Any = 0
        self._ones: Any = 0
        self._expected_ones: Any = 0
        self._measured_ones: Any = 0

    def add(self, batch: DecodedRecords) -> "Tally":
        """Count `batch` in, and return this tally."""
        kept = slice(None) if batch.kept is None else batch.kept
        outcomes, self._last = batch.outcomes[kept], batch
        self.shots += len(batch.outcomes)
        self.kept += len(outcomes)
        self.unexplained += 0 if batch.unexplained is None else int(batch.unexplained.sum())
        self._fired += batch.detection_fraction * len(batch.outcomes)
        self._ones += outcomes.sum(axis=0)
        if batch.expected is not None:
            expected = np.broadcast_to(batch.expected, batch.outcomes.shape)
            wrong = outcomes != expected[kept]
            self.errors += int(wrong.any(axis=1).sum())
            self._wrong += wrong.sum(axis=0)
            self._expected_ones += expected.sum(axis=0)
        if batch.measurements is not None:
            self._measured_ones += batch.measurements[kept].sum(axis=0)
        return self

    @property
    def detection_fraction(self) -> float:
        return self._fired / max(self.shots, 1)

    def summary(self) -> dict[str, Any]:
        """The counts, as for JSON. Errors and rates are among the kept shots, and None if not known."""
        last, observables = self._last, []
        for at, label in enumerate(last.labels):
            known = last.expected is not None
            expected = {0: 0, self.shots: 1}.get(int(self._expected_ones[at])) if known else None
            row = {"label": label, "expected": expected} | self._rate(int(self._wrong[at]) if known else None)
            observables.append(row | {"ones": int(self._ones[at])})
        return {
            "shots": self.shots,
            "detection_fraction": self.detection_fraction,
            **self._rate(self.errors if last.labels and last.expected is not None else None),
            "observables": observables,
            "discards": self.shots - self.kept,
            "unexplained": self.unexplained,
            "model_detection_fraction": last.model_detection_fraction,
            "measurement_ones": None if last.measurements is None else self._measured_ones.tolist(),
        }

    def _rate(self, errors: int | None) -> dict[str, Any]:
        if errors is None or not self.kept:
            return {"errors": errors, "rate": None, "low": None, "high": None}
        fit = binomial_interval(errors, self.kept, LIKELIHOOD_FACTOR)
        return {"errors": errors, "rate": fit.best, "low": fit.low, "high": fit.high}

    def __str__(self) -> str:
        summary = self.summary()
        lines = [f"{self.shots} shots, {self.detection_fraction:.2%} of detectors fired"]
        if self.unexplained:
            lines.append(f"{self.unexplained} of {self.shots} shots have no explanation in the noise model")
        if summary["discards"]:
            lines.append(f"{summary['discards']} shots discarded by postselection, {self.kept} kept")
        rows = summary["observables"]
        width = max([10, *(len(row["label"]) for row in rows)])
        if summary["rate"] is not None:
            lines.append(
                f"{'observable':{width}}  expected  errors  rate (likelihood within {LIKELIHOOD_FACTOR}x)"
            )
            lines += [
                f"{row['label']:{width}}  {'by shot' if row['expected'] is None else row['expected']:>8}  "
                f"{row['errors']:>6}  {row['rate']:.3g} ({row['low']:.3g} to {row['high']:.3g})"
                for row in [*rows, summary | {"label": "any", "expected": ""}]
            ]
        elif rows and self.kept:
            lines.append(f"{'observable':{width}}  predicted flips")
            lines += [f"{row['label']:{width}}  {row['ones']:>15}" for row in rows]
        if summary["measurement_ones"] is not None:
            lines.append("measurement      ones")
            lines += [f"{at:<11}  {ones:>8}" for at, ones in enumerate(summary["measurement_ones"])]
        return "\n".join(lines)
