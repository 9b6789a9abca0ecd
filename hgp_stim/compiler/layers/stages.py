"""Statements sorted into the earliest of stages: Clifford gates, then T gates, then measurements."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import stim

from hgp_stim.compiler.builder import Builder
from hgp_stim.compiler.layers.rotations import Turn, add_t_batch
from hgp_stim.compiler.layers.routes import add_clifford
from hgp_stim.compiler.measurements import add_measurements
from hgp_stim.programs.statements import T_GATES, Feedback, Gate, Measurement, Reset, Statement, qubits_of
from hgp_stim.progress import counted

# Each T gate of a batch has a factory to itself; this is enough for one round of 15-to-1 distillation.
_MAX_BATCH = 16


@dataclass
class _Stage:
    """`gates` and `feedback`; then T gates that commute, as `turns`; then `collapses`.

    The feedback's Paulis are moved to the start of the gates, back through `action`, which is theirs so far.
    """

    action: stim.Circuit = field(default_factory=stim.Circuit)
    gates: list[Gate] = field(default_factory=list)
    feedback: dict[int, stim.PauliString] = field(default_factory=dict)
    turns: list[Turn] = field(default_factory=list)
    collapses: list[Measurement | Reset] = field(default_factory=list)


def add_in_stages(builder: Builder, statements: Sequence[Statement]) -> None:
    """The synthesis `layers`, for the statements between two barriers."""
    sorter = _Sorter(builder)
    about_x, left_out = _between_hadamards(builder, statements)
    for at, statement in enumerate(statements):
        if at not in left_out:
            sorter.push(statement, "X" if at in about_x else "Z")
    for stage in counted(sorter.stages, "compiling"):
        for outcome, pauli in stage.feedback.items():
            builder.add_feedback(pauli, outcome)
        add_clifford(builder, stage.gates)
        for start in range(0, len(stage.turns), _MAX_BATCH):
            add_t_batch(builder, stage.turns[start : start + _MAX_BATCH], sorter.stand_ins)
        add_measurements(builder, stage.collapses)


def _between_hadamards(builder: Builder, statements: Sequence[Statement]) -> tuple[set[int], set[int]]:
    """The positions of the second T of each T H T H on one qubit, and of the two H's around it.

    That T can turn about X instead, for the same price. An H between two T gates costs more than both.
    """
    about_x, left_out, rows = set[int](), set[int](), defaultdict[int, list[int]](list)
    if builder.options.synthesis_version == 2:
        return about_x, left_out
    for at, statement in enumerate(statements):
        for qubit in qubits_of(builder.code, statement):
            rows[qubit] = row = [*rows[qubit][-3:], at]
            if [statements[each].name.removesuffix("_DAG") for each in row] == ["T", "H", "T", "H"]:
                about_x.add(row[2])
                left_out.update(row[1::2])
                row.clear()
    return about_x, left_out


class _Sorter:
    def __init__(self, builder: Builder) -> None:
        self.code = builder.code
        #: Whether S stands in for the T gates, two of which then do not merge.
        self.stand_ins = False
        self.qubits = len(builder.register.data) * self.code.k
        self.stages: list[_Stage] = []
        # Per qubit, the earliest place still open to it: 3 a stage, for its gates, T gates and collapses.
        self._open: dict[int, int] = defaultdict(int)
        self._read: dict[int, int] = defaultdict(int)

    def _claim(self, qubits: Sequence[int], kind: int, earliest: int = 0) -> int:
        """The first stage whose place of this kind is open to all these qubits."""
        at = -(-(max([earliest, *(self._open[qubit] for qubit in qubits)]) - kind) // 3)
        self._open.update(dict.fromkeys(qubits, 3 * at + kind))
        self.stages += [_Stage() for _ in range(len(self.stages), at + 1)]
        return at

    def push(self, statement: Statement, axis: str) -> None:
        """A T gate turns about `axis`."""
        qubits = qubits_of(self.code, statement)
        if isinstance(statement, Measurement | Reset):
            at = self._claim(qubits, 2)
            self.stages[at].collapses.append(statement)
            if isinstance(statement, Measurement):
                self._read[statement.outcome] = 3 * at + 3
        elif isinstance(statement, Feedback):
            stage = self.stages[self._claim(qubits, 0, self._read[statement.outcome])]
            pauli = self._at_start(stage, qubits[0], statement.paulis)
            stage.feedback[statement.outcome] = pauli * stage.feedback.get(
                statement.outcome, stim.PauliString()
            )
        elif not isinstance(statement, Gate):
            raise NotImplementedError(f"the compiler does not know {statement}")
        elif statement.name in T_GATES:
            self.stand_ins = statement.stand_in
            self._push_t(Turn(axis, qubits, statement.name == "T_DAG"))
        else:
            self._push_clifford(statement)

    def _push_clifford(self, gate: Gate) -> None:
        qubits = gate.qubits(self.code)
        stage = self.stages[self._claim(qubits, 0)]
        stage.gates.append(gate)
        stage.action += gate.action(self.code)

    def _at_start(self, stage: _Stage, qubit: int, pauli: str) -> stim.PauliString:
        return (stim.PauliString(self.qubits) * stim.PauliString({qubit: pauli})).before(stage.action)

    def _push_t(self, turn: Turn) -> None:
        (qubit,) = turn.qubits
        at, place = divmod(self._open[qubit], 3)
        if turn.pauli == "Z" and not place and at and self._joins_earlier_batch(at, qubit, turn.dagger):
            return
        at = self._claim([qubit], 1)
        if any(each.pauli != turn.pauli and qubit in each.qubits for each in self.stages[at].turns):
            at = self._claim([qubit], 1, 3 * at + 2)
        self._add_turn(at, turn)

    def _joins_earlier_batch(self, at: int, qubit: int, dagger: bool) -> bool:
        """Move a T gate back through the gates before it, if it then turns about a product of Z's."""
        stage, earlier = self.stages[at], self.stages[at - 1]
        axis = self._at_start(stage, qubit, "Z")
        qubits = tuple(axis.pauli_indices())
        if (
            not 0 < len(earlier.turns) < _MAX_BATCH
            or axis.pauli_indices("XY")
            or any(each.pauli == "X" and each.qubits[0] in qubits for each in earlier.turns)
            or not all(map(axis.commutes, stage.feedback.values()))
            or any(not set(qubits).isdisjoint(each.targets) for each in earlier.collapses)
        ):
            return False
        dagger ^= axis.sign == -1
        turn = Turn("Z", qubits, dagger)
        if not self.stand_ins and turn in earlier.turns:
            # The two make an S, which is easiest to place where this one stood.
            earlier.turns.remove(turn)
            self._push_clifford(Gate("S_DAG" if dagger ^ (axis.sign == -1) else "S", (qubit,)))
        else:
            self._add_turn(at - 1, turn)
        return True

    def _add_turn(self, at: int, turn: Turn) -> None:
        turns, inverse = self.stages[at].turns, turn._replace(dagger=not turn.dagger)
        if inverse in turns:
            turns.remove(inverse)
        elif not self.stand_ins and turn in turns:
            turns.remove(turn)
            name = "S" if turn.pauli == "Z" else "SQRT_X"
            self._push_clifford(Gate(f"{name}_DAG" if turn.dagger else name, turn.qubits))
        else:
            turns.append(turn)
