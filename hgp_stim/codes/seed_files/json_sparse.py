"""The arrays of a sparse matrix in a JSON object: compressed rows or columns, or coordinates."""

import re
from itertools import pairwise
from typing import Any

from scipy.sparse import csr_array

from hgp_stim.codes.seed_files.rows import Warn, bit_of, shorten
from hgp_stim.codes.seeds import seed_from_positions
from hgp_stim.errors import InputError

# The names that scipy, PyTorch, Julia and the textbooks use, in lower case and without underscores.
_ROW_POINTERS = ("rowptr", "rowptrs", "rowoffsets", "crowindices")
_COLUMN_POINTERS = ("colptr", "colptrs", "coloffsets", "ccolindices")
_POINTERS = ("indptr", *_ROW_POINTERS, *_COLUMN_POINTERS)
SHAPE_NAMES = ("shape", "size", "dims")
_ROWS = ("row", "rows", "rowind", "rowidx", "rowindices", "rowval", "i")
_COLUMNS = ("col", "cols", "columns", "colind", "colidx", "colindices", "colval", "j")
_VALUES = ("data", "values", "val", "vals", "nzval", "v")
_HEIGHT = ("m", "nrows", "numrows", "rows")
_WIDTH = ("n", "ncols", "numcols", "cols", "columns")
#: An object's members by those names. Numbers are still text.
Fields = dict[str, Any]


def sparse_fields(members: tuple[tuple[str, Any], ...]) -> Fields:
    """The members, if they hold a sparse matrix; else none."""
    fields = {name.lower().replace("_", ""): value for name, value in members}
    pointers = _key(fields, _POINTERS)
    if not pointers and not (_key(fields, _ROWS) and _key(fields, _COLUMNS)):
        return {}
    if len(fields) < len(members):
        raise InputError("the JSON gives a member of its sparse matrix twice; keep one matrix in each file")
    return fields


def matrix_from_fields(fields: Fields, warn: Warn) -> csr_array:
    """The matrix of `sparse_fields`, counted from 0 unless the arrays show that they count from 1."""
    shape = _shape(fields)
    if pointers := _key(fields, _POINTERS):
        places, least_shape = _compressed(fields, pointers, shape, warn)
    else:
        places, least_shape = _coordinates(fields, shape, warn), (0, 0)
    if not shape:
        height, width = (max([least_shape[at], *(place[at] + 1 for place in places)]) for at in (0, 1))
        shape = height, width
        warn(f'the JSON gives no "shape", so it is read as {height} checks on {width} bits')
    for row, column in places:
        if not (0 <= row < shape[0] and 0 <= column < shape[1]):
            raise InputError(
                f"row {row}, column {column} (counted from 0) is outside the shape {shape[0]} x {shape[1]}"
            )
    bits = _bits(fields, len(places))
    return seed_from_positions([place for place, bit in zip(places, bits, strict=True) if bit], shape)


def _compressed(
    fields: Fields, name: str, shape: tuple[int, int] | None, warn: Warn
) -> tuple[list[tuple[int, int]], tuple[int, int]]:
    """Each entry's place, and the shape that the pointers alone need."""
    pointers = _integers(fields, name)
    lines = len(pointers) - 1
    form = "csc" if name in _COLUMN_POINTERS else "csr" if name in _ROW_POINTERS else fields.get("format")
    form = str(form or "").lower()[:3]
    if form not in ("", "csr", "csc"):
        raise InputError(f'the sparse format {shorten(str(fields["format"]))} is not read; use "csr"')
    by_column = form == "csc" or (not form and shape is not None and shape[0] != lines == shape[1])
    if not (listed := _key(fields, ("indices", *(_ROWS if by_column else _COLUMNS)))):
        raise InputError(f'the JSON has "{name}" of a compressed sparse matrix, but no "indices"')
    indices = _integers(fields, listed)
    if shape and lines != shape[by_column]:
        raise InputError(f'"{name}" has {len(pointers)} entries, but the shape needs {shape[by_column] + 1}')
    base = int(pointers[:1] == [1])
    if pointers[:1] != [base] or pointers != sorted(pointers) or pointers[-1] != len(indices) + base:
        raise InputError(f'"{name}" must rise from 0 to {len(indices)}, the length of "{listed}"')
    places = [
        (line, index - base)
        for line, (start, stop) in enumerate(pairwise(pointers))
        for index in indices[start - base : stop - base]
    ]
    flipped = [(index, line) for line, index in places]
    if not form and shape == (lines, lines) and set(places) != set(flipped):
        warn('a square matrix with no "format" is read as CSR; add "format": "csc" if it lists columns')
    return (flipped, (0, lines)) if by_column else (places, (lines, 0))


def _coordinates(fields: Fields, shape: tuple[int, int] | None, warn: Warn) -> list[tuple[int, int]]:
    rows, columns = (_integers(fields, _key(fields, names)) for names in (_ROWS, _COLUMNS))
    if len(rows) != len(columns):
        raise InputError(f"the JSON lists {len(rows)} rows but {len(columns)} columns; give both for each 1")
    base = 0
    if rows and 0 not in rows + columns:
        base = int(not shape or max(rows) == shape[0] or max(columns) == shape[1])
        if not shape or not base:
            warn(f"no row or column is 0, so they may count from 0 or 1; they are read as from {base}")
    return [(row - base, column - base) for row, column in zip(rows, columns, strict=True)]


def _shape(fields: Fields) -> tuple[int, int] | None:
    if name := _key(fields, SHAPE_NAMES):
        sizes = _integers(fields, name)
        if len(sizes) != 2:
            raise InputError(f'"{name}" must be two numbers, the rows and the columns')
        return sizes[0], sizes[1]
    height, width = (_key(fields, names, str) for names in (_HEIGHT, _WIDTH))
    return (_integer(fields[height], height), _integer(fields[width], width)) if height and width else None


def _bits(fields: Fields, count: int) -> list[int | None]:
    if not (name := _key(fields, _VALUES)):
        return [1] * count
    bits = [bit_of(str(value)) for value in fields[name]]
    if len(bits) != count:
        raise InputError(f'"{name}" has {len(bits)} values for {count} entries')
    if None in bits:
        wrong = shorten(str(fields[name][bits.index(None)]))
        raise InputError(f'"{name}" holds {wrong}, not 0 or 1; reduce it modulo 2 if that is meant')
    return bits


def _key(fields: Fields, names: tuple[str, ...], kind: type = list) -> str:
    return next((name for name in names if isinstance(fields.get(name), kind)), "")


def _integers(fields: Fields, name: str) -> list[int]:
    return [_integer(value, name) for value in fields[name]]


def _integer(value: object, name: str) -> int:
    if not (match := re.fullmatch(r"([0-9]{1,9})(\.0*)?", str(value))):
        raise InputError(f'"{name}" holds {shorten(str(value))}, which is no position or size')
    return int(match[1])
