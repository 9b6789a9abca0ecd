"""Which operation each noise channel of someone's circuit belongs to, told from where it stands."""

from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import replace
from typing import NamedTuple

import stim

from hgp_stim.noise.channels import kinds_of
from hgp_stim.stim_data.circuit_text import (
    IDEAL_TAGS,
    Instruction,
    Layer,
    Loop,
    each_layer,
    join_layers,
    split_layers,
)

_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")
_CORRELATED = ("E", "ELSE_CORRELATED_ERROR")
_OWN_KINDS = dict.fromkeys(_CORRELATED, "correlated") | dict.fromkeys(
    ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"), "erasure"
)


class Event(NamedTuple):
    """One operation or channel of `instruction`, and how many layers, time steps and operations have begun.

    A time step is a layer with operations: one of noise alone takes no time.
    """

    instruction: Instruction
    qubits: frozenset[int]
    layer: int
    step: int
    operations: int


class Owner(NamedTuple):
    """The operation that a channel belongs to, and whether the channel stands before it."""

    event: Event
    before: bool


class NoiseOwners:
    """The owner of each channel of a circuit, or of those that touch the qubits `only`.

    A channel belongs to the last operation on its qubit, unless the next time step has begun, or that
    operation has had its noise and a TICK or another operation has come since. A flip just before a
    measurement belongs to that, and so does a channel on several qubits just before their joint gate.
    In a loop, the passes between the first and the last decide.
    """

    def __init__(self, parts: list[Layer | Loop], only: Set[int] | None = None) -> None:
        self._events: dict[int, list[Event]] = defaultdict(list)
        # By a channel's instruction and its place in it: the weight of its pass, a qubit, and its event.
        self._channels: dict[tuple[int, int], tuple[int, int, int]] = {}
        self._busy_layers: set[int] = set()
        self._noisy_gates = False
        layers = steps = operations = 0
        for layer, weight in _passes(parts):
            for op in layer.instructions:
                if op.is_physical:
                    steps, operations = steps + (layers not in self._busy_layers), operations + 1
                    self._busy_layers.add(layers)
                elif is_channel(op.name):
                    self._noisy_gates |= op.gate.is_two_qubit_gate
                else:
                    continue
                if only is None or not only.isdisjoint(op.qubits):
                    self._add(op, (layers, steps, operations), weight)
            layers += layer.tag is not None
            steps += layer.tag in IDEAL_TAGS

    def _add(self, op: Instruction, counts: tuple[int, int, int], weight: int) -> None:
        for place, each in enumerate([op] if op.name in _CORRELATED else op.operations()):
            if not (qubits := each.qubits):
                continue
            if not op.is_physical and weight > self._channels.get((id(op), place), (0,))[0]:
                self._channels[id(op), place] = weight, qubits[0], len(self._events[qubits[0]])
            event = Event(op, frozenset(qubits), *counts)
            for qubit in event.qubits:
                self._events[qubit].append(event)

    def of(self, op: Instruction, place: int) -> Owner | None:
        """The owner of channel `place` of `op`, which is an instruction of the parts; None if it idles."""
        _, qubit, at = self._channels[id(op), place]
        events = self._events[qubit]
        channel, last, coming = events[at], _last_operation(events, at), _next_operation(events, at)
        if len(channel.qubits) > 1:
            for event in (last, coming):
                if event and channel.qubits <= event.qubits:
                    return Owner(event, before=event is coming)
        if op.name in _FLIPS and coming and coming.instruction.gate.produces_measurements:
            after_reset = last and last.instruction.gate.is_reset and last.layer == channel.layer
            noisy_itself = any(coming.instruction.arguments) and coming.layer != channel.layer
            if not after_reset and not noisy_itself:
                return Owner(coming, before=True)
        if last and last.layer != channel.layer and channel.layer in self._busy_layers:
            # Noise that opens a time step is often on the data before a round, so it has to fit.
            gate = last.instruction.gate
            fits_gate = self._noisy_gates and gate.is_unitary and channel.qubits == last.qubits
            if not fits_gate and not (gate.is_reset and op.name in _FLIPS):
                return None
        return last and Owner(last, before=False)


def is_channel(name: str) -> bool:
    """Whether instructions of this name are noise and nothing else."""
    gate = stim.gate_data(name)
    return bool(gate.is_noisy_gate and not gate.produces_measurements)


def _passes(parts: list[Layer | Loop], weight: int = 1) -> Iterator[tuple[Layer, int]]:
    """The layers in order, with a loop's first pass, a heavier one for those between, and its last."""
    for part in parts:
        if isinstance(part, Layer):
            yield part, weight
        else:
            for count in (1, part.count - 1, 1)[: part.count]:
                yield from _passes(part.body, weight * count)


def _last_operation(events: list[Event], at: int) -> Event | None:
    channel = events[at]
    for event in (events[index] for index in range(at - 1, -1, -1)):
        if event.instruction.is_physical:
            return event if event.step == channel.step else None
        if (event.layer, event.operations) != (channel.layer, channel.operations):
            break
    return None


def _next_operation(events: list[Event], at: int) -> Event | None:
    """In this time step or the next, unless the same noise comes again before it."""
    channel = events[at]
    for event in (events[index] for index in range(at + 1, len(events))):
        if event.step > channel.step + 1 or event.instruction.name == channel.instruction.name:
            break
        if event.instruction.is_physical:
            return event
    return None


def tag_kinds(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit with its owner's kind as the tag of each channel that has no tag of its own.

    >>> print(tag_kinds(stim.Circuit("H 0\\nTICK\\nDEPOLARIZE1(0.1) 0 1\\nX_ERROR(0.1) 0\\nTICK\\nM 0")))
    H 0
    TICK
    DEPOLARIZE1[one_qubit_gate](0.1) 0
    DEPOLARIZE1[idle](0.1) 1
    X_ERROR[measurement](0.1) 0
    TICK
    M 0
    """
    parts = split_layers(circuit)
    owners = NoiseOwners(parts)
    for layer, _ in each_layer(parts):
        layer.instructions = [each for op in layer.instructions for each in _tagged(op, owners)]
    return join_layers(parts)


def _tagged(op: Instruction, owners: NoiseOwners) -> list[Instruction]:
    if op.tag or not op.suffix or not (op.gate.is_noisy_gate or op.gate.produces_measurements):
        return [op]
    if op.name in _OWN_KINDS or op.gate.produces_measurements:
        return [replace(op, suffix=f"[{_OWN_KINDS.get(op.name, 'measurement')}]{op.suffix}")]
    return [
        replace(each, suffix=f"[{_kind(owners.of(op, place))}]{op.suffix}")
        for place, each in enumerate(op.operations())
    ]


def _kind(owner: Owner | None) -> str:
    if owner is None:
        return "idle"
    kinds = kinds_of(owner.event.instruction, len(owner.event.qubits))
    if owner.before:
        return kinds[0]
    return "after_measurement" if kinds[-1] == "measurement" else kinds[-1]
