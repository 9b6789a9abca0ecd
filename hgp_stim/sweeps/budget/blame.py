"""Sampling failures, and cutting each down to the faults that it needs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.records.events_decoder import EventsDecoder
from hgp_stim.errors import InputError
from hgp_stim.numerics.clock import work_clock
from hgp_stim.stim_data.shots import Bits, unpack
from hgp_stim.sweeps.faults.process import NO_SHOTS, FaultLists, FaultProcess

# Batches double from the first, so that progress shows early; their sizes never depend on the clock.
_FIRST_BATCH, _LARGEST_BATCH, _BATCH_BITS = 64, 16384, 2**24
# Failures wait until they hold this many faults, since the decoder is far quicker on many shots at once.
_WAITING_FAULTS = 8192


class Limits(NamedTuple):
    """Sampling stops at the first of these."""

    shots: int
    errors: int
    seconds: float


class Sample:
    """What the shots so far say. `blame` and `scores` have a row for each failure, and a column a kind."""

    def __init__(self, process: FaultProcess, decoder: EventsDecoder) -> None:
        cases = process.cases
        if cases.matrices.priors.max(initial=0) > 0.5:
            raise InputError(
                "the circuit has an error that is likelier than not, so its absence is the fault"
            )
        self.process, self.decoder = process, decoder
        self.kinds = [kind or "other" for kind in cases.kinds]
        #: The mean number of each kind's faults in a shot.
        self.expected = np.bincount(cases.kind, cases.matrices.priors)
        # Its sum over a shot's faults of one kind is, but for a constant, d ln(chance) / d ln(their rates).
        self._score = 1 / np.maximum(1 - process.totals, 1e-12)
        self.shots = self.kept = self.needed = 0
        self.blame, self.scores = np.zeros((2, 0, len(self.kinds)))
        #: The sums of the scores of all kept shots, and of their squares.
        self.kept_scores = np.zeros((2, len(self.kinds)))

    def grow(self, limits: Limits, rng: np.random.Generator, say: Callable[[str], None]) -> None:
        """Sample until a limit is reached."""
        size, waiting, cost = _FIRST_BATCH, NO_SHOTS, 0.0
        largest = int(np.clip(_BATCH_BITS // max(self.decoder.detectors, 1), _FIRST_BATCH, _LARGEST_BATCH))
        deadline = math.inf
        # Cutting a failure down takes about one decoding for each of its faults.
        while self.shots < limits.shots and work_clock() + cost * len(waiting.cases) < deadline:
            start, count = work_clock(), min(size, limits.shots - self.shots)
            drawn = self.process.faults(self.process.draw(count, 1, rng))
            waiting = waiting.followed_by(self._failures(drawn))
            # The first batch may finish the decoder's set-up, which is no part of the sampling.
            cost = (work_clock() - start) / count * (self.shots > count)
            deadline = min(deadline, work_clock() + limits.seconds)
            if len(waiting.cases) >= _WAITING_FAULTS:
                self._share_out(waiting)
                waiting = NO_SHOTS
            say(f"{len(self.scores):,} of {limits.errors:,} failures, in {self.shots:,} shots")
            if (wanted := limits.errors - len(self.scores)) <= 0:
                break
            size = min(2 * size, largest, _FIRST_BATCH + wanted * self.shots // (len(self.scores) + 1))
        self._share_out(waiting)

    def _judge(self, shots: FaultLists) -> tuple[Bits, Bits]:
        """For each shot, whether it is kept, and whether it is kept and wrong."""
        events, flips = self.process.symptoms(shots)
        predicted = self.decoder.predict(events).flips
        wrong = predicted ^ unpack(flips, predicted.shape[1])
        kept = np.asarray(~wrong[:, self.decoder.postselected].any(axis=1))
        return kept, kept & wrong.any(axis=1)

    def _failures(self, shots: FaultLists) -> FaultLists:
        kept, failed = self._judge(shots)
        scores = self._by_kind(shots, self._score[shots.cases])
        self.shots, self.kept = self.shots + len(shots), self.kept + int(kept.sum())
        self.kept_scores += scores[kept].sum(axis=0), (scores[kept] ** 2).sum(axis=0)
        self.scores = np.concatenate([self.scores, scores[failed]])
        return shots.take(np.flatnonzero(failed))

    def _share_out(self, failures: FaultLists) -> None:
        counts = self._by_kind(needed_faults(failures, lambda shots: self._judge(shots)[1]))
        self.needed += int(counts.sum())
        self.blame = np.concatenate([self.blame, counts / counts.sum(axis=1, keepdims=True)])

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
