"""A Clifford, up to Paulis, as diagonal layers around one CNOT circuit.

Paulis are rows (x | z), which a Clifford multiplies by U = [[A, B], [C, E]]. Where A is invertible, U is in
time order: the X-diagonal C A⁻¹, the CNOT circuit A, and the Z-diagonal A⁻¹ B. Phase gates on the rows of
A that depend on earlier ones always make it so.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, other_basis
from hgp_stim.codes.gf2_matrices import Matrix, inverse, multiply, rows_of


@dataclass(frozen=True, eq=False)
class Diagonal:
    """Phase gates on the diagonal of a symmetric matrix, and controlled Paulis off it, all in `basis`."""

    basis: Basis
    matrix: Matrix


@dataclass(frozen=True, eq=False)
class Cnots:
    """x → x·matrix."""

    matrix: Matrix


Factor = Diagonal | Cnots


def symplectic(tableau: stim.Tableau) -> Matrix:
    a, b, c, e, *_ = tableau.to_numpy()
    return np.block([[a, b], [c, e]]).astype(np.uint8)


def _exchanged(u: Matrix) -> Matrix:
    """With the roles of X and Z exchanged."""
    return np.roll(u, len(u) // 2, axis=(0, 1))


def inverted(u: Matrix) -> Matrix:
    return _exchanged(u).T


def normal_forms(u: Matrix) -> Iterator[list[Factor]]:
    """Four factorings in time order: of U and of its inverse, with X and Z in either role."""
    for backwards in (False, True):
        for basis in ("Z", "X"):
            matrix = inverted(u) if backwards else u
            factors = list(_factors(matrix if basis == "Z" else _exchanged(matrix), basis, backwards))
            yield factors[::-1] if backwards else factors
            if len(factors) < 2:
                return


def _factors(u: Matrix, basis: Basis, invert: bool) -> Iterator[Factor]:
    """The factors that are not the identity; with `invert`, the inverse of each."""
    size = len(u) // 2
    a, b, c, e = u[:size, :size].copy(), u[:size, size:].copy(), u[size:, :size], u[size:, size:]
    if dependent := list(gf2.Span(rows_of(a)).relations):
        phases = np.zeros((size, size), np.uint8)
        phases[dependent, dependent] = 1
        a[dependent] ^= c[dependent]
        b[dependent] ^= e[dependent]
        yield Diagonal(basis, phases)
    undo = inverse(a)
    if c.any():
        yield Diagonal(other_basis(basis), multiply(c, undo))
    if not np.array_equal(a, np.eye(size)):
        cnots = undo if invert == (basis == "Z") else a
        yield Cnots(cnots if basis == "Z" else cnots.T)
    if b.any():
        yield Diagonal(basis, multiply(undo, b))
