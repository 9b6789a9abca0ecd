"""Heralds: extra detectors that tell the projected problems where a spreading fault began.

What such a fault does depends on its very qubit and time step, and a projection knows neither. The
unprojected checks next to it do. They are decoded on their own, and each spreading pattern found
there fires its herald, which only the faults with that pattern can explain.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.decoders.reshape.faults import odd_probability
from hgp_stim.stim_data.error_model import ErrorMatrices, group_equal_rows, row_weights


@dataclass(frozen=True, eq=False)
class SpreadHeralds:
    """The watched `detectors`, the `patterns` that faults leave on them, and the patterns' `priors`.

    Herald i stands for the pattern `spreading[i]`; `fired_by` is faults by heralds.
    """

    detectors: NDArray[np.intp]
    patterns: sp.csr_array
    priors: NDArray[np.float64]
    spreading: NDArray[np.intp]
    fired_by: sp.csr_array

    @property
    def first_detectors(self) -> NDArray[np.intp]:
        """The earliest detector of each herald's pattern."""
        return self.detectors[[min(fired) for fired in gf2.row_supports(self.patterns[self.spreading])]]


def spread_heralds(
    faults: ErrorMatrices, spreading: NDArray[np.intp], own: NDArray[np.bool_]
) -> SpreadHeralds:
    """Watch the `own` detectors of the spreading faults, and of any fault that looks the same on those."""
    patterns = faults.fired[spreading][:, np.flatnonzero(own)]
    distinct = group_equal_rows(patterns)[0]
    spreading = spreading[distinct[row_weights(patterns)[distinct] > 0]]
    near = np.unique(faults.fired[spreading].indices)
    group = group_equal_rows(faults.fired[:, near[own[near]]])[1]
    near = np.unique(faults.fired[np.flatnonzero(np.isin(group, group[spreading]))].indices)
    detectors = near[own[near]].astype(np.intp)
    seen = faults.fired[:, detectors]
    first, group = group_equal_rows(seen)
    visible = np.flatnonzero(row_weights(seen)[first])
    membership = sp.csr_array((np.ones(len(group), np.uint8), group, np.arange(len(group) + 1)))
    return SpreadHeralds(
        detectors,
        seen[first[visible]],
        odd_probability(group, faults.priors)[visible],
        np.searchsorted(visible, group[spreading]),
        membership[:, group[spreading]],
    )


def with_heralds(faults: ErrorMatrices, heralds: list[SpreadHeralds], doubt: float) -> ErrorMatrices:
    """The faults with the heralds as further detectors, and after them the heralds' mistakes.

    A herald may also miss its fault, or fire without it; each is `doubt` times as likely as the fault.
    """
    if not heralds:
        return faults
    fired = sp.csr_array(sp.hstack([each.fired_by for each in heralds], format="csr"))
    missed = faults.take(np.flatnonzero(row_weights(fired)))
    false_alarms = sp.eye_array(fired.shape[1], dtype=np.uint8, format="csr")
    blocks: list[list[sp.csr_array | None]] = [
        [faults.fired, fired],
        [missed.fired, None],
        [None, false_alarms],
    ]
    nothing = sp.csr_array((fired.shape[1], faults.flipped.shape[1]), dtype=np.uint8)
    mistakes = doubt * np.concatenate([missed.priors, *(each.priors[each.spreading] for each in heralds)])
    return ErrorMatrices.from_rows(
        sp.csr_array(sp.block_array(blocks, format="csr")),
        sp.csr_array(sp.vstack([faults.flipped, missed.flipped, nothing], format="csr")),
        np.concatenate([faults.priors, mistakes]),
    )
