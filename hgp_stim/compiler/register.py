"""The register of blocks: which hold the data, which are spare, and which make ancilla states."""

from collections import defaultdict
from collections.abc import Callable

from hgp_stim.codes.css import CssCode
from hgp_stim.codes.findings import Finding
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.factories import Factory
from hgp_stim.gadgets.gadget import Gadget
from hgp_stim.gadgets.steps import Block, Line, MagicState


class Register:
    """Adds a block only when none is free. `data[b]` holds the program's block b at present."""

    def __init__(self, code: CssCode, data_blocks: int, schedule: SyndromeSchedule | None) -> None:
        self._code, self._schedule = code, schedule
        self.blocks: list[Block] = []
        self.data = [self._new_block() for _ in range(data_blocks)]
        self.findings: list[Finding] = []
        self._spares: list[Block] = []
        self._owned: dict[int, list[Block]] = defaultdict(list)
        self._free: dict[Factory, list[Line]] = defaultdict(list)
        #: The factory blocks taken since the last `release`, and what each makes.
        self.active: dict[Block, Factory] = {}

    def _new_block(self, factory: CssCode | None = None) -> Block:
        offset = self.blocks[-1].offset + self.blocks[-1].code.n if self.blocks else 0
        if factory is None:
            self.blocks.append(Block(len(self.blocks), self._code, offset, self._schedule))
        else:
            # A hook error never shortens a logical operator of a product code. Other factories get flags.
            flagged = not isinstance(factory, HgpCode)
            self.blocks.append(Block(len(self.blocks), factory, offset, flagged=flagged))
        return self.blocks[-1]

    def helpers(self, count: int, delay: Callable[[Block], int]) -> list[Block]:
        """Spare blocks of the data's code: new ones rather than late ones, up to one for each data block."""
        most = max(count, len(self.data))
        while len(self._spares) < most and sum(delay(b) <= 0 for b in self._spares) < count:
            self._spares.append(self._new_block())
        return sorted(self._spares, key=delay)[:count]

    def follow(self, gadget: Gadget) -> None:
        """Note where a gadget leaves the data."""
        for old, new in zip(gadget.inputs, gadget.outputs, strict=True):
            if old != new:
                self.data[self.data.index(old)], self._spares[self._spares.index(new)] = new, old

    def take(self, factory: Factory, delay: Callable[[Block], int]) -> Line:
        """The Z line of one more state; from a new block rather than a late one, as for helpers."""
        if not self._free[factory]:
            owned = self._owned[id(factory.code)]
            idle = [block for block in owned if block not in self.active]
            if not idle or (len(owned) < len(self.data) and min(map(delay, idle)) > 0):
                owned.append(self._new_block(factory.code))
                idle = owned[-1:]
            block = min(idle, key=delay)
            self.active[block] = factory
            self._free[factory] = [Line(block, logical, "Z") for logical in factory.outputs]
            self.findings += factory.findings
        return self._free[factory].pop(0)

    def release(self) -> dict[Block, Factory]:
        """The active blocks, which the next `take` may hand out again."""
        active, self.active = self.active, {}
        self._free.clear()
        return active


def magic_state(line: Line, factory: Factory) -> MagicState:
    block, logical = line.block, line.logical
    return MagicState(block.index, block.place(factory.axes[logical.index]), block.place(logical.x))
