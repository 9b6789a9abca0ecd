"""How the pairs of a round robin are dealt into time steps."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hgp_stim.codes.css import CssCode
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.orders.costs import MAX_LINE, Table
from hgp_stim.gadgets.orders.search import paper_table, search_order
from hgp_stim.gadgets.orders.threats import End, find_threats
from hgp_stim.gadgets.round_robin import Matching, RoundRobin

_CHECK = "`hgp-stim distance` bounds it"


def paper_order(first: int, second: int) -> list[Matching]:
    """The cyclic shifts of section 4.1, for lines of these lengths.

    >>> paper_order(2, 3)
    [((0, 0), (1, 1)), ((0, 1), (1, 2)), ((0, 2), (1, 0))]
    """
    return list(_matchings(paper_table((first, second))))


def deal_pairs(gates: Sequence[RoundRobin], order: str) -> tuple[list[list[Matching]], list[str]]:
    """The matchings of each of these simultaneous round robins, and warnings of distance lost."""
    orders, warnings = [], []
    for gate in gates:
        first, second = (
            End(line.block.code, line.basis, line.logical.line(line.basis)) for line in gate.lines
        )
        matchings, warning = _deal(first, second, gate.first.block.index == gate.second.block.index, order)
        orders.append(list(matchings))
        warnings += [f"{gate.label} {warning}"] if warning else []
    return orders, warnings


@lru_cache(maxsize=4096)
def _deal(first: End, second: End, same_block: bool, order: str) -> tuple[tuple[Matching, ...], str]:
    shape = len(first.qubits), len(second.qubits)
    table = paper_table(shape)
    if max(shape) > MAX_LINE:
        warning = f"keeps the paper's order, which may lose distance: a line has over {MAX_LINE} qubits"
        return _matchings(table), warning if order == "best" else ""
    distance = min(_distance(first.code), _distance(second.code))
    threats = find_threats(first, second, same_block, distance)
    if threats is None:
        return _matchings(table), ""
    doubt = 0
    if order == "best":
        table, shortfall = search_order(threats, shape)
        doubt = shortfall.hooked
    remedy = "no better order was found" if order == "best" else "try --order best"
    warning = ""
    if (faults := threats.witness(table)) < distance:
        warning = f"has distance at most {faults} under circuit noise, below the code's {distance}; {remedy}"
    elif doubt:
        warning = f"may have less than the code's distance, and {remedy}; {_CHECK}"
    return _matchings(table), warning


def _distance(code: CssCode) -> int:
    """The weight of the lightest logical operator known."""
    if isinstance(code, HgpCode) and code.distance:
        return code.distance.upper
    return min(len(line) for logical in code.logicals for line in (logical.x, logical.z))


def _matchings(table: Table) -> tuple[Matching, ...]:
    steps = (np.argwhere(table == step).tolist() for step in range(table.max() + 1))
    return tuple(tuple((a, b) for a, b in pairs) for pairs in steps)
