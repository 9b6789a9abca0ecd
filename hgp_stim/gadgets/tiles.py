"""The tile: controlled Paulis between two bundles of logical qubits, as physical ones between their lines.

With P and Q holding each side's lines as rows, the physical gates on the edges of A = Pᵀ M Q are the logical
gates on the edges of M. A round robin (section 4.1) is the tile whose M has a single 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, Support
from hgp_stim.gadgets.bundles import bundles_of
from hgp_stim.gadgets.steps import CONTROLLED, Block, Line, Op

#: One time step of a tile: pairs of (place on the first side, place on the second).
Matching = tuple[tuple[int, int], ...]
#: For each gap between two rounds, its time steps.
Groups = tuple[tuple[Matching, ...], ...]


@dataclass(frozen=True)
class Side:
    """Logical operators of one type in one block. Supports are numbered within the block."""

    block: Block
    basis: Basis
    #: Generators of the logical operators in this row or column.
    operators: tuple[Support, ...]


@dataclass(frozen=True)
class Tile:
    """The product of round robins between each of `terms`' two lines, with pairs that meet twice left out.

    The gate is CZ between Z lines, XCX between X lines, and CX from a Z line to an X line.
    """

    first: Side
    second: Side
    terms: tuple[tuple[Support, Support], ...]
    label: str

    @cached_property
    def _partners(self) -> dict[int, int]:
        """The rows of A that are not zero."""
        rows: dict[int, int] = {}
        for ours, theirs in self.terms:
            packed = gf2.pack(theirs)
            for qubit in ours:
                rows[qubit] = rows.get(qubit, 0) ^ packed
        return {qubit: rows[qubit] for qubit in sorted(rows) if rows[qubit]}

    @cached_property
    def places(self) -> tuple[Support, Support]:
        """The qubits of each side that take part, ascending."""
        reached = 0
        for row in self._partners.values():
            reached |= row
        return tuple(self._partners), gf2.support(reached)

    @cached_property
    def edges(self) -> tuple[Support, ...]:
        """For each place of the first side, the places of the second that it meets."""
        rows = self._partners.values()
        return tuple(tuple(at for at, q in enumerate(self.places[1]) if row >> q & 1) for row in rows)

    @property
    def degree(self) -> int:
        """The most gates on one qubit, and so the fewest time steps."""
        # Entry i holds the columns that more than i rows reach.
        reached: list[int] = []
        for row in self._partners.values():
            for at, columns in enumerate(reached):
                reached[at], row = columns | row, columns & row
            reached += [row] if row else []
        return max(len(reached), *(row.bit_count() for row in self._partners.values()))

    def halves(self) -> list["Tile"]:
        """Two tiles of lower rank whose product this is, or none if it is a round robin."""
        span, rows = gf2.Span(), list(self._partners.values())
        basis = [at for at, row in enumerate(rows) if span.add(row)]
        if len(basis) < 2:
            return []
        uses = {qubit: span.solve(row) or 0 for qubit, row in self._partners.items()}
        terms = [(tuple(q for q in uses if uses[q] >> at & 1), gf2.support(rows[at])) for at in basis]
        middle = len(terms) // 2
        return [replace(self, terms=tuple(part)) for part in (terms[:middle], terms[middle:])]

    def op(self, matching: Matching) -> Op:
        """The physical gates of one time step."""
        first, second = self.first.block.place(self.places[0]), self.second.block.place(self.places[1])
        name, reverse = CONTROLLED[self.first.basis, self.second.basis]
        pairs = ((second[b], first[a]) if reverse else (first[a], second[b]) for a, b in matching)
        return Op(name, tuple(chain.from_iterable(pairs)), self.label, self)


def round_robin(first: Line, second: Line, label: str) -> Tile:
    """The tile of one logical gate."""
    term = first.logical.line(first.basis), second.logical.line(second.basis)
    return Tile(_side(first), _side(second), (term,), label)


def _side(line: Line) -> Side:
    family = bundles_of(line)
    return Side(line.block, line.basis, family.pivots[family.places[line.logical.index][0]].lines)
