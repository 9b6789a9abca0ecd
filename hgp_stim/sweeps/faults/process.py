"""Shots as lists of faults, drawn from a Poisson process.

A channel that acts with chance P gets a Poisson number of events, of mean -ln(1 - P), and its earliest event
says which case happens. That is the circuit's noise exactly. Adding two such processes adds their strengths,
and dropping events at random lowers the strength, which is all that splitting needs.
"""

import dataclasses

import numpy as np
import scipy.sparse as sp
import stim
from numpy.typing import NDArray

from hgp_stim.stim_data.shots import Packed, packed_width
from hgp_stim.sweeps.faults.channels import channel_cases

Indices = NDArray[np.int64]


@dataclasses.dataclass(frozen=True)
class FaultLists:
    """The events of some shots, shot after shot: how many each has, and every event's case and time."""

    sizes: Indices
    cases: Indices
    times: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def owners(self) -> Indices:
        """The shot of each event."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(self, shots: Indices) -> "FaultLists":
        """These shots, which may repeat."""
        sizes = self.sizes[shots]
        shifts = (np.cumsum(self.sizes) - self.sizes)[shots] - (np.cumsum(sizes) - sizes)
        events = np.repeat(shifts, sizes) + np.arange(sizes.sum())
        return FaultLists(sizes, self.cases[events], self.times[events])

    def only(self, kept: NDArray[np.bool_]) -> "FaultLists":
        """The same shots with only these events."""
        return FaultLists(
            np.bincount(self.owners[kept], minlength=len(self)), self.cases[kept], self.times[kept]
        )

    def followed_by(self, other: "FaultLists") -> "FaultLists":
        """These shots, and then the other's."""
        return FaultLists(
            np.append(self.sizes, other.sizes),
            np.append(self.cases, other.cases),
            np.append(self.times, other.times),
        )

    def overlaid(self, other: "FaultLists") -> "FaultLists":
        """Each shot with the events of the other's shot of that number too."""
        both = self.followed_by(other).take(np.arange(2 * len(self)).reshape(2, -1).T.ravel())
        return FaultLists(self.sizes + other.sizes, both.cases, both.times)


class FaultProcess:
    """A circuit's noise, at any multiple of its strength. Faults with different tags stay apart.

    >>> process = FaultProcess(stim.Circuit("X_ERROR(0.01) 0\\nM 0\\nDETECTOR rec[-1]"))
    >>> events, _ = process.symptoms(process.draw(3, 10_000, np.random.default_rng()))
    >>> events.tolist()
    [[1], [1], [1]]
    """

    def __init__(self, circuit: stim.Circuit) -> None:
        self.cases = cases = channel_cases(circuit)
        #: For each case, the chance that its channel acts.
        self.totals = totals = np.bincount(cases.channels, cases.matrices.priors)[cases.channels]
        #: The mean number of events of each case in a shot.
        self.means = -np.log1p(-np.minimum(totals, np.nextafter(1, 0))) * cases.matrices.priors / totals
        self.mean_events = float(self.means.sum())
        self._cumulative = np.cumsum(self.means)[:-1]

    def draw(self, shots: int, strength: float, rng: np.random.Generator) -> FaultLists:
        """Shots with `strength` times as many events as the circuit has."""
        sizes = rng.poisson(strength * self.mean_events, shots)
        places, times = rng.random((2, sizes.sum()))
        return FaultLists(sizes, np.searchsorted(self._cumulative, places * self.mean_events, "right"), times)

    def faults(self, shots: FaultLists) -> FaultLists:
        """The shots with only the events that happen, the earliest of each channel, in the same order."""
        owners = shots.owners
        slots = owners * len(self.means) + self.cases.channels[shots.cases]
        order = np.argsort(slots, kind="stable")
        # Few channels have two events, so only theirs are put in order of time.
        shared = np.flatnonzero(np.diff(slots[order]) == 0)
        shared = np.union1d(shared, shared + 1)
        order[shared] = order[shared][np.lexsort((shots.times[order[shared]], slots[order[shared]]))]
        earliest = np.zeros(len(order), dtype=np.bool_)
        earliest[order] = np.diff(slots[order], prepend=-1) != 0
        return shots.only(earliest)

    def symptoms(self, shots: FaultLists) -> tuple[Packed, Packed]:
        """Each shot's detection events and flipped observables."""
        faults = self.faults(shots)
        owners, cases, matrices = faults.owners, faults.cases, self.cases.matrices
        return (
            _parities(matrices.fired[cases], owners, len(shots)),
            _parities(matrices.flipped[cases], owners, len(shots)),
        )


def _parities(rows: "sp.csr_array[np.uint8]", owners: Indices, shots: int) -> Packed:
    width = packed_width(rows.shape[1])
    packed = np.zeros(shots * width, dtype=np.uint8)
    places = np.repeat(owners * width, np.diff(rows.indptr)) + (rows.indices >> 3)
    np.bitwise_xor.at(packed, places, (1 << (rows.indices & 7)).astype(np.uint8))
    return packed.reshape(shots, width)
