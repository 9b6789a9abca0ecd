"""Codes as short text, so that statistics, manifests and circuits can say which code they are for."""

from typing import Any

from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.css import CssCode
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.seeds import check_seed_shape
from hgp_stim.errors import InputError


def matrix_to_text(matrix: csr_array) -> str:
    """`columns:row.row.row`, each row in hexadecimal with column 0 as its lowest bit.

    >>> matrix_to_text(gf2.from_supports([(0, 1), (1, 2)], 3))
    '3:3.6'
    """
    return f"{matrix.shape[1]}:" + ".".join(f"{row:x}" for row in gf2.packed_rows(matrix))


def matrix_from_text(text: str) -> csr_array:
    try:
        width, body = text.split(":")
        columns, rows = int(width), [int(row, 16) for row in body.split(".")]
    except (ValueError, AttributeError):
        raise InputError(f"{str(text)[:40]!r} is not a stored matrix") from None
    check_seed_shape(len(rows), columns)
    if any(row >> columns for row in rows):
        raise InputError(f"a stored matrix has a row longer than its {columns} columns")
    return gf2.from_supports([gf2.support(row) for row in rows], columns)


def code_to_json(code: CssCode) -> dict[str, str]:
    if isinstance(code, HgpCode):
        return {
            "name": code.name,
            "seed_a": matrix_to_text(code.seed_a),
            "seed_b": matrix_to_text(code.seed_b),
        }
    return {"name": code.name, "hx": matrix_to_text(code.hx), "hz": matrix_to_text(code.hz)}


def code_from_json(values: dict[str, Any]) -> CssCode:
    kind, keys = (HgpCode, ("seed_a", "seed_b")) if "seed_a" in values else (CssCode, ("hx", "hz"))
    first, second = (matrix_from_text(values.get(key, "")) for key in keys)
    return kind(first, second, name=values.get("name", "code"))
