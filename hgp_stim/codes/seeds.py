"""Seed matrices: one validated form for whatever the user holds, and the limits on their size."""

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.errors import InputError

MAX_SEED_SIDE = 4096


def check_seed_shape(rows: int, columns: int) -> None:
    """Refuse a shape that is empty or past the limit."""
    if rows < 1 or columns < 1:
        raise InputError(
            f"the matrix is empty ({rows} x {columns}); it needs at least one row and one column"
        )
    if max(rows, columns) > MAX_SEED_SIDE:
        raise InputError(f"the matrix is {rows} x {columns}; the limit is {MAX_SEED_SIDE} rows or columns")


def as_seed(matrix: object) -> csr_array:
    """A binary matrix from nested lists, a numpy array or a scipy sparse matrix, as uint8 CSR.

    >>> as_seed([[1.0, 1, 0], [0, True, 1]]).toarray().tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    try:
        array = matrix if scipy.sparse.issparse(matrix) else np.asarray(matrix)
    except ValueError as error:
        raise InputError("the rows of the matrix differ in length") from error
    if array.ndim != 2:
        raise InputError(f"a seed must have 2 dimensions, not {array.ndim}")
    check_seed_shape(*array.shape)
    try:
        entries = csr_array(array.astype(np.complex128)).tocoo()
    except (TypeError, ValueError) as error:
        raise InputError("the entries of a seed must be the numbers 0 and 1") from error
    entries.eliminate_zeros()
    for at in np.flatnonzero(entries.data != 1)[:1]:
        raise InputError(
            f"row {entries.row[at]}, column {entries.col[at]} holds {entries.data[at].real:g}; "
            "a seed holds only 0 and 1"
        )
    return csr_array((np.ones(entries.nnz, np.uint8), (entries.row, entries.col)), shape=array.shape)


def symmetrize(matrix: object) -> csr_array:
    """HᵀH modulo 2: a symmetric seed whose kernel contains that of H.

    >>> symmetrize([[1, 1, 0], [0, 1, 1]]).toarray().tolist()
    [[1, 1, 0], [1, 0, 1], [0, 1, 1]]
    """
    seed = as_seed(matrix)
    return gf2.product(csr_array(seed.T), seed)
