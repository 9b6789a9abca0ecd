"""A program, as written or as compiled, in the few operations that the logical simulator knows."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby, islice
from typing import NamedTuple, TypeAlias

import stim

from hgp_stim.compiler.schedule import Action, Fork, Schedule
from hgp_stim.programs.conditions import Condition
from hgp_stim.programs.ends import Ends
from hgp_stim.programs.parts import split_parts
from hgp_stim.programs.program import Program
from hgp_stim.programs.statements import (
    T_GATES,
    Conditional,
    Feedback,
    Gate,
    Measurement,
    Parity,
    Reset,
    Statement,
)
from hgp_stim.verify.rotations import quarter_turn


class Clifford(NamedTuple):
    tableau: stim.Tableau
    inverse: stim.Tableau


class Measure(NamedTuple):
    """A signed Pauli. Outcomes that the program does not see have negative numbers."""

    pauli: stim.PauliString
    outcome: int


class PauliIf(NamedTuple):
    """If an outcome is 1. In a `branch`, that is the outcome as decoded by then; else the true one."""

    pauli: stim.PauliString
    outcome: int
    branch: int | None = None


class Injection(NamedTuple):
    """T about `axis`, or T† if the state's readout is 1; then, if its `branch` runs, S, or for `dagger` S†.

    The branch of a T gate runs if the decoded readout is 1, and that of a T† if it is 0.
    """

    axis: stim.PauliString
    dagger: bool
    branch: int


class If(NamedTuple):
    """The next `length` operations run only if the condition holds for the outcomes as decoded by then.

    It has a branch for each outcome that it reads. Of those, only the last says in a path whether it runs.
    """

    condition: Condition
    branches: tuple[int, ...]
    length: int


Operation: TypeAlias = Clifford | Measure | PauliIf | Injection | If


def on_path(operations: Iterable[Operation], path: Sequence[bool]) -> Iterator[Operation]:
    """Those that run."""
    rest = iter(operations)
    for operation in rest:
        yield operation
        if isinstance(operation, If) and not path[operation.branches[-1]]:
            deque(islice(rest, operation.length), 0)


def as_written(program: Program) -> list[Operation]:
    """From |0...0⟩, with a branch for each T gate."""
    return list(_Translator(program).statements(program.gates))


def as_compiled(ends: Ends, schedule: Schedule) -> list[Operation]:
    """A hardware experiment from |0...0⟩. Its branches are numbered in the schedule's order."""
    body, own = ends.body, _Translator(ends.body)
    plus = [Gate("H", (qubit,)) for qubit in range(body.qubits) if ends.start[qubit // body.code.k] == "X"]
    operations = list(own.statements(plus))
    forks = iter(
        [*(item for item in schedule.items if isinstance(item, Fork)), Fork((), (), (), schedule.actions)]
    )
    for part in split_parts(body):
        operations += own.only_if(part.condition, own.part(part.program, forks))
        operations += (PauliIf(own.pauli(each), each.outcome, next(own.branches)) for each in part.feedback)
    return [*operations, *own.statements(ends.closing)]


def _is_clifford(statement: Statement) -> bool:
    return isinstance(statement, Gate) and (statement.stand_in or statement.name not in T_GATES)


def _clifford(tableau: stim.Tableau) -> Clifford:
    return Clifford(tableau, tableau.inverse())


class _Translator:
    def __init__(self, program: Program) -> None:
        self._program, self._identity = program, stim.PauliString(program.qubits)
        self.branches, self._hidden = count(), count(-1, -1)

    def pauli(self, statement: Measurement | Reset | Feedback) -> stim.PauliString:
        return self._identity * stim.PauliString(dict(zip(statement.targets, statement.paulis, strict=True)))

    def statements(self, statements: Iterable[Statement]) -> Iterator[Operation]:
        for is_clifford, run in groupby(statements, _is_clifford):
            if is_clifford:
                yield _clifford(replace(self._program, gates=tuple(run)).tableau())
            else:
                yield from (operation for statement in run for operation in self._other(statement))

    def _other(self, statement: Statement) -> Iterator[Operation]:
        if isinstance(statement, Gate):
            axis = self._identity * stim.PauliString({statement.targets[0]: "Z"})
            yield Injection(axis, statement.name == "T_DAG", next(self.branches))
        elif isinstance(statement, Measurement):
            yield Measure(self.pauli(statement) * (-1 if statement.inverted else 1), statement.outcome)
        elif isinstance(statement, Reset):
            yield Measure(self.pauli(statement), outcome := next(self._hidden))
            yield PauliIf(
                self.pauli(replace(statement, paulis="X" if statement.paulis == "Z" else "Z")), outcome
            )
        elif isinstance(statement, Feedback):
            yield PauliIf(self.pauli(statement), statement.outcome)
        elif isinstance(statement, Conditional):
            yield from self.only_if(statement.condition, self.statements(statement.gates))
        elif not isinstance(statement, Parity):
            raise NotImplementedError(f"the logical simulator does not know {statement}")

    def only_if(self, condition: Condition | None, operations: Iterator[Operation]) -> list[Operation]:
        """The operations must be yet to be made, since their branches come after the condition's."""
        if condition is None:
            return list(operations)
        branches, inside = tuple(islice(self.branches, len(condition.outcomes))), list(operations)
        return [If(condition, branches, len(inside)), *inside]

    def part(self, program: Program, forks: Iterator[Fork]) -> Iterator[Operation]:
        # A synthesis moves and merges T gates, so only its gadgets tell what stands between them.
        while (fork := next(forks)).states:
            yield from self.t_fork(fork)
        if program.has_t:
            yield _clifford(self.product(fork.actions))
        else:
            yield from self.statements(program.gates)

    def t_fork(self, fork: Fork) -> Iterator[Operation]:
        axes = [self._identity * branch.axis for branch in fork.branches]
        tableau = self.product(fork.actions)
        for axis in axes:
            # A gadget's action has S in the place of each T.
            tableau = tableau.then(quarter_turn(-axis))
        yield _clifford(tableau)
        for axis, branch in zip(axes, fork.branches, strict=True):
            yield Injection(axis, not branch.when, next(self.branches))

    def product(self, actions: Sequence[Action]) -> stim.Tableau:
        k, total = self._program.code.k, stim.Tableau(self._program.qubits)
        for action, positions in actions:
            own = action if isinstance(action, stim.Tableau) else action.to_tableau()
            total.append(
                own, [position * k + qubit for position in positions for qubit in range(k)][: len(own)]
            )
        return total
