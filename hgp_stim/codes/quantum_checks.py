"""Telling the checks of a quantum code from seeds, and getting a product's seeds back from its checks."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.product import HgpCode, product_checks, same_matrix

# A product's checks of one type are linked by odd overlaps, so a true stack has few places to cut.
_MAX_SPLITS = 8


def product_with_checks(hx: csr_array, hz: csr_array) -> HgpCode | None:
    """The product code with exactly these checks, in the standard order; None if there is none.

    Products with no logical qubit or a trivial seed do not count, since ordinary seeds have their form.

    >>> surface = HgpCode([[1, 1, 0], [0, 1, 1]])
    >>> product_with_checks(surface.hx, surface.hz).seed_a.toarray().tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    if hx.shape[1] != hz.shape[1]:
        return None
    shapes = (shape for shape in _seed_shapes(hx) if shape[1] * shape[2] == hz.shape[0])
    return next((code for code in _products(hx, shapes) if same_matrix(code.hz, hz)), None)


def pair_hint(first: csr_array, second: csr_array) -> str | None:
    """What two seeds look like, if they could be Hx and Hz of a code with logical qubits."""
    n = first.shape[1]
    if n != second.shape[1] or gf2.product(first, csr_array(second.T)).nnz:
        return None
    k = n - sum(gf2.Span(gf2.packed_rows(matrix)).rank for matrix in (first, second))
    return f"Hx and Hz of a [[{n},{k}]] quantum code, since their rows commute" if k else None


def single_hint(matrix: csr_array) -> str | None:
    """What a seed looks like, if it is Hx or Hz of a product in the standard order, or both stacked."""
    # Backwards, Hz has the form of Hx.
    for name, checks in (("Hx", matrix), ("Hz", matrix[::-1, ::-1])):
        # With a side of 1 the form is too common: every systematic matrix has it.
        for code in _products(checks, (shape for shape in _seed_shapes(checks) if min(shape) > 1)):
            return f"{name} of a [[{code.n},{code.k}]] hypergraph product"
    rows, columns = gf2.product(matrix, csr_array(matrix.T)).nonzero()
    last_odd_overlap = np.zeros(matrix.shape[0], dtype=int)
    np.maximum.at(last_odd_overlap, rows, columns)
    splits = np.arange(1, matrix.shape[0])
    commuting = splits[np.maximum.accumulate(last_odd_overlap)[:-1] < splits]
    for split in commuting[:_MAX_SPLITS].tolist():
        top, bottom = matrix[:split], matrix[split:]
        if both := product_with_checks(top, bottom) or product_with_checks(bottom, top):
            return f"Hx and Hz of a [[{both.n},{both.k}]] hypergraph product, one above the other"
    return None


def _seed_shapes(hx: csr_array) -> Iterator[tuple[int, int, int, int]]:
    """Each (ma, na, mb, nb) for which Hx has the right shape, and its left part the pattern of A ⊗ I."""
    height, n = hx.shape
    rows, columns = hx.nonzero()
    for nb in (nb for nb in range(1, height + 1) if height % nb == 0):
        ma = height // nb
        widest = int(columns[(rows - columns) % nb != 0].min(initial=n - 1))
        for na in range(1, widest // nb + 1):
            mb, rest = divmod(n - na * nb, ma)
            if not rest and ma * na > 1 and mb * nb > 1:
                yield ma, na, mb, nb


def _products(hx: csr_array, shapes: Iterator[tuple[int, int, int, int]]) -> Iterator[HgpCode]:
    """The products with logical qubits whose Hx = (A ⊗ I | I ⊗ Bᵀ) is this one."""
    for ma, na, mb, nb in shapes:
        a, b = hx[::nb, : na * nb : nb], csr_array(hx[:nb, na * nb : na * nb + mb].T)
        counts_fit = a.nnz and b.nnz and a.nnz * nb + b.nnz * ma == hx.nnz
        if counts_fit and same_matrix(product_checks(a, b)[0], hx) and (code := HgpCode(a, b)).k:
            yield code
