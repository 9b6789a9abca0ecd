"""OpenQASM's operators, on numbers, angles and measured bits."""

import operator
from collections.abc import Callable
from typing import Any

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import bits
from hgp_stim.programs.qasm.bits import ONE, ZERO, Bit
from hgp_stim.programs.qasm.values import (
    BOOL,
    INT,
    MAX_INTEGER_BITS,
    Angle,
    BitArray,
    Integer,
    IntegerType,
    Value,
    as_bits,
    as_integer,
    as_number,
    as_real,
    boolean,
    checked,
    from_bits,
    is_in_range,
    is_measured,
    truth,
    type_of,
    wrapped,
)

_COMPARISONS = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt},
    **{"<=": operator.le, ">=": operator.ge},
}
_ON_NUMBERS: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod},
    **{"//": operator.floordiv, "**": operator.pow, "<<": operator.lshift, ">>": operator.rshift},
    **{"&": operator.and_, "|": operator.or_, "^": operator.xor},
    **_COMPARISONS,
}
_BITWISE: dict[str, Callable[[Bit, Bit], Bit]] = {"^": operator.xor, "&": bits.both, "|": bits.either}
_SHIFTS = ("<<", ">>")


def unary(sign: str, value: Value) -> Value:
    kind = type_of(value)
    if sign == "!" or (sign == "~" and kind == BOOL):
        return boolean(truth(value) ^ ONE)
    if sign == "~":
        if kind is None or not kind.wraps:
            raise InputError("~ is read only on bits and on a uint with a size; write ! for a condition")
        if isinstance(value, BitArray):
            return from_bits((bit ^ ONE for bit in as_bits(value)), value.type)
        return wrapped(~as_integer(value), kind)
    if isinstance(value, Angle):
        return Angle(-value.units, value.width)
    if kind := _result_type(sign, value, value):
        return Integer(-as_integer(value), kind)
    return -as_number(value)


def binary(sign: str, left: Value, right: Value) -> Value:
    """`left sign right`, in which / divides real numbers and // whole ones.

    The result of arithmetic may lie outside its type: what becomes of it depends on its use.
    """
    if sign in ("&&", "||"):
        return boolean(_BITWISE[sign[0]](truth(left), truth(right)))
    if sign not in _ON_NUMBERS:
        raise InputError(f"{sign}= is not supported")
    if sign in _SHIFTS and not 0 <= as_integer(right) <= MAX_INTEGER_BITS:
        raise InputError(f"a shift must be from 0 to the limit of {MAX_INTEGER_BITS:,} places")
    result: Value
    on_bits, measured = sign in (*_SHIFTS, *_BITWISE), is_measured(left) or is_measured(right)
    if on_bits or measured:
        left, right = _whole(left), _whole(right)
    if measured or (on_bits and isinstance(left, BitArray)):
        result = from_bits(_on_bits(sign, left, right))
    elif isinstance(left, Angle) or isinstance(right, Angle):
        return _on_angles(sign, as_number(left), as_number(right))
    else:
        result = _on_numbers(sign, as_number(left), as_number(right))
    if sign in _COMPARISONS:
        return boolean(truth(result))
    if isinstance(result, float) or not (kind := _result_type(sign, left, right)):
        return result
    if sign in _BITWISE and not is_in_range(result, kind):
        kind = INT  # the other operand is a wider literal
    if kind.wraps and on_bits:
        return wrapped(result, kind)
    return BitArray(result.cells, kind) if isinstance(result, BitArray) else Integer(as_integer(result), kind)


def _whole(value: Value) -> Value:
    """What floor and ceiling give is a float, and is often used as an integer."""
    return int(value) if type(value) is float and value.is_integer() else value


def _result_type(sign: str, left: Value, right: Value) -> IntegerType | None:
    """The wider type of the two. Arithmetic wraps only if both do, since a literal counts as an int."""
    first, second = type_of(left), type_of(right)
    if first is None and second is None:
        return None
    if sign in (*_SHIFTS, "**") and first in (None, BOOL):
        return INT
    if sign in _SHIFTS:
        return first
    widest = max(filter(None, (first, second)), key=lambda kind: (kind.width, not kind.signed, kind.wraps))
    if sign in _BITWISE:
        return widest
    if widest.width <= 1 and widest.name != "uint":
        return INT  # a sum of single bits counts them
    return widest._replace(wraps=all(kind and kind.wraps for kind in (first, second)))


def _on_numbers(sign: str, first: int | float, second: int | float) -> int | float:
    if sign == "**" and isinstance(first, int) and isinstance(second, int):
        # Checked beforehand, because computing such a number is what takes long.
        if (abs(first).bit_length() - 1) * second > MAX_INTEGER_BITS:
            raise InputError("a number is too large")
    elif sign == "%" and min(first, second) < 0 and second and first % second:
        raise InputError("programs differ on the remainder of a negative number; add the modulus first")
    try:
        result = _ON_NUMBERS[sign](first, second)
    except ZeroDivisionError:
        raise InputError("division by zero") from None
    except OverflowError:
        raise InputError("a number is too large") from None
    except TypeError:
        raise InputError(f"{sign} is read on bits and whole numbers, not on a float or an angle") from None
    return checked(result)


def _on_angles(sign: str, first: int | float, second: int | float) -> Value:
    """Angles are computed as the unsigned integers of their bits. Beside a float, an angle is a float."""
    width = max(number.width for number in (first, second) if isinstance(number, Angle))

    def units(number: int | float) -> int:
        if isinstance(number, Angle):
            return number.units << width - number.width
        return Angle.nearest(as_real(number), width).units

    match sign, first, second:
        case "==" | "!=", _, _:
            return boolean(truth(_on_numbers(sign, units(first), units(second))))
        case "+" | "-", Angle(), Angle():
            return Angle(int(_on_numbers(sign, units(first), units(second))), width)
        case ("*", Angle() as angle, int() as factor) | ("*", int() as factor, Angle() as angle):
            return Angle(angle.units * factor, width)
        case "/", Angle(), Angle():
            quotient = int(_on_numbers("//", units(first), units(second)))
            return Integer(quotient, IntegerType("uint", width, wraps=True))
        case "/", Angle(), int():
            if second < 0:
                raise InputError("an angle is divided only by a number without a sign")
            return Angle(int(_on_numbers("//", units(first), second)), width)
    result = _on_numbers(sign, first, second)
    return boolean(truth(result)) if sign in _COMPARISONS else result


def _on_bits(sign: str, left: Value, right: Value) -> list[Bit]:
    if isinstance(left, float) or isinstance(right, float):
        raise InputError(f"{sign} with a real number is not read on measured bits; write if (bit) and a gate")
    first, second = as_bits(left), as_bits(right)
    if sign in _BITWISE:
        return [_BITWISE[sign](*pair) for pair in bits.pairs(first, second)]
    if sign in ("==", "!="):
        return [bits.equal(first, second) ^ (ONE if sign == "!=" else ZERO)]
    for value in (left, right):
        if (kind := type_of(value)) and kind.signed and not is_in_range(value, kind):
            raise InputError(f"{sign} is not read on measured bits with a sign; cast them to uint")
    if sign in _COMPARISONS:
        below = bits.less(first, second) if sign in ("<", ">=") else bits.less(second, first)
        return [below ^ ONE if "=" in sign else below]
    if sign == "+":
        return bits.add(first, second)
    if sign == "<<":
        return [ZERO] * as_integer(right) + first
    if sign == ">>":
        return first[as_integer(right) :] or [ZERO]
    if sign == "%" and as_integer(right).bit_count() == 1:
        return first[: as_integer(right).bit_length() - 1] or [ZERO]
    raise InputError(f"{sign} is not read on measured bits; write their parity with ^")
