"""What the guided search needs to know of the faults, for one view.

A fault's effect is what it does to the view's sums and products, as the bits of an integer. It is tame if
it flips at most one bit of the classical code. Tame faults alone need the code's distance, so a smaller
failure holds a wild fault, and there are few of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hgp_stim.distance.exhaustive import neighbour_matrix
from hgp_stim.distance.proof import FaultModel
from hgp_stim.distance.sums import Sum, View, added, distinct_rows
from hgp_stim.distance.table import FaultTable, Indices, Words, build_table, row_keys
from hgp_stim.jit import jit

#: The sums and products of a view. Its tables take a byte for each of their values.
MAX_BITS = 24
# Stands for an effect that tame faults cannot make; above any distance that a table can hold.
_FAR = 100
# Look-ups for the table of all faults: about a second.
_MAX_TABLE_WORK = 200_000_000


class Effects(NamedTuple):
    """Both tables count the faults that it takes, from an effect, to flip a product and no sum."""

    of_fault: Indices
    is_tame: NDArray[np.bool_]
    tame_needed: NDArray[np.uint8]
    any_needed: NDArray[np.uint8]


class Classes(NamedTuple):
    """The faults, grouped by the near sums that they fire. The sums that fewest classes fire come first."""

    table: FaultTable  # a class is one of its faults
    neighbours: Words
    options: Indices  # the table's `near_faults`, then the classes that hold a wild fault
    option_keys: Words
    starts: Indices  # class c holds members[starts[c] : starts[c + 1]], the simplest first
    members: Indices
    variants: Indices  # how many of its first members it takes to show every effect in it
    effects: Indices  # of its first member
    spreads: Indices  # the most tame faults between that effect and another member's


class Guide:
    """One view of a model. `flips` has a row per fault: the view's sums, then the products."""

    def __init__(self, model: FaultModel, flips: csr_array, view: View) -> None:
        self._detectors, self._width, checks = model.detectors, flips.shape[1], len(view.sums)
        of_fault = flips @ (1 << np.arange(self._width))
        self.tame = _tame_effects(of_fault, view)
        failures = np.arange(1, 1 << self._width - checks) << checks
        tame = _steps_from(failures, self.tame, self._width, 1 << self._width)
        moves = np.unique(of_fault)
        every = _steps_from(failures, moves, self._width, _MAX_TABLE_WORK // len(moves))
        self.effects = Effects(of_fault, np.isin(of_fault, [0, *self.tame]), tame, every)
        #: Tame faults alone make a failure with this many, so the view can prove no more.
        self.limit = int(tame[0])

    def near_sums(self, kinds: Sequence[Sequence[Sum]]) -> list[Sum]:
        """Whole kinds of sums, until each wild fault fires one: few kinds, that tell few faults apart."""
        near: list[Sum] = []
        unseen = self._detectors[np.flatnonzero(~self.effects.is_tame)]
        while (sights := np.array([np.diff(added(unseen, kind).indptr) > 0 for kind in kinds])).any():
            counts = sights.sum(axis=1)
            best = min(
                np.flatnonzero(counts == counts.max()).tolist(),
                key=lambda index: len(np.unique(row_keys(added(self._detectors, kinds[index])))),
            )
            near, unseen = [*near, *kinds[best]], unseen[np.flatnonzero(~sights[best])]
        return near

    def classes(self, near: Sequence[Sum]) -> Classes:
        fired, of_fault = added(self._detectors, near), self.effects.of_fault
        first, group = distinct_rows(fired)
        fired = fired[first]
        table = build_table(fired[:, np.argsort(fired.sum(axis=0), kind="stable")], fired[:, :0])
        members = np.argsort(np.diff(self._detectors.indptr), kind="stable")
        repeated = np.ones(len(members), np.bool_)
        repeated[np.unique((group << self._width | of_fault)[members], return_index=True)[1]] = False
        variants = np.bincount(group[members[~repeated]]).astype(np.int64)
        members = members[np.lexsort((repeated, group[members]))]
        starts = np.append(0, np.cumsum(np.bincount(group))).astype(np.int64)
        effects = of_fault[members[starts[:-1]]]
        apart = _steps_from(np.zeros(1, np.int64), self.tame, self._width, 1 << self._width)
        spreads = np.maximum.reduceat(apart[of_fault ^ effects[group]][members], starts[:-1]).astype(np.int64)
        options = np.append(table.near_faults, np.unique(group[~self.effects.is_tame]))
        folded, keys = neighbour_matrix(table), table.keys[options]
        neighbours = folded.take(range(len(near) // 64 + 1), axis=1, mode="wrap")
        return Classes(table, neighbours, options, keys, starts, members, variants, effects, spreads)


def _tame_effects(effects: Indices, view: View) -> Indices:
    """For each bit of the classical code, the commonest effect that fires its checks."""
    values, counts = np.unique(effects, return_counts=True)
    by_syndrome = {int(value) % (1 << len(view.sums)): value for value in values[np.argsort(counts)]}
    return np.array(sorted({by_syndrome[bit] for bit in view.bits if bit and bit in by_syndrome}), np.int64)


@jit
def _steps_from(sources: Indices, moves: Indices, width: int, most: int) -> NDArray[np.uint8]:
    """For each value of `width` bits, the fewest `moves` whose sum with it is a source.

    Moves are tried from `most` values only. If that is not all of them, the rest get a lower bound.
    """
    steps, queue = np.full(1 << width, _FAR, np.uint8), np.zeros(1 << width, np.int32)
    steps[sources], queue[: len(sources)] = 0, sources
    head, tail = 0, len(sources)
    while head < tail < len(steps):
        if head == most:
            steps[steps == _FAR] = steps[queue[head]] + 1
            break
        value, head = queue[head], head + 1
        for move in moves:
            if steps[value ^ move] > steps[value] + 1:
                steps[value ^ move], queue[tail] = steps[value] + 1, value ^ move
                tail += 1
    return steps
