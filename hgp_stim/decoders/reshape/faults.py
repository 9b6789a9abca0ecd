"""Faults as rows of sparse matrices, and what is left of them when only some detectors are read."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
import stim
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.stim_data.error_model import error_matrices, group_equal_columns

Bits = sp.csr_array


@dataclass(frozen=True, eq=False)
class Faults:
    """Faults by detectors, faults by observables, and each fault's probability.

    The faults that are not `real` stand for mistakes of an earlier stage.
    """

    detectors: Bits
    observables: Bits
    priors: NDArray[np.float64]
    real: NDArray[np.bool_]

    @classmethod
    def of_model(cls, model: stim.DetectorErrorModel) -> "Faults":
        """The model's mechanisms."""
        matrices = error_matrices(model)
        real = np.ones(len(matrices.priors), dtype=np.bool_)
        return cls(matrices.checks.T, matrices.observables.T, matrices.priors, real)

    def __getitem__(self, rows: NDArray[np.intp]) -> "Faults":
        return Faults(self.detectors[rows], self.observables[rows], self.priors[rows], self.real[rows])

    def merged(self) -> "Faults":
        """Equal faults as one, without those that flip nothing."""
        flips = Bits(sp.hstack([self.detectors, self.observables], format="csr"))
        rows = np.flatnonzero(sizes(flips))
        first, group = equal_rows(flips[rows])
        kept = self[rows[first]]
        real = np.bincount(group, self.real[rows]) > 0
        return Faults(kept.detectors, kept.observables, odd_probability(group, self.priors[rows]), real)

    def likeliest(self) -> "Faults":
        """Of the faults that fire the same detectors, if any, the likeliest real one."""
        ranked = np.lexsort((-self.priors, ~self.real))
        ranked = ranked[sizes(self.detectors)[ranked] > 0]
        return self[ranked[equal_rows(self.detectors[ranked])[0]]]

    def split(self, first: NDArray[np.bool_], second: NDArray[np.bool_]) -> "Faults":
        """Where a fault is the sum of one on the `first` detectors and one on the `second`, those two
        take its probability. No two faults may fire the same detectors.
        """
        index = {fired: fault for fault, fired in enumerate(gf2.row_supports(self.detectors))}
        flips, priors = gf2.packed_rows(self.observables), self.priors.copy()
        for fired, fault in index.items():
            left, right = (tuple(d for d in fired if side[d]) for side in (first, second))
            if len(left) + len(right) == len(fired) and left in index and right in index:
                parts = [index[left], index[right]]
                if flips[parts[0]] ^ flips[parts[1]] == flips[fault]:
                    priors[parts] += priors[fault]
                    priors[fault] = 0
        return replace(self, priors=priors)


def sizes(rows: Bits) -> NDArray[np.intp]:
    return np.diff(rows.indptr).astype(np.intp)


def equal_rows(rows: Bits) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each group of equal rows, and the group of every row."""
    return group_equal_columns(rows.T)


def odd_probability(group: NDArray[np.intp], priors: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each group of independent faults, the probability that an odd number of them happen."""
    return -np.expm1(np.bincount(group, np.log1p(-2 * np.minimum(priors, 0.499)))) / 2


def parity(counts: Bits) -> Bits:
    """A sum or product of binary matrices, reduced modulo 2 in place. Bytes overflow harmlessly."""
    counts.data &= 1
    counts.eliminate_zeros()
    return counts
