"""A logical program to a schedule of time steps and syndrome rounds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from itertools import groupby
from typing import Unpack

import stim

from hgp_stim.codes.catalog import CodeSource
from hgp_stim.codes.findings import Risk
from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.builder import Builder, TooLong
from hgp_stim.compiler.conditionals import add_conditional
from hgp_stim.compiler.custom import add_custom
from hgp_stim.compiler.garbage import rare_collections
from hgp_stim.compiler.gates.sequence import add_in_order
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.compiler.layers.stages import add_in_stages
from hgp_stim.compiler.options import GateChanges, GateOptions
from hgp_stim.compiler.rounds import with_rounds
from hgp_stim.compiler.schedule import Branch, Schedule
from hgp_stim.errors import InputError
from hgp_stim.gadgets.orders.choice import STEPS_PER_ROUND
from hgp_stim.gadgets.proofs.claims import Effort
from hgp_stim.gadgets.proofs.windows import lightest_logical
from hgp_stim.programs.cancelling import cancelling_gates
from hgp_stim.programs.custom_gadgets import GadgetCall
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.programs.parts import Part, split_parts
from hgp_stim.programs.program import Program, has_branches, with_s_for_t
from hgp_stim.programs.statements import T_GATES, Gate, Parity, Statement
from hgp_stim.progress import counted

# About two dense layers' worth on a small code: past this, `layers` nearly always wins.
_LONG_PROGRAM_ROUNDS = 100
# A gate and its inverse.
_SHORT_PROGRAM = 2
# On smaller codes and in shorter programs, or for less than a quarter of the rounds, a note is not worth it.
_NOTABLE_DISTANCE, _NOTABLE_ROUNDS, _NOTABLE_SHARE = 5, 12, 0.75
# Runs of Clifford gates: with more, trials and proofs would take over ten seconds on a small code.
_MANY_STRETCHES = 150
_Synthesis = Callable[[Builder, Sequence[Statement]], None]


@takes_fields_of(GateOptions)
def compile_program(
    code: CodeSource,
    program: ProgramSource,
    options: GateOptions | None = None,
    **changes: Unpack[GateChanges],
) -> Schedule:
    """Compile a program into time steps and syndrome rounds, without writing a circuit.

    Args:
        code: The code of each data block.
        program: Text, a file of it or of OpenQASM, a stim circuit or tableau, or a `Program`.
        options: How gates are compiled.
        **changes: Fields of `GateOptions`, in place of those of `options`.

    Returns:
        The schedule. Its `warnings` say where distance is lost or in doubt.

    Raises:
        InputError: The program cannot be read, the code lacks one of its gates, or an option is bad.

    >>> import hgp_stim
    >>> schedule = compile_program(hgp_stim.load_code("sym-98-32-3"), "CZ L3.3 R3.3; CZ L4.4 R4.4")
    >>> len(schedule.steps), schedule.rounds
    (4, 5)
    """
    options = options or GateOptions()
    if unknown := set(changes) - {field.name for field in fields(options)}:
        raise InputError(f"compile_program has no option {min(unknown)}")
    options = replace(options, **changes)
    parsed = options.parse(code, program)
    if options.t_as_s:
        parsed = with_s_for_t(parsed)
    with rare_collections():
        if chosen_synthesis(parsed, options) == "layers":
            options = replace(options, synthesis="layers")
            schedule = _shortest(parsed, options)
            schedule = replace(schedule, warnings=(*schedule.warnings, *_quicker(parsed, options, schedule)))
        else:
            schedule = _gate_by_gate(parsed, options)
        schedule = replace(schedule, warnings=(*schedule.warnings, *_notes(parsed)))
        return with_rounds(schedule, own_type_only=options.between == "paper")


def _notes(program: Program) -> Iterator[str]:
    if not program.from_tableau and (gates := cancelling_gates(program)):
        more = f" and {len(gates) - 1:,} more undo" if len(gates) > 1 else " undoes"
        yield (
            f"{gates[0].text(program.code)}{more} earlier gates, and gates that cancel are left out; to run "
            "them, put a barrier between them: IDLE 0, or in OpenQASM barrier"
        )


def _quicker(program: Program, options: GateOptions, schedule: Schedule) -> Iterator[str]:
    """A note, if keeping the distance has cost many rounds."""
    code = program.code
    is_free = options.order == "best" and options.synthesis_version > 2 and not options.steps_per_round
    if (
        not is_free
        or schedule.rounds < _NOTABLE_ROUNDS
        or not isinstance(code, HgpCode)
        or lightest_logical(code) < _NOTABLE_DISTANCE
    ):
        return
    forced = Builder(code, program.blocks, replace(options, steps_per_round=STEPS_PER_ROUND)).trial()
    forced.tiling = replace(forced.tiling, effort=_effort(program, options))
    rounds = _compile(forced, program, add_in_stages).rounds
    if rounds <= _NOTABLE_SHARE * schedule.rounds:
        yield (
            f"the safest orders found take {schedule.rounds:,} rounds; "
            f"`steps_per_round={STEPS_PER_ROUND}` would take {rounds:,}, and may lose distance but fail less "
            "often under strong noise"
        )


def _gate_by_gate(parsed: Program, options: GateOptions) -> Schedule:
    builder = Builder(parsed.code, parsed.blocks, options, in_turn=True)
    schedule = builder.with_warnings(_compile(builder, parsed, add_in_order))
    gate_rounds = schedule.rounds - sum(gate.rounds for gate in parsed.gates if isinstance(gate, Gate))
    if options.synthesis == "auto" and gate_rounds > _LONG_PROGRAM_ROUNDS * max(1, options.rounds_between):
        note = (
            f'gate by gate this program takes {gate_rounds:,} rounds; `synthesis="layers"` may take far fewer'
        )
        return replace(schedule, warnings=(*schedule.warnings, note))
    return schedule


def chosen_synthesis(program: Program, options: GateOptions) -> str:
    """`auto` is `gates` for a unitary program on one block that is not OpenQASM, and else `layers`.

    Only `layers` takes `steps_per_round`.
    """
    if options.synthesis != "auto":
        return options.synthesis
    if options.steps_per_round:
        return "layers"
    return "gates" if program.is_unitary and program.blocks == 1 and program.registers is None else "layers"


def _effort(program: Program, options: GateOptions) -> Effort:
    if len(program.gates) <= _SHORT_PROGRAM:
        return Effort.THOROUGH
    runs = groupby(program.gates, lambda gate: isinstance(gate, Gate) and gate.name not in (*T_GATES, "IDLE"))
    is_long = sum(is_clifford for is_clifford, _ in runs) > _MANY_STRETCHES
    return Effort.BRIEF if is_long and options.synthesis_version > 2 else Effort.USUAL


def _shortest(program: Program, options: GateOptions) -> Schedule:
    """Layers, unless gate by gate is shorter as a whole, as where gates cancel across stages, and as safe."""
    in_stages = Builder(program.code, program.blocks, options)
    in_stages.tiling = replace(in_stages.tiling, effort=_effort(program, options))
    layers = _compile(in_stages, program, add_in_stages)
    gates = Builder(program.code, program.blocks, options, in_turn=True)
    gates.tiling = in_stages.tiling
    try:
        if _compile(gates.trial(layers.rounds), program, add_in_order).rounds >= layers.rounds:
            return in_stages.with_warnings(layers)
    except (TooLong, InputError):
        # An InputError says that the options leave no way gate by gate.
        return in_stages.with_warnings(layers)
    in_order = _compile(gates, program, add_in_order)
    loses_more = any(each.risk is Risk.LOSS for each in set(gates.findings) - set(in_stages.findings))
    doubted, also_in_layers = (
        any(each.risk is Risk.DOUBT for each in b.findings) for b in (gates, in_stages)
    )
    as_safe = not loses_more and doubted <= also_in_layers
    if in_order.rounds < layers.rounds and as_safe:
        return gates.with_warnings(in_order)
    return in_stages.with_warnings(layers)


def _add_statements(builder: Builder, program: Program, synthesis: _Synthesis) -> None:
    statements = (gate for gate in program.gates if not isinstance(gate, Parity))
    kinds = groupby(statements, lambda g: (g.name == "IDLE", isinstance(g, GadgetCall)))
    for (idle, custom), run in counted([(kind, list(run)) for kind, run in kinds], "compiling"):
        if idle:
            builder.timeline.idle(sum(gate.rounds for gate in run if isinstance(gate, Gate)))
        elif custom:
            for call in (each for each in run if isinstance(each, GadgetCall)):
                add_custom(builder, call)
        else:
            synthesis(builder, run)


def _compile(builder: Builder, program: Program, synthesis: _Synthesis) -> Schedule:
    # True T gates, measurements and IFs go into different segments.
    parts = split_parts(program) if has_branches(program) else [Part(program)]
    for at, part in enumerate(counted(parts, "compiling"), start=1):
        place = partial(_add_statements, builder, part.program, synthesis)
        if part.condition:
            add_conditional(builder, part.condition, place)
            continue
        place()
        if at < len(parts):
            if parts[at].condition:
                builder.timeline.settle()
            branches = [
                (
                    Branch(Gate(each.paulis, each.targets).text(program.code), each.outcome, 1),
                    partial(builder.add_paulis, stim.PauliString({each.targets[0]: each.paulis})),
                )
                for each in part.feedback
            ]
            builder.timeline.fork((), branches, builder.register.data)
    return builder.finish(only_idles=bool(program.gates) and all(g.name == "IDLE" for g in program.gates))
