"""A circuit from which a decoder learns what the faults of a T factory do.

A decoder's model is linear, and a T layer is not: each fault before it becomes one of several errors. So the
model's circuit loses those faults. In their place it gets each error that they can become, as a correlated
error on spare qubits, which hand it on to the factory's records and, at the T layer, to its qubits.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.gf2_matrices import multiply, rows_of
from hgp_stim.decoders.slicing.model import SlicedModel
from hgp_stim.simulation.t_layers import TLayer
from hgp_stim.stim_data.circuit_text import Instruction, Layer, Loop, each_layer, join_layers, split_layers


def with_factory_faults(
    before: stim.Circuit, factories: Sequence[tuple[Sequence[int], TLayer]], first_spare: int
) -> stim.Circuit:
    """The segment before a T layer, for the model. A factory lists its data qubits before its ancillas."""
    parts = split_layers(before)
    owner = {qubit: at for at, (qubits, _) in enumerate(factories) for qubit in qubits}
    # Rounds in a loop are written out from the first that has a factory in it.
    start = next(at for at, part in enumerate(parts) if _resets(part, owner))
    layers = [layer for layer, _ in each_layer(split_layers(_unrolled(parts[start:])))]
    rewriter = _Rewriter(factories, owner, first_spare)
    middle = [rewriter.layer(layer) for layer in layers]
    errors, handovers = list[Instruction](), list[Instruction]()
    for (_, t_layer), own in zip(factories, rewriter.factories, strict=True):
        spares = [rewriter.new_spare() for _ in range(2 * t_layer.qubits)]
        faults = _faults("\n".join(own.lines), t_layer, len(own.numbers))
        names = [f"X{spare}" for spare in (*own.spares, *spares)]
        errors += (Instruction("E", " ".join(names[at] for at in bits), f"({p!r})") for bits, p in faults)
        for gate, part in (("CX", spares[: t_layer.qubits]), ("CZ", spares[t_layer.qubits :])):
            handovers.append(
                Instruction(gate, " ".join(f"{a} {b}" for a, b in zip(part, own.numbers, strict=False)))
            )
    reset = Instruction("R", " ".join(map(str, range(first_spare, rewriter.next_spare))))
    return join_layers([*parts[:start], Layer([reset, *errors]), *middle, Layer(handovers)])


def _resets(part: Layer | Loop, qubits: Mapping[int, int]) -> bool:
    ops = part.instructions if isinstance(part, Layer) else []
    return any(op.gate.is_reset and not qubits.keys().isdisjoint(op.qubits) for op in ops)


def _unrolled(parts: Sequence[Layer | Loop]) -> stim.Circuit:
    plain = (
        each for part in parts for each in (part.body * part.count if isinstance(part, Loop) else [part])
    )
    return join_layers(list(plain))


class _Factory:
    """One factory's own circuit, with its qubits numbered from 0, and a spare qubit for each record."""

    def __init__(self, qubits: Sequence[int]) -> None:
        self.numbers = {qubit: at for at, qubit in enumerate(qubits)}
        self.lines: list[str] = []
        self.spares: list[int] = []
        self.is_reset = False


class _Rewriter:
    def __init__(
        self, factories: Sequence[tuple[Sequence[int], TLayer]], owner: Mapping[int, int], first_spare: int
    ) -> None:
        self.factories = [_Factory(qubits) for qubits, _ in factories]
        self._owner, self.next_spare = {qubit: self.factories[at] for qubit, at in owner.items()}, first_spare
        # Each record so far: if it is a factory's, its place among those of that factory.
        self._records: list[int | None] = []

    def new_spare(self) -> int:
        self.next_spare += 1
        return self.next_spare - 1

    def layer(self, layer: Layer) -> Layer:
        return Layer([new for op in layer.instructions for new in self._instruction(op)], layer.tag)

    def _instruction(self, op: Instruction) -> Iterator[Instruction]:
        if op.name in ("DETECTOR", "SHIFT_COORDS") or self._owner.keys().isdisjoint(op.qubits):
            self._records += [None] * op.records
            yield op
            return
        for each in op.operations():
            if (factory := self._owner.get(each.qubits[-1])) is None:
                self._records += [None] * each.records
                yield each
            elif "rec" in each.targets:
                yield from self._feedback(each, factory)
            else:
                yield from self._own(each, factory)

    def _own(self, op: Instruction, factory: _Factory) -> Iterator[Instruction]:
        factory.is_reset |= op.gate.is_reset
        # Until the reset, noise on the idle qubits is of no account.
        if factory.is_reset:
            factory.lines.append(
                str(replace(op, targets=" ".join(str(factory.numbers[q]) for q in op.qubits)))
            )
        if op.gate.produces_measurements:
            self._records.append(len(factory.spares))
            factory.spares.append(self.new_spare())
            yield Instruction({"M": "CX", "MX": "CZ"}[op.name], f"{factory.spares[-1]} {op.targets}")
        if op.is_physical:
            yield replace(op, suffix="")

    def _feedback(self, op: Instruction, factory: _Factory) -> Iterator[Instruction]:
        lookback, qubit = op.targets.split()
        record = self._records[int(lookback[4:-1])]
        assert record is not None
        factory.lines.append(f"{op.name} rec[{record - len(factory.spares)}] {factory.numbers[int(qubit)]}")
        yield op
        # The correlated error already holds what this feedback makes of a flipped record.
        yield Instruction(op.name, f"{factory.spares[record]} {qubit}")


@lru_cache(maxsize=64)
def _faults(circuit_text: str, layer: TLayer, qubits: int) -> list[tuple[tuple[int, ...], float]]:
    """Each error as the records that it flips, then its X's and then its Z's, with its chance."""
    circuit, n = stim.Circuit(circuit_text), layer.qubits
    records = circuit.num_measurements
    # A copy shows the X errors, and the qubit itself the Z errors.
    circuit.append("CX", [each for qubit in range(n) for each in (qubit, qubits + qubit)])
    circuit.append("M", range(qubits, qubits + n))
    circuit.append("MX", range(n))
    whole = SlicedModel(circuit, [[record] for record in range(records + 2 * n)]).range(0, 0, 0)
    linear = whole.matrices()
    chances: dict[int, float] = defaultdict(float)
    flips = multiply(np.asarray(linear.observables.T.toarray()), whole.meaning)
    for bits, p in zip(rows_of(flips), linear.priors.tolist(), strict=True):
        flipped, x, z = bits % (1 << records), (bits >> records) % (1 << n), bits >> (records + n)
        after = layer.after(x)
        for more, share in zip(after.zs, after.chances.tolist(), strict=True):
            chances[flipped | after.x << records | layer.reduced(z ^ more) << (records + n)] += p * share
    return [(gf2.support(bits), min(p, 0.5)) for bits, p in chances.items() if bits]
