"""The ways in which a tile can fail with few faults, whatever its order.

Mid-gate, an X stabilizer that meets one line of a CZ carries Z's on the other. X errors on its
support fire no detector of their own and act as that dressing; a few Z errors then complete it to a
logical operator. Other tiles differ from CZ only in the names of the Paulis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hgp_stim.codes.css import Basis, CssCode, Support, other_basis
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.orders.costs import FailureModes, Transient
from hgp_stim.gadgets.orders.light_stabilizers import LightStabilizers, Qubits, light_stabilizers

# Stabilizers this much heavier than the distance can still be made cheaply by hook errors.
_HOOK_ALLOWANCE = 2
_MAX_TARGETS = 16
_NOTHING: Qubits = frozenset()


@dataclass(frozen=True)
class End:
    """One side of a tile: the qubits of its lines of type `basis`, numbered within their own code.

    `operators` generate the logical operators of that row or column. Without them, the qubits are one
    line of the code's own. `schedule` is that of the block's rounds.
    """

    code: CssCode
    schedule: SyndromeSchedule
    basis: Basis
    qubits: Support
    operators: tuple[Support, ...] = ()

    @property
    def stabilizers(self) -> LightStabilizers:
        """Those that a tile on this side dresses."""
        return light_stabilizers(self.code, other_basis(self.basis), self.schedule)

    def bits(self, qubits: Qubits) -> int:
        return sum(1 << place for place, qubit in enumerate(self.qubits) if qubit in qubits)


class _Stabilizer(NamedTuple):
    """Per side, `opposite` is its support if it is not of that line's type, and `alike` if it is."""

    opposite: tuple[Qubits, ...]
    alike: tuple[Qubits, ...]
    free_hooks: Qubits  # where hook errors of the other type may strike the lines for nothing
    weight: int
    savings: int
    undressed_savings: dict[tuple[int, ...], int]  # the savings while the check on these places is measured
    contacts: list[tuple[int, int, int]]  # (side, place, delay)


def find_failure_modes(first: End, second: End, same_block: bool, distance: int) -> FailureModes | None:
    """Everything that might fail with fewer than `distance` faults; None if nothing can."""
    lines, transients = (first, second), []
    if same_block and first.basis == second.basis:
        found, transients = _stabilizers(lines, (0, 1), False, distance), _transients(lines)
    else:
        ends = [_stabilizers(lines, (side,), same_block, distance) for side in (0, 1)]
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
    return _tabulate(found, transients, lines, distance) if found or transients else None


def find_transients(first: End, second: End, distance: int) -> FailureModes | None:
    """Only the failure modes of errors that last one step, to a tile inside a block."""
    transients = _transients((first, second)) if first.basis == second.basis else []
    return _tabulate([], transients, (first, second), distance) if transients else None


def _stabilizers(
    lines: tuple[End, End], sides: tuple[int, ...], crossing: bool, distance: int
) -> list[_Stabilizer]:
    """The light stabilizers that meet these sides' lines, once for each timing.

    With `crossing`, the other line is in the same block and of the stabilizers' own type.
    """
    source = lines[sides[0]].stabilizers
    places = {qubit: (side, place) for side in sides for place, qubit in enumerate(lines[side].qubits)}
    on_lines, crossed = frozenset(places), frozenset(lines[1 - sides[0]].qubits if crossing else ())
    found = []
    for qubits in source.meeting(on_lines, crossed, distance + _HOOK_ALLOWANCE):
        # The faults on the crossed line are left out, unless a hook error brings them for nothing.
        for paid in dict.fromkeys([qubits - crossed, qubits]):
            savings = source.hook_savings(paid, on_lines, distance + 1)
            stabilizer = _Stabilizer(
                tuple(qubits if side in sides else _NOTHING for side in (0, 1)),
                tuple(
                    qubits - (paid & crossed) if crossing and side not in sides else _NOTHING
                    for side in (0, 1)
                ),
                source.free_hooks(paid, on_lines, crossed),
                len(paid),
                savings.pop(_NOTHING),
                {
                    tuple(lines[side].bits(met) * (side in sides) for side in (0, 1)): count
                    for met, count in savings.items()
                },
                [(*places[qubit], 0) for qubit in sorted(qubits & on_lines)],
            )
            if _fewest_faults(stabilizer) <= distance and (stabilizer.savings or not paid & crossed):
                for timing in source.timings(qubits, on_lines, crossed, all_ways=bool(lines[0].operators)):
                    contacts = [(*places[qubit], delay) for qubit, delay in timing.items()]
                    found.append(stabilizer._replace(contacts=contacts))
    return found


def _transients(lines: tuple[End, End]) -> list[Transient]:
    source = lines[0].stabilizers
    return [
        Transient(
            side,
            [line.qubits.index(qubit) for qubit in errors],
            other.bits(hit),
            way,
            check,
            [end.bits(frozenset(end.code.checks[check].qubits)) for end in lines] if line.operators else None,
        )
        for side, (line, other) in enumerate((lines, lines[::-1]))
        for errors, hit, check, way in source.transients(frozenset(line.qubits), frozenset(other.qubits))
    ]


def _together(a: _Stabilizer, b: _Stabilizer) -> _Stabilizer:
    return _Stabilizer(
        tuple(map(frozenset.union, a.opposite, b.opposite)),
        tuple(map(frozenset.union, a.alike, b.alike)),
        _NOTHING,
        a.weight + b.weight,
        a.savings + b.savings,
        {},
        a.contacts + b.contacts,
    )


def _fewest_faults(stabilizer: _Stabilizer) -> int:
    """If every error on one line shared its fault with one on the other, and nothing had to be added."""
    on_second = sum(side for side, *_ in stabilizer.contacts)
    savings = max([stabilizer.savings, *stabilizer.undressed_savings.values()])
    return stabilizer.weight - savings - min(on_second, len(stabilizer.contacts) - on_second)


def _tabulate(
    found: list[_Stabilizer], transients: list[Transient], lines: tuple[End, End], distance: int
) -> FailureModes:
    targets = [_logical_operators(line) for line in lines]
    whole = max(map(len, targets)) if any(line.operators for line in lines) else 1
    # Repeating the line's own operator makes the two lists equally long.
    targets = [ops + ops[:1] * (max(map(len, targets)) - len(ops)) for ops in targets]
    rests = [[op - set(line.qubits) for op in ops] for line, ops in zip(lines, targets, strict=True)]
    width = max((sum(on == side for on, *_ in s.contacts) for s in found for side in (0, 1)), default=1)
    places, delays = np.full((len(found), 2, width), -1), np.zeros((len(found), 2, width), np.int64)
    crossed, free_hooks = np.zeros((2, len(found), 2), np.int64)
    outside = np.zeros((len(found), 2, len(rests[0])), np.int64)
    for row, stabilizer in enumerate(found):
        for side, (opposite, alike) in enumerate(zip(stabilizer.opposite, stabilizer.alike, strict=True)):
            for error, (_, place, delay) in enumerate(c for c in stabilizer.contacts if c[0] == side):
                places[row, side, error], delays[row, side, error] = place, delay
            crossed[row, side] = lines[side].bits(alike)
            free_hooks[row, side] = lines[side].bits(stabilizer.free_hooks) if opposite else 0
            outside[row, side] = [len(rest - opposite - alike) - len(rest & alike) for rest in rests[side]]
    bits = np.where(places < 0, 0, 1 << np.maximum(places, 0))
    checks = sorted({check for stabilizer in found for check in stabilizer.undressed_savings})
    return FailureModes(
        distance=distance,
        shape=(len(lines[0].qubits), len(lines[1].qubits)),
        weights=np.array([stabilizer.weight for stabilizer in found], np.int64),
        savings=np.array([stabilizer.savings for stabilizer in found], np.int64),
        checks=np.array(checks, np.int64).reshape(-1, 2),
        undressed_savings=np.array(
            [[s.undressed_savings.get(check, 0) for s in found] for check in checks], np.int64
        ).reshape(len(checks), len(found)),
        places=places,
        delays=delays,
        own=bits.sum(axis=2),
        free_hooks=free_hooks & ~bits.sum(axis=2),
        crossed=crossed,
        same_step=(bits[:, 1, None] * (delays[:, 0, :, None] == delays[:, 1, None])).sum(axis=2),
        targets=np.array([list(map(line.bits, ops)) for line, ops in zip(lines, targets, strict=True)]),
        outside=outside,
        beyond=np.array([list(map(len, side)) for side in rests]),
        transients=transients,
        whole=whole,
    )


def _logical_operators(line: End) -> list[Qubits]:
    """The products of overlapping logical operators that leave the qubits least; a lone line comes first."""
    own = frozenset(line.qubits)
    generators = line.operators or [q.line(line.basis) for q in line.code.logicals]
    factors = [frozenset(op) for op in generators if not own.isdisjoint(op)]
    operators = factors if line.operators else [own]
    for _ in range(3):
        products = {op ^ factor for op in operators for factor in factors} | set(operators)
        operators = sorted(filter(None, products), key=lambda op: (len(op - own), len(op), sorted(op)))
        operators = operators[:_MAX_TARGETS]
    return (
        sorted(operators, key=lambda op: op != own)
        if line.operators
        else [own, *filter(own.__ne__, operators)]
    )
