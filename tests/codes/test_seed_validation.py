from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

from hgp_stim.codes.seeds import as_seed
from hgp_stim.errors import InputError

H = [[1, 1, 0], [0, 1, 1]]
DENSE = [np.array(H).astype(kind) for kind in [*"?bBhHiIlLefdgFDGOSU", ">i4"]]
SPARSE = [
    getattr(scipy.sparse, f"{layout}_{kind}")(np.array(H, dtype=dtype))
    for layout in ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
    for dtype in (bool, float)
]


@pytest.mark.parametrize("matrix", [H, tuple(map(tuple, H)), list(np.array(H)), *DENSE, *SPARSE])
def test_every_container_gives_the_same_seed(matrix):
    seed = as_seed(matrix)
    assert isinstance(seed, scipy.sparse.csr_array)
    assert (seed.toarray().tolist(), seed.dtype, seed.has_canonical_format) == (H, np.uint8, True)


def test_stored_zeros_are_dropped_from_a_copy():
    matrix = scipy.sparse.csr_array(([1, 0], [1, 0], [0, 2]), shape=(1, 2))
    assert as_seed(matrix).indices.tolist() == [1]
    assert matrix.indices.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        *(([[1, entry]], "row 0, column 1") for entry in (2, -1, 256, 257, 0.5, np.nan, 1j, Fraction(1, 2))),
        ([[1, "x"]], "numbers 0 and 1"),
        ([[1, 1], [1]], "row 1 has 1 entries"),
        ([1, 1], "2 dimensions"),
        (None, "2 dimensions"),
        ([], "empty"),
        (np.ma.masked_equal(H, 0), "masked"),
        (scipy.sparse.coo_array(([True, True], ([0, 0], [1, 1]))), "stored 2 times"),
        (scipy.sparse.coo_array((10**9, 10**9)), "limit"),
        (np.broadcast_to(1, (10**6, 10**6)), "limit"),
    ],
)
def test_anything_else_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        as_seed(matrix)
