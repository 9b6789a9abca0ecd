"""The pool of ancilla blocks: each batch takes what it needs, and the next batch reuses them."""

from collections import defaultdict
from dataclasses import replace
from functools import cache, cached_property

from hgp_stim.codes.catalog import load_code, reed_muller_code
from hgp_stim.codes.css import Logical
from hgp_stim.codes.gf2 import row_supports
from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.options import GateOptions
from hgp_stim.gadgets.factories import Factory, helper_factory, state_factory
from hgp_stim.gadgets.steps import Block

_REED_MULLER_DISTANCE = 3


class AncillaPool:
    """Hands out logical qubits of factories, adding a block only when all are taken."""

    def __init__(self, code: HgpCode, options: GateOptions) -> None:
        self._code, self._options = code, options
        self.blocks = [Block(0, code, 0)]
        self.warnings: list[str] = []
        self._owned: dict[int, list[Block]] = defaultdict(list)
        self._free: dict[Factory, list[tuple[Block, Logical]]] = defaultdict(list)
        #: The blocks taken since the last `release`, and what each makes.
        self.active: dict[Block, Factory] = {}

    @cached_property
    def _distance(self) -> int:
        return self._code.distance.upper if self._code.distance else 1

    @cached_property
    def _surface(self) -> HgpCode:
        return _surface_code(max(2, self._distance))

    @cached_property
    def helper(self) -> Factory:
        return _centred(helper_factory(self._surface))

    @cached_property
    def s_states(self) -> Factory:
        code = self._options.s_factory or self._surface
        if isinstance(code, HgpCode) and code.distance:
            self._warn_if_weaker("S", code.name, code.distance.upper)
        factory = state_factory(code, "S")
        return _centred(factory)

    @cached_property
    def t_states(self) -> Factory:
        code = self._options.t_factory
        if code is None:
            code = reed_muller_code()
            self._warn_if_weaker("T", code.name, _REED_MULLER_DISTANCE)
        return state_factory(code, "T", self._options.t_as_s)

    def _warn_if_weaker(self, gate: str, name: str, distance: int) -> None:
        if distance < self._distance:
            self.warnings.append(
                f"{gate} states come from {name}, so {gate} gates have distance at most {distance}, "
                f"below the code's {self._code.distance}; --{gate.lower()}-factory takes a larger code"
            )

    def take(self, factory: Factory) -> tuple[Block, Logical]:
        if not self._free[factory]:
            block = self._idle_block(factory)
            self.active[block] = factory
            self._free[factory] = [(block, logical) for logical in factory.outputs]
            self.warnings += [factory.warning] if factory.warning else []
        return self._free[factory].pop(0)

    def release(self) -> None:
        self.active = {}
        self._free.clear()

    def _idle_block(self, factory: Factory) -> Block:
        owned = self._owned[id(factory.code)]
        if all(block in self.active for block in owned):
            last = self.blocks[-1]
            self.blocks.append(Block(len(self.blocks), factory.code, last.offset + last.code.n))
            owned.append(self.blocks[-1])
        return next(block for block in owned if block not in self.active)


@cache
def _surface_code(distance: int) -> HgpCode:
    """One object per distance, so that the orders found for its lines are remembered."""
    return load_code(f"surface-{distance}")


def _centred(factory: Factory) -> Factory:
    """Move a surface code's lines off its boundary, where the light checks cost a round robin distance."""
    code = factory.code
    if not isinstance(code, HgpCode) or not code.square:
        return factory
    side = code.shapes["L"][0]
    if row_supports(code.seed_a) != [(bit, bit + 1) for bit in range(side - 1)]:
        return factory
    middle = side // 2
    x = tuple(code.qubit("L", middle, column) for column in range(side))
    z = tuple(code.qubit("L", row, middle) for row in range(side))
    return replace(factory, outputs=(replace(code.logicals[0], x=x, z=z),))
