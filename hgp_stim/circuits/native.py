"""Rewrite a circuit for a device with one two-qubit gate, CX or CZ, and Z-basis resets and measurements."""

import stim

from hgp_stim.stim_data.circuit_text import (
    IDEAL_TAGS,
    Instruction,
    Layer,
    Loop,
    instruction,
    join_layers,
    split_layers,
)

#: Per two-qubit gate, whether each of its qubits is a CZ's qubit between two H gates.
_TURNED = {"CZ": (False, False), "CX": (False, True), "XCX": (True, True)}


def to_native(circuit: stim.Circuit, native: str) -> stim.Circuit:
    """One of our circuits with only `native` ("cx" or "cz") between qubits; "any" leaves it alone."""
    if native == "any":
        return circuit
    return join_layers(native_parts(split_layers(circuit), native))


def native_parts(parts: list[Layer | Loop], native: str) -> list[Layer | Loop]:
    """As `to_native`, for layers that may hold T gates."""
    return parts if native == "any" else _Translator(native.upper()).rewrite(parts)


class _Translator:
    """Applies the H gates that a change of basis needs as late as it can, so that pairs of them cancel."""

    def __init__(self, native: str) -> None:
        self.native = native
        #: Qubits that are one H away from the original circuit's state.
        self.turned: set[int] = set()

    def rewrite(self, parts: list[Layer | Loop]) -> list[Layer | Loop]:
        result: list[Layer | Loop] = []
        for part in parts:
            if isinstance(part, Loop):
                result += self._settle()
                result.append(Loop(part.count, self.rewrite(part.body)))
            elif part.tag in IDEAL_TAGS:
                result += [*self._settle(), part]
            else:
                result += [
                    translated for layer in _without_swaps(part) for translated in self._translate(layer)
                ]
        return result + self._settle()

    def _settle(self) -> list[Layer]:
        return self._turn(dict.fromkeys(self.turned, False))

    def _turn(self, wanted: dict[int, bool]) -> list[Layer]:
        wrong = sorted(qubit for qubit, turned in wanted.items() if turned != (qubit in self.turned))
        self.turned ^= set(wrong)
        return [Layer(instruction("H", wrong), "")] if wrong else []

    def _translate(self, layer: Layer) -> list[Layer]:
        wanted: dict[int, bool] = {}
        ops = []
        for op in layer.instructions:
            name, qubits = op.name, op.qubits if op.is_physical else []
            if name in _TURNED and qubits:
                flips = [
                    own != native for own, native in zip(_TURNED[name], _TURNED[self.native], strict=True)
                ]
                wanted |= {qubit: flips[at % 2] for at, qubit in enumerate(qubits)}
                name = self.native
            elif name in ("R", "RX"):
                self.turned = self.turned | set(qubits) if name == "RX" else self.turned - set(qubits)
            else:
                wanted |= dict.fromkeys(qubits, name == "MX")
            ops.append(Instruction({"RX": "R", "MX": "M"}.get(name, name), op.targets, op.suffix))
        layers = [*self._turn(wanted), Layer(ops, layer.tag)]
        # A measured qubit is next reset, so it needs no turning back.
        self.turned -= {qubit for op in ops if op.name == "M" for qubit in op.qubits}
        # A tag marks where a step or the readout begins, which is at its changes of basis.
        if len(layers) == 2:
            layers[0].tag, layers[1].tag = layer.tag or "", None if layer.tag is None else ""
        return layers


def _without_swaps(layer: Layer) -> list[Layer]:
    swapped = [qubit for op in layer.instructions if op.name == "SWAP" for qubit in op.qubits]
    if not swapped:
        return [layer]
    backwards = [qubit for pair in zip(swapped[1::2], swapped[::2], strict=True) for qubit in pair]
    others = [op for op in layer.instructions if op.name != "SWAP"]
    return [
        Layer(others + instruction("CX", swapped), layer.tag),
        Layer(instruction("CX", backwards), ""),
        Layer(instruction("CX", swapped), ""),
    ]
