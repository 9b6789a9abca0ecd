"""OpenQASM 3 that qiskit loads: plain gates, resets, measurements, and `if` on single bits.

stim's own export has subroutines and sums of bits, which qiskit refuses, and misnames its feedback.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from math import prod

import stim

from hgp_stim.errors import InputError
from hgp_stim.stim_data.circuit_text import Instruction, Layer, Loop, split_layers, unrolled_size

#: Targets and instructions with every loop unrolled; the text takes some twenty bytes for each.
MAX_QASM_SIZE = 20_000_000
_STANDARD_GATES = {name: name.lower() for name in ("X", "Y", "Z", "H", "S", "CX", "CY", "CZ", "SWAP")} | {
    "I": "id",
    "S_DAG": "sdg",
    "SQRT_X": "sx",
}
_TO_Z = {"X": ["h"], "Y": ["sdg", "h"], "Z": []}
_FROM_Z = {"X": ["h"], "Y": ["h", "s"], "Z": []}
_OUTCOME = re.compile(r"\[outcome (\d+): ([01])((?: -\d+)*) ?\]")


def to_qasm(circuit: stim.Circuit, detectors: bool = True) -> str:
    """OpenQASM 3 for a noiseless circuit.

    Args:
        circuit: The circuit. Its loops are unrolled.
        detectors: Give each detector and observable in a comment, as a sum of bits that is 0 without faults.

    Returns:
        The text. The register `rec` has the measurements in stim's order.

    Raises:
        InputError: The circuit has noise, has observables that are never measured, or is too large.

    >>> to_qasm(stim.Circuit("X 0\\nM 0\\nDETECTOR rec[-1]")).splitlines()[-3:]
    ['x q[0];', 'measure q[0] -> rec[0];', '// dets[0] = rec[0] ^ 1;']
    """
    return parts_to_qasm([circuit], detectors)[0]


def parts_to_qasm(circuits: Sequence[stim.Circuit], detectors: bool = True) -> list[str]:
    """A program for each part of one circuit; otherwise as `to_qasm`.

    Each part's `rec` counts from 0. Its `earlier[i]` is measurement i of the whole, made by an earlier part.

    >>> parts_to_qasm([stim.Circuit("M 0"), stim.Circuit("CX rec[-1] 0")])[1].splitlines()[-1]
    'if (earlier[0]) { x q[0]; }'
    """
    layers = [split_layers(circuit) for circuit in circuits]
    if (size := sum(map(unrolled_size, layers))) > MAX_QASM_SIZE:
        raise InputError(
            f"without its loops the circuit has {size:,} targets and instructions; OpenQASM is limited "
            f"to {MAX_QASM_SIZE:,}. Use fewer rounds, or write FILE.stim"
        )
    writer = _Writer(circuits, detectors)
    return [writer.program(circuit, parts) for circuit, parts in zip(circuits, layers, strict=True)]


class _Writer:
    def __init__(self, circuits: Sequence[stim.Circuit], parities: bool) -> None:
        self.circuits, self.parities = circuits, parities
        self.reference: list[bool] = []
        self.measurements = self.first = self.detectors = 0
        self.observables: set[int] = set()
        #: What the present part needs above its first statement.
        self.definitions: dict[str, None] = {}
        self.extra_registers: dict[str, None] = {}

    def program(self, circuit: stim.Circuit, parts: list[Layer | Loop]) -> str:
        self.first, self.definitions, self.extra_registers = self.measurements, {}, {}
        body = list(self._lines(parts, barriers=circuit.num_qubits > 0))
        sizes = {
            "qreg q": circuit.num_qubits,
            "creg rec": circuit.num_measurements,
            "creg sweep": circuit.num_sweep_bits,
        }
        registers = [f"{name}[{size}];" for name, size in sizes.items() if size]
        if any("earlier[" in line for line in body):
            registers.append(
                f"// rec[0] is measurement {self.first} of the whole; earlier[i] is measurement i."
            )
        header = ["OPENQASM 3.0;", 'include "stdgates.inc";', *self.definitions]
        return "\n".join([*header, "", *registers, *self.extra_registers, "", *body, ""])

    def _lines(self, parts: list[Layer | Loop], barriers: bool) -> Iterator[str]:
        for part in parts:
            if isinstance(part, Loop):
                for _ in range(part.count):
                    yield from self._lines(part.body, barriers)
            else:
                for op in part.instructions:
                    yield from self._instruction(op)
                yield from ("barrier q;", "") if barriers and part.tag is not None else ()

    def _instruction(self, op: Instruction) -> Iterator[str]:
        gate = op.gate
        if op.name in ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "QUBIT_COORDS"):
            yield from self._comment(op)
        elif any(op.arguments) or not (gate.is_unitary or gate.is_reset or op.name.startswith("M")):
            raise InputError(
                f"OpenQASM cannot hold noise, such as {op.name}{op.suffix}: leave out `p=` and `noise=`"
            )
        else:
            for each in op.operations():
                if op.name == "MPAD":
                    yield from self._constant(each.targets == "1")
                elif not each.is_physical:
                    yield from self._feedback(each)
                elif gate.is_unitary and not gate.takes_pauli_targets:
                    yield from self._gate(each)
                else:
                    yield from self._in_z_basis(each)

    def _gate(self, op: Instruction) -> Iterator[str]:
        name = _STANDARD_GATES.get(op.name, op.name.lower())
        if op.name not in _STANDARD_GATES:
            self.definitions[_definition(op.name, name)] = None
        yield f"{name} {', '.join(f'q[{qubit}]' for qubit in op.qubits)};"

    def _feedback(self, op: Instruction) -> Iterator[str]:
        bit, target = op.targets.split()
        pauli = op.name[-1]
        if "[" not in bit:
            bit, target, pauli = target, bit, {"XCZ": "X", "YCZ": "Y", "CZ": "Z"}.get(op.name, "")
        elif op.name not in ("CX", "CY", "CZ"):
            pauli = ""
        if op.name == "CZ" and "[" in target:
            return  # between two bits it is a global phase
        if not pauli or "[" in target:
            raise InputError(f"`{op}` would change a classical bit, which no circuit can do")
        if bit.startswith("rec"):
            index = self._index(bit[4:-1])
            bit = self._bit(index)
            self.extra_registers |= {f"creg earlier[{self.first}];": None} if index < self.first else {}
        yield f"if ({bit}) {{ {pauli.lower()} q[{target}]; }}"

    def _in_z_basis(self, op: Instruction) -> Iterator[str]:
        """A measurement, reset or rotation of a Pauli product, which CX gates gather on its first qubit."""
        factors, negative = _product(op)
        if not factors:
            yield from self._constant(negative) if op.gate.produces_measurements else ()
            return
        first, *others = (f"q[{qubit}]" for qubit in factors)
        gathering = [f"cx {other}, {first};" for other in others]
        if op.gate.is_unitary or op.gate.produces_measurements:
            yield from (f"{gate} q[{qubit}];" for qubit, pauli in factors.items() for gate in _TO_Z[pauli])
            yield from gathering
        if op.gate.is_unitary:
            yield f"{'sdg' if negative != (op.name == 'SPP_DAG') else 's'} {first};"
        elif op.gate.produces_measurements:
            flip = [f"x {first};"] * negative
            yield from (*flip, self._measure(first), *flip)
        yield from [f"reset {first};"] * op.gate.is_reset
        yield from reversed(gathering)
        yield from (f"{gate} q[{qubit}];" for qubit, pauli in factors.items() for gate in _FROM_Z[pauli])

    def _constant(self, value: bool) -> Iterator[str]:
        """qiskit cannot assign to a bit, so a spare qubit is measured."""
        self.extra_registers["qreg pad[1];"] = None
        yield from ("reset pad[0];", *["x pad[0];"] * value, self._measure("pad[0]"))

    def _measure(self, qubit: str) -> str:
        self.measurements += 1
        return f"measure {qubit} -> {self._bit(self.measurements - 1)};"

    def _comment(self, op: Instruction) -> Iterator[str]:
        if op.name == "SHIFT_COORDS" and (outcome := _OUTCOME.fullmatch(op.tag)):
            indices = [self._index(lookback) for lookback in outcome[3].split()]
            yield f"// outcome[{outcome[1]}] = {self._sum(indices, int(outcome[2]))};"
        elif op.name == "OBSERVABLE_INCLUDE" and re.search(r"[XYZ]", op.targets):
            raise InputError(
                'OpenQASM cannot hold a process experiment: use `experiment="hardware"` or unitary'
            )
        elif op.name == "DETECTOR" and self.parities:
            yield f"// dets[{self.detectors}] = {self._parity(op)};"
            self.detectors += 1
        elif op.name == "OBSERVABLE_INCLUDE" and self.parities:
            index = int(op.arguments[0])
            sign = "^=" if index in self.observables else "="
            self.observables.add(index)
            yield f"// obs[{index}] {sign} {self._parity(op)}; {op.tag[1:-1]}".rstrip()

    def _parity(self, op: Instruction) -> str:
        indices = [self._index(target[4:-1]) for target in op.targets.split()]
        if indices and not self.reference:
            try:
                self.reference = sum(self.circuits, stim.Circuit()).reference_sample().tolist()
            except (ValueError, IndexError) as error:
                raise InputError(f"stim cannot run the circuit: {str(error).splitlines()[0]}") from None
        return self._sum(indices, sum(self.reference[index] for index in indices) % 2)

    def _sum(self, indices: list[int], constant: int) -> str:
        return " ^ ".join([*map(self._bit, indices), str(constant)])

    def _index(self, lookback: str) -> int:
        if not 0 < -int(lookback) <= self.measurements:
            raise InputError(
                f"rec[{lookback}] looks back past the first measurement; if this is a part of a circuit, "
                "write all its parts at once, with `per_step=True`"
            )
        return self.measurements + int(lookback)

    def _bit(self, index: int) -> str:
        return f"rec[{index - self.first}]" if index >= self.first else f"earlier[{index}]"


@cache
def _definition(gate: str, name: str) -> str:
    """In H, S and CX, and so up to a global phase."""
    arity = 2 if stim.gate_data(gate).is_two_qubit_gate else 1
    steps = (
        f" {op.name.lower()} {', '.join(f'q{target.value}' for target in group)};"
        for op in stim.Circuit(f"{gate} {'0 1' if arity == 2 else '0'}").decomposed()
        for group in op.target_groups()
    )
    return f"gate {name} {'q0, q1' if arity == 2 else 'q0'} {{{''.join(steps)} }}"


def _product(op: Instruction) -> tuple[dict[int, str], bool]:
    """The Pauli that one operation applies to each qubit, and whether the product has a minus sign."""
    if op.gate.takes_pauli_targets:
        paulis = re.findall("[XYZ]", op.targets)
    else:
        paulis = [op.name[-1] if op.name[-1] in "XY" else "Z"] * len(op.qubits)
    factors: dict[int, stim.PauliString] = {}
    for qubit, pauli in zip(op.qubits, paulis, strict=True):
        factors[qubit] = factors.get(qubit, stim.PauliString(1)) * stim.PauliString(pauli)
    sign = prod(factor.sign for factor in factors.values()) * (-1) ** op.targets.count("!")
    if sign.imag:
        raise InputError(f"the product in `{op}` is not Hermitian")
    return {qubit: "IXYZ"[factor[0]] for qubit, factor in factors.items() if factor[0]}, sign.real < 0
