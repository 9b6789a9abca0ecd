"""What every synthesis builds on: the register, the timeline, and trial runs that price a route."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import stim

from hgp_stim.codes.check_schedule import default_schedule
from hgp_stim.codes.css import BASES, CssCode
from hgp_stim.codes.findings import CHECK_IT, Finding, Findings, Risk
from hgp_stim.codes.product import HgpCode, require_product
from hgp_stim.codes.schedule_files import as_schedule
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule, require_valid
from hgp_stim.compiler.options import GateOptions
from hgp_stim.compiler.register import Register, magic_state
from hgp_stim.compiler.schedule import Branch, Schedule
from hgp_stim.compiler.states import Factories
from hgp_stim.compiler.timeline import Timeline
from hgp_stim.errors import InputError
from hgp_stim.gadgets import products
from hgp_stim.gadgets.factories import Factory
from hgp_stim.gadgets.gadget import Gadget
from hgp_stim.gadgets.proofs.claims import settled
from hgp_stim.gadgets.signs import sign_fixes
from hgp_stim.gadgets.steps import Block, Line
from hgp_stim.gadgets.tiling import Tiling
from hgp_stim.programs.qubits import qubit_label

#: Adds some gadgets to a builder.
Route: TypeAlias = Callable[["Builder"], None]
#: Rounds, and qubits.
Price: TypeAlias = tuple[int, int]
# From this distance on, a safe order may take more steps than the fewest, and a split tile thrice as many.
_ORDERS_MATTER, _MOST_LENGTHENED = 5, 3
# Searching is slow, so the next route's orders are searched only if the first grew by more than this.
_USUALLY_LENGTHENED = 1.25
_WITHOUT_PRODUCT = (
    ". On it a program can have IDLE, Paulis and Pauli feedback; CX from all qubits of a block to those of "
    "another, in order; resets and measurements in X or Z of a whole block; and any such that open or close "
    "a hardware experiment"
)


class TooLong(Exception):
    """A trial has passed the rounds of a route that is known."""


class Builder:
    """`in_turn` is for the synthesis `gates`: there no batch overlaps another in time."""

    def __init__(self, code: CssCode, blocks: int, options: GateOptions, in_turn: bool = False) -> None:
        self.code, self.options, self.in_turn = code, options, in_turn
        self.factories = Factories(code, options)
        self.register, self.timeline = (
            Register(code, blocks, _given_schedule(code, options)),
            Timeline(options),
        )
        released = options.synthesis != "layers" or options.synthesis_version == 2
        self.tiling = Tiling(options.order, options.steps_per_round, released)
        self.gadgets: list[Gadget] = []
        self.round_limit: int | None = None
        self._hidden_outcomes = 0

    def product(self, what: str) -> HgpCode:
        """The code, for a construction that needs its product structure."""
        return require_product(self.code, what, _WITHOUT_PRODUCT)

    def trial(self, round_limit: int | None = None, options: GateOptions | None = None) -> "Builder":
        """An empty builder that searches for no order, and raises TooLong past the limit."""
        trial = Builder(self.code, len(self.register.data), options or self.options, self.in_turn)
        trial.factories, trial.tiling, trial.round_limit = (
            self.factories,
            replace(self.tiling, order=None),
            round_limit,
        )
        return trial

    def cheapest(self, routes: Sequence[Route]) -> Route:
        """The route that adds the fewest rounds, and then the fewest qubits; among equals, the last.

        All but the first may raise InputError, to say that the options leave no such way.
        """
        if len(routes) == 1:
            return routes[0]
        distance = self.code.distance.upper if self.code.distance else 1
        lengthens = self.tiling.order == "best" and distance >= _ORDERS_MATTER
        prices: dict[int, Price] = {}
        unsure: set[int] = set()
        for at, route in enumerate(routes):
            limit = min(prices.values())[0] * (_MOST_LENGTHENED if lengthens else 1) if prices else None
            with suppress(TooLong, *[InputError] * bool(at)):
                trial = self._tried(route, limit, None)
                prices[at] = trial._price
                # Between blocks an order seldom needs more than one further step.
                unsure |= {at} if lengthens and trial._has_tile_inside_a_block else set()
        while (best := min(reversed(prices), key=prices.__getitem__)) in unsure and len(prices) > 1:
            rounds, qubits = self._tried(routes[best], None, self.tiling.order)._price
            prices[best] = max(prices[best], (int(rounds / _USUALLY_LENGTHENED), qubits))
            unsure.remove(best)
        return routes[best]

    def fits(self, route: Route, rounds: int) -> bool:
        """Whether the route is open, and adds no more rounds than these."""
        with suppress(TooLong, InputError):
            return self._tried(route, rounds, None)._price[0] <= rounds
        return False

    def _tried(self, route: Route, limit: int | None, order: str | None) -> "Builder":
        trial = self.trial(limit, replace(self.options, rounds_before=1, rounds_between=1, rounds_after=1))
        trial.tiling = replace(trial.tiling, order=order)
        route(trial)
        trial.timeline.finish(False, ())
        return trial

    @property
    def _price(self) -> Price:
        qubits = sum(block.code.n for block in self.register.blocks)
        return self.timeline.least_rounds - (not self.gadgets), qubits

    @property
    def _has_tile_inside_a_block(self) -> bool:
        return any(tile.first.block == tile.second.block for gadget in self.gadgets for tile in gadget.tiles)

    def add(self, gadget: Gadget, alone: bool = False) -> None:
        if gadget.groups:
            self.timeline.placement.place(gadget, alone)
            self.timeline.actions.append((gadget.action, tuple(map(self.register.data.index, gadget.inputs))))
            self.register.follow(gadget)
            self.gadgets.append(gadget)
        if self.round_limit is not None and self.timeline.least_rounds > self.round_limit:
            raise TooLong

    def data(self, positions: Sequence[int]) -> list[Block]:
        return [self.register.data[position] for position in positions]

    def helpers(self, count: int, beside: Sequence[Block]) -> list[Block]:
        """Helper blocks, if possible such as are free as soon as these are."""
        return self.register.helpers(count, self._delay(beside))

    def take(self, factory: Factory, beside: Sequence[Block]) -> Line:
        """The Z line of a state from this factory, if possible from a block that is free as soon as these."""
        return self.register.take(factory, self._delay(beside))

    def _delay(self, beside: Sequence[Block]) -> Callable[[Block], int]:
        busy_until = self.timeline.placement.busy_until
        ready = max(map(busy_until, beside))
        return lambda block: 0 if self.in_turn else max(0, busy_until(block) - ready)

    def hidden_outcome(self) -> int:
        self._hidden_outcomes += 1
        return -self._hidden_outcomes

    def localized(self, paulis: Sequence[stim.PauliString]) -> tuple[list[Block], list[stim.PauliString]]:
        """The data blocks that these products touch, and the products on the qubits of those alone."""
        k = self.code.k
        positions = sorted({qubit // k for pauli in paulis for qubit in pauli.pauli_indices()})
        first = {position: at * k for at, position in enumerate(positions)}
        local = [
            stim.PauliString({first[q // k] + q % k: pauli[q] for q in pauli.pauli_indices()})
            * stim.PauliString(len(positions) * k)
            * pauli.sign
            for pauli in paulis
        ]
        return self.data(positions), local

    def add_paulis(self, pauli: stim.PauliString) -> None:
        by_block: dict[int, dict[int, int]] = {}
        for qubit in pauli.pauli_indices():
            by_block.setdefault(qubit // self.code.k, {})[qubit] = pauli[qubit]
        for own in by_block.values():
            label = "; ".join(
                f"{'IXYZ'[letter]} {qubit_label(self.code, qubit)}" for qubit, letter in own.items()
            )
            blocks, (local,) = self.localized([stim.PauliString(own)])
            self.add(products.paulis(blocks, local, label), self.in_turn)

    def add_feedback(self, pauli: stim.PauliString, outcome: int) -> None:
        if pauli.weight:
            blocks, (local,) = self.localized([pauli])
            self.add(products.feedback(blocks, local, outcome))

    def add_t_fork(
        self,
        factories: dict[Block, Factory],
        corrections: Sequence[tuple[str, Line, stim.PauliString, bool, Callable[[], None]]],
    ) -> None:
        """Each correction is its label, its T state, its axis, whether its gate is T†, and what places it."""
        states = self.factories.t_states(stand_in=False)
        made = (
            Line(block, q, "Z") for block in factories if factories[block] is states for q in states.outputs
        )
        branches = [
            (Branch(label, magic_state(line, states), int(not dagger), axis=axis), place)
            for label, line, axis, dagger, place in corrections
        ]
        self.timeline.fork(tuple(magic_state(line, states) for line in made), branches, self.register.data)

    @property
    def findings(self) -> Findings:
        gadgets = self.gadgets
        findings = [finding for gadget in gadgets for finding in gadget.findings] + self.register.findings
        findings += self._unproved()
        if not self.options.rounds_between and any(len(gadget.groups) > 1 for gadget in gadgets):
            message = (
                "with `rounds_between=0` no check is measured between the steps of a gate, so faults spread "
                f"unseen and distance is lost; {CHECK_IT}"
            )
            findings.append(Finding(Risk.UNPROVED, message))
        return tuple(dict.fromkeys(findings))

    def _unproved(self) -> list[Finding]:
        code, is_given = self.code, self.register.data[0].given_schedule is not None
        if isinstance(code, HgpCode) or (code.own_schedule and not is_given):
            return []
        message = f"hook errors of the syndrome schedule may cost {code.name} some of its distance"
        return [Finding(Risk.UNPROVED, f"{message}; {CHECK_IT}")]

    def with_warnings(self, schedule: Schedule) -> Schedule:
        """What `finish` made, with what is left of the findings after the proofs, which may take seconds."""
        findings = settled(self.findings, self.options.between == "paper", self.tiling.effort)
        return replace(schedule, warnings=tuple(finding.message for finding in findings))

    def finish(self, only_idles: bool = False) -> Schedule:
        register, gadgets = self.register, self.gadgets
        first = register.blocks[: len(register.data)] if any(g.needs_plus_one for g in gadgets) else []
        fixes = tuple(fix for block in first for basis in BASES for fix in sign_fixes(block, basis))
        items = self.timeline.finish(only_idles, fixes)
        return Schedule(
            tuple(register.blocks),
            items,
            sum(gadget.injected_states for gadget in gadgets),
            (),
            tuple(register.data),
            tuple(self.timeline.spans),
            tuple(self.timeline.actions),
        )


def _given_schedule(code: CssCode, options: GateOptions) -> SyndromeSchedule | None:
    """The user's syndrome schedule, checked, unless it is the one that the code gets anyway."""
    if options.syndrome_schedule is None:
        return None
    schedule = as_schedule(options.syndrome_schedule)
    require_valid(code, schedule)
    return None if schedule == default_schedule(code) else schedule
