"""A program as a whole circuit: the process, hardware and unitary experiments."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import stim

from hgp_stim.circuits.layout import Layout
from hgp_stim.circuits.native import to_native
from hgp_stim.circuits.resources import Resources, count_resources
from hgp_stim.circuits.writer import CircuitWriter
from hgp_stim.codes.css import Basis, other_basis
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.serial import matrix_to_text
from hgp_stim.compiler.compilation import compile_program
from hgp_stim.errors import InputError
from hgp_stim.experiments.observables import (
    Observable,
    hardware_observables,
    physical_pauli,
    process_observables,
    untested_gates,
)
from hgp_stim.experiments.options import CircuitOptions, resolve_options
from hgp_stim.gadgets.steps import MEASUREMENTS, RESETS, Item, Op, Piece, Rounds, Schedule
from hgp_stim.noise.channels import add_noise
from hgp_stim.programs.parsing import ProgramSource, parse_program
from hgp_stim.programs.program import Program

MAX_CIRCUIT_QUBITS = 100_000
MAX_CIRCUIT_LOGICALS = 20_000
MAX_INLINED_MEASUREMENTS = 3_000_000


@dataclass(frozen=True)
class Experiment:
    """A noiseless circuit, and what it means. `program` is as given, without its echo.

    >>> import hgp_stim
    >>> experiment = build_experiment(hgp_stim.load_code("sym-98-32-3"), "IDLE 3")
    >>> experiment.circuit.num_detectors, len(experiment.observables), experiment.resources.rounds
    (392, 64, 3)
    """

    code: HgpCode
    program: Program
    options: CircuitOptions
    schedule: Schedule
    layout: Layout
    circuit: stim.Circuit
    observables: tuple[Observable, ...]
    warnings: tuple[str, ...]

    def noisy(self, p: float | None) -> stim.Circuit:
        """The circuit under the options' noise model; with None, as it is."""
        return self.circuit.copy() if p is None else add_noise(self.circuit, self.options.noise, p)

    @property
    def gate_observables(self) -> tuple[int, ...]:
        """The indices of the observables that involve the program's own qubits."""
        own = self.program.own_qubits
        return tuple(index for index, observable in enumerate(self.observables) if observable.qubits & own)

    @cached_property
    def resources(self) -> Resources:
        return count_resources([self.circuit], self.schedule)


def build_experiment(
    code: HgpCode, program: ProgramSource, options: CircuitOptions | None = None, **changes: Any
) -> Experiment:
    """Compile a Clifford program and write its circuit; keyword arguments change options.

    >>> import hgp_stim
    >>> build_experiment(hgp_stim.load_code("toric-3"), "CZ 0 1", experiment="unitary").circuit.num_ticks
    3
    """
    options = resolve_options(options, changes)
    given = parse_program(code, program)
    if given.has_t and not options.t_as_s:
        raise InputError(
            "a program with T gates is no single stim circuit. Generate into a folder, for segments and "
            "a manifest (build_segments in Python), or put S in place of T with --t-as-s"
        )
    run, schedule, writer = begin_circuit(given, options)
    warnings = list(schedule.warnings)
    observables: list[Observable] = []
    if options.experiment == "process":
        observables = process_observables(run)
    elif options.experiment == "hardware":
        observables = hardware_observables(run, readout_basis(options))
        warnings += _untested_warning(run, observables, options)
    write_start(writer, observables)
    for item in schedule.items:
        write_item(writer, item)
    write_end(writer, observables)
    circuit = stim.Circuit("\n".join(writer.lines))
    if options.experiment == "hardware" and len(schedule.blocks) > 1:
        circuit = _without_feedback(circuit)
    circuit = to_native(circuit, options.native)
    options = replace(options, t_as_s=given.has_t)
    return Experiment(
        code, given, options, schedule, writer.layout, circuit, tuple(observables), tuple(warnings)
    )


def generate_circuit(
    code: HgpCode, program: ProgramSource, p: float | None = None, **options: Any
) -> stim.Circuit:
    """The circuit that `hgp-stim generate` writes; the options are those of `CircuitOptions`.

    >>> import hgp_stim
    >>> generate_circuit(hgp_stim.load_code("sym-98-32-3"), "CZ L3.3 R3.3", p=1e-3).num_observables
    64
    """
    return build_experiment(code, program, **options).noisy(p)


def readout_basis(options: CircuitOptions) -> Basis:
    return "X" if options.basis == "X" else "Z"


def begin_circuit(program: Program, options: CircuitOptions) -> tuple[Program, Schedule, CircuitWriter]:
    """The program that really runs, its schedule, and a writer for it."""
    code = program.code
    if code.n > MAX_CIRCUIT_QUBITS or code.k > MAX_CIRCUIT_LOGICALS:
        raise InputError(
            f"{code.name} has {code.n:,} qubits and {code.k:,} logical qubits; circuits are limited to "
            f"{MAX_CIRCUIT_QUBITS:,} and {MAX_CIRCUIT_LOGICALS:,}"
        )
    run = program.echoed() if options.echo else program
    schedule = compile_program(code, run, options)
    # Tags reach the detector error model, so a decoder can learn the code from that alone.
    seeds = f"hgp {matrix_to_text(code.seed_a)} {matrix_to_text(code.seed_b)}"
    return run, schedule, CircuitWriter(schedule.blocks, options, seeds)


def write_start(writer: CircuitWriter, observables: list[Observable]) -> None:
    data, options = writer.blocks[0], writer.options
    if options.experiment == "hardware":
        writer.write_op(Op(RESETS[readout_basis(options)], data.qubits))
        writer.tick("prepare")
    elif options.experiment == "process":
        writer.measure_ideally(writer.tracker.slots(data), encode=True)
        for index, observable in enumerate(observables):
            _include(writer, f"[{observable.label}]({index})", observable.before)
        writer.tick("ideal")
    else:
        writer.tracker.values |= dict.fromkeys(writer.tracker.slots(data), frozenset())


def write_item(writer: CircuitWriter, item: Item) -> None:
    if isinstance(item, Piece):
        writer.write_piece(item)
    elif isinstance(item, Rounds):
        writer.write_rounds(item)


def write_end(writer: CircuitWriter, observables: list[Observable]) -> None:
    data, options = writer.blocks[0], writer.options
    if options.experiment == "hardware":
        writer.write_op(Op(MEASUREMENTS[readout_basis(options)], data.qubits))
        for index, observable in enumerate(observables):
            records = (writer.records[qubit] for _, qubit in physical_pauli(data.code, observable.after))
            writer.emit(f"OBSERVABLE_INCLUDE[{observable.label}]({index})", writer.lookbacks(records))
        writer.tick("readout")
    elif options.experiment == "process":
        writer.measure_ideally(writer.tracker.slots(data))
        for index, observable in enumerate(observables):
            _include(writer, f"({index})", observable.after)
        writer.tick("ideal")


def _without_feedback(circuit: stim.Circuit) -> stim.Circuit:
    """Fold Pauli corrections into the detectors and observables; stim unrolls every loop to do so."""
    if circuit.num_measurements > MAX_INLINED_MEASUREMENTS:
        raise InputError(
            f"the circuit has {circuit.num_measurements:,} measurements; a hardware experiment with ancilla "
            f"blocks is limited to {MAX_INLINED_MEASUREMENTS:,}"
        )
    return circuit.with_inlined_feedback()


def _include(writer: CircuitWriter, suffix: str, logical: stim.PauliString) -> None:
    factors = physical_pauli(writer.blocks[0].code, logical)
    writer.emit(
        f"OBSERVABLE_INCLUDE{suffix}", (f"{pauli}{writer.layout.location[q]}" for pauli, q in factors)
    )


def _untested_warning(run: Program, observables: list[Observable], options: CircuitOptions) -> list[str]:
    untested = untested_gates(run, observables)
    if not untested:
        return []
    basis = readout_basis(options)
    shown = "; ".join(untested[:5]) + (f" and {len(untested) - 5} more" if len(untested) > 5 else "")
    advice = f"--basis {other_basis(basis)}" if options.echo else "--echo, in both bases"
    return [f"no observable of this {basis}-basis experiment tests {shown}: try {advice}"]
