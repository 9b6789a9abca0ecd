"""The minimum-weight search, against enumeration."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp

from hgp_stim.decoders.reshape.classical import ClassicalDecoder


def random_problem(seed, checks=8, faults=14):
    rng = np.random.default_rng(seed)
    columns = rng.choice(np.arange(1, 2**checks), faults, replace=False)
    return (columns >> np.arange(checks)[:, None] & 1).astype(np.uint8), rng.uniform(0.001, 0.2, faults)


@pytest.mark.parametrize("seed", range(6))
def test_every_syndrome_gets_its_lightest_explanation(seed):
    matrix, priors = random_problem(seed)
    decoder = ClassicalDecoder(sp.csc_array(matrix), priors, window=8, nodes=10**6)
    errors = np.array(list(itertools.product((0, 1), repeat=len(priors))), dtype=np.uint8)
    weights = np.log((1 - priors) / priors)
    errors = errors[np.argsort(errors @ weights)]
    syndromes, lightest = np.unique(errors @ matrix.T % 2, axis=0, return_index=True)
    found = decoder.solve(sp.csr_array(syndromes)).toarray()
    assert np.array_equal(found @ matrix.T % 2, syndromes)
    single = (syndromes[:, None] == matrix.T).all(axis=2).any(axis=1)
    assert (found[single].sum(axis=1) == 1).all()
    assert np.allclose(found[~single] @ weights, errors[lightest][~single] @ weights)
    assert (decoder.solved, decoder.unproved) == (len(syndromes), 0)


def test_a_search_cut_short_is_counted():
    matrix, priors = random_problem(0, checks=12, faults=60)
    syndromes = sp.csr_array(np.random.default_rng(1).integers(0, 2, (50, 12), dtype=np.uint8))
    hasty, exact = (ClassicalDecoder(sp.csc_array(matrix), priors, 12, nodes) for nodes in (100, 10**7))
    differing = (hasty.solve(syndromes) != exact.solve(syndromes)).toarray().any(axis=1).sum()
    assert exact.unproved == 0 < differing <= hasty.unproved


def test_windows_slide_along_a_long_chain():
    chain = sp.csc_array(sp.eye_array(399, 400, dtype=np.uint8) + sp.eye_array(399, 400, k=1, dtype=np.uint8))
    errors = np.zeros((1, 400), dtype=np.uint8)
    errors[0, 5::10] = errors[0, 6::30] = 1
    decoder = ClassicalDecoder(chain, np.full(400, 0.01), window=7, nodes=1000)
    assert np.array_equal(decoder.solve(sp.csr_array(errors @ chain.T % 2)).toarray(), errors)
    assert decoder.unproved == 1


def test_a_column_of_prior_zero_answers_only_its_own_syndrome():
    matrix = sp.csc_array([[1, 0, 0, 1], [0, 1, 0, 1], [0, 0, 1, 0]])
    decoder = ClassicalDecoder(matrix, np.array([0.1, 0.1, 0.1, 0]), window=8, nodes=100)
    found = decoder.solve(sp.csr_array([[1, 1, 0], [1, 1, 1]]))
    assert found.toarray().tolist() == [[0, 0, 0, 1], [1, 1, 1, 0]]
