"""Where the syndrome rounds of a circuit begin, and which qubits are its data.

`TICK[round]` says so. Without it, rounds are told from the measurements, and only if no doubt is left.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from hgp_stim.errors import InputError
from hgp_stim.noise.walk import Parts, walk
from hgp_stim.stim_data.circuit_text import IDEAL_TAGS, Instruction, Layer, each_layer

#: The name of a stand-in instruction, which the noise pass replaces by noise on the data qubits it lists.
DATA_MARK = "DATA"
#: What a round measures once: an ancilla, or a Pauli product that is measured directly.
Check = int | tuple[str, frozenset[str]]


def mark_data(parts: Parts, qubits: list[int], once: bool) -> Parts:
    """The parts with a `DATA_MARK` at the start of each round, or with `once` only after the preparation.

    Raises InputError if the circuit has no `TICK[round]` and its rounds cannot be told.

    >>> from hgp_stim.stim_data.circuit_text import split_layers
    >>> parts = split_layers("CX 0 1 2 1\\nMR 1\\nCX 0 1 2 1\\nMR 1")
    >>> [str(op) for op in mark_data(parts, [0, 1, 2], False)[0].instructions]
    ['DATA 0 2', 'CX 0 1 2 1', 'MR 1', 'DATA 0 2', 'CX 0 1 2 1', 'MR 1']
    """
    rounds = _Rounds(parts, qubits, once)
    if any(layer.tag in ("round", "step") for layer, _ in each_layer(parts)):
        return walk(parts, rounds.mark_tagged, False)[0]
    return rounds.mark_untagged()


@dataclass(frozen=True)
class _Uses:
    """What has happened to the qubits, outside ideal layers."""

    measured: frozenset[int] = frozenset()
    #: Qubits that are used again after a measurement, if only by its own reset.
    ancillas: frozenset[int] = frozenset()
    products: frozenset[Check] = frozenset()
    entangled: bool = False
    any_reset: bool = False


@dataclass(frozen=True)
class _Progress:
    """How far the round has come. A contact is a gate on an ancilla and another qubit, or a product."""

    contacts: frozenset[tuple[str, str]] = frozenset()
    measured: frozenset[Check] = frozenset()
    first_round: frozenset[tuple[str, str]] = frozenset()
    repeated: bool = False
    data_meets_data: bool = False


class _Rounds:
    def __init__(self, parts: Parts, qubits: list[int], once: bool) -> None:
        self.parts, self.qubits, self.once = parts, qubits, once

    @cached_property
    def uses(self) -> _Uses:
        return walk(self.parts, _note_uses, _Uses())[1]

    @cached_property
    def data(self) -> list[int]:
        data = [qubit for qubit in self.qubits if qubit not in self.uses.ancillas]
        if not data or not (self.uses.ancillas or self.uses.products):
            raise _doubt("its ancillas cannot be told from its data")
        return data

    def mark_tagged(self, layer: Layer, closing: str | None, done: bool) -> tuple[Layer, bool]:
        if done or layer.tag not in ("round", "step")[: 1 + self.once]:
            return layer, done
        ops = [op for op in layer.instructions if op.is_physical]
        busy = {qubit for op in ops for qubit in op.qubits}
        resting = [qubit for qubit in self.qubits if qubit not in busy]
        only_resets = all(op.gate.is_reset and not op.gate.produces_measurements for op in ops)
        if layer.tag == "round" and not (ops and only_resets and resting):
            return Layer([*layer.instructions, _mark(self.data)], layer.tag), self.once
        if not self.once:
            return Layer([*layer.instructions, _mark(resting)], layer.tag), False
        later = (each for each, _ in each_layer(self.parts) if each.tag in ("round", "step"))
        # A block that holds the data at first may later be reset, as a helper.
        starts_reset: dict[int, bool] = {}
        for op in (op for each in later for op in each.instructions if op.is_physical):
            starts_reset |= {q: op.gate.is_reset for q in op.qubits if q not in starts_reset}
        data = [qubit for qubit in self.qubits if not starts_reset.get(qubit)]
        return Layer([_mark(data), *layer.instructions], layer.tag), True

    def mark_untagged(self) -> Parts:
        uses = self.uses
        if not (uses.ancillas or uses.products or (uses.entangled and uses.measured)):
            return self.parts
        ideal = any(layer.tag in IDEAL_TAGS for layer, _ in each_layer(self.parts))
        if self.once and uses.products and not (uses.any_reset or ideal):
            raise _doubt("its first measurements may be its preparation")
        parts, end = walk(self.parts, self._mark_layer, _Progress())
        if end.contacts or end.measured or not end.first_round:
            raise _doubt("its last round is not complete")
        if not end.repeated and end.data_meets_data and uses.ancillas:
            raise _doubt("its ancillas cannot be told from its data")
        return parts

    def _mark_layer(self, layer: Layer, closing: str | None, progress: _Progress) -> tuple[Layer, _Progress]:
        if closing in IDEAL_TAGS:
            return layer, progress
        ancillas, mark = self.uses.ancillas, _mark(self.data)
        contacts, measured = set(progress.contacts), set(progress.measured)
        ops = []
        for op in layer.instructions:
            if not op.is_physical:
                ops.append(op)
                continue
            run: list[Instruction] = []
            for each in op.operations():
                qubits, measures = set(each.qubits), op.gate.produces_measurements
                if len(qubits) > 1 and (measures or qubits & ancillas):
                    if qubits & measured:
                        raise _doubt(f"ancilla {min(qubits & ancillas)} starts again before the others end")
                    if not contacts and not (self.once and progress.first_round):
                        ops += [op.fused(run), mark] if run else [mark]
                        run = []
                    contacts.add((each.name, "" if measures else each.targets))
                elif len(qubits) > 1:
                    progress = (
                        progress if progress.data_meets_data else replace(progress, data_meets_data=True)
                    )
                elif op.gate.is_reset and not qubits & ancillas and (contacts or progress.first_round):
                    raise _doubt(f"qubit {min(qubits)} is reset after the first round has begun")
                run.append(each)
                if measures and (len(qubits) > 1 or qubits & ancillas):
                    progress = self._measure(each, contacts, measured, progress)
            ops.append(op.fused(run))
        return Layer(ops, layer.tag), replace(
            progress, contacts=frozenset(contacts), measured=frozenset(measured)
        )

    def _measure(
        self, op: Instruction, contacts: set[tuple[str, str]], measured: set[Check], progress: _Progress
    ) -> _Progress:
        """Adds the check to `measured`; if that ends the round, empties both sets."""
        check = _check(op)
        if check in measured or not contacts:
            raise _doubt(f"`{op}` is out of step with the other checks")
        measured.add(check)
        if len(measured) < len(self.uses.ancillas) + len(self.uses.products):
            return progress
        if progress.first_round and contacts != progress.first_round:
            raise _doubt("its ancillas do not meet the same qubits by the same gates each time")
        progress = replace(progress, first_round=frozenset(contacts), repeated=bool(progress.first_round))
        contacts.clear()
        measured.clear()
        return progress


def _note_uses(layer: Layer, closing: str | None, uses: _Uses) -> tuple[Layer, _Uses]:
    measured, ancillas, products = set(uses.measured), set(uses.ancillas), set(uses.products)
    entangled, any_reset = uses.entangled, uses.any_reset
    ops = [op for op in layer.instructions if op.is_physical and closing not in IDEAL_TAGS]
    for op in (each for fused in ops for each in fused.operations()):
        qubits = set(op.qubits)
        entangled, any_reset = entangled or len(qubits) > 1, any_reset or op.gate.is_reset
        if op.gate.produces_measurements and len(qubits) > 1:
            products.add(_check(op))
        # A change of basis after the readout is no further use.
        if len(qubits) > 1 or not op.gate.is_unitary:
            ancillas |= qubits & measured
        if op.gate.produces_measurements and len(qubits) == 1:
            (ancillas if op.gate.is_reset else measured).update(qubits)
    return layer, _Uses(frozenset(measured), frozenset(ancillas), frozenset(products), entangled, any_reset)


def _check(op: Instruction) -> Check:
    if len(set(op.qubits)) == 1:
        return op.qubits[0]
    return op.name, frozenset(op.targets.replace("!", "").replace("*", " ").split())


def _mark(qubits: list[int]) -> Instruction:
    return Instruction(DATA_MARK, " ".join(map(str, qubits)))


def _doubt(cause: str) -> InputError:
    return InputError(
        f"this noise model acts on the data by rounds, and the circuit's rounds cannot be told: {cause}. "
        "Put TICK[round] right after a layer that only resets each round's ancillas, or use uniform or "
        "si1000 noise"
    )
