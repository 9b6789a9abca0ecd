"""The paper's pictures of a code: its sectors, a check, a logical qubit and the partitions."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from hgp_stim.codes.catalog import CodeSource, as_product
from hgp_stim.codes.css import Basis, Check
from hgp_stim.codes.partitions import diagonal_twin_partition, sibling_partition
from hgp_stim.codes.product import HgpCode
from hgp_stim.errors import InputError
from hgp_stim.plots.canvas import BLUE, GREEN, GREY, INK, MARKED_PAIRS, ORANGE, Canvas, QubitGrids

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PARTITIONS = ("twin", "sibling")
_BASIS_COLOURS: dict[Basis, str] = {"X": ORANGE, "Z": BLUE}


def draw_code(code: CodeSource, *, check: str | None = None, logical: str | int | None = None) -> Figure:
    """An overview of a code: its sectors, checks, a logical qubit, and its partitions.

    Args:
        code: The code.
        check: The check to show, as for `draw_check`; by default a central one of each type.
        logical: The logical qubit to show; by default the first.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: The code has no such check or qubit, or is too large to draw.

    >>> len(draw_code(HgpCode([[1, 1], [1, 1]])).axes)
    6
    """
    code = as_product(code, "this picture")
    checks = [check] if check else [_central_check(code, basis).label for basis in _BASIS_COLOURS]
    partitions = PARTITIONS[: code.square + code.symmetric]
    with_logical = bool(code.k) or logical is not None
    figure, panels = _layout(code).panels(1 + len(checks) + with_logical + len(partitions), most_columns=3)
    axes = iter(panels)
    draw_sectors(code, next(axes))
    for label in checks:
        draw_check(code, label, next(axes))
    if with_logical:
        draw_logical(code, logical, next(axes))
    for partition in partitions:
        draw_partition(code, partition, next(axes))
    return figure


def draw_sectors(code: CodeSource, ax: Axes | None = None) -> Axes:
    r"""Both sectors, with the pivots that name the logical qubits, and a square code's diagonal.

    Args:
        code: The code.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The code is too large to draw.

    >>> draw_sectors(HgpCode([[1, 1]])).get_title()
    'hgp-5-1 [[5,1,2]]\nblack: pivots; dashed: the diagonal'
    """
    code = as_product(code, "this picture")
    key = "black: pivots; dashed: the diagonal" if code.square else "black: pivots"
    canvas = Canvas(_layout(code), ax, f"{code.name} {code.parameters}\n{key}".replace("$", r"\$"))
    pivots = [code.qubit(logical.sector, logical.row, logical.column) for logical in code.logicals]
    canvas.fill(pivots, INK, name="pivots")
    if code.square:
        _mark_diagonals(canvas, code)
    return canvas.ax


def draw_check(code: CodeSource, check: str | None = None, ax: Axes | None = None) -> Axes:
    r"""The support of a check: a line in each sector.

    Args:
        code: The code.
        check: A name such as `Sx(2,3)` or `Z4.6`; by default a central X check.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The code has no such check, or is too large to draw.

    >>> draw_check(HgpCode([[1, 1]]), "X0.1").get_title()
    'X check Sx(0,1)\nweight 3'
    """
    code = as_product(code, "this picture")
    found = _find_check(code, check) if check else _central_check(code, "X")
    canvas = Canvas(_layout(code), ax, f"{found.basis} check {found.label}\nweight {len(found.qubits)}")
    colour = _BASIS_COLOURS[found.basis]
    down, across = "LR" if found.basis == "X" else "RL"
    _mark_column(canvas, code, down, found.column, colour)
    _mark_row(canvas, code, across, found.row, colour)
    canvas.fill(found.qubits, colour, found.basis, name="support")
    return canvas.ax


def draw_logical(code: CodeSource, logical: str | int | None = None, ax: Axes | None = None) -> Axes:
    r"""The X and Z lines of a logical qubit, which cross at its pivot.

    Args:
        code: The code.
        logical: A label or an index; by default the first.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The code has no such qubit, or is too large to draw.

    >>> draw_logical(HgpCode([[1, 1]]), "L1.1").get_title()
    'Logical qubit L1.1\nX (weight 2) and Z (weight 2) cross at the pivot'
    """
    code = as_product(code, "this picture")
    found = code.logical(0 if logical is None else logical)
    key = f"X (weight {len(found.x)}) and Z (weight {len(found.z)}) cross at the pivot"
    canvas = Canvas(_layout(code), ax, f"Logical qubit {found.label}\n{key}")
    across, down = (ORANGE, BLUE) if found.sector == "L" else (BLUE, ORANGE)
    _mark_row(canvas, code, found.sector, found.row, across)
    _mark_column(canvas, code, found.sector, found.column, down)
    pivot = code.qubit(found.sector, found.row, found.column)
    for basis, colour in _BASIS_COLOURS.items():
        canvas.fill([qubit for qubit in found.line(basis) if qubit != pivot], colour, basis, name=basis)
    canvas.fill([pivot], INK, "XZ", name="pivot")
    return canvas.ax


def draw_partition(code: CodeSource, partition: str = "twin", ax: Axes | None = None) -> Axes:
    r"""One of the paper's two partitions of the qubits.

    Args:
        code: The code.
        partition: "twin" for a square code, or "sibling" for a symmetric one.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The code has no such partition, or is too large to draw.

    >>> draw_partition(HgpCode([[1, 1], [1, 1]]), "sibling").get_title()
    'Sibling partition\n4 pairs, 4 of them marked'
    """
    code = as_product(code, "this picture")
    if partition not in PARTITIONS:
        raise InputError(f"there is no partition {partition!r}; choose from {', '.join(PARTITIONS)}")
    twin = partition == "twin"
    parts = diagonal_twin_partition(code) if twin else sibling_partition(code)
    pairs = [part for part in parts if len(part) == 2]
    singles = [part[0] for part in parts if len(part) == 1]
    key = f"{len(pairs)} pairs, {min(len(pairs), MARKED_PAIRS)} of them marked"
    key += f"; {len(singles)} single (grey)" if twin else ""
    canvas = Canvas(_layout(code), ax, f"{'Diagonal-twin' if twin else 'Sibling'} partition\n{key}")
    canvas.mark_some_pairs(pairs)
    if twin:
        canvas.fill(singles, GREY, name="singles")
        _mark_diagonals(canvas, code)
    return canvas.ax


def _layout(code: HgpCode) -> QubitGrids:
    return QubitGrids([("", code)])


def _central_check(code: HgpCode, basis: Basis) -> Check:
    checks = [check for check in code.checks if check.basis == basis]
    row, column = checks[-1].row / 2, checks[-1].column / 2
    return min(checks, key=lambda c: (-len(c.qubits), abs(c.row - row) + abs(c.column - column)))


def _find_check(code: HgpCode, name: str) -> Check:
    parts = re.fullmatch(r"S?([XZ])\(?(\d+)[.,](\d+)\)?", name.upper().replace(" ", ""))
    label = f"S{parts[1].lower()}({parts[2]},{parts[3]})" if parts else None
    for check in code.checks:
        if check.label == label:
            return check
    last_x, last_z = code.checks[len(code.x_checks) - 1], code.checks[-1]
    raise InputError(
        f"{name} names no check of {code.name}; they run from X0.0 to X{last_x.row}.{last_x.column} "
        f"and from Z0.0 to Z{last_z.row}.{last_z.column}"
    )


def _mark_row(canvas: Canvas, code: HgpCode, sector: str, row: int, colour: str) -> None:
    canvas.rule(code.qubit(sector, row, 0), code.qubit(sector, row, code.shapes[sector][1] - 1), colour)


def _mark_column(canvas: Canvas, code: HgpCode, sector: str, column: int, colour: str) -> None:
    canvas.rule(code.qubit(sector, 0, column), code.qubit(sector, code.shapes[sector][0] - 1, column), colour)


def _mark_diagonals(canvas: Canvas, code: HgpCode) -> None:
    for sector, (side, _) in code.shapes.items():
        canvas.rule(code.qubit(sector, 0, 0), code.qubit(sector, side - 1, side - 1), GREEN, dashed=True)
