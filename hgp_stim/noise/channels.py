"""The pass that adds a noise model's channels to any circuit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, product
from typing import Any, NamedTuple

import stim

from hgp_stim.errors import InputError, warn
from hgp_stim.noise.heralds import add_heralds, hide_heralds
from hgp_stim.noise.lookbacks import ERASE_MARK
from hgp_stim.noise.models import NoiseModel, NoiseSource, noise_model, scale_for
from hgp_stim.noise.overrides import Overrides
from hgp_stim.noise.paulis import PAULIS, Channel, biased, relaxation, total
from hgp_stim.noise.rounds import DATA_MARK, mark_data
from hgp_stim.noise.walk import Parts, walk
from hgp_stim.stim_data.circuit_text import (
    IDEAL_TAGS,
    Instruction,
    Layer,
    each_layer,
    join_layers,
    split_layers,
)

#: The strength where it only matters which faults can happen, and not how often.
NOMINAL_P = 1e-3
# A qubit that is fully mixed has an error with this probability.
_MIXED = 0.75
#: A channel's name, and its tag and arguments; None for no noise.
Form = tuple[str, str] | None


def add_noise(
    circuit: stim.Circuit,
    model: NoiseSource,
    p: float | None = None,
    *,
    bias: float | None = None,
    erasure: float | None = None,
) -> stim.Circuit:
    """Add a model's noise to any circuit, on top of any that it has.

    Noise follows each operation, however stim has fused them. Feedback gets none, nor do layers closed by
    `TICK[ideal]` or `TICK[frame]`. New probabilities are rounded to the six digits that a .stim file keeps.
    Erasure adds a record and a detector for each flag, and every lookback is moved past them. Warns if
    missing TICKs leave idle noise out, or if values of single qubits or pairs have no effect.

    Args:
        circuit: The circuit, which is not changed.
        model: The name of a model, a TOML or JSON file, or a `NoiseModel`.
        p: The strength. A named model needs it; any other is rescaled so that `two_qubit_gate` is p.
        bias: How many times as likely Z errors are as all others, in each depolarizing channel.
        erasure: The share of each two-qubit gate's errors that is heralded erasure.

    Returns:
        The noisy circuit.

    Raises:
        InputError: The model or p is bad, the circuit uses a dead qubit, the model has nowhere to act, or it
            acts by rounds that are not tagged `TICK[round]` and cannot be told.

    >>> print(add_noise(stim.Circuit("RX 0\\nTICK\\nCZ 0 1"), "uniform", 0.01))
    RX 0
    Z_ERROR(0.01) 0
    DEPOLARIZE1(0.01) 1
    TICK
    CZ 0 1
    DEPOLARIZE2(0.01) 0 1
    """
    model = noise_model(model, bias, erasure)
    if p is None and model.relative:
        raise InputError(f"{model.label} noise has no strength of its own: give `p=`")
    return apply_model(circuit, model, p)


def possible_faults(circuit: stim.Circuit, noise: NoiseSource) -> stim.Circuit:
    """The circuit with every fault that the model allows, at any strength. An erasure raises no flag."""
    model = noise_model(noise)
    return hide_heralds(apply_model(circuit, model, NOMINAL_P if model.relative else None))


def strip_noise(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit without its noise, and without the heralds that `add_noise` gave it."""
    return hide_heralds(circuit).without_noise()


def apply_model(
    circuit: stim.Circuit, model: NoiseModel, p: float | None, tagged: bool = False
) -> stim.Circuit:
    """As `add_noise`, but a model of multiples adds nothing without `p`. Tags name each channel's kind."""
    if not scale_for(model, p):
        return circuit.copy()
    return join_layers(noisy_parts(split_layers(circuit), model, p, tagged))


def noisy_parts(parts: Parts, model: NoiseModel, p: float | None, tagged: bool = False) -> Parts:
    """As `apply_model`, for layers that may hold T gates. It adds and removes no TICK."""
    scale, kinds = scale_for(model, p), model.kinds
    if not scale:
        return parts
    ops = (op for layer, _ in each_layer(parts) for op in layer.instructions)
    qubits = sorted({q for op in ops if op.is_physical or op.name == "QUBIT_COORDS" for q in op.qubits})
    if kinds & {"data_each_round", "data_once"}:
        parts = mark_data(parts, qubits, once="data_once" in kinds)
    noise = _NoisePass(model, scale, qubits, tagged)
    noisy, last = walk(parts, noise.rewrite, _OpenLayer())
    noisy.append(Layer(noise.idling(last)))
    noise.overrides.report()
    if not noise.used:
        raise InputError(
            f"{model.label} noise has nowhere to act in this circuit: it needs gates, or syndrome rounds "
            "(TICK[round] marks one)"
        )
    if noise.crowded and kinds & {"idle", "relaxation"}:
        warn(
            f"{model.label} noise acts on idle qubits once between TICKs, and this circuit gives a qubit "
            "several multi-qubit operations with no TICK between them. Add TICKs to get idle noise at each "
            "time step"
        )
    return add_heralds(noisy) if model.erasure else noisy


class _OpenLayer(NamedTuple):
    """What has happened since the last TICK: `busy` has each kind of operation with each of its qubits."""

    busy: frozenset[tuple[str, int]] = frozenset()
    entangled: frozenset[int] = frozenset()


class _NoisePass:
    def __init__(self, model: NoiseModel, scale: float, qubits: list[int], tagged: bool) -> None:
        self.model, self.scale, self.qubits, self.tagged = model, scale, qubits, tagged
        self.data_kind = "data_once" if "data_once" in model.kinds else "data_each_round"
        self.used = self.crowded = False
        self.overrides = Overrides(model)

    def rewrite(self, layer: Layer, closing: str | None, so_far: _OpenLayer) -> tuple[Layer, _OpenLayer]:
        if closing in IDEAL_TAGS:
            return layer, _OpenLayer()
        busy, entangled, ops = set(so_far.busy), set(so_far.entangled), []
        for op in layer.instructions:
            if op.name == DATA_MARK:
                ops += self._on_each(self.data_kind, op.qubits)
            elif op.is_physical and op.targets:
                for run, qubits, width in _disjoint_runs(op):
                    ops += self._noisy(run, qubits, width)
                    busy.update(product(kinds_of(op, width), qubits))
                    if width > 1:
                        self.crowded |= not entangled.isdisjoint(qubits)
                        entangled.update(qubits)
            else:
                ops.append(op)
        so_far = _OpenLayer(frozenset(busy), frozenset(entangled))
        if layer.tag is None:
            return Layer(ops), so_far
        return Layer(ops + self.idling(so_far), layer.tag), _OpenLayer()

    def idling(self, layer: _OpenLayer) -> list[Instruction]:
        """The noise on the qubits that wait in a layer; a layer that does nothing takes no time."""
        if not layer.busy:
            return []
        kinds, busy = map(set, zip(*layer.busy, strict=True))
        idle = [qubit for qubit in self.qubits if qubit not in busy]
        waiting = self._on_each("waiting", idle) if kinds & {"reset", "measurement"} else []
        return self._on_each("idle", idle) + waiting + self._relaxing(layer, "two_qubit_gate" in kinds)

    def _relaxing(self, layer: _OpenLayer, transports: bool) -> list[Instruction]:
        """Each qubit relaxes for as much of the layer as its own operations leave."""
        model, spent = self.model, defaultdict[int, float](float)
        if not model.durations:
            return []
        for kind, qubit in sorted(layer.busy):
            spent[qubit] += model.durations.get(kind, 0)
        longest, transport = max(spent.values()), model.durations.get("transport", 0) * transports
        alike = defaultdict(list)
        for qubit in self.qubits:
            if time := longest - spent[qubit] + transport:
                alike[time, *(self.overrides.of_qubit(key, qubit) for key in ("t1", "t2"))].append(qubit)
        return self._emit(
            (self._pauli("relaxation", relaxation(*times)), qubits) for times, qubits in alike.items()
        )

    def _noisy(self, op: Instruction, qubits: list[int], width: int) -> list[Instruction]:
        if op.gate.is_unitary:
            noise = self._on_each("one_qubit_gate", qubits) if width == 1 else self._on_gates(qubits, width)
            return [op, *noise]
        ops = self._misread(op) if op.gate.produces_measurements else [op]
        if width == 2:
            return ops + self._on_measured_pairs(qubits)
        if not op.gate.is_reset:
            return ops + self._on_each("after_measurement", qubits)
        flip = "Z_ERROR" if op.name.endswith("X") else "X_ERROR"
        return ops + self._emit(
            (self._form("reset", flip, [rate * self.scale]), own)
            for rate, own in self._alike("reset", qubits)
        )

    def _misread(self, op: Instruction) -> list[Instruction]:
        """The measurements in their order. A product is misread as often as the worst of its qubits."""
        model = self.model

        def rate_of(each: Instruction) -> Any:
            return max(self.overrides.of_qubit("measurement", qubit) for qubit in each.qubits)

        ops, old = [], sum(op.arguments)
        for rate, run in groupby(op.operations(), rate_of) if model.qubits else [(model.measurement, [op])]:
            part, new = op.fused(list(run)), total(rate) * self.scale
            tag = "[measurement]" if self.tagged else op.tag
            ops.append(
                Instruction(op.name, part.targets, f"{tag}({old + new - 2 * old * new:.6g})") if new else part
            )
            self.used |= bool(new)
        return ops

    def _on_gates(self, qubits: list[int], width: int) -> list[Instruction]:
        """The noise of multi-qubit gates. stim has no channel on three qubits, so each gets its own."""
        model = self.model
        groups = [(model.two_qubit_gate if width == 2 else total(model.two_qubit_gate), qubits)]
        if model.pairs and width == 2:
            pairs = list(zip(qubits[::2], qubits[1::2], strict=True))
            groups = [(self.overrides.of_pair(*pair), list(pair)) for pair in pairs]
        size = 2 if width == 2 else 1
        paulis = self._emit(
            (self._pauli("two_qubit_gate", rate, size, 1 - model.erasure), own) for rate, own in groups
        )
        # Heralds keep the order of the gates, which a device's flags are in.
        erasures = groupby(groups, lambda group: total(group[0]) * self.scale * model.erasure / size)
        for chance, run in erasures if model.erasure else ():
            # Even a perfect gate has flags, so that their number does not depend on the rates.
            form = ERASE_MARK, f"{'[erasure]' * self.tagged}({chance:.6g})"
            paulis += self._emit([(form, [qubit for _, own in run for qubit in own])])
        return paulis

    def _on_measured_pairs(self, qubits: list[int]) -> list[Instruction]:
        """A product of two is depolarized as one, at its worse qubit's rate. A table is for one qubit."""
        kind, channels = "after_measurement", []
        for pair in map(list, zip(qubits[::2], qubits[1::2], strict=True)):
            rates = [self.overrides.of_qubit(kind, qubit) for qubit in pair]
            if any(isinstance(rate, Mapping) for rate in rates):
                channels += [(self._pauli(kind, rate), [q]) for rate, q in zip(rates, pair, strict=True)]
            else:
                channels.append((self._pauli(kind, max(rates), 2), pair))
        return self._emit(channels)

    def _on_each(self, kind: str, qubits: list[int]) -> list[Instruction]:
        return self._emit((self._pauli(kind, rate), own) for rate, own in self._alike(kind, qubits))

    def _alike(self, kind: str, qubits: list[int]) -> list[tuple[Any, list[int]]]:
        """The qubits with their rates: those that have none of their own, and then each of the others."""
        own = self.model.qubits
        usual = [qubit for qubit in qubits if qubit not in own] if own else qubits
        special = [(self.overrides.of_qubit(kind, q), [q]) for q in qubits if q in own] if own else []
        return [(getattr(self.model, kind), usual), *special]

    def _pauli(self, kind: str, rate: Channel, width: int = 1, share: float = 1.0) -> Form:
        if not isinstance(rate, Mapping):
            if self.model.bias is None:
                return self._form(kind, f"DEPOLARIZE{width}", [rate * self.scale * share])
            rate = biased(rate, width, self.model.bias)
        if self.scale > 1 and total(rate) * self.scale > _MIXED:
            raise InputError(
                f"at this p, the {kind} of {self.model.label} noise is no probability: lower `p=`"
            )
        chances = [rate.get(pauli, 0) * self.scale * share for pauli in PAULIS[width]]
        return self._form(kind, f"PAULI_CHANNEL_{width}", chances)

    def _form(self, kind: str, name: str, chances: list[float]) -> Form:
        arguments = ", ".join(f"{chance:.6g}" for chance in chances)
        return (name, f"{f'[{kind}]' * self.tagged}({arguments})") if any(chances) else None

    def _emit(self, channels: Iterable[tuple[Form, list[int]]]) -> list[Instruction]:
        """One instruction for each distinct channel."""
        targets = defaultdict[tuple[str, str], list[int]](list)
        for form, qubits in channels:
            if form and qubits:
                targets[form] += qubits
        self.used |= bool(targets)
        return [Instruction(name, " ".join(map(str, own)), suffix) for (name, suffix), own in targets.items()]


def kinds_of(op: Instruction, width: int) -> list[str]:
    """What a gate, reset or measurement on `width` qubits counts as; MR is both of the last two."""
    if op.gate.is_unitary:
        return ["one_qubit_gate" if width == 1 else "two_qubit_gate"]
    return ["measurement"] * op.gate.produces_measurements + ["reset"] * op.gate.is_reset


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
