"""Edge colourings of bipartite graphs: each colour is a matching, and so one time step."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

#: (row, column).
Edge = tuple[int, int]
#: Per colour, its edges.
Colouring = list[list[Edge]]
#: A vertex is a row, or the complement ~column of a column; it maps each of its colours to a neighbour.
ColouredGraph = dict[int, dict[int, int]]


def colour_edges(rows: Sequence[Sequence[int]]) -> Colouring:
    """Split the edges from each row to its columns into as few matchings as the largest degree (König).

    >>> colour_edges([(0, 1), (1,)])
    [[(0, 0), (1, 1)], [(0, 1)]]
    """
    graph: ColouredGraph = defaultdict(dict)
    for row, columns in enumerate(rows):
        for column in (~column for column in columns):
            free, free_at_column = (next(c for c in count() if c not in graph[v]) for v in (row, column))
            if free in graph[column]:
                exchange_colours(graph, column, free, free_at_column)
            graph[row][free], graph[column][free] = column, row
    return colouring_of(graph, max(map(len, graph.values()), default=0))


def exchange_colours(graph: ColouredGraph, start: int, one: int, other: int) -> None:
    """Swap two colours, in place, along their alternating path or cycle through `start` (a Kempe swap).

    The same call again undoes it. Each vertex gets a new mapping, so `dict(graph)` is a snapshot.

    >>> graph = coloured_graph([[(0, 0), (1, 2)], [(0, 1)]])
    >>> exchange_colours(graph, ~0, 0, 1)
    >>> colouring_of(graph, 2)
    [[(0, 1), (1, 2)], [(0, 0)]]
    """
    swapped, pending, seen = {one: other, other: one}, [start], {start}
    while pending:
        vertex = pending.pop()
        reached = {graph[vertex][colour] for colour in swapped if colour in graph[vertex]} - seen
        seen |= reached
        pending += reached
        graph[vertex] = {swapped.get(colour, colour): to for colour, to in graph[vertex].items()}


def coloured_graph(colouring: Iterable[Iterable[Edge]]) -> ColouredGraph:
    """The graph whose edges have these colours.

    >>> coloured_graph([[(0, 0)], [(0, 1)]])
    {0: {0: -1, 1: -2}, -1: {0: 0}, -2: {1: 0}}
    """
    graph: ColouredGraph = {}
    for colour, edges in enumerate(colouring):
        for row, column in edges:
            graph.setdefault(row, {})[colour] = ~column
            graph.setdefault(~column, {})[colour] = row
    return graph


def colouring_of(graph: ColouredGraph, colours: int) -> Colouring:
    """The edges of each colour from 0 to `colours` - 1, by ascending row; a colour may have none.

    >>> colouring_of(coloured_graph([[(1, 1), (0, 0)]]), 2)
    [[(0, 0), (1, 1)], []]
    """
    rows = sorted(vertex for vertex in graph if vertex >= 0)
    return [[(row, ~graph[row][c]) for row in rows if c in graph[row]] for c in range(colours)]
