"""The kernels that work through a batch: the look-up of the easy shots, and one attempt at the others."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.clusters import Clusters
from hgp_stim.decoders.bposd.doubt import doubt
from hgp_stim.decoders.bposd.elimination import ADDED, FLIPPED
from hgp_stim.decoders.bposd.exchanges import change_class
from hgp_stim.decoders.bposd.graph import WEIGHT_UNIT, Graph
from hgp_stim.decoders.bposd.lanes import LANES
from hgp_stim.decoders.bposd.lookup import NONE, find_lightest, find_one
from hgp_stim.decoders.bposd.merging import merge
from hgp_stim.decoders.bposd.model import Model, Scratch
from hgp_stim.decoders.bposd.osd import read_solution, solve
from hgp_stim.decoders.bposd.polish import polish
from hgp_stim.decoders.bposd.propagation import Beliefs
from hgp_stim.decoders.bposd.ranking import Shortlists, part_posterior
from hgp_stim.numerics.jit import inline, kernel

UNSOLVED = -1
# A looked-up answer stands unless a longer one might be lighter by this much for each of its faults.
LOOKUP_MARGIN = 4 * WEIGHT_UNIT
# An answer that is this much heavier than another of the same attempt seldom wins, and is not polished.
POLISH_MARGIN = 12 * WEIGHT_UNIT
# One that is heavier than the shot's best by that and this share of it shows that BP went astray. Polishing
# it is slow, and what it predicts means nothing, but some of its clusters may still be of use.
ASTRAY_SHARE = 1 / 24


class Search(NamedTuple):
    """The settings that `solve_lanes` needs."""

    patience: int
    trust: int
    classes: int


class Batch(NamedTuple):
    """Some shots, and the best answer so far to each."""

    starts: NDArray[np.int64]  # Shot s fired the detectors fired[starts[s]:starts[s + 1]].
    fired: NDArray[np.int64]
    answers: NDArray[np.int64]  # Its answer is answers[s, :sizes[s]].
    sizes: NDArray[np.int64]  # UNSOLVED until it has one.
    made: NDArray[np.int64]  # How many attempts it has had,
    least_attempts: NDArray[np.int64]  # and how many it gets whatever the doubt.
    doubts: NDArray[np.int64]  # The doubt in the best answer after each attempt, added up.
    seen: NDArray[np.int64]  # A bit for each prediction that its attempts have made.


def new_batch(syndromes: NDArray[np.uint8]) -> Batch:
    """Shots by detectors, with no answers yet.

    >>> new_batch(np.uint8([[0, 1], [0, 0], [1, 1]])).starts.tolist()
    [0, 1, 1, 3]
    """
    count, detectors = syndromes.shape
    events = np.flatnonzero(syndromes.view(np.bool_))
    starts = np.searchsorted(events, np.arange(count + 1) * detectors)
    # Stored by position, so that only the first pages are ever touched. The spare column keeps the layout,
    # for which the kernels are compiled, the same for one shot as for many.
    answers = np.empty((max(detectors, 2), count + 1), dtype=np.int64).T[:count]
    counters = np.zeros((4, count), dtype=np.int64)
    return Batch(starts, events % detectors, answers, np.full(count, UNSOLVED), *counters)


@kernel
def look_up(model: Model, lightest: int, batch: Batch) -> None:
    """Answer the shots that no, one or two faults explain; the others get at least one attempt."""
    table, weights = model.table, model.mechanisms.weights
    for shot in range(len(batch.sizes)):
        fired = batch.fired[batch.starts[shot] : batch.starts[shot + 1]]
        if not len(fired):
            batch.sizes[shot] = 0
            continue
        key = 0
        for detector in fired:
            key ^= table.detector_keys[detector]
        first, second = find_one(table, key), NONE
        weight = weights[first]
        if first == NONE or weight > 2 * lightest + LOOKUP_MARGIN:
            weight, first, second = find_lightest(table, model.parts, model.graph, weights, fired, 1 << 62)
        size = (first != NONE) + (second != NONE)
        batch.answers[shot, 0], batch.answers[shot, 1] = first, second
        batch.sizes[shot] = size if size else UNSOLVED
        batch.least_attempts[shot] = weight > (size + 1) * lightest + size * LOOKUP_MARGIN


@kernel
def load_shots(
    beliefs: Beliefs, lists: Shortlists, batch: Batch, shots: NDArray[np.int64], breadth: int
) -> None:
    """Put one shot in each lane, with `breadth` places on its shortlist for each fired detector."""
    for detector in range(len(beliefs.fired)):
        for lane in range(LANES):
            beliefs.fired[detector, lane] = 0
    for lane in range(LANES):
        lists.lengths[lane] = 0
    for lane, shot in enumerate(shots):
        fired = batch.fired[batch.starts[shot] : batch.starts[shot + 1]]
        lists.lengths[lane] = min(breadth * (len(fired) + 4), len(lists.unsorted) // 2)
        for detector in fired:
            beliefs.fired[detector, lane] = -1


@kernel
def solve_lanes(
    model: Model, scratch: Scratch, batch: Batch, shots: NDArray[np.int64], search: Search
) -> None:
    """Solve each lane's shortlist in a few logical classes, keep the best, and weigh the doubt in that.

    A prediction that no earlier attempt made shows a hard shot, which gets at least `patience` more.
    """
    mechanisms, state = model.mechanisms, scratch.elimination
    for lane, shot in enumerate(shots):
        batch.made[shot] += 1
        if not solve(model, scratch, lane, batch.fired[batch.starts[shot] : batch.starts[shot + 1]]):
            continue
        known, least, classes = batch.seen[shot], state.counts[ADDED], search.classes
        if batch.sizes[shot] != UNSOLVED:
            best, answer = batch.answers[shot, : batch.sizes[shot]], scratch.found[: read_solution(scratch)]
            known |= _prediction_bit(model, best)
            if weight_of(model, answer) > weight_of(model, best) * (1 + ASTRAY_SHARE) + POLISH_MARGIN:
                keep_better(model, scratch.clusters, batch, shot, answer)
                classes = 0
        for tried in range(classes):
            if tried and not change_class(state, mechanisms, model.kept, scratch.visited[:tried]):
                break
            scratch.visited[tried], least = state.counts[FLIPPED], min(least, state.counts[ADDED])
            if state.counts[ADDED] <= least + POLISH_MARGIN:
                best = batch.answers[shot, : max(batch.sizes[shot], 0)]
                answer = scratch.found[: _polished(model, scratch, lane, best, search.trust)]
                batch.seen[shot] |= 0 if tried else _prediction_bit(model, answer)
                keep_better(model, scratch.clusters, batch, shot, answer)
        best = batch.answers[shot, : batch.sizes[shot]]
        batch.seen[shot] |= known | _prediction_bit(model, best)
        if known and batch.seen[shot] != known:
            batch.least_attempts[shot] = batch.made[shot] + search.patience
        batch.doubts[shot] += doubt(
            mechanisms, scratch.clusters, model.graph, scratch.beliefs, lane, best, model.kept
        )


@inline
def keep_better(model: Model, clusters: Clusters, batch: Batch, shot: int, answer: NDArray[np.int64]) -> None:
    """Merge `answer` into the shot's best one."""
    if batch.sizes[shot] != UNSOLVED:
        answer = clusters.pool[: merge(model, clusters, batch.answers[shot, : batch.sizes[shot]], answer)]
    # A mixture with more mechanisms than there are detectors has no room, and is not the lightest.
    if len(answer) <= batch.answers.shape[1]:
        batch.sizes[shot] = len(answer)
        for position in range(len(answer)):
            batch.answers[shot, position] = answer[position]


@inline
def weight_of(model: Model, answer: NDArray[np.int64]) -> int:
    """The sum of its mechanisms' weights."""
    total = 0
    for mechanism in answer:
        total += model.mechanisms.weights[mechanism]
    return total


@inline
def _polished(model: Model, scratch: Scratch, lane: int, best: NDArray[np.int64], trust: int) -> int:
    """Polish OSD's solution where it is neither trusted nor the same as `best`; return its new size."""
    found, size = scratch.found, read_solution(scratch)
    settled = _shared_first(found[:size], best, scratch.clusters.sources)
    settled += _trusted_first(found[settled:size], model.graph, scratch.beliefs, lane, trust)
    return polish(
        model.table, model.parts, model.graph, model.mechanisms, model.neighbours, found, settled, size
    )


@inline
def _trusted_first(answer: NDArray[np.int64], graph: Graph, beliefs: Beliefs, lane: int, trust: int) -> int:
    """Move the mechanisms whose parts have posteriors below `trust` to the front, and count them."""
    count = 0
    for position in range(len(answer)):
        if part_posterior(graph, beliefs, answer[position], lane) < trust:
            answer[position], answer[count] = answer[count], answer[position]
            count += 1
    return count


@inline
def _shared_first(answer: NDArray[np.int64], polished: NDArray[np.int64], marks: NDArray[np.int8]) -> int:
    """Move the mechanisms that are also in `polished` to the front of `answer`, and count them."""
    for mechanism in polished:
        marks[mechanism] = 1
    count = 0
    for position in range(len(answer)):
        if marks[answer[position]]:
            answer[position], answer[count] = answer[count], answer[position]
            count += 1
    for mechanism in polished:
        marks[mechanism] = 0
    return count


@inline
def _prediction_bit(model: Model, answer: NDArray[np.int64]) -> int:
    """One of 64 bits, chosen by the observables that the kept mechanisms flip."""
    mechanisms, total = model.mechanisms, 0
    for mechanism in answer:
        if mechanisms.detectors[mechanisms.starts[mechanism]] < model.kept:
            total ^= mechanisms.flips[mechanism]
    return 1 << (total & 63)
