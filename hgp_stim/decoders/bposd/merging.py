"""The best of two answers, place by place.

Where two answers to one syndrome differ, the difference falls into clusters that share no detector.
Each cluster fires nothing, so either answer's half of it can be chosen whatever is chosen elsewhere.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.clusters import Clusters, cluster_of, join, separate
from hgp_stim.decoders.bposd.degeneracy import degeneracy
from hgp_stim.decoders.bposd.graph import WEIGHT_UNIT, Mechanisms
from hgp_stim.decoders.bposd.model import Model
from hgp_stim.numerics.jit import inline, kernel

OLD, NEW = 1, 2
BOTH = OLD | NEW
# Degeneracy takes long to count, and seldom makes up for more weight than this.
DEGENERACY_MARGIN = 3 * WEIGHT_UNIT


@kernel
def merge(model: Model, clusters: Clusters, old: NDArray[np.int64], new: NDArray[np.int64]) -> int:
    """Write the best mixture to `clusters.pool` and return its size; ties go to `old`.

    The lighter half of a cluster wins. If the halves flip other observables and are close in weight, each
    is first credited with its degeneracy.
    """
    mechanisms, pool, sources = model.mechanisms, clusters.pool, clusters.sources
    count = _enter(mechanisms, clusters, new, NEW, _enter(mechanisms, clusters, old, OLD, 0))
    for mechanism in pool[:count]:
        if sources[mechanism] != BOTH:
            saving = mechanisms.weights[mechanism] * (1 if sources[mechanism] == OLD else -1)
            join(mechanisms, clusters, mechanism, saving)
    for mechanism in pool[:count]:
        cluster = cluster_of(mechanisms, clusters, mechanism)
        if clusters.flips[cluster] and abs(clusters.totals[cluster]) < DEGENERACY_MARGIN:
            clusters.flips[cluster] = 0
            for source in (OLD, NEW):
                credit = _credit(model, clusters, pool[:count], cluster, source)
                clusters.totals[cluster] += credit if source == NEW else -credit
    size = 0
    for position in range(count):
        mechanism = pool[position]
        if sources[mechanism] & (
            NEW if clusters.totals[cluster_of(mechanisms, clusters, mechanism)] > 0 else OLD
        ):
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
def _credit(model: Model, clusters: Clusters, pool: NDArray[np.int64], cluster: int, source: int) -> int:
    """The degeneracy of one answer's half of a cluster, among the mechanisms that both answers have."""
    size = 0
    for mechanism in pool:
        clusters.half[size] = mechanism
        size += clusters.sources[mechanism] == BOTH
    shared = size
    for mechanism in pool:
        if (
            clusters.sources[mechanism] == source
            and cluster_of(model.mechanisms, clusters, mechanism) == cluster
        ):
            clusters.half[size] = mechanism
            size += 1
    return degeneracy(model, clusters.half[:size], shared)
