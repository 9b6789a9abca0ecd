"""A compiled program written out as one kind of experiment: its start, its schedule and its end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import stim

from hgp_stim.circuits.layers import GateLayer, MeasurementLayer, ObservableTerms
from hgp_stim.circuits.tracker import Records, added
from hgp_stim.circuits.writer import CircuitWriter
from hgp_stim.codes import gf2
from hgp_stim.codes.css import BASES, Basis
from hgp_stim.codes.product import HgpCode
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
from hgp_stim.programs.program import Program, with_s_for_t
from hgp_stim.stim_data.outcomes import Outcome

MAX_CIRCUIT_QUBITS = 100_000
MAX_CIRCUIT_LOGICALS = 20_000
# Each takes about 250 bytes while the circuit is written.
MAX_WRITTEN_DETECTORS = 40_000_000


@dataclass(frozen=True)
class Compiled:
    """`given` with its echo and its stand-ins is `run`, and `schedule` runs `ends.body`."""

    given: Program
    run: Program
    ends: Ends
    schedule: Schedule
    options: CircuitOptions

    @property
    def program(self) -> Program:
        return self.given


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
    if options.t_as_s:
        run = with_s_for_t(run)
    # `auto` is recorded only where it means `gates`, and there it always is: one circuit has one description.
    recorded = "auto" if synthesis == "gates" and program.is_unitary and program.blocks == 1 else synthesis
    basis: Basis = "X" if options.basis == "X" else "Z"
    ends = split_ends(run, basis) if options.experiment == "hardware" else Ends((), run, (), ())
    # The ends may leave a body that `auto` would treat otherwise.
    asked = "layers" if synthesis == "layers" else options.synthesis
    schedule = compile_program(code, ends.body, options, blocks=program.blocks, synthesis=asked)
    version = options.synthesis_version if synthesis == "layers" else LAYERS_VERSION
    options = replace(options, blocks=program.blocks, synthesis=recorded, synthesis_version=version)
    if not program.precision:
        options = replace(options, precision=CircuitOptions.precision)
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
            f"hgp {matrix_to_text(code.seed_a)} {matrix_to_text(code.seed_b)}"
            if isinstance(code, HgpCode)
            else "",
            bare=bare,
            feedback=feedback,
            relabel=options.swaps == "relabel",
        )

    def places(self, data: Sequence[Block]) -> list[int]:
        """The qubits that now hold these blocks, one block after the other."""
        return self.layout.locate([qubit for block in data for qubit in block.qubits])

    def allow_relabelling(self, allowed: bool) -> None:
        self._relabel = allowed and self.compiled.options.swaps == "relabel"

    def write_start(self, observables: Sequence[Observable] = ()) -> None:
        data, kind = self.compiled.schedule.first_data, self.compiled.options.experiment
        if kind == "hardware":
            resets = map(reset_op, data, self.compiled.ends.start)
            self.layers.append(GateLayer(list(map(self.operate, resets)), "prepare"))
        elif kind == "process":
            parts = self.measure_ideally(data, encode=True)
            for index, each in enumerate(observables):
                if each.before.weight:
                    parts.append(ObservableTerms(index, each.label, (), self._paulis(data, each.before)))
            self.layers.append(MeasurementLayer(parts, "ideal"))

    def write_item(self, item: Item) -> None:
        if isinstance(item, Piece):
            self.write_piece(item)
        elif isinstance(item, Rounds):
            self.write_rounds(item)
        else:
            raise NotImplementedError("a schedule with branches is written as segments")

    def write_end(self, observables: Sequence[Observable] = ()) -> list[Observable]:
        """Returns the observables as written. After it, `outcomes` allow for the frame."""
        data, kind = self.compiled.schedule.final_data, self.compiled.options.experiment
        if kind == "unitary":
            return []
        if kind == "process":
            parts = self.measure_ideally(data)
        else:
            parts = [
                part for op in map(readout_op, data, self.compiled.ends.end) for part in self.read_out(op)
            ]
            for last in self.compiled.ends.closing:
                self.outcomes[last.outcome] = Outcome(self.read(last.targets), last.inverted)
        shown = [number for number in self.outcomes if number >= 0]
        parities = self.frame.resolved(
            [*map(self._value, observables), *map(self.outcomes.__getitem__, shown)]
        )
        self.outcomes = dict(zip(shown, parities[len(observables) :], strict=True))
        written = []
        for index, (each, parity) in enumerate(zip(observables, parities, strict=False)):
            label = each.label if kind == "hardware" or not each.before.weight else ""
            paulis = self._paulis(data, each.after) if kind == "process" else {}
            parts.append(ObservableTerms(index, label, self.lookbacks(parity.records), paulis))
            written.append(replace(each, inverted=parity.inverted))
        self.layers.append(MeasurementLayer(parts, "ideal" if kind == "process" else "readout"))
        return written

    def _value(self, observable: Observable) -> Outcome:
        outcomes = [self.outcomes[number] for number in observable.measurements]
        read = (
            self.read(observable.after.pauli_indices())
            if self.compiled.options.experiment == "hardware"
            else ()
        )
        records = added(read, *(each.records for each in outcomes))
        return Outcome(records, sum(each.inverted for each in outcomes) % 2 == 1)

    def read(self, qubits: Sequence[int]) -> Records:
        """The parity of these logical qubits in the closing readout."""
        data, k, bases = self.compiled.schedule.final_data, self.compiled.run.code.k, self.compiled.ends.end
        return self.parity(support_of(line for q in qubits for line in lines_of(data, bases[q // k], [q])))

    def _paulis(self, data: Sequence[Block], logical: stim.PauliString) -> dict[int, str]:
        """A logical Pauli on the physical qubits, up to its sign."""
        x, z = (gf2.pack(support_of(part_of(data, basis, logical))) for basis in BASES)
        return {self.layout.location[q]: "IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in gf2.support(x | z)}
