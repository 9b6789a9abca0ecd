"""What the guided search needs to know of the faults, for one view.

A fault's effect is what it does to the view's sums and products, as the bits of an integer. It is tame if
it flips at most one bit of the classical code. Tame faults alone need the code's distance, so a smaller
failure holds a wild fault, and there are few of those.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.distance.lower_bound.seeds.coarse import CoarseModel, NamedSums
from hgp_stim.distance.lower_bound.sums import View, detector_keys
from hgp_stim.distance.table import FaultTable, IndexedFaults, Indices, Words
from hgp_stim.numerics.jit import kernel
from hgp_stim.stim_data.error_model import row_weights

#: The sums and products of a view. Its tables take a byte for each of their values.
MAX_BITS = 24
# Stands for an effect that tame faults cannot make; above any distance that a table can hold.
_FAR = 100
# Look-ups for the table of all faults: a third of a second. So many moves leave it little to say.
_MAX_TABLE_WORK = 400_000_000


class Effects(NamedTuple):
    """Both tables count the faults that it takes, from an effect, to flip a product and no sum."""

    of_fault: Indices
    is_tame: NDArray[np.bool_]
    tame_needed: NDArray[np.uint8]
    any_needed: NDArray[np.uint8]


class Classes(NamedTuple):
    """The faults, grouped by the near sums that they fire."""

    table: FaultTable  # a class is one of its faults
    neighbours: Words
    widest: int  # the most sums that a class fires
    options: Indices  # the table's `near_faults`, then the classes that hold a wild fault
    option_keys: Words
    timeless_keys: Words  # of the options too
    option_effects: NDArray[np.int32]
    option_spreads: NDArray[np.int8]
    starts: Indices  # class c holds members[starts[c] : starts[c + 1]], the simplest first
    members: Indices
    variants: Indices  # how many of its first members it takes to show every effect in it
    effects: Indices  # of its first member
    spreads: Indices  # the most tame faults between that effect and another member's
    is_wild: NDArray[np.bool_]


class Guide:
    """One view of a model. `of_fault` has each fault's effect: `width` bits, the view's sums lowest."""

    def __init__(self, model: IndexedFaults, of_fault: Indices, width: int, view: View) -> None:
        self._model, self._width, checks = model, width, len(view.sums)
        self.tame = _tame_effects(of_fault, view)
        failures, moves = range(1 << checks, 1 << width, 1 << checks), tuple(np.unique(of_fault).tolist())
        tame = _steps_from(failures, self.tame, width)
        every = (
            _steps_from(failures, moves, width) if len(moves) << width < _MAX_TABLE_WORK else tame.clip(0, 1)
        )
        self.effects = Effects(of_fault, np.isin(of_fault, [0, *self.tame]), tame, every)
        #: Tame faults alone make a failure with this many, so the view can prove no more.
        self.limit = int(tame[0])

    def near_kinds(self, kinds: Sequence[NamedSums]) -> tuple[int, ...]:
        """Kinds of sums, until each wild fault fires one: few kinds, that tell few faults apart."""
        near: list[int] = []
        wild = np.flatnonzero(~self.effects.is_tame)
        sights = np.array([detector_keys(self._model, list(kind))[wild] != 0 for kind in kinds])
        while sights.any():
            counts = sights.sum(axis=1)
            tied = np.flatnonzero(counts == counts.max()).tolist()
            best = tied[0] if len(tied) == 1 else min(tied, key=lambda at: self._classes_of(kinds[at]))
            near, sights = [*near, best], sights[:, ~sights[best]]
        return tuple(sorted(near))

    def _classes_of(self, kind: NamedSums) -> int:
        return len(np.unique(detector_keys(self._model, list(kind))))

    def classes(self, coarse: CoarseModel) -> Classes:
        table, group, of_fault = coarse.table, coarse.group, self.effects.of_fault
        members = np.argsort(row_weights(self._model.fired), kind="stable")
        repeated = np.ones(len(members), np.bool_)
        repeated[np.unique((group << self._width | of_fault)[members], return_index=True)[1]] = False
        variants = np.bincount(group[members[~repeated]]).astype(np.int64)
        members = members[np.lexsort((repeated, group[members]))]
        starts = np.append(0, np.cumsum(np.bincount(group))).astype(np.int64)
        effects = of_fault[members[starts[:-1]]]
        apart = _steps_from(range(1), self.tame, self._width)
        spreads = np.maximum.reduceat(apart[of_fault ^ effects[group]][members], starts[:-1]).astype(np.int64)
        is_wild = np.bincount(group, ~self.effects.is_tame) > 0
        options = np.append(table.near_faults, np.flatnonzero(is_wild))
        keys = (
            table.keys[options],
            coarse.timeless[options],
            effects[options].astype(np.int32),
            spreads[options].astype(np.int8),
        )
        return Classes(
            table,
            coarse.neighbours,
            int(np.diff(table.starts).max()),
            options,
            *keys,
            starts,
            members,
            variants,
            effects,
            spreads,
            is_wild,
        )


def _tame_effects(effects: Indices, view: View) -> tuple[int, ...]:
    """For each bit of the classical code, the commonest effect that fires its checks."""
    values, counts = np.unique(effects, return_counts=True)
    by_syndrome = {value % (1 << len(view.sums)): value for value in values[np.argsort(counts)].tolist()}
    return tuple(sorted({by_syndrome[bit] for bit in view.bits if bit and bit in by_syndrome}))


@lru_cache(maxsize=8)
def _steps_from(sources: range, moves: tuple[int, ...], width: int) -> NDArray[np.uint8]:
    """For each value of `width` bits, the fewest `moves` whose sum with it is one of the `sources`."""
    steps = np.full(1 << width, _FAR, np.uint8)
    steps[sources] = 0
    # No move is worth making twice, so one pass for each is enough.
    for move in moves:
        _allow(steps, move)
    return steps


@kernel
def _allow(steps: NDArray[np.uint8], move: int) -> None:
    for value in range(np.uint64(len(steps))):
        steps[value] = min(steps[value], np.uint8(steps[value ^ np.uint64(move)] + 1))
