"""A stim circuit as a list of TICK layers of text, for passes that rewrite one.

Text is used because stim parses it many times faster than it appends instructions.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import stim

_LINE = re.compile(r"(\w+)(\[[^\]]*\])?(\([^)]*\))? ?(.*)")
_GATES = stim.gate_data()
_PHYSICAL = {name for name, gate in _GATES.items() if gate.is_unitary or gate.is_reset or name[0] == "M"} - {
    "MPAD"
}
#: Layers whose TICK has one of these tags are bookkeeping: they take no time and have no noise.
IDEAL_TAGS = ("ideal", "frame", "cut")


@dataclass(frozen=True, slots=True)
class Instruction:
    """`targets` and `suffix` (the tag and the parenthesised arguments) are as written."""

    name: str
    targets: str
    suffix: str = ""

    def __str__(self) -> str:
        return f"{self.name}{self.suffix} {self.targets}"

    @property
    def gate(self) -> stim.GateData:
        return _GATES[self.name]

    @property
    def is_physical(self) -> bool:
        """A gate, reset or measurement, as against noise, an annotation or a Pauli frame update."""
        return self.name in _PHYSICAL and "[" not in self.targets

    @property
    def qubits(self) -> list[int]:
        words = (
            re.findall(r"\d+", self.targets) if re.search("[!XYZ]", self.targets) else self.targets.split()
        )
        return list(map(int, words))


@dataclass
class Layer:
    """Instructions up to a TICK. `tag` is that TICK's tag, and None if no TICK closes them."""

    instructions: list[Instruction] = field(default_factory=list)
    tag: str | None = None


@dataclass
class Loop:
    count: int
    body: list["Layer | Loop"]


def split_layers(circuit: stim.Circuit | str) -> list[Layer | Loop]:
    return _split(iter(str(circuit).splitlines()))


def _split(lines: Iterator[str]) -> list[Layer | Loop]:
    parts: list[Layer | Loop] = []
    layer = Layer()
    for line in lines:
        match = _LINE.fullmatch(line.strip())
        if match is None:
            break
        name, tag, arguments, targets = match.groups("")
        if name == "TICK":
            parts.append(Layer(layer.instructions, tag[1:-1]))
            layer = Layer()
        elif name == "REPEAT":
            parts += [layer] if layer.instructions else []
            parts.append(Loop(int(targets.split()[0]), _split(lines)))
            layer = Layer()
        else:
            layer.instructions.append(Instruction(name, targets, tag + arguments))
    return parts + ([layer] if layer.instructions else [])


def join_layers(parts: list[Layer | Loop]) -> stim.Circuit:
    return stim.Circuit("\n".join(_lines(parts)))


def _lines(parts: list[Layer | Loop]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, Loop):
            yield from (f"REPEAT {part.count} {{", *_lines(part.body), "}")
        else:
            yield from map(str, part.instructions)
            if part.tag is not None:
                yield tick(part.tag)


def tick(tag: str) -> str:
    return f"TICK[{tag}]" if tag else "TICK"


def each_layer(parts: list[Layer | Loop], repeats: int = 1) -> Iterator[tuple[Layer, int]]:
    """Every layer once, with the number of times it runs."""
    for part in parts:
        if isinstance(part, Loop):
            yield from each_layer(part.body, repeats * part.count)
        else:
            yield part, repeats


def instruction(name: str, qubits: list[int], suffix: str = "") -> list[Instruction]:
    """The instruction in a list, which is empty if there are no qubits."""
    return [Instruction(name, " ".join(map(str, qubits)), suffix)] if qubits else []
