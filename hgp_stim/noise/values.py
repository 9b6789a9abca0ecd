"""The values of a noise model, checked and put into one form. `where` is the key that an error names."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

from hgp_stim.errors import InputError
from hgp_stim.noise.paulis import PAULIS, Channel, total

Key = TypeVar("Key")
LARGEST_PROBABILITY = 0.5
TIMES = ("t1", "t2")
# A message has room for every qubit of a calibration of today, and stays readable.
_MOST_NAMED = 200
_QUANTITY = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf))\s*(\S*)\s*", re.I | re.A)
# Units as powers of ten. The two signs for micro look alike, and are different characters.
_PERCENT = {"%": -2}
_TIME_UNITS = {"s": 0, "ms": -3, "us": -6, "µs": -6, "μs": -6, "ns": -9}
_MISREADINGS = ("zero_as_one", "one_as_zero")


def listed(names: Sequence[str], separator: str = ", ") -> str:
    """The names for a message, with only a count of those past the first 200."""
    more = [f"and {len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else []
    return separator.join([*names[:_MOST_NAMED], *more])


def each_checked(given: Mapping[Key, Any], check: Callable[[Key, Any], Any]) -> dict[Key, Any]:
    """What `check` makes of each key and value. One InputError has a line for each that it refuses."""
    checked, faults = {}, []
    for key, value in given.items():
        try:
            checked[key] = check(key, value)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError(listed(faults, "\n"))
    return checked


def is_dead(key: str, value: Any) -> bool:
    """Whether a checked rate or lifetime is that of a qubit or a gate that does not work."""
    return bool(value == 0) if key in TIMES else total(value) > LARGEST_PROBABILITY


def table(value: object, keys: Iterable[str], where: str) -> dict[str, Any]:
    """A mapping whose keys, in any case, are among `keys`; in their order and spelling.

    >>> table({"mesurement": 0.1}, ["reset", "measurement"], "qubits.3")
    Traceback (most recent call last):
    hgp_stim.errors.InputError: unknown key qubits.3.mesurement; the nearest valid key is measurement. ...
    """
    known, found = {key.lower(): key for key in keys}, {}
    valid, prefix = ", ".join(known.values()), f"{where}." if where else ""
    if not isinstance(value, Mapping):
        raise InputError(f"{where or 'a noise model'} must be a table with keys from: {valid}")

    def add(key: object, each: object) -> None:
        if (plain := str(key).strip().lower()) not in known:
            nearest = known[difflib.get_close_matches(plain, known, n=1, cutoff=0)[0]]
            raise InputError(
                f"unknown key {prefix}{key}; the nearest valid key is {nearest}. The keys here are {valid}"
            )
        if known[plain] in found:
            raise InputError(f"{prefix}{known[plain]} is given twice")
        found[known[plain]] = each

    each_checked(value, add)
    return {key: found[key] for key in known.values() if key in found}


def _number(value: object, units: Mapping[str, int]) -> float:
    """A number, or its text with one of `units`; else NaN, which fails every comparison."""
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(value)
        if not match or (match[2] and match[2] not in units):
            return math.nan
        # Rounded, so that "25 ns" and 25e-9 are one value.
        return float(f"{float(match[1]) * 10.0 ** units[match[2]]:.15g}" if match[2] else match[1])
    try:
        return float(value) + 0.0 if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        return math.nan


def probability(value: object, where: str, largest: float = LARGEST_PROBABILITY) -> float:
    """A number or a percentage, from 0 to `largest`.

    >>> probability("0.3%", "reset")
    0.003
    """
    number = _number(value, _PERCENT)
    if not 0 <= number <= largest or math.isinf(number):
        wanted = "a multiple of p, from 0 up" if math.isinf(largest) else f"from 0 to {largest:g}"
        hint = "; give the error, not the fidelity" * (largest < number <= 1)
        raise InputError(
            f"{where} must be {'a probability ' * (largest < 1)}{wanted}, not {value!r:.40}{hint}"
        )
    return number


def channel(value: object, width: int, where: str, largest: float) -> Channel:
    """A probability, or a table of one for each Pauli on `width` qubits."""
    if not isinstance(value, Mapping):
        return probability(value, where, largest)
    rates = {
        pauli: rate
        for pauli, each in table(value, PAULIS[width], where).items()
        if (rate := probability(each, f"{where}.{pauli}", largest))
    }
    probability(total(rates), f"the sum of {where}", largest)
    return rates or 0.0


def misreading(value: object, where: str, largest: float) -> Channel:
    """The chance of a wrong result. Pauli noise cannot depend on the state, so two chances are averaged.

    Those of a dead qubit stay apart, since their mean could pass for a working one's.
    """
    if not isinstance(value, Mapping):
        return probability(value, where, largest)
    both = table(value, _MISREADINGS, where)
    if len(both) < len(_MISREADINGS):
        raise InputError(f"{where} must be one probability, or have both {' and '.join(_MISREADINGS)}")
    chances = each_checked(both, lambda key, each: probability(each, f"{where}.{key}", largest))
    if math.isfinite(largest) and max(chances.values()) > LARGEST_PROBABILITY:
        return chances
    return float(sum(chances.values()) / 2)


def seconds(value: object, where: str, may_be_zero: bool = False) -> float:
    """A time, in seconds or with its unit.

    >>> seconds("68 us", "t1")
    6.8e-05
    """
    number = _number(value, _TIME_UNITS)
    if not (0 < number < math.inf or (may_be_zero and number == 0)):
        raise InputError(
            f'{where} must be a positive time, in seconds or as text such as "68 us" (s, ms, us, ns), '
            f"not {value!r:.40}"
        )
    return number


def has_unit(time: object) -> bool:
    """Whether a valid time is written with its unit."""
    return isinstance(time, str) and math.isnan(_number(time, {}))


def bias_of(value: object, where: str) -> float:
    """A ratio from 0 to infinity."""
    if not (number := _number(value, {})) >= 0:
        raise InputError(f"{where} must be a number from 0 up, or inf, not {value!r:.40}")
    return number


def qubits_of(key: object, count: int, where: str) -> tuple[int, ...]:
    """The `count` different qubits that the key of an override names.

    >>> qubits_of("3-4", 2, "pairs"), qubits_of((3, 4), 2, "pairs"), qubits_of(7, 1, "qubits")
    ((3, 4), (3, 4), (7,))
    """
    parts = key if isinstance(key, tuple) else (key,)
    text = "-".join(str(int(part) if isinstance(part, Integral) else part) for part in parts)
    words = re.split(r"\s*[-,_ ]\s*", text.strip().strip("()[]"))
    if not all(re.fullmatch("[0-9]{1,8}", word) for word in words) or not (
        len(words) == len(set(map(int, words))) == count
    ):
        wanted = "the index of a qubit, as in qubits.7" if count == 1 else "two qubits, as in pairs.3-4"
        raise InputError(f"{where}.{text:.40} must name {wanted}")
    return tuple(map(int, words))
