"""A program with T gates, cut so that each part is either unitary or free of T gates."""

from dataclasses import dataclass, replace
from itertools import groupby

from hgp_stim.programs.program import Program
from hgp_stim.programs.statements import T_GATES, Feedback, Gate, Measurement, Parity, Statement


@dataclass(frozen=True)
class Part:
    """`program`, and then `feedback` from the measurements of this part or of earlier ones."""

    program: Program
    feedback: tuple[Feedback, ...] = ()


def split_parts(program: Program) -> list[Part]:
    """The parts in order. No part reads another's outcomes, since branches may lie between them.

    The last has no feedback, and may be empty.
    """
    parts: list[tuple[list[Statement], list[Feedback]]] = []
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
            if isinstance(gate, Feedback) and (closed or gate.outcome not in own):
                parts[-1][1].append(gate)
                closed = True
                continue
            if closed:
                parts.append(([], []))
                own, closed = set(), False
            parts[-1][0].append(gate)
            if isinstance(gate, Measurement):
                own.add(gate.outcome)
    if parts and parts[-1][1]:
        parts.append(([], []))
    return [Part(replace(program, gates=tuple(gates)), tuple(feedback)) for gates, feedback in parts]
