"""What a circuit costs, and which couplings a device needs for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import stim

from hgp_stim.compiler.schedule import Schedule
from hgp_stim.stim_data.circuit_text import IDEAL_TAGS, Layer, each_layer, split_layers


@dataclass(frozen=True)
class Resources:
    """Counts for one run; where T gates branch, for the run that takes every branch.

    Args:
        qubits: Physical qubits, check ancillas and helper blocks included.
        time_steps: Layers of the gadgets' gates, between the rounds.
        rounds: Syndrome rounds.
        two_qubit_gates: Physical two-qubit gates, those of the rounds included.
        injected_states: S and T states that the program consumes.

    >>> import hgp_stim
    >>> code = hgp_stim.load_code("toric-3")
    >>> print(hgp_stim.build_experiment(code, "CZ 0 1", experiment="unitary").resources)
    18 qubits, 3 time steps, 0 rounds, 9 two-qubit gates, 0 injected states
    """

    qubits: int
    time_steps: int
    rounds: int
    two_qubit_gates: int
    injected_states: int

    def __str__(self) -> str:
        return (
            f"{self.qubits} qubits, {self.time_steps} time steps, {self.rounds} rounds, "
            f"{self.two_qubit_gates} two-qubit gates, {self.injected_states} injected states"
        )


def count_resources(circuits: Sequence[stim.Circuit], schedule: Schedule) -> Resources:
    layers = _layers(circuits)
    return Resources(
        qubits=max(circuit.num_qubits for circuit in circuits),
        time_steps=sum(repeats for layer, repeats in layers if layer.tag == "step"),
        rounds=sum(repeats for layer, repeats in layers if layer.tag == "round"),
        two_qubit_gates=sum(repeats for qubits, repeats in _joint_operations(layers) if len(qubits) == 2),
        injected_states=schedule.injected_states,
    )


def coupling_graph(*circuits: stim.Circuit) -> list[tuple[int, int]]:
    """The couplings that a device needs. Feedback and ideal layers need none.

    Args:
        *circuits: The circuits that it is to run.

    Returns:
        Every pair of qubits that shares a gate or a joint measurement, sorted.

    >>> coupling_graph(stim.Circuit("CX 2 0 1 2\\nCZ 0 2"))
    [(0, 2), (1, 2)]
    """
    groups = {qubits for qubits, _ in _joint_operations(_layers(circuits))}
    return sorted({pair for qubits in groups for pair in combinations(sorted(qubits), 2)})


def _layers(circuits: Sequence[stim.Circuit]) -> list[tuple[Layer, int]]:
    return [entry for circuit in circuits for entry in each_layer(split_layers(circuit))]


def _joint_operations(layers: list[tuple[Layer, int]]) -> Iterator[tuple[tuple[int, ...], int]]:
    """The qubits of each operation that may act on several, with the number of times it runs."""
    for layer, repeats in layers:
        for op in () if layer.tag in IDEAL_TAGS else layer.instructions:
            if op.is_physical and op.gate.is_two_qubit_gate:
                qubits = op.qubits
                yield from ((pair, repeats) for pair in zip(qubits[::2], qubits[1::2], strict=True))
            elif op.is_physical and op.gate.takes_pauli_targets:
                yield from ((tuple(set(each.qubits)), repeats) for each in op.operations())
