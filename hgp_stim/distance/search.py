"""The circuit distance: the fewest faults that flip an observable and no detector."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import stim

from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.codes.css import CssCode
from hgp_stim.codes.product import HgpCode
from hgp_stim.distance.faults import Coordinates, Fault, locate, replay_faults
from hgp_stim.distance.lower_bound.best import LowerBound
from hgp_stim.distance.lower_bound.proof import BoundClaim
from hgp_stim.distance.lower_bound.sums import Sum
from hgp_stim.distance.table import IndexedFaults, as_detectors
from hgp_stim.distance.upper_bound.heuristic import HeuristicSearch
from hgp_stim.errors import InputError
from hgp_stim.noise.channels import possible_faults
from hgp_stim.noise.heralds import hide_heralds
from hgp_stim.noise.models import NoiseSource, noise_model
from hgp_stim.numerics.clock import work_clock
from hgp_stim.stim_data.circuit_text import each_layer, split_layers, unrolled_size
from hgp_stim.stim_data.error_model import error_matrices
from hgp_stim.stim_data.postselection import postselected_observables

#: Enough for a two-qubit gate at distance 7 or 8, with room for a slower machine.
DEFAULT_BUDGET = 120.0
# About as long as one step of the heuristic.
_PROOF_WORK = 25_000_000
# The proof's steps for each of the heuristic's: until that has been everywhere, after it, and once the search
# under way would settle the distance, since that search finds any smaller failure too.
_EARLY_STEPS, _LATER_STEPS, _CLOSING_STEPS = 1, 4, 128
# How far one step may raise the bound while no failure is known, since there may be none.
_LEVELS_WITHOUT_FAILURE = 3
_MAX_QUBITS = 30_000
_MAX_PLACES = 5_000_000
# Targets and instructions, for loops that hold no TICK. A place takes a few, with its noise.
_MAX_UNROLLED = 10 * _MAX_PLACES
_NO_FAILURE = (
    "the distance is unbounded: no set of the circuit's faults flips an observable without firing a "
    "detector. Check its observables, or leave its noise out so that every operation gets some"
)


@dataclass(frozen=True)
class CircuitDistance:
    """Bounds on a circuit's distance; it is known only if they meet.

    Args:
        lower: Fewer faults are proved never to flip an observable unseen.
        upper: The fewest faults found that do, or None if the time ran out before any were.
        faults: Those faults. Replayed in stim, they fired no detector.
        observables: The indices of the observables that they flip.
        claims: The proof of `lower`, for `certificate`.
        mechanisms: The faults in the words of stim's error model, such as `D3 D7 L0`.
        shifts: The sum of detectors that the claims add to each observable, if any.

    >>> print(CircuitDistance(3, 3), "/", CircuitDistance(5, 7), "/", CircuitDistance(2, None))
    exactly 3 / at least 5, at most 7 / at least 2
    """

    lower: int
    upper: int | None
    faults: tuple[Fault, ...] = ()
    observables: tuple[int, ...] = ()
    claims: tuple[BoundClaim, ...] = dataclasses.field(default=(), repr=False, compare=False)
    mechanisms: tuple[str, ...] = dataclasses.field(default=(), repr=False, compare=False)
    shifts: tuple[Sum, ...] = dataclasses.field(default=(), repr=False, compare=False)

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    def __str__(self) -> str:
        if self.exact:
            return f"exactly {self.lower}"
        return f"at least {self.lower}" + ("" if self.upper is None else f", at most {self.upper}")

    def to_json(self) -> dict[str, Any]:
        """The bounds, the faults and the observables that they flip.

        Returns:
            A dictionary for `json.dumps`.

        >>> CircuitDistance(2, None).to_json()
        {'lower': 2, 'upper': None, 'faults': (), 'observables': (), 'exact': False}
        """
        report = dataclasses.asdict(dataclasses.replace(self, claims=()))
        del report["claims"], report["mechanisms"], report["shifts"]
        return report | {"exact": self.exact}

    def certificate(self) -> dict[str, Any]:
        """All that `check_certificate` needs but the circuit.

        Returns:
            The dictionary of `to_json`, with the proof of the lower bound.

        >>> sorted(CircuitDistance(1, None).certificate())
        ['claims', 'exact', 'faults', 'lower', 'mechanisms', 'observables', 'shifts', 'upper', 'version']
        """
        claims = [dict(vars(claim)) for claim in self.claims]
        proofs = {"mechanisms": self.mechanisms, "claims": claims, "shifts": self.shifts}
        return {"version": 1} | self.to_json() | proofs


def circuit_distance(
    circuit: stim.Circuit,
    *,
    noise: NoiseSource = "uniform",
    bias: float | None = None,
    erasure: float | None = None,
    budget: float = DEFAULT_BUDGET,
    seed: int = 0,
    code: CodeSource | None = None,
    progress: Callable[[str], None] | None = None,
    clock: Callable[[], float] = work_clock,
) -> CircuitDistance:
    """Bound the distance from below by a proof, and from above by a seeded heuristic.

    A fault is one outcome of one noise channel. An erasure is one fault, and its flag is no detector.
    Observables whose tag starts with `postselect` count as detectors.

    Args:
        circuit: Any circuit with observables.
        noise: For a circuit without noise: the name of a model, a TOML or JSON file, or a `NoiseModel`.
        bias: As for `add_noise`. Only an infinite one changes which faults can happen.
        erasure: As for `add_noise`.
        budget: The search ends when the bounds meet, or this many seconds after its first step.
        seed: Of the heuristic.
        code: Lends its qubits' names to the faults.
        progress: Called often with a line of text.
        clock: Gives the time in seconds, by which the budget is kept.

    Returns:
        The bounds, their proof, and faults that reach the upper one.

    Raises:
        InputError: The circuit has no observables or is too large, no set of its faults is a failure, or an
            argument is out of range.

    >>> circuit = stim.Circuit.generated("color_code:memory_xyz", distance=3, rounds=2)
    >>> print(circuit_distance(circuit))
    exactly 2
    """
    check_budget(budget)
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    report = progress or (lambda _: None)
    names = _names(None if code is None else as_code(code))
    report("listing the faults")
    flat = flat_and_noisy(circuit, noise_model(noise, bias, erasure))
    model = list_faults(flat)
    proof = LowerBound(flat, model)
    heuristic = HeuristicSearch(flat, model, seed)
    best, deadline = None, None
    while best is None or proof.lower < len(best):
        heuristic.advance()
        if heuristic.impossible:
            raise InputError(_NO_FAILURE)
        best = heuristic.best
        closing = best is not None and len(best) == proof.lower + 1
        for _ in range((_CLOSING_STEPS if closing else _LATER_STEPS) if heuristic.passes else _EARLY_STEPS):
            goal = proof.lower + _LEVELS_WITHOUT_FAILURE if best is None else len(best)
            if proof.lower >= goal or (deadline is not None and clock() >= deadline):
                break
            found = proof.advance(_PROOF_WORK, goal)
            best = best if found is None else found
            # The first steps build the tables, which is no part of the search.
            deadline = deadline or clock() + budget
            bounds = CircuitDistance(proof.lower, None if best is None else len(best))
            if not bounds.exact:
                report(f"{bounds}; {proof.fraction:.0%} of the search for {proof.lower} faults done")
        if deadline and clock() >= deadline:
            break
    if best is None:
        return CircuitDistance(proof.lower, None, claims=proof.claims, shifts=proof.shifts)
    report(f"replaying {len(best)} faults")
    mechanisms = tuple(_mechanism(model, fault, flat.num_detectors) for fault in best)
    faults = locate(flat, mechanisms, names)
    fired, flipped = replay_faults(flat, faults)
    if fired or not flipped or len(faults) < proof.lower:
        raise AssertionError(f"the faults found do not replay: detectors {fired}, observables {flipped}")
    return CircuitDistance(
        proof.lower, len(faults), faults, tuple(flipped), proof.claims, mechanisms, proof.shifts
    )


def check_budget(budget: float) -> None:
    if not budget > 0:
        raise InputError(f"the time budget must be a positive number of seconds, not {budget}")


def flat_and_noisy(circuit: stim.Circuit, noise: NoiseSource = "uniform") -> stim.Circuit:
    """The circuit whose faults are searched: without loops or heralds, and with noise if it had none."""
    if not circuit.num_observables:
        raise InputError(
            "the circuit has no observables, so it has no distance. "
            'Use `experiment="process"` or `experiment="hardware"`, or add OBSERVABLE_INCLUDE instructions'
        )
    circuit = hide_heralds(circuit)
    places = max(circuit.num_qubits * circuit.num_ticks, circuit.num_measurements, circuit.num_detectors)
    if places > _MAX_PLACES or circuit.num_qubits > _MAX_QUBITS:
        raise InputError(
            f"the circuit has {circuit.num_qubits:,} qubits and {places:,} places for a fault; the search is "
            f"limited to {_MAX_QUBITS:,} and {_MAX_PLACES:,}. Use fewer rounds or gates"
        )
    if (size := unrolled_size(split_layers(circuit))) > _MAX_UNROLLED:
        raise InputError(
            f"without its loops the circuit has {size:,} targets and instructions; the search is limited to "
            f"{_MAX_UNROLLED:,}. Use fewer rounds or gates"
        )
    flat = circuit.flattened()
    return flat if has_noise(circuit) else possible_faults(flat, noise)


def has_noise(circuit: stim.Circuit) -> bool:
    """Whether any fault can happen in the circuit as it is.

    >>> has_noise(stim.Circuit("M(0.1) 0")), has_noise(stim.Circuit("X_ERROR(0) 0\\nI_ERROR(0.1) 0"))
    (True, False)
    """
    return any(
        (op.gate.is_noisy_gate or op.gate.produces_measurements) and any(op.arguments)
        for layer, _ in each_layer(split_layers(circuit))
        for op in layer.instructions
        if op.name not in ("I_ERROR", "II_ERROR")
    )


def list_faults(circuit: stim.Circuit) -> IndexedFaults:
    """The circuit's distinct faults. Post-selected observable i is the i-th detector past the last."""
    try:
        model = circuit.detector_error_model(approximate_disjoint_errors=True)
    except (ValueError, IndexError) as error:
        cause = str(error).strip().splitlines()[0]
        raise InputError(f"stim cannot list the circuit's faults: {cause}") from error
    matrices = error_matrices(model)
    fired, flipped = as_detectors(matrices.fired, matrices.flipped, postselected_observables(circuit))
    if not flipped.nnz:
        raise InputError(_NO_FAILURE)
    return IndexedFaults.from_rows(fired, flipped, matrices.priors)


def _mechanism(model: IndexedFaults, fault: int, num_detectors: int) -> str:
    fired, flipped = (flips[[fault]].indices.tolist() for flips in (model.fired, model.flipped))
    flipped += [detector - num_detectors for detector in fired if detector >= num_detectors]
    targets = [f"D{detector}" for detector in sorted(fired) if detector < num_detectors]
    return " ".join([*targets, *(f"L{index}" for index in sorted(flipped))])


def _names(code: CssCode | None) -> Mapping[Coordinates, str]:
    if code is None:
        return {}
    data = {
        code.qubit_coordinates(q): "{}({},{})".format(*code.position(q))
        if isinstance(code, HgpCode)
        else f"data {q}"
        for q in range(code.n)
    }
    ancillas = {code.check_coordinates(check): f"ancilla {check.label}" for check in code.checks}
    return {tuple(map(float, place)): name for place, name in (data | ancillas).items()}
