"""Where every qubit of a circuit is: its index, its role and its place in the plane."""

from collections.abc import Sequence
from dataclasses import dataclass

from hgp_stim.codes.css import BASES, other_basis
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.steps import Block, Origins, Slot


@dataclass(frozen=True)
class Qubit:
    """`role` is data, x-check, z-check or flag; `label` names its place in the code."""

    index: int
    block: int
    role: str
    label: str
    x: float
    y: float


class Layout:
    """The blocks' data qubits come first, then one ancilla for each check, then the flags."""

    def __init__(self, blocks: Sequence[Block], with_ancillas: bool) -> None:
        self._blocks = blocks
        self._coordinates: dict[tuple[int, bool], dict[int, str]] = {}
        self.qubits: list[Qubit] = []
        self.ancillas: dict[Slot, int] = {}
        self.flags: dict[Slot, int] = {}
        self.check_places: dict[Slot, tuple[int, int]] = {}
        left = 0
        for block in blocks:
            code = block.code
            places = [code.qubit_coordinates(qubit) for qubit in range(code.n)]
            for qubit, (x, y) in enumerate(places):
                label = "{}{}.{}".format(*code.position(qubit)) if isinstance(code, HgpCode) else str(qubit)
                self._add(block.index, "data", label, left + x, y)
            for slot in block.slots:
                places.append(code.check_coordinates(code.checks[slot[1]]))
                self.check_places[slot] = left + places[-1][0], places[-1][1]
            left += max(x for x, _ in places) + 3
        checks = {slot: blocks[slot[0]].code.checks[slot[1]] for slot in self.check_places if with_ancillas}
        for slot, check in checks.items():
            role = f"{check.basis.lower()}-check"
            self.ancillas[slot] = self._add(slot[0], role, check.label, *self.check_places[slot])
        for slot, check in checks.items():
            if blocks[slot[0]].flagged:
                x, y = self.check_places[slot]
                self.flags[slot] = self._add(slot[0], "flag", check.label, x + 0.5, y + 0.5)
        #: The circuit's qubit that now plays each block's qubit; it changes only where SWAPs are relabelled.
        self.location = list(range(sum(block.code.n for block in blocks)))

    def _add(self, block: int, role: str, label: str, x: float, y: float) -> int:
        self.qubits.append(Qubit(len(self.qubits), block, role, label, x, y))
        return len(self.qubits) - 1

    def detector_coordinates(self, block: int, flags: bool) -> dict[int, str]:
        """For each check of a block, or for its flag: (x, y, time, basis, block, row, column), as text."""
        if (block, flags) not in self._coordinates:
            own = self._coordinates[block, flags] = {}
            for slot in self._blocks[block].slots:
                check, (x, y) = self._blocks[block].code.checks[slot[1]], self.check_places[slot]
                basis = other_basis(check.basis) if flags else check.basis
                place = (x + flags / 2, y + flags / 2, 0, BASES.index(basis), block, check.row, check.column)
                own[slot[1]] = "({})".format(", ".join(f"{value:g}" for value in place))
        return self._coordinates[block, flags]

    def locate(self, qubits: Sequence[int]) -> list[int]:
        return list(map(self.location.__getitem__, qubits))

    def relabel(self, pairs: Sequence[int]) -> None:
        """Take the place of SWAP gates on these consecutive pairs."""
        for a, b in zip(pairs[::2], pairs[1::2], strict=True):
            self.location[a], self.location[b] = self.location[b], self.location[a]

    def follow_checks(self, origins: Origins) -> None:
        """Let each check keep the ancilla of the check that it was, so that no new coupling is needed."""
        moves = {slot: olds[0] for slot, olds in origins.items() if len(olds) == 1}
        if self.ancillas and set(moves.values()) == set(moves):
            self.ancillas |= {slot: self.ancillas[old] for slot, old in moves.items()}
