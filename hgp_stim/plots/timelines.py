"""A whole program at a glance: one row for each block, and a bar for each gadget that uses it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hgp_stim.compiler.schedule import Schedule, Span
from hgp_stim.errors import InputError
from hgp_stim.plots.canvas import GREY, INK, PALE, PALETTE
from hgp_stim.plots.gate_pictures import block_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_ROWS = 200
_HEIGHT = 0.62
# A gadget's group lies between two rounds, and is drawn this far to either side of that moment.
_MARGIN = 0.42
_WIDTH_INCHES, _ROW_INCHES, _LETTER_INCHES = 12.0, 0.5, 0.068
# Colour is never the only cue.
_HATCHES = ("", "//", "..", "\\\\", "xx", "||", "--")


def draw_timeline(schedule: Schedule, ax: Axes | None = None) -> Figure:
    """Blocks against syndrome rounds, with every branch taken; a heavy line follows the data.

    Args:
        schedule: From `compile_program`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: The schedule has more than 200 blocks.

    >>> import hgp_stim
    >>> schedule = hgp_stim.compile_program(hgp_stim.load_code("toric-3"), "CZ_S; M 0")
    >>> [label.get_text() for label in draw_timeline(schedule).axes[0].get_yticklabels()]
    ['data (toric-3)', 'ancilla 1 (toric-3)']
    """
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    rows, rounds = len(schedule.blocks), max(1, schedule.rounds)
    if rows > MAX_ROWS:
        raise InputError(f"the program takes {rows} blocks, and a timeline has at most {MAX_ROWS} rows")
    ax = ax or Figure(figsize=(_WIDTH_INCHES, 1.4 + _ROW_INCHES * rows), layout="constrained").subplots()
    kinds = sorted({span.kind for span in schedule.spans})
    styles = {
        kind: {
            "facecolor": PALETTE[at % len(PALETTE)],
            "hatch": _HATCHES[at % len(_HATCHES)],
            "edgecolor": PALE,
        }
        for at, kind in enumerate(kinds)
    }
    _draw_data(ax, schedule, rounds)
    for kind, style in styles.items():
        for row in range(rows):
            uses = [span.rounds[row] for span in schedule.spans if span.kind == kind and row in span.rounds]
            bars = [(first - _MARGIN, last - first + 2 * _MARGIN) for first, last in uses]
            ax.broken_barh(bars, (row - _HEIGHT / 2, _HEIGHT), zorder=2, **style)  # type: ignore[arg-type]
    for span in schedule.spans:
        _draw_span(ax, span, rounds)
    names = [
        f"{name} ({block.code.name})"
        for name, block in zip(block_names(schedule), schedule.blocks, strict=True)
    ]
    ax.set_yticks(range(rows), names)
    ax.set(xlim=(-0.6, rounds + 0.6), ylim=(rows - 0.4, -0.6), xlabel="syndrome rounds so far")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.spines[["top", "right"]].set_visible(False)
    handles = [Patch(label=kind, **style) for kind, style in styles.items()]  # type: ignore[arg-type]
    ax.legend(
        handles=[*handles, *ax.lines[:1]], loc="lower left", bbox_to_anchor=(0, 1), ncols=8, frameon=False
    )
    return ax.figure.figure


def _draw_data(ax: Axes, schedule: Schedule, rounds: int) -> None:
    for block in schedule.first_data:
        row, times, places = block.index, [0.0], [block.index]
        for span in schedule.spans:
            if (new := span.moves.get(row, row)) != row:
                times += [span.rounds[row][1] + _MARGIN] * 2
                places += [row, new]
                row = new
        ax.plot([*times, rounds], [*places, row], color=INK, linewidth=2.5, zorder=1, label="data")


def _draw_span(ax: Axes, span: Span, rounds: int) -> None:
    """Tie a gadget's blocks together, and name it where the name fits."""
    row, (first, last) = min(span.rounds.items())
    middle = (
        max(start for start, _ in span.rounds.values()) + min(end for _, end in span.rounds.values())
    ) / 2
    if len(span.rounds) > 1:
        ax.vlines(middle, row, max(span.rounds), color=GREY, linewidth=1, zorder=1)
    if len(span.label) * _LETTER_INCHES < (last - first + 1) / rounds * (_WIDTH_INCHES - 2):
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        ax.text((first + last) / 2, row, span.label, ha="center", va="center", fontsize=8, bbox=box, zorder=3)
