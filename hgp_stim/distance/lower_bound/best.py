"""The lower bound: the proofs that apply to a circuit, taking turns."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import stim

from hgp_stim.distance.lower_bound.proof import Claim, FaultModel, Proof, SummedProof
from hgp_stim.distance.lower_bound.seeds.coarse import Kind
from hgp_stim.distance.lower_bound.seeds.projected import ProjectedProof
from hgp_stim.distance.lower_bound.sums import Sum, WrongResults, classical_views, tagged_code, time_sums
from hgp_stim.distance.table import Indices

# The proof that is furthest on gets this many steps for each step of another.
_LEADER_STEPS = 16
# Setting up a proof takes as long as this many look-ups for each detector of each fault.
_SETUP_WORK = 200
# Two faults are one look-up for each first fault, which is less than setting up any sums.
_PLAIN_GOAL = 3


class LowerBound:
    """The best of the proofs. Each is set up at its first turn, the cheapest first."""

    def __init__(self, flat_circuit: stim.Circuit, model: FaultModel) -> None:
        self._waiting = _proofs(flat_circuit, model)
        self._model, self._steps = model, 0
        # Post-selection protects an observable by an outer code, of which the seeds know nothing.
        self._postselects = model.detectors.shape[1] > flat_circuit.num_detectors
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
    def shifts(self) -> tuple[Sum, ...]:
        """The sum of detectors that the claims add to each observable, if any."""
        return self._leader.shifts if self._proofs else ()

    @property
    def fraction(self) -> float:
        """How much of the search for `lower` faults is done."""
        return self._leader.fraction if self._proofs else 0.0

    def advance(self, work: int, goal: int) -> Indices | None:
        """Go on for about `work` look-ups, and on while that raises `lower`, up to `goal`.

        Returns `lower` faults if they are found.
        """
        if not self._proofs:
            plain = goal <= _PLAIN_GOAL or self._postselects
            self._proofs.append(Proof(self._model) if plain else next(self._waiting))
        before, faults = 0, None
        while faults is None and before < self.lower < goal:
            before, faults = self.lower, self._step(work)
        return faults

    def _step(self, work: int) -> Indices | None:
        self._steps += 1
        active = [proof for proof in self._proofs if not proof.stuck]
        if not active or not self._steps % _LEADER_STEPS:
            due = self._steps * work >= _LEADER_STEPS * _SETUP_WORK * self._model.detectors.nnz
            if (due or not active) and (newcomer := next(self._waiting, None)):
                self._proofs.append(newcomer)
                return None
            return active[self._steps // _LEADER_STEPS % len(active)].advance(work)
        return max(active, key=lambda proof: proof.lower).advance(work)


def _proofs(flat_circuit: stim.Circuit, model: FaultModel) -> Iterator[Proof | SummedProof | ProjectedProof]:
    over_time = time_sums(flat_circuit)
    if code := tagged_code(flat_circuit):
        coordinates = flat_circuit.get_detector_coordinates()
        # The basis and block, then the row and column. A post-selected outcome has none of these.
        checks = [tuple(coordinates.get(each, ())[3:7]) for each in range(model.detectors.shape[1])]
        wrong = WrongResults(model.detectors, checks)
        blind = {
            end: sum_
            for end, sum_ in zip(over_time, wrong.blinded(list(over_time.values())), strict=True)
            if sum_
        }
        if views := classical_views(code, coordinates, blind):
            singles: dict[int, Sum] = {detector: (detector,) for detector in range(len(checks))}
            levels = [_by_kind(sums, checks) for sums in (blind, singles)]
            yield ProjectedProof(model, views, levels, wrong.cancelling(model.observables))
    yield SummedProof(model, list(over_time.values()))
    yield Proof(model)


def _by_kind(sums: dict[int, Sum], checks: Sequence[tuple[float, ...]]) -> list[Kind]:
    """The sums, grouped by their last detector's basis and block. Post-selected outcomes are one group."""
    kinds: dict[tuple[float, ...], dict[Sum, Hashable]] = defaultdict(dict)
    for last, each in sums.items():
        kinds[checks[last][:2]][each] = checks[last] or last
    return list(kinds.values())
