"""The gates of a syndrome round, as text. Most rounds of a block are alike, so each kind is made once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest

from hgp_stim.circuits.layout import Layout
from hgp_stim.circuits.tracker import Slot
from hgp_stim.codes.check_schedule import Contacts, check_schedule
from hgp_stim.codes.css import BASES, Basis, CssCode, other_basis
from hgp_stim.gadgets.steps import Block


@dataclass(frozen=True)
class Round:
    """Per basis, the `checks` and then the `flags` whose ancillas, `targets`, are reset and measured in it.

    `layers` has the targets of each layer of CX gates.
    """

    checks: dict[Basis, list[Slot]]
    flags: dict[Basis, list[Slot]]
    targets: dict[Basis, list[int]]
    layers: list[str]


class RoundPlanner:
    def __init__(self, blocks: Sequence[Block], layout: Layout) -> None:
        self._blocks, self._layout = blocks, layout
        self._contacts: dict[tuple[CssCode, Basis | None], list[Contacts]] = {}
        self._layers: dict[tuple[tuple[Slot, ...], Basis | None], list[str]] = {}

    def forget(self) -> None:
        """Call when qubits have changed labels."""
        self._layers.clear()

    def plan(self, slots: Sequence[Slot], leading: Mapping[int, Basis]) -> Round:
        """The round that measures these checks, given in order; the blocks run side by side.

        `leading` has, for the index of each block whose round is staggered, the basis that goes first.
        """
        ancillas, flags = self._layout.ancillas, self._layout.flags
        checks: dict[Basis, list[Slot]] = {basis: [] for basis in BASES}
        per_block = []
        for index, grouped in groupby(slots, key=lambda slot: slot[0]):
            own, x_checks = tuple(grouped), len(self._blocks[index].code.x_checks)
            checks["X"] += [slot for slot in own if slot[1] < x_checks]
            checks["Z"] += [slot for slot in own if slot[1] >= x_checks]
            if (kind := (own, leading.get(index))) not in self._layers:
                self._layers[kind] = self._block_layers(self._blocks[index], *kind)
            per_block.append(self._layers[kind])
        flagged = {
            b: [slot for slot in checks[other_basis(b)] if slot in flags] if flags else [] for b in BASES
        }
        targets = {b: [ancillas[s] for s in checks[b]] + [flags[s] for s in flagged[b]] for b in BASES}
        return Round(
            checks, flagged, targets, [" ".join(filter(None, each)) for each in zip_longest(*per_block)]
        )

    def _block_layers(self, block: Block, slots: tuple[Slot, ...], leading: Basis | None) -> list[str]:
        layout, measured, x_checks = self._layout, {at for _, at in slots}, len(block.code.x_checks)
        if (block.code, leading) not in self._contacts:
            self._contacts[block.code, leading] = check_schedule(block.code, leading)
        flags = [(slot[1], layout.flags[slot]) for slot in slots if slot in layout.flags]
        contacts = (
            [(at, layout.location[block.offset + qubit]) for at, qubit in layer if at in measured]
            for layer in self._contacts[block.code, leading]
        )
        ancillas = {slot[1]: layout.ancillas[slot] for slot in slots}
        return [
            " ".join(f"{ancillas[at]} {q}" if at < x_checks else f"{q} {ancillas[at]}" for at, q in layer)
            for layer in (flags, *contacts, flags)
            if layer
        ]
