"""Tiles in waves: those of one wave run side by side, and all checks come back between two waves."""

from dataclasses import dataclass

from hgp_stim.codes.findings import Findings
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.gadget import StepGroup
from hgp_stim.gadgets.orders.ordering import OrderedTile, order_tile
from hgp_stim.gadgets.steps import steps_of
from hgp_stim.gadgets.tiles import Tile


@dataclass(frozen=True)
class Waves:
    """`needs_plus_one` says that a tile lies off the pivots, where lines carry the signs of checks."""

    waves: tuple[tuple[Tile, ...], ...] = ()
    needs_plus_one: bool = False

    def __add__(self, later: "Waves") -> "Waves":
        return Waves(self.waves + later.waves, self.needs_plus_one or later.needs_plus_one)

    def groups(self, order: str | None, lines_alone: bool = False) -> tuple[list[StepGroup], Findings]:
        """One group for each time step, and findings of distance lost; the arguments are `order_tile`'s."""
        groups, findings = [], []
        for wave in self.waves:
            ordered, schedules = _order_wave(wave, order, lines_alone)
            findings += [finding for _, own in ordered for finding in own.findings]
            for time in range(max(len(own.ops) for _, own in ordered)):
                running = [(tile, own) for tile, own in ordered if time < len(own.ops)]
                unfinished = (tile for tile, own in running if time + 1 < len(own.ops))
                sides = (side for tile in unfinished for side in (tile.first, tile.second))
                groups.append(
                    StepGroup(
                        steps=steps_of([own.ops[time] for _, own in running]),
                        half_done=frozenset((side.block.index, side.basis) for side in sides),
                        resting=frozenset(check for _, own in running for check in own.resting),
                        schedules=frozenset((block, own, own) for block, own in schedules.items()),
                    )
                )
        return groups, tuple(dict.fromkeys(findings))


def _order_wave(
    wave: tuple[Tile, ...], order: str | None, lines_alone: bool
) -> tuple[list[tuple[Tile, OrderedTile]], dict[int, SyndromeSchedule]]:
    """Each tile's order, and by their indices the schedules of the blocks whose rounds are staggered.

    Staggered rounds have other hook errors but are deeper, so they come last: where they end all findings.
    """
    plain = [(tile, order_tile(tile, order, lines_alone)) for tile in wave]
    unsafe = [tile for tile, own in plain if own.findings and order == "best" and not lines_alone]
    first = {tile.first.block.index: tile.first.block.staggered(tile.first.basis) for tile in unsafe}
    second = {tile.second.block.index: tile.second.block.staggered(tile.second.basis) for tile in unsafe}
    for schedules in (first, second, second | first) if unsafe else ():
        if not any(order_tile(tile, order, schedules=schedules).findings for tile in (*unsafe, *wave)):
            return [(tile, order_tile(tile, order, schedules=schedules)) for tile in wave], schedules
    return plain, {}
