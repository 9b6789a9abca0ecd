"""A matrix held in a JSON object. A bare JSON array is read with the other bracketed forms."""

import json
import re
from collections.abc import Iterator
from typing import Any

from hgp_stim.codes.seed_files.rows import Row, is_bit_string
from hgp_stim.errors import InputError

_WRAPPING = re.compile(r"^[ \t]*(?://|#|```).*", re.MULTILINE)  # comment lines and Markdown's fences


class _Members(tuple[tuple[str, Any], ...]):
    """An object's members; a dict would silently keep only the last of two with one name."""


def json_rows(text: str) -> list[Row]:
    """The rows of the one matrix in a JSON object; none if the text is no such object."""
    text = _WRAPPING.sub("", text)
    if not re.match(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', text):
        return []
    try:
        document = json.loads(text, object_pairs_hook=_Members, parse_int=str, parse_float=str)
        found = list(_matrices(document, ""))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON nests too deeply; give a list of rows") from None
    if not found:
        raise InputError('the JSON holds no list of rows; write it like {"H": [[1, 1, 0], [0, 1, 1]]}')
    if len(found) > 1:
        names = ", ".join(name for name, _ in found[:5])
        raise InputError(f"the JSON holds {len(found)} matrices ({names}); keep one matrix in each file")
    name, rows = found[0]
    return [
        Row(f"{name}[{index}]", [_cell(entry) for entry in (row if isinstance(row, list) else [row])])
        for index, row in enumerate(rows)
    ]


def _cell(entry: object) -> str:
    return entry.strip() if isinstance(entry, str) else json.dumps(entry)


def _matrices(value: object, name: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, _Members):
        for key, member in value:
            yield from _matrices(member, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and value:
        strings = all(isinstance(row, str) and len(row) > 2 and is_bit_string(row) for row in value)
        if strings or isinstance(value[0], list):
            yield name, value
        else:
            for index, member in enumerate(value):
                yield from _matrices(member, f"{name}[{index}]")
