"""Telling the heralds of erasures from the detectors of checks, by the check matrix alone."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

# An erased qubit suffers I, X, Y or Z.
PAULIS = 4


def find_heralds(checks: "sp.csc_array[np.uint8]") -> NDArray[np.bool_]:
    """For each detector, whether it looks like a herald: at most four mechanisms fire it, and one alone.

    Heralds can outnumber the checks tenfold. A wrong guess never leaves a syndrome unexplained.

    >>> find_heralds(sp.csc_array(np.array([[1, 1, 0], [0, 1, 1], [0, 1, 1]], dtype=np.uint8))).tolist()
    [True, False, False]
    """
    return fires_alone(checks) & (np.bincount(checks.indices, minlength=checks.shape[0]) <= PAULIS)


def fires_alone(checks: "sp.csc_array[np.uint8]") -> NDArray[np.bool_]:
    """For each detector, whether some mechanism fires it and no other."""
    alone = np.zeros(checks.shape[0], dtype=np.bool_)
    alone[checks.indices[checks.indptr[:-1][np.diff(checks.indptr) == 1]]] = True
    return alone
