"""BP-OSD on one check matrix: a quick attempt at every shot, then more at those that stay in doubt."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.attempt import Attempt
from hgp_stim.decoders.bposd.batch import Batch, Search, load_shots, look_up, new_batch, solve_lanes
from hgp_stim.decoders.bposd.gaps import NO_GAP, narrow_gaps
from hgp_stim.decoders.bposd.graph import MESSAGE_UNIT, ONE, WEIGHT_UNIT
from hgp_stim.decoders.bposd.lanes import LANES
from hgp_stim.decoders.bposd.model import Scratch, Workspace, build_model
from hgp_stim.decoders.bposd.propagation import propagate, shares
from hgp_stim.decoders.bposd.ranking import HIGHEST_SCORE, shortlist
from hgp_stim.decoders.bposd.settings import GAP_SEARCH, GAP_SEARCHES, Settings
from hgp_stim.decoders.bposd.sparse import TRIES, SparseGraph, build_sparse_graph, propagate_sparsely
from hgp_stim.decoders.bposd.triples import look_up_triples
from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import ErrorMatrices

Numbers = NDArray[np.int64]

BATCH_SHOTS = 4096
# Elimination reserves a bit for each pair of detectors, 11 GB at this size, and touches little of it.
MOST_DETECTORS = 300_000
# Crowded faults hide each other, and BP takes one more pass for each such number of faults a detector.
FAULTS_PER_ITERATION = 0.018
# Each wave of retries may be twice as large, and adds 1 to the iterations and the cutoff, this often.
FIRST_WAVE, MOST_EFFORT = 4, 3
# An exact search for three faults costs a few attempts, so only shots that have had as many get it, and only
# if their answers are short enough to be a triple's.
FEWEST_ATTEMPTS_FOR_A_TRIPLE, MOST_FOR_A_TRIPLE = 4, 10


class BpOsdSolver:
    """Syndromes in, mechanisms out. Solvers that share a `workspace` must take turns.

    `labels` is a guess at which detectors are of Z type, used if it gives a smaller graph than ours.
    If the caller will keep only the mechanisms that begin below detector `kept`, the rest earn no retries.
    """

    def __init__(
        self,
        problem: ErrorMatrices,
        settings: Settings,
        labels: NDArray[np.bool_] | None,
        kept: int,
        workspace: Workspace,
    ) -> None:
        self._detectors, self._columns = problem.checks.shape
        if self._detectors > MOST_DETECTORS:
            raise InputError(
                f"bposd would need {self._detectors} detectors at once, and its limit is {MOST_DETECTORS}; "
                "number the detectors in order of time, so that it can use windows, or use a smaller circuit"
            )
        self._settings = settings
        self._extra_iterations = int(problem.priors.sum() / self._detectors / FAULTS_PER_ITERATION)
        self.model = build_model(problem, labels, kept)
        self._workspace = workspace
        self._lightest = int(self.model.mechanisms.weights.min())
        self._seeds = (
            np.random.PCG64(2).random_raw(settings.most_attempts + GAP_SEARCHES).astype(np.int16) | 1
        )

    def __call__(
        self, syndromes: NDArray[np.uint8], gaps: NDArray[np.float64] | None = None
    ) -> "sp.csr_array[np.uint8]":
        """A shot that no set of mechanisms explains gets the empty answer.

        If `gaps` is given, each shot's is lowered to the extra weight of the best other class found.
        """
        pieces = []
        for start in range(0, len(syndromes), BATCH_SHOTS):
            batch = new_batch(syndromes[start : start + BATCH_SHOTS])
            self._solve(batch)
            if gaps is not None:
                own = gaps[start : start + BATCH_SHOTS]
                np.minimum(own, self._gaps(batch), out=own)
            sizes = np.maximum(batch.sizes, 0)
            columns = batch.answers[:, : sizes.max()][np.arange(sizes.max()) < sizes[:, None]]
            entries = np.ones(len(columns), dtype=np.uint8), columns, np.concatenate([[0], np.cumsum(sizes)])
            pieces.append(sp.csr_array(entries, shape=(len(sizes), self._columns)))
        return pieces[0] if len(pieces) == 1 else sp.csr_array(sp.vstack(pieces, format="csr"))

    def sure_answer(self, syndrome: NDArray[np.uint8]) -> Numbers | None:
        """The mechanisms for a batch of one shot, from BP near its events; None if it stays in doubt.

        That takes a twentieth of the time of a call on a large model, and may give another answer.
        """
        batch, how, scratch = new_batch(syndrome), self._settings.first, self._scratch
        look_up(self.model, self._lightest, batch)
        if not batch.least_attempts[0]:
            return batch.answers[0, : batch.sizes[0]]
        near, rows, lists = self._sparse_graph, self.model.parts.rows[batch.fired], scratch.lists
        scratch = scratch._replace(
            beliefs=scratch.beliefs._replace(posteriors=near.posteriors, extrinsics=near.extrinsics)
        )
        lists.lengths[0] = min(how.breadth * (len(batch.fired) + 4), len(lists.unsorted) // 2)
        for effort in TRIES:
            propagate_sparsely(self.model.graph, near, rows, effort, lists, _limit(how.cutoff))
            solve_lanes(self.model, scratch, batch, np.zeros(1, np.int64), self._search(how))
            if batch.sizes[0] >= 0 and not self._owed(batch)[0]:
                return batch.answers[0, : batch.sizes[0]]
        return None

    @cached_property
    def _sparse_graph(self) -> SparseGraph:
        return build_sparse_graph(self.model.graph)

    @property
    def _scratch(self) -> Scratch:
        return self._workspace.scratch(self.model)

    def _solve(self, batch: Batch) -> None:
        settings, retry = self._settings, self._settings.retry
        look_up(self.model, self._lightest, batch)
        self._attempt(batch, batch.least_attempts, settings.first)
        # Attempts of one wave run side by side, and are counted in order. Each wave tries harder.
        wave = 0
        while (due := np.minimum(self._owed(batch), FIRST_WAVE << min(wave, MOST_EFFORT))).any():
            self._attempt(batch, due, retry, min(wave, MOST_EFFORT))
            wave += 1
        is_short = (batch.sizes > 2) & (batch.sizes <= MOST_FOR_A_TRIPLE)
        shots = np.flatnonzero(is_short & (batch.made >= FEWEST_ATTEMPTS_FOR_A_TRIPLE))
        look_up_triples(self.model, self._scratch, batch, shots)

    def _owed(self, batch: Batch) -> Numbers:
        """The one rule for retries: as many as the mean doubt so far asks for, or `least_attempts`."""
        settings = self._settings
        doubts = batch.doubts / np.maximum(batch.made, 1) / MESSAGE_UNIT
        earned = (1 + np.searchsorted(settings.doubts, doubts)) * (batch.made > 0) * (batch.sizes >= 0)
        wanted = np.minimum(np.maximum(earned, batch.least_attempts), settings.most_attempts)
        return np.asarray(np.maximum(wanted - batch.made, 0))

    def _attempt(self, batch: Batch, counts: Numbers, how: Attempt, effort: int = 0) -> None:
        """Give each shot as many more attempts as `counts` says."""
        shots, numbers = _each_time(counts)
        for lanes in self._shortlists(batch, shots, batch.made[shots] + numbers, how, effort):
            solve_lanes(self.model, self._scratch, batch, lanes, self._search(how))

    def _search(self, how: Attempt) -> Search:
        return Search(self._settings.patience, round(how.trust * MESSAGE_UNIT), how.classes)

    def _gaps(self, batch: Batch) -> NDArray[np.float64]:
        gaps = np.where(batch.sizes < 0, 0, NO_GAP)
        shots, numbers = _each_time(GAP_SEARCHES * (batch.sizes > 0))
        for lanes in self._shortlists(batch, shots, numbers + 1, GAP_SEARCH, 0):
            narrow_gaps(self.model, self._scratch, batch, lanes, gaps)
        return np.where(gaps == NO_GAP, np.inf, np.maximum(gaps, 0) / WEIGHT_UNIT)

    def _shortlists(
        self, batch: Batch, shots: Numbers, numbers: Numbers, how: Attempt, effort: int
    ) -> Iterator[Numbers]:
        """Run BP and rank the mechanisms, for a lane of shots at a time. `numbers` vary the attempts."""
        graph, beliefs = self.model.graph, self._scratch.beliefs
        scalings = np.rint(np.take(how.applied().scalings, numbers - 1, mode="wrap") * ONE / 2)
        by_discount = np.transpose([shares(discount) for discount in how.discounts])
        jitter, cutoff = round(how.jitter * MESSAGE_UNIT), _limit(how.cutoff + effort)
        seeds, turns = self._seeds[numbers], (numbers - 1) % len(how.discounts)
        for start in range(0, len(shots), LANES):
            these = slice(start, start + LANES)
            lanes = shots[these]
            beliefs.seeds[0, : len(lanes)] = seeds[these]
            beliefs.scalings[0, : len(lanes)] = scalings[these]
            beliefs.shares[:, : len(lanes)] = by_discount[:, turns[these]]
            load_shots(beliefs, self._scratch.lists, batch, lanes, how.breadth)
            propagate(graph, beliefs, how.iterations + self._extra_iterations + effort, jitter)
            shortlist(graph, beliefs, self._scratch.lists, cutoff)
            yield lanes


def _limit(cutoff: float) -> int:
    return min(round(cutoff * MESSAGE_UNIT), HIGHEST_SCORE)


def _each_time(counts: Numbers) -> tuple[Numbers, Numbers]:
    """Each index as often as its count, and which time that is.

    >>> [each.tolist() for each in _each_time(np.array([2, 0, 1]))]
    [[0, 0, 2], [0, 1, 0]]
    """
    shots = np.repeat(np.arange(len(counts)), counts)
    return shots, np.arange(len(shots)) - np.searchsorted(shots, shots)
