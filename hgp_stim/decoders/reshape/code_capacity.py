"""ReShape in its own form: from one perfect syndrome to a correction."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from hgp_stim.codes import gf2
from hgp_stim.codes.catalog import CodeSource, as_product
from hgp_stim.codes.css import Basis, other_basis
from hgp_stim.codes.projections import projections
from hgp_stim.decoders.reshape.classical import ClassicalDecoder
from hgp_stim.errors import InputError

_NODES = 1_000_000


def reshape_correction(code: CodeSource, syndrome: ArrayLike, error: Basis = "Z") -> NDArray[np.uint8]:
    """The qubits to flip, given the syndrome of a Z `error` on `code.hx`, or of an X error on `code.hz`.

    With t = ⌊(d−1)/2⌋, the correction equals the error up to
    checks if a Z error lies in t rows of the left sector and t columns of the right one, or an X error
    in t columns of the left and t rows of the right, whatever its weight (Quintavalle and Campbell).

    Args:
        code: The product code.
        syndrome: One syndrome, or one in each row.
        error: The type of the error, "X" or "Z".

    Returns:
        A 0 or 1 for each qubit, with a row for each syndrome if there were rows.

    Raises:
        InputError: The syndrome does not fit the code, or a seed is too large to search.

    >>> import hgp_stim
    >>> code = hgp_stim.load_code("surface-3")
    >>> row = np.isin(np.arange(code.n), [0, 1, 2])
    >>> correction = reshape_correction(code, code.hx @ row % 2)
    >>> int((correction ^ row)[list(code.logicals[0].x)].sum() % 2)
    0
    """
    code = as_product(code, "ReShape")
    if error not in ("X", "Z"):
        raise InputError(f"error must be 'X' or 'Z', not {error!r}")
    basis = other_basis(error)
    checks = code.hx if basis == "X" else code.hz
    given = np.asarray(syndrome)
    if given.ndim not in (1, 2) or given.shape[-1] != checks.shape[0] or not np.isin(given, (0, 1)).all():
        raise InputError(
            f"a syndrome of {code.name} is one 0 or 1 for each of its {checks.shape[0]} {basis} checks; "
            f"this has shape {given.shape} or other values"
        )
    syndromes = np.atleast_2d(given).astype(np.uint8)
    corrections = _any_solutions(checks, syndromes, basis)
    width = code.shapes["L" if basis == "X" else "R"][1]
    for projection in projections(code):
        if projection.basis != basis:
            continue
        sums = [[row * width + column for row, column in places] for places in projection.sums]
        projected = gf2.product(sp.csr_array(syndromes), gf2.from_supports(sums, checks.shape[0]).T.tocsr())
        rows, bits = projection.seed.shape
        decoder = ClassicalDecoder(projection.seed.tocsc(), np.full(bits, 0.1), rows, _NODES)
        flips = decoder.solve(projected).toarray()
        if decoder.unproved:
            raise InputError(
                f"this syndrome is too heavy to decode at minimum weight in a classical code of {bits} "
                "bits; use the bposd decoder"
            )
        for logical, bit in projection.pivots:
            wrong = (corrections[:, logical.line(basis)].sum(axis=1) + flips[:, bit]) % 2 == 1
            corrections[np.ix_(wrong, logical.line(error))] ^= 1
    return corrections if given.ndim == 2 else corrections[0]


def _any_solutions(checks: sp.csr_array, syndromes: NDArray[np.uint8], basis: Basis) -> NDArray[np.uint8]:
    columns = gf2.Span(gf2.packed_rows(sp.csr_array(checks.T)))
    solutions = np.zeros((len(syndromes), checks.shape[1]), dtype=np.uint8)
    for solution, syndrome in zip(solutions, syndromes, strict=True):
        qubits = columns.solve(gf2.pack(np.flatnonzero(syndrome).tolist()))
        if qubits is None:
            raise InputError(
                f"no error gives this syndrome of the {basis} checks. If the measurements are noisy, "
                "decode the circuit's detectors with the sinter decoder `reshape`"
            )
        solution[list(gf2.support(qubits))] = 1
    return solutions
