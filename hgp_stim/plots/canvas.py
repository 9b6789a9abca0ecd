"""Qubits as circles on a grid: where each sits, and the marks that the pictures put on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import isqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from hgp_stim.codes.css import CssCode
from hgp_stim.codes.product import HgpCode
from hgp_stim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers. Colour is never the only cue: a letter, a number
# or a line says the same.
BLUE, ORANGE, GREEN, PINK, YELLOW = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#F0E442"
VERMILION, SKY = "#D55E00", "#56B4E9"
PALETTE = (BLUE, ORANGE, GREEN, PINK, VERMILION, SKY, YELLOW)
GREY, PALE, INK = "#999999", "#E4E4E4", "#222222"

MAX_DRAWN_QUBITS = 20_000
MARKED_PAIRS = 4
_RADIUS = 0.4
_GAP = 2.0  # between grids, with room for the row numbers
_TITLE_LINE_INCHES, _MIN_PANEL_INCHES, _MAX_PANEL_INCHES, _FIGURE_INCHES = 0.22, 4.2, 14.0, 15.0


class QubitGrids:
    """Code blocks side by side, their qubits numbered on from one block to the next.

    >>> QubitGrids([("", HgpCode([[1, 1]]))]).places.tolist()
    [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [4.0, 0.0]]
    """

    def __init__(self, blocks: Sequence[tuple[str, CssCode]]) -> None:
        qubits = sum(code.n for _, code in blocks)
        if qubits > MAX_DRAWN_QUBITS:
            raise InputError(f"{qubits:,} qubits are too many to draw; the limit is {MAX_DRAWN_QUBITS:,}")
        #: Caption, left edge, rows and columns of each grid.
        self.grids: list[tuple[str, float, int, int]] = []
        places: list[tuple[float, int]] = []
        left = 0.0
        for name, code in blocks:
            for caption, count, columns in _grids(name, code):
                self.grids.append((caption, left, -(-count // columns), columns))
                places += [(left + qubit % columns, qubit // columns) for qubit in range(count)]
                left += columns + _GAP
        self.places = np.array(places, dtype=float)
        self.x_limits = (-1.6, left - _GAP)
        self.y_limits = (max(rows for _, _, rows, _ in self.grids) + 0.8, -1.6)
        self.width, self.height = self.x_limits[1] - self.x_limits[0], self.y_limits[0] - self.y_limits[1]

    def panels(self, count: int, most_columns: int = 4, title_lines: int = 2) -> tuple[Figure, list[Axes]]:
        """A figure with `count` axes, each large enough to read this layout in."""
        from matplotlib.figure import Figure

        cell = min(
            max(0.2, _MIN_PANEL_INCHES / self.width), 0.4, _MAX_PANEL_INCHES / max(self.width, self.height)
        )
        width, height = max(cell * self.width, _MIN_PANEL_INCHES), cell * self.height
        most_columns = 2 if count == 4 else min(most_columns, max(2, int(_FIGURE_INCHES / width)))
        rows = -(-count // most_columns)
        columns = -(-count // rows)
        pitch_x, pitch_y = width + 0.3, height + _TITLE_LINE_INCHES * (title_lines + 0.5)
        figure = Figure(figsize=(columns * pitch_x, rows * pitch_y))
        corners = [(index % columns / columns, 1 - (index // columns + 1) / rows) for index in range(count)]
        size = (width / pitch_x / columns, height / pitch_y / rows)
        return figure, [figure.add_axes((*corner, *size)) for corner in corners]


def _grids(name: str, code: CssCode) -> list[tuple[str, int, int]]:
    if not isinstance(code, HgpCode):
        return [(name, code.n, isqrt(code.n - 1) + 1)]
    return [(f"{name} {sector}".strip(), r * c, c) for sector, (r, c) in code.shapes.items()]


class Canvas:
    """A layout's empty circles on a matplotlib axes, to be filled and joined."""

    def __init__(self, layout: QubitGrids, ax: Axes | None, title: str) -> None:
        self.layout = layout
        self.ax = ax = ax or layout.panels(1)[1][0]
        box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
        #: Points per grid cell: letters and lines scale with it.
        self.cell = 72 / ax.figure.dpi * min(box.width / layout.width, box.height / layout.height)
        ax.set(xlim=layout.x_limits, ylim=layout.y_limits, aspect="equal")
        ax.set_axis_off()
        ax.set_title(title, fontsize=10 if layout.width < 30 else 13, color=INK, pad=3)
        self._circles(range(len(layout.places)), facecolors="white", edgecolors="#BBBBBB", zorder=2)
        for grid in layout.grids:
            self._label_grid(*grid)

    def fill(self, qubits: Sequence[int], colour: str, text: str = "", name: str | None = None) -> None:
        """Colour these qubits and write `text` in each; `name` becomes the id of the group in an SVG."""
        from matplotlib.colors import to_rgb

        # Mere shading lies under the arcs.
        edge, layer = (GREY, 2.5) if colour in (PALE, GREY) else (INK, 4)
        self._circles(qubits, facecolors=colour, edgecolors=edge, zorder=layer, gid=name)
        ink = "white" if np.dot(to_rgb(colour), (0.3, 0.59, 0.11)) < 0.5 else "black"
        size = self.cell * min(0.55, 0.92 / max(len(text), 1))
        for qubit in qubits if text and size > 2.5 else ():
            x, y = self.layout.places[qubit]
            self._write(x, y + 0.03, text, fontsize=size, color=ink, zorder=5)

    def join(self, pairs: Iterable[Sequence[int]], colour: str, faint: bool = False) -> None:
        """An arc between the two qubits of each pair; arcs on one line nest and do not overlap."""
        from matplotlib.collections import LineCollection

        t = np.linspace(0, 1, 25)[:, None]
        arcs = []
        for pair in pairs:
            start, end = self.layout.places[sorted(pair)]
            bulge = np.array([end[1] - start[1], start[0] - end[0]])
            bulge *= min(0.05, 1 / np.hypot(*bulge))  # at most one cell, to stay inside the panel
            arcs.append(start + t * (end - start) + 4 * t * (1 - t) * bulge)
        width = self.cell * (0.04 if faint else 0.09)
        lines = LineCollection(arcs, colors=colour, linewidths=width, alpha=0.5 if faint else 0.9, zorder=3)
        self.ax.add_collection(lines, autolim=False)

    def mark_some_pairs(self, pairs: Sequence[Sequence[int]]) -> None:
        """Shade one qubit of every pair, and join a few pairs: a picture of all would show none."""
        self.fill([max(pair) for pair in pairs], PALE, name="paired")
        count = min(len(pairs), MARKED_PAIRS)
        for index, colour in enumerate(PALETTE[:count]):
            pair = pairs[len(pairs) * (5 * index + 1) // (5 * count)]
            self.join([pair], colour)
            self.fill(pair, colour, str(index + 1), name=f"pair-{index + 1}")

    def ring(self, qubits: Sequence[int]) -> None:
        """A heavy outline, for the target of a CX."""
        self._circles(
            qubits,
            facecolors="none",
            edgecolors="black",
            linewidths=self.cell * 0.16,
            zorder=4.5,
            gid="targets",
        )

    def rule(self, first: int, last: int, colour: str, dashed: bool = False) -> None:
        """A band, or a dashed line, behind the qubits from `first` to `last`."""
        ends = self.layout.places[[first, last]]
        if dashed:
            ends += [[-0.55], [0.55]]
            self.ax.plot(*ends.T, color=colour, linestyle=(0, (3, 2)), linewidth=self.cell * 0.07, zorder=3)
        else:
            self.ax.plot(*ends.T, color=colour, alpha=0.25, lw=self.cell, solid_capstyle="round", zorder=1)

    def _circles(self, qubits: Sequence[int], **style: Any) -> None:
        from matplotlib.collections import EllipseCollection

        circles = EllipseCollection(
            2 * _RADIUS,
            2 * _RADIUS,
            0,
            units="xy",
            offsets=self.layout.places[list(qubits)],
            offset_transform=self.ax.transData,
            **{"linewidths": self.cell * 0.04, **style},
        )
        self.ax.add_collection(circles, autolim=False)

    def _label_grid(self, caption: str, left: float, rows: int, columns: int) -> None:
        stride = 1 if self.cell > 11 else 5 if self.cell > 4 else 20
        size = min(max(self.cell * 0.48, 5.5), 8)
        for column in range(0, columns, stride):
            self._write(left + column, -0.95, str(column), fontsize=size, color="#555555")
        for row in range(0, rows, stride):
            self._write(left - 0.65, row, str(row), fontsize=size, color="#555555", ha="right")
        self._write(left + (columns - 1) / 2, rows - 0.3, caption, fontsize=9, color=INK, va="top")

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        self.ax.text(x, y, text, **{"ha": "center", "va": "center", "parse_math": False, **style})
