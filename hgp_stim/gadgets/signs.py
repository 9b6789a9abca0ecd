"""Pauli corrections that set a block's checks to +1, from their measured values."""

from functools import lru_cache

from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, CssCode, Support, other_basis
from hgp_stim.gadgets.steps import Block, Correction


@lru_cache(maxsize=64)
def check_flippers(
    code: CssCode, basis: Basis, spare_logicals: bool = False
) -> tuple[tuple[int, Support], ...]:
    """For each independent check of this type, its position and Paulis that flip it and no other of them.

    With `spare_logicals` they also commute with every logical line.
    """
    matrix, first = (code.hx, 0) if basis == "X" else (code.hz, len(code.x_checks))
    independent = [row for row in range(matrix.shape[0]) if row not in code.spans[basis].relations]
    columns = gf2.Span(gf2.packed_rows(csr_array(matrix[independent].T)))
    flippers = [columns.solve(1 << at) or 0 for at in range(len(independent))]
    for logical in code.logicals if spare_logicals else ():
        line, conjugate = gf2.pack(logical.line(basis)), gf2.pack(logical.line(other_basis(basis)))
        flippers = [each ^ conjugate if (each & line).bit_count() % 2 else each for each in flippers]
    return tuple((first + row, gf2.support(each)) for row, each in zip(independent, flippers, strict=True))


@lru_cache(maxsize=256)
def sign_fixes(block: Block, basis: Basis) -> tuple[Correction, ...]:
    """Sets the block's checks of this type to +1, and leaves its logical qubits alone."""
    return tuple(
        Correction(other_basis(basis), block.place(qubits), checks=((block.index, at),))
        for at, qubits in check_flippers(block.code, basis, spare_logicals=True)
    )
