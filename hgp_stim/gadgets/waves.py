"""Tiles in waves: those of one wave run side by side, and all checks come back between two waves."""

from dataclasses import dataclass

from hgp_stim.gadgets.gadget import Beat
from hgp_stim.gadgets.orders.dealing import deal_tile
from hgp_stim.gadgets.steps import steps_of
from hgp_stim.gadgets.tiles import Tile


@dataclass(frozen=True)
class Waves:
    """`needs_plus_one` says that a tile lies off the pivots, where lines carry the signs of checks."""

    waves: tuple[tuple[Tile, ...], ...] = ()
    needs_plus_one: bool = False

    def __add__(self, later: "Waves") -> "Waves":
        return Waves(self.waves + later.waves, self.needs_plus_one or later.needs_plus_one)

    def beats(self, order: str | None, lines_alone: bool = False) -> tuple[list[Beat], tuple[str, ...]]:
        """One beat for each time step, and warnings of distance lost; the arguments are `deal_tile`'s."""
        beats, warnings = [], []
        for wave in self.waves:
            dealt = [(tile, deal_tile(tile, order, lines_alone)) for tile in wave]
            warnings += [warning for _, own in dealt for warning in own.warnings]
            for time in range(max(len(own.ops) for _, own in dealt)):
                running = [(tile, own) for tile, own in dealt if time < len(own.ops)]
                unfinished = (tile for tile, own in running if time + 1 < len(own.ops))
                sides = (side for tile in unfinished for side in (tile.first, tile.second))
                beats.append(
                    Beat(
                        steps=steps_of([own.ops[time] for _, own in running]),
                        half_done=frozenset((side.block.index, side.basis) for side in sides),
                        resting=frozenset(check for _, own in running for check in own.resting),
                    )
                )
        return beats, tuple(dict.fromkeys(warnings))
