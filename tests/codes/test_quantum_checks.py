import numpy as np
import pytest

from hgp_stim import HgpCode, catalog_names, hamming_seed, load_code, read_seed
from hgp_stim.codes.quantum_checks import product_with_checks, single_hint

pytestmark = pytest.mark.filterwarnings("error")


def saved(folder, **matrices):
    for name, matrix in matrices.items():
        np.save(folder / name, matrix)
    return [folder / f"{name}.npy" for name in matrices]


@pytest.mark.parametrize("order", ["xz", "zx"])
def test_the_surface_codes_checks_give_the_surface_code(order, cases):
    with pytest.warns(UserWarning, match=r"surface_hx.txt and \S*surface_hz.txt are not seeds.*13,1,3"):
        code = load_code(*(cases / f"surface_h{basis}.txt" for basis in order))
    assert code.square and np.array_equal(code.seed_a.toarray(), np.loadtxt(cases / "repetition.txt"))


@pytest.mark.parametrize("basis", "xz")
def test_one_check_matrix_stays_a_seed_with_a_hint(basis, cases):
    with pytest.warns(UserWarning, match=rf"looks like H{basis} of a \[\[13,1\]\]"):
        assert load_code(cases / f"surface_h{basis}.txt").n == 205


@pytest.mark.parametrize("seed", range(20))
def test_random_products_are_recovered_unless_an_entry_changes(seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(2, size=(rows, rows + rng.integers(1, 4))) for rows in rng.integers(2, 5, size=2))
    code = HgpCode(a, b) if seed % 2 else HgpCode(a.T, b.T)
    found = product_with_checks(code.hx, code.hz)
    assert (found.x_checks, found.z_checks, found.shapes) == (code.x_checks, code.z_checks, code.shapes)
    assert single_hint(code.hx) and single_hint(code.hz)
    changed = code.hz.toarray()
    changed[-1, -1] ^= 1
    assert product_with_checks(code.hx, type(code.hz)(changed)) is None


def test_stacked_checks_get_a_hint(tmp_path):
    code = load_code("toric-3")
    with pytest.warns(UserWarning, match="one above the other"):
        load_code(*saved(tmp_path, both=np.vstack([code.hz.toarray(), code.hx.toarray()])))


def test_seeds_that_commute_keep_their_product(tmp_path):
    hamming = hamming_seed(3).toarray()
    first, second = saved(tmp_path, first=hamming, second=hamming[::-1])
    with pytest.warns(UserWarning, match=r"look like Hx and Hz of a \[\[7,1\]\].*two classical seeds"):
        assert load_code(first, second).parameters == "[[58,16,3]]"
    assert load_code(first, first).parameters == "[[58,16,3]]"
    # These are the checks of HGP([1 1], [1]), which has no logical qubit.
    assert load_code(*saved(tmp_path, a=[[1, 1, 1]], b=[[1, 0, 1], [0, 1, 1]])).parameters == "[[11,2,2]]"


def test_ordinary_seeds_get_no_hint():
    names = [*catalog_names(), *(f"{family}-{d}" for family in ("toric", "surface") for d in range(2, 10))]
    assert not any(single_hint(load_code(name).seed_a) for name in names)


def test_published_seeds_get_no_hint_but_a_published_hx_does(matrices):
    files = [file for file in matrices.iterdir() if file.suffix != ".tsv"]
    assert [file.name for file in files if single_hint(read_seed(file))] == ["hx_surface_3.npz"]
