"""Verify a program's circuits, or a user's own, and say what was shown."""

from dataclasses import dataclass, field, replace
from typing import Any

import stim

from hgp_stim.codes.product import HgpCode
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment, build_experiment
from hgp_stim.experiments.options import CircuitOptions, resolve_options
from hgp_stim.experiments.segments import build_segments
from hgp_stim.programs.parsing import ProgramSource, parse_program
from hgp_stim.programs.program import Program
from hgp_stim.verify.action import VerificationError, logical_tableau
from hgp_stim.verify.clifford import describe_action, require_deterministic, require_outcomes, require_tableau
from hgp_stim.verify.t_gates import require_t_program

_CIRCUITS = {"unitary": "bare gates", "process": "circuit with rounds"}


@dataclass
class Verification:
    """True if the circuits hold. `tableau` is the action found; there is none for T programs.

    >>> import hgp_stim
    >>> verify_program(hgp_stim.load_code("surface-2"), "X 0", stim.Circuit("Z 1 3")).problem
    'given circuit: logical X(L1.1) becomes -X(L1.1), and the program makes it +X(L1.1)'
    """

    code: HgpCode
    shown: list[str] = field(default_factory=list)
    problem: str | None = None
    tableau: stim.Tableau | None = None

    @property
    def holds(self) -> bool:
        return self.problem is None

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        lines = [f"ok    {claim}" for claim in self.shown]
        if self.tableau is not None:
            changes = describe_action(self.code, self.tableau)
            rest = 2 * self.code.k - len(changes)
            lines += ["logical action:", *(f"  {line}" for line in changes)]
            lines += [f"  {rest} of {2 * self.code.k} logical Paulis unchanged"] if rest else []
        return "\n".join([*lines, "verified" if self.holds else f"FAILED  {self.problem}"])


def verify_program(
    code: HgpCode,
    program: ProgramSource,
    circuit: stim.Circuit | None = None,
    options: CircuitOptions | None = None,
    **changes: Any,
) -> Verification:
    """Prove that the compiled circuits, or the given `circuit`, run the program.

    >>> import hgp_stim
    >>> result = verify_program(hgp_stim.load_code("toric-3"), "CZ 0 1")
    >>> result.holds, result.tableau == stim.Tableau.from_named_gate("CZ")
    (True, True)
    """
    options, given = resolve_options(options, changes), parse_program(code, program)
    result = Verification(code)
    if circuit is not None and given.has_t and not options.t_as_s:
        raise InputError("a stim circuit cannot run T gates; add --t-as-s if S stands in their place")
    subject = "given circuit"
    try:
        if circuit is not None:
            _verify_given(result, subject, build_experiment(code, given, options), circuit)
            return result
        for kind in _CIRCUITS:
            subject = _CIRCUITS[kind]
            _verify_compiled(result, subject, given, replace(options, experiment=kind, basis="Z"))
        if options.experiment == "hardware" and (options.t_as_s or not given.has_t):
            subject = "hardware circuit"
            experiment = build_experiment(code, given, options)
            _verify_given(result, subject, experiment, experiment.circuit)
    except VerificationError as error:
        result.problem = f"{subject}: {error}"
    return result


def _verify_compiled(result: Verification, subject: str, program: Program, options: CircuitOptions) -> None:
    if program.has_t and not options.t_as_s:
        segments = build_segments(program.code, program, options=options)
        require_t_program(segments)
        count = sum(len(stage.corrections) for stage in segments.stages)
        result.shown.append(
            f"{subject}: all checks +1; {count} T injections, each as a Clifford gadget for any ancilla "
            "state, its state by state vector, both branches; together they are the program"
        )
    else:
        experiment = build_experiment(program.code, program, options)
        _verify_given(result, subject, experiment, experiment.circuit)


def _verify_given(result: Verification, subject: str, ours: Experiment, circuit: stim.Circuit) -> None:
    """`ours` says what is expected: the observables, and where relabelled SWAPs leave the data."""
    code, options = ours.code, ours.options
    if options.experiment == "hardware":
        require_outcomes(circuit, ours.observables)
        result.shown.append(
            f"{subject}: detectors deterministic, {len(ours.observables)} parities as predicted"
        )
        return
    if _starts_by_resetting(circuit, code.n):
        raise InputError(
            "the circuit begins by resetting the data, so it has no logical tableau; "
            "verify it with --experiment hardware and its --basis"
        )
    result.tableau = None
    result.tableau = logical_tableau(code, circuit, end=ours.layout.location[: code.n])
    run = ours.program.echoed() if options.echo else ours.program
    require_tableau(code, result.tableau, run.tableau(t_as_s=True))
    require_deterministic(circuit)
    proxy = ", with S in place of T" if options.t_as_s else ""
    result.shown.append(
        f"{subject}: all {len(code.checks)} checks +1, logical tableau is the program's{proxy}"
    )


def _starts_by_resetting(circuit: stim.Circuit, data_qubits: int) -> bool:
    first = next((op for op in circuit if op.name not in ("QUBIT_COORDS", "TICK")), None)
    if first is None or not stim.gate_data(first.name).is_reset:
        return False
    return set(range(data_qubits)) <= {target.value for target in first.targets_copy()}
