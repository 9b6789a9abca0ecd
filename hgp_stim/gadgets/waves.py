"""Tiles in waves: those of one wave run side by side, and all checks come back between two waves."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from hgp_stim.codes.findings import Finding, Findings
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.gadget import StepGroup
from hgp_stim.gadgets.orders.choice import OrderedWave, Ordering, order_waves
from hgp_stim.gadgets.steps import Block, steps_of
from hgp_stim.gadgets.tiles import Tile


@dataclass(frozen=True)
class Waves:
    """`needs_plus_one` says that a tile lies off the pivots, where lines carry the signs of checks."""

    waves: tuple[tuple[Tile, ...], ...] = ()
    needs_plus_one: bool = False

    def __add__(self, later: "Waves") -> "Waves":
        return Waves(self.waves + later.waves, self.needs_plus_one or later.needs_plus_one)

    def groups(self, ordering: Ordering, read: Collection[Block] = ()) -> tuple[list[StepGroup], Findings]:
        """The steps between each two rounds, and the findings. The blocks `read` are then read out."""
        groups: list[StepGroup] = []
        findings: list[Finding] = []
        for wave in order_waves(self.waves, ordering, read, self.needs_plus_one):
            groups += _groups(wave)
            findings += wave.findings
        return groups, tuple(dict.fromkeys(findings))


def _groups(wave: OrderedWave) -> Iterator[StepGroup]:
    schedules = _around(wave.schedules)
    lanes = [
        (start, [(part.tile, group) for part in lane for group in part.groups], lane)
        for start, lane in zip(wave.starts, wave.lanes, strict=True)
    ]
    for time in range(max(start + len(groups) for start, groups, _ in lanes)):
        running = [
            (groups[time - start], lane) for start, groups, lane in lanes if 0 <= time - start < len(groups)
        ]
        unfinished = (lane[0].tile for start, groups, lane in lanes if 0 <= time - start < len(groups) - 1)
        steps = (
            [tile.op(group[step]) for (tile, group), _ in running if step < len(group)]
            for step in range(max(len(group) for (_, group), _ in running))
        )
        yield StepGroup(
            steps=steps_of(*steps),
            half_done=frozenset(
                (s.block.index, s.basis) for tile in unfinished for s in (tile.first, tile.second)
            ),
            resting=frozenset(
                (part.tile.first.block.index, check)
                for _, lane in running
                for part in lane
                for check in part.resting
            ),
            schedules=schedules,
        )


def _around(
    schedules: Mapping[int, SyndromeSchedule],
) -> frozenset[tuple[int, SyndromeSchedule, SyndromeSchedule]]:
    return frozenset((block, own, own) for block, own in schedules.items())
