"""Tiles in waves: those of one wave run side by side, and all checks come back between two waves."""

from dataclasses import dataclass
from itertools import zip_longest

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

    def beats(self, order: str | None) -> tuple[list[Beat], tuple[str, ...]]:
        """One beat for each time step, and warnings of distance lost."""
        beats, warnings = [], []
        for wave in self.waves:
            dealt = [deal_tile(tile, order) for tile in wave]
            warnings += [warning for _, found in dealt for warning in found]
            for time, ops in enumerate(zip_longest(*(ops for ops, _ in dealt))):
                unfinished = (tile for tile, (own, _) in zip(wave, dealt, strict=True) if time + 1 < len(own))
                sides = (side for tile in unfinished for side in (tile.first, tile.second))
                half_done = frozenset((side.block.index, side.basis) for side in sides)
                beats.append(Beat(steps=steps_of(list(filter(None, ops))), half_done=half_done))
        return beats, tuple(dict.fromkeys(warnings))
