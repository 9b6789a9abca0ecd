"""The best of two answers, place by place.

Where two answers to one syndrome differ, the difference falls into clusters that share no detector.
Each cluster fires nothing, so either answer's half of it can be chosen whatever is chosen elsewhere.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.graph import Mechanisms
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.jit import inline, kernel

OLD, NEW = 1, 2


class Clusters(NamedTuple):
    """Scratch: a union-find forest over the detectors, and room for `merge`."""

    parents: NDArray[np.int64]
    totals: NDArray[np.int64]  # At a root: the sum of the amounts that its cluster's mechanisms joined with.
    pool: NDArray[np.int64]
    sources: NDArray[np.int8]  # By mechanism: OLD, NEW, both or, between calls, neither.


def new_clusters(detectors: int, mechanisms: int) -> Clusters:
    """Room for merging answers of up to `detectors` mechanisms each."""
    parents, totals, pool = np.zeros((3, 2 * detectors), dtype=np.int64)
    return Clusters(parents, totals, pool, np.zeros(mechanisms, dtype=np.int8))


@kernel
def merge(mechanisms: Mechanisms, clusters: Clusters, old: NDArray[np.int64], new: NDArray[np.int64]) -> int:
    """Write the lightest mixture to `clusters.pool` and return its size; ties go to `old`."""
    pool, sources = clusters.pool, clusters.sources
    count = _enter(mechanisms, clusters, new, NEW, _enter(mechanisms, clusters, old, OLD, 0))
    for mechanism in pool[:count]:
        if sources[mechanism] != OLD | NEW:
            saving = mechanisms.weights[mechanism] * (1 if sources[mechanism] == OLD else -1)
            join(mechanisms, clusters, mechanism, saving)
    size = 0
    for position in range(count):
        mechanism = pool[position]
        saving = clusters.totals[root(clusters, mechanisms.detectors[mechanisms.starts[mechanism]])]
        if sources[mechanism] & (NEW if saving > 0 else OLD):
            pool[size] = mechanism
            size += 1
        sources[mechanism] = 0
    return size


@inline
def _enter(
    mechanisms: Mechanisms, clusters: Clusters, answer: NDArray[np.int64], source: int, count: int
) -> int:
    """Add an answer's mechanisms to the `count` that are in the pool, and return their new number."""
    for mechanism in answer:
        if not clusters.sources[mechanism]:
            clusters.pool[count] = mechanism
            count += 1
        clusters.sources[mechanism] |= source
        separate(mechanisms, clusters, mechanism)
    return count


@inline
def separate(mechanisms: Mechanisms, clusters: Clusters, mechanism: int) -> None:
    """Make each detector of a mechanism a cluster of its own, with a total of 0."""
    for entry in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
        detector = mechanisms.detectors[entry]
        clusters.parents[detector], clusters.totals[detector] = detector, 0


@inline
def join(mechanisms: Mechanisms, clusters: Clusters, mechanism: int, amount: int) -> None:
    """Make one cluster of those that a mechanism touches, and add `amount` to its total."""
    first = root(clusters, mechanisms.detectors[mechanisms.starts[mechanism]])
    clusters.totals[first] += amount
    for entry in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
        other = root(clusters, mechanisms.detectors[entry])
        if other != first:
            clusters.parents[other] = first
            clusters.totals[first] += clusters.totals[other]


@inline
def root(clusters: Clusters, detector: int) -> int:
    """The detector that stands for this one's cluster."""
    parents, node = clusters.parents, signed(detector)
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
