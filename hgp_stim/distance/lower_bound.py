"""The lower bound: the proofs that apply to a circuit, taking turns."""

from collections.abc import Iterator

import numpy as np
import stim

from hgp_stim.distance.projected import ProjectedProof
from hgp_stim.distance.proof import Claim, FaultModel, Proof, SummedProof
from hgp_stim.distance.sums import classical_views, time_sums
from hgp_stim.distance.table import Indices

# The proof that is furthest on gets this many steps for each step of another.
_LEADER_STEPS = 12


class LowerBound:
    """The best of the proofs. Each is set up at its first turn, the cheapest first."""

    def __init__(self, flat_circuit: stim.Circuit, model: FaultModel) -> None:
        self._waiting = _proofs(flat_circuit, model)
        self._proofs = [next(self._waiting)]
        self._steps = 0

    @property
    def _leader(self) -> Proof | SummedProof | ProjectedProof:
        return max(self._proofs, key=lambda proof: proof.lower)

    @property
    def lower(self) -> int:
        return self._leader.lower

    @property
    def claims(self) -> tuple[Claim, ...]:
        return self._leader.claims

    @property
    def fraction(self) -> float:
        """How much of the search for `lower` faults is done."""
        return self._leader.fraction

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns `lower` faults if they are found."""
        self._steps += 1
        active = [proof for proof in self._proofs if not proof.stuck]
        if not active or not self._steps % _LEADER_STEPS:
            if newcomer := next(self._waiting, None):
                self._proofs.append(newcomer)
                return None
            return active[self._steps // _LEADER_STEPS % len(active)].advance(work)
        return max(active, key=lambda proof: proof.lower).advance(work)


def _proofs(flat_circuit: stim.Circuit, model: FaultModel) -> Iterator[Proof | SummedProof | ProjectedProof]:
    over_time = time_sums(flat_circuit)
    if views := classical_views(flat_circuit, over_time):
        yield ProjectedProof(model, views, _kinds(flat_circuit, model.detectors.shape[1]))
    yield SummedProof(model, list(over_time.values()))
    yield Proof(model)


def _kinds(flat_circuit: stim.Circuit, count: int) -> Indices:
    """A label for each detector's basis and block. Post-selected observables have one of their own."""
    coordinates = flat_circuit.get_detector_coordinates()
    labels: dict[tuple[float, ...], int] = {}
    places = (tuple(coordinates.get(detector, ())[3:5]) for detector in range(count))
    return np.array([labels.setdefault(place, len(labels)) for place in places], np.int64)
