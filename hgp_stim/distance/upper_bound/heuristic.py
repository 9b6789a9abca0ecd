"""A seeded search for few faults that flip an observable unseen.

At each moment of the circuit it takes the light logical operators, multiplies them by the
stabilizers of that moment, and rewrites the most promising with the circuit's other faults.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
import scipy.sparse
import stim
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.distance.table import IndexedFaults, Indices, row_keys, summed
from hgp_stim.distance.upper_bound.information_sets import light_failures
from hgp_stim.distance.upper_bound.moments import MomentFaults, Moments
from hgp_stim.distance.upper_bound.shrinking import anneal, merged_sizes
from hgp_stim.stim_data.error_model import modulo_two, row_weights

_SWEEPS = 6
_BEAM_WIDTH = 300
_MAX_PRODUCTS = 4000
_ANNEALED_SETS = 12
_ANNEALING_MOVES = 500
# Word operations that one elimination over faults from the whole circuit may take.
_WHOLE_CIRCUIT_WORK = 400_000_000


class HeuristicSearch:
    """Each call of `advance` looks at one more part of the circuit, and may improve `best`."""

    def __init__(self, flat_circuit: stim.Circuit, model: IndexedFaults, seed: int) -> None:
        self._model, self._table = model, model.table
        self._moments = Moments(flat_circuit, model.table)
        self._rng = np.random.default_rng(seed)
        self._sets = self._candidates()
        self.best: Indices | None = None
        #: How often every moment between rounds has been visited.
        self.passes = 0
        #: True once it is certain that no set of faults flips an observable unseen.
        self.impossible = False

    def advance(self) -> None:
        sets = next(self._sets)
        sizes = self._sizes(sets) + 2 * self._rng.random(sets.shape[0])
        for row in np.argsort(sizes)[:_ANNEALED_SETS]:
            faults = sets.indices[sets.indptr[row] : sets.indptr[row + 1]].astype(np.int64)
            faults = anneal(self._table, faults, _ANNEALING_MOVES, int(self._rng.integers(2**31)))
            if self.best is None or len(faults) < len(self.best):
                self.best = faults

    def _candidates(self) -> Iterator[csr_array]:
        for self.passes in count():
            plain = self._moments.between_rounds
            others = self._rng.choice(self._moments.cuts, min(self.passes, 2) * len(plain))
            for cut in self._rng.permutation([*plain, *others]):
                yield self._at_moment(self._moments.at(int(cut)))
            yield self._in_whole_circuit()

    def _at_moment(self, moment: MomentFaults) -> csr_array:
        logical = summed(self._table.effects, moment.cycles) != 0
        stabilizers = moment.cycles[np.flatnonzero(~logical)]
        starts = [self._walk(moment.pool, _SWEEPS), moment.cycles[np.flatnonzero(logical)]]
        beam = csr_array(scipy.sparse.vstack(starts))
        beams, seen, lightest, stalled = [beam], row_keys(beam), np.inf, 0
        while beam.shape[0] and stalled < 3:
            # A stabilizer that shares a single fault with a set seldom makes it lighter.
            rows, moves = ((beam @ stabilizers.T) > 1).nonzero()
            picked = self._rng.permutation(len(rows))[:_MAX_PRODUCTS]
            products = modulo_two(beam[rows[picked]] + stabilizers[moves[picked]])
            names, firsts = np.unique(row_keys(products), return_index=True)
            products, seen = products[firsts[~np.isin(names, seen)]], np.union1d(seen, names)
            sizes = self._sizes(products)
            beam = products[np.argsort(sizes, kind="stable")[:_BEAM_WIDTH]]
            beams.append(beam)
            stalled = 0 if len(sizes) and sizes.min() < lightest else stalled + 1
            lightest = min([lightest, *sizes[np.argsort(sizes)[:1]]])
        return csr_array(scipy.sparse.vstack(beams))

    def _in_whole_circuit(self) -> csr_array:
        """Failures that no one moment holds, such as a run of wrong measurements."""
        faults, detectors = self._model.fired.shape
        size = _WHOLE_CIRCUIT_WORK * 64 // (detectors + 64) ** 2
        if self.best is None:
            size = max(size, 2 * detectors) << min(self.passes, 20)
        weights = row_weights(self._model.fired) * (1 + self._rng.random(faults))
        sets = self._walk(np.argsort(weights)[: size if size >= min(faults, detectors) else 0], 1)
        self.impossible = size >= faults and not sets.shape[0]
        return sets

    def _walk(self, pool: Indices, sweeps: float) -> csr_array:
        sets = light_failures(self._model, pool, sweeps, self._rng)
        supports = [faults.tolist() for faults in sets]
        return csr_array(gf2.from_supports(supports, len(self._table.keys)).astype(np.int64))

    def _sizes(self, sets: csr_array) -> Indices:
        return merged_sizes(self._table, sets.indptr.astype(np.int64), sets.indices.astype(np.int64))
