"""The MatrixMarket format.

scipy's reader is not used: it adds up repeated entries, and cannot say on which line a 2 stands.
"""

import re
from collections.abc import Iterator

import scipy.sparse

from hgp_stim.codes.seed_files.rows import bit_of, line_at, shorten, strip_comments
from hgp_stim.codes.seeds import check_seed_shape, seed_from_positions
from hgp_stim.errors import InputError

_BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket[ \t]+matrix\b([^\n%#]*)", re.IGNORECASE | re.MULTILINE)
_KINDS = re.compile(r"(coordinate|array) (integer|unsigned-integer|real|double|pattern) (general|symmetric)")
_FIELD = re.compile(r"^%\s*Field:\s*GF\((?!2\))[^)\n]*\)", re.IGNORECASE | re.MULTILINE)

_NumberedLine = tuple[int, list[str]]
_ListedEntry = tuple[int, int, int, str]  # line, row, column, value


def is_matrix_market(text: str) -> bool:
    """Whether the text has a MatrixMarket banner."""
    return _BANNER.search(text) is not None


def parse_matrix_market(text: str) -> scipy.sparse.csr_array:
    """The matrix of a coordinate or array file, general or symmetric."""
    banner = next(_BANNER.finditer(text))
    kinds = _KINDS.fullmatch(" ".join(banner[1].lower().split()))
    if not kinds:
        raise InputError(
            f"{line_at(text, banner.start())}: this MatrixMarket matrix is {shorten(banner[1])}; "
            "it must be coordinate or array; integer, real or pattern; general or symmetric"
        )
    if field := _FIELD.search(text):
        raise InputError(f"{line_at(text, field.start())}: {shorten(field[0])}, but a seed is over GF(2)")
    sparse, symmetric = kinds[1] == "coordinate", kinds[3] == "symmetric"
    first = text.count("\n", 0, banner.start()) + 1
    numbered = enumerate(strip_comments(text[banner.start() :]).split("\n"), start=first)
    lines = ((number, line.split()) for number, line in numbered if line.strip())
    size_line = next(lines, (first, []))
    height, width, *count = _integers(size_line, "rows, columns, entries" if sparse else "rows, columns")
    check_seed_shape(height, width)
    if symmetric and height != width:
        raise InputError(f"line {size_line[0]}: a symmetric matrix cannot be {height} x {width}")
    if sparse:
        entries, promised = _listed(lines, kinds[2] == "pattern"), count[0]
    else:
        entries = _by_column(lines, height, symmetric)
        promised = height * (height + 1) // 2 if symmetric else height * width
    ones = _ones(entries, (height, width), symmetric, promised, size_line[0])
    return seed_from_positions(ones, (height, width))


def _integers(line: _NumberedLine, what: str) -> list[int]:
    number, words = line
    if len(words) != len(what.split()) or not all(re.fullmatch("[0-9]{1,18}", word) for word in words):
        raise InputError(f"line {number}: expected the numbers '{what}', not {shorten(' '.join(words))}")
    return [int(word) for word in words]


def _listed(lines: Iterator[_NumberedLine], pattern: bool) -> Iterator[_ListedEntry]:
    for number, words in lines:
        if len(words) != (2 if pattern else 3):
            expected = "row column" if pattern else "row column value"
            raise InputError(f"line {number}: expected '{expected}', not {shorten(' '.join(words))}")
        row, column = _integers((number, words[:2]), "row, column")
        yield number, row, column, "1" if pattern else words[2]


def _by_column(lines: Iterator[_NumberedLine], height: int, symmetric: bool) -> Iterator[_ListedEntry]:
    row = column = 1
    for number, words in lines:
        if len(words) != 1:
            # Whoever writes a row per line does not mean the format's column-by-column order.
            raise InputError(f"line {number}: a MatrixMarket array has one entry per line, column by column")
        yield number, row, column, words[0]
        row += 1
        if row > height:
            column += 1
            row = column if symmetric else 1


def _ones(
    entries: Iterator[_ListedEntry], shape: tuple[int, int], symmetric: bool, promised: int, size_line: int
) -> list[tuple[int, int]]:
    seen: dict[tuple[int, int], int] = {}
    ones = set()
    for number, row, column, value in entries:
        if len(seen) == promised:
            raise InputError(f"line {number}: more entries than the {promised} that line {size_line} states")
        if not (1 <= row <= shape[0] and 1 <= column <= shape[1]):
            raise InputError(
                f"line {number}: ({row}, {column}) is outside the {shape[0]} x {shape[1]} matrix; "
                "MatrixMarket counts from 1"
            )
        place = (column, row) if symmetric and column > row else (row, column)
        if place in seen:
            raise InputError(
                f"line {number}: entry ({row}, {column}) is already set by line {seen[place]}, and the two "
                "may be meant to add up or not; remove one"
                + (", or call the matrix general" if symmetric else "")
            )
        seen[place] = number
        if bit_of(value) is None:
            raise InputError(f"line {number}: the value is {shorten(value)}, not 0 or 1; a seed is binary")
        if bit_of(value):
            ones |= {(row - 1, column - 1), (column - 1, row - 1)} if symmetric else {(row - 1, column - 1)}
    if len(seen) < promised:
        raise InputError(
            f"line {size_line}: it states {promised} entries, but {len(seen)} follow; is the file cut short?"
        )
    return sorted(ones)
