"""How much reason there is to try a shot again.

A wrong logical class takes several wrong mechanisms, which cancel each other's detectors, and BP seldom
believes in them. One mechanism that BP missed is common and harmless. So doubt is added up over each
cluster of an answer, with a cap on what one mechanism can add.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.graph import MESSAGE_UNIT, Graph, Mechanisms
from hgp_stim.decoders.bposd.merging import Clusters, join, root, separate
from hgp_stim.decoders.bposd.propagation import Beliefs
from hgp_stim.decoders.bposd.ranking import score
from hgp_stim.jit import kernel

MOST_FROM_ONE = 4 * MESSAGE_UNIT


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
        join(
            mechanisms,
            clusters,
            mechanism,
            min(max(score(graph, beliefs, mechanism, lane), 0), MOST_FROM_ONE),
        )
    most = 0
    for mechanism in answer:
        first = mechanisms.detectors[mechanisms.starts[mechanism]]
        if first < kept:
            most = max(most, clusters.totals[root(clusters, first)])
    return most
