import json

import numpy as np
import pytest
import scipy.sparse

from hgp_stim import InputError, load_code, parse_seed, read_seed

pytestmark = pytest.mark.filterwarnings("error")
H = [[1, 1, 0, 1], [0, 1, 1, 0], [1, 0, 1, 1]]
CSR = {"shape": [3, 4], "indptr": [0, 3, 5, 8], "indices": [0, 1, 3, 1, 2, 0, 2, 3]}
COO = {"shape": [3, 4], "row": [0, 0, 0, 1, 1, 2, 2, 2], "col": CSR["indices"]}
LISTS = {0: [0, 1, 3], 1: [1, 2], 2: [0, 2, 3]}


def text_of(source):
    return source if isinstance(source, str) else json.dumps(source)


@pytest.mark.parametrize("name", ["hamming_csr.json", "hamming_neighbours.txt", "hamming_neighbours.json"])
def test_the_hamming_code(name, cases):
    assert np.array_equal(read_seed(cases / name).toarray(), np.loadtxt(cases / "hamming.txt"))


@pytest.mark.parametrize(
    "source",
    [
        CSR,
        COO,
        LISTS,
        {check: [float(bit) for bit in bits] for check, bits in LISTS.items()},
        {"name": "a seed", "H": CSR | {"format": "csr", "data": [1.0] * 7 + [True]}},
        {"m": 3, "n": 4, "colptr": [1, 3, 5, 7, 9], "rowval": [1, 3, 1, 2, 2, 3, 1, 3], "nzval": [1] * 8},
        {"size": [3, 4], "crow_indices": CSR["indptr"], "col_indices": CSR["indices"]},
        {"rows": 3, "cols": 4, "row_ptr": CSR["indptr"], "col_ind": CSR["indices"]},
        {"shape": [3, 4], "I": [i + 1 for i in COO["row"]], "J": [j + 1 for j in COO["col"]]},
        COO | {"row": [*COO["row"], 1], "col": [*COO["col"], 0], "data": [1] * 8 + [0]},
        {"n": 4, "checks": {"c2": ["v0", "v2", "v3"], "c0": ["v0", "v1", "v3"], "c1": ["v1", "v2"]}},
        {"bits": {0: [0, 2], 1: [0, 1], 2: [1, 2], 3: [0, 2]}},
        {"H": H, "row": [0], "col": [0]},
        f"H = {LISTS}",
        "{\n  0: (0, 1, 3),\n  1: {1, 2},\n  2: [0, 2, 3],\n}\n",
        "A [4,1] code\n1: 1, 2, 4  # from 1\n2: 2, 3\n\n3: 1, 3, 4\n",
        "Check 1: bit 1, bit 2, bit 4\nCheck 2: bit 2, bit 3\nCheck 3: bit 1, bit 3, bit 4",
        "checks:\n  0: [0, 1, 3]\n  1: [1, 2]\n  2: [0, 2, 3]",
        "bits:\n  0: [0, 2]\n  1: [0, 1]\n  2: [1, 2]\n  3: [0, 2]",
        "c_0 -> 0 1 3\nc_1 -> 1 2\nc_2 -> 0 2 3",
        "4: 0 1 3\n5: 1 2\n6: 0 2 3",
        "v0: c0 c2\nv1: c0 c1\nv2: c1 c2\nv3: c0 c2",
        "r1: 1 1 0 1\nr2: 0 1 1 0\nr3: 1 0 1 1",
        "0 -> {0, 1, 3}\n1 -> {1, 2}\n2 -> {0, 2, 3}",
        {"rows": ["1101", "0110", "1011"], "columns": ["a", "b", "c", "d"]},
        "Example 1: 4\n1 1 0 1\n0 1 1 0\n1 0 1 1",
    ],
)
def test_each_spelling_gives_the_same_matrix_and_no_warning(source):
    assert parse_seed(text_of(source)).toarray().tolist() == H


@pytest.mark.parametrize("shape", [(2, 5), (6, 3), (4, 4), (100, 110)])
def test_scipys_arrays_come_back(shape):
    matrix = np.random.default_rng(1).integers(2, size=shape)
    for form, arrays in (("csr", "indptr indices"), ("csc", "indptr indices"), ("coo", "row col")):
        sparse = scipy.sparse.coo_array(matrix).asformat(form)
        fields = {name: getattr(sparse, name).tolist() for name in [*arrays.split(), "data"]}
        fields |= {"shape": shape} | ({"format": form} if shape[0] == shape[1] else {})
        assert np.array_equal(parse_seed(json.dumps(fields)).toarray(), matrix)


@pytest.mark.parametrize(
    ("source", "doubt", "shape"),
    [
        ({"indptr": CSR["indptr"], "indices": CSR["indices"]}, 'no "shape"', (3, 4)),
        ({"shape": [2, 2], "indptr": [0, 2, 3], "indices": [0, 1, 1]}, "read as CSR", (2, 2)),
        ({"shape": [3, 4], "row": [1, 2], "col": [1, 3]}, "from 0 or 1", (3, 4)),
        ("0: 0 2\n1: 0 1\n2: 1 2\n3: 0 2", "4 checks on 3 bits.*'bit 0:'", (4, 3)),
        ("0: 0 1\n1: 1 3", "no list holds 2", (2, 4)),
        ("0: 3\n1: 3 4\n2: 4\n3: 0 1\n4: 1 2", "both sides", (5, 5)),
        ("2 2\n2 2\n1 2\n2 1\n1\n1 2\n1 2\n2", r"\(2 x 2\).*rows first", (2, 2)),
    ],
)
def test_doubt_gets_a_warning(source, doubt, shape):
    with pytest.warns(UserWarning, match=doubt):
        assert parse_seed(text_of(source), expect_alist=True).shape == shape


def test_an_alist_warns_only_if_its_order_is_in_doubt(cases):
    with pytest.warns(UserWarning, match=r"rows_first.alist: read as 7 checks on 3 bits.* 3 x 7 seed"):
        assert load_code(cases / "hamming_rows_first.alist", symmetrize=True).parameters == "[[18,18,1]]"
    assert parse_seed("3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3").shape == (2, 3)
    assert parse_seed("2 2\n2 2\n2 1\n2 1\n1 2\n1\n1 2\n1", expect_alist=True).shape == (2, 2)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (CSR | {"shape": [3, 2]}, "outside the shape"),
        (CSR | {"shape": [5, 5]}, "the shape needs 6"),
        (CSR | {"shape": [3]}, "two numbers"),
        (CSR | {"shape": [3, 10**8]}, "limit"),
        (CSR | {"indptr": [0, 5, 3, 8]}, "must rise"),
        ({"indptr": [], "indices": []}, "must rise"),
        (CSR | {"indices": [0, 0, 3, 1, 2, 0, 2, 3]}, "stored 2 times"),
        (CSR | {"indices": [-1, 1, 3, 1, 2, 0, 2, 3]}, "no position"),
        (CSR | {"data": [2] * 8}, "modulo 2"),
        (CSR | {"data": [1]}, "1 values for 8"),
        (CSR | {"format": "bsr"}, "not read"),
        ({"indptr": [0, 1]}, 'no "indices"'),
        (COO | {"row": [0]}, "1 rows but 8 columns"),
        ({"hx": CSR, "hz": CSR}, r"2 matrices \(hx, hz\)"),
        ('{"row": [0], "col": [0], "col": [1]}', "twice"),
        ('{"0": [0, 1], "0": [1, 2]}', "two lists"),
        ({"0": [1, 1, 0], "1": [0, 1, 1]}, "no list of rows"),
        ({"0": [0, 2], "1": [1, None]}, "\"1\": 'null' is no position"),
        ("0: 0 1\n2: 1 2", "line 2: list 1 is missing"),
        ("0: 0 2 2\n1: 1 2", "line 1: 2 is listed twice"),
        ("0: 1 2\n1: 2 3", "first position is in doubt"),
        ("0 0 1\n1: 1 2\n2: 2 3", "line 1: .*no neighbour list"),
        ("check 0 0 1\ncheck 1: 1 2\ncheck 2: 2 3", "line 1: .*no neighbour list"),
        ("check 0: 0 1 x\ncheck 1: 1 2\ncheck 2: 2 3", "line 1: .*no neighbour list"),
        ("0: 0 1\n1: 1 2\n2: 2 x", "line 3: .*no neighbour list"),
        ("c0: v0 v1\nv0: c0\nv1: c0", "line 2: .*another kind"),
        ("x0: X0 X1\nx1: X1 Z2", "mix the prefixes"),
        ("0: 0 99999999", "limit"),
    ],
)
def test_wrong_or_ambiguous_files_are_refused_with_their_cause(source, cause):
    with pytest.raises(InputError, match=cause):
        parse_seed(text_of(source))
