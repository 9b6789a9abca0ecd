"""The orders of `gates` and of version 2 of `layers`, with one step to a round. They must never change.

What their model of failures finds steers them, so it is frozen too. The exact search only adds warnings.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hgp_stim.codes.css import Support
from hgp_stim.codes.findings import CHECK_IT, Finding, Findings, Risk
from hgp_stim.codes.fold_distance import KEPT_BY_LAYERS, MAY_LOSE
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.orders.costs import MAX_LINE, FailureModes, Shortfall
from hgp_stim.gadgets.orders.failure_modes import End, find_failure_modes, find_transients
from hgp_stim.gadgets.orders.screening import Table
from hgp_stim.gadgets.orders.search import colouring_table, paper_table, search_colouring, search_order
from hgp_stim.gadgets.proofs.windows import lightest_logical
from hgp_stim.gadgets.tiles import Groups, Matching, Tile


class Part(NamedTuple):
    """A tile, or a part of one, with the time steps of each gap between two rounds.

    The checks `resting` of its first block sit out the rounds within it and next to it. It is known or feared
    to fall `lost` below the distance, or `proved` not to.
    """

    tile: Tile
    groups: Groups
    findings: Findings = ()
    resting: frozenset[int] = frozenset()
    lost: int = 0
    proved: bool = False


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


@lru_cache(maxsize=4096)
def fewest_steps(edges: tuple[Support, ...]) -> tuple[Matching, ...]:
    """The paper's order of a round robin, and some order as short as can be of any other tile."""
    return _matchings(_first_table(edges))


def _first_table(edges: tuple[Support, ...]) -> Table:
    shape = len(edges), 1 + max(map(max, edges))
    return paper_table(shape) if all(len(row) == shape[1] for row in edges) else colouring_table(edges)


def order_wave(
    wave: Sequence[Tile], order: str | None, lines_alone: bool
) -> tuple[list[tuple[Part, ...]], dict[int, SyndromeSchedule]]:
    """Each tile's order, and by their indices the schedules of the blocks whose rounds are staggered.

    Staggered rounds have other hook errors but are deeper, so they come last: where they end all findings.
    """
    plain = [order_tile(tile, order, lines_alone) for tile in wave]
    may_stagger = order == "best" and not lines_alone
    unsafe = [tile for tile, parts in zip(wave, plain, strict=True) if may_stagger and _is_unsafe(parts)]
    first = {tile.first.block.index: tile.first.block.staggered(tile.first.basis) for tile in unsafe}
    second = {tile.second.block.index: tile.second.block.staggered(tile.second.basis) for tile in unsafe}
    for schedules in (first, second, second | first) if unsafe else ():
        if not any(_is_unsafe(order_tile(tile, order, schedules=schedules)) for tile in (*unsafe, *wave)):
            return [order_tile(tile, order, schedules=schedules) for tile in wave], schedules
    return plain, {}


def _is_unsafe(parts: Sequence[Part]) -> bool:
    return any(part.findings for part in parts)


def order_tile(
    tile: Tile,
    order: str | None,
    lines_alone: bool = False,
    schedules: Mapping[int, SyndromeSchedule] | None = None,
) -> tuple[Part, ...]:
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
        return tuple(part for half in halves for part in order_tile(half, order, schedules=schedules))
    findings = tuple(finding.about(tile.label) for finding in found.findings)
    return (Part(tile, tuple((step,) for step in found.matchings), findings, found.resting),)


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
    table = _first_table(edges)
    if max(shape) > MAX_LINE or order is None:
        message = f"keeps the paper's order, which may lose distance: a line has over {MAX_LINE} qubits"
        return _Order(_matchings(table), (Finding(Risk.UNPROVED, message),) if order == "best" else ())

    def search(modes: FailureModes) -> tuple[Table, Shortfall]:
        return search_order(modes, shape) if complete else search_colouring(modes, edges)

    seen = [replace(end, operators=()) if lines_alone else end for end in (first, second)]
    distance, modes = (
        min(lightest_logical(first.code), lightest_logical(second.code)),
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
    distance = min(lightest_logical(first.code), lightest_logical(second.code))
    return (
        find_transients(first, second, distance)
        if only_transients
        else find_failure_modes(first, second, same_block, distance)
    )


def _matchings(table: Table) -> tuple[Matching, ...]:
    steps = (np.argwhere(table == step).tolist() for step in range(table.max() + 1))
    return tuple(tuple((a, b) for a, b in pairs) for pairs in steps)
