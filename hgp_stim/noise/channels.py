"""The pass that adds a noise model's channels to any circuit."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import stim

from hgp_stim.circuit_text import (
    IDEAL_TAGS,
    Instruction,
    Layer,
    each_layer,
    instruction,
    join_layers,
    split_layers,
)
from hgp_stim.errors import InputError
from hgp_stim.noise.models import NOISE_MODELS, NoiseModel, check_probability
from hgp_stim.noise.rounds import DATA_MARK, mark_data
from hgp_stim.noise.walk import walk

__all__ = ["NOISE_MODELS", "add_noise", "check_probability"]


def add_noise(circuit: stim.Circuit, model: str, p: float) -> stim.Circuit:
    """The circuit with the named model's noise of strength p, on top of any that it has.

    Noise follows each operation, however stim has fused them. Feedback gets none, nor do layers closed by
    `TICK[ideal]` or `TICK[frame]`. New probabilities are rounded to the six digits that a .stim file keeps.

    Raises InputError for a bad model or p, if the model has nowhere to act, and if it acts by rounds that
    are not tagged `TICK[round]` and cannot be told. Warns if missing TICKs leave idle noise out.

    >>> print(add_noise(stim.Circuit("RX 0\\nTICK\\nCZ 0 1"), "uniform", 0.01))
    RX 0
    Z_ERROR(0.01) 0
    DEPOLARIZE1(0.01) 1
    TICK
    CZ 0 1
    DEPOLARIZE2(0.01) 0 1
    """
    check_probability(model, p)
    if p == 0:
        return circuit.copy()
    return apply_model(circuit, NOISE_MODELS[model], p, model)


def apply_model(circuit: stim.Circuit, strengths: NoiseModel, p: float, model: str) -> stim.Circuit:
    """As `add_noise`, for any strengths; `model` names them in messages."""
    parts = split_layers(circuit)
    ops = (op for layer, _ in each_layer(parts) for op in layer.instructions)
    qubits = sorted({q for op in ops if op.is_physical or op.name == "QUBIT_COORDS" for q in op.qubits})
    if strengths.data_each_round or strengths.data_once:
        parts = mark_data(parts, qubits, once=bool(strengths.data_once))
    noise = _NoisePass(strengths, float(p), qubits)
    noisy, last = walk(parts, noise.rewrite, _OpenLayer())
    noisy.append(Layer(noise.idling(last)))
    if not noise.used:
        raise InputError(
            f"{model} noise has nowhere to act in this circuit: it needs gates, or syndrome rounds "
            "(TICK[round] marks one)"
        )
    if noise.crowded and strengths.idle:
        warnings.warn(
            f"{model} noise acts on idle qubits once between TICKs, and this circuit gives a qubit several "
            "multi-qubit operations with no TICK between them. Add TICKs to get idle noise at each time step",
            stacklevel=3,
        )
    return join_layers(noisy)


class _OpenLayer(NamedTuple):
    """What has happened since the last TICK."""

    busy: frozenset[int] = frozenset()
    entangled: frozenset[int] = frozenset()
    resets_or_measures: bool = False


class _NoisePass:
    def __init__(self, model: NoiseModel, p: float, qubits: list[int]) -> None:
        self.model, self.p, self.qubits = model, p, qubits
        self.used = self.crowded = False

    def rewrite(self, layer: Layer, closing: str | None, so_far: _OpenLayer) -> tuple[Layer, _OpenLayer]:
        if closing in IDEAL_TAGS:
            return layer, _OpenLayer()
        busy, entangled, slow = set(so_far.busy), set(so_far.entangled), so_far.resets_or_measures
        ops = []
        for op in layer.instructions:
            if op.name == DATA_MARK:
                strength = self.model.data_once or self.model.data_each_round
                ops += self._channel("DEPOLARIZE1", strength, op.qubits)
            elif op.is_physical and op.targets:
                slow |= not op.gate.is_unitary
                for run, qubits, width in _disjoint_runs(op):
                    ops += self._noisy(run, qubits, width)
                    busy.update(qubits)
                    if width > 1:
                        self.crowded |= not entangled.isdisjoint(qubits)
                        entangled.update(qubits)
            else:
                ops.append(op)
        so_far = _OpenLayer(frozenset(busy), frozenset(entangled), slow)
        if layer.tag is None:
            return Layer(ops), so_far
        return Layer(ops + self.idling(so_far), layer.tag), _OpenLayer()

    def idling(self, layer: _OpenLayer) -> list[Instruction]:
        """The noise on the qubits that a layer leaves alone; a layer that does nothing takes no time."""
        idle = [qubit for qubit in self.qubits if qubit not in layer.busy] if layer.busy else []
        waiting = self.model.waiting if layer.resets_or_measures else 0
        return self._channel("DEPOLARIZE1", self.model.idle, idle) + self._channel(
            "DEPOLARIZE1", waiting, idle
        )

    def _noisy(self, op: Instruction, qubits: list[int], width: int) -> list[Instruction]:
        model, gate = self.model, op.gate
        if gate.is_unitary:
            # stim has no depolarizing channel on three qubits, so each qubit of a wider SPP gets its own.
            strength = model.one_qubit_gate if width == 1 else model.two_qubit_gate
            return [op, *self._channel("DEPOLARIZE2" if width == 2 else "DEPOLARIZE1", strength, qubits)]
        if gate.produces_measurements and model.measurement:
            self.used = True
            old, new = sum(op.arguments), model.measurement * self.p
            op = Instruction(op.name, op.targets, f"{op.tag}({old + new - 2 * old * new:.6g})")
        if gate.is_reset:
            return [
                op,
                *self._channel("Z_ERROR" if op.name.endswith("X") else "X_ERROR", model.reset, qubits),
            ]
        return [op, *self._channel("DEPOLARIZE1", model.after_measurement, qubits)]

    def _channel(self, name: str, strength: float, qubits: list[int]) -> list[Instruction]:
        channel = instruction(name, qubits if strength else [], f"({strength * self.p:.6g})")
        self.used |= bool(channel)
        return channel


def _disjoint_runs(op: Instruction) -> Iterator[tuple[Instruction, list[int], int]]:
    """The instruction, cut wherever a qubit comes again or the number of qubits in an operation changes.

    Each run comes with its qubits and that number.
    """
    qubits = op.qubits
    if not op.gate.takes_pauli_targets and len(set(qubits)) == len(qubits):
        yield op, qubits, 2 if op.gate.is_two_qubit_gate else 1
        return
    run: list[Instruction] = []
    seen: dict[int, None] = {}
    width = 0
    for each in op.operations():
        own = dict.fromkeys(each.qubits)
        if run and (len(own) != width or any(qubit in seen for qubit in own)):
            yield op.fused(run), list(seen), width
            run, seen = [], {}
        run.append(each)
        seen |= own
        width = len(own)
    yield op.fused(run), list(seen), width
