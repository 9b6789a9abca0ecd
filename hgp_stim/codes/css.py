"""Any CSS code: its checks, a symplectic basis of logical operators and a layout."""

import re
from dataclasses import dataclass
from functools import cached_property
from html import escape
from math import isqrt
from typing import TYPE_CHECKING, Any, Literal

from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.classical import Distance, least_distance, least_weight
from hgp_stim.codes.seeds import as_seed
from hgp_stim.errors import InputError

if TYPE_CHECKING:
    from hgp_stim.codes.syndrome_schedule import SyndromeSchedule

Basis = Literal["X", "Z"]
BASES: tuple[Basis, Basis] = ("X", "Z")
Support = tuple[int, ...]


def other_basis(basis: Basis) -> Basis:
    return "Z" if basis == "X" else "X"


@dataclass(frozen=True)
class Logical:
    """A logical qubit.

    Args:
        index: Its number in programs.
        label: Its name in programs; in a product code that of its pivot.
        x: The physical qubits of its X.
        z: The physical qubits of its Z.
        sector: "L" or "R" in a product code, else empty.
        row: The row of its pivot, where its X and Z cross.
        column: The column of its pivot.

    >>> import hgp_stim
    >>> hgp_stim.load_code("surface-3").logicals[0]
    Logical(index=0, label='L2.2', x=(6, 7, 8), z=(2, 5, 8), sector='L', row=2, column=2)
    """

    index: int
    label: str
    x: Support
    z: Support
    sector: str = ""
    row: int = 0
    column: int = 0

    def line(self, basis: Basis) -> Support:
        """One of its two operators.

        Args:
            basis: "X" or "Z".

        Returns:
            The operator's physical qubits.
        """
        return self.x if basis == "X" else self.z


@dataclass(frozen=True)
class Check:
    """A stabilizer generator; `index` is its row of Hx or Hz, (row, column) its place in the grid."""

    basis: Basis
    index: int
    qubits: Support
    row: int
    column: int
    label: str


class CssCode:
    """Any CSS code. It runs what needs no product structure, and can be a factory.

    Args:
        hx: The X checks, in any form that `as_seed` takes.
        hz: The Z checks.
        name: Its name in messages, rows and manifests.

    Raises:
        InputError: The matrices are not binary, differ in width, or do not commute.

    >>> hamming = [[1, 1, 1, 0, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    >>> CssCode(hamming, hamming, name="steane")
    <CssCode steane [[7,1]]>
    """

    #: A schedule that was published with the code.
    own_schedule: "SyndromeSchedule | None" = None

    def __init__(self, hx: object, hz: object, name: str = "css") -> None:
        self.name = name
        self.hx, self.hz = as_seed(hx), as_seed(hz)
        if self.hx.shape[1] != self.hz.shape[1]:
            raise InputError(f"Hx has {self.hx.shape[1]} columns and Hz {self.hz.shape[1]}; they must agree")
        for x_row, z_row in zip(*gf2.product(self.hx, csr_array(self.hz.T)).nonzero(), strict=True):
            raise InputError(f"not a CSS code: X check {x_row} and Z check {z_row} overlap on an odd number")

    @property
    def n(self) -> int:
        """The number of physical qubits."""
        return int(self.hx.shape[1])

    @property
    def k(self) -> int:
        """The number of logical qubits."""
        return len(self.logicals)

    @cached_property
    def distance(self) -> Distance | None:
        """Bounds on the distance, after a fixed amount of work; None if k = 0."""
        if not self.k:
            return None
        return least_distance(
            least_weight(
                [gf2.pack(word) for word in gf2.triangular_kernel(checks).values()],
                self.n,
                [gf2.pack(logical.line(basis)) for logical in self.logicals],
            )
            for basis, checks in zip(BASES, (self.hx, self.hz), strict=True)
        )

    @property
    def d(self) -> int | None:
        """The distance where it is known exactly, else None: see `distance`."""
        return self.distance.upper if self.distance and self.distance.exact else None

    @property
    def parameters(self) -> str:
        """[[n,k,d]], as text."""
        return f"[[{self.n},{self.k},{self.distance}]]" if self.k else f"[[{self.n},0]]"

    @cached_property
    def _by_label(self) -> dict[str, Logical]:
        return {logical.label: logical for logical in self.logicals}

    def logical(self, name: str | int) -> Logical:
        """A logical qubit by name.

        Args:
            name: An index, or in a product code a label such as `L3.4`.

        Returns:
            One of `logicals`.

        Raises:
            InputError: The code has no such qubit.
        """
        text = str(name).upper()
        if text in self._by_label:
            return self._by_label[text]
        if re.fullmatch("[0-9]{1,9}", text) and int(text) < self.k:
            return self.logicals[int(text)]
        raise InputError(self._why_unknown(text))

    def _why_unknown(self, text: str) -> str:
        return f"{text[:40]} names no logical qubit of {self.name}, which has {self.k}, counted from 0"

    def summary(self) -> dict[str, Any]:
        """The headline facts.

        Returns:
            Text under each heading that `hgp-stim info` prints.
        """
        bound = "" if self.d or not self.k else " (bounds: the search did not settle it)"
        return {
            "code": f"{self.name} {self.parameters}",
            "distance": f"{self.distance or 'none'}{bound}",
            "kind": "not a product",
            "checks": f"{self.hx.shape[0]} X, {self.hz.shape[0]} Z, weight at most {self.max_check_weight}",
        }

    @cached_property
    def x_checks(self) -> list[Support]:
        """The qubits of each X check."""
        return gf2.row_supports(self.hx)

    @cached_property
    def z_checks(self) -> list[Support]:
        """The qubits of each Z check."""
        return gf2.row_supports(self.hz)

    @property
    def max_check_weight(self) -> int:
        """The most qubits in one check."""
        return max(map(len, self.x_checks + self.z_checks))

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """The X checks, then the Z checks."""
        groups: dict[Basis, list[Support]] = {"X": self.x_checks, "Z": self.z_checks}
        return tuple(
            self._check(basis, index, qubits)
            for basis in groups
            for index, qubits in enumerate(groups[basis])
        )

    def _check(self, basis: Basis, index: int, qubits: Support) -> Check:
        return Check(basis, index, qubits, index, 0, f"S{basis.lower()}({index})")

    @cached_property
    def logicals(self) -> tuple[Logical, ...]:
        """A symplectic basis of logical operators."""
        xs, zs = _logical_vectors(self.hx, self.hz), _logical_vectors(self.hz, self.hx)
        overlaps = gf2.Span(gf2.pack(i for i, z in enumerate(zs) if (x & z).bit_count() % 2) for x in xs)
        logicals = []
        for index, z in enumerate(zs):
            partners = gf2.support(overlaps.solve(1 << index) or 0)
            x = gf2.pack(qubit for partner in partners for qubit in gf2.support(xs[partner]))
            logicals.append(Logical(index, str(index), gf2.support(x), gf2.support(z)))
        return tuple(logicals)

    @cached_property
    def spans(self) -> dict[Basis, gf2.Span]:
        """The row spaces of Hx and Hz."""
        return {"X": gf2.Span(gf2.packed_rows(self.hx)), "Z": gf2.Span(gf2.packed_rows(self.hz))}

    def dual(self) -> "CssCode":
        """Exchange X and Z.

        Returns:
            The code that H on every qubit turns this one into.
        """
        dual = CssCode(self.hz, self.hx, name=self.name)
        dual.logicals = tuple(Logical(q.index, q.label, x=q.z, z=q.x) for q in self.logicals)
        return dual

    def qubit_coordinates(self, qubit: int) -> tuple[int, int]:
        """Where a qubit is drawn.

        Args:
            qubit: A physical qubit.

        Returns:
            (x, y) in a plane that also holds the checks.
        """
        y, x = divmod(qubit, isqrt(self.n) + 1)
        return x, y

    def check_coordinates(self, check: Check) -> tuple[int, int]:
        """Where a check's ancilla is drawn.

        Args:
            check: One of `checks`.

        Returns:
            (x, y) in the plane of `qubit_coordinates`.
        """
        return self.qubit_coordinates(self.n + check.index + (check.basis == "Z") * len(self.x_checks))

    def __repr__(self) -> str:
        return f"<CssCode {self.name} [[{self.n},{self.k}]]>"

    def _repr_html_(self) -> str:
        rows = (f"<tr><th>{key}</th><td>{escape(value)}</td></tr>" for key, value in self.summary().items())
        return f"<table>{''.join(rows)}</table>"


def _logical_vectors(own: csr_array, other: csr_array) -> list[int]:
    """Light vectors that extend the row space of `own` to the kernel of `other`."""
    span = gf2.Span(gf2.packed_rows(own))
    candidates = sorted(gf2.triangular_kernel(other).values(), key=len)
    return [vector for vector in map(gf2.pack, candidates) if span.add(vector)]
