"""Figures of several panels."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hgp_stim.plots.error_rates import style_axes


def grid(count: int, columns: int = 3, height: float = 4) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(12.6 / max(columns, 2) * columns, 6), height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def finish(
    ax: Axes, title: str, x_label: str = "physical error rate p", y_label: str = "logical error rate per shot"
) -> None:
    style_axes(ax, x_label, y_label)
    ax.set_title(title)
    crowded = len(ax.get_legend_handles_labels()[0]) > 4
    ax.legend(fontsize="x-small" if crowded else "small", loc="best", ncols=1 + crowded)
