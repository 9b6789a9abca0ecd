"""Pairs of a row and a column of one block on which no order of a tile is safe.

Take a CZ tile, and an X error on one of its qubits that appears in one round and is gone in the next. The
step between leaves a Z on its partner. The faults that make, hide and undo the error all lie on the Z checks
that detect it, and each may add a hook error on the partner's row. If those all fall on a lightest logical
operator and the rest of the hooks cancels, one fault fewer than the distance fails, whichever the step.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, Support
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule, contact_layers

# With more codewords, or more sums of hooks, than can be tried at once, a pair counts as unsafe.
_MAX_CODEWORDS, _MAX_SUMS = 8, 20_000


@lru_cache(maxsize=16)
def _contacts(
    code: HgpCode, schedule: SyndromeSchedule, basis: Basis
) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """In the order of a round: each check's qubits, and each qubit's checks, of this type."""
    visits: dict[int, list[int]] = {}
    detecting: dict[int, list[int]] = {}
    for check, qubit in (contact for layer in contact_layers(code, schedule) for contact in layer):
        if code.checks[check].basis == basis:
            visits.setdefault(check, []).append(qubit)
            detecting.setdefault(qubit, []).append(check)
    return visits, detecting


@lru_cache(maxsize=4096)
def is_exposed(
    code: HgpCode,
    schedule: SyndromeSchedule,
    basis: Basis,
    first: tuple[Support, ...],
    second: tuple[Support, ...],
) -> bool:
    """Whether a tile between these two rows or columns, given by their lines of one type, can fail so."""
    if max(len(first), len(second)) > _MAX_CODEWORDS:
        return True
    return any(
        _fails(code, schedule, basis, qubit, target)
        for own, other in ((first, second), (second, first))
        for target in _lightest(other, code.distance.upper if code.distance else 0)
        for qubit in set().union(*own)
    )


def _lightest(lines: tuple[Support, ...], distance: int) -> list[frozenset[int]]:
    products = [frozenset[int]()]
    for line in lines:
        products += [product ^ set(line) for product in products]
    return [product for product in products if 0 < len(product) <= distance]


def _fails(
    code: HgpCode, schedule: SyndromeSchedule, basis: Basis, qubit: int, target: frozenset[int]
) -> bool:
    visits, detecting = _contacts(code, schedule, basis)
    checks = detecting.get(qubit, [])
    if not any(target.intersection(visits[check]) for check in checks):
        return False
    sector = code.position(qubit)[0]
    # Only the checks across this qubit's own row or column have hook errors that can cancel each other.
    across = 1 if (sector == "L") == (basis == "Z") else 2
    line = code.position(qubit)[across]
    near = {
        check: hit
        for hit in target
        for check in detecting[hit]
        if any(code.position(q)[0] == sector and code.position(q)[across] == line for q in visits[check])
    }
    for off, on in combinations(range(len(checks)), 2):
        faulty = checks[: off + 1] + checks[on:]
        if not near.keys() >= set(faulty):
            continue
        choices = {
            check: set(_leftovers(code, visits[check], hit, qubit, check in (checks[off], checks[on])))
            | ({0} if check not in faulty else set())
            for check, hit in near.items()
        }
        spare = len(near) < len(target)
        for unused in [None] if spare else set(near) - set(faulty):
            sums = {0}
            for options in (options for check, options in choices.items() if check != unused):
                sums = {total ^ option for total in sums for option in options}
                if len(sums) > _MAX_SUMS:
                    return True
            if 0 in sums:
                return True
    return False


def _leftovers(code: HgpCode, visits: list[int], hit: int, qubit: int, at_qubit: bool) -> Iterator[int]:
    """The rest of each hook error whose only qubit in that sector is `hit`; on `qubit` it is free."""
    place, sector = visits.index(qubit) if at_qubit else 0, code.position(hit)[0]
    for cut in (place, place + 1) if at_qubit else range(len(visits) + 1):
        hook = visits[:cut] if hit in visits[:cut] else visits[cut:]
        if not any(code.position(q)[0] == sector for q in hook if q != hit):
            yield gf2.pack(q for q in hook if q not in (hit, qubit))
