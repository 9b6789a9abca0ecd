"""Small dense matrices over GF(2), as numpy arrays of 0 and 1."""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.codes import gf2

Matrix = NDArray[np.uint8]


def multiply(left: Matrix, right: Matrix) -> Matrix:
    # Only floats get a fast product, and they are exact for sums of this size.
    return np.asarray((left.astype(np.float32) @ right.astype(np.float32)).astype(np.int64) & 1, np.uint8)


def rows_of(matrix: Matrix) -> list[int]:
    """Each row as a vector of `gf2`."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(matrix, axis=1, bitorder="little")]


def matrix_of(rows: list[int], columns: int) -> Matrix:
    width = -(-columns // 8)
    packed = np.frombuffer(b"".join(row.to_bytes(width, "little") for row in rows), np.uint8)
    return np.unpackbits(packed.reshape(len(rows), width), axis=1, count=columns, bitorder="little")


def inverse(matrix: Matrix) -> Matrix:
    """The inverse; ValueError if there is none.

    >>> inverse(np.array([[1, 1], [1, 0]], np.uint8)).tolist()
    [[0, 1], [1, 1]]
    """
    span = gf2.Span(rows_of(matrix))
    if span.relations:
        raise ValueError("the matrix is singular")
    return matrix_of([span.solve(1 << column) or 0 for column in range(len(matrix))], len(matrix))
