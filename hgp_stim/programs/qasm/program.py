"""What reading an OpenQASM program gives, and how its outcomes are printed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

Registers: TypeAlias = tuple[tuple[str, tuple[int | None, ...]], ...]


@dataclass(frozen=True)
class QasmProgram:
    """An OpenQASM program in our language.

    `qubits` counts the declared qubits, whose registers are laid out in order of declaration.
    `statements` pairs each statement with its source line. `registers` has the classical registers in
    order of declaration, and for each bit the index of the last measurement written to it, or None.

    >>> QasmProgram(1, ((3, "M 0"),), (("c", (0, None)),)).qubits
    1
    """

    qubits: int
    statements: tuple[tuple[int, str], ...]
    registers: Registers


def format_outcome(registers: Registers, bits: Sequence[int]) -> str:
    """One shot as a key of qiskit's `get_counts`: the last register first, each with bit 0 on the right.

    `bits` has the result of every measurement in program order. A bit that none wrote is 0.

    >>> format_outcome((("a", (0,)), ("b", (1, 2, None))), [1, 1, 0])
    '001 1'
    """
    return " ".join(
        "".join("1" if index is not None and bits[index] else "0" for index in reversed(register))
        for _, register in reversed(registers)
    )
