"""Sampling failures, and cutting each down to the faults that it needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from hgp_stim.decoders.device_records import decoder_of_events
from hgp_stim.errors import InputError
from hgp_stim.numerics.clock import work_clock
from hgp_stim.stim_data.shots import Bits, unpack
from hgp_stim.sweeps.faults.process import FaultLists, FaultProcess
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.jobs import Job


class Sample(NamedTuple):
    """What some shots say. `blame` and `scores` have a row for each failure, and a column for each kind."""

    kinds: list[str]
    #: The mean number of each kind's faults in a shot.
    expected: NDArray[np.float64]
    shots: int
    kept: int
    needed: int
    #: The sums of the scores of all kept shots, and of their squares.
    kept_scores: NDArray[np.float64]
    blame: NDArray[np.float64]
    scores: NDArray[np.float64]


class FailureSampler:
    """A budget's job, compiled: the faults of the `tagged` circuit, and the decoder."""

    def __init__(self, tagged: stim.Circuit, job: Job) -> None:
        self.decoder = decoder_of_events(job.task.circuit, job.decoder)
        self.process = process = FaultProcess(tagged)
        cases = process.cases
        if cases.matrices.priors.max(initial=0) > 0.5:
            raise InputError(
                "the circuit has an error that is likelier than not, so its absence is the fault"
            )
        self.kinds = [kind or "other" for kind in cases.kinds]
        self.expected = np.bincount(cases.kind, cases.matrices.priors).astype(np.float64)
        # Its sum over a shot's faults of one kind is, but for a constant, d ln(chance) / d ln(their rates).
        self._score = 1 / np.maximum(1 - process.totals, 1e-12)

    def run(self, request: Request) -> tuple[sinter.AnonTaskStats, Sample]:
        start, rng = work_clock(), np.random.default_rng(request.seed)
        shots = self.process.faults(self.process.draw(request.shots, 1, rng))
        kept, failed = self._classify(shots)
        scores = self._by_kind(shots, self._score[shots.cases])
        counts = self._by_kind(
            needed_faults(shots.take(np.flatnonzero(failed)), lambda rest: self._classify(rest)[1])
        )
        totals = len(shots), int(kept.sum()), int(counts.sum())
        moments = np.array([scores[kept].sum(axis=0), (scores[kept] ** 2).sum(axis=0)])
        blame = counts / counts.sum(axis=1, keepdims=True)
        stats = sinter.AnonTaskStats(len(shots), len(blame), seconds=work_clock() - start)
        return stats, Sample(self.kinds, self.expected, *totals, moments, blame, scores[failed])

    def _classify(self, shots: FaultLists) -> tuple[Bits, Bits]:
        """For each shot, whether it is kept, and whether it is kept and wrong."""
        events, flips = self.process.symptoms(shots)
        predicted = self.decoder.predict(events).flips
        wrong = predicted ^ unpack(flips, predicted.shape[1])
        kept = np.asarray(~wrong[:, self.decoder.postselected].any(axis=1))
        return kept, kept & wrong.any(axis=1)

    def _by_kind(self, shots: FaultLists, weights: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
        """For each shot and kind, the number of its faults, or the sum of their `weights`."""
        width = len(self.kinds)
        cells = shots.owners * width + self.process.cases.kind[shots.cases]
        return np.bincount(cells, weights, len(shots) * width).reshape(len(shots), width).astype(np.float64)


def needed_faults(failures: FaultLists, fail: Callable[[FaultLists], Bits]) -> FaultLists:
    """Each shot with its faults taken away in their order, round and round, as long as it would still fail.

    In what is left, every fault is needed: without any one of them the shot would not fail.

    >>> def both(shots):
    ...     return np.bincount(shots.owners, shots.cases >= 7, len(shots)) == 2
    >>> needed_faults(FaultLists(np.array([4]), np.array([3, 8, 5, 7]), np.zeros(4)), both).cases.tolist()
    [7, 8]
    """
    # How many faults of each shot are still to be tried, since the last one that went.
    shots, untried = failures, failures.sizes.copy()
    while len(active := np.flatnonzero((untried > 0) & (shots.sizes > 1))):
        first, events = (np.cumsum(shots.sizes) - shots.sizes)[active], np.arange(len(shots.cases))
        rest = shots.only(~np.isin(events, first))
        needed = ~fail(rest.take(active))
        untried[active] = np.where(needed, untried[active] - 1, rest.sizes[active])
        # A fault that was needed goes to the back of its shot.
        shots = rest.overlaid(shots.only(np.isin(events, first[needed])))
    return shots
