"""BP-OSD on one check matrix: a quick attempt at every shot, then more at those that stay in doubt."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.attempts import Batch, keep_best, load_shots, look_up, note_doubts, solve_lanes
from hgp_stim.decoders.bposd.elimination import new_tableau
from hgp_stim.decoders.bposd.graph import MESSAGE_UNIT, ONE, build_graph, build_mechanisms
from hgp_stim.decoders.bposd.lanes import LANES
from hgp_stim.decoders.bposd.lookup import build_key_table, build_part_index
from hgp_stim.decoders.bposd.merging import new_clusters
from hgp_stim.decoders.bposd.polish import build_neighbours
from hgp_stim.decoders.bposd.propagation import new_beliefs, propagate
from hgp_stim.decoders.bposd.ranking import new_shortlists, shortlist
from hgp_stim.decoders.bposd.settings import Attempt, Settings
from hgp_stim.decoders.bposd.sides import find_sides
from hgp_stim.error_model import ErrorMatrices
from hgp_stim.errors import InputError
from hgp_stim.hashing import summed_keys

BATCH_SHOTS = 4096
# Elimination and polishing reserve 3 bits for each pair of detectors: 3.75 GB at this size.
MOST_DETECTORS = 100_000
# Crowded faults hide each other, and BP takes one more pass for each such fraction of detectors that fire.
FIRED_PER_ITERATION = 0.06
# BP finds overlapping parts of more detectors than this only by luck, so their models get double retries.
WIDEST_EASY_PART = 16


class BpOsdSolver:
    """Syndromes in, mechanisms out. It keeps scratch memory, so each thread needs its own.

    `labels` is a guess at which detectors are of Z type, used if it gives a smaller graph than ours.
    If the caller will keep only the mechanisms that begin below detector `kept`, the rest earn no retries.
    """

    def __init__(
        self,
        problem: ErrorMatrices,
        settings: Settings,
        labels: NDArray[np.bool_] | None,
        kept: int | None = None,
    ) -> None:
        checks, priors = problem.checks, problem.priors
        self._detectors, self._columns = checks.shape
        if self._detectors > MOST_DETECTORS:
            raise InputError(
                f"bposd would need {self._detectors} detectors at once, and its limit is {MOST_DETECTORS}; "
                "number the detectors in order of time, so that it can use windows, or use a smaller circuit"
            )
        self._settings, self._kept = settings, self._detectors if kept is None else kept
        self._extra_iterations = int(problem.detection_fraction() / FIRED_PER_ITERATION)
        self._mechanisms = build_mechanisms(checks, priors)
        self._lightest = int(self._mechanisms.weights.min())
        self._table = build_key_table(self._mechanisms)
        splits = [find_sides(self._mechanisms, self._table, priors)]
        if labels is not None and 0 < np.count_nonzero(labels != splits[0]) < len(labels):
            splits.append(labels)
        self.graph = min((build_graph(checks, priors, s) for s in splits), key=lambda g: len(g.edge_parts))
        self._index = build_part_index(self._table, self.graph)
        self._neighbours = build_neighbours(checks)
        self._flips = _observable_keys(problem.observables)
        self._beliefs = new_beliefs(self.graph)
        self._lists = new_shortlists(4096 + 2 * self._detectors)
        self._tableau = new_tableau(self._detectors)
        self._clusters = new_clusters(self._detectors, self._columns)
        self._found = np.zeros((LANES, self._detectors + 2), dtype=np.int64)
        self._sizes = np.zeros(LANES, dtype=np.int64)
        self._effort = 1 + int(np.bincount(self.graph.edge_parts).max() > WIDEST_EASY_PART)
        self._most_attempts = 1 + self._effort * (settings.most_attempts - 1)
        self._seeds = np.random.PCG64(2).random_raw(self._most_attempts).astype(np.int16) | 1

    def __call__(self, syndromes: NDArray[np.uint8]) -> "sp.csr_array[np.uint8]":
        """A shot that no set of mechanisms explains gets the empty answer."""
        pieces = [
            self._solve(syndromes[at : at + BATCH_SHOTS]) for at in range(0, len(syndromes), BATCH_SHOTS)
        ]
        return pieces[0] if len(pieces) == 1 else sp.csr_array(sp.vstack(pieces, format="csr"))

    def _solve(self, syndromes: NDArray[np.uint8]) -> "sp.csr_array[np.uint8]":
        settings, count = self._settings, len(syndromes)
        events = np.flatnonzero(syndromes.view(np.bool_))
        batch = Batch(
            starts=np.searchsorted(events, np.arange(count + 1) * self._detectors),
            fired=events % self._detectors,
            answers=np.empty((count, max(self._detectors, 2)), dtype=np.int64),
            sizes=np.empty(count, dtype=np.int64),
            owed=np.empty(count, dtype=np.int64),
            doubts=np.zeros(count, dtype=np.int64),
        )
        look_up(self._table, self._index, self.graph, self._mechanisms.weights, self._lightest, batch)
        made = batch.owed.copy()
        shots = np.flatnonzero(made)
        self._attempt(batch, shots, np.zeros_like(shots), settings.first)
        doubts = np.searchsorted(np.array(settings.doubts) * MESSAGE_UNIT, batch.doubts[shots])
        # Most shots of a large code have some doubt, and misses come from those with more.
        retries = np.maximum(1 + self._effort * (doubts - 1), 0)
        batch.owed[shots] = np.maximum(batch.owed[shots], retries * (batch.sizes[shots] >= 0))
        # Attempts that a shot is already owed run side by side, and are counted in order.
        while (due := np.minimum(batch.owed, self._most_attempts - made)).any():
            shots = np.repeat(np.arange(count), due)
            numbers = made[shots] + np.arange(len(shots)) - np.searchsorted(shots, shots)
            self._attempt(batch, shots, numbers, settings.retry)
            made += due
        sizes = np.maximum(batch.sizes, 0)
        columns = batch.answers[:, : sizes.max()][np.arange(sizes.max()) < sizes[:, None]]
        entries = np.ones(len(columns), dtype=np.uint8), columns, np.concatenate([[0], np.cumsum(sizes)])
        return sp.csr_array(entries, shape=(count, self._columns))

    def _attempt(
        self, batch: Batch, shots: NDArray[np.int64], numbers: NDArray[np.int64], how: Attempt
    ) -> None:
        graph, beliefs, lists, mechanisms = self.graph, self._beliefs, self._lists, self._mechanisms
        found, sizes, patience = self._found, self._sizes, self._effort * self._settings.patience
        search = self._table, self._index, graph, mechanisms, self._neighbours, self._clusters
        scalings = np.rint(np.take(how.scalings, numbers - 1, mode="wrap") * ONE)
        jitter, cutoff, trust = (round(nats * MESSAGE_UNIT) for nats in (how.jitter, how.cutoff, how.trust))
        for start in range(0, len(shots), LANES):
            lanes = shots[start : start + LANES]
            beliefs.seeds[0, : len(lanes)] = self._seeds[numbers[start : start + LANES]]
            beliefs.scalings[0, : len(lanes)] = scalings[start : start + LANES]
            load_shots(batch, lanes, beliefs, lists, how.breadth)
            propagate(graph, beliefs, how.iterations + self._extra_iterations, jitter)
            shortlist(graph, beliefs, lists, cutoff)
            solve_lanes(batch, lanes, lists, self._tableau, mechanisms, graph, beliefs, found, sizes)
            keep_best(batch, lanes, found, sizes, *search, beliefs, self._flips, patience, trust)
            if numbers[start] == 0:
                note_doubts(batch, lanes, mechanisms, self._clusters, graph, beliefs, self._kept)


def _observable_keys(observables: "sp.csc_array[np.uint8]") -> NDArray[np.int64]:
    """A random 64-bit key for each mechanism, which adds up under XOR as its observables do."""
    keys = np.random.PCG64(3).random_raw(observables.shape[0]).view(np.int64)
    return summed_keys(keys, observables.indptr, observables.indices)
