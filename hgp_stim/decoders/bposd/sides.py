"""Telling X detectors from Z detectors by the mechanisms alone, with no coordinates.

A Y fault is the disjoint union of two other mechanisms, and votes for putting their detectors on
opposite sides. A mechanism that is no such union votes for keeping its detectors together. Groups
of detectors then join along their strongest votes, pooling the rest, until one group is left. This
follows the checks through Hadamards by itself.
"""

import numpy as np
import scipy.sparse as sp
import stim
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from hgp_stim.decoders.bposd import lanes as v
from hgp_stim.decoders.bposd.graph import Mechanisms
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.decoders.bposd.lookup import NONE, KeyTable, find_one
from hgp_stim.numerics.jit import kernel

# A mechanism with more detectors has too many subsets to try, and does not vote.
LARGEST_VOTER = 12


def find_sides(mechanisms: Mechanisms, table: KeyTable, priors: NDArray[np.float64]) -> NDArray[np.bool_]:
    """One flag for each detector, such that few mechanisms of one Pauli type fire both kinds."""
    detectors = len(table.detector_keys)
    signs = np.zeros(len(mechanisms.detectors), dtype=np.int8)
    _sign_halves(mechanisms, table, signs)
    # Whole numbers add up exactly, so the sides do not depend on the order of the sums.
    votes = _count_votes(mechanisms, signs, np.ceil(np.sqrt(priors) * 2**12))
    groups, sides = np.arange(detectors), np.zeros(detectors, dtype=np.bool_)
    while (votes := _off_diagonal(votes)).nnz:
        joined, flipped = _join_strongest(votes)
        contraction = sp.csr_array((1.0 - 2 * flipped, (np.arange(len(joined)), joined)))
        votes = sp.csr_array(contraction.T @ votes @ contraction)
        sides ^= flipped[groups]
        groups = joined[groups]
    return sides


def _count_votes(
    mechanisms: Mechanisms, signs: NDArray[np.int8], strengths: NDArray[np.float64]
) -> "sp.csr_array[np.float64]":
    """For each pair of detectors, above the diagonal, the votes to join them less those to part them."""
    count, entries = mechanisms.detector_count, (signs, mechanisms.detectors, mechanisms.starts)
    ballots = sp.csc_array(entries, shape=(count, len(strengths))).tocsr()
    room, starts = 256 * count, np.zeros(count + 1, np.int64)
    while True:
        others, totals = np.empty(room + count, np.int32), np.empty(room + count)
        by_row = ballots.indptr.astype(np.int64), ballots.indices.astype(np.uint32), ballots.data
        if _add_votes(mechanisms, signs, strengths, *by_row, np.full(count, -1), starts, others, totals):
            return sp.csr_array((totals[: starts[-1]], others[: starts[-1]], starts), shape=(count, count))
        room *= 4


@kernel
def _add_votes(
    mechanisms: Mechanisms,
    signs: NDArray[np.int8],
    strengths: NDArray[np.float64],
    voter_starts: NDArray[np.int64],
    voters: NDArray[np.uint32],
    own_signs: NDArray[np.int8],
    places: NDArray[np.int64],
    starts: NDArray[np.int64],
    others: NDArray[np.int32],
    totals: NDArray[np.float64],
) -> bool:
    """Write the votes row by row, into `starts`, `others` and `totals`; False if there is no room."""
    used = 0
    for detector in range(len(places)):
        if used + len(places) > len(others):
            return False
        for ballot in range(voter_starts[detector], voter_starts[detector + 1]):
            voter = voters[ballot]
            vote, first = own_signs[ballot] * strengths[voter] ** 2, signed(mechanisms.starts[voter])
            for entry in range(signed(mechanisms.starts[voter + 1]) - 1, first, -1):
                other = signed(mechanisms.detectors[entry])
                if other == detector or not vote:
                    break
                if places[other] < starts[detector]:
                    places[other], others[used], totals[used] = used, other, 0.0
                    used += 1
                totals[places[other]] += vote * signs[entry]
        starts[detector + 1] = used
    return True


def _off_diagonal(votes: "sp.csr_array[np.float64]") -> "sp.csr_array[np.float64]":
    upper = sp.triu(votes, k=1)
    return sp.csr_array(upper + upper.T)


def _join_strongest(votes: "sp.csr_array[np.float64]") -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Join each group to the one it has the most votes with: its new group, and whether it turns over."""
    count = votes.shape[0]
    tree = sp.coo_array(minimum_spanning_tree(_narrow(-abs(votes))))
    strongest = abs(votes).max(axis=1).toarray().ravel()
    chosen = -tree.data == np.minimum(strongest[tree.row], strongest[tree.col])
    rows, columns = tree.row[chosen], tree.col[chosen]
    # Node g says "g is on side 0" and node g + count "on side 1"; each vote joins what it implies.
    crossing = count * (votes[rows, columns] < 0)
    sources = np.concatenate([rows, rows + count])
    targets = np.concatenate([columns + crossing, columns + count - crossing])
    implications = sp.coo_array((np.ones(len(sources)), (sources, targets)), shape=(2 * count, 2 * count))
    as_is, turned = connected_components(_narrow(implications.tocsr()), directed=False)[1].reshape(2, count)
    return np.unique(np.minimum(as_is, turned), return_inverse=True)[1], as_is > turned


def _narrow(graph: "sp.csr_array[np.float64]") -> "sp.csr_array[np.float64]":
    """Before 1.17.1, scipy's graph routines take only 32-bit indices."""
    indices, starts = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return sp.csr_array((graph.data, indices, starts), shape=graph.shape)


@kernel
def _sign_halves(mechanisms: Mechanisms, table: KeyTable, signs: NDArray[np.int8]) -> None:
    """Mark each entry of the check matrix +1 or -1, by the likeliest way to cut its mechanism in two."""
    for mechanism in range(len(mechanisms.weights)):
        start = signed(mechanisms.starts[mechanism])
        size = mechanisms.starts[mechanism + 1] - start
        if size > LARGEST_VOTER:
            continue
        key, best_subset, best_weight = 0, 0, 1 << 62
        for step in range(1, 1 << (size - 1)):  # The subsets in Gray-code order.
            key ^= table.detector_keys[mechanisms.detectors[start + v.lowest_bit(step)]]
            half = find_one(table, key)
            rest = NONE if half == NONE else find_one(table, key ^ table.keys[mechanism])
            if rest != NONE and mechanisms.weights[half] + mechanisms.weights[rest] < best_weight:
                best_subset = step ^ (step >> 1)
                best_weight = mechanisms.weights[half] + mechanisms.weights[rest]
        for position in range(size):
            signs[start + position] = 1 - 2 * (best_subset >> position & 1)


def labelled_sides(model: stim.DetectorErrorModel) -> NDArray[np.bool_] | None:
    """The sides given by the detectors' fourth coordinate, if that is 0 for some and 1 for the rest.

    >>> labelled_sides(stim.DetectorErrorModel("detector(5, 5, 0, 1) D0\\ndetector(6, 5, 0, 0) D1")).tolist()
    [True, False]
    """
    coordinates = model.get_detector_coordinates()
    labels = [tuple(coordinates[detector][3:4]) for detector in range(model.num_detectors)]
    return np.array(labels)[:, 0] == 1 if set(labels) == {(0,), (1,)} else None
