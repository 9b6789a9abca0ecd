"""A small classical decoding problem, solved at minimum weight."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.reshape.bounds import FaultGraph, Residual
from hgp_stim.decoders.reshape.search import Tree, solve_shots

_LIGHTEST_WEIGHT = 0.1


class ClassicalDecoder:
    """Finds the likeliest set of columns of `checks` (rows in time order) that sums to a syndrome.

    A syndrome that equals one column is always answered with it, however rare that fault is; a
    column whose prior is 0 is used for nothing else. `window` and `nodes` bound the work (see `ReShape`);
    a search that finds nothing within them answers with no columns.

    >>> checks = sp.csc_array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    >>> decoder = ClassicalDecoder(checks, np.array([0.01, 0.1, 0.1, 0.01]), window=8, nodes=100)
    >>> decoder.solve(sp.csr_array([[1, 0, 1]])).toarray().tolist()
    [[0, 1, 1, 0]]
    """

    def __init__(
        self, checks: "sp.csc_array[np.uint8]", priors: NDArray[np.float64], window: int, nodes: int
    ) -> None:
        searched, priors = np.flatnonzero(priors), np.clip(priors, 1e-300, 0.5)
        self.window, self.nodes = window, nodes
        self.weights = np.maximum(np.log((1 - priors) / priors), _LIGHTEST_WEIGHT)
        #: How many syndromes were solved, and how many of them with no proof of least weight.
        self.solved = self.unproved = 0
        self._whole = self._graph_of(checks, np.arange(len(priors)))
        self._graph = self._graph_of(checks, searched)

    def _graph_of(self, checks: "sp.csc_array[np.uint8]", reachable: NDArray[np.intp]) -> FaultGraph:
        by_fault, by_check = checks.sorted_indices(), checks[:, reachable].tocsr()
        parts = by_fault.indptr, by_fault.indices, by_check.indptr, reachable[by_check.indices]
        check_starts, rows, fault_starts, faults = (part.astype(np.int32) for part in parts)
        return FaultGraph(check_starts, rows, fault_starts, faults, self.weights)

    def solve(self, syndromes: "sp.csr_array[np.uint8]") -> "sp.csr_array[np.uint8]":
        """Shots by checks in, shots by faults out."""
        (shots, checks), faults = syndromes.shape, len(self.weights)
        syndromes.sort_indices()
        residual = Residual(
            fired=np.zeros(checks, np.int32),
            size=np.zeros(1, np.int32),
            place=np.full(checks, -1, np.int32),
            costs=self.weights.copy(),
            overlap=np.zeros(faults, np.int32),
            slack=np.zeros(faults),
        )
        depth = min(faults, 4 * self.window + 32)
        room = depth * int(np.diff(self._graph.fault_starts).max(initial=0))
        tree = Tree(
            options=np.zeros(room, np.int32),
            bounds=np.zeros(room),
            ranks=np.zeros(room),
            cursor=np.zeros(depth + 2, np.int32),
            stop=np.zeros(depth + 2, np.int32),
            spent=np.zeros(depth + 2),
            best=np.zeros(depth, np.int32),
        )
        starts, fired = syndromes.indptr.astype(np.int32), syndromes.indices.astype(np.int32)
        ends, chosen, proved = solve_shots(
            self._whole, self._graph, residual, tree, starts, fired, self.window, self.nodes
        )
        self.solved += shots
        self.unproved += shots - int(proved.sum())
        return sp.csr_array((np.ones(len(chosen), np.uint8), chosen, ends), shape=(shots, faults))
