"""Cancel primitives against each other through whatever commutes with them."""

from collections import defaultdict
from collections.abc import Iterable

import stim

from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.steps import T_GATES
from hgp_stim.programs.program import PAULIS, Gate

_Key = tuple[str, tuple[int, ...]]


def pauli_gates(pauli: stim.PauliString) -> list[Gate]:
    return [Gate("IXYZ"[pauli[qubit]], (qubit,)) for qubit in pauli.pauli_indices()]


def cancel(code: HgpCode, gates: Iterable[Gate], merge_t: bool) -> list[Gate]:
    """The same operation with every cancelling pair gone, and all Paulis moved to the end.

    With `merge_t`, two T gates also become an S.
    """
    canceller = _Canceller(code, merge_t)
    for gate in gates:
        canceller.push(gate)
    return [gate for gate in canceller.kept if gate] + pauli_gates(canceller.frame)


class _Canceller:
    """Holds the gates so far as `kept` followed by the Pauli `frame`."""

    def __init__(self, code: HgpCode, merge_t: bool) -> None:
        self.code, self.merge_t = code, merge_t
        self.frame = stim.PauliString(code.k)
        self.kept: list[Gate | None] = []
        # Per qubit, its gates in runs that share an axis: only the last run can meet a new gate.
        self.runs: dict[int, list[tuple[str, dict[_Key, int]]]] = defaultdict(list)

    def push(self, gate: Gate) -> None:
        if gate.name in PAULIS:
            self._flip(gate.name, gate.targets)
        elif gate.name in T_GATES:
            self._keep(gate.inverse() if self.frame[gate.targets[0]] in (1, 2) else gate)
        else:
            self.frame = self.frame.after(gate.action(self.code))
            self._keep(gate)

    def _flip(self, pauli: str, targets: Iterable[int]) -> None:
        self.frame *= stim.PauliString(dict.fromkeys(targets, pauli))

    def _keep(self, gate: Gate) -> None:
        axes = gate.axes(self.code)
        key = (
            gate.name.removesuffix("_DAG"),
            gate.targets if gate.name == "CX" else tuple(sorted(gate.targets)),
        )
        found = {self.runs[qubit][-1][1].get(key) if self.runs[qubit] else None for qubit, _ in axes}
        at = found.pop() if len(found) == 1 else None
        if at is not None and (self.merge_t or gate.name not in T_GATES or self.kept[at] != gate):
            for qubit, _ in axes:
                del self.runs[qubit][-1][1][key]
                if not self.runs[qubit][-1][1]:
                    self.runs[qubit].pop()
            earlier, self.kept[at] = self.kept[at], None
            if earlier == gate:
                self._square(gate)
            return
        for qubit, axis in axes:
            runs = self.runs[qubit]
            if not axis or not runs or runs[-1][0] != axis:
                runs.append((axis, {}))
            runs[-1][1][key] = len(self.kept)
        self.kept.append(gate)

    def _square(self, gate: Gate) -> None:
        """Account for what two equal gates leave behind."""
        if gate.name in T_GATES:
            self._flip("Z", gate.targets if gate.name == "T_DAG" else ())
            self._keep(Gate("S", gate.targets))
        elif gate.name in ("S", "SQRT_X"):
            self._flip("Z" if gate.name == "S" else "X", gate.targets)
        elif gate.name in ("CZ_S", "CZ_S_DAG"):
            self._flip("Z", (logical.index for logical in self.code.diagonal_logicals))
