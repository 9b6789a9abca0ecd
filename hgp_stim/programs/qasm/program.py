"""What reading an OpenQASM program gives, and how its outcomes are printed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

#: An outcome's index; None for 0; or, for a computed bit, an xor of products of outcomes, where () is 1.
RegisterBit: TypeAlias = int | tuple[tuple[int, ...], ...] | None
#: OpenQASM's classical registers, in order: each name, and what each of its bits ends with.
Registers: TypeAlias = tuple[tuple[str, tuple[RegisterBit, ...]], ...]


@dataclass(frozen=True)
class QasmProgram:
    """An OpenQASM program in our language.

    `qubits` counts the declared qubits, whose registers are laid out in order of declaration.
    `statements` pairs each statement with its source line. `registers` has the classical registers that
    are reported, in order of declaration. For a program with rotations, `error` bounds what rounding its
    other angles to multiples of π/4 has changed, in operator norm.

    >>> QasmProgram(1, ((3, "M 0"),), (("c", (0, None)),)).qubits
    1
    """

    qubits: int
    statements: tuple[tuple[int, str], ...]
    registers: Registers
    error: float = 0.0


def format_outcome(registers: Registers, bits: Sequence[int]) -> str:
    """One shot as a key of qiskit's `get_counts`: the last register first, each with bit 0 on the right.

    `bits` has the result of every measurement in program order. A bit that none wrote is 0.

    >>> format_outcome((("a", (0,)), ("b", (1, 2, None))), [1, 1, 0])
    '001 1'
    >>> format_outcome((("xor_and_one", (((0,), (1,)), ((),))),), [1, 1])
    '10'
    """
    return " ".join(
        "".join(str(_value(bit, bits)) for bit in reversed(register)) for _, register in reversed(registers)
    )


def _value(bit: RegisterBit, outcomes: Sequence[int]) -> int:
    if isinstance(bit, int):
        return int(outcomes[bit])
    return sum(all(outcomes[index] for index in term) for term in bit or ()) % 2
