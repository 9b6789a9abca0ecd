"""A syndrome schedule: the time step in which each check's ancilla meets each of its qubits."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from numbers import Integral
from typing import Any, NamedTuple

from hgp_stim.codes.css import BASES, Basis, CssCode
from hgp_stim.errors import InputError

#: (position in `code.checks`, qubit) pairs, in which no check and no qubit appears twice.
Contacts = list[tuple[int, int]]
# A message lists so many faults of each kind.
_SHOWN = 5


class ScheduleRow(NamedTuple):
    step: int
    basis: Basis
    check: int
    qubit: int

    def __str__(self) -> str:
        return ",".join(map(str, self))


class SyndromeSchedule:
    """The order of the two-qubit gates in a syndrome round.

    Args:
        rows: One (step, basis, check, qubit) for each gate, all counted from 0. `basis` is "X" or "Z", and
            `check` is a row of that matrix. A step with no gates takes no time.
        name: What rows of statistics and the names of files call it.

    Raises:
        InputError: A row is not of that form. Whether the rows fit a code is checked when they are used.

    >>> import hgp_stim
    >>> ours = hgp_stim.syndrome_schedule("toric-3")
    >>> backwards = SyndromeSchedule((9 - step, *rest) for step, *rest in ours.rows)
    >>> hgp_stim.verify_program("toric-3", "CZ 0 1", syndrome_schedule=backwards).holds
    True
    """

    def __init__(self, rows: Iterable[Sequence[Any]], name: str = "own") -> None:
        self.rows, self.name = tuple(sorted(map(_row, rows), key=lambda gate: gate.step)), name
        # Of numbers alone, so that it holds in another process too.
        self._hash = hash(tuple((gate.step, gate.check, gate.qubit) for gate in self.rows))

    @property
    def depth(self) -> int:
        """The number of steps that have gates."""
        return len({gate.step for gate in self.rows})

    def to_csv(self) -> str:
        """The schedule as a file.

        Returns:
            A header, and a line for each row.
        """
        return "\n".join([",".join(ScheduleRow._fields), *map(str, self.rows), ""])

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, SyndromeSchedule) and self.rows == other.rows)

    def __repr__(self) -> str:
        return f"<SyndromeSchedule of {len(self.rows)} gates in {self.depth} steps>"


def _row(row: Sequence[Any]) -> ScheduleRow:
    match tuple(row) if isinstance(row, Iterable) else row:
        case (Integral() as step, "X" | "Z" as basis, Integral() as check, Integral() as qubit):
            if min(int(step), int(check), int(qubit)) >= 0:
                return ScheduleRow(int(step), "X" if basis == "X" else "Z", int(check), int(qubit))
    raise InputError(
        f"{str(row)[:60]} is no row of a syndrome schedule: give a step, X or Z, a check and a qubit, "
        "counted from 0"
    )


def schedule_of(code: CssCode, layers: Iterable[Contacts]) -> SyndromeSchedule:
    return SyndromeSchedule(
        (step, code.checks[at].basis, code.checks[at].index, qubit)
        for step, layer in enumerate(filter(None, layers))
        for at, qubit in layer
    )


@lru_cache(maxsize=64)
def contact_layers(code: CssCode, schedule: SyndromeSchedule) -> list[Contacts]:
    """The contacts of each step. Do not change the result."""
    first = {"X": 0, "Z": len(code.x_checks)}
    return [
        [(first[gate.basis] + gate.check, gate.qubit) for gate in gates]
        for _, gates in groupby(schedule.rows, key=lambda gate: gate.step)
    ]


@lru_cache(maxsize=16)
def require_valid(code: CssCode, schedule: SyndromeSchedule) -> None:
    """InputError, with the rows at fault, unless the schedule measures exactly the code's checks."""
    contacts = [(check.basis, check.index, qubit) for check in code.checks for qubit in check.qubits]
    wanted, given = set(contacts), Counter(gate[1:] for gate in schedule.rows)
    faults = {
        "these rows join a check to a qubit that is not in it": [
            str(gate) for gate in schedule.rows if gate[1:] not in wanted
        ],
        "these contacts have no row": ["?,{},{},{}".format(*each) for each in contacts if each not in given],
        "these rows repeat a contact": list(_sharing(schedule, "basis", "check", "qubit")),
        "these rows use a qubit twice in one step": list(_sharing(schedule, "step", "qubit")),
        "these rows use a check's ancilla twice in one step": list(
            _sharing(schedule, "step", "basis", "check")
        ),
    }
    if not any(faults.values()):
        cause = (
            "in each of these sets of rows the X check comes first on an odd number of the qubits that it "
            "shares with the Z check, so that the two ancillas are entangled and neither measures its check"
        )
        faults = {cause: list(_entangled(schedule))}
    if lines := [f"{cause}: {_listed(rows)}" for cause, rows in faults.items() if rows]:
        head = f"the syndrome schedule (step,basis,check,qubit) does not measure the checks of {code.name}"
        raise InputError("\n  ".join([head, *lines]))


def _sharing(schedule: SyndromeSchedule, *columns: str) -> Iterator[str]:
    alike = defaultdict(list)
    for gate in schedule.rows:
        alike[tuple(getattr(gate, column) for column in columns)].append(gate)
    return (" and ".join(map(str, gates)) for gates in alike.values() if len(gates) > 1)


def _entangled(schedule: SyndromeSchedule) -> Iterator[str]:
    on_qubit: dict[int, dict[Basis, list[ScheduleRow]]] = defaultdict(lambda: {basis: [] for basis in BASES})
    for gate in schedule.rows:
        on_qubit[gate.qubit][gate.basis].append(gate)
    meetings = defaultdict(list)
    for gates in on_qubit.values():
        for x in gates["X"]:
            for z in gates["Z"]:
                meetings[x.check, z.check].append((x, z))
    for pairs in meetings.values():
        if sum(x.step < z.step for x, z in pairs) % 2:
            yield " and ".join(str(gate) for pair in pairs for gate in pair)


def _listed(faults: Sequence[str]) -> str:
    more = f"; and {len(faults) - _SHOWN:,} more" if len(faults) > _SHOWN else ""
    return "; ".join(faults[:_SHOWN]) + more
