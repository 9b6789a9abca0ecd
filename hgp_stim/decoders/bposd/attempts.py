"""The kernels that work through a batch: the look-up of the easy shots, and one attempt at the others."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.doubt import doubt
from hgp_stim.decoders.bposd.elimination import Tableau
from hgp_stim.decoders.bposd.graph import WEIGHT_UNIT, Graph, Mechanisms
from hgp_stim.decoders.bposd.lanes import LANES
from hgp_stim.decoders.bposd.lookup import NONE, KeyTable, PartIndex, find_lightest, find_one
from hgp_stim.decoders.bposd.merging import Clusters, merge
from hgp_stim.decoders.bposd.osd import UNSOLVED, solve
from hgp_stim.decoders.bposd.polish import Neighbours, polish
from hgp_stim.decoders.bposd.propagation import Beliefs
from hgp_stim.decoders.bposd.ranking import Shortlists, part_posterior
from hgp_stim.jit import inline, kernel

# A looked-up answer stands unless a longer one might be lighter by this much for each of its faults.
BENEFIT_OF_DOUBT = 4 * WEIGHT_UNIT


class Batch(NamedTuple):
    """Some shots, and the best answer so far to each."""

    starts: NDArray[np.int64]  # Shot s fired the detectors fired[starts[s]:starts[s + 1]].
    fired: NDArray[np.int64]
    answers: NDArray[np.int64]  # Its answer is answers[s, :sizes[s]].
    sizes: NDArray[np.int64]  # UNSOLVED until it has one.
    owed: NDArray[np.int64]  # How many more attempts it is to get.
    doubts: NDArray[np.int64]  # The doubt in its first attempt's answer.


@kernel
def look_up(
    table: KeyTable, index: PartIndex, graph: Graph, weights: NDArray[np.int64], lightest: int, batch: Batch
) -> None:
    """Answer the shots that no, one or two faults explain; the others are owed an attempt."""
    for shot in range(len(batch.sizes)):
        fired = batch.fired[batch.starts[shot] : batch.starts[shot + 1]]
        if not len(fired):
            batch.sizes[shot] = batch.owed[shot] = 0
            continue
        key = 0
        for detector in fired:
            key ^= table.detector_keys[detector]
        first, second = find_one(table, key), NONE
        weight = weights[first]
        if first == NONE or weight > 2 * lightest + BENEFIT_OF_DOUBT:
            weight, first, second = find_lightest(table, index, graph, weights, fired, 1 << 62)
        size = (first != NONE) + (second != NONE)
        batch.answers[shot, 0], batch.answers[shot, 1] = first, second
        batch.sizes[shot] = size if size else UNSOLVED
        batch.owed[shot] = weight > (size + 1) * lightest + size * BENEFIT_OF_DOUBT


@kernel
def load_shots(
    batch: Batch, shots: NDArray[np.int64], beliefs: Beliefs, lists: Shortlists, breadth: int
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
    batch: Batch,
    shots: NDArray[np.int64],
    lists: Shortlists,
    tableau: Tableau,
    mechanisms: Mechanisms,
    graph: Graph,
    beliefs: Beliefs,
    found: NDArray[np.int64],
    sizes: NDArray[np.int64],
) -> None:
    """Run OSD on each lane's shortlist, and write its answer to `found[lane, :sizes[lane]]`."""
    for lane, shot in enumerate(shots):
        fired = batch.fired[batch.starts[shot] : batch.starts[shot + 1]]
        ranked, count = lists.entries[lane], lists.sizes[lane]
        sizes[lane] = solve(tableau, mechanisms, graph, beliefs, lane, fired, ranked, count, found[lane])


@kernel
def keep_best(
    batch: Batch,
    shots: NDArray[np.int64],
    found: NDArray[np.int64],
    sizes: NDArray[np.int64],
    table: KeyTable,
    index: PartIndex,
    graph: Graph,
    mechanisms: Mechanisms,
    neighbours: Neighbours,
    clusters: Clusters,
    beliefs: Beliefs,
    flips: NDArray[np.int64],
    patience: int,
    trust: int,
) -> None:
    """Polish each lane's answer and merge it into its shot's best.

    `flips` holds a key for the observables of each mechanism. An attempt that predicts other observables
    than the best so far shows a hard shot, which is then owed `patience` more.
    """
    for lane, shot in enumerate(shots):
        batch.owed[shot] -= 1
        if sizes[lane] == UNSOLVED:
            continue
        best = batch.answers[shot, : max(batch.sizes[shot], 0)]
        settled = _shared_first(found[lane, : sizes[lane]], best, clusters.sources)
        settled += _trusted_first(found[lane, settled : sizes[lane]], graph, beliefs, lane, trust)
        size = polish(table, index, graph, mechanisms, neighbours, found[lane], settled, sizes[lane])
        answer = found[lane, :size]
        if batch.sizes[shot] != UNSOLVED:
            if _total_key(flips, answer) != _total_key(flips, best):
                batch.owed[shot] = max(batch.owed[shot], patience)
            answer = clusters.pool[: merge(mechanisms, clusters, best, answer)]
        # A mixture with more mechanisms than there are detectors has no room, and is not the lightest.
        if len(answer) <= batch.answers.shape[1]:
            batch.sizes[shot] = len(answer)
            for position in range(len(answer)):
                batch.answers[shot, position] = answer[position]


@kernel
def note_doubts(
    batch: Batch,
    shots: NDArray[np.int64],
    mechanisms: Mechanisms,
    clusters: Clusters,
    graph: Graph,
    beliefs: Beliefs,
    kept: int,
) -> None:
    """Weigh each lane's beliefs against its shot's answer."""
    for lane, shot in enumerate(shots):
        answer = batch.answers[shot, : max(batch.sizes[shot], 0)]
        batch.doubts[shot] = doubt(mechanisms, clusters, graph, beliefs, lane, answer, kept)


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
def _total_key(keys: NDArray[np.int64], answer: NDArray[np.int64]) -> int:
    total = 0
    for mechanism in answer:
        total ^= keys[mechanism]
    return total
