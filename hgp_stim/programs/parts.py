"""A program with branches, cut so that each part is unitary or free of T gates, and each IF is a part."""

from dataclasses import dataclass, replace
from itertools import groupby

from hgp_stim.programs.conditions import Condition
from hgp_stim.programs.program import Program
from hgp_stim.programs.statements import T_GATES, Conditional, Feedback, Gate, Measurement, Parity, Statement


@dataclass(frozen=True)
class Part:
    """`program`, and then `feedback` from the measurements of this part or of earlier ones.

    A part with a `condition` is unitary, and has no feedback.
    """

    program: Program
    feedback: tuple[Feedback, ...] = ()
    condition: Condition | None = None


def split_parts(program: Program) -> list[Part]:
    """The parts in order. No part reads another's outcomes, since branches may lie between them.

    The last has no feedback and no condition, and may be empty.
    """
    parts: list[tuple[list[Statement], list[Feedback]]] = []
    conditions: dict[int, Condition] = {}
    own: set[int] = set()
    closed = True
    statements = (gate for gate in program.gates if not isinstance(gate, Parity))
    for _, grouped in groupby(statements, key=lambda gate: isinstance(gate, Gate)):
        run: list[Statement] = list(grouped)
        if any(gate.name in T_GATES for gate in run):
            parts.append((run, []))
            closed = True
            continue
        for gate in run:
            if isinstance(gate, Conditional):
                conditions[len(parts)] = gate.condition
                parts.append((list(gate.gates), []))
                closed = True
                continue
            if isinstance(gate, Feedback) and (closed or gate.outcome not in own):
                if len(parts) - 1 in conditions:
                    parts.append(([], []))
                parts[-1][1].append(gate)
                closed = True
                continue
            if closed:
                parts.append(([], []))
                own, closed = set(), False
            parts[-1][0].append(gate)
            if isinstance(gate, Measurement):
                own.add(gate.outcome)
    if parts and (parts[-1][1] or len(parts) - 1 in conditions):
        parts.append(([], []))
    return [
        Part(replace(program, gates=tuple(gates)), tuple(feedback), conditions.get(at))
        for at, (gates, feedback) in enumerate(parts)
    ]
