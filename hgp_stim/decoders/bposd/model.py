"""What the kernels read about a model, and the memory that they work in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.clusters import Clusters, new_clusters
from hgp_stim.decoders.bposd.elimination import Elimination, new_elimination
from hgp_stim.decoders.bposd.graph import Graph, Mechanisms, build_graph, build_mechanisms
from hgp_stim.decoders.bposd.lookup import KeyTable, PartIndex, build_key_table, build_part_index
from hgp_stim.decoders.bposd.polish import Neighbours, build_neighbours
from hgp_stim.decoders.bposd.propagation import Beliefs, new_beliefs
from hgp_stim.decoders.bposd.ranking import Shortlists, new_shortlists
from hgp_stim.decoders.bposd.sides import find_sides
from hgp_stim.stim_data.error_model import ErrorMatrices

MOST_CLASSES = 64


class Model(NamedTuple):
    """The mechanisms and their indexes. The caller keeps only those that begin below detector `kept`."""

    mechanisms: Mechanisms
    graph: Graph
    table: KeyTable
    parts: PartIndex
    neighbours: Neighbours
    kept: int


class Scratch(NamedTuple):
    """Room for one attempt in each lane."""

    beliefs: Beliefs
    lists: Shortlists
    elimination: Elimination
    clusters: Clusters
    found: NDArray[np.int64]  # The answer at hand.
    visited: NDArray[np.int64]  # The logical classes that the attempt at hand has tried.


class Workspace:
    """The scratch memory of the model last used, so that the windows of a circuit do not each hold some."""

    def __init__(self) -> None:
        self._held: tuple[Model, Scratch] | None = None

    def scratch(self, model: Model) -> Scratch:
        if self._held is None or self._held[0] is not model:
            self._held = None  # Frees the old before the new is made.
            self._held = model, new_scratch(model)
        return self._held[1]


def build_model(problem: ErrorMatrices, labels: NDArray[np.bool_] | None, kept: int) -> Model:
    """`labels` is a guess at which detectors are of Z type, used if it gives a smaller graph than ours."""
    checks, priors = problem.checks, problem.priors
    mechanisms = build_mechanisms(problem)
    table = build_key_table(mechanisms)
    splits = [find_sides(mechanisms, table, priors)]
    if labels is not None and 0 < np.count_nonzero(labels != splits[0]) < len(labels):
        splits.append(labels)
    graph = min((build_graph(checks, priors, sides) for sides in splits), key=lambda g: len(g.edge_parts))
    parts = build_part_index(table, graph, mechanisms.weights)
    return Model(mechanisms, graph, table, parts, build_neighbours(checks), kept)


def new_scratch(model: Model) -> Scratch:
    """Room for attempts on `model`."""
    detectors = len(model.graph.order)
    return Scratch(
        beliefs=new_beliefs(model.graph),
        lists=new_shortlists(4096 + 2 * detectors),
        elimination=new_elimination(detectors),
        clusters=new_clusters(detectors, len(model.mechanisms.flips)),
        found=np.zeros(detectors + 2, dtype=np.int64),
        visited=np.zeros(MOST_CLASSES, dtype=np.int64),
    )
