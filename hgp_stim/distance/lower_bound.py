"""The lower bound: the proofs that apply to a circuit, taking turns."""

from collections import defaultdict
from collections.abc import Iterator

import stim

from hgp_stim.distance.projected import ProjectedProof
from hgp_stim.distance.proof import Claim, FaultModel, Proof, SummedProof
from hgp_stim.distance.sums import Sum, classical_views, time_sums
from hgp_stim.distance.table import Indices

# The proof that is furthest on gets this many steps for each step of another.
_LEADER_STEPS = 16
# Two faults are one look-up for each first fault, which is less than setting up any sums.
_PLAIN_GOAL = 3


class LowerBound:
    """The best of the proofs. Each is set up at its first turn, the cheapest first."""

    def __init__(self, flat_circuit: stim.Circuit, model: FaultModel) -> None:
        self._waiting = _proofs(flat_circuit, model)
        self._model, self._steps = model, 0
        self._proofs: list[Proof | SummedProof | ProjectedProof] = []

    @property
    def _leader(self) -> Proof | SummedProof | ProjectedProof:
        return max(self._proofs, key=lambda proof: proof.lower)

    @property
    def lower(self) -> int:
        return self._leader.lower if self._proofs else 1

    @property
    def claims(self) -> tuple[Claim, ...]:
        return self._leader.claims if self._proofs else ()

    @property
    def fraction(self) -> float:
        """How much of the search for `lower` faults is done."""
        return self._leader.fraction if self._proofs else 0.0

    def advance(self, work: int, goal: int) -> Indices | None:
        """Go on for about `work` look-ups, and on while that raises `lower`, up to `goal`.

        Returns `lower` faults if they are found.
        """
        if not self._proofs:
            self._proofs.append(Proof(self._model) if goal <= _PLAIN_GOAL else next(self._waiting))
        before, faults = 0, None
        while faults is None and before < self.lower < goal:
            before, faults = self.lower, self._step(work)
        return faults

    def _step(self, work: int) -> Indices | None:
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
        singles: dict[int, Sum] = {detector: (detector,) for detector in range(model.detectors.shape[1])}
        yield ProjectedProof(model, views, [_by_kind(flat_circuit, sums) for sums in (over_time, singles)])
    yield SummedProof(model, list(over_time.values()))
    yield Proof(model)


def _by_kind(flat_circuit: stim.Circuit, sums: dict[int, Sum]) -> list[list[Sum]]:
    """The sums, grouped by their last detector's basis and block. Post-selected outcomes are one group."""
    coordinates, kinds = flat_circuit.get_detector_coordinates(), defaultdict(list)
    for last, each in sums.items():
        kinds[tuple(coordinates.get(last, ())[3:5])].append(each)
    return list(kinds.values())
