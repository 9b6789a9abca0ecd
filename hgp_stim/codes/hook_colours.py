"""Recolouring a syndrome round, so that hook errors do not help a round robin to fail.

Mid-CZ, an X error that lasts for one step leaves a Z on the other line. If the two faults that start
and end it each put one more Z there, two faults have made three Z's. A Z check's fault does that when
its hook error is a single qubit of that line: the qubit is alone in its outer phase, and the X error
is on the first or the last qubit of the middle phase. Lines run along pivots, so both can be avoided.
The sibling CZ is one such step on every row at once, with the seed's diagonal in place of the pivots.
"""

import random
from collections.abc import Callable, Collection, Sequence

from hgp_stim.codes.edge_colouring import (
    ColouredGraph,
    Colouring,
    coloured_graph,
    colouring_of,
    exchange_colours,
)

_MAX_TRIALS = 400


def hook_safe_colours(
    colouring: Colouring,
    rows: Collection[int],
    columns: Collection[int],
    middle: bool,
    symmetric: bool = False,
) -> Colouring:
    """A colouring with no more colours that exposes these pivots as seldom as a short search finds.

    In the middle phase a pivot is exposed if it is first in two checks, or last in two. In the
    outer phases, each of which has half the colours, if it is a check's only qubit in one of them;
    so is an edge on the diagonal of a `symmetric` seed.

    >>> hook_safe_colours([[(0, 0)], [(0, 1), (1, 0)], [(1, 1)]], [], [1], middle=True)
    [[(0, 0)], [(1, 1)], [(0, 1), (1, 0)]]
    """
    graph = coloured_graph(colouring)
    pivots = [vertex for vertex in (*rows, *(~column for column in columns)) if vertex in graph]
    guarded = [(pivot, check) for pivot in pivots for check in sorted(graph[pivot].values())]
    if symmetric:
        guarded += [(v, ~v) for v in sorted(graph) if v not in pivots and ~v in graph[v].values()]
    half = (len(colouring) + 1) // 2

    def exposed() -> list[int]:
        return _at_an_end_twice(graph, pivots) if middle else _alone(graph, guarded, half)

    return colouring_of(_improve(graph, len(colouring), exposed), len(colouring))


def _improve(graph: ColouredGraph, colours: int, exposed: Callable[[], list[int]]) -> ColouredGraph:
    """The first graph met with the fewest pivots exposed."""
    rng, current, best = random.Random(0), exposed(), dict(graph)
    for _ in range(_MAX_TRIALS):
        if not current:
            break
        start = _pick(rng, current)
        for _ in range(_pick(rng, range(3))):
            start = _pick(rng, sorted(graph[start].values()))
        pair = _pick(rng, sorted(graph[start])), _pick(rng, range(colours))
        exchange_colours(graph, start, *pair)
        after = exposed()
        if len(after) < len(current):
            best = dict(graph)
        if len(after) <= len(current):
            current = after
        else:
            exchange_colours(graph, start, *pair)
    return best


def _at_an_end_twice(graph: ColouredGraph, pivots: Sequence[int]) -> list[int]:
    return [
        pivot
        for pivot in pivots
        for end in (min, max)
        for _ in range(sum(end(graph[check]) == colour for colour, check in graph[pivot].items()) - 1)
    ]


def _alone(graph: ColouredGraph, guarded: Sequence[tuple[int, int]], half: int) -> list[int]:
    return [
        vertex
        for vertex, check in guarded
        for early in (True, False)
        if [to for colour, to in graph[check].items() if (colour < half) == early] == [vertex]
    ]


def _pick(rng: random.Random, options: Sequence[int]) -> int:
    # Only `random()` is promised to stay the same between versions of Python.
    return options[int(rng.random() * len(options))]
