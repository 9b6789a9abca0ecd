"""A symmetric binary matrix as a sum of squares v vᵀ and of pairs u vᵀ + v uᵀ.

As a diagonal Clifford, a square is S on the parity v, and a pair is CZ between the parities u and v.
"""

from hgp_stim.codes import gf2

Pair = tuple[int, int]


def split_form(rows: list[int]) -> tuple[list[int], list[Pair]]:
    """Squares and pairs with as many vectors as the matrix has rank, the lightest rows first."""
    rest = {at: row for at, row in enumerate(rows) if row}
    squares: list[int] = []
    pairs: list[Pair] = []
    while rest:
        at = min(rest, key=lambda at: (not rest[at] >> at & 1, rest[at].bit_count()))
        u = rest[at]
        if u >> at & 1:
            squares.append(u)
            terms = [(u, u)]
        else:
            v = min((rest[other] for other in gf2.support(u)), key=int.bit_count)
            pairs.append((u, v))
            terms = [(u, v), (v, u)]
        for where, row in terms:
            for index in gf2.support(where):
                rest[index] = rest.get(index, 0) ^ row
        rest = {at: row for at, row in rest.items() if row}
    return squares, pairs


def rebalance(
    squares: list[int], pairs: list[Pair], square_room: int, pair_room: int
) -> tuple[list[int], list[Pair]]:
    """The same form, traded towards these numbers of terms: three squares equal one square and one pair.

    >>> rebalance([1, 2, 4], [], 1, 1), rebalance([], [(1, 2)], 3, 0)
    (([7], [(3, 5)]), ([3, 2, 1], []))
    """
    squares, pairs = list(squares), list(pairs)
    while len(squares) > max(square_room, 2) and len(pairs) < pair_room:
        a, b, c = squares[:3]
        squares = [*squares[3:], a ^ b ^ c]
        pairs.append((a ^ b, a ^ c))
    while len(pairs) > pair_room and (not pair_room or max(len(squares), 1) + 2 <= square_room):
        w, (u, v) = squares.pop(0) if squares else 0, pairs.pop()
        squares += [w ^ u ^ v, w ^ v, w ^ u]
    return squares, pairs
