"""Matrices written one row a line: plain text, CSV, Markdown and console output."""

import re

from hgp_stim.codes.seed_files.headings import drop_headings
from hgp_stim.codes.seed_files.rows import QUOTES, TextRow, bit_of
from hgp_stim.codes.seeds import check_seed_shape
from hgp_stim.errors import InputError

_DECORATION = re.compile(r"[-=_+|:*~`$,;>\s]*|\s*```\w*\s*|\s*\\[\[\]]\s*")
_DECIMAL_COMMA = re.compile(r"[0-9](,0+(e[+-]?[0-9]+)?)?", re.IGNORECASE)
_QUOTED_DECIMAL = re.compile(r'"([0-9]),([0-9]+(?:e[+-]?[0-9]+)?)"', re.IGNORECASE)
_COLUMN_BLOCK = re.compile(r"\s*Columns? \d+( (through|to|and) \d+)?:?\s*")
_NUMBERED_LABEL = re.compile(r"((?:^|[,;\t]) *[A-Za-z]{2,}) +([0-9]+)(?= *[,;:\t]|$)")  # "check 3"
_BLANKED = str.maketrans(dict.fromkeys(QUOTES + "|", " "))


def table_rows(text: str) -> list[TextRow]:
    """The rows of the matrix in a table, without its title, headings and numbering."""
    lines = [
        (f"line {number}", line)
        for number, line in enumerate(text.split("\n"), start=1)
        if not _DECORATION.fullmatch(line.strip(QUOTES))
    ]
    if sum(bool(_COLUMN_BLOCK.fullmatch(line)) for _, line in lines) > 1:
        return _join_column_blocks(lines)
    if lines:
        # A first look at the size, generous enough for any heading, before every line is split.
        entries = len(split_cells(lines[-1][1]))
        check_seed_shape(max(len(lines) - 100, 1), max(entries - 1, 1))
    only_row = sum(not re.search(r"[a-df-z]", line[:200], re.IGNORECASE) for _, line in lines) <= 1
    rows = [TextRow(where, cells) for where, line in lines for cells in _split_line(where, line, only_row)]
    rows = drop_headings([row for row in rows if row.cells])
    _refuse_blanks_for_zeros(rows, dict(lines))
    return rows


def split_cells(line: str, separators: str = ",;&") -> list[str]:
    """The cells between separators or spaces; an empty one is kept unless it ends the line."""
    line = line.translate(_BLANKED).rstrip(separators + " \t\n")
    return (
        [word for cell in re.split(f"[{separators}]", line) for word in cell.split() or [""]] if line else []
    )


def _split_line(where: str, line: str, only_row: bool) -> list[list[str]]:
    if len(_QUOTED_DECIMAL.findall(line)) > 1:
        line = _QUOTED_DECIMAL.sub(r"\1.\2", line)
    line = line.translate(_BLANKED).rstrip("; \t")
    if not any(mark in line for mark in ",;&:\\\t"):
        return [line.split()]
    line = _NUMBERED_LABEL.sub(r"\1_\2", line)
    if "\\\\" in line:
        return [split_cells(part) for part in line.split("\\\\")]
    words = line.replace(";", " ").split()
    numbers = [word for word in words if word[0].isdigit() or "," in word]
    if "," in line and len(numbers) > 1 and all(map(_DECIMAL_COMMA.fullmatch, numbers)):
        if only_row and ";" in line and all(len(word) == 3 for word in words):
            raise InputError(
                f"{where}: its commas may be decimal marks or separators; "
                "write whole numbers, one row per line"
            )
        return [split_cells(line.replace(",", "."))]
    if only_row and re.search("[01],[01] +[01],[01]", line):
        raise InputError(f"{where}: its groups of entries may be one row or several; write a row per line")
    parts = [split_cells(part) for part in line.split(";")]
    if len(parts) > 1 and all(len(part) > 1 and bit_of(part[-1]) is not None for part in parts):
        if only_row or "," not in line:
            return parts  # MATLAB's rows, without their brackets
        raise InputError(f"{where}: both ',' and ';' separate its entries; use one of them")
    if len(parts) > 1 and all(len(part) == 1 and part[0].isdigit() and len(part[0]) > 1 for part in parts):
        return parts
    return [split_cells(line)]


def _join_column_blocks(lines: list[tuple[str, str]]) -> list[TextRow]:
    """MATLAB and Octave print a wide matrix in blocks under 'Columns 1 through 13'."""
    blocks: list[list[TextRow]] = []
    width = 0
    for where, line in lines:
        if _COLUMN_BLOCK.fullmatch(line):
            first, *_, last = map(int, re.findall(r"\d{1,9}", line) * 2)
            if first != width + 1:
                raise InputError(f"{where}: column {width + 1} should come next; paste the whole matrix")
            width = last
            blocks.append([])
        elif blocks:
            blocks[-1].append(TextRow(where, line.split()))
            if len(line.split()) != width - first + 1:
                raise InputError(f"{where}: expected the entries of columns {first} to {width}")
    if len({len(block) for block in blocks}) > 1:
        raise InputError(f"{lines[-1][0]}: the blocks of columns differ in height; paste the whole matrix")
    return [
        TextRow(parts[0].where, [cell for part in parts for cell in part.cells])
        for parts in zip(*blocks, strict=True)
    ]


def _refuse_blanks_for_zeros(rows: list[TextRow], lines: dict[str, str]) -> None:
    """Splitting at white space would read a sheet that leaves its zeros blank as all ones."""
    if any(bit_of(cell) != 1 and set(cell) != {"1"} for row in rows for cell in row.cells):
        return
    for row in rows:
        line, first = lines[row.where], lines[rows[0].where]
        gaps = [len(gap) for gap in re.findall(r"[\s|]+", line.rstrip())]
        first_gaps = [len(gap) for gap in re.findall(r"[\s|]+", first.rstrip())]
        if gaps != first_gaps or "\t\t" in line:
            raise InputError(f"{row.where}: it seems to have blank cells for zeros; write 0 in each")
