"""The one mechanism behind all detectors: follow each check, and its known value, through the circuit."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

from hgp_stim.circuits.conjugation import Site, conjugated
from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, Check, other_basis
from hgp_stim.gadgets.steps import Block, Op

#: (block index, position in its code's checks).
Slot = tuple[int, int]
#: Measurement indices whose parity gives a value; a negative one stands for a bit not yet known.
Parity = frozenset[int]
#: For each site, the slots whose operator contains it.
Columns = dict[Site, frozenset[Slot]]
_EMPTY: frozenset[Slot] = frozenset()


class LostCheck(RuntimeError):
    """Gates have turned a check into something that no detector can follow."""


class CheckTracker:
    """Knows, for each check of each prepared block, which records predict it.

    While a gate is half done, a slot holds its check dressed with other Paulis, and waits. When
    gates map a block's checks to products of checks, of any blocks, the slots take the values of those.
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self.values: dict[Slot, Parity] = {}
        self._plain: Columns = defaultdict(frozenset)
        self._dressing: Columns = {}
        self._learned: dict[int, Parity] = {}
        self._unknowns = count(-1, -1)
        self._offsets = [block.offset for block in blocks]
        self._positions = {
            code: {(check.basis, check.qubits): at for at, check in enumerate(code.checks)}
            for code in {block.code for block in blocks}
        }
        for block in blocks:
            for slot in self.slots(block):
                for qubit in block.place(self.check(slot).qubits):
                    self._plain[self.check(slot).basis, qubit] |= {slot}

    def check(self, slot: Slot) -> Check:
        return self.blocks[slot[0]].code.checks[slot[1]]

    @staticmethod
    def slots(block: Block) -> list[Slot]:
        return [(block.index, at) for at, check in enumerate(block.code.checks) if check.qubits]

    def dressed(self) -> set[Slot]:
        return set().union(*self._dressing.values())

    def require_plain(self, moment: str, block: Block | None = None) -> None:
        """Raise if a check is still dressed; given a block, only one of it or with Paulis on it."""
        for (_, qubit), slots in self._dressing.items():
            for slot in slots:
                if block is None or block.index in (slot[0], self._block_of(qubit).index):
                    raise LostCheck(
                        f"check {self.check(slot).label} of block {slot[0]} has not come back at {moment}"
                    )

    def _block_of(self, qubit: int) -> Block:
        return self.blocks[bisect_right(self._offsets, qubit) - 1]

    def prepare(self, block: Block, basis: Basis) -> None:
        """After a transversal reset the checks of that basis are +1; the others are unknown, but related."""
        self.require_plain("a reset", block)
        relations = block.code.spans[other_basis(basis)].relations
        unknown: dict[int, int] = defaultdict(self._unknowns.__next__)
        for slot in self.slots(block):
            check = self.check(slot)
            rows = gf2.support(relations.get(check.index, 0))[:-1] or (check.index,)
            self.values[slot] = frozenset(() if check.basis == basis else (unknown[row] for row in rows))

    def discard(self, block: Block) -> None:
        self.require_plain("a readout", block)
        for slot in self.slots(block):
            del self.values[slot]

    def measure(self, slot: Slot, outcome: Parity) -> Parity | None:
        """Take a new value for a check. Returns the detector, or None if the outcome was random."""
        parity = self._resolved(self.values[slot]) ^ outcome
        self.values[slot] = outcome
        if (unknown := min(parity, default=0)) < 0:
            self._learned[unknown] = parity - {unknown}
            return None
        # A redundant check that is read from the same data bits as its factors tells nothing.
        return parity or None

    def _resolved(self, parity: Parity) -> Parity:
        while known := [term for term in parity if term in self._learned]:
            parity ^= self._learned[known[0]] | {known[0]}
        return parity

    def flip(self, pauli: Basis, qubits: Iterable[int], condition: Parity) -> None:
        """A Pauli applied on a condition changes the values of the checks that anticommute with it."""
        for qubit in qubits:
            site = other_basis(pauli), qubit
            for slot in self._plain[site] ^ self._dressing.get(site, _EMPTY):
                self.values[slot] ^= condition

    def apply(self, ops: Sequence[Op]) -> dict[Slot, list[Slot]]:
        """Follow unitary gates. Returns, for each check that changed places, the checks that it was."""
        waiting = {block for block, _ in self.dressed()}
        pulled_back: dict[int, dict[Slot, list[Site]]] = defaultdict(lambda: defaultdict(list))
        for site, column in conjugated(self._plain.__getitem__, reversed(ops), inverse=True).items():
            for slot in column ^ self._plain[site]:
                pulled_back[slot[0]][slot].append(site)
        origins: dict[Slot, list[Slot]] = {}
        for block, changes in pulled_back.items():
            if block not in waiting:
                origins |= self._as_checks(changes, waiting)
        if idle := [slot for olds in origins.values() for slot in olds if slot not in self.values]:
            raise LostCheck(f"a gate reaches block {idle[0][0]}, which is not prepared")
        self.values |= {slot: _sum(self.values[old] for old in olds) for slot, olds in origins.items()}
        changed = conjugated(lambda site: self._plain[site] ^ self._dressing.get(site, _EMPTY), ops)
        self._dressing |= {site: column ^ self._plain[site] for site, column in changed.items()}
        self._dressing = {
            site: rest for site, slots in self._dressing.items() if (rest := slots.difference(origins))
        }
        return origins

    def _as_checks(self, changes: dict[Slot, list[Site]], waiting: set[int]) -> dict[Slot, list[Slot]]:
        """Each changed check of one block as a product of plain checks; nothing unless all are such."""
        origins: dict[Slot, list[Slot]] = {}
        for slot, sites in changes.items():
            check = self.check(slot)
            parts: dict[tuple[int, Basis], set[int]] = defaultdict(
                set, {(slot[0], check.basis): set(check.qubits)}
            )
            for basis, qubit in sites:
                block = self._block_of(qubit)
                parts[block.index, basis] ^= {qubit - block.offset}
            origins[slot] = []
            for (index, basis), qubits in parts.items():
                positions = self._factors(self.blocks[index], basis, tuple(sorted(qubits))) if qubits else []
                if positions is None or index in waiting:
                    return {}
                origins[slot] += [(index, at) for at in positions]
        return origins

    def _factors(self, block: Block, basis: Basis, qubits: tuple[int, ...]) -> list[int] | None:
        if (basis, qubits) in self._positions[block.code]:
            return [self._positions[block.code][basis, qubits]]
        rows = block.code.spans[basis].solve(gf2.pack(qubits))
        first = 0 if basis == "X" else len(block.code.x_checks)
        return None if rows is None else [first + row for row in gf2.support(rows)]


def _sum(terms: Iterable[Parity]) -> Parity:
    total: Parity = frozenset()
    for term in terms:
        total ^= term
    return total
