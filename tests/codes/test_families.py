import itertools

import numpy as np
import pytest

from hgp_stim.codes.families import circulant_seed, hamming_seed, random_ldpc_seed, repetition_seed, ring_seed
from hgp_stim.errors import InputError


def kernel_by_brute_force(seed):
    """The number of codewords, and the least weight of one that is not zero."""
    words = np.array(list(itertools.product([0, 1], repeat=seed.shape[1])))
    weights = words[~(words @ seed.toarray().T % 2).any(axis=1)].sum(axis=1)
    return len(weights), min(weights[1:], default=None)


def test_the_fixed_families_have_their_textbook_parameters():
    for length in (2, 3, 6):
        assert repetition_seed(length).shape == (length - 1, length)
        assert kernel_by_brute_force(repetition_seed(length)) == (2, length)
        assert kernel_by_brute_force(ring_seed(length).T) == (2, length)
    assert kernel_by_brute_force(hamming_seed(3)) == (2**4, 3)
    assert kernel_by_brute_force(hamming_seed(4)) == (2**11, 3)


@pytest.mark.parametrize(("bits", "column", "row", "distance"), [(12, 3, 4, 6), (16, 3, 4, 6), (15, 2, 3, 4)])
def test_random_seeds_are_regular_and_reach_the_distance(bits, column, row, distance):
    for seed in range(3):
        matrix = random_ldpc_seed(bits, column, row, distance=distance, seed=seed)
        assert (set(matrix.sum(axis=0)), set(matrix.sum(axis=1))) == ({column}, {row})
        assert kernel_by_brute_force(matrix)[1] >= distance
        assert (kernel_by_brute_force(matrix.T)[1] or distance) >= distance


def test_the_seed_decides_the_matrix():
    first, again, other = (random_ldpc_seed(20, seed=seed).toarray().tolist() for seed in (5, 5, 6))
    assert first == again != other


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ring_seed(1), "at least 2"),
        (lambda: repetition_seed(10**9), "limit"),
        (lambda: hamming_seed(1), "at least 2"),
        (lambda: hamming_seed(10**9), "limit"),
        (lambda: random_ldpc_seed(10, 3, 4), "multiple of 4"),
        (lambda: random_ldpc_seed(3, 3, 9), "at most 3"),
        (lambda: random_ldpc_seed(4 * 10**9), "limit"),
        (lambda: random_ldpc_seed(12, distance=11, attempts=5), "the best had"),
    ],
)
def test_impossible_requests_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_circulants(cases):
    plain = circulant_seed(7, (0, 1, 3), symmetric=False).toarray()
    assert np.array_equal(plain, np.loadtxt(cases / "circulant7.txt"))
    assert np.array_equal(circulant_seed(7, (7, 1, -4)).toarray(), plain[::-1])
    for size in range(5, 12):
        seed = circulant_seed(size, (0, 1, 4)).toarray()
        assert np.array_equal(seed, seed.T)


@pytest.mark.parametrize(
    ("size", "offsets", "cause"),
    [(7, (0, 7), "equal modulo 7"), (7, (), "at least one"), (7, 3, "whole"), (0, (0,), "empty")],
)
def test_bad_circulants(size, offsets, cause):
    with pytest.raises(InputError, match=cause):
        circulant_seed(size, offsets)
