"""Syndrome schedules as CSV: a row for each gate, under the columns step, basis, check and qubit."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.codes.check_schedule import default_schedule
from hgp_stim.codes.syndrome_schedule import ScheduleRow, SyndromeSchedule
from hgp_stim.disk.text_input import read_text
from hgp_stim.errors import InputError

ScheduleSource: TypeAlias = SyndromeSchedule | str | Path | Iterable[Sequence[Any]]
_COLUMNS = ScheduleRow._fields
# A spreadsheet may write 3 as 3.0, and numpy as 3.0e+00. But 3.000 might be three thousand.
_NUMBER = re.compile(r"[0-9]{1,9}(\.0{1,2}|(\.[0-9]+)?E\+?0?[0-8])?")
# Not a spreadsheet's #N/A or #REF!.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*|^```.*")


def syndrome_schedule(code: CodeSource) -> SyndromeSchedule:
    """The syndrome schedule that a code gets unless you bring your own.

    Args:
        code: A code, or its name or files.

    Returns:
        The schedule, which `hgp-stim schedule` writes.

    >>> syndrome_schedule("bicycle-72-12-6")
    <SyndromeSchedule of 432 gates in 7 steps>
    """
    return default_schedule(as_code(code))


def as_schedule(source: ScheduleSource) -> SyndromeSchedule:
    if isinstance(source, SyndromeSchedule):
        return source
    if isinstance(source, str | Path):
        return parse_schedule(read_text(source), str(source), Path(source).stem)
    if not isinstance(source, Iterable):
        raise InputError(f"a syndrome schedule is a CSV file or rows, not {type(source).__name__}")
    return SyndromeSchedule(source)


def parse_schedule(text: str, origin: str, name: str) -> SyndromeSchedule:
    """Lines above the header, comments, empty rows and further columns are passed over."""
    lines = iter(enumerate((_COMMENT.sub("", line) for line in text.split("\n")), start=1))
    for _, line in lines:
        separator = next((each for each in ",;\t|" if each in line), None)
        if set(_COLUMNS) <= set(header := _cells(line.lower(), separator)):
            break
    else:
        raise InputError(f"{origin} has no header that names the columns {','.join(_COLUMNS)}")
    if twice := [column for column in _COLUMNS if header.count(column) > 1]:
        raise InputError(f"{origin} has two columns called {twice[0]}")
    rows = []
    for number, line in lines:
        if any(cells := _cells(line.upper(), separator)):
            named = dict(zip(header, cells, strict=False))
            step, check, qubit = (_whole(named.get(key, "")) for key in ("step", "check", "qubit"))
            if None in (step, check, qubit) or named.get("basis") not in ("X", "Z"):
                raise InputError(
                    f"{origin}, line {number}, `{line.strip()[:60]}`: step, check and qubit must be whole "
                    "numbers from 0, and basis X or Z"
                )
            rows.append((step, named["basis"], check, qubit))
    return SyndromeSchedule(rows, name)


def _whole(cell: str) -> int | None:
    return int(float(cell)) if _NUMBER.fullmatch(cell) and float(cell).is_integer() else None


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip().strip("\"'").strip() for cell in line.split(separator)]
