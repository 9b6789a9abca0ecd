"""Where to cut a model into windows, from the reach of its mechanisms alone.

Detectors are taken to be numbered in order of time. A *stride* from some detector leads to the last one
that any mechanism begun before it can fire: one round of a memory, or all of a tile, whose dressed checks
report only at its end. The detectors in a stride that those mechanisms fire are as many as the code has
checks, which tells how many rounds the stride lasts.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.erasures import PAULIS, fires_alone
from hgp_stim.stim_data.error_model import ErrorMatrices

FEWEST_KEPT_ROUNDS = 10
FEWEST_LOOKAHEAD_ROUNDS, MOST_LOOKAHEAD_ROUNDS = 4, 8
# One stride holds all the detectors of the kept mechanisms, and the next one shows which of those erred.
FEWEST_LOOKAHEAD_STRIDES = 2
# Detectors that nothing fires are passed over this many at a time.
NOISELESS_STRIDE = 1024
_NEVER = np.iinfo(np.int32).max // 2


class Span(NamedTuple):
    """A window's detectors. It keeps the mechanisms that begin before `kept`, and looks ahead in the rest."""

    start: int
    kept: int
    end: int


class Footprint(NamedTuple):
    """What a `Timeline` needs to know of some mechanisms. The arrays are by detector."""

    mechanisms: int
    widest: int  # The most detectors that one fires.
    begins: tuple[int, int]  # The lowest and the highest of their first detectors.
    earliest: NDArray[np.int32]  # Where the earliest one that fires it begins.
    counts: NDArray[np.uint8]  # How many fire it, up to one more than a herald has.
    alone: NDArray[np.bool_]  # Whether one fires nothing else.
    biases: NDArray[np.float32]  # The chance that it is quiet, less the chance that it fires.


def first_detectors(checks: "sp.csc_array[np.uint8]") -> NDArray[np.int32]:
    """Where each column begins; 0 if it is empty."""
    checks.sort_indices()
    filled, begins = np.diff(checks.indptr) > 0, np.zeros(checks.shape[1], np.int32)
    begins[filled] = checks.indices[checks.indptr[:-1][filled]]
    return begins


def footprint_of(faults: ErrorMatrices) -> Footprint:
    """That of all these mechanisms."""
    checks, begins = faults.checks, first_detectors(faults.checks)
    earliest = np.full(checks.shape[0], _NEVER, np.int32)
    np.minimum.at(earliest, checks.indices, np.repeat(begins, np.diff(checks.indptr)))
    counts = np.minimum(np.bincount(checks.indices, minlength=len(earliest)), PAULIS + 1).astype(np.uint8)
    extremes = (int(begins.min()), int(begins.max())) if len(begins) else (0, 0)
    biases = faults.detector_biases().astype(np.float32)
    return Footprint(
        len(begins),
        int(np.diff(checks.indptr).max(initial=0)),
        extremes,
        earliest,
        counts,
        fires_alone(checks),
        biases,
    )


class Timeline:
    """The footprints of a model's mechanisms, added up. `plan` follows the last `add`.

    >>> chain = sp.csc_array(np.eye(60, 59) + np.eye(60, 59, k=-1), dtype=np.uint8)
    >>> [tuple(span) for span in Timeline.of(ErrorMatrices(chain, chain, np.full(59, 0.1))).plan(1)]
    [(0, 11, 15), (11, 22, 26), (22, 33, 37), (33, 44, 48), (44, 60, 60)]
    """

    def __init__(self, detectors: int) -> None:
        self._earliest = np.full(detectors, _NEVER, np.int32)
        self._counts, self._alone = np.zeros(detectors, np.uint8), np.zeros(detectors, np.bool_)
        self._biases = np.ones(detectors, np.float32)

    @classmethod
    def of(cls, faults: ErrorMatrices) -> "Timeline":
        """That of a whole model."""
        timeline = cls(faults.checks.shape[0])
        timeline.add(footprint_of(faults), 0)
        return timeline

    def add(self, footprint: Footprint, offset: int) -> None:
        """Add mechanisms whose detectors count from `offset`."""
        rows = slice(offset, offset + len(footprint.earliest))
        np.minimum(self._earliest[rows], footprint.earliest + offset, out=self._earliest[rows])
        np.minimum(self._counts[rows] + footprint.counts, PAULIS + 1, out=self._counts[rows])
        self._alone[rows] |= footprint.alone
        self._biases[rows] *= footprint.biases

    def detection_fraction(self) -> float:
        """The fraction of the detectors that fire, on average; 0 if there are none."""
        return float(1 - self._biases.mean(dtype=np.float64)) / 2 if len(self._biases) else 0.0

    def checks_in(self, start: int, end: int) -> NDArray[np.bool_]:
        """Which of these detectors are no heralds. Those add little work, and hide the code's size."""
        return ~self._alone[start:end] | (self._counts[start:end] > PAULIS)

    def plan(
        self,
        fewest_detectors: int,
        kept_rounds: int | None = None,
        lookahead_rounds: int | None = None,
        plenty: int = _NEVER,
    ) -> list[Span]:
        """Windows that each keep at least `fewest_detectors`, besides heralds, and about so many rounds.

        By default a larger code gets more rounds, until a window keeps `plenty` detectors.
        """
        detectors = len(self._earliest)
        opens = np.minimum.accumulate(self._earliest[::-1])[::-1].copy()

        def strides(start: int) -> Iterator[tuple[int, int, int]]:
            """Each one's end, its checks, and those of them that earlier mechanisms fire."""
            while start < detectors:
                end = max(int(opens.searchsorted(np.int32(start))), start + 1)
                end = max(end, min(int(opens[start]), start + NOISELESS_STRIDE, detectors))
                checks = self.checks_in(start, end)
                if not checks.any():  # The checks of a small repetition code look like heralds.
                    checks = ~checks
                reached = np.count_nonzero(checks & (self._earliest[start:end] < start))
                yield end, int(np.count_nonzero(checks)), int(reached)
                start = end

        def advance(start: int, size: int, least_strides: int, rounds: float, checks: int) -> int:
            # Whole strides only, so that the windows of a memory are equal.
            for end, own, reached in strides(start):
                least_strides, checks = least_strides - 1, checks - own
                rounds -= max(round(own / max(reached, size, 1)), 1)
                if least_strides <= 0 and rounds <= 0 and checks <= 0:
                    return end
            return detectors

        plan: list[Span] = []
        start = 0
        while start < detectors or not plan:
            # A code's distance is seldom above the root of its checks, and half of it is about enough.
            size = max((reached for _, _, reached in itertools.islice(strides(start + 1), 4)), default=0)
            ahead = min(
                max(int(np.ceil(0.4 * np.sqrt(size))), FEWEST_LOOKAHEAD_ROUNDS), MOST_LOOKAHEAD_ROUNDS
            )
            rounds = kept_rounds or max(
                min(max(FEWEST_KEPT_ROUNDS, 2 * ahead), plenty // max(size, 1)), ahead
            )
            kept = advance(start + 1, size, 1, rounds, fewest_detectors - 1)
            end = advance(
                kept, size, FEWEST_LOOKAHEAD_STRIDES, lookahead_rounds or ahead, fewest_detectors // 4
            )
            # A short last window would cost more than it saves, and so would cutting a circuit only in two.
            is_nearly_all = detectors - end <= min(end - kept if plan else kept, plenty // 2)
            if end == detectors or (is_nearly_all and not kept_rounds):
                kept = end = detectors
            plan.append(Span(start, kept, end))
            start = kept
        return plan
