"""A stim circuit as a list of TICK layers of text, for passes that rewrite one.

Text is used because stim parses it many times faster than it appends instructions.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, groupby

import stim

# Text takes several times the room of stim's own form, so only this many instructions are text at once.
_PIECE = 10_000
_LINE = re.compile(r"(\w+)(\[[^\]]*\])?(\([^)]*\))? ?(.*)")
_TAG = re.compile(r"\[[^\]]*\]")
_QUBIT = re.compile(r"(?<![-\[\d])\d+")  # not the number in rec[-1] or sweep[1]
# stim has no T. To a pass it is a one-qubit gate as S is, and it must be taken out before `join_layers`.
_GATES = stim.gate_data() | {"T": stim.gate_data("S"), "T_DAG": stim.gate_data("S_DAG")}
_PHYSICAL = {name for name, gate in _GATES.items() if gate.is_unitary or gate.is_reset or name[0] == "M"} - {
    "MPAD"
}
_RECORDING = {name for name, gate in _GATES.items() if gate.produces_measurements}
#: Layers whose TICK has one of these tags are bookkeeping: they take no time and have no noise.
IDEAL_TAGS = ("ideal", "frame")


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
    def tag(self) -> str:
        """With its brackets, or empty."""
        match = _TAG.match(self.suffix)
        return match[0] if match else ""

    @property
    def arguments(self) -> list[float]:
        text = self.suffix[len(self.tag) + 1 : -1]
        return [float(word) for word in text.split(",")] if text else []

    @property
    def qubits(self) -> list[int]:
        """In the order written, repeats included."""
        if self.name == "MPAD":
            return []
        plain = not re.search(r"[!XYZ\[]", self.targets)
        return list(map(int, self.targets.split() if plain else _QUBIT.findall(self.targets)))

    @property
    def records(self) -> int:
        """The number of results that it adds to the measurement record."""
        return len(self.operations()) if self.name in _RECORDING else 0

    def operations(self) -> list["Instruction"]:
        """One instruction for each qubit, pair or Pauli product that a gate, reset or measurement acts on.

        >>> [str(each) for each in Instruction("CX", "0 1 1 2").operations()]
        ['CX 0 1', 'CX 1 2']
        """
        words = self.targets.split()
        if self.gate.is_two_qubit_gate:
            words = [f"{first} {second}" for first, second in zip(words[::2], words[1::2], strict=True)]
        return [Instruction(self.name, word, self.suffix) for word in words]

    def fused(self, operations: list["Instruction"]) -> "Instruction":
        """This instruction on the targets of some of its operations."""
        return replace(self, targets=" ".join(each.targets for each in operations))


@dataclass
class Layer:
    """Instructions up to a TICK. `tag` is that TICK's tag, and None if no TICK closes them."""

    instructions: list[Instruction] = field(default_factory=list)
    tag: str | None = None


@dataclass
class Loop:
    count: int
    body: list["Layer | Loop"]
    tag: str = ""


def split_layers(circuit: stim.Circuit | str) -> list[Layer | Loop]:
    """The circuit's layers and loops. Where stim fused gates with feedback, they are apart again."""
    if isinstance(circuit, str):
        return _split(iter(circuit.split("\n")), {})
    pieces = (circuit[start : start + _PIECE] for start in range(0, len(circuit), _PIECE))
    return _split(chain.from_iterable(map(_lines_of, pieces)), {})


def _lines_of(circuit: stim.Circuit) -> Iterable[str]:
    text = str(circuit)
    return text.split("\n") if stim.Circuit(text) == circuit else _exact_lines(circuit)


def _exact_lines(circuit: stim.Circuit) -> Iterator[str]:
    """stim's own text keeps only six digits of probabilities and coordinates."""
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            header = str(stim.CircuitInstruction("TICK", tag=op.tag)).replace("TICK", "REPEAT", 1)
            yield from (f"{header} {op.repeat_count} {{", *_exact_lines(op.body_copy()), "}")
        else:
            name, tag, arguments, targets = _fields(str(op))
            exact = f"({', '.join(map(repr, op.gate_args_copy()))})" if arguments else ""
            yield f"{name}{tag}{exact} {targets}"


def _fields(line: str) -> tuple[str, ...]:
    match = _LINE.fullmatch(line)
    if match is None:
        raise ValueError(f"not a line as stim writes them: {line!r}")
    return match.groups("")


def _split(lines: Iterator[str], known: dict[str, list[Instruction]]) -> list[Layer | Loop]:
    """Most lines of a long circuit come again and again, and share their instructions through `known`."""
    parts: list[Layer | Loop] = []
    layer = Layer()
    for line in filter(None, map(str.strip, lines)):
        if line == "}":
            break
        if line in known:
            layer.instructions += known[line]
            continue
        name, tag, arguments, targets = _fields(line)
        if name == "TICK":
            parts.append(Layer(layer.instructions, tag[1:-1]))
            layer = Layer()
        elif name == "REPEAT":
            parts += [layer] if layer.instructions else []
            parts.append(Loop(int(targets.split()[0]), _split(lines, known), tag[1:-1]))
            layer = Layer()
        else:
            ops = _apart_from_feedback(Instruction(name, targets, tag + arguments))
            layer.instructions += ops
            # Not a channel: `noise/kinds.py` tells those apart by their identity.
            if name in _PHYSICAL or name == "DETECTOR":
                known[line] = ops
    return parts + ([layer] if layer.instructions else [])


def _apart_from_feedback(op: Instruction) -> list[Instruction]:
    if "[" not in op.targets or op.name not in _PHYSICAL:
        return [op]
    return [op.fused(list(run)) for _, run in groupby(op.operations(), lambda each: each.is_physical)]


def fused_layers(parts: list[Layer | Loop]) -> list[Layer | Loop]:
    """With neighbouring gates of one name made one instruction, as stim does when it reads them."""
    result: list[Layer | Loop] = []
    for part in parts:
        if isinstance(part, Loop):
            result.append(replace(part, body=fused_layers(part.body)))
            continue
        ops = []
        for (*_, is_physical), run in groupby(
            part.instructions, lambda op: (op.name, op.suffix, op.is_physical)
        ):
            alike = list(run)
            ops += [alike[0].fused(alike)] if is_physical else alike
        result.append(Layer(ops, part.tag))
    return result


def count_ticks(parts: list[Layer | Loop]) -> int:
    return sum(repeats for layer, repeats in each_layer(parts) if layer.tag is not None)


def join_layers(parts: list[Layer | Loop]) -> stim.Circuit:
    circuit = stim.Circuit()
    for part in parts:
        circuit.append_from_stim_program_text("\n".join(_lines([part])))
    return circuit


def _lines(parts: list[Layer | Loop]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, Loop):
            tag = f"[{part.tag}]" if part.tag else ""
            yield from (f"REPEAT{tag} {part.count} {{", *_lines(part.body), "}")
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


def unrolled_size(parts: list[Layer | Loop]) -> int:
    """The number of targets and instructions once every loop is unrolled.

    >>> unrolled_size(split_layers("REPEAT 10 {\\nH 0 1\\n}"))
    40
    """
    return sum(
        part.count * (1 + unrolled_size(part.body))
        if isinstance(part, Loop)
        else (part.tag is not None) + sum(2 + op.targets.count(" ") for op in part.instructions)
        for part in parts
    )


def instruction(name: str, qubits: list[int], suffix: str = "") -> list[Instruction]:
    """The instruction in a list, which is empty if there are no qubits."""
    return [Instruction(name, " ".join(map(str, qubits)), suffix)] if qubits else []
