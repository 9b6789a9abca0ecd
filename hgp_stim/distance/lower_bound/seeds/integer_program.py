"""The distance of a small model, as an integer program for HiGHS."""

import math

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

# A seed of 21 bits takes a few hundred. A limit on nodes, not seconds, gives every machine the same bound.
_MAX_NODES = 5_000
# Far above the solver's tolerances, and far below the 1 between two weights.
_ROUNDING = 1e-3
_INFEASIBLE = 2
#: Stands for the distance of a model in which nothing is a failure.
UNBOUNDED = 1 << 30


def fewest_faults(detectors: csr_array, observables: csr_array) -> int:
    """A lower bound on how many rows flip an observable and no detector; exact unless HiGHS is cut short.

    >>> fewest_faults(csr_array([[1, 0], [1, 1], [0, 1]]), csr_array([[1], [0], [0]]))
    3
    """
    # A quarter of the package's import time, which every command and worker would pay.
    from scipy.optimize import Bounds, LinearConstraint, milp

    flips = csr_array(scipy.sparse.hstack([detectors, observables]).T).astype(np.int64)
    (rows, faults), flags = flips.shape, observables.shape[1]
    # The unknowns: which faults happen, half of each row's count, and which observables flip.
    odd = scipy.sparse.eye_array(rows, flags, k=flags - rows)
    parities = scipy.sparse.hstack([flips, -2 * scipy.sparse.eye_array(rows), -odd])
    result = milp(
        np.repeat([1.0, 0.0], [faults, rows + flags]),
        integrality=np.ones(faults + rows + flags, np.int64),
        bounds=Bounds(0, np.concatenate([np.ones(faults), flips.sum(axis=1) // 2, np.ones(flags)])),
        constraints=[
            LinearConstraint(parities.toarray(), 0, 0),
            LinearConstraint(np.repeat([[0.0, 1.0]], [faults + rows, flags], axis=1), 1),
        ],
        options={"node_limit": _MAX_NODES},
    )
    if result.status == _INFEASIBLE:
        return UNBOUNDED
    bound = result.mip_dual_bound
    return math.ceil(bound - _ROUNDING) if bound is not None and 1 < bound < UNBOUNDED else 1
