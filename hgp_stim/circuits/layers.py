"""The layers of a noiseless circuit, on stim's qubit numbers. Each kind says how stim writes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import add
from typing import NamedTuple, Protocol

from hgp_stim.circuits.layout import Qubit
from hgp_stim.codes.css import Basis
from hgp_stim.gadgets.steps import Op
from hgp_stim.stim_data.circuit_text import tick

#: Records, each by how far it lies before the end of all records so far: -1 is the latest.
Lookbacks = tuple[int, ...]


class CircuitLayer(Protocol):
    def lines(self) -> Iterable[str]:
        """Its lines in stim's language. T gates stand as they are, which stim itself refuses."""


def stim_text(layers: Iterable[CircuitLayer]) -> str:
    return "\n".join([line for layer in layers for line in layer.lines()])


# Rounds that are alike look back equally far, so the same few pairs come again and again.
@lru_cache(maxsize=1 << 16)
def _records(lookbacks: Lookbacks) -> str:
    return "".join([f" rec[{back}]" for back in lookbacks])


class Detectors(NamedTuple):
    """Each has a label, which is its tag and its coordinates as stim writes them, and its records."""

    labels: list[str]
    lookbacks: list[Lookbacks]

    def __str__(self) -> str:
        lines = "\nDETECTOR".join(map(add, self.labels, map(_records, self.lookbacks)))
        return lines and f"DETECTOR{lines}"


class Products(NamedTuple):
    """Products of one Pauli on some qubits, measured without ancillas."""

    products: list[tuple[Basis, Sequence[int]]]

    def __str__(self) -> str:
        words = ["*".join(f"{basis}{qubit}" for qubit in qubits) for basis, qubits in self.products]
        return " ".join(["MPP", *words]) if words else ""


class ObservableTerms(NamedTuple):
    """Records, and Paulis on qubits, that count towards an observable."""

    number: int
    label: str
    lookbacks: Lookbacks
    paulis: dict[int, str]

    def __str__(self) -> str:
        tag = f"[{self.label}]" if self.label else ""
        paulis = "".join(f" {pauli}{qubit}" for qubit, pauli in self.paulis.items())
        return f"OBSERVABLE_INCLUDE{tag}({self.number}){_records(self.lookbacks)}{paulis}"


class ConditionalPauli(NamedTuple):
    """A Pauli on `qubits` if the parity of some records is odd or, if `inverted`, even."""

    pauli: Basis
    qubits: Sequence[int]
    lookbacks: Lookbacks
    inverted: bool


@dataclass(frozen=True)
class Coordinates:
    qubits: Sequence[Qubit]

    def lines(self) -> Iterable[str]:
        return (f"QUBIT_COORDS({qubit.x:g}, {qubit.y:g}) {qubit.index}" for qubit in self.qubits)


@dataclass(frozen=True)
class GateLayer:
    """One time step of Clifford gates, T gates or resets. `tag` is that of the TICK which ends it."""

    ops: Sequence[Op]
    tag: str = ""

    def lines(self) -> Iterable[str]:
        return [*(op.text for op in self.ops), tick(self.tag)]


Readout = Op | Products | Detectors | ObservableTerms


@dataclass(frozen=True)
class MeasurementLayer:
    """Measurements, and what their records say. After a syndrome round, later detectors are one later."""

    parts: Sequence[Readout]
    tag: str = ""
    ends_round: bool = False

    def lines(self) -> Iterable[str]:
        yield from map(str, self.parts)
        if self.ends_round:
            yield "SHIFT_COORDS(0, 0, 1)"
        yield tick(self.tag)


@dataclass(frozen=True)
class FeedbackLayer:
    """Pauli corrections, which take no time."""

    paulis: Sequence[ConditionalPauli]

    def lines(self) -> Iterable[str]:
        for pauli, qubits, lookbacks, inverted in self.paulis:
            if lookbacks:
                yield f"C{pauli}" + "".join(f" rec[{back}] {qubit}" for back in lookbacks for qubit in qubits)
            if inverted:
                yield " ".join([pauli, *map(str, qubits)])
        yield tick("frame")


@dataclass(frozen=True)
class Repeat:
    count: int
    layers: Sequence[CircuitLayer]

    def lines(self) -> Iterable[str]:
        return f"REPEAT {self.count} {{", stim_text(self.layers), "}"
