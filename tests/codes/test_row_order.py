import itertools

import numpy as np
import pytest

from hgp_stim import HgpCode, InputError, as_seed, load_code, sibling_partition
from hgp_stim.cli.main import main
from hgp_stim.codes import tanner
from hgp_stim.codes.row_order import symmetric_row_order


def is_symmetric(matrix):
    return np.array_equal(matrix, matrix.T)


@pytest.mark.parametrize("seed", range(40))
def test_the_search_agrees_with_trying_every_order(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(2, size=(5, 5))
    if seed % 2:
        matrix = rng.permutation(np.triu(matrix) | np.triu(matrix).T)[:, rng.permutation(5)]
    orders = [list(order) for order in itertools.permutations(range(5)) if is_symmetric(matrix[list(order)])]
    if orders:
        assert symmetric_row_order(as_seed(matrix)) in orders
    else:
        with pytest.raises(InputError, match="no order"):
            symmetric_row_order(as_seed(matrix))


@pytest.mark.parametrize("name", ["cyclic-98-18-4", "cyclic-882-50-10", "sym-722-32-9", "toric-30"])
def test_shuffled_seeds_get_the_exact_order(name, monkeypatch):
    rng = np.random.default_rng(0)
    matrix = rng.permutation(rng.permutation(load_code(name).seed_a.toarray()).T)
    order = symmetric_row_order(as_seed(matrix))
    assert is_symmetric(matrix[order])
    with pytest.raises(InputError) as refusal:
        sibling_partition(HgpCode(matrix))
    assert f"the order {order}, counted from 0" in str(refusal.value)
    monkeypatch.setattr(tanner, "_WORK", 0)
    with pytest.raises(InputError, match="met its limit"):
        symmetric_row_order(as_seed(matrix))


def test_a_circulant_gets_the_advice_and_then_the_gate(cases, capsys):
    command = ["verify", str(cases / "circulant7.txt"), "--program", "CZ_SIBLING"]
    assert main(command) == 2
    advice = capsys.readouterr().err
    assert "reverse order, which is still [[98,18,4]]" in advice
    assert "--symmetrize gives another code, [[98,72,2]]" in advice
    assert main([*command, "--reorder-rows"]) == 0
    code = load_code(cases / "circulant7.txt", reorder_rows=True)
    assert code.name == "circulant7-reordered"
    assert np.array_equal(code.seed_a.toarray(), np.loadtxt(cases / "circulant7_reversed.txt"))


def test_a_symmetric_seed_is_left_alone_and_an_oblong_one_refused():
    code = load_code("toric-3", reorder_rows=True)
    assert (code.name, code.x_checks) == ("toric-3", load_code("toric-3").x_checks)
    with pytest.raises(InputError, match=r"surface-3: no order .* 2 x 3"):
        load_code("surface-3", reorder_rows=True)
