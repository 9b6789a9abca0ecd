"""Telling a table's title, shape line, column headings and row labels from its matrix.

Nothing is dropped that could also be entries: then the table is refused.
"""

import re

from hgp_stim.codes.seed_files.rows import TextRow, bit_of, is_number, resembles_row, shorten, unpack
from hgp_stim.errors import InputError


def drop_headings(rows: list[TextRow]) -> list[TextRow]:
    """The rows and columns of a table that are its matrix."""
    start = next((index for index, row in enumerate(rows) if _is_data(row.cells)), None)
    if start is None:
        # Hand back the likeliest rows, so that the message names an entry.
        return [row for row in rows if any(map(is_number, row.cells))]
    above, body = rows[:start], _drop_margin(rows[start:])
    if len(body) > 1 and _is_numbering(body[0].cells, body[1].cells):
        above, body = [*above, body[0]], _drop_margin(body[1:])
    elif _is_shape_line(body):
        body = _drop_margin(body[1:])
    heading = [cell for cell in above[-1].cells if cell] if above else []
    if _has_row_labels(body, heading):
        body = _drop_margin([TextRow(row.where, row.cells[1:]) for row in body])
    width = len(unpack(body[0].cells))
    if above:
        _check_column_names(above[-1].where, heading, width)
    for row in above:
        cells = [cell for cell in row.cells if cell]
        if not _is_series(cells) and not _is_series(cells[1:]) and resembles_row(cells, width):
            raise InputError(
                f"{row.where}: {shorten(' '.join(cells))} may be a title or a mistyped row; "
                "correct it, or start it with #"
            )
    return body


def _check_column_names(where: str, heading: list[str], width: int) -> None:
    """Numbered headings must name the columns that are there, in their order."""
    for names in (heading, heading[1:]):
        if len(names) > 2 and _is_series(sorted(names, key=lambda name: (len(name), name))):
            if len(names) != width:
                raise InputError(
                    f"{where}: it heads {len(names)} columns, but the rows below have {width} entries; "
                    "write all the rows in full"
                )
            if not _is_series(names):
                raise InputError(f"{where}: the columns are out of order; sort them, or remove this line")
            return


def _is_data(cells: list[str]) -> bool:
    """Whether a line holds entries alone, or entries after a label."""
    cells = [cell for cell in cells if cell]
    if len(cells) > 2 and _is_label(cells[0]) and all(bit_of(cell) is not None for cell in cells[1:]):
        return True
    return all(is_number(cell) or bit_of(cell) is not None for cell in cells)


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and bit_of(cell) is None


def _drop_margin(rows: list[TextRow]) -> list[TextRow]:
    """Remove the empty columns on the left of a sheet."""
    margin = min(next((i for i, cell in enumerate(row.cells) if cell), 0) for row in rows)
    return [TextRow(row.where, row.cells[margin:]) for row in rows] if margin else rows


def _is_series(cells: list[str]) -> bool:
    """Whether cells count up from 0 or 1, bare (three or more) or after one prefix, or run a, b, c."""
    if len(cells) < 2:
        return False
    prefix = re.sub(r"[0-9].*", "", cells[0])
    suffix = ":" if cells[0].endswith(":") else ""
    for first in (0, 1):
        if cells == [f"{prefix}{first + step}{suffix}" for step in range(len(cells))]:
            return bool(prefix) or len(cells) > 2
    return "".join(cells).lower() == "abcdefghijklmnopqrstuvwxyz"[: len(cells)]


def _is_numbering(cells: list[str], below: list[str]) -> bool:
    """Whether a line of numbers heads the columns; `0 1 2` alone may be a row with a wrong entry."""
    numbers = [cell for cell in cells if cell]
    below = [cell for cell in below if cell]
    if not _is_series(numbers) or any(bit_of(cell) is None for cell in below[1:]):
        return False
    return len(numbers) == len(below) - 1 or len(numbers) == len(below) > 3


def _is_shape_line(rows: list[TextRow]) -> bool:
    first, *rest = rows
    if len(first.cells) != 2 or not rest or not all(re.fullmatch("[0-9]{1,9}", c) for c in first.cells):
        return False
    stated, found = [int(cell) for cell in first.cells], [len(rest), len(unpack(rest[0].cells))]
    binary = all(bit_of(cell) is not None for cell in unpack(rest[0].cells))
    if len(rest[0].cells) == 2 or max(stated) < 2 or not binary:
        return False
    if sorted(stated) != sorted(found):
        raise InputError(
            f"{first.where}: this looks like the shape {stated[0]} x {stated[1]}, but the matrix below "
            f"is {found[0]} x {found[1]}; correct one of them"
        )
    return True


def _has_row_labels(rows: list[TextRow], heading: list[str]) -> bool:
    column, width = [row.cells[0] for row in rows], len(rows[0].cells)
    if width < 3 or any(bit_of(cell) is None for cell in rows[0].cells[1:] if cell):
        return False
    if all(map(_is_label, column)):
        # One odd label, such as 'total' or a second matrix's name, would make a wrong row.
        return _is_series(column)
    if not any(column == [str(first + step) for step in range(len(rows))] for first in (0, 1)):
        return False
    corner = len(heading) == width and _is_series(heading[1:]) and not _is_series(heading)
    named = len(heading) == width and re.fullmatch(r"(?i)id|index|row|check|n[or]\.?", heading[0])
    if corner or named or (len(heading) == width - 1 and _is_series(heading)) or len(rows) > 3:
        return True
    if len(heading) == width and len(rows) == 2 and not _is_series(heading):
        raise InputError(
            f"{rows[0].where}: the column under {shorten(heading[0])} may hold entries or row numbers; "
            "remove the line above, and any numbering"
        )
    return False
