"""One line of statistics: its numbers however they are spelled, and whether a crash cut it short."""

import collections
import dataclasses
import decimal
import json
import re
from typing import Any

import sinter

from hgp_stim.sweeps.statistics.csv_form import COLUMNS, Form, split_cells
from hgp_stim.sweeps.statistics.draws import BRANCHING

_COUNTS = ("shots", "errors", "discards")
# How R, pandas and databases write an empty cell.
_EMPTY = ("", "na", "nan", "null", "n/a", "#n/a")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'’\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]0+)?")
_DECIMAL = re.compile(r"\+?\d+(?:[.,]\d*)?(?:[eE][+-]?\d{1,2})?")
# What each cell before the metadata can start with, as we write it.
_STARTS = (r"\d*", r"\d*", r"\d*", r"[\d.,]*", r"[^{]*", r"[^{]*")


@dataclasses.dataclass(frozen=True)
class Row:
    """A row's counts. `rounded` has the cells that lack their last digits."""

    stats: sinter.TaskStats
    rounded: list[str]
    decimal_mark: str | None


def parse_row(text: str, form: Form) -> Row:
    """Read a whole row, or raise ValueError or csv.Error with the cause."""
    cells = split_cells(text, form.delimiter)
    if len(cells) == 1:
        # A spreadsheet that expects another delimiter keeps each line in one cell.
        cells = split_cells(cells[0] or text, form.delimiter)
    row = dict(zip(form.columns, cells, strict=False))
    # Empty cells at the end of a line come and go.
    if any(cells[len(form.columns) :]) or set(COLUMNS) - {"custom_counts"} - row.keys():
        raise ValueError(f"{len(cells)} fields in place of {len(form.columns)}")
    mark = _decimal_mark(row["seconds"], form)
    (shots, errors, discards), steps = zip(*(_count(key, row[key], mark) for key in _COUNTS), strict=True)
    if errors + discards > shots:
        raise ValueError("its counts are impossible")
    if not row["strong_id"]:
        raise ValueError("it has no strong_id")
    metadata = _json(row, "json_metadata")
    counts = {} if row.get("custom_counts", "").lower() in _EMPTY else _json(row, "custom_counts")
    if not isinstance(counts, dict) or not all(isinstance(count, int) for count in counts.values()):
        raise ValueError("custom_counts must map names to whole numbers")
    numbers = (shots, errors, discards, _seconds(row["seconds"], mark), collections.Counter(counts))
    return Row(
        sinter.TaskStats(row["strong_id"], row["decoder"], metadata, *numbers),
        [f"{key}={row[key]}" for key, step in zip(_COUNTS, steps, strict=True) if step > 1],
        mark,
    )


def is_torn(line: str, form: Form) -> bool:
    """Whether a line is the start of a row as a sweep writes it, and stops short of the row's end."""
    text = line.rstrip("\r\n")
    cells = split_cells(text, form.delimiter, strict=False)
    row = dict(zip(form.columns, cells, strict=False))
    starts = zip(COLUMNS, _STARTS, strict=False)
    if len(cells) > len(row) or not all(re.fullmatch(start, row.get(key, "")) for key, start in starts):
        return False
    last = form.columns[len(cells) - 1]
    if last in ("json_metadata", "custom_counts") and cells[-1]:
        try:
            _, end = json.JSONDecoder().raw_decode(cells[-1])
        except (ValueError, RecursionError):
            # A cell that is closed was edited, not cut.
            return not text.endswith('}"') or text.count('"') % 2 == 1
        if end < len(cells[-1]):
            return False
    if text.count('"') % 2 or set(COLUMNS) - {"custom_counts"} - row.keys():
        return True
    if last == "json_metadata" and not cells[-1]:
        return True
    # Cut around its last comma, a row looks whole. Only sinter's padding shows that no editor saved it.
    if text != line or row.get("custom_counts") or not text.startswith(" "):
        return False
    if last == "json_metadata" or f'"{BRANCHING}"' in row["json_metadata"]:
        return True
    return '"gate_observables"' in row["json_metadata"] and row["errors"] != "0"


def _json(row: dict[str, str], key: str) -> Any:
    try:
        return json.loads(row[key])
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its {key} is not JSON: {error}") from None


def _decimal_mark(seconds: str, form: Form) -> str | None:
    """The mark that the row's one fraction shows, or else the one that the delimiter leaves."""
    marks = re.findall(r"[.,]", seconds)
    if marks and (len(set(marks)) > 1 or not _GROUPED.fullmatch(seconds)):
        return str(marks[-1])
    return "." if form.delimiter == "," and "," not in seconds else None


def _count(key: str, text: str, mark: str | None) -> tuple[int, int]:
    """A whole number, and the place value of its last written digit."""
    if text.isdecimal():
        return int(text), 1
    if grouped := _GROUPED.fullmatch(text):
        digits, separator = text, grouped[1]
        if re.fullmatch(r"\d+[.,]000", text) and mark in (None, separator):
            raise ValueError(f"{key}={text} may be {text[:-4]} or {text[:-4]}000; write it in digits alone")
        if separator != mark:
            return int(re.split(r"[.,]", digits.replace(separator, ""))[0]), 1
    if _DECIMAL.fullmatch(text):
        number = decimal.Decimal(text.replace(",", "."))
        if number == int(number):
            return int(number), 10 ** max(0, int(number.as_tuple().exponent))
    raise ValueError(f"{key}={text[:30]} is no count")


def _seconds(text: str, mark: str | None) -> float:
    digits = re.sub(r"[\s'’]", "", text).replace({".": ",", ",": "."}.get(mark or "", " "), "")
    if not _DECIMAL.fullmatch(digits):
        raise ValueError(f"seconds={text[:30]} is no duration")
    return float(digits.replace(",", "."))
