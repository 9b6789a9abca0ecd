"""The lower bound: exhaustive searches of growing weight."""

from collections.abc import Sequence

from hgp_stim.distance.exhaustive import ExhaustiveSearch, neighbour_matrix
from hgp_stim.distance.table import FaultTable, Indices


class Proof:
    """`lower` is proved at all times: fewer faults cannot flip an observable unseen.

    The `sectors` are searched in place of the whole table until one of them fails.
    """

    def __init__(self, table: FaultTable, sectors: Sequence[FaultTable] = ()) -> None:
        self._table, self.lower, self._part = table, 1, 0
        self._parts = [(part, neighbour_matrix(part)) for part in sectors or [table]]
        self._search = self._start()

    @property
    def fraction(self) -> float:
        """How much of the search for `lower` faults is done."""
        return (self._part + self._search.fraction) / len(self._parts)

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns `lower` faults of the table if they are found."""
        faults = self._search.advance(work)
        if faults is not None and self._parts[self._part][0] is not self._table:
            self._parts, self._part = [(self._table, neighbour_matrix(self._table))], 0
            self._search = self._start()
            return None
        if self._search.finished:
            self._part = (self._part + 1) % len(self._parts)
            self.lower += self._part == 0
            self._search = self._start()
        return faults

    def _start(self) -> ExhaustiveSearch:
        table, neighbours = self._parts[self._part]
        return ExhaustiveSearch(table, neighbours, self.lower)
