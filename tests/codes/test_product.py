import itertools

import ldpc.mod2
import numpy as np
import pytest

from hgp_stim import HgpCode, InputError, diagonal_twin_partition, load_code, sibling_partition
from hgp_stim.codes.serial import code_from_json, code_to_json, matrix_from_text


def random_seeds(seed, largest=6):
    rng = np.random.default_rng(seed)
    return [rng.integers(2, size=rng.integers(1, largest, size=2)) for _ in range(2)]


def dense(supports, n):
    return np.array([np.isin(range(n), support) for support in supports], dtype=int).reshape(-1, n)


@pytest.mark.parametrize("seed", range(40))
def test_checks_and_canonical_basis(seed):
    a, b = random_seeds(seed)
    (ma, na), (mb, nb) = a.shape, b.shape
    code = HgpCode(a, b)
    hx = np.hstack([np.kron(a, np.eye(nb)), np.kron(np.eye(ma), b.T)]).astype(int)
    hz = np.hstack([np.kron(np.eye(na), b), np.kron(a.T, np.eye(mb))]).astype(int)
    assert np.array_equal(dense(code.x_checks, code.n), hx)
    assert np.array_equal(dense(code.z_checks, code.n), hz)
    assert code.k == len(code.logicals) == code.n - ldpc.mod2.rank(hx) - ldpc.mod2.rank(hz)
    xs, zs = (dense([logical.line(basis) for logical in code.logicals], code.n) for basis in "XZ")
    assert not (xs @ hz.T % 2).any() and not (zs @ hx.T % 2).any()
    # Theorem 1, over the integers: partners meet on one qubit, the pivot, and others not at all.
    assert np.array_equal(xs @ zs.T, np.eye(code.k))
    for logical in code.logicals:
        assert set(logical.x) & set(logical.z) == {code.qubit(logical.sector, logical.row, logical.column)}
        for line in (logical.x, logical.z):
            sectors, rows, columns = map(set, zip(*map(code.position, line), strict=True))
            assert len(sectors) == 1 and 1 in (len(rows), len(columns))
    places = [*map(code.qubit_coordinates, range(code.n)), *map(code.check_coordinates, code.checks)]
    assert len(set(places)) == len(places)
    assert code_from_json(code_to_json(code)).x_checks == code.x_checks


def lightest_logical(code):
    for weight in itertools.count(1):
        errors = dense(itertools.combinations(range(code.n), weight), code.n)
        for checks, basis in ((code.hx, "X"), (code.hz, "Z")):
            logicals = dense([logical.line(basis) for logical in code.logicals], code.n)
            if (~(errors @ checks.T % 2).any(axis=1) & (errors @ logicals.T % 2).any(axis=1)).any():
                return weight


@pytest.mark.parametrize("seed", range(60))
def test_distance_matches_a_search_of_the_quantum_code(seed):
    code = HgpCode(*random_seeds(seed, largest=5))
    assert code.d == (lightest_logical(code) if code.k else None)


def test_an_empty_sector_does_not_bound_the_distance():
    repetition = [[1, 1, 0], [0, 1, 1]]
    code = HgpCode([*repetition, [0, 1, 1]], repetition)
    assert code.d == lightest_logical(code) == 3


def test_partitions_cover_every_qubit_once():
    code = load_code("sym-98-32-3")
    for partition, sizes in (
        (diagonal_twin_partition(code), {1: 14, 2: 42}),
        (sibling_partition(code), {2: 49}),
    ):
        assert sorted(qubit for part in partition for qubit in part) == list(range(98))
        assert {size: sum(len(part) == size for part in partition) for size in sizes} == sizes
    logical = code.logical("L3.4")
    assert (code.twin(logical).label, code.sibling(logical).label) == ("L4.3", "R3.4")
    assert len(code.diagonal_logicals) == 8
    assert "[[98,32,3]]" in code._repr_html_()


def test_a_huge_product_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="limit"):
        HgpCode(np.eye(1000))


@pytest.mark.parametrize("text", ["", "3", "3:z", "2:7", "2:-1"])
def test_a_damaged_stored_matrix_is_refused(text):
    with pytest.raises(InputError):
        matrix_from_text(text)
