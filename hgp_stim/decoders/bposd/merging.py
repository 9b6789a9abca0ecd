"""The best of two answers, place by place.

Where two answers to one syndrome differ, the difference falls into clusters that share no detector.
Each cluster fires nothing, so either answer's half of it can be chosen whatever is chosen elsewhere.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.graph import Mechanisms
from hgp_stim.decoders.bposd.lanes import inline, kernel, signed

OLD, NEW = 1, 2


class Clusters(NamedTuple):
    """Scratch for `merge`: a union-find forest over the detectors."""

    parents: NDArray[np.int64]
    gains: NDArray[np.int64]  # At a root: the weight saved by taking the new answer in its cluster.
    pool: NDArray[np.int64]
    sources: NDArray[np.int8]  # By mechanism: OLD, NEW, both or, between calls, neither.


def new_clusters(detectors: int, mechanisms: int) -> Clusters:
    """Room for merging answers of up to `detectors` mechanisms each."""
    parents, gains, pool = np.zeros((3, 2 * detectors), dtype=np.int64)
    return Clusters(parents, gains, pool, np.zeros(mechanisms, dtype=np.int8))


@kernel
def merge(mechanisms: Mechanisms, clusters: Clusters, old: NDArray[np.int64], new: NDArray[np.int64]) -> int:
    """Write the lightest mixture to `clusters.pool` and return its size; ties go to `old`."""
    parents, gains, pool, sources = clusters
    starts, detectors = mechanisms.starts, mechanisms.detectors
    count = 0
    for source, answer in ((OLD, old), (NEW, new)):
        for mechanism in answer:
            if not sources[mechanism]:
                pool[count] = mechanism
                count += 1
            sources[mechanism] |= source
            for entry in range(starts[mechanism], starts[mechanism + 1]):
                parents[detectors[entry]], gains[detectors[entry]] = detectors[entry], 0
    for mechanism in pool[:count]:
        if sources[mechanism] != OLD | NEW:
            root = _root(parents, signed(detectors[starts[mechanism]]))
            gains[root] += mechanisms.weights[mechanism] * (1 if sources[mechanism] == OLD else -1)
            for entry in range(starts[mechanism], starts[mechanism + 1]):
                other = _root(parents, signed(detectors[entry]))
                if other != root:
                    parents[other] = root
                    gains[root] += gains[other]
    size = 0
    for position in range(count):
        mechanism = pool[position]
        winner = NEW if gains[_root(parents, signed(detectors[starts[mechanism]]))] > 0 else OLD
        if sources[mechanism] & winner:
            pool[size] = mechanism
            size += 1
        sources[mechanism] = 0
    return size


@inline
def _root(parents: NDArray[np.int64], node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
