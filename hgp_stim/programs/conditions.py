"""Conditions on a program's outcomes, as an xor of terms that each ask some outcomes for their values."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from hgp_stim.errors import InputError

#: Pairs of an outcome and the value that it must have, ascending. With none, the term is 1.
Term = tuple[tuple[int, bool], ...]
MAX_TERMS = 1000


@dataclass(frozen=True)
class Condition:
    """Holds if an odd number of its terms do. So a parity has a term for each bit, and `c == 5` has one.

    >>> both = Condition.of([[(0, True)]]) & Condition.of([[(1, False)]])
    >>> (~both).text("m{}".format)
    '1 ^ m0 & !m1'
    """

    terms: tuple[Term, ...]

    @staticmethod
    def of(terms: Iterable[Iterable[tuple[int, bool]]]) -> "Condition":
        """The xor of these terms, without those that contradict themselves or cancel."""
        counts = Counter(tuple(sorted(set(term))) for term in terms)
        kept = sorted(term for term, times in counts.items() if times % 2 and len(dict(term)) == len(term))
        _check_size(len(kept))
        return Condition(tuple(kept))

    def __and__(self, other: "Condition") -> "Condition":
        _check_size(len(self.terms) * len(other.terms))
        return Condition.of(first + second for first, second in product(self.terms, other.terms))

    def __invert__(self) -> "Condition":
        return Condition.of([*self.terms, ()])

    @cached_property
    def outcomes(self) -> tuple[int, ...]:
        return tuple(sorted({outcome for term in self.terms for outcome, _ in term}))

    def shortened(self) -> "Condition":
        """The same condition, with one term for any that differ in one outcome alone."""
        terms = set(self.terms)
        for outcome in self.outcomes:
            # For each rest of a term, the values of this outcome at which it counts.
            values: dict[Term, set[bool]] = defaultdict(set)
            for term in terms:
                rest = tuple(pair for pair in term if pair[0] != outcome)
                values[rest] ^= {value for own, value in term if own == outcome} or {False, True}
            terms = {
                rest if len(own) == 2 else tuple(sorted([*rest, (outcome, *own)]))  # type: ignore[list-item]
                for rest, own in values.items()
                if own
            }
        return Condition.of(terms)

    def later(self, measurements: int) -> "Condition":
        return Condition.of(
            [(outcome + measurements, value) for outcome, value in term] for term in self.terms
        )

    def holds(self, outcomes: Mapping[int, NDArray[np.bool_]]) -> NDArray[np.bool_]:
        """For each shot, given the shots' values of each outcome that it reads."""
        total = np.zeros_like(outcomes[self.outcomes[0]])
        for term in self.terms:
            total ^= np.all([outcomes[outcome] == value for outcome, value in term], axis=0)
        return total

    def text(self, name: Callable[[int], str]) -> str:
        terms = (
            " & ".join(name(at) if value else f"!{name(at)}" for at, value in term) for term in self.terms
        )
        return " ^ ".join(term or "1" for term in terms) or "0"


ALWAYS, NEVER = Condition(((),)), Condition(())


def _check_size(terms: int) -> None:
    if terms > MAX_TERMS:
        raise InputError(f"the condition is too long: as an xor of products it passes {MAX_TERMS:,} terms")
