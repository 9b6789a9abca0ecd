"""The values of OpenQASM expressions, and their types."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import bits
from hgp_stim.programs.qasm.bits import ONE, ZERO, Bit

# Wide enough to compare with any register that a program writes out in decimal, and still quick.
MAX_INTEGER_BITS = 4096
# The width of an `int` or `uint` that states none, and the most bits of an `angle` that a float can hold.
MACHINE_BITS = 64
MAX_ANGLE_BITS = 52


class IntegerType(NamedTuple):
    """The type of a whole number. A literal has none."""

    name: Literal["bool", "bit", "uint", "int"]
    width: int = MACHINE_BITS
    wraps: bool = False  # only bits and a `uint` that states its width do

    def __str__(self) -> str:
        return f"{self.name}[{self.width}]"

    @property
    def signed(self) -> bool:
        return self.name == "int"

    def holds(self, number: int) -> bool:
        return (~number if self.signed and number < 0 else number) >> self.width - self.signed == 0


BOOL, INT, UINT = IntegerType("bool", 1), IntegerType("int"), IntegerType("uint")


@dataclass
class Cell:
    """Where a bit is stored. Slices and aliases share their register's cells."""

    bit: Bit = ZERO
    line: int = 0  # of the last write


@dataclass(frozen=True)
class BitArray:
    cells: tuple[Cell, ...]
    type: IntegerType | None = None  # None for a register


@dataclass(frozen=True)
class Qubits:
    indices: tuple[int, ...]
    single: bool = False  # one qubit is repeated in a broadcast; a register of one is not


class Integer(int):
    """A known whole number that has a type."""

    type: IntegerType

    def __new__(cls, number: int, kind: IntegerType) -> "Integer":
        integer = super().__new__(cls, number)
        integer.type = kind
        return integer


class Angle(float):
    """A value of the type `angle`, in radians: `units` of a turn that is cut into 2**`width`."""

    units: int
    width: int

    def __new__(cls, units: int, width: int) -> "Angle":
        units %= 2**width
        angle = super().__new__(cls, units * math.tau / 2**width)
        angle.units, angle.width = units, width
        return angle

    @classmethod
    def nearest(cls, radians: float, width: int) -> "Angle":
        return cls(round(radians % math.tau / math.tau * 2**width), width)


Value: TypeAlias = "int | float | BitArray | Qubits | tuple[Value, ...]"


def from_bits(values: Iterable[Bit], kind: IntegerType | None = None) -> BitArray:
    return BitArray(tuple(Cell(bit) for bit in values), kind)


def boolean(bit: Bit) -> BitArray:
    return from_bits([bit], BOOL)


def type_of(value: Value) -> IntegerType | None:
    if isinstance(value, BitArray):
        return value.type or IntegerType("bit", len(value.cells), wraps=True)
    return value.type if isinstance(value, Integer) else None


def is_in_range(value: Value, kind: IntegerType) -> bool:
    """Whether the type holds the value, whatever was measured."""
    if is_measured(value):
        return not any(as_bits(value)[kind.width - kind.signed :])
    return kind.holds(as_integer(value))


def is_measured(value: Value) -> bool:
    return isinstance(value, BitArray) and any(cell.bit not in (ZERO, ONE) for cell in value.cells)


def as_number(value: Value) -> int | float:
    if isinstance(value, int | float):
        return value
    if not isinstance(value, BitArray):
        raise InputError(
            f"a number is needed here, not {'qubits' if isinstance(value, Qubits) else 'an array'}"
        )
    if is_measured(value):
        raise InputError("a number here depends on a measurement; only the condition of Pauli gates may")
    return int("0" + "".join("1" if cell.bit else "0" for cell in reversed(value.cells)), 2)


def as_real(value: Value) -> float:
    try:
        return float(as_number(value))
    except OverflowError:
        raise InputError("a number is too large") from None


def as_integer(value: Value) -> int:
    number = checked(as_number(value))
    if number != int(number):
        raise InputError(f"a whole number is needed here, not {number}")
    return int(number)


def as_bits(value: Value) -> list[Bit]:
    if isinstance(value, BitArray):
        return [cell.bit for cell in value.cells]
    if (number := as_integer(value)) < 0:
        raise InputError(f"bits are read as a number without a sign, and cannot be matched with {number}")
    return bits.constant(number, max(number.bit_length(), 1))


def low_bits(value: Value, width: int) -> list[Bit]:
    """The value modulo 2**width, which for a negative one is its two's complement."""
    if isinstance(value, BitArray):
        return (as_bits(value) + [ZERO] * width)[:width]
    return bits.constant(as_integer(value), width)


def wrapped(value: Value, kind: IntegerType) -> Value:
    if isinstance(value, BitArray):
        return from_bits(low_bits(value, kind.width), kind)
    return Integer(as_integer(value) % 2**kind.width, kind)


def fitted(value: Value, width: int) -> list[Bit]:
    given = as_bits(value)
    if any(given[width:]):
        raise InputError(f"{len(given)} bits do not fit in {width}")
    return low_bits(value, width)


def cast(value: Value, kind: IntegerType) -> Value:
    """The value as an int or a uint holds it. A literal must fit."""
    given = type_of(value)
    if is_measured(value):
        return wrapped(value, kind) if kind.wraps else from_bits(fitted(value, kind.width), kind)
    number = int(as_number(value))
    if given and kind.wraps:
        return wrapped(number, kind)
    if given and given.wraps and given.width == kind.width and kind.signed and not kind.holds(number):
        number -= 2**kind.width  # the same bits, in two's complement
    if not kind.holds(number):
        raise InputError(f"{number} does not fit in {kind}")
    return Integer(number, kind)


def truth(value: Value) -> Bit:
    if isinstance(value, BitArray):
        return bits.equal(as_bits(value), []) ^ ONE
    return ONE if as_number(value) else ZERO


def checked(number: int | float | complex) -> int | float:
    if isinstance(number, complex):
        raise InputError("the result is not a real number")
    if number.bit_length() > MAX_INTEGER_BITS if isinstance(number, int) else not math.isfinite(number):
        raise InputError("a number is too large")
    return number
