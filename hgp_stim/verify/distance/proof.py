"""The lower bound: exhaustive searches of growing weight."""

from hgp_stim.verify.distance.exhaustive import ExhaustiveSearch, neighbour_matrix
from hgp_stim.verify.distance.table import FaultTable, Indices


class Proof:
    """`lower` is proved at all times: fewer faults cannot flip an observable unseen."""

    def __init__(self, table: FaultTable) -> None:
        self._table, self._neighbours = table, neighbour_matrix(table)
        self.lower = 1
        self._search = ExhaustiveSearch(self._table, self._neighbours, self.lower)

    @property
    def fraction(self) -> float:
        """How much of the search for `lower` faults is done."""
        return self._search.fraction

    def advance(self, work: int) -> Indices | None:
        """Go on for about `work` look-ups; returns `lower` faults if they are found."""
        faults = self._search.advance(work)
        if self._search.finished:
            self.lower += 1
            self._search = ExhaustiveSearch(self._table, self._neighbours, self.lower)
        return faults
