"""Verify a program's circuits, or a user's own, and say what was shown and what was not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar, Unpack

import stim

from hgp_stim.codes.catalog import CodeSource
from hgp_stim.codes.css import CssCode
from hgp_stim.compiler.dressing import LostCheck
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment, write_experiment
from hgp_stim.experiments.observables import untested_gates
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions, resolve_options
from hgp_stim.experiments.segments import write_segments
from hgp_stim.experiments.writing import Compiled, compile_experiment
from hgp_stim.noise.heralds import hide_heralds
from hgp_stim.programs.ends import Ends
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.programs.program import Program, has_branches
from hgp_stim.programs.statements import NO_SINGLE_CIRCUIT, Gate, flattened
from hgp_stim.stim_data.outcomes import Outcome, read_outcomes
from hgp_stim.verify.action import VerificationError, logical_tableau
from hgp_stim.verify.clifford import describe_action, require_deterministic, require_tableau
from hgp_stim.verify.flows import require_distribution, require_flows
from hgp_stim.verify.hardware import require_gates_between, require_observables
from hgp_stim.verify.t_gates import require_t_program

_CIRCUITS = {"unitary": "bare gates", "process": "circuit with rounds"}
_Result = TypeVar("_Result")


@dataclass
class Verification:
    """What `verify_program` found. It is true if nothing failed.

    Args:
        code: The code.
        shown: The claims that were proved.
        problem: The first thing that is wrong, or None.
        tableau: The logical action found; programs with T gates, measurements or resets have none.
        unproved: What the checks could not see.

    >>> import hgp_stim
    >>> verify_program(hgp_stim.load_code("surface-2"), "X 0", stim.Circuit("Z 1 3")).problem
    'given circuit: logical X(L1.1) becomes -X(L1.1), and the program makes it +X(L1.1)'
    """

    code: CssCode
    shown: list[str] = field(default_factory=list)
    problem: str | None = None
    tableau: stim.Tableau | None = None
    unproved: list[str] = field(default_factory=list)

    @property
    def holds(self) -> bool:
        """Whether nothing failed."""
        return self.problem is None

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        lines = [f"ok    {claim}" for claim in self.shown] + [f"not shown: {gap}" for gap in self.unproved]
        if self.tableau is not None:
            changes, paulis = describe_action(self.code, self.tableau), 2 * len(self.tableau)
            lines += ["logical action:", *(f"  {line}" for line in changes)]
            lines += [f"  {paulis - len(changes)} of {paulis} logical Paulis unchanged"] * (
                paulis > len(changes)
            )
        verdict = "only partly proved" if self.unproved else "verified"
        return "\n".join([*lines, verdict if self.holds else f"FAILED  {self.problem}"])


@takes_fields_of(CircuitOptions)
def verify_program(
    code: CodeSource,
    program: ProgramSource,
    circuit: stim.Circuit | None = None,
    options: CircuitOptions | None = None,
    **changes: Unpack[CircuitChanges],
) -> Verification:
    """Prove that circuits run a program, signs included.

    Args:
        code: The code.
        program: Text, OpenQASM, a path, a `stim.Circuit`, a `stim.Tableau` or a `Program`.
        circuit: A circuit of your own to test; by default the compiled ones are.
        options: The circuit options.
        **changes: Fields of the options to change.

    Returns:
        The report, which is false if a circuit is wrong.

    Raises:
        InputError: The program or the circuit cannot be read as one, or is too large to simulate.

    >>> import hgp_stim
    >>> result = verify_program(hgp_stim.load_code("toric-3"), "CZ 0 1")
    >>> result.holds, result.tableau == stim.Tableau.from_named_gate("CZ")
    (True, True)
    """
    options = resolve_options(options, changes)
    given = options.parse(code, program)
    if circuit is not None and given.has_if:
        raise InputError(NO_SINGLE_CIRCUIT)
    if circuit is not None and given.has_t and not options.t_as_s:
        raise InputError("a stim circuit cannot run T gates; add `t_as_s=True` if S stands in their place")
    prover = _Prover(Verification(given.code))
    try:
        compiled = compile_experiment(given, options)
        if circuit is None:
            prover.compiled(compiled)
        else:
            prover.given(compiled, hide_heralds(circuit))
    except (VerificationError, LostCheck) as error:
        prover.result.problem = f"{prover.subject}: {error}"
    return prover.result


class _Prover:
    def __init__(self, result: Verification) -> None:
        self.result, self.subject = result, "the schedule"

    def _show(self, claim: str) -> None:
        self.result.shown.append(f"{self.subject}: {claim}")

    def compiled(self, compiled: Compiled) -> None:
        """One schedule, written as each kind of circuit."""
        options = compiled.options
        if options.echo:
            # With its inverse any program is the identity, which an empty circuit would pass.
            self._body(
                compile_experiment(compiled.given, replace(options, echo=False)),
                ["unitary"],
                " before the echo",
            )
        self._body(compiled, list(_CIRCUITS))
        if options.experiment == "hardware" and has_branches(compiled.run):
            self.result.shown.append(
                "hardware segments: the same schedule, between a transversal reset and readout"
            )
        elif options.experiment == "hardware":
            self.subject, ours = "hardware circuit", write_experiment(compiled)
            self._hardware(compiled, ours, ours.circuit)

    def _body(self, compiled: Compiled, kinds: Sequence[str], suffix: str = "") -> None:
        body = compiled.ends.body
        for kind in kinds:
            self.subject = _CIRCUITS[kind] + suffix
            options = replace(compiled.options, experiment=kind, basis="Z", echo=False, postselect=False)
            own = Compiled(body, body, Ends((), body, (), ()), compiled.schedule, options)
            if has_branches(body):
                count, claims = require_t_program(write_segments(own)), ["all checks +1"]
                if body.has_t:
                    claims.append(
                        f"each T injection ({count} in all) as a Clifford gadget for any ancilla state, its "
                        "state by state vector, both branches"
                    )
                if body.has_if:
                    claims.append("each IF on its condition, run and skipped")
                self._show(f"{'; '.join(claims)}; together they are the program{_proxy(body)}")
            else:
                ours = write_experiment(own)
                self._channel(body, ours, ours.circuit)
        if not compiled.run.is_unitary:
            self.result.tableau = None

    def given(self, compiled: Compiled, circuit: stim.Circuit) -> None:
        self.subject, ours, run = "given circuit", write_experiment(compiled), compiled.run
        hardware = compiled.options.experiment == "hardware"
        if not any(op.name not in ("QUBIT_COORDS", "TICK") for op in circuit) and (
            hardware or ours.schedule.steps
        ):
            raise VerificationError("it is empty, so nothing was tested")
        if hardware:
            self._hardware(compiled, ours, circuit)
        elif run.is_unitary and _starts_by_resetting(circuit, run.code.n):
            raise InputError(
                "the circuit begins by resetting the data, so it has no logical tableau; "
                'verify it with `experiment="hardware"` and its `basis=`'
            )
        else:
            self._channel(run, ours, circuit)
        if not hardware and not compiled.options.echo:
            return
        if circuit.without_noise() == ours.circuit:
            self._show("it is the compiled circuit")
            self.compiled(compiled)
        else:
            self._foreign(compiled, ours, circuit)

    def _foreign(self, compiled: Compiled, ours: Experiment, circuit: stim.Circuit) -> None:
        """A hardware or echo circuit that is not ours: show what can be, and say what is left."""
        run, gaps = compiled.run, self.result.unproved
        if compiled.options.experiment == "hardware" and run.is_unitary:
            _at_either_end(ours, lambda end: require_gates_between(run, circuit, compiled.ends.start[0], end))
            self._show("between its resets and its readout it is the program, up to Paulis")
            untested = untested_gates(run, ours.observables)
            examples = f", so the signs of {'; '.join(untested[:5])} are untested" if untested else ""
            gaps.append(f"Paulis that no parity of this basis sees{examples}")
        elif compiled.options.experiment == "hardware":
            gaps.append(
                "what it does to any other input state; gates that change no outcome here are untested"
            )
        if compiled.options.echo:
            gaps.append("the gates themselves, which are untested: with an echo any program is the identity")

    def _hardware(self, compiled: Compiled, ours: Experiment, circuit: stim.Circuit) -> None:
        require_observables(circuit, ours.observables)
        self._show(f"detectors deterministic, {len(ours.observables)} parities as predicted")
        if count := len(compiled.run.measurements):
            require_distribution(compiled.ends.around(compiled.run), circuit, _outcomes(circuit, count))
            self._show(f"its {count} outcomes have exactly the program's distribution")

    def _channel(self, program: Program, ours: Experiment, circuit: stim.Circuit) -> None:
        code, start = program.code, range(program.blocks * program.code.n)
        self.result.tableau = None
        if program.is_unitary:
            self.result.tableau = _at_either_end(ours, lambda end: logical_tableau(code, circuit, start, end))
            require_tableau(code, self.result.tableau, program.tableau())
            claim = "logical tableau is the program's"
        else:
            outcomes = _outcomes(circuit, len(program.measurements))
            flows = _at_either_end(ours, lambda end: require_flows(program, circuit, outcomes, start, end))
            claim = f"the program's {flows} stabilizer flows, with signs and outcomes, and no others"
        require_deterministic(circuit)
        self._show(f"all {program.blocks * len(code.checks)} checks +1, {claim}{_proxy(program)}")


def _proxy(program: Program) -> str:
    stands_in = any(isinstance(gate, Gate) and gate.stand_in for gate in flattened(program.gates))
    return ", with S in place of T" if stands_in else ""


def _at_either_end(ours: Experiment, check: Callable[[Sequence[int]], _Result]) -> _Result:
    """With the data ending where our own circuit leaves it, or else where it began."""
    end = ours.final_data_qubits
    try:
        return check(end)
    except VerificationError as error:
        if end == list(range(len(end))):
            raise
        try:
            return check(range(len(end)))
        except VerificationError:
            raise error from None


def _outcomes(circuit: stim.Circuit, count: int) -> list[Outcome]:
    """Those that the circuit declares; or its records themselves, if it has one for each measurement."""
    declared = read_outcomes(circuit)
    if not declared and count in (0, circuit.num_measurements):
        return [Outcome((record,)) for record in range(count)]
    if len(declared) != count:
        raise VerificationError(
            f"the program has {count} measurements, and the circuit declares {len(declared)} outcomes; "
            "a line such as SHIFT_COORDS[outcome 0: 0 -3 -1] says which records add up to each"
        )
    return declared


def _starts_by_resetting(circuit: stim.Circuit, data_qubits: int) -> bool:
    first = next((op for op in circuit if op.name not in ("QUBIT_COORDS", "TICK")), None)
    if first is None or not stim.gate_data(first.name).is_reset:
        return False
    return set(range(data_qubits)) <= {target.value for target in first.targets_copy()}
