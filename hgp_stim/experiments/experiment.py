"""A program as a whole circuit: the process, hardware and unitary experiments."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack

import stim

from hgp_stim.circuits.layers import stim_text
from hgp_stim.circuits.layout import Layout
from hgp_stim.circuits.native import to_native
from hgp_stim.circuits.resources import Resources, count_resources
from hgp_stim.codes.catalog import CodeSource
from hgp_stim.codes.css import CssCode
from hgp_stim.compiler.garbage import rare_collections
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.compiler.schedule import Schedule
from hgp_stim.errors import InputError
from hgp_stim.experiments.observables import (
    Observable,
    checked_parities,
    hardware_observables,
    process_observables,
    untested_gates,
)
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions, resolve_options
from hgp_stim.experiments.writing import Compiled, ExperimentWriter, compile_experiment
from hgp_stim.noise.channels import apply_model
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.programs.program import Program
from hgp_stim.programs.statements import NO_SINGLE_CIRCUIT
from hgp_stim.progress import counted
from hgp_stim.stim_data.outcomes import Outcome, outcome_lines
from hgp_stim.stim_data.postselection import POSTSELECT_TAG

MAX_INLINED_MEASUREMENTS = 3_000_000


@dataclass(frozen=True)
class Experiment:
    """A noiseless circuit, and what it means.

    Args:
        code: The code of the data blocks.
        program: The program as given, without its echo.
        options: The options, with `blocks` and `synthesis` as they were chosen.
        schedule: The gadgets in time.
        layout: The role and the place of each qubit.
        circuit: The circuit, without noise.
        observables: What each observable of the circuit means.
        warnings: What a user should know before trusting the circuit.
        outcomes: For each logical measurement in program order, the records of `circuit` whose parity it
            is. Heralds move them: `read_outcomes` gives those of a noisy circuit.

    >>> import hgp_stim
    >>> experiment = build_experiment(hgp_stim.load_code("sym-98-32-3"), "IDLE 3")
    >>> experiment.circuit.num_detectors, len(experiment.observables), experiment.resources.rounds
    (392, 64, 3)
    """

    code: CssCode
    program: Program
    options: CircuitOptions
    schedule: Schedule
    layout: Layout
    circuit: stim.Circuit
    observables: tuple[Observable, ...]
    warnings: tuple[str, ...]
    outcomes: tuple[Outcome, ...] = ()

    def noisy(self, p: float | None = None) -> stim.Circuit:
        """The circuit under the options' noise.

        Args:
            p: The strength. With None, a named model adds no noise, and any other keeps its own rates.

        Returns:
            A new circuit.

        Raises:
            InputError: The model cannot take this p, or has nowhere to act.
        """
        return apply_model(self.circuit, self.options.noise_model, p)

    @property
    def gate_observables(self) -> tuple[int, ...]:
        """The indices of the observables that involve the program's own qubits or measurements."""
        own = self.program.own_qubits
        return tuple(at for at, each in enumerate(self.observables) if each.measurements or each.qubits & own)

    @property
    def final_data_qubits(self) -> list[int]:
        """The qubit that holds each data qubit at the end, one block after the other."""
        return self.layout.locate([qubit for block in self.schedule.final_data for qubit in block.qubits])

    @cached_property
    def resources(self) -> Resources:
        """The counts of qubits, time steps, rounds and gates."""
        return count_resources([self.circuit], self.schedule)


@takes_fields_of(CircuitOptions)
def build_experiment(
    code: CodeSource,
    program: ProgramSource,
    options: CircuitOptions | None = None,
    **changes: Unpack[CircuitChanges],
) -> Experiment:
    """Compile a Clifford program and write its circuit.

    Args:
        code: The code of the data blocks.
        program: Logical operations as text, a file of them or of OpenQASM, a stim object or a `Program`.
        options: The circuit options; by default, those of `CircuitOptions()`.
        **changes: Fields of the options to change.

    Returns:
        The noiseless circuit, with its meaning.

    Raises:
        InputError: The program or an option is bad, the code cannot run the program, or it has an
            IF, or T gates while `t_as_s` is not set.

    >>> import hgp_stim
    >>> build_experiment(hgp_stim.load_code("toric-3"), "CZ 0 1", experiment="unitary").circuit.num_ticks
    3
    """
    options = resolve_options(options, changes)
    given = options.parse(code, program)
    if given.has_if:
        raise InputError(NO_SINGLE_CIRCUIT)
    if given.has_t and not options.t_as_s:
        raise InputError(
            "a program with T gates is no single stim circuit. Generate into a folder, for segments and "
            "a manifest (build_segments in Python), or put S in place of T with `t_as_s=True`"
        )
    return write_experiment(compile_experiment(given, options))


@takes_fields_of(CircuitOptions)
def generate_circuit(
    code: CodeSource, program: ProgramSource, p: float | None = None, **options: Unpack[CircuitChanges]
) -> stim.Circuit:
    """The circuit that `hgp-stim generate` writes.

    Args:
        code: The code of the data blocks.
        program: Logical operations as text, a file of them or of OpenQASM, a stim object or a `Program`.
        p: The noise strength. With None, a named model adds no noise, and any other keeps its own rates.
        **options: Fields of `CircuitOptions` to change.

    Returns:
        The circuit, with its detectors, observables and noise.

    Raises:
        InputError: As `build_experiment` does, or the noise cannot take this p.

    >>> import hgp_stim
    >>> generate_circuit(hgp_stim.load_code("sym-98-32-3"), "CZ L3.3 R3.3", p=1e-3).num_observables
    64
    """
    return build_experiment(code, program, **options).noisy(p)


@rare_collections()
def write_experiment(compiled: Compiled) -> Experiment:
    options, schedule, given = compiled.options, compiled.schedule, compiled.given
    observables = _observables(compiled)
    # stim's pass refuses random outcomes, so our own frame does its work. Circuits that have always gone
    # through it still do, since it decides where their OBSERVABLE_INCLUDE lines stand.
    hardware = options.experiment == "hardware"
    by_stim = hardware and options.synthesis == "auto" and len(schedule.blocks) > 1
    writer = ExperimentWriter(compiled, feedback=by_stim or not hardware)
    writer.write_start(observables)
    circuit = stim.Circuit()
    for item in counted(schedule.items, "writing the circuit"):
        writer.write_item(item)
        # A piece at a time, since text takes several times the room of stim's own form.
        circuit.append_from_stim_program_text(stim_text(writer.take()))
    observables = writer.write_end(observables)
    circuit.append_from_stim_program_text(stim_text(writer.take()))
    outcomes = tuple(writer.outcomes[each.outcome] for each in compiled.run.measurements)
    circuit = to_native(_without_feedback(circuit) if by_stim else circuit, options.native)
    circuit += stim.Circuit("\n".join(outcome_lines(outcomes, writer.measurements)))
    warnings = schedule.warnings + _hardware_warnings(compiled, observables)
    options = replace(options, t_as_s=given.has_t)
    return Experiment(
        given.code, given, options, schedule, writer.layout, circuit, tuple(observables), warnings, outcomes
    )


def _without_feedback(circuit: stim.Circuit) -> stim.Circuit:
    """Fold Pauli corrections into the detectors and observables; stim unrolls every loop to do so."""
    if circuit.num_measurements > MAX_INLINED_MEASUREMENTS:
        raise InputError(
            f"the circuit has {circuit.num_measurements:,} measurements; gate by gate, a hardware "
            f"experiment with ancilla blocks is limited to {MAX_INLINED_MEASUREMENTS:,}. "
            '`synthesis="layers"` has no such limit'
        )
    return circuit.with_inlined_feedback()


def _observables(compiled: Compiled) -> list[Observable]:
    """Logical detectors come last, and only where shots are discarded by them."""
    run, options = compiled.run, compiled.options
    if options.experiment == "unitary":
        return []
    hardware = options.experiment == "hardware"
    own = (
        hardware_observables(run, compiled.ends, options.postselect) if hardware else process_observables(run)
    )
    if not run.detectors or not (hardware or options.postselect):
        return own
    names = [f"{POSTSELECT_TAG} detector {index}" for index in range(len(run.detectors))]
    logical = compiled.ends.around(run) if hardware else run.circuit()
    detectors = checked_parities(run, logical, run.detectors, names)
    return own + detectors * options.postselect


def _hardware_warnings(compiled: Compiled, observables: list[Observable]) -> tuple[str, ...]:
    run, options = compiled.run, compiled.options
    if options.experiment != "hardware":
        return ()
    if run.measurements and any(each.after.weight for each in observables):
        return (
            "every measurement of the program is random, so its observables use a last readout of all qubits",
        )
    untested = untested_gates(run, observables) if run.is_unitary else []
    if not untested:
        return ()
    shown = "; ".join(untested[:5]) + (f" and {len(untested) - 5} more" if len(untested) > 5 else "")
    advice = f"--basis {'Z' if options.basis == 'X' else 'X'}" if options.echo else "--echo, in both bases"
    return (f"no observable of this {options.basis}-basis experiment tests {shown}: try {advice}",)
