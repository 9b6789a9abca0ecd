"""Recolouring the middle phase of a syndrome round, so that hook errors cannot help a round robin fail.

Mid-CZ, an X error that lasts for one step leaves a Z on the other line. The two faults that start
and end it can be faults of two Z checks. If the qubit is the last that both checks meet in the
middle phase, or the first, each hook error can be a single Z on that line as well: three Z's for
two faults. Lines run along pivots, so it is enough that no pivot is last twice, or first twice.
"""

import random
from collections import defaultdict
from collections.abc import Collection, Sequence

#: Per colour, its (row, column) edges.
Colouring = list[list[tuple[int, int]]]
# A vertex is a row, or the complement ~column of a column; it maps each colour to a neighbour.
_Graph = dict[int, dict[int, int]]
_MAX_TRIALS = 2000


def hook_safe_colours(colouring: Colouring, rows: Collection[int], columns: Collection[int]) -> Colouring:
    """An equally short colouring in which as few of these pivots as possible are last or first twice.

    >>> hook_safe_colours([[(0, 0)], [(0, 1), (1, 0)], [(1, 1)]], [], [0])
    [[(0, 0), (1, 1)], [(0, 1), (1, 0)], []]
    """
    graph: _Graph = defaultdict(dict)
    for colour, edges in enumerate(colouring):
        for row, column in edges:
            graph[row][colour], graph[~column][colour] = ~column, row
    pivots = [vertex for vertex in (*rows, *(~column for column in columns)) if vertex in graph]
    rng, exposed = random.Random(0), _exposed(graph, pivots)
    for _ in range(_MAX_TRIALS):
        if not exposed:
            break
        pivot = _pick(rng, exposed)
        start = _pick(rng, [pivot, *sorted(graph[pivot].values())])
        colours = _pick(rng, sorted(graph[start])), _pick(rng, range(len(colouring)))
        _exchange(graph, start, *colours)
        if len(after := _exposed(graph, pivots)) <= len(exposed):
            exposed = after
        else:
            _exchange(graph, start, *colours)
    seed_rows = sorted(vertex for vertex in graph if vertex >= 0)
    return [[(row, ~graph[row][c]) for row in seed_rows if c in graph[row]] for c in range(len(colouring))]


def _exposed(graph: _Graph, pivots: Sequence[int]) -> list[int]:
    """Each pivot once for every time too many that it is a check's last qubit, or its first."""
    return [
        pivot
        for pivot in pivots
        for end in (min, max)
        for _ in range(sum(end(graph[check]) == colour for colour, check in graph[pivot].items()) - 1)
    ]


def _exchange(graph: _Graph, start: int, one: int, other: int) -> None:
    """Swap two colours along their alternating path or cycle through `start`."""
    swapped, pending, seen = {one: other, other: one}, [start], {start}
    while pending:
        vertex = pending.pop()
        reached = {graph[vertex][colour] for colour in swapped if colour in graph[vertex]} - seen
        seen |= reached
        pending += reached
        graph[vertex] = {swapped.get(colour, colour): to for colour, to in graph[vertex].items()}


def _pick(rng: random.Random, options: Sequence[int]) -> int:
    # Only `random()` is promised to stay the same between versions of Python.
    return options[int(rng.random() * len(options))]
