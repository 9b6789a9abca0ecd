"""The ways in which a round robin between two lines can fail with few faults, whatever its order.

Mid-gate, an X stabilizer that meets one line of a CZ carries Z's on the other. X errors on its
support fire no detector of their own and act as that dressing; a few Z errors then complete it to a
logical operator. Other round robins differ from CZ only in the names of the Paulis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.codes.css import Basis, CssCode, Support, other_basis
from hgp_stim.gates.light_stabilizers import Qubits, light_stabilizers

# Stabilizers this much heavier than the distance can still be made cheaply by hook errors.
_HOOK_ALLOWANCE = 2
_MAX_TARGETS = 16
#: The places of a line are the bits of one integer.
MAX_LINE = 62
Table = NDArray[np.int64]


@dataclass(frozen=True)
class End:
    """One line of a round robin: a logical operator of type `basis`, numbered within its own code."""

    code: CssCode
    basis: Basis
    qubits: Support


class Shortfall(NamedTuple):
    """How far an order falls below the distance; the least is the best."""

    lost: int  # the distance less the fewest faults that fail, hook errors aside
    plain: int  # the sum of the squares of every such loss
    hooked: int  # the same, if hook errors save all that they might


@dataclass(frozen=True, eq=False)
class Threats:
    """One row per timed stabilizer. Side 0 is the first line, and a place is an index into a line.

    Sets of places are held as bits. A row's errors on each line are padded with place -1.
    """

    distance: int
    weights: Table
    savings: Table  # faults that hook errors may save
    places: Table  # [row, side, error]
    delays: Table  # [row, side, error], in steps
    own: Table  # [row, side]: its places
    mates: Table  # [row, error on the first line]: the places of the second that err in the same step
    targets: Table  # [side, target]: the places of a logical operator; the first is the whole line
    outside: Table  # [row, side, target]: the faults that the rest of that operator takes

    def shortfall(self, order: Table) -> Shortfall:
        """`order[i, j]` is the step in which place i of the first line meets place j of the second."""
        faults, to_target, to_nothing = self._costs(order)
        # One fault can put a Z on each line, so the longer of the two jobs is what counts.
        other = np.minimum(to_nothing, to_target[:, :, 0])[:, ::-1, None]
        loss = (
            self.distance - faults - (np.maximum(to_target, other) + self.outside[..., None]).min(axis=(1, 2))
        )
        plain, hooked = np.maximum(loss, 0), np.maximum(loss + self.savings[:, None], 0)
        return Shortfall(int(plain.max()), int((plain**2).sum()), int((hooked**2).sum()))

    def witness(self, order: Table) -> int:
        """The fewest faults that surely fail, all within one step, if that is below the distance."""
        faults, to_target, to_nothing = self._costs(order)
        faults = faults + (to_target + to_nothing[:, ::-1, None] + self.outside[..., None]).min(axis=(1, 2))
        return int(faults[~self.delays.any(axis=(1, 2))].min(initial=self.distance))

    def _costs(self, order: Table) -> tuple[Table, Table, Table]:
        """Per row and step: the faults of the stabilizer, and the Z's that turn each side's dressing
        into each target, or into nothing."""
        steps, (rows, columns) = int(order.max()) + 1, np.indices(order.shape)
        partners = np.zeros((2, max(order.shape) + 1, steps + 2), np.int64)
        partners[0, rows, order + 1], partners[1, columns, order + 1] = 1 << columns, 1 << rows
        earlier = np.cumsum(partners, axis=2) - partners
        times = np.clip(self.delays[..., None] + np.arange(-self.delays.max(), steps), -1, steps) + 1
        index = np.arange(2)[:, None, None], self.places[..., None], times
        dressing = np.bitwise_xor.reduce(earlier[index], axis=2)[:, ::-1]
        # The fault of a gate may add a Z on either of its qubits, and an X on the partner, for nothing.
        partner = partners[index]
        costly = ~(np.bitwise_or.reduce(partner, axis=2)[:, ::-1] | self.own[..., None])
        shared = np.count_nonzero(partner[:, 0] & self.mates[..., None], axis=1)
        to_target = np.bitwise_count((dressing[:, :, None] ^ self.targets[..., None]) & costly[:, :, None])
        return self.weights[:, None] - shared, to_target, np.bitwise_count(dressing & costly)


class _Stabilizer(NamedTuple):
    qubits: tuple[Qubits, Qubits]  # in the code of each side
    weight: int
    savings: int
    contacts: list[tuple[int, int, int]]


def find_threats(first: End, second: End, same_block: bool, distance: int) -> Threats | None:
    """Everything that might fail with fewer than `distance` faults; None if nothing can."""
    lines = (first, second)
    if same_block and first.basis == second.basis:
        found = _stabilizers(lines, (0, 1), distance)
    else:
        ends = [_stabilizers(lines, (side,), distance) for side in (0, 1)]
        # Errors on the other line pay only if they share more faults than they add.
        found = [*ends[0], *ends[1]] + [
            _together(main, helper)
            for side in (0, 1)
            for helper in ends[side]
            if helper.weight < 2 * len(helper.contacts) and not any(delay for *_, delay in helper.contacts)
            for main in ends[1 - side]
            if main.weight <= distance
        ]
    found = [stabilizer for stabilizer in found if _fewest_faults(stabilizer) < distance]
    return _tabulate(found, lines, distance) if found else None


def _tabulate(found: list[_Stabilizer], lines: tuple[End, End], distance: int) -> Threats:
    width = max(sum(on == side for on, *_ in s.contacts) for s in found for side in (0, 1))
    places, delays = np.full((len(found), 2, width), -1), np.zeros((len(found), 2, width), np.int64)
    for row, stabilizer in enumerate(found):
        filled = [0, 0]
        for side, place, delay in stabilizer.contacts:
            places[row, side, filled[side]], delays[row, side, filled[side]] = place, delay
            filled[side] += 1
    bits = np.where(places < 0, 0, 1 << np.maximum(places, 0))
    targets = [_logical_operators(line) for line in lines]
    # Repeating the line's own operator makes the two lists equally long.
    targets = [ops + ops[:1] * (max(map(len, targets)) - len(ops)) for ops in targets]
    inside = [
        [sum(1 << place for place, qubit in enumerate(line.qubits) if qubit in op) for op in ops]
        for line, ops in zip(lines, targets, strict=True)
    ]
    rests = [[op - set(line.qubits) for op in ops] for line, ops in zip(lines, targets, strict=True)]
    return Threats(
        distance,
        np.array([stabilizer.weight for stabilizer in found]),
        np.array([stabilizer.savings for stabilizer in found]),
        places,
        delays,
        bits.sum(axis=2),
        (bits[:, 1, None] * (delays[:, 0, :, None] == delays[:, 1, None])).sum(axis=2),
        np.array(inside),
        np.array([[[len(rest - s.qubits[side]) for rest in rests[side]] for side in (0, 1)] for s in found]),
    )


def _stabilizers(lines: tuple[End, End], sides: tuple[int, ...], distance: int) -> list[_Stabilizer]:
    """The light stabilizers that meet these sides' lines, once for each timing."""
    source = light_stabilizers(lines[sides[0]].code, other_basis(lines[sides[0]].basis))
    places = {qubit: (side, place) for side in sides for place, qubit in enumerate(lines[side].qubits)}
    on_lines, nothing = frozenset(places), frozenset[int]()
    found = []
    for qubits in source.meeting(on_lines, distance + _HOOK_ALLOWANCE):
        stabilizer = _Stabilizer(
            (qubits if 0 in sides else nothing, qubits if 1 in sides else nothing),
            len(qubits),
            source.hook_savings(qubits, on_lines),
            [(*places[qubit], 0) for qubit in sorted(qubits & on_lines)],
        )
        if _fewest_faults(stabilizer) <= distance:
            for timing in source.timings(qubits, on_lines):
                contacts = [(*places[qubit], delay) for qubit, delay in timing.items()]
                found.append(stabilizer._replace(contacts=contacts))
    return found


def _together(a: _Stabilizer, b: _Stabilizer) -> _Stabilizer:
    qubits = (a.qubits[0] | b.qubits[0], a.qubits[1] | b.qubits[1])
    return _Stabilizer(qubits, a.weight + b.weight, a.savings + b.savings, a.contacts + b.contacts)


def _fewest_faults(stabilizer: _Stabilizer) -> int:
    """If every error on one line shared its fault with one on the other, and nothing had to be added."""
    on_second = sum(side for side, *_ in stabilizer.contacts)
    return stabilizer.weight - stabilizer.savings - min(on_second, len(stabilizer.contacts) - on_second)


def _logical_operators(line: End) -> list[Qubits]:
    """The line, then the products of overlapping logical operators that leave it least."""
    own = frozenset(line.qubits)
    factors = [frozenset(op) for q in line.code.logicals if not own.isdisjoint(op := q.line(line.basis))]
    operators = [own]
    for _ in range(3):
        products = {op ^ factor for op in operators for factor in factors} | set(operators)
        operators = sorted(filter(None, products), key=lambda op: (len(op - own), len(op), sorted(op)))
        operators = operators[:_MAX_TARGETS]
    return [own] + [op for op in operators if op != own]
