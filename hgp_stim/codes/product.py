"""The hypergraph product of two seeds, and its canonical basis (Theorem 1)."""

import difflib
import re
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.classical import Distance, classical_distance, least_distance
from hgp_stim.codes.css import Basis, Check, CssCode, Logical, Support
from hgp_stim.codes.seeds import as_seed
from hgp_stim.errors import InputError

MAX_QUBITS = 500_000
MAX_EDGES = 10_000_000
Kernel = dict[int, Support]


class HgpCode(CssCode):
    """The hypergraph product of two seeds, with the canonical basis of arXiv 2204.10812, Theorem 1.

    Qubits are numbered through the left sector row by row, then the right. The attributes `hx` and `hz` are
    sparse matrices; `square` says that the seeds are equal, and `symmetric` that also H = Hᵀ.

    Args:
        seed_a: A classical parity-check matrix, in any form that `as_seed` takes.
        seed_b: The second seed; by default the first again.
        name: Its name in messages, rows and manifests; by default hgp-N-K.

    Raises:
        InputError: A seed is no binary matrix, or the product is past the size limit.

    >>> code = HgpCode([[1, 1, 0], [0, 1, 1]])
    >>> code.n, code.k, code.d
    (13, 1, 3)
    """

    def __init__(self, seed_a: object, seed_b: object = None, name: str | None = None) -> None:
        a = self.seed_a = as_seed(seed_a)
        b = self.seed_b = a if seed_b is None else as_seed(seed_b)
        (ma, na), (mb, nb) = a.shape, b.shape
        _check_size(na * nb + ma * mb, ma * nb + na * mb, a.nnz * (nb + mb) + b.nnz * (na + ma))
        #: Rows and columns of each sector's grid.
        self.shapes = {"L": (na, nb), "R": (ma, mb)}
        self.hx, self.hz = product_checks(a, b)
        self.square = same_matrix(a, b)
        #: H = Hᵀ, which the sibling gates need; equal images are not enough.
        self.symmetric = self.square and same_matrix(a, csr_array(a.T))
        #: Per sector, the triangular kernel bases along its rows' index and along its columns' index.
        self.kernels: dict[str, tuple[Kernel, Kernel]] = {
            "L": (gf2.triangular_kernel(a), gf2.triangular_kernel(b)),
            "R": (gf2.triangular_kernel(csr_array(a.T)), gf2.triangular_kernel(csr_array(b.T))),
        }
        self.name = name or f"hgp-{self.n}-{self.k}"

    @property
    def k(self) -> int:
        """The number of logical qubits."""
        return sum(len(first) * len(second) for first, second in self.kernels.values())

    @cached_property
    def distance(self) -> Distance | None:
        """Bounds on the distance, from the sectors that hold logical qubits; None if k = 0."""
        seeds = [self.seed_a] if self.square else [self.seed_a, self.seed_b]
        matrices = list(seeds) if all(self.kernels["L"]) else []
        if all(self.kernels["R"]) and not self.symmetric:
            matrices += [csr_array(seed.T) for seed in seeds]
        return least_distance(map(classical_distance, matrices))

    def qubit(self, sector: str, row: int, column: int) -> int:
        """A physical qubit by its place.

        Args:
            sector: "L" or "R".
            row: Its row in the sector, from 0.
            column: Its column.

        Returns:
            Its index.
        """
        rows, columns = self.shapes["L"]
        return (rows * columns if sector == "R" else 0) + row * self.shapes[sector][1] + column

    def position(self, qubit: int) -> tuple[str, int, int]:
        """The inverse of `qubit`.

        Args:
            qubit: A physical qubit's index.

        Returns:
            Its sector, row and column.
        """
        sector = "L" if qubit < self.qubit("R", 0, 0) else "R"
        return sector, *divmod(qubit - self.qubit(sector, 0, 0), self.shapes[sector][1])

    def qubit_coordinates(self, qubit: int) -> tuple[int, int]:
        sector, row, column = self.position(qubit)
        rows, columns = self.shapes["L"]
        return (column, row) if sector == "L" else (columns + 1 + column, rows + 1 + row)

    def check_coordinates(self, check: Check) -> tuple[int, int]:
        # Each check sits where the row and the column that hold its support cross.
        rows, columns = self.shapes["L"]
        if check.basis == "X":
            return check.column, rows + 1 + check.row
        return columns + 1 + check.column, check.row

    def _check(self, basis: Basis, index: int, qubits: Support) -> Check:
        row, column = divmod(index, self.shapes["L" if basis == "X" else "R"][1])
        return Check(basis, index, qubits, row, column, f"S{basis.lower()}({row},{column})")

    @cached_property
    def logicals(self) -> tuple[Logical, ...]:
        """The canonical basis of Lemma 1: the left sector first, row by row."""
        logicals: list[Logical] = []
        for sector, (first, second) in self.kernels.items():
            for row in first:
                for column in second:
                    down = tuple(self.qubit(sector, i, column) for i in first[row])
                    across = tuple(self.qubit(sector, row, h) for h in second[column])
                    x, z = (across, down) if sector == "L" else (down, across)
                    logicals.append(
                        Logical(len(logicals), f"{sector}{row}.{column}", x, z, sector, row, column)
                    )
        return tuple(logicals)

    def _why_unknown(self, text: str) -> str:
        if not self.k:
            return f"{self.name} encodes no logical qubits; choose seeds with a non-trivial kernel"
        pivots = "; ".join(
            f"{sector} rows {list(first)}, columns {list(second)}"
            for sector, (first, second) in self.kernels.items()
            if first and second
        )
        cause = "is no pivot" if re.fullmatch(r"[LR]\d+\.\d+", text) else "names no logical qubit"
        example = difflib.get_close_matches(text, list(self._by_label)[:1000], 1, 0)[0]
        return (
            f"{text[:40]} {cause} of {self.name}. Use an index from 0 to {self.k - 1}, "
            f"or a pivot such as {example} (0-based: {pivots})"
        )

    def twin(self, logical: Logical) -> Logical | None:
        """A logical qubit's mirror image in the diagonal.

        Args:
            logical: One of `logicals`.

        Returns:
            Its twin, which on the diagonal is itself; None unless the code is square.
        """
        return self.logical(f"{logical.sector}{logical.column}.{logical.row}") if self.square else None

    def sibling(self, logical: Logical) -> Logical | None:
        """The logical qubit at the same place of the other sector.

        Args:
            logical: One of `logicals`.

        Returns:
            Its sibling; None unless the code is symmetric.
        """
        sector = "R" if logical.sector == "L" else "L"
        return self.logical(f"{sector}{logical.row}.{logical.column}") if self.symmetric else None

    @property
    def diagonal_logicals(self) -> list[Logical]:
        """The logical qubits that are their own twins."""
        return [logical for logical in self.logicals if self.square and logical.row == logical.column]

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "kind": "symmetric" if self.symmetric else "square" if self.square else "not square",
            "left sector": self._sector_summary("L"),
            "right sector": self._sector_summary("R"),
        }

    def _sector_summary(self, sector: str) -> str:
        rows, columns = map(list, self.kernels[sector])
        size = "{} x {} qubits, {} logical".format(*self.shapes[sector], len(rows) * len(columns))
        return size + (f", pivot rows {rows}, columns {columns}" if rows and columns else "")

    def __repr__(self) -> str:
        return f"<HgpCode {self.name} {self.parameters}>"


def require_product(code: CssCode, what: str, advice: str = "") -> HgpCode:
    """The code, if it is a product; else InputError, which names `what` needs one."""
    if not isinstance(code, HgpCode):
        raise InputError(f"{what} needs a hypergraph product code, and {code.name} is none{advice}")
    return code


def _check_size(qubits: int, checks: int, edges: int) -> None:
    for count, limit, what in (
        (qubits, MAX_QUBITS, "qubits"),
        (checks, MAX_QUBITS, "checks"),
        (edges, MAX_EDGES, "ones in its check matrices"),
    ):
        if count > limit:
            raise InputError(
                f"the product would have {count:,} {what}; the limit is {limit:,}. "
                "Give the classical seed, not the checks of a quantum code"
            )


def product_checks(a: csr_array, b: csr_array) -> tuple[csr_array, csr_array]:
    """Hx = (A ⊗ I | I ⊗ Bᵀ) and Hz = (I ⊗ B | Aᵀ ⊗ I)."""
    (ma, na), (mb, nb) = a.shape, b.shape
    return (
        _side_by_side(_kron(a, _eye(nb)), _kron(_eye(ma), csr_array(b.T))),
        _side_by_side(_kron(_eye(na), b), _kron(csr_array(a.T), _eye(mb))),
    )


def same_matrix(a: csr_array, b: csr_array) -> bool:
    return a.shape == b.shape and gf2.row_supports(a) == gf2.row_supports(b)


def _eye(size: int) -> csr_array:
    return csr_array(scipy.sparse.identity(size, dtype=np.uint8))


def _kron(a: csr_array, b: csr_array) -> csr_array:
    return csr_array(scipy.sparse.kron(a, b, format="csr"))


def _side_by_side(left: csr_array, right: csr_array) -> csr_array:
    return csr_array(scipy.sparse.hstack([left, right], format="csr")).astype(np.uint8)
