"""What the guided search needs to know of the faults, for one view.

A fault's effect is what it does to the view's sums and products, as the bits of an integer. It is tame if
it flips at most one bit of the classical code. Tame faults alone need the code's distance, so a smaller
failure holds a wild fault, and there are few of those.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hgp_stim.distance.exhaustive import neighbour_matrix
from hgp_stim.distance.proof import FaultModel
from hgp_stim.distance.sums import View, distinct_rows
from hgp_stim.distance.table import FaultTable, Indices, Words, build_table
from hgp_stim.jit import jit

#: The sums and products of a view. Its tables take a byte for each of their values.
MAX_BITS = 24
# Stands for an effect that tame faults cannot make; above any distance that a table can hold.
_FAR = 100


class Classes(NamedTuple):
    """The faults, grouped by the near detectors that they fire."""

    table: FaultTable  # a class is one of its faults
    neighbours: Words
    options: Indices  # the table's `near_faults`, then the classes that hold a wild fault
    option_keys: Words
    starts: Indices  # class c holds members[starts[c] : starts[c + 1]], the simplest first
    members: Indices
    variants: Indices  # how many of its first members it takes to show every effect in it
    spreads: Indices  # the most tame faults between its first member's effect and another's
    effects: Indices  # per fault
    is_tame: NDArray[np.bool_]
    needed: NDArray[np.uint8]  # per effect, how many tame faults more would flip a product and no sum


@dataclass(frozen=True, eq=False)
class Guide:
    """The `tame` effects alone make a failure with `limit` faults, so no more than that can be proved."""

    classes: Classes
    tame: list[int]
    near: list[int]
    limit: int


def build_guide(model: FaultModel, flips: csr_array, view: View, kinds: Indices) -> Guide:
    """`flips` has a row per fault: the view's sums, then the products."""
    width, checks = flips.shape[1], len(view.sums)
    effects = flips @ (1 << np.arange(width))
    tame = _tame_effects(effects, view)
    needed = _steps_from(np.arange(1, 1 << width - checks) << checks, tame, width)
    is_tame = np.isin(effects, [0, *tame])
    near = _near_detectors(model.detectors, ~is_tame, kinds)

    fired = model.detectors[:, near]
    first, group = distinct_rows(fired)
    table = build_table(fired[first], fired[first][:, :0])
    members = np.argsort(np.diff(model.detectors.indptr), kind="stable")
    repeated = np.ones(len(members), np.bool_)
    repeated[np.unique((group << width | effects)[members], return_index=True)[1]] = False
    variants = np.bincount(group[members[~repeated]]).astype(np.int64)
    members = members[np.lexsort((repeated, group[members]))]
    starts = np.append(0, np.cumsum(np.bincount(group))).astype(np.int64)
    apart = _steps_from(np.zeros(1, np.int64), tame, width)[effects ^ effects[members[starts[group]]]]
    spreads = np.maximum.reduceat(apart[members], starts[:-1]).astype(np.int64)
    options = np.append(table.near_faults, np.unique(group[~is_tame]))
    classes = Classes(
        table, neighbour_matrix(table), options, table.keys[options],
        starts, members, variants, spreads, effects, is_tame, needed,
    )  # fmt: skip
    return Guide(classes, tame.tolist(), near.tolist(), int(needed[0]))


def _tame_effects(effects: Indices, view: View) -> Indices:
    """For each bit of the classical code, the commonest effect that fires its checks."""
    values, counts = np.unique(effects, return_counts=True)
    by_syndrome = {int(value) % (1 << len(view.sums)): value for value in values[np.argsort(counts)]}
    return np.array(sorted({by_syndrome[bit] for bit in view.bits if bit and bit in by_syndrome}), np.int64)


def _near_detectors(detectors: csr_array, wild: NDArray[np.bool_], kinds: Indices) -> Indices:
    """Whole kinds of detectors, until each wild fault fires one: few kinds, that tell few faults apart."""
    near, unseen = np.zeros(len(kinds), np.bool_), detectors[np.flatnonzero(wild)]
    while unseen.nnz:
        sights = {kind: unseen @ (kinds == kind).astype(np.int64) > 0 for kind in np.unique(kinds[~near])}
        most = max(sight.sum() for sight in sights.values())
        kind = min(
            (kind for kind, sight in sights.items() if sight.sum() == most),
            key=lambda kind: len(distinct_rows(detectors[:, np.flatnonzero(kinds == kind)])[0]),
        )
        near, unseen = near | (kinds == kind), unseen[np.flatnonzero(~sights[kind])]
    return np.flatnonzero(near)


@jit
def _steps_from(sources: Indices, moves: Indices, width: int) -> NDArray[np.uint8]:
    """For each value of `width` bits, the fewest `moves` whose sum with it is a source."""
    steps, queue = np.full(1 << width, _FAR, np.uint8), np.zeros(1 << width, np.int32)
    steps[sources], queue[: len(sources)] = 0, sources
    head, tail = 0, len(sources)
    while head < tail:
        value, head = queue[head], head + 1
        for move in moves:
            if steps[value ^ move] > steps[value] + 1:
                steps[value ^ move], queue[tail] = steps[value] + 1, value ^ move
                tail += 1
    return steps
