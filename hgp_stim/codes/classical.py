"""The minimum distance of a classical code, exact where a fixed amount of work settles it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import comb

from scipy.sparse import csr_array

from hgp_stim.codes import gf2

# A count of codewords, not a time, so that every machine gives the same answer.
_CODEWORD_BUDGET = 2_000_000
_MAX_INFORMATION_SETS = 32


@dataclass(frozen=True)
class Distance:
    """Proved bounds on a code's distance.

    Args:
        lower: No codeword is lighter.
        upper: A codeword of this weight was found.

    >>> print(Distance(3, 3), Distance(5, 8))
    3 5..8
    """

    lower: int
    upper: int

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    def __str__(self) -> str:
        return str(self.upper) if self.exact else f"{self.lower}..{self.upper}"


def least_distance(distances: Iterable[Distance | None]) -> Distance | None:
    """Bounds on the minimum of several distances; None stands for a code with no codewords."""
    known = [distance for distance in distances if distance is not None]
    return Distance(min(d.lower for d in known), min(d.upper for d in known)) if known else None


def classical_distance(matrix: csr_array, budget: int = _CODEWORD_BUDGET) -> Distance | None:
    """Bound the least weight in a matrix's kernel, by the Brouwer-Zimmermann method.

    Args:
        matrix: A seed, as `as_seed` returns it.
        budget: About the most codewords to enumerate.

    Returns:
        The bounds, or None if the kernel is trivial.

    >>> import hgp_stim
    >>> print(classical_distance(hgp_stim.repetition_seed(3)))
    3
    """
    return least_weight(
        [gf2.pack(word) for word in gf2.triangular_kernel(matrix).values()], matrix.shape[1], budget=budget
    )


def least_weight(
    basis: Sequence[int], length: int, tests: Sequence[int] = (), budget: int = _CODEWORD_BUDGET
) -> Distance | None:
    """Bound the least weight in a span; given `tests`, of the words that overlap one of those oddly."""
    if not basis:
        return None

    def lightest(words: list[int], bound: int) -> int:
        if not tests:
            return min(bound, *map(int.bit_count, words))
        light = (word for word in words if word.bit_count() < bound)
        counted = (word for word in light if any((word & test).bit_count() % 2 for test in tests))
        return min(map(int.bit_count, counted), default=bound)

    k = len(basis)
    generators = _information_sets(basis, length)
    upper = lightest([row for rows, _ in generators for row in rows], length)
    lower = 1
    for size in range(1, k + 1):
        # A word not yet seen sums more than `size` rows of each generator matrix that was searched.
        useful = [(rows, size + 1 - (k - rank)) for rows, rank in generators if size >= k - rank]
        budget -= len(useful) * sum(comb(k, smaller) for smaller in range(1, size + 1))
        if lower >= upper or (budget < 0 and size > 1):
            break
        for words in (words for rows, _ in useful for words in _sums(rows, size)):
            upper = lightest(words, upper)
        lower = upper if size == k else sum(weight for _, weight in useful)
    return Distance(min(lower, upper), upper)


def _information_sets(basis: Sequence[int], length: int) -> list[tuple[list[int], int]]:
    """Generator matrices in systematic form on disjoint sets of columns, each with its set's rank."""
    generators: list[tuple[list[int], int]] = []
    unused = list(range(length))
    while len(generators) < _MAX_INFORMATION_SETS:
        pivoted, rest = gf2.reduced_on(basis, unused)
        if not pivoted:
            break
        generators.append(([*pivoted.values(), *rest], len(pivoted)))
        unused = [column for column in unused if column not in pivoted]
    return generators


def _sums(rows: Sequence[int], size: int, start: int = 0, partial: int = 0) -> Iterator[list[int]]:
    """In batches, `partial` plus 1 to `size` of the rows from `start` on."""
    yield [partial ^ row for row in rows[start:]]
    if size > 1:
        for index in range(start, len(rows) - 1):
            yield from _sums(rows, size - 1, index + 1, partial ^ rows[index])
