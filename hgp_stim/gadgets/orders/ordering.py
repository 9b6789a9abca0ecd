"""How the pairs of a tile are ordered into time steps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hgp_stim.codes.css import CssCode, Support
from hgp_stim.codes.findings import CHECK_IT, Finding, Findings, Risk
from hgp_stim.codes.fold_distance import KEPT_BY_LAYERS, MAY_LOSE
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.orders.costs import MAX_LINE, FailureModes, Shortfall
from hgp_stim.gadgets.orders.failure_modes import End, find_failure_modes, find_transients
from hgp_stim.gadgets.orders.screening import Table
from hgp_stim.gadgets.orders.search import colouring_table, paper_table, search_colouring, search_order
from hgp_stim.gadgets.steps import Op
from hgp_stim.gadgets.tiles import Matching, Tile


@dataclass(frozen=True)
class OrderedTile:
    """A tile's gates by time step. The checks `resting` sit out the rounds within it and next to it."""

    ops: tuple[Op, ...]
    findings: Findings = ()
    resting: frozenset[tuple[int, int]] = frozenset()


class _Order(NamedTuple):
    matchings: tuple[Matching, ...]
    findings: Findings = ()
    resting: frozenset[int] = frozenset()


def paper_order(first: int, second: int) -> list[Matching]:
    """The cyclic shifts of section 4.1, for lines of these lengths.

    >>> paper_order(2, 3)
    [((0, 0), (1, 1)), ((0, 1), (1, 2)), ((0, 2), (1, 0))]
    """
    return list(_matchings(paper_table((first, second))))


def order_tile(
    tile: Tile,
    order: str | None,
    lines_alone: bool = False,
    schedules: Mapping[int, SyndromeSchedule] | None = None,
) -> OrderedTile:
    """The tile in time steps, with findings of distance lost. One that no order clears is split.

    `order` is "best" or "paper"; None asks only for the fewest steps, and looks for no failure mode.
    With `lines_alone` the search sees a round robin's two lines, and not the rest of their row and column:
    that fixes the circuits of the synthesis `gates`. A loss that it overlooks still gets its warning.
    `schedules` has, by their indices, the syndrome schedules of the blocks that do not keep their own.
    """
    first, second = (
        End(
            side.block.code,
            (schedules or {}).get(side.block.index, side.block.schedule),
            side.basis,
            places,
            side.operators,
        )
        for side, places in zip((tile.first, tile.second), tile.places, strict=True)
    )
    found = _order(first, second, tile.edges, tile.first.block == tile.second.block, order, lines_alone)
    if found.findings and order == "best" and (halves := tile.halves()):
        one, other = (order_tile(half, order, schedules=schedules) for half in halves)
        return OrderedTile(one.ops + other.ops, one.findings + other.findings, one.resting | other.resting)
    return OrderedTile(
        tuple(map(tile.op, found.matchings)),
        tuple(finding.about(tile.label) for finding in found.findings),
        frozenset((tile.first.block.index, check) for check in found.resting),
    )


@lru_cache(maxsize=4096)
def _order(
    first: End,
    second: End,
    edges: tuple[Support, ...],
    same_block: bool,
    order: str | None,
    lines_alone: bool,
) -> _Order:
    shape = len(first.qubits), len(second.qubits)
    complete = all(len(row) == shape[1] for row in edges)
    table = paper_table(shape) if complete else colouring_table(edges)
    if max(shape) > MAX_LINE or order is None:
        message = f"keeps the paper's order, which may lose distance: a line has over {MAX_LINE} qubits"
        return _Order(_matchings(table), (Finding(Risk.UNPROVED, message),) if order == "best" else ())

    def search(modes: FailureModes) -> tuple[Table, Shortfall]:
        return search_order(modes, shape) if complete else search_colouring(modes, edges)

    seen = [replace(end, operators=()) if lines_alone else end for end in (first, second)]
    distance, modes = (
        min(_distance(first.code), _distance(second.code)),
        _modes_of_tile(seen[0], seen[1], same_block, False),
    )
    faults, doubt, resting = distance, 0, frozenset[int]()
    if modes and order == "best":
        fewest, (table, shortfall) = table.max(), search(modes)
        checks = frozenset(transient.check for transient in modes.transients if transient.way)
        if checks and not lines_alone and (table.max() > fewest or shortfall.hooked):
            calmer = replace(
                modes, transients=[transient for transient in modes.transients if not transient.way]
            )
            if ((other := search(calmer))[1].hooked, other[0].max()) < (shortfall.hooked, table.max()):
                modes, resting, (table, shortfall) = calmer, checks, other
        doubt = shortfall.hooked
    remedy = "no better order was found" if order == "best" else 'try `order="best"`'
    if modes:
        faults = min(modes.witness(table), distance if lines_alone else modes.fewest_by_transients(table))
    if (
        lines_alone
        and same_block
        and faults == distance
        and (wider := _modes_of_tile(first, second, True, True))
    ):
        faults = wider.fewest_by_transients(table)
        remedy = KEPT_BY_LAYERS if faults < distance and order == "best" else remedy
    findings: Findings = ()
    if faults < distance:
        message = f"has distance at most {faults} under circuit noise, below the code's {distance}; {remedy}"
        findings = (Finding(Risk.LOSS, message),)
    elif doubt:
        findings = (Finding(Risk.DOUBT, f"{MAY_LOSE}, and {remedy}; {CHECK_IT}"),)
    return _Order(_matchings(table), findings, resting)


def _modes_of_tile(first: End, second: End, same_block: bool, only_transients: bool) -> FailureModes | None:
    """Hook errors count anywhere on a tile's row or column, whether the tile has gates there or not."""
    whole = [
        replace(end, qubits=tuple(sorted(set(end.qubits).union(*end.operators)))) for end in (first, second)
    ]
    if max(len(end.qubits) for end in whole) > MAX_LINE or whole == [first, second]:
        return _failure_modes(first, second, same_block, only_transients)
    pairs = zip(whole, (first, second), strict=True)
    rows, columns = ([wide.qubits.index(qubit) for qubit in end.qubits] for wide, end in pairs)
    modes = _failure_modes(whole[0], whole[1], same_block, only_transients)
    return modes and replace(modes, used=(rows, columns))


@lru_cache(maxsize=1024)
def _failure_modes(first: End, second: End, same_block: bool, only_transients: bool) -> FailureModes | None:
    distance = min(_distance(first.code), _distance(second.code))
    return (
        find_transients(first, second, distance)
        if only_transients
        else find_failure_modes(first, second, same_block, distance)
    )


def _distance(code: CssCode) -> int:
    """The weight of the lightest logical operator known."""
    if isinstance(code, HgpCode) and code.distance:
        return code.distance.upper
    return min(len(line) for logical in code.logicals for line in (logical.x, logical.z))


def _matchings(table: Table) -> tuple[Matching, ...]:
    steps = (np.argwhere(table == step).tolist() for step in range(table.max() + 1))
    return tuple(tuple((a, b) for a, b in pairs) for pairs in steps)
