"""What the dense text formats share: comments, entries, and rows of entries -> a matrix."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from hgp_stim.codes.seeds import as_seed, check_seed_shape
from hgp_stim.errors import InputError

#: Takes a doubt about what a file means.
Warn = Callable[[str], None]
QUOTES = "\"'“”‘’„"
_WORDS = {"true": 1, "false": 0, ".": 0, "·": 0, "⋅": 0}  # GAP and Julia print a zero as a dot
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?", re.IGNORECASE)
_COMMENT = re.compile(r"(?:#|%|//)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_FAILED_CELL = re.compile(r'#(N/A|NV|[A-Z/0]+[!?])"?\s*([,;\t]|$)|#+[,;\t][01][,;\t]')
_ELISION = re.compile(r"\.\.|[…⋯⋮⋱]|\\[cdlv]?dots")


class TextRow(NamedTuple):
    """The entries of one matrix row as written, and where a message should point."""

    where: str
    cells: list[str]


def strip_comments(text: str) -> str:
    """The text without `#`, `%`, `//` and `/* */` comments, its lines where they were."""

    def blank(comment: re.Match[str]) -> str:
        if _FAILED_CELL.match(comment[0]):
            # Taken for a comment, a failed first cell would silently drop its row.
            raise InputError(
                f"{line_at(text, comment.start())}: {shorten(comment[0])} is a spreadsheet's error "
                "value; mend the cell and export again"
            )
        if comment[0].startswith("/*") and not comment[0].endswith("*/"):
            raise InputError(f"{line_at(text, comment.start())}: this /* comment is never closed; add */")
        return "\n" * comment[0].count("\n")

    return _COMMENT.sub(blank, text)


def line_at(text: str, offset: int) -> str:
    """The line of `text` that holds `offset`, as messages name it."""
    number = text.count("\n", 0, offset) + 1
    return f"line {number}"


def shorten(text: str) -> str:
    """A quotation short enough for a message."""
    text = " ".join(text.split())
    return repr(text if len(text) <= 40 else text[:37] + "...")


def is_number(cell: str) -> bool:
    """Whether a cell is a decimal number."""
    return _NUMBER.fullmatch(cell) is not None


@functools.lru_cache(maxsize=256)
def bit_of(cell: str) -> int | None:
    """The bit that a cell spells, if any. `01` spells none: it may be two entries."""
    if cell.lower() in _WORDS:
        return _WORDS[cell.lower()]
    if is_number(cell) and not (cell.isdigit() and len(cell) > 1) and float(cell) in (0, 1):
        return int(float(cell))
    return None


def is_bit_string(cell: str) -> bool:
    """Whether a cell is a run of 0s and 1s."""
    return bool(cell) and not cell.strip("01")


def resembles_row(cells: list[str], width: int) -> bool:
    """Whether cells that would pass for a title may be a row of that width with a slip in it."""
    cells = [cell for cell in cells if cell]
    bits = sum(bit_of(cell) is not None for cell in cells)
    if bits and len(cells) == width and (width > 3 or bit_of(cells[0]) is not None or bits > 1):
        return 4 * bits >= width
    letters = "".join(cells)
    packed = letters.count("0") + letters.count("1")
    whole_run = any(is_bit_string(cell) and len(cell) == width > 2 for cell in cells)
    return whole_run or 2 * bits >= max(width, len(cells), 3) or 2 * packed >= max(width, len(letters), 3)


def unpack(cells: list[str]) -> list[str]:
    """Single entries from a row written with no separator, or in groups of four or more."""
    if all(cell.isdigit() for cell in cells) and all(len(cell) >= 4 for cell in cells[:-1]):
        return list("".join(cells))
    return cells


def matrix_from_rows(rows: list[TextRow]) -> scipy.sparse.csr_array:
    """The matrix with these rows, which must be equally long and hold only 0s and 1s."""
    if not rows:
        raise InputError("there is no matrix in it; write one row of 0s and 1s per line")
    width = len(unpack(rows[0].cells))
    if len(rows) == 1 and 1 < len(rows[0].cells) < width:
        raise InputError(
            f"{rows[0].where}: its groups of bits may be one row or several; write a row per line"
        )
    check_seed_shape(len(rows), max(width, 1))
    matrix = np.zeros((len(rows), width), dtype=np.uint8)
    for index, row in enumerate(rows):
        cells = unpack(row.cells)
        bits = list(map(bit_of, cells))
        if None in bits:
            raise InputError(f"{row.where}: {_explain(cells, bits.index(None), rows)}")
        if "." in cells and "0" in cells:
            raise InputError(f"{row.where}: a '.' among the 0s and 1s may be a zero or a slip; write 0 or 1")
        if len(bits) != width:
            lost_zeros = ", with their leading zeros" if len(row.cells) == 1 < len(cells) else ""
            raise InputError(
                f"{row.where}: the rows are ragged: this one has {len(bits)} entries, but the first "
                f"({rows[0].where}) has {width}; write all the rows in full{lost_zeros}"
            )
        matrix[index] = np.array(bits)
    return as_seed(matrix)


def _explain(cells: list[str], position: int, rows: list[TextRow]) -> str:
    cell, entry = cells[position], f"entry {position + 1} of the row"
    if not cell:
        return f"{entry} is empty; write 0 in every blank cell"
    if _ELISION.search(cell):
        return (
            f"{shorten(cell)} stands for entries that were left out; write the matrix in full "
            "(from numpy, use numpy.savetxt instead of print)"
        )
    fault = f"{entry} is {shorten(cell)}, not 0 or 1"
    if all(_is_support(row.cells) for row in rows[:50]) and any(len(row.cells) > 1 for row in rows):
        return (
            f"{fault}; if these are lists of row supports (the positions of the 1s), they give neither "
            "the width nor the first index: write the rows in full, number the lists ('0: 0 1 3'), "
            "or use alist or MatrixMarket"
        )
    if is_number(cell):
        return f"{fault}; a seed is binary: reduce it modulo 2 if that is meant, and remove any numbering"
    return f"{fault}; correct it, or start a comment with #"


def _is_support(cells: list[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)
