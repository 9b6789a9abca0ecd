"""How the pairs of a tile are dealt into time steps."""

from functools import lru_cache

import numpy as np

from hgp_stim.codes.css import CssCode, Support
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.orders.costs import MAX_LINE, Table, Threats
from hgp_stim.gadgets.orders.search import colouring_table, paper_table, search_colouring, search_order
from hgp_stim.gadgets.orders.threats import End, find_threats
from hgp_stim.gadgets.steps import Op
from hgp_stim.gadgets.tiles import Matching, Tile

_CHECK = "`hgp-stim distance` bounds it"


def paper_order(first: int, second: int) -> list[Matching]:
    """The cyclic shifts of section 4.1, for lines of these lengths.

    >>> paper_order(2, 3)
    [((0, 0), (1, 1)), ((0, 1), (1, 2)), ((0, 2), (1, 0))]
    """
    return list(_matchings(paper_table((first, second))))


def deal_tile(tile: Tile, order: str | None) -> tuple[list[Op], list[str]]:
    """The gates of each time step, and warnings of distance lost. A tile that no order clears is split.

    `order` is "best" or "paper"; None asks only how many steps there are at least, and looks for no threat.
    """
    first, second = (
        End(side.block.code, side.basis, places, side.operators)
        for side, places in zip((tile.first, tile.second), tile.places, strict=True)
    )
    matchings, warning = _deal(first, second, tile.edges, tile.first.block == tile.second.block, order)
    if warning and order == "best" and (halves := tile.halves()):
        dealt = [deal_tile(half, order) for half in halves]
        return [op for ops, _ in dealt for op in ops], [each for _, warnings in dealt for each in warnings]
    return [tile.op(matching) for matching in matchings], [f"{tile.label} {warning}"] if warning else []


@lru_cache(maxsize=4096)
def _deal(
    first: End, second: End, edges: tuple[Support, ...], same_block: bool, order: str | None
) -> tuple[tuple[Matching, ...], str]:
    shape = len(first.qubits), len(second.qubits)
    complete = all(len(row) == shape[1] for row in edges)
    table = paper_table(shape) if complete else colouring_table(edges)
    if max(shape) > MAX_LINE or order is None:
        warning = f"keeps the paper's order, which may lose distance: a line has over {MAX_LINE} qubits"
        return _matchings(table), warning if order == "best" else ""
    threats = _threats(first, second, same_block)
    if threats is None:
        return _matchings(table), ""
    doubt, distance = 0, threats.distance
    if order == "best":
        table, shortfall = search_order(threats, shape) if complete else search_colouring(threats, edges)
        doubt = shortfall.hooked
    remedy = "no better order was found" if order == "best" else "try --order best"
    warning = ""
    if (faults := threats.witness(table)) < distance:
        warning = f"has distance at most {faults} under circuit noise, below the code's {distance}; {remedy}"
    elif doubt:
        warning = f"may have less than the code's distance, and {remedy}; {_CHECK}"
    return _matchings(table), warning


@lru_cache(maxsize=1024)
def _threats(first: End, second: End, same_block: bool) -> Threats | None:
    return find_threats(first, second, same_block, min(_distance(first.code), _distance(second.code)))


def _distance(code: CssCode) -> int:
    """The weight of the lightest logical operator known."""
    if isinstance(code, HgpCode) and code.distance:
        return code.distance.upper
    return min(len(line) for logical in code.logicals for line in (logical.x, logical.z))


def _matchings(table: Table) -> tuple[Matching, ...]:
    steps = (np.argwhere(table == step).tolist() for step in range(table.max() + 1))
    return tuple(tuple((a, b) for a, b in pairs) for pairs in steps)
