import numpy as np
import pytest

from hgp_stim import CssCode, HgpCode, InputError, catalog_names, load_code, reed_muller_code, symmetrize

TABLE = [
    (98, 32, 3, 8),
    (242, 98, 3, 12),
    (450, 242, 3, 16),
    (98, 18, 4, 8),
    (288, 98, 4, 12),
    (200, 18, 5, 8),
    (242, 32, 5, 16),
    (392, 32, 7, 16),
    (722, 32, 9, 16),
]


@pytest.mark.parametrize(("n", "k", "d", "w"), TABLE)
def test_the_papers_table(n, k, d, w):
    code = load_code(f"sym-{n}-{k}-{d}")
    assert (code.n, code.k, code.d, code.max_check_weight, code.symmetric) == (n, k, d, w, True)
    assert code.name in catalog_names()


def test_h_tilde_gives_the_matrix_a():
    code = load_code("square-65-17-3")
    a = ["1101", "1110", "1000", "0111", "0100", "0010", "0001"]
    assert list(code.kernels["L"][0].values()) == [
        tuple(i for i in range(7) if a[i][j] == "1") for j in range(4)
    ]
    assert code.kernels["R"][0] == {3: (0, 2, 3)}
    assert (code.n, code.k, code.d, code.square, code.symmetric) == (65, 17, 3, True, False)


def test_the_figures_pivots_come_from_h_tilde():
    from_h_tilde = HgpCode(symmetrize(load_code("square-65-17-3").seed_a[:3]))
    assert [pivot + 1 for pivot in from_h_tilde.kernels["L"][0]] == [3, 5, 6, 7]
    assert [pivot + 1 for pivot in load_code("sym-98-32-3").kernels["L"][0]] == [4, 5, 6, 7]


@pytest.mark.parametrize("d", [2, 3, 6, 25])
def test_families(d):
    toric, surface = load_code(f"toric-{d}"), load_code(f"surface-{d}")
    assert (toric.n, toric.k, toric.d, toric.symmetric) == (2 * d * d, 2, d, True)
    assert (surface.n, surface.k, surface.d) == (d * d + (d - 1) ** 2, 1, d)


def test_files_second_seed_and_symmetrize(tmp_path):
    first, second = tmp_path / "a.txt", tmp_path / "b.txt"
    first.write_text("1 1 1 0 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n")
    second.write_text("110\n011\n")
    assert load_code(first).parameters == "[[58,16,3]]"
    assert load_code(first, second).parameters == "[[27,4,3]]"
    assert load_code(first, symmetrize=True).x_checks == load_code("sym-98-32-3").x_checks


@pytest.mark.parametrize(("spec", "cause"), [("sym-98-32-4", "sym-98-32-3"), ("toric-999999", "limit")])
def test_unknown_codes(spec, cause):
    with pytest.raises(InputError, match=cause):
        load_code(spec)


def test_css_codes_get_a_symplectic_basis():
    product = load_code("square-65-17-3")
    for code in (reed_muller_code(), CssCode(product.hx, product.hz), CssCode(product.hx, product.hz).dual()):
        xs, zs = (np.array([np.isin(range(code.n), q.line(b)) for q in code.logicals], int) for b in "XZ")
        assert np.array_equal(xs @ zs.T % 2, np.eye(1 if code.n == 15 else 17))
        assert not (code.hz @ xs.T % 2).any() and not (code.hx @ zs.T % 2).any()
    with pytest.raises(InputError, match="odd"):
        CssCode([[1, 1, 0]], [[0, 1, 1]])


@pytest.mark.parametrize("name", ["cyclic-98-18-4", "cyclic-450-32-8", "cyclic-882-50-10"])
def test_cyclic_codes(name):
    code = load_code(name)
    assert f"cyclic-{code.n}-{code.k}-{code.d}" == name and name in catalog_names()
    assert code.symmetric and code.max_check_weight == 6


@pytest.mark.parametrize("name", ["expander-225-9-6", "expander-400-16-6", "expander-625-25-8"])
def test_expander_codes(name):
    code = load_code(name)
    assert f"expander-{code.n}-{code.k}-{code.d}" == name and name in catalog_names()
    seed = code.seed_a.toarray().astype(int)
    assert set(seed.sum(axis=0)) == {3} and set(seed.sum(axis=1)) == {4}
    assert np.triu(seed @ seed.T, 1).max() == 1
    assert {(q.sector, len(q.x), len(q.z)) for q in code.logicals} == {("L", code.d, code.d)}
