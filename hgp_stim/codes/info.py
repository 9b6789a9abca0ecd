"""A code as plain data, for JSON."""

from typing import Any

from hgp_stim.codes import gf2
from hgp_stim.codes.automorphisms import automorphism_group
from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.codes.css import CssCode, Logical
from hgp_stim.codes.product import HgpCode


def code_parameters(code: CssCode) -> dict[str, Any]:
    """Name and parameters. `d` is an upper bound unless `d_exact`; `d_lower` is always proved."""
    distance = code.distance
    return {
        "name": code.name,
        "n": code.n,
        "k": code.k,
        "d": distance and distance.upper,
        "d_lower": distance and distance.lower,
        "d_exact": distance is None or distance.exact,
        "max_check_weight": code.max_check_weight,
        "square": isinstance(code, HgpCode) and code.square,
        "symmetric": isinstance(code, HgpCode) and code.symmetric,
    }


def code_info(code: CodeSource) -> dict[str, Any]:
    """A code as plain data.

    Args:
        code: The code.

    Returns:
        Parameters, checks, logical qubits and automorphisms: what `hgp-stim info --json` prints.

    >>> import hgp_stim
    >>> code_info(hgp_stim.load_code("surface-2"))["x_checks"]
    [[0, 2, 4], [1, 3, 4]]
    """
    code = as_code(code)
    return code_parameters(code) | {
        "x_checks": [list(check) for check in code.x_checks],
        "z_checks": [list(check) for check in code.z_checks],
        "logicals": [_logical_info(code, logical) for logical in code.logicals],
        "automorphisms": _automorphism_info(code) if isinstance(code, HgpCode) else None,
    }


def _automorphism_info(code: HgpCode) -> dict[str, Any]:
    group = automorphism_group(code)
    return {
        "order": group.order,
        "logical_order": group.logical_order,
        "generators": [
            {
                "name": gate.name,
                "qubits": list(gate.qubits),
                "x_images": [list(gf2.support(row)) for row in gate.matrix],
            }
            for gate in group.generators
        ],
    }


def _logical_info(code: CssCode, logical: Logical) -> dict[str, Any]:
    info: dict[str, Any] = {"label": logical.label, "x": list(logical.x), "z": list(logical.z)}
    if not isinstance(code, HgpCode):
        return info
    twin, sibling = code.twin(logical), code.sibling(logical)
    return info | {
        "pivot": code.qubit(logical.sector, logical.row, logical.column),
        "diagonal": twin is logical,
        "twin": twin.label if twin and twin is not logical else None,
        "sibling": sibling and sibling.label,
    }
