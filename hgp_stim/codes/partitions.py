"""The paper's two partitions of the physical qubits (section 3)."""

from functools import lru_cache

from hgp_stim.codes.catalog import CodeSource, as_product
from hgp_stim.codes.css import Support
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.row_order import symmetric_row_order
from hgp_stim.codes.seeds import symmetrize
from hgp_stim.errors import InputError


def require_square(code: HgpCode, purpose: str) -> None:
    if not code.square:
        raise InputError(
            f"{purpose} needs a square code, HGP(H, H), and {code.name} has two different seeds. "
            "Use one seed, or gates with targets such as H, S and CZ"
        )


def require_symmetric(code: HgpCode, purpose: str) -> None:
    if not code.symmetric:
        cause = "the seed of {} is not its own transpose" if code.square else "{} has two different seeds"
        advice = _symmetry_advice(code) if code.square else "Use one symmetric seed"
        raise InputError(
            f"{purpose} needs a symmetric code, HGP(H, H) with H = Hᵀ, and {cause.format(code.name)}. "
            + advice
        )


@lru_cache(maxsize=32)
def _symmetry_advice(code: HgpCode) -> str:
    try:
        other = f"another code, {HgpCode(symmetrize(code.seed_a)).parameters}"
    except InputError:
        other = "another code, which is past the size limit"
    try:
        order = symmetric_row_order(code.seed_a)
    except InputError as error:
        return (
            f"Use H_SWAP_TWIN and CZ_S, or a sym-, cyclic- or toric- code: {error}, "
            f"and `symmetrize=True` gives {other}"
        )
    how = "reverse order" if order == sorted(order, reverse=True) else f"the order {order}, counted from 0"
    return (
        f"It is symmetric with its rows in {how}, which is still {code.parameters}: reorder them, or load "
        f"it with `reorder_rows=True`. `symmetrize=True` gives {other}"
    )


def diagonal_twin_partition(code: CodeSource) -> list[Support]:
    """The partition on which H_SWAP_TWIN and CZ_S act (arXiv 2204.10812, section 3).

    Args:
        code: A square code, HGP(H, H).

    Returns:
        Each diagonal qubit alone, and each mirror qubit with its twin.

    Raises:
        InputError: The code is not square.

    >>> diagonal_twin_partition(HgpCode([[1, 1]]))
    [(0,), (1, 2), (3,), (4,)]
    """
    code = as_product(code, "the diagonal-twin partition")
    require_square(code, "the diagonal-twin partition")
    return [
        tuple(sorted({code.qubit(sector, row, column), code.qubit(sector, column, row)}))
        for sector, (side, _) in code.shapes.items()
        for row in range(side)
        for column in range(row, side)
    ]


def sibling_partition(code: CodeSource) -> list[Support]:
    """The partition on which H_SWAP_SIBLING and CZ_SIBLING act (arXiv 2204.10812, section 3).

    Args:
        code: A symmetric code, HGP(H, H) with H = Hᵀ.

    Returns:
        Each left qubit with the right qubit at the same place.

    Raises:
        InputError: The code is not symmetric.

    >>> sibling_partition(HgpCode([[1, 1], [1, 1]]))
    [(0, 4), (1, 5), (2, 6), (3, 7)]
    """
    code = as_product(code, "the sibling partition")
    require_symmetric(code, "the sibling partition")
    return [(qubit, qubit + code.n // 2) for qubit in range(code.n // 2)]
