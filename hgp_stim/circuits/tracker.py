"""The one mechanism behind all detectors: follow each check, and its known value, through the circuit."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

from hgp_stim.codes import gf2
from hgp_stim.codes.css import BASES, Basis, Check, other_basis
from hgp_stim.gadgets.steps import Block, Op

#: (block index, position in its code's checks).
Slot = tuple[int, int]
#: Measurement indices whose parity gives a value; a negative one stands for a bit not yet known.
Parity = frozenset[int]
#: One Pauli on one qubit.
Site = tuple[Basis, int]
#: For each site, the slots whose operator contains it.
Columns = dict[Site, frozenset[Slot]]
_EMPTY: frozenset[Slot] = frozenset()
_COUPLINGS: dict[str, tuple[Basis, Basis]] = {"CZ": ("Z", "Z"), "XCX": ("X", "X"), "CX": ("Z", "X")}


class CheckTracker:
    """Knows, for each check of each prepared block, which records predict it.

    While a gate is half done, a slot holds its check dressed with other Paulis, and waits. When
    gates map a block's checks to products of its checks, the slots take the values of those.
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self.values: dict[Slot, Parity] = {}
        self._plain: Columns = defaultdict(frozenset)
        self._dressing: Columns = {}
        self._learned: dict[int, Parity] = {}
        self._unknowns = count(-1, -1)
        self._positions = [{(c.basis, c.qubits): at for at, c in enumerate(b.code.checks)} for b in blocks]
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

    def prepare(self, block: Block, basis: Basis) -> None:
        """After a transversal reset the checks of that basis are +1; the others are unknown, but related."""
        relations = block.code.spans[other_basis(basis)].relations
        unknown: dict[int, int] = defaultdict(self._unknowns.__next__)
        for slot in self.slots(block):
            check = self.check(slot)
            rows = gf2.support(relations.get(check.index, 0))[:-1] or (check.index,)
            self.values[slot] = frozenset(() if check.basis == basis else (unknown[row] for row in rows))

    def discard(self, block: Block) -> None:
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
        for site, slots in self._conjugated({}, reversed(ops)).items():
            for slot in slots:
                pulled_back[slot[0]][slot].append(site)
        origins: dict[Slot, list[Slot]] = {}
        for block, changes in pulled_back.items():
            if block not in waiting:
                origins |= self._as_checks(changes)
        self.values |= {slot: _sum(self.values[old] for old in olds) for slot, olds in origins.items()}
        changed = self._conjugated(self._dressing, ops).items()
        self._dressing = {site: rest for site, slots in changed if (rest := slots.difference(origins))}
        return origins

    def _as_checks(self, changes: dict[Slot, list[Site]]) -> dict[Slot, list[Slot]]:
        """Each changed check of one block as a product of its checks; nothing unless all are such."""
        origins: dict[Slot, list[Slot]] = {}
        for slot, sites in changes.items():
            block, check = self.blocks[slot[0]], self.check(slot)
            origins[slot] = []
            for basis in BASES:
                qubits = {qubit - block.offset for pauli, qubit in sites if pauli == basis}
                qubits ^= set(check.qubits if check.basis == basis else ())
                positions = self._factors(block, basis, tuple(sorted(qubits))) if qubits else []
                if positions is None:
                    return {}
                origins[slot] += [(block.index, at) for at in positions]
        return origins

    def _factors(self, block: Block, basis: Basis, qubits: tuple[int, ...]) -> list[int] | None:
        if (basis, qubits) in self._positions[block.index]:
            return [self._positions[block.index][basis, qubits]]
        rows = None if qubits[0] < 0 else block.code.spans[basis].solve(gf2.pack(qubits))
        first = 0 if basis == "X" else len(block.code.x_checks)
        return None if rows is None else [first + row for row in gf2.support(rows)]

    def _conjugated(self, dressing: Columns, ops: Iterable[Op]) -> Columns:
        """How the slots differ from their checks after these gates. Up to signs each is its own inverse."""
        touched = {site: self._plain[site] ^ slots for site, slots in dressing.items()}

        def column(site: Site) -> frozenset[Slot]:
            return touched.get(site, self._plain[site])

        for op in ops:
            for target, source in _additions(op):
                touched[target] = column(target) ^ column(source)
        return {site: change for site, slots in touched.items() if (change := slots ^ self._plain[site])}


def _additions(op: Op) -> list[tuple[Site, Site]]:
    """The gate as column operations: (site, the site that is added to it)."""
    pairs = list(zip(op.qubits[::2], op.qubits[1::2], strict=False))
    additions: list[tuple[Site, Site]] = []
    if op.name in _COUPLINGS:
        first, second = _COUPLINGS[op.name]
        for a, b in pairs:
            additions += [((second, b), (other_basis(first), a)), ((first, a), (other_basis(second), b))]
    elif op.name in ("S", "S_DAG"):
        additions = [(("Z", qubit), ("X", qubit)) for qubit in op.qubits]
    elif op.name in ("H", "SWAP"):
        exchanged: list[tuple[Site, Site]] = (
            [(("X", qubit), ("Z", qubit)) for qubit in op.qubits]
            if op.name == "H"
            else [((basis, a), (basis, b)) for a, b in pairs for basis in BASES]
        )
        additions = [addition for a, b in exchanged for addition in ((a, b), (b, a), (a, b))]
    # Paulis only change signs, and a T layer keeps the checks of a factory whose signs were fixed.
    return additions


def _sum(terms: Iterable[Parity]) -> Parity:
    total: Parity = frozenset()
    for term in terms:
        total ^= term
    return total
