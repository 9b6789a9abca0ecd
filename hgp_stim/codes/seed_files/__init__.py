"""Seed matrices from files, whose format is told from their content."""

from pathlib import Path

import scipy.sparse

from hgp_stim.codes.seed_files.alist import is_alist, parse_alist
from hgp_stim.codes.seed_files.brackets import bracketed_rows
from hgp_stim.codes.seed_files.json_objects import json_matrix
from hgp_stim.codes.seed_files.latex import latex_rows
from hgp_stim.codes.seed_files.matrix_market import is_matrix_market, parse_matrix_market
from hgp_stim.codes.seed_files.neighbours import neighbour_matrix
from hgp_stim.codes.seed_files.numpy_files import is_numpy_file, parse_numpy_file
from hgp_stim.codes.seed_files.rows import Warn, matrix_from_rows, strip_comments
from hgp_stim.codes.seed_files.tables import table_rows
from hgp_stim.disk.text_input import decode_text, read_bytes
from hgp_stim.errors import InputError, warn

MAX_SEED_FILE_BYTES = 64 * 2**20


def read_seed(path: str | Path) -> scipy.sparse.csr_array:
    r"""Read a seed from a file, whose content tells the format.

    Args:
        path: A text, CSV, JSON, LaTeX, .npy, .npz, MatrixMarket or alist file.

    Returns:
        The matrix, as a scipy CSR array of uint8. It warns where the file may mean another matrix.

    Raises:
        InputError: The file cannot be read, holds no binary matrix, or is past the size limit.

    >>> from pathlib import Path
    >>> _ = Path("seed.csv").write_text("Repetition code\n1,1,0\n0,1,1\n")
    >>> read_seed("seed.csv").toarray().tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    content = read_bytes(path, MAX_SEED_FILE_BYTES)
    text = None if is_numpy_file(content) else decode_text(content, str(path))
    try:
        if text is None:
            return parse_numpy_file(content)
        expect_alist = Path(path).suffix.lower() == ".alist"
        return _parse(text, expect_alist, lambda doubt: warn(f"{path}: {doubt}"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_seed(text: str, *, expect_alist: bool = False) -> scipy.sparse.csr_array:
    """Read a seed from text.

    Args:
        text: A matrix in any text form that `read_seed` takes.
        expect_alist: Report a damaged alist as an alist, and try no other form.

    Returns:
        The matrix, as a scipy CSR array of uint8.

    Raises:
        InputError: The text holds no binary matrix; the message names the line.

    >>> parse_seed("H = [1 1 0; 0 1 1];").toarray().tolist()
    [[1, 1, 0], [0, 1, 1]]
    >>> parse_seed("H = [1 1 0; 0 2 1];")
    Traceback (most recent call last):
    hgp_stim.errors.InputError: line 1: entry 2 of the row is '2', not 0 or 1...
    """
    return _parse(text, expect_alist, warn)


def _parse(text: str, expect_alist: bool, warn: Warn) -> scipy.sparse.csr_array:
    if is_matrix_market(text):
        return parse_matrix_market(text)
    if (matrix := json_matrix(text, warn)) is not None:
        return matrix
    text = strip_comments(text)
    if is_alist(text, expect_alist):
        return parse_alist(text, warn)
    if (matrix := neighbour_matrix(text, warn)) is not None:
        return matrix
    return matrix_from_rows(latex_rows(text) or bracketed_rows(text) or table_rows(text))
