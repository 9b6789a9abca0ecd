"""Qubit permutations that map each check to a check of its type, and the CNOT circuits that they apply.

The product's Tanner graph is the Cartesian product of the seeds'. So a symmetry of the first seed
permutes the rows of both sectors, and one of the second their columns. If the first seed is the second's
transpose, up to order, the sectors can also change places. In each sector the logical action is a
Kronecker product, with one factor for each seed.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import filterfalse
from math import prod
from operator import xor

import numpy as np
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.catalog import CodeSource, as_product
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.seed_symmetries import SeedSymmetries
from hgp_stim.codes.tanner import Permutation, SearchLimit
from hgp_stim.errors import InputError

#: Each generator holds a k x k matrix, so none is listed for more logical qubits than this.
MAX_LOGICALS = 10_000
# Over all generators; it keeps their permutations within about 200 MB.
_MAX_LISTED_QUBITS = 5_000_000
#: A binary matrix, each row as a bit mask.
BitMasks = tuple[int, ...]


@dataclass(frozen=True)
class Automorphism:
    """A permutation of the qubits that maps each check to a check of its type.

    Args:
        name: The gate's name in programs.
        qubits: Qubit q moves to `qubits[q]`.
        matrix: Logical X_i becomes the X's in the bit mask `matrix[i]`.

    >>> import hgp_stim
    >>> automorphisms(hgp_stim.load_code("toric-2"))
    (Automorphism(name='AUT0', qubits=(4, 6, 5, 7, 0, 2, 1, 3), matrix=(2, 1)),)
    """

    name: str
    qubits: tuple[int, ...]
    matrix: BitMasks


@dataclass(frozen=True)
class AutomorphismGroup:
    """The automorphisms of a code.

    Args:
        generators: Those of `automorphisms`. Where a search met its limit, the start of the full list.
        order: The number of qubit permutations; None where a search met its limit.
        logical_order: The number of logical actions among them; None likewise.

    >>> import hgp_stim
    >>> group = automorphism_group(hgp_stim.load_code("toric-3"))
    >>> group.order, group.logical_order
    (72, 2)
    """

    generators: tuple[Automorphism, ...]
    order: int | None
    logical_order: int | None


def automorphisms(code: CodeSource) -> tuple[Automorphism, ...]:
    """Generators of the code's automorphisms, which depend on the seeds alone.

    Args:
        code: The code.

    Returns:
        Generators with distinct logical actions other than the identity. The first seed's come first, then
        the second's, then the exchange of the sectors.

    >>> import hgp_stim
    >>> [gate.name for gate in automorphisms(hgp_stim.load_code("toric-3"))]
    ['AUT0']
    """
    return automorphism_group(code).generators


def automorphism_group(code: CodeSource) -> AutomorphismGroup:
    """The generators of `automorphisms`, with the size of the group where it is known.

    Args:
        code: The code.

    Returns:
        The group.

    >>> import hgp_stim
    >>> automorphism_group(hgp_stim.load_code("cyclic-98-18-4")).order == 168 * 168 * 2
    True
    """
    return _group(as_product(code, "finding automorphisms"))


@lru_cache(maxsize=32)
def _group(code: HgpCode) -> AutomorphismGroup:
    by_action: dict[BitMasks, tuple[int, ...]] = {}
    order = logical_order = None
    if code.k <= MAX_LOGICALS:
        symmetries = _symmetries(code)
        with contextlib.suppress(SearchLimit):
            for qubits in symmetries.generators():
                if len(by_action) * code.n > _MAX_LISTED_QUBITS:
                    raise SearchLimit
                by_action.setdefault(symmetries.action(qubits), tuple(qubits.tolist()))
            order, logical_order = symmetries.orders()
    generators = (Automorphism(f"AUT{at}", by_action[matrix], matrix) for at, matrix in enumerate(by_action))
    return AutomorphismGroup(tuple(generators), order, logical_order)


def find_automorphism(code: CodeSource, matrix: Sequence[int]) -> tuple[int, ...] | None:
    """Search the whole group for a permutation with a given logical action.

    Args:
        code: The code.
        matrix: Logical X_i is to become the X's in the bit mask `matrix[i]`.

    Returns:
        Where each qubit moves, which depends on the seeds alone. None if no permutation has this action, or
        if the search met its limit.

    Raises:
        InputError: The matrix is not k masks of k bits.

    >>> import hgp_stim
    >>> toric = hgp_stim.load_code("toric-2")
    >>> find_automorphism(toric, [0b10, 0b01]), find_automorphism(toric, [0b11, 0b10])
    ((4, 6, 5, 7, 0, 2, 1, 3), None)
    """
    code = as_product(code, "finding automorphisms")
    matrix = [int(row) for row in matrix]
    if len(matrix) != code.k or any(row >> code.k for row in matrix):
        raise InputError(f"a logical action on {code.name} is {code.k} bit masks of {code.k} bits")
    try:
        qubits = _symmetries(code).find(matrix)
    except SearchLimit:
        return None
    return None if qubits is None else tuple(qubits.tolist())


class _Symmetries:
    def __init__(self, code: HgpCode) -> None:
        self.code = code
        # A kernel counts only if its sector has logical qubits.
        self.kernels = [pair if all(pair) else ({}, {}) for pair in code.kernels.values()]
        left, right = self.kernels
        self.a = SeedSymmetries(code.seed_a, left[0], right[0])
        self.b = self.a if code.square else SeedSymmetries(code.seed_b, left[1], right[1])

    def generators(self) -> Iterator[Permutation]:
        """Raises SearchLimit where the list is cut short, so that no name ever stands for another gate."""
        for at, seed in enumerate((self.a, self.b)):
            for mapping in filterfalse(seed.acts_trivially, seed.group.generators):
                yield self._qubits(*((self.a.identity, mapping) if at else (mapping, self.b.identity)))
            if not seed.group.complete:
                raise SearchLimit
        if self.code.k and self._exchange is not None:
            yield self._exchange

    def orders(self) -> tuple[int, int]:
        order = 1 if self._exchange is None else 2
        logical_order = order if self.code.k else 1
        for seed in (self.a, self.b):
            if seed.group.order is None or seed.trivial_group.order is None:
                raise SearchLimit
            order *= seed.group.order
            logical_order *= seed.group.order // seed.trivial_group.order
        return order, logical_order

    def action(self, qubits: Permutation) -> BitMasks:
        """A moved X holds X_j exactly if it anticommutes with Z_j."""
        crossing = [self._z_masks[qubit] for qubit in qubits.tolist()]
        return tuple(reduce(xor, (crossing[qubit] for qubit in logical.x)) for logical in self.code.logicals)

    def find(self, matrix: Sequence[int]) -> Permutation | None:
        left_logicals = prod(map(len, self.kernels[0]))
        if left_logicals and matrix[0] >> left_logicals:
            if self._exchange is None:
                return None
            # The exchange is its own inverse, so what is left must keep the sectors.
            rest = self._find_within_sectors(gf2.times(matrix, self._exchange_action))
            return None if rest is None else self._exchange[rest]
        return self._find_within_sectors(matrix)

    def _find_within_sectors(self, matrix: Sequence[int]) -> Permutation | None:
        (left_rows, left_columns), (right_rows, right_columns) = (map(len, pair) for pair in self.kernels)
        split = left_rows * left_columns
        left = _kronecker_factors(matrix[:split], left_rows, left_columns, 0)
        right = _kronecker_factors(matrix[split:], right_rows, right_columns, split)
        if left is None or right is None:
            return None
        # An X is one pivot times a kernel vector. The pivot's factor maps each label to its image's label,
        # and the transpose of the other factor maps it back.
        a, b = self.a, self.b
        first = a.find(a.relabelled(0, left[0]), a.relabelled(1, gf2.transpose(right[0], right_rows)))
        if first is None:
            return None
        second = b.find(b.relabelled(1, right[1]), b.relabelled(0, gf2.transpose(left[1], left_columns)))
        return None if second is None else self._qubits(first, second)

    def _qubits(self, first: Permutation, second: Permutation) -> Permutation:
        (na, nb), (_, mb) = self.code.shapes.values()
        left = first[:na, None] * nb + second[:nb]
        right = na * nb + (first[na:, None] - na) * mb + second[nb:] - nb
        return np.concatenate([left.ravel(), right.ravel()])

    @cached_property
    def _exchange(self) -> Permutation | None:
        """(u, v) → (f⁻¹v, fu), where f takes the first seed to the second's transpose."""
        (na, nb), (_, mb) = self.code.shapes.values()
        if (found := self.a.isomorphism_to(csr_array(self.code.seed_b.T))) is None:
            return None
        to_right = (na * nb + np.argsort(found[na:]) * mb + found[:na, None]).ravel()
        return np.concatenate([to_right, np.argsort(to_right)])

    @cached_property
    def _exchange_action(self) -> BitMasks:
        assert self._exchange is not None
        return self.action(self._exchange)

    @cached_property
    def _z_masks(self) -> list[int]:
        return gf2.transpose((gf2.pack(logical.z) for logical in self.code.logicals), self.code.n)


_symmetries = lru_cache(maxsize=32)(_Symmetries)


def _kronecker_factors(
    block: Sequence[int], outer: int, inner: int, offset: int
) -> tuple[BitMasks, BitMasks] | None:
    """P and Q of these sizes, if there are any, such that `block` is P ⊗ Q from column `offset` on."""

    def pieces(row: int) -> list[int]:
        return [row >> offset + at * inner & (1 << inner) - 1 for at in range(outer)]

    p = tuple(gf2.pack(at for at, piece in enumerate(pieces(row)) if piece) for row in block[:: inner or 1])
    q = tuple(max(pieces(row)) for row in block[:inner])
    product = (sum(piece << offset + at * inner for at in gf2.support(row)) for row in p for piece in q)
    return (p, q) if all(ours == given for ours, given in zip(product, block, strict=True)) else None
