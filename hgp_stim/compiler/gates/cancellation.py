"""Cancel primitives against each other through whatever commutes with them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import stim

from hgp_stim.codes.css import CssCode
from hgp_stim.compiler.gates.primitives import axes_of, square_of
from hgp_stim.programs.statements import PAULIS, T_GATES, Gate

_Key = tuple[str, tuple[int, ...]]


def pauli_gates(pauli: stim.PauliString) -> list[Gate]:
    return [Gate("IXYZ"[pauli[qubit]], (qubit,)) for qubit in pauli.pauli_indices()]


def cancel(code: CssCode, gates: Sequence[Gate]) -> list[Gate]:
    """The same operation with every cancelling pair gone, and all Paulis moved to the end.

    Two true T gates also become an S.
    """
    qubits = max((max(gate.qubits(code)) for gate in gates), default=0) + 1
    canceller = _Canceller(code, qubits)
    for gate in gates:
        canceller.push(gate)
    return [gate for gate in canceller.kept if gate] + pauli_gates(canceller.frame)


class _Canceller:
    """Holds the gates so far as `kept` followed by the Pauli `frame`."""

    def __init__(self, code: CssCode, qubits: int) -> None:
        self.code = code
        self.frame = stim.PauliString(qubits)
        self.kept: list[Gate | None] = []
        # Per qubit, its gates in runs that share an axis: only the last run can meet a new gate.
        self.runs: dict[int, list[tuple[str, dict[_Key, int]]]] = defaultdict(list)

    def push(self, gate: Gate) -> None:
        if gate.name in PAULIS:
            self._flip(gate.name, gate.targets)
        elif gate.name in T_GATES:
            self._keep(gate.inverse(self.code) if self.frame[gate.targets[0]] in (1, 2) else gate)
        else:
            self.frame = self.frame.after(gate.action(self.code))
            self._keep(gate)

    def _flip(self, pauli: str, targets: Iterable[int]) -> None:
        self.frame *= stim.PauliString(dict.fromkeys(targets, pauli))

    def _keep(self, gate: Gate) -> None:
        axes = axes_of(self.code, gate)
        qubits = gate.blocks or gate.targets
        key = (
            min(gate.name, gate.inverse(self.code).name) + " whole" * bool(gate.blocks),
            qubits if gate.name == "CX" else tuple(sorted(qubits)),
        )
        found = {self.runs[qubit][-1][1].get(key) if self.runs[qubit] else None for qubit, _ in axes}
        at = found.pop() if len(found) == 1 else None
        if at is not None and (rest := self._product(self.kept[at], gate)) is not None:
            for qubit, _ in axes:
                del self.runs[qubit][-1][1][key]
                if not self.runs[qubit][-1][1]:
                    self.runs[qubit].pop()
            self.kept[at] = None
            for each in rest:
                if each.name in PAULIS:
                    self._flip(each.name, each.targets)
                else:
                    self._keep(each)
            return
        for qubit, axis in axes:
            runs = self.runs[qubit]
            if not axis or not runs or runs[-1][0] != axis:
                runs.append((axis, {}))
            runs[-1][1][key] = len(self.kept)
        self.kept.append(gate)

    def _product(self, earlier: Gate | None, gate: Gate) -> list[Gate] | None:
        """What a gate leaves with an earlier one that is itself or its inverse; None if both must stay."""
        if earlier is None or earlier.name != gate.name:
            return []
        if gate.name in T_GATES:
            rest = [Gate("Z", gate.targets)] * (gate.name == "T_DAG") + [Gate("S", gate.targets)]
            return None if gate.stand_in else rest
        square = square_of(self.code, gate)
        return None if square is None else pauli_gates(stim.PauliString(square))
