"""The projections of a product code's checks onto its seeds' kernel vectors."""

from dataclasses import dataclass

from scipy.sparse import csr_array

from hgp_stim.codes.css import Basis, Logical
from hgp_stim.codes.product import HgpCode


@dataclass(frozen=True, eq=False)
class Projection:
    """Sums of the `basis` checks that see one sector only, and are the checks `seed` of a classical code.

    Row j of `seed` is the sum of the checks at the (row, column) places `sums[j]`. For each
    (logical, bit) of `pivots`, that classical bit says whether its `basis` operator was flipped.
    """

    basis: Basis
    seed: csr_array
    sums: tuple[tuple[tuple[int, int], ...], ...]
    pivots: tuple[tuple[Logical, int], ...]


def projections(code: HgpCode) -> list[Projection]:
    """One projection for each basis, each sector that holds logical qubits, and each kernel vector.

    A Z error (L, R) has the syndrome S = Ha·L + R·Hb. For v in ker Hb, S·v = Ha·(L·v) is free of R;
    the other sector and the X errors go alike.

    >>> import hgp_stim
    >>> [(p.basis, p.sums[0]) for p in projections(hgp_stim.load_code("surface-2"))]
    [('X', ((0, 0), (0, 1))), ('Z', ((0, 0), (1, 0)))]
    """
    a, b = code.seed_a, code.seed_b
    families: list[tuple[Basis, str, csr_array]] = [
        ("X", "L", a),
        ("X", "R", csr_array(b.T)),
        ("Z", "L", b),
        ("Z", "R", csr_array(a.T)),
    ]
    found = []
    for basis, sector, seed in families:
        across = (basis == "X") == (sector == "L")
        logicals = [logical for logical in code.logicals if logical.sector == sector]
        for pivot, vector in code.kernels[sector][across].items() if logicals else ():
            sums = tuple(tuple((j, i) if across else (i, j) for i in vector) for j in range(seed.shape[0]))
            pivots = tuple(
                (logical, logical.row if across else logical.column)
                for logical in logicals
                if (logical.column if across else logical.row) == pivot
            )
            found.append(Projection(basis, seed, sums, pivots))
    return found
