"""An error budget as bars."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from hgp_stim.errors import InputError
from hgp_stim.plots.error_rates import check_axes
from hgp_stim.sweeps.budget.budgets import ErrorBudget

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAILURES, _FAULTS = "#56B4E9", "#999999"


def plot_error_budget(budget: ErrorBudget, ax: Axes | None = None) -> Axes:
    """Draw each kind's share of the failures, with its interval, and its share of all faults.

    Args:
        budget: What `error_budget` returned.
        ax: Where to draw; by default a new figure, which `save_figure(ax.figure, path)` writes.

    Returns:
        The axes.

    Raises:
        InputError: An argument is of the wrong type.

    >>> import hgp_stim
    >>> budget = hgp_stim.error_budget(hgp_stim.load_code("toric-3"), "CZ 0 1", 0.003, max_errors=50, seed=1)
    >>> plot_error_budget(budget).get_xlabel()
    'share, %'
    """
    if not isinstance(budget, ErrorBudget):
        raise InputError(f"expected what error_budget returns, not {type(budget).__name__}")
    check_axes(ax)
    if ax is None:
        from matplotlib.figure import Figure

        ax = Figure(figsize=(7, 1.6 + 0.45 * len(budget.shares))).subplots()
    places, fits = np.arange(len(budget.shares)), list(budget.shares.values())
    low, best, high = 100 * np.array([(fit.low, fit.best, fit.high) for fit in fits]).T
    faults = 100 * np.array(list(budget.faults.values())) / sum(budget.faults.values())
    spans = [best - low, high - best]
    ax.barh(places - 0.12, best, 0.5, xerr=spans, capsize=3, color=_FAILURES, label="of the failures")
    ax.barh(places + 0.25, faults, 0.16, color=_FAULTS, label="of all faults")
    for place, share, end in zip(places - 0.12, best, high, strict=True):
        ax.annotate(f"{share:.1f}%", (end, place), (5, 0), textcoords="offset points", va="center")
    ax.set_yticks(places, [kind.replace("_", " ") for kind in budget.shares], parse_math=False)
    ax.set(
        xlabel="share, %",
        xlim=(0, 1.15 * max(*high, *faults)),
        ylim=(len(places) - 0.4, -0.6),
        axisbelow=True,
    )
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="x", alpha=0.3)
    totals = f"{budget.errors:,} failures, at a rate of {budget.rate.best:.2g}"
    ax.set_title(f"{textwrap.fill(budget.title, 80)}\n{totals}", fontsize="medium", parse_math=False)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
