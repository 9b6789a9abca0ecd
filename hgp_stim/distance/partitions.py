"""The partition distance of section 3: the fewest parts whose union holds a logical operator."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.codes.classical import Distance
from hgp_stim.codes.css import CssCode, Support
from hgp_stim.codes.product import HgpCode
from hgp_stim.distance.lower_bound.exhaustive import ExhaustiveSearch
from hgp_stim.distance.search import DEFAULT_BUDGET, check_budget
from hgp_stim.distance.table import IndexedFaults
from hgp_stim.errors import InputError
from hgp_stim.numerics.clock import work_clock

# Every error on a part up to this size counts as one fault; larger parts are handled by elimination.
_SMALL_PART = 6
_WORK = 10_000_000


def partition_distance(
    code: CodeSource, partition: Iterable[Iterable[int]], budget: float = DEFAULT_BUDGET
) -> Distance:
    """Bound the fewest parts of a partition whose union holds a logical operator.

    Args:
        code: Any CSS code.
        partition: Lists of qubits, which together hold each qubit once.
        budget: The seconds after which the search gives up.

    Returns:
        A lower and an upper bound, which meet unless the time ran out.

    Raises:
        InputError: It is no partition, the code has no logical qubits, or the budget is not positive.

    >>> import hgp_stim
    >>> code = hgp_stim.load_code("sym-98-18-4")
    >>> print(partition_distance(code, hgp_stim.diagonal_twin_partition(code)))
    4
    >>> print(partition_distance(code, [range(49), range(49, 98)]))
    1
    """
    code = as_code(code)
    check_budget(budget)
    parts = _checked(code, partition)
    owner = {qubit: index for index, part in enumerate(parts) for qubit in part}
    upper = min(len({owner[q] for q in line}) for logical in code.logicals for line in (logical.x, logical.z))
    lower, most = _known_bounds(code, parts)
    upper = min(upper, most)
    sides = [
        (gf2.packed_rows(code.hx), [gf2.pack(logical.x) for logical in code.logicals]),
        (gf2.packed_rows(code.hz), [gf2.pack(logical.z) for logical in code.logicals]),
    ]
    small, large = ([part for part in parts if (len(part) > _SMALL_PART) == big] for big in (False, True))
    errors = [error for part in small for size in range(len(part)) for error in combinations(part, size + 1)]
    faults, deadline = gf2.from_supports(errors, code.n), work_clock() + budget
    for weight in range(lower, upper):
        counts = range(0 if small else weight, min(weight, len(large)) + 1)
        for taken in (taken for count in counts for taken in combinations(large, count)):
            erased = [qubit for part in taken for qubit in part]
            for checks, logicals in sides:
                if _fails(checks, logicals, erased, faults, weight - len(taken), deadline):
                    return Distance(weight, weight)
                if work_clock() > deadline:
                    return Distance(weight, upper)
    return Distance(upper, upper)


def _fails(
    checks: list[int], logicals: list[int], erased: list[int], faults: csr_array, count: int, deadline: float
) -> bool:
    """Whether `count` faults and any error on `erased` can flip one of `logicals` unseen."""
    pivoted, checks = gf2.reduced_on(checks, erased)
    for qubit, row in pivoted.items():
        logicals = [logical ^ row if logical >> qubit & 1 else logical for logical in logicals]
    if not count:
        return any(logical & gf2.pack(erased) for logical in logicals)
    matrices = (
        gf2.from_supports(list(map(gf2.support, rows)), faults.shape[1]) for rows in (checks, logicals)
    )
    fired, flipped = (gf2.product(faults, csr_array(matrix.T)) for matrix in matrices)
    search = ExhaustiveSearch(IndexedFaults.from_rows(fired, flipped, np.zeros(faults.shape[0])), count)
    while not search.finished and work_clock() <= deadline:
        if search.advance(_WORK) is not None:
            return True
    return False


def _known_bounds(code: CssCode, parts: Sequence[Support]) -> tuple[int, int]:
    """A logical operator of a product code has at least d qubits in one sector, and some have d in all."""
    if not isinstance(code, HgpCode) or code.distance is None:
        return 1, code.n
    most = max(max(Counter(code.position(qubit)[0] for qubit in part).values()) for part in parts)
    return -(-code.distance.lower // most), code.distance.upper


def _checked(code: CssCode, partition: Iterable[Iterable[int]]) -> list[Support]:
    if not code.k:
        raise InputError(f"{code.name} encodes no logical qubits, so it has no partition distance")
    advice = f"a partition is a list of lists that holds each qubit from 0 to {code.n - 1} once"
    try:
        parts = [tuple(part) for part in partition]
        counts = Counter(qubit for part in parts for qubit in part)
    except TypeError:
        raise InputError(advice) from None
    for qubit in [*counts, *range(code.n)]:
        if qubit not in range(code.n):
            raise InputError(f"{qubit!r} is no qubit of {code.name}: {advice}")
        if counts[qubit] != 1:
            raise InputError(f"qubit {qubit} appears {counts[qubit]} times: {advice}")
    return [tuple(map(int, part)) for part in parts if part]
