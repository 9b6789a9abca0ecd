"""Families of classical parity-check matrices to use as seeds."""

import numpy as np
import scipy.sparse

from hgp_stim.errors import InputError


def repetition_seed(distance: int) -> scipy.sparse.csr_array:
    """The (d-1) x d checks of the repetition code; its product is the surface code.

    >>> repetition_seed(3).toarray().tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    return ring_seed(distance)[:-1]


def ring_seed(distance: int) -> scipy.sparse.csr_array:
    """The d x d cyclic checks of the repetition code; its product is the toric code.

    >>> ring_seed(3).toarray().tolist()
    [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    """
    if distance < 2:
        raise InputError(f"the distance must be at least 2, not {distance}")
    rows = np.tile(np.arange(distance), 2)
    columns = (rows + np.repeat([0, 1], distance)) % distance
    return scipy.sparse.csr_array((np.ones(2 * distance, dtype=np.uint8), (rows, columns)))


def hamming_seed(checks: int) -> scipy.sparse.csr_array:
    """The r checks of the [2^r - 1, 2^r - 1 - r, 3] Hamming code: column j is j + 1 in binary.

    >>> hamming_seed(2).toarray().tolist()
    [[0, 1, 1], [1, 0, 1]]
    """
    if checks < 2:
        raise InputError(f"a Hamming code needs at least 2 checks, not {checks}")
    bits = np.arange(1, 2**checks) >> np.arange(checks)[::-1, None] & 1
    return scipy.sparse.csr_array(bits.astype(np.uint8))
