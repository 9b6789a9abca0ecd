"""Exact proof of a circuit with T layers.

On its factory's state, a T layer is a rotation a·I + b·Z about each magic state's axis: a state vector
shows that. So it is enough to know the rest of the circuit with that Z under the control of an extra
qubit, which is Clifford, and stands for an arbitrary ancilla state. Both values of each readout are
followed, and each must lead to the program's rotation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import stim

from hgp_stim.codes import gf2
from hgp_stim.errors import InputError
from hgp_stim.experiments.segments import Segments, Stage
from hgp_stim.gadgets.steps import Block, MagicState
from hgp_stim.programs.parts import Part, split_parts
from hgp_stim.programs.program import Program
from hgp_stim.programs.statements import Gate
from hgp_stim.verify.action import Run, VerificationError, logical_tableau, without_annotations
from hgp_stim.verify.clifford import require_deterministic, require_tableau
from hgp_stim.verify.flows import require_flows
from hgp_stim.verify.rotations import Factor, quarter_turn, require_program

_MAX_AMPLITUDE_BITS = 20


def require_t_program(segments: Segments) -> int:
    """VerificationError unless the segments run their program, for all outcomes; returns their T count."""
    program = segments.program.echoed() if segments.options.echo else segments.program
    # A stage with no T layer ends a part of the program.
    ends = [at + 1 for at, stage in enumerate(segments.stages) if not stage.readouts]
    parts = split_parts(program)
    if len(ends) != len(parts):
        raise VerificationError(
            f"the segments have {len(ends)} parts between T gates and measurements, not {len(parts)}"
        )
    for part, first, last in zip(parts, [0, *ends], ends, strict=False):
        stages = segments.stages[first:last]
        if part.program.has_t or len(stages) > 1:
            require_program(
                part.program, [factor for stage in stages for factor in _stage_factors(segments, stage)]
            )
        else:
            _require_measurements(part.program, stages[0])
        _require_feedback(part, stages[-1])
        if any(stage.condition != part.condition for stage in stages):
            raise VerificationError("a segment does not have the condition that its part of the program has")
        if part.condition:
            _require_skippable(segments.stages[:first], stages)
    # With the T layers left out the checks keep their values too, so stim can test the detectors.
    require_deterministic(sum(segments.circuits, stim.Circuit()))
    require_deterministic(sum((stage.before + stage.after for stage in segments.stages), stim.Circuit()))
    if program.has_if:
        always = (stage.before + stage.after for stage in segments.stages if not stage.condition)
        require_deterministic(sum(always, stim.Circuit()))
    return sum(len(stage.corrections) for stage in segments.stages if stage.readouts)


def _require_skippable(earlier: Sequence[Stage], stages: Sequence[Stage]) -> None:
    """What follows an IF must find the data, and the records of the last round, whether it ran or not."""
    if stages[0].start != stages[-1].end:
        raise VerificationError("an IF leaves the data on other qubits than it found it on")
    last = stages[-1].before
    if last.num_detectors and _last_measurements(earlier[-1].before) != _last_measurements(last):
        raise VerificationError("an IF does not end with the same round as comes before it")


def _last_measurements(circuit: stim.Circuit) -> list[stim.CircuitInstruction]:
    """Those of the last time step that has any."""
    found: list[stim.CircuitInstruction] = []
    for op in map(circuit.__getitem__, reversed(range(len(circuit)))):
        if isinstance(op, stim.CircuitRepeatBlock):
            return found or _last_measurements(op.body_copy())
        if op.name == "TICK" and found:
            break
        if op.num_measurements:
            found.append(op)
    return found


def _require_measurements(program: Program, stage: Stage) -> None:
    numbers = [each.outcome for each in program.measurements]
    if sorted(stage.outcomes) != numbers:
        raise VerificationError(
            f"a segment has the outcomes {sorted(stage.outcomes)}, and its part of the program {numbers}"
        )
    require_flows(
        program, stage.before, [stage.outcomes[number] for number in numbers], stage.start, stage.end
    )


def _require_feedback(part: Part, stage: Stage) -> None:
    if [(each.state, each.when) for each in stage.corrections] != [
        (each.outcome, 1) for each in part.feedback
    ]:
        raise VerificationError(
            "the branches after a measurement do not read the outcomes that the program does"
        )
    for branch, each in zip(stage.corrections, part.feedback, strict=True):
        wanted = replace(part.program, gates=(Gate(each.paulis, each.targets),)).tableau()
        require_tableau(
            part.program.code,
            logical_tableau(part.program.code, branch.circuit, stage.end, stage.end),
            wanted,
        )


def _stage_factors(segments: Segments, stage: Stage) -> Iterator[Factor]:
    code, k = segments.code, segments.program.qubits
    first = len(segments.layout.qubits)
    controls = {state: first + at for at, state in enumerate(stage.readouts)}
    phases = (f"CZ {controls[state]} {qubit}" for state in controls for qubit in state.axis)
    # Outcome 1 reverses the rotation. Undoing that on the control leaves one map for both outcomes.
    reversals = (
        f"CZ rec[{record - stage.after.num_measurements}] {controls[state]}"
        for state in controls
        for record in stage.readouts[state]
    )
    circuit = (
        stage.before + stim.Circuit("\n".join(phases)) + stage.after + stim.Circuit("\n".join(reversals))
    )
    joint = logical_tableau(code, circuit, stage.start, stage.end, list(controls.values()))
    yield stim.Tableau.from_conjugated_generators(
        xs=[_on_data(joint.x_output(q), k) for q in range(k)],
        zs=[_on_data(joint.z_output(q), k) for q in range(k)],
    )
    for index in {state.block for state in controls}:
        _require_t_state(stage, segments.schedule.blocks[index], first)
    corrections = {correction.state: correction for correction in stage.corrections}
    for at, state in enumerate(controls, start=k):
        axis = _controlled_pauli(joint, at, k)
        if state not in corrections:
            if axis.weight:
                raise VerificationError(f"a T state of block {state.block} is injected and never corrected")
            continue
        correction = corrections[state]
        # The outcome that needs no correction fixes the rotation; the other turns the opposite way.
        axis *= 1 if correction.when else -1
        if not axis.weight or logical_tableau(code, correction.circuit, stage.end, stage.end) != quarter_turn(
            axis
        ):
            raise VerificationError(
                f"the two branches of a T gate differ: {correction.label} does not join them"
            )
        yield axis


def _on_data(pauli: stim.PauliString, k: int) -> stim.PauliString:
    return pauli[:k] * pauli.sign


def _controlled_pauli(joint: stim.Tableau, control: int, k: int) -> stim.PauliString:
    """The logical Pauli that the control qubit switches on."""
    x, z = (stim.PauliString(len(joint)) * stim.PauliString({control: pauli}) for pauli in "XZ")
    image = joint.x_output(control) * x
    if joint.z_output(control) != z or image[k:].weight or image.sign.imag:
        raise VerificationError("an injection gadget does not carry the ancilla's rotation over to the data")
    return _on_data(image, k)


def _require_t_state(stage: Stage, block: Block, qubits: int) -> None:
    """On the state that the block holds, the T layer must be T about each axis, up to a phase."""
    turns = {
        q: 1 if name == "T" else -1 for name, on in stage.t_layer.items() for q in on if q in block.qubits
    }
    states: list[MagicState] = [state for state in stage.readouts if state.block == block.index]
    if turns == {qubit: 1 for state in states for qubit in state.axis} and len(turns) == len(states):
        return
    # The T layer lies between two H layers, where the block's X checks are Z checks.
    run = Run(without_annotations(stage.before), qubits)
    name = f"before the T layer, {block.code.name}'s check"
    checks = [
        (f"{name} {at}", run.pauli("Z", block.place(c))) for at, c in enumerate(block.code.x_checks) if c
    ]
    run.require_plus_one(checks)
    run.require_same_for_all_outcomes(checks)
    basis = gf2.triangular_kernel(block.code.hx).values()
    if len(basis) > _MAX_AMPLITUDE_BITS:
        raise InputError(
            f"{block.code.name}'s state has 2^{len(basis)} amplitudes; the limit is 2^{_MAX_AMPLITUDE_BITS}"
        )
    words = np.zeros((1, block.code.n), bool)
    for vector in basis:
        words = np.concatenate([words, words ^ np.isin(range(block.code.n), vector)])
    made = sum(words[:, qubit - block.offset] * turn for qubit, turn in turns.items())
    wanted = sum(words[:, np.array(state.axis) - block.offset].sum(axis=1) % 2 for state in states)
    # Amplitudes are powers of exp(iπ/4), so the two vectors are compared exactly by their exponents.
    if np.any((np.asarray(made) - wanted) % 8):
        raise VerificationError(f"the T layer on {block.code.name} does not make the logical T state")
