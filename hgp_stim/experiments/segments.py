"""A program with T gates or IFs, as stim segments around the T layers and the branches."""

from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
import stim

from hgp_stim.circuits.layers import CircuitLayer, stim_text
from hgp_stim.circuits.layout import Layout
from hgp_stim.circuits.native import native_parts
from hgp_stim.circuits.resources import Resources, count_resources
from hgp_stim.codes.catalog import CodeSource
from hgp_stim.codes.css import CssCode
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.compiler.schedule import Fork, Schedule
from hgp_stim.errors import InputError
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions, resolve_options
from hgp_stim.experiments.writing import Compiled, ExperimentWriter, compile_experiment
from hgp_stim.gadgets.steps import NON_CLIFFORD, MagicState
from hgp_stim.noise.channels import noisy_parts
from hgp_stim.noise.heralds import herald_mask
from hgp_stim.noise.lookbacks import deepest_lookback
from hgp_stim.noise.walk import Parts
from hgp_stim.programs.conditions import Condition
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.programs.program import Program
from hgp_stim.programs.qubits import qubit_label
from hgp_stim.progress import counted
from hgp_stim.stim_data.circuit_text import Layer, Loop, count_ticks, fused_layers, join_layers, split_layers
from hgp_stim.stim_data.outcomes import Outcome


@dataclass
class BranchSegment:
    """A segment that runs only if the decoded value of `state` equals `when`.

    That is the readout of a magic state, or the logical measurement with this number.
    """

    label: str
    state: MagicState | int
    when: int
    circuit: stim.Circuit = field(default_factory=stim.Circuit)


@dataclass
class Stage:
    """Run `before`, the T layer, `after`, and then those corrections that the outcomes call for.

    `readouts` gives, for each magic state, the measurements of `after` whose parity is its outcome.
    `start` and `end` say which qubit plays each data qubit. A stage with no T layer has no `after`;
    only such a stage has `outcomes`, the program's measurements by their numbers, as records of `before`.

    The stages of an IF have its `condition`, and end with the first that has no T layer. The decoded outcomes
    decide once, before them, whether all of them run or none.
    """

    start: list[int]
    end: list[int] = field(default_factory=list)
    before: stim.Circuit = field(default_factory=stim.Circuit)
    t_layer: dict[str, list[int]] = field(default_factory=dict)
    after: stim.Circuit = field(default_factory=stim.Circuit)
    readouts: dict[MagicState, list[int]] = field(default_factory=dict)
    corrections: list[BranchSegment] = field(default_factory=list)
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    condition: Condition | None = None


@dataclass(frozen=True)
class Segments:
    """A Clifford+T program. Whichever corrections and IFs run, the segments join into one valid circuit.

    Args:
        code: The code of the data blocks.
        program: The program as given, without its echo.
        options: The options, with `blocks` and `synthesis` as they were chosen.
        schedule: The gadgets in time, with every branch.
        layout: The role and the place of each qubit.
        stages: In order: a segment `before`, a `t_layer`, a segment `after`, and its `corrections`.
            Those of an IF have its `condition`.
        logical_readouts: For a hardware experiment, each logical qubit's measurements in the last stage.

    >>> import hgp_stim
    >>> stage = build_segments(hgp_stim.load_code("surface-3"), "T 0").stages[0]
    >>> len(stage.t_layer["T_DAG"]), stage.corrections[0].label
    (15, 'S L2.2')
    """

    code: CssCode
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
    def final_data_qubits(self) -> list[int]:
        """The qubit that holds each data qubit at the end, one block after the other."""
        return self.stages[-1].end

    @property
    def resources(self) -> Resources:
        """The counts of qubits, time steps, rounds and gates, with every branch taken."""
        return count_resources(self.circuits, self.schedule)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a user should know before trusting the circuit."""
        return self.schedule.warnings


@takes_fields_of(CircuitOptions)
def build_segments(
    code: CodeSource,
    program: ProgramSource,
    p: float | None = None,
    options: CircuitOptions | None = None,
    **changes: Unpack[CircuitChanges],
) -> Segments:
    """Compile a program with true T gates, or with IFs.

    Args:
        code: The code of the data blocks.
        program: Logical operations as text, a file of them or of OpenQASM, a stim object or a `Program`.
        p: The noise strength. With None, a named model adds no noise, and any other keeps its own rates.
        options: The circuit options; by default, those of `CircuitOptions()`.
        **changes: Fields of the options to change.

    Returns:
        The stim segments, with their noise, and the T layers and branches between them.

    Raises:
        InputError: The program or an option is bad, or the code cannot run the program.

    >>> import hgp_stim
    >>> build_segments(hgp_stim.load_code("surface-3"), "T 0").resources.injected_states
    2
    """
    options = resolve_options(options, {**changes, "t_as_s": False})
    return write_segments(compile_experiment(options.parse(code, program), options), p)


def write_segments(compiled: Compiled, p: float | None = None) -> Segments:
    options, given = compiled.options, compiled.given
    if given.has_if and options.noise_model.erasure:
        raise InputError("later detectors would look back past the heralds of an IF; leave out `erasure=`")
    writer = ExperimentWriter(compiled, feedback=True)
    stages, written, first = _write_stages(writer)
    logical_readouts = {
        qubit_label(given.code, qubit): [record - first for record in writer.read([qubit])]
        for qubit in range(given.qubits if options.experiment == "hardware" else 0)
    }
    noiseless = [
        fused_layers(native_parts(split_layers(stim_text(each)), options.native)) for each in written
    ]
    # Noise is added to the whole path, since heralds move the records that later segments read.
    noisy = noisy_parts([part for chunk in noiseless for part in chunk], options.noise_model, p)
    parts = _cut(noisy, list(map(count_ticks, noiseless)))
    if options.noise_model.erasure:
        _pass_heralds(stages, parts, logical_readouts)
    chunks = iter(parts)
    for stage in stages:
        _split_at_t_layer(stage, next(chunks))
        skipped = stage.before.num_measurements
        stage.readouts = {state: [record - skipped for record in at] for state, at in stage.readouts.items()}
        for correction in stage.corrections:
            correction.circuit = join_layers(next(chunks))
    return Segments(given.code, given, options, compiled.schedule, writer.layout, stages, logical_readouts)


def _pass_heralds(stages: list[Stage], chunks: list[Parts], logical_readouts: dict[str, list[int]]) -> None:
    """Move the records that the stages name past the heralds, and check that each branch may be skipped."""
    masks = [herald_mask(join_layers(list(map(_without_t, chunk)))) for chunk in chunks]
    flags, starts = np.concatenate(masks), np.cumsum([0, *map(len, masks)])
    # The earliest record that each chunk, or any after it, reads.
    earliest = np.minimum.accumulate((starts[:-1] - list(map(deepest_lookback, chunks)))[::-1])[::-1]
    at = 0
    for stage in stages:
        moved = dict(enumerate(np.flatnonzero(~masks[at]).tolist()))
        stage.readouts = {state: [moved[r] for r in records] for state, records in stage.readouts.items()}
        for number, each in stage.outcomes.items():
            stage.outcomes[number] = Outcome(tuple(moved[r] for r in each.records), each.inverted)
        for branch, correction in enumerate(stage.corrections, at + 1):
            start, end = starts[branch : branch + 2]
            depth = end - earliest[branch + 1]
            if not np.array_equal(flags[end - depth : end], flags[max(start - depth, 0) : start]):
                raise InputError(
                    f"later detectors look back past the heralds of the branch `{correction.label}`, and "
                    "would be wrong when it is skipped; leave out `erasure=`, or use `t_as_s=True`"
                )
        at += 1 + len(stage.corrections)
    logical_readouts |= {label: [moved[r] for r in records] for label, records in logical_readouts.items()}


def _write_stages(writer: ExperimentWriter) -> tuple[list[Stage], list[list[CircuitLayer]], int]:
    """Write the path that takes every branch. Records count from their stage's first.

    Also returns the layers of each stage and of each of its branches, and the last stage's first record.
    """
    schedule = writer.compiled.schedule
    stages, chunks, first = [Stage(writer.places(schedule.first_data))], [], 0

    def close(stage: Stage) -> None:
        for number, value in writer.outcomes.items():
            if number >= 0:
                stage.outcomes[number] = Outcome(tuple(r - first for r in value.records), value.inverted)
        writer.outcomes.clear()

    conditions = iter([item.condition for item in schedule.items if isinstance(item, Fork)][1:])
    writer.write_start()
    for item in counted(schedule.items, "writing the circuit"):
        if not isinstance(item, Fork):
            writer.write_item(item)
            continue
        stage = stages[-1]
        stage.end = writer.places(item.data)
        stage.readouts = {s: [r - first for r in writer.parity(s.readout)] for s in item.states}
        close(stage)
        chunks.append(writer.take())
        for branch in item.branches:
            stage.corrections.append(BranchSegment(branch.label, branch.state, branch.when))
            for part in branch.items:
                writer.write_item(part)
            chunks.append(writer.take())
        stages.append(Stage(stage.end, condition=next(conditions, None)))
        writer.allow_relabelling(stages[-1].condition is None)
        first = writer.measurements
    writer.write_end()
    stages[-1].end = writer.places(schedule.final_data)
    close(stages[-1])
    return stages, [*chunks, writer.take()], first


def _cut(parts: Parts, ticks: list[int]) -> list[Parts]:
    """The parts in chunks with these numbers of TICKs; the last also takes what follows its own."""
    rest, chunks = iter(parts), []
    for left in ticks:
        chunks.append(chunk := Parts())
        while left:
            chunk.append(next(rest))
            left -= count_ticks(chunk[-1:])
    chunks[-1] += rest
    return chunks


def _split_at_t_layer(stage: Stage, parts: Parts) -> None:
    for at, part in enumerate(parts):
        if isinstance(part, Layer) and (t_ops := [op for op in part.instructions if op.name in NON_CLIFFORD]):
            for op in t_ops:
                stage.t_layer.setdefault(op.name, []).extend(op.qubits)
            # The rest of the layer, the T gates' noise included, follows them.
            stage.before, stage.after = (
                join_layers(parts[:at]),
                join_layers([_without_t(part), *parts[at + 1 :]]),
            )
            return
    stage.before = join_layers(parts)


def _without_t(part: Layer | Loop) -> Layer | Loop:
    if isinstance(part, Loop):
        return part
    return Layer([op for op in part.instructions if op.name not in NON_CLIFFORD], part.tag)
