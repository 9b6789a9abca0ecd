"""Which factory makes each kind of ancilla state for a code."""

from dataclasses import replace
from functools import cache, cached_property

from hgp_stim.codes.catalog import reed_muller_code
from hgp_stim.codes.css import CssCode
from hgp_stim.codes.families import repetition_seed
from hgp_stim.codes.findings import Finding, Risk
from hgp_stim.codes.gf2 import row_supports
from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.options import GateOptions
from hgp_stim.gadgets.factories import Factory, helper_factory, state_factory

_REED_MULLER_DISTANCE = 3


class Factories:
    """Each is built when first asked for."""

    def __init__(self, code: CssCode, options: GateOptions) -> None:
        self._code, self._options = code, options
        self._t_states: dict[bool, Factory] = {}

    @cached_property
    def _distance(self) -> int:
        return self._code.distance.upper if self._code.distance else 1

    @cached_property
    def _surface(self) -> HgpCode:
        return _surface_code(max(2, self._distance))

    @cached_property
    def relay(self) -> Factory:
        return _centred(helper_factory(self._surface))

    @cached_property
    def s_states(self) -> Factory:
        code = self._options.s_factory or self._surface
        factory = _centred(state_factory(code, "S"))
        if isinstance(code, HgpCode) and code.distance:
            return self._warning_if_weaker(factory, "S", code.distance.upper)
        return factory

    def t_states(self, stand_in: bool) -> Factory:
        if stand_in not in self._t_states:
            given = self._options.t_factory
            factory = state_factory(given or reed_muller_code(), "T", stand_in)
            checked = factory if given else self._warning_if_weaker(factory, "T", _REED_MULLER_DISTANCE)
            self._t_states[stand_in] = checked
        return self._t_states[stand_in]

    def _warning_if_weaker(self, factory: Factory, gate: str, distance: int) -> Factory:
        if distance >= self._distance:
            return factory
        warning = (
            f"{gate} states come from {factory.code.name}, so {gate} gates have distance at most {distance}, "
            f"below the code's {self._code.distance}; `{gate.lower()}_factory=` takes a larger code"
        )
        return replace(factory, findings=(Finding(Risk.WEAK_FACTORY, warning), *factory.findings))


@cache
def _surface_code(distance: int) -> HgpCode:
    """One object per distance, so that the orders found for its lines are remembered."""
    return HgpCode(repetition_seed(distance), name=f"surface-{distance}")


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
