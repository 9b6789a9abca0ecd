"""The complementary gap: how much heavier the lightest answer of another logical class is.

The answer's mechanisms are eliminated first, and a shortlist after them. Each mechanism that depends on
those before it closes a cycle, which fires no detector. One that flips an observable changes the class.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.batch import Batch
from hgp_stim.decoders.bposd.elimination import (
    CYCLES,
    SOLUTION,
    Elimination,
    contains,
    cycle_set,
    eliminate,
    list_members,
    reset,
)
from hgp_stim.decoders.bposd.model import Model, Scratch
from hgp_stim.numerics.jit import kernel

NO_GAP = 1 << 62


@kernel
def narrow_gaps(
    model: Model, scratch: Scratch, batch: Batch, shots: NDArray[np.int64], gaps: NDArray[np.int64]
) -> None:
    """Lower each shot's gap to the least extra weight of another class that its lane's shortlist shows."""
    for lane, shot in enumerate(shots):
        state, answer = scratch.elimination, scratch.found[: batch.sizes[shot]]
        for position in range(len(answer)):
            answer[position] = batch.answers[shot, position]
        reset(state, batch.fired[batch.starts[shot] : batch.starts[shot + 1]])
        eliminate(state, model.mechanisms, answer)
        eliminate(state, model.mechanisms, scratch.lists.entries[lane, : scratch.lists.sizes[lane]])
        gaps[shot] = min(gaps[shot], least_gap(model, state))


@kernel
def least_gap(model: Model, state: Elimination) -> int:
    """The least weight that a cycle which flips an observable adds to the solution, or NO_GAP."""
    mechanisms, gap = model.mechanisms, NO_GAP
    for cycle in range(state.counts[CYCLES]):
        nonpivot = state.nonpivots[cycle]
        change, flips = mechanisms.weights[nonpivot], mechanisms.flips[nonpivot]
        begins = mechanisms.detectors[mechanisms.starts[nonpivot]]
        for row in state.members[: list_members(state, cycle_set(state, cycle))]:
            other = state.basis[row]
            change += (1 - 2 * contains(state, SOLUTION, row)) * mechanisms.weights[other]
            flips ^= mechanisms.flips[other]
            begins = min(begins, mechanisms.detectors[mechanisms.starts[other]])
        # A cycle that lies wholly in the lookahead is for the next window to judge.
        if flips and begins < model.kept:
            gap = min(gap, change)
    return gap
