"""The logical outcomes of many shots on one path through the branches. Shots that agree share a state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hgp_stim.simulation.operations import Clifford, If, Injection, Measure, Operation, PauliIf
from hgp_stim.simulation.state import LogicalState
from hgp_stim.stim_data.shots import Bits

Shots = NDArray[np.intp]
# Rounding leaves an impossible outcome a chance far below this, and no run has the shots to show one above.
_NEGLIGIBLE = 1e-14


@dataclass
class Batch:
    """`misread[shot, branch]` says that the decoder had that branch's measurement wrong when it decided.

    A shot that is run again draws the same random numbers, and so the same outcomes until something differs.
    """

    seed: int
    misread: Bits
    outcomes: dict[int, Bits] = field(default_factory=dict)
    _uniforms: dict[int, NDArray[np.float64]] = field(default_factory=dict)

    def draw(self, outcome: int, shots: Shots, chance: float) -> Bits:
        if outcome not in self._uniforms:
            seed = [self.seed, abs(outcome), outcome < 0]
            self._uniforms[outcome] = np.random.default_rng(seed).random(len(self.misread))
            self.outcomes[outcome] = np.zeros(len(self.misread), np.bool_)
        sure = not _NEGLIGIBLE < chance < 1 - _NEGLIGIBLE
        self.outcomes[outcome][shots] = ones = self._uniforms[outcome][shots] < (
            round(chance) if sure else chance
        )
        return ones


def check_size(operations: Sequence[Operation], qubits: int) -> None:
    """InputError if the simulator cannot hold the state when every IF runs."""
    state = LogicalState(qubits, dry=True)
    for operation in operations:
        if isinstance(operation, Clifford):
            state.undo(operation.inverse)
        elif isinstance(operation, Injection):
            state.rotate(operation.axis, 0)
        elif isinstance(operation, Measure):
            state = state.collapsed(state.measure(operation.pauli)[1], False)


def simulate(
    operations: Sequence[Operation], qubits: int, batch: Batch, shots: Shots, path: Sequence[bool] | None
) -> Iterator[tuple[int, Shots]]:
    """Fill in the true outcomes of these shots. `path` says which branches run; None is a run with no faults.

    Yields each branch on an outcome at which some shots would have gone the other way, with those shots.
    """
    waiting = [(0, LogicalState(qubits), shots)]
    while waiting:
        start, state, shots = waiting.pop()
        for at in range(start, len(operations)):
            if at < start:
                continue
            operation = operations[at]
            if isinstance(operation, Clifford):
                state.undo(operation.inverse)
            elif isinstance(operation, If):
                read = zip(operation.condition.outcomes, operation.branches, strict=True)
                holds = operation.condition.holds(
                    {number: batch.outcomes[number][shots] ^ batch.misread[shots, b] for number, b in read}
                )
                runs = holds[0] if path is None else path[operation.branches[-1]]
                if (holds != runs).any():
                    yield operation.branches[-1], shots[holds != runs]
                if not len(shots := shots[holds == runs]):
                    break
                if not runs:
                    start = at + 1 + operation.length
            elif isinstance(operation, PauliIf):
                # A group has split at each outcome, so all its shots have the same.
                applies = bool(batch.outcomes[operation.outcome][shots[0]])
                if operation.branch is not None and path is not None:
                    strays = batch.misread[shots, operation.branch] ^ applies ^ path[operation.branch]
                    if strays.any():
                        yield operation.branch, shots[strays]
                    applies, shots = path[operation.branch], shots[~strays]
                if not len(shots):
                    break
                if applies:
                    state.undo(operation.pauli.to_tableau())
            else:
                *others, (state, shots) = _split(operation, state, batch, shots, path)
                waiting += [(at + 1, *other) for other in others]


def _split(
    operation: Measure | Injection,
    state: LogicalState,
    batch: Batch,
    shots: Shots,
    path: Sequence[bool] | None,
) -> list[tuple[LogicalState, Shots]]:
    if isinstance(operation, Measure):
        chance, qubit = state.measure(operation.pauli)
        groups = _parted(shots, batch.draw(operation.outcome, shots, chance))
        return [(state.collapsed(qubit, value), own) for value, own in groups]
    groups = _parted(shots, batch.misread[shots, operation.branch])
    states = [*(state.copy() for _ in groups[1:]), state]
    taken = path is not None and path[operation.branch]
    for own, (misread, _) in zip(states, groups, strict=True):
        eighths = -1 if taken ^ operation.dagger ^ misread else 1
        if taken:
            eighths += -2 if operation.dagger else 2
        own.rotate(operation.axis, eighths * np.pi / 4)
    return [(own, group) for own, (_, group) in zip(states, groups, strict=True)]


def _parted(shots: Shots, bits: Bits) -> list[tuple[bool, Shots]]:
    """The larger part first: it waits, so that few states are held at once."""
    parts = [(value, shots[bits == value]) for value in (False, True)]
    return sorted((part for part in parts if len(part[1])), key=lambda part: -len(part[1]))
