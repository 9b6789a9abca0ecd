"""Which kind of operation each channel of someone's noisy circuit belongs to, told from where it stands."""

from collections import defaultdict
from dataclasses import replace

import stim

from hgp_stim.noise.channels import kinds_of
from hgp_stim.stim_data.circuit_text import Instruction, Layer, each_layer, join_layers, split_layers

_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")
_WHOLE = {"E": "correlated", "ELSE_CORRELATED_ERROR": "correlated"} | dict.fromkeys(
    ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"), "erasure"
)


def tag_kinds(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit with a kind as the tag of each channel that has no tag of its own.

    A channel belongs to the last operation on its qubit in its layer, and is `idle` if there is none.
    A flip that comes before a measurement, and after no reset, belongs to that measurement.

    >>> print(tag_kinds(stim.Circuit("H 0\\nDEPOLARIZE1(0.1) 0 1\\nX_ERROR(0.1) 0\\nM 0")))
    H 0
    DEPOLARIZE1[one_qubit_gate](0.1) 0
    DEPOLARIZE1[idle](0.1) 1
    X_ERROR[measurement](0.1) 0
    M 0
    """
    parts = split_layers(circuit)
    for layer, _ in each_layer(parts):
        layer.instructions = _tagged(layer)
    return join_layers(parts)


def _tagged(layer: Layer) -> list[Instruction]:
    # For each qubit, the kinds of each operation on it that is still to come, the next one last.
    coming: dict[int, list[list[str]]] = defaultdict(list)
    for op in reversed([op for op in layer.instructions if op.is_physical]):
        for each in reversed(op.operations()):
            for qubit in (qubits := set(each.qubits)):
                coming[qubit].append(kinds_of(op, len(qubits)))
    last: dict[int, str] = {}

    def kind(channel: Instruction) -> str:
        qubit = channel.qubits[0]
        before = last.get(qubit, "idle")
        if channel.name in _FLIPS and before != "reset" and "measurement" in (coming[qubit] or [[]])[-1]:
            return "measurement"
        return "after_measurement" if before == "measurement" else before

    ops = []
    for op in layer.instructions:
        if op.is_physical:
            last |= {q: coming[q].pop()[-1] for each in op.operations() for q in set(each.qubits)}
        if op.tag or not op.suffix or not (op.gate.is_noisy_gate or op.gate.produces_measurements):
            ops.append(op)
        elif op.name in _WHOLE or op.gate.produces_measurements:
            ops.append(replace(op, suffix=f"[{_WHOLE.get(op.name, 'measurement')}]{op.suffix}"))
        else:
            ops += [replace(each, suffix=f"[{kind(each)}]{op.suffix}") for each in op.operations()]
    return ops
