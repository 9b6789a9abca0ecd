"""The transversal gates of section 3: their physical layers, and what they do to the logical qubits."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Support
from hgp_stim.codes.partitions import (
    diagonal_twin_partition,
    require_square,
    require_symmetric,
    sibling_partition,
)
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.steps import Op, Step, steps_of

BLOCK_GATES = ("H_SWAP_TWIN", "CZ_S", "CZ_S_DAG", "H_SWAP_SIBLING", "CZ_SIBLING")


def require_support(code: HgpCode, name: str) -> None:
    (require_symmetric if name.endswith("SIBLING") else require_square)(code, name)


def block_gate_steps(code: HgpCode, name: str) -> tuple[Step, ...]:
    """The physical time steps of a whole-block gate."""
    parts = sibling_partition(code) if name.endswith("SIBLING") else diagonal_twin_partition(code)
    left_size = code.qubit("R", 0, 0)
    layers = _layers(name, code.n, parts, left_size)
    if name == "CZ_SIBLING":
        layers.append([Op("Z", sibling_sign_correction(code), name)])
    return steps_of(*layers)


@lru_cache(maxsize=32)
def block_gate_action(code: HgpCode, name: str) -> stim.Circuit:
    """The gate on logical indices: the physical pattern, restricted to the pivots."""
    require_support(code, name)
    partner = code.sibling if name.endswith("SIBLING") else code.twin
    pairs = ((logical.index, (partner(logical) or logical).index) for logical in code.logicals)
    parts = [(a,) if a == b else (a, b) for a, b in pairs if a <= b]
    left_size = sum(logical.sector == "L" for logical in code.logicals)
    return sum(
        (step.circuit() for step in steps_of(*_layers(name, code.k, parts, left_size))), stim.Circuit()
    )


def distance_warnings(code: HgpCode, name: str) -> list[str]:
    """Hook errors on both sides of a diagonal gate can cost distance, and no order mends that.

    Searches find it for the fold on some codes from distance 4, and for the sibling CZ on toric codes.
    """
    exposed = name in ("CZ_S", "CZ_S_DAG") or (name == "CZ_SIBLING" and code.max_check_weight <= 4)
    if not exposed or not code.distance or code.distance.upper < 4:
        return []
    return [f"{name} may have less than the code's distance; `hgp-stim distance` bounds it"]


def sibling_sign_correction(code: HgpCode) -> Support:
    """Z's that undo the sign which the sibling CZ gives Sx(j,h) wherever H[j,j] = H[h,h] = 1.

    With δ the diagonal of H and Hu = δ, they lie on u ⊗ δ in the left sector. The diagonal of a
    symmetric binary matrix is always in its image.
    """
    diagonal = [index for index, entry in enumerate(code.seed_a.diagonal()) if entry]
    u = gf2.Span(gf2.packed_rows(code.seed_a)).solve(gf2.pack(diagonal)) or 0
    return tuple(code.qubit("L", row, column) for row in gf2.support(u) for column in diagonal)


def _layers(name: str, size: int, parts: Sequence[Support], left_size: int) -> list[list[Op]]:
    pairs = _flat(part for part in parts if len(part) == 2)
    if name.startswith("H_SWAP"):
        return [[Op("H", tuple(range(size)), name)], [Op("SWAP", pairs, name)]]
    diagonal = _flat(part for part in parts if len(part) == 1)
    on_left, on_right = ("S_DAG", "S") if name == "CZ_S_DAG" else ("S", "S_DAG")
    return [
        [
            Op("CZ", pairs, name),
            Op(on_left, tuple(qubit for qubit in diagonal if qubit < left_size), name),
            Op(on_right, tuple(qubit for qubit in diagonal if qubit >= left_size), name),
        ]
    ]


def _flat(parts: Iterable[Support]) -> Support:
    return tuple(qubit for part in parts for qubit in part)
