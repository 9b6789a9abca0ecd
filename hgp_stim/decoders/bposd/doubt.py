"""How much reason there is to try a shot again.

A wrong logical class takes several wrong mechanisms, which cancel each other's detectors, and BP seldom
believes in them. One mechanism that BP missed is common and harmless. So doubt is added up over each
cluster of an answer, with a cap on what one mechanism can add. The more faults a shot has, the more
doubt its worst cluster shows by chance, so that sum is scaled down by the root of their number.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.clusters import Clusters, join, root, separate
from hgp_stim.decoders.bposd.graph import MESSAGE_UNIT, Graph, Mechanisms
from hgp_stim.decoders.bposd.propagation import Beliefs
from hgp_stim.decoders.bposd.ranking import score
from hgp_stim.numerics.jit import kernel

# Extrinsic messages are scaled down, which leaves about this posterior on a mechanism that BP is sure of.
SURE = MESSAGE_UNIT
MOST_FROM_ONE = 4 * MESSAGE_UNIT
# The doubt in an answer of n mechanisms is scaled by the root of PLAIN_SIZE / (n + SIZE_OFFSET).
PLAIN_SIZE, SIZE_OFFSET = 25, 1


@kernel
def doubt(
    mechanisms: Mechanisms,
    clusters: Clusters,
    graph: Graph,
    beliefs: Beliefs,
    lane: int,
    answer: NDArray[np.int64],
    kept: int,
) -> int:
    """The most doubt in one cluster of `answer`, among those that touch a detector below `kept`."""
    for mechanism in answer:
        separate(mechanisms, clusters, mechanism)
    for mechanism in answer:
        unsure = score(graph, beliefs, mechanism, lane) - SURE
        join(mechanisms, clusters, mechanism, min(max(unsure, 0), MOST_FROM_ONE))
    most = 0
    for mechanism in answer:
        first = mechanisms.detectors[mechanisms.starts[mechanism]]
        if first < kept:
            most = max(most, clusters.totals[root(clusters, first)])
    return int(most * np.sqrt(PLAIN_SIZE / (len(answer) + SIZE_OFFSET)))
