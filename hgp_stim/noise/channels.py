"""Noise models, each applied in one pass over a noiseless circuit."""

from dataclasses import astuple, dataclass
from numbers import Real

import stim

from hgp_stim.circuit_text import (
    IDEAL_TAGS,
    Instruction,
    Layer,
    Loop,
    each_layer,
    instruction,
    join_layers,
    split_layers,
)
from hgp_stim.errors import InputError


@dataclass(frozen=True)
class NoiseModel:
    """The strength of each kind of noise, as a multiple of p."""

    one_qubit_gate: float = 0
    two_qubit_gate: float = 0
    reset: float = 0
    measurement: float = 0
    after_measurement: float = 0
    idle: float = 0
    #: Added on the idle qubits of a layer that resets or measures others.
    waiting: float = 0
    data_each_round: float = 0
    data_once: float = 0


NOISE_MODELS = {
    "uniform": NoiseModel(one_qubit_gate=1, two_qubit_gate=1, reset=1, measurement=1, idle=1),
    "si1000": NoiseModel(
        one_qubit_gate=0.1, two_qubit_gate=1, reset=2, measurement=5, after_measurement=1, idle=0.1, waiting=2
    ),
    "idle-per-round": NoiseModel(
        one_qubit_gate=1, two_qubit_gate=1, reset=1, measurement=1, data_each_round=1
    ),
    "phenomenological": NoiseModel(measurement=1, data_each_round=1),
    "code-capacity": NoiseModel(data_once=1),
}
_LARGEST_PROBABILITY = 0.5


def check_probability(model: str, p: float) -> None:
    if model not in NOISE_MODELS:
        raise InputError(f"noise must be one of {', '.join(NOISE_MODELS)}, not {model!r}")
    limit = _LARGEST_PROBABILITY / max(astuple(NOISE_MODELS[model]))
    if not isinstance(p, Real) or not 0 <= p <= limit:
        raise InputError(f"p must be a probability from 0 to {limit:g} for {model} noise, not {p!r}")


def add_noise(circuit: stim.Circuit, model: str, p: float) -> stim.Circuit:
    """The circuit with noise of strength p. Layers closed by `TICK[ideal]` or `TICK[frame]` get none.

    Probabilities are rounded to the six digits that a .stim file keeps.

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
    parts = split_layers(circuit)
    noise = _NoisePass(NOISE_MODELS[model], float(p), parts)
    noisy = noise.rewrite(parts)
    if not noise.used:
        raise InputError(
            f"{model} noise has nowhere to act in this circuit: it needs gates or syndrome rounds"
        )
    return join_layers(noisy)


class _NoisePass:
    def __init__(self, model: NoiseModel, p: float, parts: list[Layer | Loop]) -> None:
        self.model, self.p = model, p
        self.used = False
        layers = [layer for layer, _ in each_layer(parts)]
        ops = [
            op for layer in layers for op in layer.instructions if op.is_physical or op.name == "QUBIT_COORDS"
        ]
        self.qubits = sorted({qubit for op in ops for qubit in op.qubits})
        later = (op for layer in layers if layer.tag in ("round", "step") for op in layer.instructions)
        self.ancillas = {qubit for op in later if op.gate.is_reset for qubit in op.qubits}

    def rewrite(self, parts: list[Layer | Loop]) -> list[Layer | Loop]:
        result: list[Layer | Loop] = []
        for part in parts:
            first = part if isinstance(part, Layer) else next(each_layer(part.body), (Layer(), 1))[0]
            if self.model.data_once and not self.used and first.tag in ("round", "step"):
                data = [qubit for qubit in self.qubits if qubit not in self.ancillas]
                result.append(Layer(self._channel("DEPOLARIZE1", self.model.data_once, data)))
            if isinstance(part, Loop):
                result.append(Loop(part.count, self.rewrite(part.body)))
            else:
                result.append(part if part.tag in IDEAL_TAGS else self._noisy_layer(part))
        return result

    def _noisy_layer(self, layer: Layer) -> Layer:
        physical = [op for op in layer.instructions if op.is_physical]
        if not physical:
            return layer
        busy = {qubit for op in physical for qubit in op.qubits}
        idle = [qubit for qubit in self.qubits if qubit not in busy]
        ops = [part for op in layer.instructions for part in (self._noisy(op) if op.is_physical else [op])]
        ops += self._channel("DEPOLARIZE1", self.model.idle, idle)
        if any(not op.gate.is_unitary for op in physical):
            ops += self._channel("DEPOLARIZE1", self.model.waiting, idle)
        if layer.tag == "round":
            ops += self._channel("DEPOLARIZE1", self.model.data_each_round, idle)
        return Layer(ops, layer.tag)

    def _noisy(self, op: Instruction) -> list[Instruction]:
        model, gate = self.model, op.gate
        if gate.is_unitary and gate.is_two_qubit_gate:
            return [op, *self._channel("DEPOLARIZE2", model.two_qubit_gate, op.qubits)]
        if gate.is_unitary:
            return [op, *self._channel("DEPOLARIZE1", model.one_qubit_gate, op.qubits)]
        ops = [op]
        if gate.produces_measurements and model.measurement:
            self.used = True
            ops = [
                Instruction(
                    op.name, op.targets, op.suffix.partition("(")[0] + self._argument(model.measurement)
                )
            ]
        if gate.is_reset:
            return ops + self._channel(
                "Z_ERROR" if op.name.endswith("X") else "X_ERROR", model.reset, op.qubits
            )
        return ops + self._channel("DEPOLARIZE1", model.after_measurement, op.qubits)

    def _channel(self, name: str, strength: float, qubits: list[int]) -> list[Instruction]:
        channel = instruction(name, qubits if strength else [], self._argument(strength))
        self.used |= bool(channel)
        return channel

    def _argument(self, strength: float) -> str:
        return f"({strength * self.p:.6g})"
