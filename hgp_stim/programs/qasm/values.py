"""The values of OpenQASM expressions, and its operators on them."""

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import bits
from hgp_stim.programs.qasm.bits import ONE, ZERO, Bit

# Wide enough to compare with any register that a program writes out in decimal, and still quick.
_MAX_INTEGER_BITS = 4096


@dataclass
class Cell:
    """Where a bit is stored. Slices and aliases share their register's cells."""

    bit: Bit = ZERO
    line: int = 0  # of the last write


@dataclass(frozen=True)
class Bits:
    cells: tuple[Cell, ...]
    signed: bool = False


@dataclass(frozen=True)
class Qubits:
    indices: tuple[int, ...]
    single: bool = False  # one qubit is repeated in a broadcast; a register of one is not


class Angle(float):
    """A value of the type `angle`, whose arithmetic wraps round."""

    def __new__(cls, radians: float) -> "Angle":
        return super().__new__(cls, radians % math.tau)


Value: TypeAlias = "int | float | Bits | Qubits | tuple[Value, ...]"

_ON_NUMBERS: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod},
    **{"**": operator.pow, "<<": operator.lshift, ">>": operator.rshift},
    **{"&": operator.and_, "|": operator.or_, "^": operator.xor},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt},
    **{"<=": operator.le, ">=": operator.ge},
}
_BITWISE: dict[str, Callable[[Bit, Bit], Bit]] = {"^": operator.xor, "&": bits.both, "|": bits.either}


def from_bits(values: Iterable[Bit], signed: bool = False) -> Bits:
    return Bits(tuple(Cell(bit) for bit in values), signed)


def is_measured(value: Value) -> bool:
    return isinstance(value, Bits) and any(cell.bit not in (ZERO, ONE) for cell in value.cells)


def as_number(value: Value) -> int | float:
    if isinstance(value, int | float):
        return value
    if not isinstance(value, Bits):
        raise InputError(
            f"a number is needed here, not {'qubits' if isinstance(value, Qubits) else 'an array'}"
        )
    if is_measured(value):
        raise InputError("a number here depends on a measurement; only the condition of Pauli gates may")
    return int("0" + "".join("1" if cell.bit else "0" for cell in reversed(value.cells)), 2)


def as_integer(value: Value) -> int:
    number = checked(as_number(value))
    if number != int(number):
        raise InputError(f"a whole number is needed here, not {number}")
    return int(number)


def as_bits(value: Value) -> list[Bit]:
    if isinstance(value, Bits):
        return [cell.bit for cell in value.cells]
    if (number := as_integer(value)) < 0:
        raise InputError(f"bits are read as a number without a sign, and cannot be matched with {number}")
    return bits.constant(number, max(number.bit_length(), 1))


def fitted(value: Value, width: int) -> list[Bit]:
    given = as_bits(value)
    if any(given[width:]):
        raise InputError(f"{len(given)} bits do not fit in {width}")
    return given[:width] + [ZERO] * (width - len(given))


def truth(value: Value) -> Bit:
    if isinstance(value, Bits):
        return bits.equal(as_bits(value), []) ^ ONE
    return ONE if as_number(value) else ZERO


def checked(number: int | float | complex) -> int | float:
    if isinstance(number, complex):
        raise InputError("the result is not a real number")
    if number.bit_length() > _MAX_INTEGER_BITS if isinstance(number, int) else not math.isfinite(number):
        raise InputError("a number is too large")
    return number


def unary(sign: str, value: Value) -> Value:
    if sign == "!":
        return from_bits([truth(value) ^ ONE])
    if sign == "~":
        if not isinstance(value, Bits):
            raise InputError("~ is read only on bits; write ! for a condition")
        return from_bits(bit ^ ONE for bit in as_bits(value))
    return Angle(-value) if isinstance(value, Angle) else -as_number(value)


def binary(sign: str, left: Value, right: Value) -> Value:
    """`left sign right`, in which / is the division of real numbers."""
    if sign in ("&&", "||"):
        return from_bits([_BITWISE[sign[0]](truth(left), truth(right))])
    keeps_width = isinstance(left, Bits) and sign in ("<<", ">>", *_BITWISE)
    if keeps_width or is_measured(left) or is_measured(right):
        return from_bits(_on_bits(sign, left, right))
    first, second = as_number(left), as_number(right)
    if isinstance(first, int) and isinstance(second, int):
        # Checked beforehand, because computing such a number is what takes long.
        growth = {"**": (abs(first).bit_length() - 1) * max(second, 0), "<<": second}.get(sign, 0)
        if growth > _MAX_INTEGER_BITS:
            raise InputError("a number is too large")
    if sign == "%" and min(first, second) < 0 and second and first % second:
        raise InputError("programs differ on the remainder of a negative number; add the modulus first")
    try:
        result = checked(_ON_NUMBERS[sign](first, second))
    except ZeroDivisionError:
        raise InputError("division by zero") from None
    except OverflowError:
        raise InputError("a number is too large") from None
    except (TypeError, ValueError) as error:
        cause = (
            error if isinstance(error, InputError) else f"{sign} takes whole numbers that are not negative"
        )
        raise InputError(cause) from None
    if isinstance(result, bool):
        return from_bits([truth(result)])
    angles = [isinstance(number, Angle) for number in (first, second)]
    scaled = any(angles) and (isinstance(first, int) or isinstance(second, int))
    return Angle(result) if scaled or (all(angles) and sign in "+-") else result


def _on_bits(sign: str, left: Value, right: Value) -> list[Bit]:
    if isinstance(left, float) or isinstance(right, float):
        raise InputError(f"{sign} with a real number is not read on measured bits; write if (bit) and a gate")
    first, second = as_bits(left), as_bits(right)
    if sign in _BITWISE:
        return [_BITWISE[sign](*pair) for pair in bits.pairs(first, second)]
    if sign in ("==", "!="):
        return [bits.equal(first, second) ^ (ONE if sign == "!=" else ZERO)]
    if any(isinstance(value, Bits) and value.signed for value in (left, right)):
        raise InputError(f"{sign} is not read on measured bits with a sign; cast them to uint")
    if sign in ("<", ">", "<=", ">="):
        below = bits.less(first, second) if sign in ("<", ">=") else bits.less(second, first)
        return [below ^ ONE if "=" in sign else below]
    if sign == "+":
        return bits.add(first, second)
    if sign in ("<<", ">>"):
        zeros = [ZERO] * min(as_integer(right), len(first))
        return (zeros + first)[: len(first)] if sign == "<<" else (first + zeros)[len(zeros) :]
    if sign == "%" and as_integer(right).bit_count() == 1:
        return first[: as_integer(right).bit_length() - 1] or [ZERO]
    raise InputError(f"{sign} is not read on measured bits; write their parity with ^")
