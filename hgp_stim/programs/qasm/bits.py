"""Classical bits as functions of the measurements, so that a parity is known however it is spelled."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import count, starmap, zip_longest
from operator import and_
from typing import TypeAlias

from hgp_stim.programs.conditions import ALWAYS, Condition

# The algebraic normal form: an xor of products of measurement results, each given by its index.
Bit: TypeAlias = frozenset[frozenset[int]]
ZERO: Bit = frozenset()
ONE: Bit = frozenset([frozenset()])
# Comparing or adding registers doubles the terms with each bit, so a longer product is left unexpanded.
_MAX_TERMS = 64
_unexpanded = count(-1, -1)


class _Factor(int):
    """A negative index that stands for one factor of an unexpanded product."""

    bit: Bit

    @cached_property
    def condition(self) -> Condition:
        return as_condition(self.bit)


def _standing_for(bit: Bit) -> _Factor:
    factor = _Factor(next(_unexpanded))
    factor.bit = bit
    return factor


def measured(index: int) -> Bit:
    return frozenset([frozenset([index])])


def constant(value: int, width: int) -> list[Bit]:
    """Least significant first, as all lists of bits here."""
    return [ONE if value >> place & 1 else ZERO for place in range(width)]


def both(first: Bit, second: Bit) -> Bit:
    if ONE in (first, second):
        return second if first == ONE else first
    if len(first) * len(second) <= _MAX_TERMS:
        terms = Counter(left | right for left in first for right in second)
        product = frozenset(term for term, times in terms.items() if times % 2)
        if all(len(term) <= _MAX_TERMS for term in product):
            return product
    # Two new variables stand for it. It is no parity, and harmless if unused, like the carry of a sum mod 2.
    return frozenset([frozenset([_standing_for(first), _standing_for(second)])])


def is_expanded(bit: Bit) -> bool:
    return all(index >= 0 for term in bit for index in term)


def either(first: Bit, second: Bit) -> Bit:
    return first ^ second ^ both(first, second)


def pairs(first: Sequence[Bit], second: Sequence[Bit]) -> list[tuple[Bit, Bit]]:
    return list(zip_longest(first, second, fillvalue=ZERO))


def equal(first: Sequence[Bit], second: Sequence[Bit]) -> Bit:
    matches = [left ^ right ^ ONE for left, right in pairs(first, second)]
    return ZERO if ZERO in matches else reduce(both, matches, ONE)


def less(first: Sequence[Bit], second: Sequence[Bit]) -> Bit:
    below = ZERO
    for left, right in pairs(first, second):
        below = both(left ^ ONE, right) ^ both(left ^ right ^ ONE, below)
    return below


def add(first: Sequence[Bit], second: Sequence[Bit]) -> list[Bit]:
    total, carry = [], ZERO
    for left, right in pairs(first, second):
        total.append(left ^ right ^ carry)
        carry = both(left, right) ^ both(left ^ right, carry)
    return [*total, carry] if carry else total


def as_condition(bit: Bit) -> Condition:
    def literal(index: int, value: bool) -> Condition:
        if isinstance(index, _Factor):
            return index.condition if value else ~index.condition
        return Condition.of([[(index, value)]])

    short = Condition.of([(index, True) for index in term] for term in bit).shortened()
    products = (reduce(and_, starmap(literal, term), ALWAYS) for term in short.terms)
    return Condition.of(term for each in products for term in each.terms)


def parity(bit: Bit) -> tuple[list[int], bool] | None:
    """The measurements whose xor is `bit`, and whether it is negated; None if it is no parity."""
    if any(len(term) > 1 for term in bit):
        return None
    return sorted(index for term in bit for index in term), bit >= ONE
