import itertools

import numpy as np
import pytest

from hgp_stim import HgpCode, as_seed, classical_distance, code_info


def brute_force(matrix):
    words = np.array(list(itertools.product((0, 1), repeat=matrix.shape[1])))[1:]
    weights = words[~(words @ matrix.T % 2).any(axis=1)].sum(axis=1)
    return weights.min() if len(weights) else None


@pytest.mark.parametrize("seed", range(40))
def test_distance_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(2, size=(rng.integers(4, 11), rng.integers(8, 15)))
    found, truth = classical_distance(as_seed(matrix)), brute_force(matrix)
    if truth is None:
        assert found is None
    else:
        assert found.exact and found.upper == truth
        hurried = classical_distance(as_seed(matrix), budget=0)
        assert hurried.lower <= truth <= hurried.upper


def test_an_unsettled_distance_is_labelled_as_bounds():
    code = HgpCode(
        np.random.default_rng(0).integers(2, size=(100, 200)), [[1] * 2 + [0] * 38, *np.eye(40)[2:]]
    )
    assert code.d == 2
    hard = HgpCode(np.random.default_rng(0).integers(2, size=(70, 140)))
    assert hard.d is None and hard.distance.lower < hard.distance.upper
    assert "bounds" in hard.summary()["distance"] and ".." in hard.parameters
    assert code_info(hard)["d_exact"] is False
