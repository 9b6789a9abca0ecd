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
from hgp_stim.decoders.reshape.faults import Bits, Faults, equal_rows, odd_probability, sizes


@dataclass(frozen=True, eq=False)
class Heralds:
    """The watched `detectors`, the `patterns` that faults leave on them, and the patterns' `priors`.

    Herald i stands for the pattern `spreading[i]`; `fired_by` is faults by heralds.
    """

    detectors: NDArray[np.intp]
    patterns: Bits
    priors: NDArray[np.float64]
    spreading: NDArray[np.intp]
    fired_by: Bits

    @property
    def first_detectors(self) -> NDArray[np.intp]:
        """The earliest detector of each herald's pattern."""
        return self.detectors[[min(fired) for fired in gf2.row_supports(self.patterns[self.spreading])]]


def find_heralds(faults: Faults, spreading: NDArray[np.intp], own: NDArray[np.bool_]) -> Heralds:
    """Watch the `own` detectors of the spreading faults, and of any fault that looks the same on those."""
    patterns = faults.detectors[spreading][:, np.flatnonzero(own)]
    distinct = equal_rows(patterns)[0]
    spreading = spreading[distinct[sizes(patterns)[distinct] > 0]]
    near = np.unique(faults.detectors[spreading].indices)
    group = equal_rows(faults.detectors[:, near[own[near]]])[1]
    near = np.unique(faults.detectors[np.flatnonzero(np.isin(group, group[spreading]))].indices)
    detectors = near[own[near]].astype(np.intp)
    seen = faults.detectors[:, detectors]
    first, group = equal_rows(seen)
    visible = np.flatnonzero(sizes(seen)[first])
    membership = Bits((np.ones(len(group), np.uint8), group, np.arange(len(group) + 1)))
    return Heralds(
        detectors,
        seen[first[visible]],
        odd_probability(group, faults.priors)[visible],
        np.searchsorted(visible, group[spreading]),
        membership[:, group[spreading]],
    )


def with_heralds(faults: Faults, heralds: list[Heralds], doubt: float) -> Faults:
    """The faults with the heralds as further detectors.

    A herald may also miss its fault, or fire without it; each is `doubt` times as likely as the fault.
    """
    if not heralds:
        return faults
    fired = Bits(sp.hstack([each.fired_by for each in heralds], format="csr"))
    missed = faults[np.flatnonzero(sizes(fired))]
    false_alarms = sp.eye_array(fired.shape[1], dtype=np.uint8, format="csr")
    blocks: list[list[Bits | None]] = [
        [faults.detectors, fired],
        [missed.detectors, None],
        [None, false_alarms],
    ]
    nothing = Bits((fired.shape[1], faults.observables.shape[1]), dtype=np.uint8)
    mistakes = doubt * np.concatenate([missed.priors, *(each.priors[each.spreading] for each in heralds)])
    return Faults(
        Bits(sp.block_array(blocks, format="csr")),
        Bits(sp.vstack([faults.observables, missed.observables, nothing], format="csr")),
        np.concatenate([faults.priors, mistakes]),
        np.concatenate([faults.real, np.zeros(len(mistakes), dtype=np.bool_)]),
    )
