"""A matrix held in a JSON object. A bare JSON array is read with the other bracketed forms."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from scipy.sparse import csr_array

from hgp_stim.codes.seed_files.json_sparse import SHAPE_NAMES, matrix_from_fields, sparse_fields
from hgp_stim.codes.seed_files.neighbours import NeighbourList, are_neighbour_lists, matrix_from_lists
from hgp_stim.codes.seed_files.rows import TextRow, Warn, is_bit_string, matrix_from_rows
from hgp_stim.errors import InputError

_WRAPPING = re.compile(r"^[ \t]*(?://|#|```).*", re.MULTILINE)  # comment lines and Markdown's fences


class _Members(tuple[tuple[str, Any], ...]):
    """An object's members; a dict would silently keep only the last of two with one name."""


#: Where a matrix stands in the document, and how to read it.
_Found = Iterator[tuple[str, Callable[[], csr_array]]]


def json_matrix(text: str, warn: Warn) -> csr_array | None:
    """The one matrix in a JSON object, dense, sparse or as neighbour lists; None if it is no such object."""
    text = _WRAPPING.sub("", text)
    if not re.match(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', text):
        return None
    try:
        document = json.loads(text, object_pairs_hook=_Members, parse_int=str, parse_float=str)
        values = list(_walk(document, ""))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON nests too deeply; give a list of rows") from None
    found = list(_dense(values)) or list(_sparse(values, warn))
    if not found:
        raise InputError(
            'the JSON holds no list of rows; write it like {"H": [[1, 1, 0], [0, 1, 1]]}, as CSR with '
            '"shape", "indptr" and "indices", or as neighbour lists like {"0": [0, 1], "1": [1, 2]}'
        )
    if len(found) > 1:
        names = ", ".join(name for name, _ in found[:5])
        raise InputError(f"the JSON holds {len(found)} matrices ({names}); keep one matrix in each file")
    return found[0][1]()


def _walk(value: object, name: str) -> Iterator[tuple[str, _Members | list[Any]]]:
    """Every object, and every list of rows, with its path."""
    if isinstance(value, _Members):
        yield name, value
        for key, member in value:
            # The shape [100, 110] would pass for two rows of bits.
            if key.lower() not in SHAPE_NAMES or not sparse_fields(value):
                yield from _walk(member, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and value:
        strings = all(isinstance(row, str) and len(row) > 2 and is_bit_string(row) for row in value)
        if strings or isinstance(value[0], list):
            yield name, value
        else:
            for index, member in enumerate(value):
                yield from _walk(member, f"{name}[{index}]")


def _dense(values: list[tuple[str, Any]]) -> _Found:
    for name, value in values:
        if isinstance(value, list):
            rows = [TextRow(f"{name}[{index}]", _cells(row)) for index, row in enumerate(value)]
            yield name, partial(matrix_from_rows, rows)


def _sparse(values: list[tuple[str, Any]], warn: Warn) -> _Found:
    for name, value in values:
        if fields := sparse_fields(value):
            yield name, partial(matrix_from_fields, fields, warn)
        elif all(isinstance(member, list) for _, member in value):
            lists = [
                NeighbourList(f'"{key}"', key, [cell.removesuffix(".0") for cell in _cells(member)])
                for key, member in value
            ]
            if are_neighbour_lists(lists):
                yield name, partial(matrix_from_lists, lists, warn, name.rpartition(".")[2].lower())


def _cells(row: object) -> list[str]:
    entries = row if isinstance(row, list) else [row]
    return [entry.strip() if isinstance(entry, str) else json.dumps(entry) for entry in entries]
