"""A compiled program written out as one kind of experiment: its start, its schedule and its end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import stim

from hgp_stim.circuits.frame import Value
from hgp_stim.circuits.writer import CircuitWriter
from hgp_stim.codes import gf2
from hgp_stim.codes.css import BASES, Basis
from hgp_stim.codes.serial import matrix_to_text
from hgp_stim.compiler.compilation import chosen_synthesis, compile_program
from hgp_stim.compiler.options import LAYERS_VERSION
from hgp_stim.compiler.schedule import Item, Rounds, Schedule
from hgp_stim.errors import InputError
from hgp_stim.experiments.observables import Observable
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.gadgets.products import lines_of, part_of, support_of
from hgp_stim.gadgets.steps import Block, Piece
from hgp_stim.gadgets.transversal import readout_op, reset_op
from hgp_stim.programs.ends import Ends, split_ends
from hgp_stim.programs.program import Program

MAX_CIRCUIT_QUBITS = 100_000
MAX_CIRCUIT_LOGICALS = 20_000
# Each takes about 250 bytes while the circuit is written.
MAX_WRITTEN_DETECTORS = 40_000_000


@dataclass(frozen=True)
class Compiled:
    """`given` with its echo is `run`, and `schedule` runs `ends.body`."""

    given: Program
    run: Program
    ends: Ends
    schedule: Schedule
    options: CircuitOptions


def compile_experiment(program: Program, options: CircuitOptions) -> Compiled:
    """Only a hardware experiment leaves opening resets and closing measurements to its own ends."""
    code = program.code
    if code.n * program.blocks > MAX_CIRCUIT_QUBITS or program.qubits > MAX_CIRCUIT_LOGICALS:
        held = code.name + (f", in {program.blocks} blocks," if program.blocks > 1 else "")
        raise InputError(
            f"{held} has {code.n * program.blocks:,} qubits and {program.qubits:,} logical qubits; "
            f"circuits are limited to {MAX_CIRCUIT_QUBITS:,} and {MAX_CIRCUIT_LOGICALS:,}"
        )
    if options.postselect and not program.detectors:
        raise InputError("`postselect=True` discards shots by the program's DETECTORs, and it has none")
    run, synthesis = program.echoed() if options.echo else program, chosen_synthesis(program, options)
    # `auto` is recorded only where it means `gates`, and there it always is: one circuit has one description.
    recorded = "auto" if synthesis == "gates" and program.is_unitary and program.blocks == 1 else synthesis
    basis: Basis = "X" if options.basis == "X" else "Z"
    ends = split_ends(run, basis) if options.experiment == "hardware" else Ends((), run, (), ())
    # The ends may leave a body that `auto` would treat otherwise.
    asked = "layers" if synthesis == "layers" else options.synthesis
    schedule = compile_program(code, ends.body, options, blocks=program.blocks, synthesis=asked)
    version = options.synthesis_version if synthesis == "layers" else LAYERS_VERSION
    options = replace(options, blocks=program.blocks, synthesis=recorded, synthesis_version=version)
    return Compiled(program, run, ends, schedule, options)


class ExperimentWriter(CircuitWriter):
    """Without `feedback`, corrections are left to software, and observables and outcomes allow for them."""

    def __init__(self, compiled: Compiled, feedback: bool) -> None:
        self.compiled, options, code = compiled, compiled.options, compiled.run.code
        bare = options.experiment == "unitary"
        rounds = sum(
            min(item.count, 2) for item in compiled.schedule.longest_path() if isinstance(item, Rounds)
        )
        if (
            not bare
            and (detectors := rounds * compiled.run.blocks * len(code.checks)) > MAX_WRITTEN_DETECTORS
        ):
            raise InputError(
                f"the circuit would list {detectors:,} detectors; the limit is {MAX_WRITTEN_DETECTORS:,}"
            )
        super().__init__(
            compiled.schedule.blocks,
            # Tags reach the detector error model, so a decoder can learn the code from that alone.
            f"hgp {matrix_to_text(code.seed_a)} {matrix_to_text(code.seed_b)}",
            bare=bare,
            feedback=feedback,
            own_type_only=options.between == "paper",
            relabel=options.swaps == "relabel",
        )

    def places(self, data: Sequence[Block]) -> list[int]:
        """The qubits that now hold these blocks, one block after the other."""
        return self.layout.locate([qubit for block in data for qubit in block.qubits])

    def write_start(self, observables: Sequence[Observable] = ()) -> None:
        data, kind = self.compiled.schedule.first_data, self.compiled.options.experiment
        slots = [slot for block in data for slot in self.tracker.slots(block)]
        if kind == "hardware":
            for block, basis in zip(data, self.compiled.ends.start, strict=True):
                self.write_op(reset_op(block, basis))
            self.tick("prepare")
        elif kind == "process":
            self.measure_ideally(slots, encode=True)
            for index, each in enumerate(observables):
                self.emit(f"OBSERVABLE_INCLUDE[{each.label}]({index})", self._paulis(data, each.before))
            self.tick("ideal")
        else:
            self.tracker.values |= dict.fromkeys(slots, frozenset())

    def write_item(self, item: Item) -> None:
        if isinstance(item, Piece):
            self.write_piece(item)
        elif isinstance(item, Rounds):
            self.write_rounds(item)
        else:
            raise NotImplementedError("a schedule with branches is written as segments")

    def write_end(self, observables: Sequence[Observable] = ()) -> list[Observable]:
        """Returns the observables as written."""
        self.tracker.require_plain("the end of the circuit")
        data, kind, ends = (
            self.compiled.schedule.final_data,
            self.compiled.options.experiment,
            self.compiled.ends,
        )
        if kind == "unitary":
            return []
        if kind == "process":
            self.measure_ideally([slot for block in data for slot in self.tracker.slots(block)])
        else:
            for block, basis in zip(data, ends.end, strict=True):
                self.write_op(readout_op(block, basis))
            for last in ends.closing:
                self.outcomes[last.outcome] = self.read(last.targets) ^ Value(inverted=last.inverted)
        written = []
        for index, each in enumerate(observables):
            value = Value() if kind == "process" else self.read(each.after.pauli_indices())
            for outcome in each.measurements:
                value ^= self.outcomes[outcome]
            parity = self.frame.resolved(value)
            tag = f"[{each.label}]" * (kind == "hardware" or not each.before.weight)
            targets = self.lookbacks(parity.records) + (
                self._paulis(data, each.after) if kind == "process" else []
            )
            self.lines.append(" ".join([f"OBSERVABLE_INCLUDE{tag}({index})", *targets]))
            written.append(replace(each, inverted=parity.inverted))
        self.tick("ideal" if kind == "process" else "readout")
        return written

    def read(self, qubits: Sequence[int]) -> Value:
        """The parity of these logical qubits in the closing readout."""
        data, k, value = self.compiled.schedule.final_data, self.compiled.run.code.k, Value()
        for qubit in qubits:
            value ^= self.parity(support_of(lines_of(data, self.compiled.ends.end[qubit // k], [qubit])))
        return value

    def _paulis(self, data: Sequence[Block], logical: stim.PauliString) -> list[str]:
        """A logical Pauli on the physical qubits, up to its sign."""
        x, z = (gf2.pack(support_of(part_of(data, basis, logical))) for basis in BASES)
        return [
            f"{'IXZY'[(x >> q & 1) + 2 * (z >> q & 1)]}{self.layout.location[q]}" for q in gf2.support(x | z)
        ]
