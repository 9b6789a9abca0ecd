"""Codes of other families, each with the syndrome schedule that was published for it."""

import re
from itertools import product
from math import isqrt

from hgp_stim.codes import gf2
from hgp_stim.codes.classical import Distance
from hgp_stim.codes.css import BASES, Basis, CssCode
from hgp_stim.codes.product import MAX_QUBITS
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.errors import InputError

#: For each check of each type, the qubit that it meets in each step, or None while it waits.
Visits = dict[Basis, list[list[int | None]]]

#: The periods of x and y, and the published distance.
BICYCLE_CODES = {"bicycle-72-12-6": (6, 6, 6), "bicycle-144-12-12": (12, 6, 12)}
# The powers of x and y in the terms of A = x³ + y + y² and B = y³ + x + x².
_A, _B = ((3, 0), (0, 1), (0, 2)), ((0, 3), (1, 0), (2, 0))
# Which of its six neighbours a check meets in each step: the first three lie in the left half.
_BICYCLE_ORDER: dict[Basis, list[int | None]] = {"X": [None, 1, 4, 3, 5, 0, 2], "Z": [3, 5, 0, 1, 2, 4, None]}
# The corners of a face in order. The last two, which a hook error hits, lie across that type's logical.
_CORNERS: dict[Basis, list[tuple[int, int]]] = {
    "X": [(-1, -1), (-1, 0), (0, -1), (0, 0)],
    "Z": [(-1, -1), (0, -1), (-1, 0), (0, 0)],
}


def published_code(name: str) -> CssCode | None:
    """The code of this name, if it is one of these families."""
    if family := re.fullmatch("rotated-surface-([0-9]{1,9})", name):
        if not 2 <= int(family[1]) <= isqrt(MAX_QUBITS):
            raise InputError(f"{name}: the distance must be from 2 to {isqrt(MAX_QUBITS)}")
        return _rotated_surface_code(int(family[1]))
    return _bicycle_code(name) if name in BICYCLE_CODES else None


def _bicycle_code(name: str) -> CssCode:
    """A bivariate bicycle code, Hx = (A | B) and Hz = (Bᵀ | Aᵀ), of Bravyi et al. (arXiv 2308.07915)."""
    width, height, distance = BICYCLE_CODES[name]
    visits: Visits = {basis: [] for basis in BASES}
    for x, y, basis in product(range(width), range(height), BASES):
        sign, halves = (1, (_A, _B)) if basis == "X" else (-1, (_B, _A))
        neighbours = [
            (half * width + (x + sign * dx) % width) * height + (y + sign * dy) % height
            for half, terms in enumerate(halves)
            for dx, dy in terms
        ]
        visits[basis].append([None if at is None else neighbours[at] for at in _BICYCLE_ORDER[basis]])
    return _code(name, 2 * width * height, distance, visits)


def _rotated_surface_code(distance: int) -> CssCode:
    """The [[d², 1, d]] code, row by row, in the order of Tomita and Svore (arXiv 1404.3747)."""
    visits: Visits = {basis: [] for basis in BASES}
    for row, column in product(range(distance + 1), repeat=2):
        basis = BASES[(row + column + 1) % 2]
        # X faces stick out at the top and the bottom, and Z faces at the sides.
        if 0 < (column if basis == "X" else row) < distance:
            corners = ((row + down, column + right) for down, right in _CORNERS[basis])
            visits[basis].append(
                [r * distance + c if 0 <= r < distance and 0 <= c < distance else None for r, c in corners]
            )
    return _code(f"rotated-surface-{distance}", distance**2, distance, visits)


def _code(name: str, n: int, distance: int, visits: Visits) -> CssCode:
    supports = ([sorted(q for q in check if q is not None) for check in visits[basis]] for basis in BASES)
    hx, hz = (gf2.from_supports(checks, n) for checks in supports)
    code = CssCode(hx, hz, name)
    code.distance = Distance(distance, distance)
    code.own_schedule = SyndromeSchedule(
        (step, basis, check, qubit)
        for basis in BASES
        for check, qubits in enumerate(visits[basis])
        for step, qubit in enumerate(qubits)
        if qubit is not None
    )
    return code
