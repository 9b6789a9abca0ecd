"""The lower bound: the proofs that apply to a circuit, taking turns."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import stim

from hgp_stim.distance.lower_bound.proof import BoundClaim, Proof, SummedProof
from hgp_stim.distance.lower_bound.seeds.coarse import NamedSums
from hgp_stim.distance.lower_bound.seeds.projected import ProjectedProof
from hgp_stim.distance.lower_bound.sums import Sum, WrongResults, classical_views, tagged_code, time_sums
from hgp_stim.distance.table import IndexedFaults, Indices

# The proof that is furthest on gets this many steps for each step of another.
_BEST_PROOF_STEPS = 16
# Setting up a proof takes as long as this many look-ups for each detector of each fault.
_SETUP_WORK = 200
# Two faults are one look-up for each first fault, which is less than setting up any sums.
_PLAIN_GOAL = 3


class LowerBound:
    """The best of the proofs. Each is set up at its first turn, the cheapest first.

    The `claims` prove `lower` for the observables plus `shifts`. `fraction` is how much of the search for
    `lower` faults is done.
    """

    def __init__(self, flat_circuit: stim.Circuit, model: IndexedFaults) -> None:
        self.lower, self.fraction = 1, 0.0
        self.claims: tuple[BoundClaim, ...] = ()
        self.shifts: tuple[Sum, ...] = ()
        self._waiting = _proofs(flat_circuit, model)
        self._model, self._steps = model, 0
        # Post-selection protects an observable by an outer code, of which the seeds know nothing.
        self._postselects = model.checks.shape[0] > flat_circuit.num_detectors
        self._proofs: list[Proof | SummedProof | ProjectedProof] = []

    def advance(self, work: int, goal: int) -> Indices | None:
        """Go on for about `work` look-ups, and on while that raises `lower`, up to `goal`.

        Returns `lower` faults if they are found.
        """
        if not self._proofs:
            plain = goal <= _PLAIN_GOAL or self._postselects
            self._proofs.append(Proof(self._model) if plain else next(self._waiting))
        before, faults = 0, None
        while faults is None and before < (lower := self._best().lower) < goal:
            before, faults = lower, self._step(work)
        best = self._best()
        self.lower, self.fraction = best.lower, best.fraction
        self.claims, self.shifts = best.claims, best.shifts
        return faults

    def _best(self) -> Proof | SummedProof | ProjectedProof:
        return max(self._proofs, key=lambda proof: proof.lower)

    def _step(self, work: int) -> Indices | None:
        self._steps += 1
        active = [proof for proof in self._proofs if not proof.stuck]
        if not active or not self._steps % _BEST_PROOF_STEPS:
            due = self._steps * work >= _BEST_PROOF_STEPS * _SETUP_WORK * self._model.checks.nnz
            if (due or not active) and (another := next(self._waiting, None)):
                self._proofs.append(another)
                return None
            return active[self._steps // _BEST_PROOF_STEPS % len(active)].advance(work)
        return max(active, key=lambda proof: proof.lower).advance(work)


def _proofs(
    flat_circuit: stim.Circuit, model: IndexedFaults
) -> Iterator[Proof | SummedProof | ProjectedProof]:
    over_time = time_sums(flat_circuit)
    if code := tagged_code(flat_circuit):
        coordinates = flat_circuit.get_detector_coordinates()
        # The basis and block, then the row and column. A post-selected outcome has none of these.
        checks = [tuple(coordinates.get(each, ())[3:7]) for each in range(model.checks.shape[0])]
        wrong = WrongResults(model.fired, checks)
        steady = {
            end: sum_
            for end, sum_ in zip(over_time, wrong.insensitive(list(over_time.values())), strict=True)
            if sum_
        }
        if views := classical_views(code, coordinates, steady):
            singles: dict[int, Sum] = {detector: (detector,) for detector in range(len(checks))}
            levels = [_by_kind(sums, checks) for sums in (steady, singles)]
            yield ProjectedProof(model, views, levels, wrong.cancelling(model.flipped))
    yield SummedProof(model, list(over_time.values()))
    yield Proof(model)


def _by_kind(sums: dict[int, Sum], checks: Sequence[tuple[float, ...]]) -> list[NamedSums]:
    """The sums, grouped by their last detector's basis and block. Post-selected outcomes are one group."""
    kinds: dict[tuple[float, ...], dict[Sum, Hashable]] = defaultdict(dict)
    for last, each in sums.items():
        kinds[checks[last][:2]][each] = checks[last] or last
    return list(kinds.values())
