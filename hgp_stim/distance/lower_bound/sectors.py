"""Splitting a circuit's faults where its X and Z errors never mix, as in a memory.

Ignoring detectors can only let more sets of faults pass unseen. So the distance is at least the
least of the sectors' distances, and a sector has far fewer distinct faults to search.
"""

from typing import NamedTuple

import numpy as np

from hgp_stim.distance.table import FaultTable, IndexedFaults, Indices, find
from hgp_stim.numerics.hashing import may_hold
from hgp_stim.numerics.jit import jit
from hgp_stim.stim_data.error_model import group_equal_rows


class Sector(NamedTuple):
    """Some detectors and observables, and the distinct faults as they see them."""

    detectors: list[int]
    observables: list[int]
    model: IndexedFaults
    faults: Indices  # for each fault of the model, the first of the whole that looks like it


def find_sectors(model: IndexedFaults) -> list[Sector]:
    """Each sector with an observable; an empty list if there is one sector."""
    count, flips = model.checks.shape[0], model.symptoms()
    starts, members = flips.indptr.astype(np.int64), flips.indices.astype(np.int64)
    labels = _sectors(model.table, starts, members, flips.shape[1])
    if len(np.unique(labels[members])) < 2:
        return []
    sectors = []
    for label in np.unique(labels[count:]):
        detectors, observables = (np.flatnonzero(each == label) for each in np.split(labels, [count]))
        seen = IndexedFaults(model.checks[detectors], model.observables[observables], model.priors)
        first = group_equal_rows(seen.symptoms())[0]
        sectors.append(Sector(detectors.tolist(), observables.tolist(), seen.take(first), first))
    return sectors


@jit
def _sectors(table: FaultTable, starts: Indices, flips: Indices, count: int) -> Indices:
    """A label per detector and observable. A fault ties its own together, unless it is two others apart.

    Only faults that would join two labels are tested, which a library's components could not do.
    """
    labels, sizes = np.arange(count), starts[1:] - starts[:-1]
    for fault in np.argsort(sizes):
        own = flips[starts[fault] : starts[fault + 1]]
        if (labels[own] != labels[own[0]]).any() and not _splits(table, sizes, fault):
            for other in own:
                if labels[other] != labels[own[0]]:
                    labels[labels == labels[other]] = labels[own[0]]
    return labels


@jit
def _splits(table: FaultTable, sizes: Indices, fault: int) -> bool:
    """Whether the fault is the sum of two that have nothing in common."""
    if table.starts[fault] == table.starts[fault + 1]:
        return False
    near_keys, present, detector = table.near_keys, table.present, table.detectors[table.starts[fault]]
    key, effect = table.keys[fault], table.effects[fault]
    for index in range(table.near_starts[detector], table.near_starts[detector + 1]):
        if may_hold(present, key ^ near_keys[index]):
            first = table.near_faults[index]
            second = find(table, key ^ near_keys[index], effect ^ table.effects[first])
            if second >= 0 and sizes[first] + sizes[second] == sizes[fault]:
                return True
    return False
