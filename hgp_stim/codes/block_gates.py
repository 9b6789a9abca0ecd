"""The gates that a code's symmetries give: the folds of section 3, and its automorphisms.

Each is stated here once, by its physical layers, its logical action and its inverse. The language, the
compiler and the pictures take all that they know of it from `block_gate`.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from hgp_stim.codes import gf2
from hgp_stim.codes.automorphisms import automorphisms
from hgp_stim.codes.css import CssCode, Support
from hgp_stim.codes.partitions import (
    diagonal_twin_partition,
    require_square,
    require_symmetric,
    sibling_partition,
)
from hgp_stim.codes.product import HgpCode, require_product
from hgp_stim.errors import InputError

#: Time steps, each a list of (name of a stim gate, its targets).
Layers = list[list[tuple[str, Support]]]
#: Each fold, and its inverse.
FOLDS = {
    "H_SWAP_TWIN": "H_SWAP_TWIN",
    "CZ_S": "CZ_S_DAG",
    "CZ_S_DAG": "CZ_S",
    "H_SWAP_SIBLING": "H_SWAP_SIBLING",
    "CZ_SIBLING": "CZ_SIBLING",
}
_AUTOMORPHISM = re.compile(r"(AUT[0-9]{1,9})(_DAG)?")


@dataclass(frozen=True, eq=False)
class BlockGate:
    """`physical` acts on the code's qubits, and `logical` on its logical indices.

    `needs_plus_one` says that the action holds only while every check is +1.
    """

    name: str
    inverse: str
    physical: Layers
    logical: Layers
    needs_plus_one: bool = False


def is_block_gate(name: str) -> bool:
    return name in FOLDS or bool(_AUTOMORPHISM.fullmatch(name))


@lru_cache(maxsize=256)
def block_gate(code: CssCode, name: str) -> BlockGate:
    """The whole-block gate of this name; InputError if the code lacks its symmetry."""
    code = require_product(code, name)
    if name in FOLDS:
        return _fold(code, name)
    generators = automorphisms(code)
    for generator in generators:
        if name in (generator.name, f"{generator.name}_DAG"):
            gate = permutation_gate(generator.name, generator.qubits, generator.matrix)
            backwards = gate.physical[::-1], gate.logical[::-1]
            return gate if name == gate.name else BlockGate(name, gate.name, *backwards, needs_plus_one=True)
    known = f"AUT0 to AUT{len(generators) - 1}" if generators else "none that moves a logical qubit"
    raise InputError(f"{code.name} has no automorphism {name}; it has {known}, as `hgp-stim info` lists")


def permutation_gate(name: str, images: Sequence[int], matrix: Sequence[int]) -> BlockGate:
    """Qubit q moves to `images[q]`, which takes logical X i to the product of the X's in `matrix[i]`."""
    reflections: tuple[list[int], list[int]] = ([], [])
    seen: set[int] = set()
    for start in range(len(images)):
        cycle = []
        while start not in seen:
            seen.add(start)
            cycle.append(start)
            start = images[start]
        # A rotation is two reflections: i to -i, and then i to 1 - i.
        for shift, pairs in enumerate(reflections):
            mirrored = ((at, (shift - at) % len(cycle)) for at in range(len(cycle)))
            pairs += _flat((cycle[a], cycle[b]) for a, b in mirrored if a < b)
    physical: Layers = [[("SWAP", tuple(pairs))] for pairs in reflections if pairs]
    logical: Layers = [[("CX", pair)] for pair in _cnots(matrix)]
    # A moved line equals a product of lines only up to checks.
    return BlockGate(name, f"{name}_DAG", physical, logical, needs_plus_one=True)


def _cnots(matrix: Sequence[int]) -> list[Support]:
    """The row additions that reduce the matrix to the identity: as CX gates in this order, they make it."""
    rows, gates = list(matrix), []

    def add(source: int, target: int) -> None:
        rows[target] ^= rows[source]
        gates.append((target, source))

    for column in range(len(rows)):
        if not rows[column] >> column & 1:
            add(next(row for row in range(column, len(rows)) if rows[row] >> column & 1), column)
        for row in range(len(rows)):
            if row != column and rows[row] >> column & 1:
                add(column, row)
    return list(gates)


def _fold(code: HgpCode, name: str) -> BlockGate:
    """A fold's logical action is its physical pattern, restricted to the pivots."""
    by_sibling = name.endswith("SIBLING")
    (require_symmetric if by_sibling else require_square)(code, name)
    parts = sibling_partition(code) if by_sibling else diagonal_twin_partition(code)
    physical = _fold_layers(name, code.n, parts, code.qubit("R", 0, 0))
    if name == "CZ_SIBLING":
        physical.append([("Z", sibling_sign_correction(code))])
    partner = code.sibling if by_sibling else code.twin
    pairs = ((logical.index, (partner(logical) or logical).index) for logical in code.logicals)
    parts = [(a,) if a == b else (a, b) for a, b in pairs if a <= b]
    logical = _fold_layers(name, code.k, parts, sum(q.sector == "L" for q in code.logicals))
    return BlockGate(name, FOLDS[name], physical, logical)


def _fold_layers(name: str, size: int, parts: Sequence[Support], left_size: int) -> Layers:
    pairs = _flat(part for part in parts if len(part) == 2)
    if name.startswith("H_SWAP"):
        return [[("H", tuple(range(size)))], [("SWAP", pairs)]]
    diagonal = _flat(part for part in parts if len(part) == 1)
    on_left, on_right = ("S_DAG", "S") if name == "CZ_S_DAG" else ("S", "S_DAG")
    return [
        [
            ("CZ", pairs),
            (on_left, tuple(qubit for qubit in diagonal if qubit < left_size)),
            (on_right, tuple(qubit for qubit in diagonal if qubit >= left_size)),
        ]
    ]


def sibling_sign_correction(code: HgpCode) -> Support:
    """Z's that undo the sign which the sibling CZ gives Sx(j,h) wherever H[j,j] = H[h,h] = 1.

    With δ the diagonal of H and Hu = δ, they lie on u ⊗ δ in the left sector. The diagonal of a
    symmetric binary matrix is always in its image.
    """
    diagonal = [index for index, entry in enumerate(code.seed_a.diagonal()) if entry]
    u = gf2.Span(gf2.packed_rows(code.seed_a)).solve(gf2.pack(diagonal)) or 0
    return tuple(code.qubit("L", row, column) for row in gf2.support(u) for column in diagonal)


def _flat(parts: Iterable[Support]) -> Support:
    return tuple(qubit for part in parts for qubit in part)
