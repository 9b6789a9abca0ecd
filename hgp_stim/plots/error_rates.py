"""Logical error rate against physical error rate."""

from __future__ import annotations

import contextlib
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sinter

from hgp_stim.errors import InputError
from hgp_stim.plots.curves import SHARE_KEYS, Curve, make_curves, shared_title, x_axis
from hgp_stim.sweeps.statistics.estimates import CONVERGED, Point, as_points, at_factor
from hgp_stim.sweeps.statistics.estimates_file import is_estimates, read_estimates
from hgp_stim.sweeps.statistics.rates import Saturated, error_rate, group_is_empty
from hgp_stim.sweeps.statistics.stats_file import read_stats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours for colour-blind readers, with two darker ones in place of their yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255", "#999933")
_MARKERS = "osD^P*Xph"
_DASHES = ("-", "--", ":", "-.")
_GROUP_WORDS = {"any": "logical", "gate": "gate qubits' logical", "spectators": "spectators' logical"}
_X_WORDS = {"p": "physical error rate p", "erasure": "share of two-qubit errors that are erasures"}
# Larger than a sampled point, which stays in sight inside it.
_ESTIMATE: dict[str, Any] = {
    "linestyle": "none",
    "markersize": 9,
    "markerfacecolor": "none",
    "capsize": 4,
    "elinewidth": 1,
}
_UNIT_WORDS = {"shot": "shot", "round": "round", "qubit-round": "logical qubit and round"}


def plot_error_rates(
    stats: Iterable[Point] | str | Path,
    ax: Axes | None = None,
    *,
    failures: str = "any",
    per: str = "shot",
    x: str = "p",
    group: Sequence[str] | None = None,
    likelihood_factor: float = 1000,
    title: str | None = None,
) -> Axes:
    """Draw a curve with a likelihood band for each code, program and decoder.

    A point with no failures is drawn as an upper limit: an open triangle at the top of its band.
    A saturated rate per round is a lower limit: one that points up.
    An estimate is a hollow marker with an error bar, off the line; a cross if it has not converged.

    Args:
        stats: Statistics, ours or sinter's, and estimates; or a file of either.
        ax: Where to draw; by default a new pyplot figure.
        failures: Count a failure of `any` observable, of the `gate`'s qubits, or of the `spectators`.
        per: `shot`, `round`, or `qubit-round` (logical qubit and round).
        x: The metadata key on the x axis. Its values may be names; `circuit` stands in if no task has a p.
        group: The metadata keys that make a curve; by default all but `x`.
        likelihood_factor: The band holds every rate at most this many times less likely than the best.
        title: By default, what the curves have in common.

    Returns:
        The axes.

    Raises:
        InputError: If there is nothing to draw, or a point cannot give the rate that is asked for.

    >>> from matplotlib.figure import Figure
    >>> stats = [sinter.TaskStats(str(p), "bposd", {"p": p}, 1000, n) for p, n in [(0.01, 5), (0.02, 20)]]
    >>> ax = plot_error_rates(stats, Figure().subplots())
    >>> ax.lines[0].get_xydata().tolist()
    [[0.01, 0.005], [0.02, 0.02]]
    """
    rows = read_points(stats) if isinstance(stats, str | Path) else as_points(stats)
    # An idle has no qubits of its own, and a whole-block gate has no spectators.
    relevant = [row for row in rows if failures == "any" or not group_is_empty(row, failures)]
    if rows and not relevant:
        raise InputError(
            f'no task has an observable that can fail in the group `{failures}`; use `failures="any"`'
        )
    x, names = x_axis(relevant, x)
    curves = make_curves(relevant, x, [group] if isinstance(group, str) else group, names)
    fits = [
        {
            place: error_rate(row, failures, per, likelihood_factor)
            for place, row in sorted(curve.points.items())
        }
        for curve in curves
    ]
    estimates = [
        {
            place: (
                error_rate(found, failures, per, likelihood_factor),
                at_factor(found, likelihood_factor).status == CONVERGED,
            )
            for place, found in sorted(curve.estimates.items())
        }
        for curve in curves
    ]
    check_axes(ax)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 5))[1]
    for curve, points, estimated, style in zip(curves, fits, estimates, _styles(curves), strict=True):
        draw_curve(ax, points, _plain(curve.label), joined=not names and bool(points), **style)
        _draw_estimates(ax, estimated, style["color"], style["marker"])
    _add_keys(ax, fits, estimates)
    style_axes(
        ax,
        _X_WORDS.get(x, _plain(x)),
        f"{_GROUP_WORDS[failures]} error rate per {_UNIT_WORDS[per]}",
        logarithmic_x=x not in SHARE_KEYS,
    )
    if names:
        ax.set(xscale="linear", xlim=(0.5, len(names) + 0.5))
        ax.set_xticks(range(1, len(names) + 1), [_plain(name) for name in names], rotation=20, ha="right")
    ax.set_title(
        textwrap.fill(_plain(shared_title(curves) if title is None else title), 70), fontsize="medium"
    )
    crowded = len(curves) > 6 or max(len(curve.label) for curve in curves) > 45
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)} if crowded else {}
    ax.legend(fontsize="small", **beside)
    return ax


def read_points(*paths: str | Path) -> list[Point]:
    """The totals in files of statistics, and the estimates in files of those."""
    estimates = [path for path in paths if _holds_estimates(path)]
    return [*read_stats(*(path for path in paths if path not in estimates)), *read_estimates(*estimates)]


def check_axes(ax: object) -> None:
    """Refuse an `ax` that is neither None nor something to draw on."""
    if ax is not None and not hasattr(ax, "plot"):
        raise InputError(f"`ax` must be matplotlib's Axes, not {type(ax).__name__}")


def _holds_estimates(path: str | Path) -> bool:
    # A pipe can be read only once; `read_stats` says what is wrong with any other file.
    with contextlib.suppress(OSError):
        if Path(path).is_file():
            with open(path, "rb") as stream:
                return is_estimates(stream.peek())
    return False


def _draw_limit(ax: Axes, place: float, fit: sinter.Fit, colour: str) -> bool:
    """Draw a point as a limit if it is only that, and say whether it is."""
    saturated = isinstance(fit, Saturated)
    if saturated or not fit.best:
        height, marker = (fit.low, "^") if saturated else (fit.high, "v")
        ax.plot([place], [height], marker, color=colour, markerfacecolor="none", markersize=8)
    return saturated or not fit.best


def _draw_estimates(ax: Axes, points: dict[float, tuple[sinter.Fit, bool]], colour: str, marker: str) -> None:
    """Hollow markers with error bars and no line, where sampled points are filled, with a line and a band."""
    for place, (fit, converged) in points.items():
        if _draw_limit(ax, place, fit, colour):
            continue
        reach = [[fit.best - max(fit.low, fit.best / 100)], [fit.high - fit.best]]
        shape = marker if converged else "x"
        ax.errorbar([place], [fit.best], reach, color=colour, marker=shape, **_ESTIMATE)


def _add_keys(
    ax: Axes, fits: list[dict[float, sinter.Fit]], estimates: list[dict[float, tuple[sinter.Fit, bool]]]
) -> None:
    """Legend entries for the kinds of point that are there."""
    estimated = [point for points in estimates for point in points.values()]
    every = [*(fit for points in fits for fit in points.values()), *(fit for fit, _ in estimated)]
    if any(not fit.best for fit in every):
        ax.plot([], [], "v", color="grey", markerfacecolor="none", label="no failures: upper limit")
    if any(isinstance(fit, Saturated) for fit in every):
        ax.plot([], [], "^", color="grey", markerfacecolor="none", label="saturated: lower limit")
    for converged, marker, label in (
        (True, "o", "estimated"),
        (False, "x", "estimated: not converged, or extrapolated"),
    ):
        if any(fit.best and settled == converged for fit, settled in estimated):
            ax.errorbar([np.nan], [np.nan], [np.nan], color="grey", marker=marker, label=label, **_ESTIMATE)


def draw_curve(
    ax: Axes, points: dict[float, sinter.Fit], label: str, color: str, joined: bool = True, **style: Any
) -> None:
    """One curve with its band; the line does not join the points that are only limits."""
    if not joined:
        style["linestyle"] = "none"
    seen = {place: fit for place, fit in points.items() if fit.best and not isinstance(fit, Saturated)}
    ax.plot(
        list(seen), [fit.best for fit in seen.values()], color=color, label=label, markersize=4.5, **style
    )
    # A single failure has a band that reaches almost to zero; a logarithmic axis needs it to end.
    lows = [max(fit.low, fit.best / 100) for fit in seen.values()]
    highs = [fit.high for fit in seen.values()]
    if joined and len(seen) > 1:
        ax.fill_between(list(seen), lows, highs, color=color, alpha=0.18, linewidth=0)
    else:
        ax.vlines(list(seen), lows, highs, color=color, alpha=0.4, linewidth=4)
    for place, fit in points.items():
        _draw_limit(ax, place, fit, color)


def style_axes(ax: Axes, x_label: str, y_label: str, logarithmic_x: bool = True) -> None:
    """Axes with a grid, and x labels that neither vanish nor collide on a short range."""
    from matplotlib import ticker

    ax.set(xscale="log" if logarithmic_x else "linear", yscale="log", xlabel=x_label, ylabel=y_label)
    low, high = ax.get_xlim()
    if logarithmic_x and high / low < 60:
        multiples = (1, 2, 5) if high / low > 8 else (1, 1.5, 2, 3, 4, 6, 8)
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=multiples))
        ax.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.grid(which="major", color="0.85")
    ax.grid(which="minor", color="0.95")
    ax.set_axisbelow(True)


def _styles(curves: list[Curve]) -> list[dict[str, Any]]:
    """Colour follows the term with the most values; marker and dashes follow the rest of the name."""
    by_colour = max(curves[0].terms, key=lambda key: len({curve.terms.get(key) for curve in curves}))
    colours: dict[str, int] = {}
    shapes: dict[tuple[str, ...], int] = {}
    styles = []
    for curve in curves:
        colour = colours.setdefault(curve.terms.get(by_colour, ""), len(colours))
        rest = tuple(term for key, term in curve.terms.items() if key != by_colour)
        shape = shapes.setdefault((*rest, str(colour // len(COLOURS))), len(shapes))
        styles.append(
            {
                "color": COLOURS[colour % len(COLOURS)],
                "marker": _MARKERS[(shape if rest else colour + shape) % len(_MARKERS)],
                "linestyle": _DASHES[shape % len(_DASHES)],
            }
        )
    return styles


def _plain(text: str) -> str:
    """Matplotlib reads $ as mathematics, and hides a label that starts with an underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
