"""Clusters of mechanisms that share detectors, by union-find."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.graph import Mechanisms
from hgp_stim.decoders.bposd.lanes import signed
from hgp_stim.numerics.jit import inline


class Clusters(NamedTuple):
    """Scratch: a forest over the detectors, and room for merging two answers."""

    parents: NDArray[np.int64]
    totals: NDArray[np.int64]  # At a root: the sum of the amounts that its mechanisms joined with,
    flips: NDArray[np.int64]  # and the key of the observables that they flip.
    pool: NDArray[np.int64]
    half: NDArray[np.int64]
    sources: NDArray[np.int8]  # By mechanism: which of the answers hold it; 0 between calls.


def new_clusters(detectors: int, mechanisms: int) -> Clusters:
    """Room for merging answers of up to `detectors` mechanisms each."""
    parents, totals, flips, pool, half = np.zeros((5, 2 * detectors + 1), dtype=np.int64)
    return Clusters(parents, totals, flips, pool, half, np.zeros(mechanisms, dtype=np.int8))


@inline
def separate(mechanisms: Mechanisms, clusters: Clusters, mechanism: int) -> None:
    """Make each detector of a mechanism a cluster of its own, with a total of 0."""
    for entry in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
        detector = mechanisms.detectors[entry]
        clusters.parents[detector], clusters.totals[detector], clusters.flips[detector] = detector, 0, 0


@inline
def join(mechanisms: Mechanisms, clusters: Clusters, mechanism: int, amount: int) -> None:
    """Make one cluster of those that a mechanism touches, and add `amount` to its total."""
    first = root(clusters, mechanisms.detectors[mechanisms.starts[mechanism]])
    clusters.totals[first] += amount
    clusters.flips[first] ^= mechanisms.flips[mechanism]
    for entry in range(mechanisms.starts[mechanism], mechanisms.starts[mechanism + 1]):
        other = root(clusters, mechanisms.detectors[entry])
        if other != first:
            clusters.parents[other] = first
            clusters.totals[first] += clusters.totals[other]
            clusters.flips[first] ^= clusters.flips[other]


@inline
def root(clusters: Clusters, detector: int) -> int:
    """The detector that stands for this one's cluster."""
    parents, node = clusters.parents, signed(detector)
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@inline
def cluster_of(mechanisms: Mechanisms, clusters: Clusters, mechanism: int) -> int:
    """The root of the cluster at a mechanism's first detector."""
    return root(clusters, mechanisms.detectors[mechanisms.starts[mechanism]])
