"""Follows each check through the gates of a schedule: which are dressed, and which change places."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from hgp_stim.codes import gf2
from hgp_stim.codes.css import BASES, Basis, Check
from hgp_stim.errors import InputError
from hgp_stim.gadgets.steps import NON_CLIFFORD, Block, Op, Origins, Slot
from hgp_stim.stim_data.conjugation import Site, conjugate, sites

_NONE: frozenset[Slot] = frozenset()


class LostCheck(InputError):
    """Gates have turned a check into something that no detector can follow."""


class _Columns(dict[Site, frozenset[Slot]]):
    """For each site, the checks that contain it: where none are stored, those that `default` gives."""

    def __init__(self, default: Callable[[Site], frozenset[Slot]]) -> None:
        self._default = default

    def __missing__(self, site: Site) -> frozenset[Slot]:
        return self._default(site)


class CheckFollower:
    """While a gate is half done, some checks are dressed with other Paulis, and no round measures them.

    When gates map a block's checks to products of checks, of any blocks, each takes the value of its product.
    """

    def __init__(self, blocks: Sequence[Block], prepared: Iterable[Block]) -> None:
        self._blocks, self._offsets = blocks, [block.offset for block in blocks]
        self.prepared = {block.index for block in prepared}
        self.dressed: frozenset[Slot] = _NONE
        self._plain = [_NONE] * (2 * sum(block.code.n for block in blocks))
        self._dressing: dict[Site, frozenset[Slot]] = {}
        self._positions = {
            code: {(check.basis, check.qubits): at for at, check in enumerate(code.checks)}
            for code in {block.code for block in blocks}
        }
        for block in blocks:
            for slot in block.slots:
                for site in sites(self._check(slot).basis, block.place(self._check(slot).qubits)):
                    self._plain[site] |= {slot}

    def _check(self, slot: Slot) -> Check:
        return self._blocks[slot[0]].code.checks[slot[1]]

    def block_of(self, qubit: int) -> Block:
        return self._blocks[bisect_right(self._offsets, qubit) - 1]

    def require_plain(self, moment: str, block: Block | None = None) -> None:
        """Raise if a check is still dressed; given a block, only one of it or with Paulis on it."""
        for site, slots in self._dressing.items():
            for slot in slots:
                if block is None or block.index in (slot[0], self.block_of(site // 2).index):
                    raise LostCheck(
                        f"check {self._check(slot).label} of block {slot[0]} has not come back at {moment}"
                    )

    def apply(self, ops: Sequence[Op]) -> Origins:
        """Follow unitary gates. Returns, for each check that changed places, the checks that it was."""
        # A T layer keeps the checks of a factory whose signs were fixed, as `verify` proves.
        ops = [op for op in ops if op.name not in NON_CLIFFORD]
        origins, plain = self._origins(ops), self._plain
        columns = _Columns(plain.__getitem__)
        columns.update((site, plain[site] ^ slots) for site, slots in self._dressing.items())
        for op in ops:
            conjugate(columns, op.name, op.qubits)
        moved = frozenset(origins)
        self._dressing = {
            site: slots for site, column in columns.items() if (slots := (column ^ plain[site]) - moved)
        }
        self.dressed = _NONE.union(*self._dressing.values())
        return origins

    def _origins(self, ops: Sequence[Op]) -> Origins:
        waiting = {block for block, _ in self.dressed}
        if all(waiting.issuperset(self._blocks_of(op)) for op in ops):
            return {}
        columns = _Columns(self._plain.__getitem__)
        for op in reversed(ops):
            conjugate(columns, op.name, op.qubits, inverse=True)
        changes: dict[int, dict[Slot, list[Site]]] = defaultdict(lambda: defaultdict(list))
        for site, column in columns.items():
            for slot in column ^ self._plain[site]:
                changes[slot[0]][slot].append(site)
        origins: Origins = {}
        for block in changes.keys() - waiting:
            origins |= self._as_checks(changes[block], waiting)
        if idle := {block for olds in origins.values() for block, _ in olds} - self.prepared:
            raise LostCheck(f"a gate reaches block {min(idle)}, which is not prepared")
        return origins

    def _blocks_of(self, op: Op) -> Iterable[int]:
        return (bisect_right(self._offsets, qubit) - 1 for qubit in op.qubits)

    def _as_checks(self, changes: dict[Slot, list[Site]], waiting: set[int]) -> Origins:
        """Each changed check of one block as a product of plain checks; nothing unless all are such."""
        origins: Origins = {}
        for slot, changed in changes.items():
            check = self._check(slot)
            parts: dict[tuple[int, Basis], set[int]] = defaultdict(set)
            parts[slot[0], check.basis] = set(check.qubits)
            for qubit, is_z in (divmod(site, 2) for site in changed):
                block = self.block_of(qubit)
                parts[block.index, BASES[is_z]] ^= {qubit - block.offset}
            origins[slot] = []
            for (index, basis), qubits in parts.items():
                positions = self._factors(self._blocks[index], basis, tuple(sorted(qubits))) if qubits else []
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
