import io
import pickle
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from hgp_stim.codes.catalog import load_code
from hgp_stim.codes.seed_files import parse_seed, read_seed
from hgp_stim.errors import InputError

ALIST = "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n"
MARKET = "%%MatrixMarket matrix coordinate integer general\n"


def alist(matrix, padded):
    halves = [[list(np.flatnonzero(line) + 1) for line in side] for side in (matrix.T, matrix)]
    weights = [[len(line) for line in half] for half in halves]
    lines = [matrix.shape[::-1], [max(half) for half in weights], *weights]
    for half, most in zip(halves, lines[1], strict=True):
        lines += [line + [0] * (most - len(line)) * padded for line in half]
    return "\n".join(" ".join(map(str, line)) for line in lines)


def random_matrices():
    generator = np.random.default_rng(3)
    for shape in [(1, 3), (3, 1), (2, 3), (3, 3), (5, 9), (9, 5)]:
        for density in (0.15, 0.5):
            yield (generator.random(shape) < density).astype(int)


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("name", ["seed.alist", "seed.txt"])
@pytest.mark.filterwarnings("ignore:.*columns first")
def test_alists_come_back_with_empty_rows_and_columns(tmp_path, padded, name):
    for matrix in random_matrices():
        (tmp_path / name).write_text("A title\n# and a comment\n" + alist(matrix, padded))
        assert read_seed(tmp_path / name).toarray().tolist() == matrix.tolist()


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("field", ["integer", "real"])
def test_matrix_market_agrees_with_scipy(store, field):
    for matrix in random_matrices():
        for original, symmetry in ((matrix, "general"), (matrix.T @ matrix % 2, "symmetric")):
            stream = io.BytesIO()
            scipy.io.mmwrite(stream, store(original), field=field, symmetry=symmetry)
            assert parse_seed(stream.getvalue().decode().upper()).toarray().tolist() == original.tolist()


def test_matrix_market_patterns_and_stored_zeros():
    assert parse_seed(MARKET.replace("integer", "pattern") + "1 2 1\n1 2").toarray().tolist() == [[0, 1]]
    assert parse_seed(MARKET + "1 2 2\n1 1 0\n1 2 1").nnz == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALIST.replace("2 3\n", "1 3\n"), "line 6: the two halves .* column 2 lists row 2"),
        (ALIST.replace("2 3\n", "2 4\n"), "line 9: row 2 lists column 4"),
        (ALIST.replace("2 3\n", "2 2\n"), "line 9: .* twice"),
        (ALIST.replace("2 3\n", ""), "cut short"),
        (ALIST + "1 2", "line 10: .*after its last row"),
        (ALIST.replace("2 2", "1 2", 1), "line 2: .*largest weights"),
        ("3 2\n2 2\n1 2 1\n2 2\n0\n0 1\n1\n0 1\n1 2\n", "counted from 1"),
        ("99999999 99999999\n3 3", "limit"),
        (MARKET + "2 2 2\n1 1 1\n1 1 1", "line 4: .*already set by line 3"),
        (MARKET.replace("general", "symmetric") + "2 2 2\n2 1 1\n1 2 1", "line 4: .*already set"),
        (MARKET + "2 2 1\n1 1 2", "line 3: the value is '2'"),
        (MARKET + "2 2 1\n0 1 1", "line 3: .*counts from 1"),
        (MARKET + "2 2 2\n1 1 1", "line 2: .*cut short"),
        (MARKET + "2 2 1\n1 1 1\n2 2 1", "line 4: more entries"),
        (MARKET + "% Field: GF(3)\n2 2 1\n1 1 1", "line 2: .*over GF"),
        (MARKET.replace("integer", "complex") + "2 2 1\n1 1 1 0", "line 1: .*complex"),
        (MARKET.replace("coordinate", "array") + "2 2\n1 1\n0 1", "line 3: .*one entry per line"),
        (MARKET + "99999999 99999999 1\n1 1 1", "limit"),
    ],
)
def test_faulty_sparse_text_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_seed(text, expect_alist=True)


def test_numpy_and_scipy_files_come_back_whatever_their_name(tmp_path):
    matrix = np.array([[1, 1, 0], [0, 1, 1]])
    writers = [lambda f, kind=kind: np.save(f, matrix.astype(kind, order="F")) for kind in ("?", ">i4", "f2")]
    writers += [lambda f: np.savez_compressed(f, H=matrix, distance=3)]
    writers += [
        lambda f, kind=kind: scipy.sparse.save_npz(f, scipy.sparse.csr_array(matrix).asformat(kind))
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    ]
    for write in writers:
        with (tmp_path / "seed.dat").open("wb") as stream:
            write(stream)
        seed = read_seed(tmp_path / "seed.dat")
        assert (seed.toarray().tolist(), seed.dtype) == (matrix.tolist(), np.uint8)


def huge_header():
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        stream, {"descr": "<i8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    return stream.getvalue()


def zipped(stream, name, content):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, content)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda f: np.save(f, np.array([[1, None]])), "never loaded"),
        (lambda f: np.savez(f, H=scipy.sparse.eye(2)), "never loaded"),
        (lambda f: pickle.dump([[1, 0]], f), "never loaded"),
        (lambda f: np.save(f, np.ones(3)), "2 dimensions"),
        (lambda f: np.save(f, [[1, 2]]), "row 0, column 1 .* holds 2"),
        (lambda f: np.savez(f, hx=np.eye(2), hz=np.eye(2)), "2 matrices"),
        (lambda f: f.write(huge_header()), "limit"),
        (lambda f: zipped(f, "H.npy", huge_header()), "limit"),
        (lambda f: zipped(f, "xl/workbook.xml", ""), "save the sheet as CSV"),
        (lambda f: scipy.sparse.save_npz(f, scipy.sparse.coo_array((10**9, 10**9))), "limit"),
        (
            lambda f: np.savez(f, format="csr", shape=[1, 2], data=[1], indices=[7], indptr=[0, 1]),
            "inconsistent",
        ),
    ],
)
def test_faulty_binary_files_are_refused(tmp_path, write, message):
    with (tmp_path / "seed.dat").open("wb") as stream:
        write(stream)
    with pytest.raises(InputError, match=f"seed.dat.*{message}"):
        read_seed(tmp_path / "seed.dat")


def test_binary_files_cut_short_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.eye(3))
    scipy.sparse.save_npz(tmp_path / "a.npz", scipy.sparse.eye_array(3, format="csr"))
    for name in ("a.npy", "a.npz"):
        content = (tmp_path / name).read_bytes()
        for length in range(0, len(content), 7):
            (tmp_path / "cut").write_bytes(content[:length])
            with pytest.raises(InputError):
                read_seed(tmp_path / "cut")


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("96.3.963.alist", (11520, 2504)),
        ("Hamming_7_4_g.alist", (65, 9)),
        ("hamming_15_hx.npy", (241, 121)),
        ("hx_surface_3.npz", (205, 49)),
        ("mkmn_16_4_6.txt", (400, 16)),
        ("mkmn_24_6_10.txt", (900, 36)),
        ("n=12_dv=3_dc=4_dist=6.txt", (225, 9)),
        ("rep_d7.mtx", (85, 1)),
        ("steane.mtx", (58, 16)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*looks like Hx")
def test_published_files_give_their_parameters(matrices, name, parameters):
    code = load_code(str(matrices / name))
    assert (code.n, code.k) == parameters
