"""A circuit's logical measurements, as annotations that stim carries along and ignores.

`SHIFT_COORDS[outcome 2: 1 -40 -3]` says that logical measurement 2 is the constant 1, xor the records at
the lookbacks -40 and -3 from that line. Unlike an observable, such a parity may be random.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import stim

from hgp_stim.errors import InputError

_MARK = re.compile(r"outcome\b")
_TAG = re.compile(r"outcome +([0-9]{1,18}) *: *([01])((?: +-[0-9]{1,18})*) *")


@dataclass(frozen=True)
class Outcome:
    """A logical measurement, as a parity of records.

    Args:
        records: The records to add up, counted from the circuit's first.
        inverted: Whether the outcome is the opposite of their sum.

    >>> Outcome((0, 2), inverted=True).records
    (0, 2)
    """

    records: tuple[int, ...]
    inverted: bool = False


def outcome_lines(outcomes: Sequence[Outcome], measurements: int) -> list[str]:
    """The lines that declare `outcomes`, to append to a circuit after its first `measurements` records.

    Raises `ValueError` for a record that is not among those.

    >>> outcome_lines([Outcome((0, 2), inverted=True), Outcome(())], 3)
    ['SHIFT_COORDS[outcome 0: 1 -3 -1]', 'SHIFT_COORDS[outcome 1: 0]']
    """
    lines = []
    for number, outcome in enumerate(outcomes):
        if not all(0 <= record < measurements for record in outcome.records):
            raise ValueError(f"outcome {number} reads a record outside the first {measurements}")
        lookbacks = "".join(f" {record - measurements}" for record in outcome.records)
        lines.append(f"SHIFT_COORDS[outcome {number}: {int(outcome.inverted)}{lookbacks}]")
    return lines


def read_outcomes(circuit: stim.Circuit) -> list[Outcome]:
    """The logical measurements that a circuit declares.

    Args:
        circuit: Any circuit.

    Returns:
        The outcomes in the order of their numbers.

    Raises:
        InputError: A line is malformed, looks back past the first record or stands in a loop, or the
            numbers are not 0, 1, 2 and so on, once each.

    >>> read_outcomes(stim.Circuit("M 0 1 2\\nSHIFT_COORDS[outcome 0: 1 -3 -1]\\nM 0"))
    [Outcome(records=(0, 2), inverted=True)]
    """
    found: dict[int, Outcome] = {}
    measurements = 0
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            if re.search(rf"SHIFT_COORDS\[{_MARK.pattern}", str(item.body_copy())):
                raise InputError("an outcome is declared inside a REPEAT block; move it after the block")
        elif item.name == "SHIFT_COORDS" and _MARK.match(item.tag):
            number, outcome = _parse(item.tag, measurements)
            if number in found:
                raise InputError(f"the circuit declares outcome {number} twice")
            found[number] = outcome
        measurements += item.num_measurements
    if missing := set(range(len(found))) - found.keys():
        raise InputError(f"the circuit declares outcome {max(found)}, but not outcome {min(missing)}")
    return [found[number] for number in range(len(found))]


def with_lookbacks(suffix: str, move: Callable[[int], int]) -> str:
    """What follows SHIFT_COORDS, with each lookback moved if it declares an outcome.

    >>> with_lookbacks("[outcome 2: 1 -40 -3]", lambda back: 2 * back)
    '[outcome 2: 1 -80 -6]'
    """
    tag, bracket, rest = suffix[1:].partition("]")
    if not suffix.startswith("[") or not _TAG.fullmatch(tag):
        return suffix
    return "[" + re.sub(r"-([1-9]\d*)", lambda back: f"-{move(int(back[1]))}", tag) + bracket + rest


def _parse(tag: str, measurements: int) -> tuple[int, Outcome]:
    match = _TAG.fullmatch(tag)
    if match is None:
        raise InputError(
            f"cannot read SHIFT_COORDS[{tag[:80]}]: write a number, a colon, the constant 0 or 1, and "
            "negative lookbacks, as in SHIFT_COORDS[outcome 2: 1 -40 -3]"
        )
    records = tuple(measurements + int(lookback) for lookback in match[3].split())
    if outside := [record for record in records if not 0 <= record < measurements]:
        raise InputError(
            f"outcome {match[1]} looks back {measurements - outside[0]} records, "
            f"and {measurements} come before its line"
        )
    return int(match[1]), Outcome(records, match[2] == "1")
