"""A program with T gates, as stim segments around the T layers and the branches that correct them."""

from dataclasses import dataclass, field
from typing import Any

import stim

from hgp_stim.circuit_text import Instruction, Layer, Loop, join_layers, split_layers
from hgp_stim.circuits.layout import Layout
from hgp_stim.circuits.native import to_native
from hgp_stim.circuits.resources import Resources, count_resources
from hgp_stim.circuits.writer import T_PLACEHOLDERS, CircuitWriter
from hgp_stim.codes.product import HgpCode
from hgp_stim.experiments.experiment import begin_circuit, readout_basis, write_end, write_item, write_start
from hgp_stim.experiments.options import CircuitOptions, resolve_options
from hgp_stim.gadgets.steps import Fork, MagicState, Schedule
from hgp_stim.noise.channels import add_noise
from hgp_stim.programs.parsing import ProgramSource, parse_program
from hgp_stim.programs.program import Program

_T_NAMES = {placeholder: name for name, placeholder in T_PLACEHOLDERS.items()}


@dataclass
class BranchSegment:
    """A segment that runs only if the decoded readout of `state` equals `when`."""

    label: str
    state: MagicState
    when: int
    circuit: stim.Circuit = field(default_factory=stim.Circuit)


@dataclass
class Stage:
    """Run `before`, the T layer, `after`, and then those corrections that the outcomes call for.

    `readouts` gives, for each magic state, the measurements of `after` whose parity is its outcome.
    `start` and `end` say which qubit plays each data qubit. The last stage has only `before`.
    """

    start: list[int]
    end: list[int] = field(default_factory=list)
    before: stim.Circuit = field(default_factory=stim.Circuit)
    t_layer: dict[str, list[int]] = field(default_factory=dict)
    after: stim.Circuit = field(default_factory=stim.Circuit)
    readouts: dict[MagicState, list[int]] = field(default_factory=dict)
    corrections: list[BranchSegment] = field(default_factory=list)


@dataclass(frozen=True)
class Segments:
    """A Clifford+T program. Whichever corrections run, the segments join into one valid circuit.

    `logical_readouts` has, for a hardware experiment, each logical qubit's measurements in the last stage.

    >>> import hgp_stim
    >>> stage = build_segments(hgp_stim.load_code("surface-3"), "T 0").stages[0]
    >>> len(stage.t_layer["T_DAG"]), stage.corrections[0].label
    (15, 'S L2.2')
    """

    code: HgpCode
    program: Program
    options: CircuitOptions
    schedule: Schedule
    layout: Layout
    stages: list[Stage]
    logical_readouts: dict[str, list[int]]

    @property
    def circuits(self) -> list[stim.Circuit]:
        """All stim segments in order."""
        runs = ([s.before, s.after, *(c.circuit for c in s.corrections)] for s in self.stages)
        return [circuit for run in runs for circuit in run if circuit]

    @property
    def resources(self) -> Resources:
        return count_resources(self.circuits, self.schedule)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.schedule.warnings


def build_segments(
    code: HgpCode,
    program: ProgramSource,
    p: float | None = None,
    options: CircuitOptions | None = None,
    **changes: Any,
) -> Segments:
    """Compile a program with true T gates; keyword arguments change options.

    >>> import hgp_stim
    >>> build_segments(hgp_stim.load_code("surface-3"), "T 0").resources.injected_states
    2
    """
    options = resolve_options(options, changes | {"t_as_s": False})
    given = parse_program(code, program)
    _, schedule, writer = begin_circuit(given, options)
    stages = _write_stages(writer, schedule)
    readout = readout_basis(options)
    logical_readouts = {
        logical.label: [writer.records[qubit] - writer.measurements for qubit in logical.line(readout)]
        for logical in (code.logicals if options.experiment == "hardware" else ())
    }
    circuit = to_native(stim.Circuit("\n".join(writer.lines)), options.native)
    chunks = iter(_cut(circuit if p is None else add_noise(circuit, options.noise, p)))
    for stage in stages:
        _split_at_t_layer(stage, next(chunks))
        stage.readouts = {state: _from_start(at, stage.after) for state, at in stage.readouts.items()}
        for correction in stage.corrections:
            correction.circuit = join_layers(next(chunks))
    logical_readouts = {label: _from_start(at, stages[-1].before) for label, at in logical_readouts.items()}
    return Segments(code, given, options, schedule, writer.layout, stages, logical_readouts)


def _from_start(lookbacks: list[int], circuit: stim.Circuit) -> list[int]:
    return [circuit.num_measurements + lookback for lookback in lookbacks]


def _write_stages(writer: CircuitWriter, schedule: Schedule) -> list[Stage]:
    """Write the path that takes every branch, with a cut around each. Readouts count back from the cut."""
    data = schedule.blocks[0].qubits
    stages = [Stage(writer.layout.locate(data))]
    write_start(writer, [])
    for item in schedule.items:
        if not isinstance(item, Fork):
            write_item(writer, item)
            continue
        stage = stages[-1]
        stage.end = writer.layout.locate(data)
        for state in item.states:
            stage.readouts[state] = [writer.records[qubit] - writer.measurements for qubit in state.readout]
        writer.tick("cut")
        for branch in item.branches:
            stage.corrections.append(BranchSegment(branch.label, branch.state, branch.when))
            for part in branch.items:
                write_item(writer, part)
            writer.tick("cut")
        stages.append(Stage(stage.end))
    write_end(writer, [])
    stages[-1].end = writer.layout.locate(data)
    return stages


def _cut(circuit: stim.Circuit) -> list[list[Layer | Loop]]:
    chunks: list[list[Layer | Loop]] = [[]]
    for part in split_layers(circuit):
        if isinstance(part, Layer) and part.tag == "cut":
            chunks.append([])
        else:
            chunks[-1].append(part)
    return chunks


def _split_at_t_layer(stage: Stage, parts: list[Layer | Loop]) -> None:
    for at, part in enumerate(parts):
        if isinstance(part, Layer) and (t_ops := [op for op in part.instructions if _t_name(op)]):
            for op in t_ops:
                stage.t_layer.setdefault(_t_name(op), []).extend(op.qubits)
            # The rest of the layer, the T gates' noise included, follows them.
            rest = Layer([op for op in part.instructions if not _t_name(op)], part.tag)
            stage.before, stage.after = join_layers(parts[:at]), join_layers([rest, *parts[at + 1 :]])
            return
    stage.before = join_layers(parts)


def _t_name(op: Instruction) -> str:
    return _T_NAMES.get(op.name + op.suffix, "")
