import numpy as np
import pytest

from hgp_stim import as_seed, triangular_kernel
from hgp_stim.codes import gf2


def algorithm_1(matrix):
    """The paper's pseudocode on dense arrays, with the row search restarted at each column."""
    reduced, kernel, pivots = matrix.copy(), np.eye(matrix.shape[1], dtype=int), []
    for column in range(matrix.shape[1]):
        rows = np.flatnonzero(reduced[:, column])
        if not len(rows):
            pivots.append(column)
            continue
        for later in range(column + 1, matrix.shape[1]):
            if reduced[rows[0], later]:
                reduced[:, later] ^= reduced[:, column]
                kernel[:, later] ^= kernel[:, column]
    return {pivot: tuple(np.flatnonzero(kernel[:, pivot])) for pivot in pivots}


@pytest.mark.parametrize("seed", range(30))
def test_kernel_is_that_of_algorithm_1(seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.random(rng.integers(1, 12, size=2)) < rng.random()).astype(int)
    assert triangular_kernel(as_seed(matrix)) == algorithm_1(matrix)


def test_span_solves_members_only():
    span = gf2.Span([0b011, 0b110, 0b101])
    assert (span.rank, span.relations) == (2, {2: 0b111})
    assert span.solve(0b101) == 0b011
    assert span.solve(0b001) is None
