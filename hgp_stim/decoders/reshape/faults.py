"""What is left of some faults when only sums of their detectors are read."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.stim_data.error_model import ErrorMatrices, group_equal_rows, row_weights


def distinguishable(faults: ErrorMatrices, real: int) -> ErrorMatrices:
    """Equal faults as one; then, of those that fire the same detectors, if any, the likeliest.

    The first `real` faults are preferred: the others stand for mistakes of an earlier stage.
    """
    first, group = group_equal_rows(faults.symptoms())
    merged = replace(faults.take(first), priors=odd_probability(group, faults.priors))
    ranked = np.lexsort((-merged.priors, first >= real))
    ranked = ranked[row_weights(merged.fired)[ranked] > 0]
    return merged.take(ranked[group_equal_rows(merged.fired[ranked])[0]])


def split(faults: ErrorMatrices, first: NDArray[np.bool_], second: NDArray[np.bool_]) -> ErrorMatrices:
    """Where a fault is the sum of one on the `first` detectors and one on the `second`, those two
    take its probability. No two faults may fire the same detectors.
    """
    index = {fired: fault for fault, fired in enumerate(gf2.row_supports(faults.fired))}
    flips, priors = gf2.packed_rows(faults.flipped), faults.priors.copy()
    for fired, fault in index.items():
        left, right = (tuple(d for d in fired if side[d]) for side in (first, second))
        if len(left) + len(right) == len(fired) and left in index and right in index:
            parts = [index[left], index[right]]
            if flips[parts[0]] ^ flips[parts[1]] == flips[fault]:
                priors[parts] += priors[fault]
                priors[fault] = 0
    return replace(faults, priors=priors)


def odd_probability(group: NDArray[np.intp], priors: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each group of independent faults, the probability that an odd number of them happen."""
    return -np.expm1(np.bincount(group, np.log1p(-2 * np.minimum(priors, 0.499)))) / 2
