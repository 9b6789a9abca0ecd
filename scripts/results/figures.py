"""The published figures. Each function takes the results and returns a matplotlib figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import hgp_stim
from hgp_stim.plots.error_rates import COLOURS, draw_curve
from scripts.common.panels import finish, grid
from scripts.common.rates import rate, ratio
from scripts.results.data import Results
from scripts.results.tasks import GATES, IDLE, IN_BLOCK, PAPER, PARALLEL, SERIAL, TRANSVERSAL

COSTED = (*GATES, PAPER, IN_BLOCK, PARALLEL, SERIAL)
_BLUE, _RED, _GREEN, _PINK, _ORANGE, _SKY, _BLACK, _WINE, _OLIVE = COLOURS
_STYLES = {
    IDLE: (_BLACK, "o"),
    "H_SWAP_TWIN": (_SKY, "<"),
    "CZ_S": (_PINK, ">"),
    "H_SWAP_SIBLING": (_OLIVE, "p"),
    "CZ_SIBLING": (_ORANGE, "h"),
    "CZ": (_BLUE, "s"),
    "XCX": (_GREEN, "X"),
    "CX": (_RED, "D"),
    "S injected": (_WINE, "^"),
    PAPER: (_RED, "D"),
    IN_BLOCK: (_GREEN, "P"),
    PARALLEL: (_ORANGE, "^"),
    SERIAL: (_RED, "D"),
}


def gates(results: Results) -> Figure:
    figure, panels = grid(len(results.plans), columns=2, height=4.6)
    for ax, code in zip(panels, results.plans, strict=True):
        shown = [name for name in (IDLE, *GATES) if results.curve(code, name)]
        ps = results.plans[code].ps if code in results.full_codes else None
        _panel(ax, results, code, [(name, "bposd") for name in shown], ps)
    return figure


def cost(results: Results) -> Figure:
    codes = results.full_codes
    figure, panels = grid(2 * len(codes), columns=len(codes))
    for code, top, bottom in zip(codes, panels, panels[len(codes) :], strict=False):
        _panel(top, results, code, [(name, "bposd") for name in (IDLE, "CZ", PAPER)], results.plans[code].ps)
        fits = [ratio(results.at_reference(code, name), results.idle_as_long(code, name)) for name in COSTED]
        spans = [[fit.best - fit.low for fit in fits], [fit.high - fit.best for fit in fits]]
        bottom.errorbar([fit.best for fit in fits], COSTED, xerr=spans, fmt="o", color=_BLUE, markersize=4)
        bottom.axvline(1, color=_BLACK, linewidth=1)
        bottom.invert_yaxis()
        bottom.set_xscale("log")
        bottom.set_xticks([0.7, 1, 1.5, 2, 3, 5, 8], ["0.7", "1", "1.5", "2", "3", "5", "8"])
        bottom.minorticks_off()
        bottom.tick_params(labelleft=code == codes[0])
        bottom.grid(color="0.9")
        bottom.set_xlabel(f"failures / idling as long, p = {results.plans[code].reference_p:g}")
    return figure


def reshape(results: Results) -> Figure:
    figure, panels = grid(len(results.full_codes))
    curves = [(name, decoder) for decoder in ("bposd", "reshape") for name in (IDLE, "CZ")]
    for ax, code in zip(panels, results.full_codes, strict=True):
        _panel(ax, results, code, curves)
    return figure


def constructions(results: Results) -> Figure:
    codes = results.full_codes
    figure, panels = grid(2 * len(codes), columns=len(codes))
    rows = [(code, names) for names in (("CZ", PARALLEL, SERIAL), ("S injected", IN_BLOCK)) for code in codes]
    for ax, (code, names) in zip(panels, rows, strict=True):
        _panel(ax, results, code, [(name, "bposd") for name in names], results.plans[code].ps)
    return figure


def slopes(results: Results) -> Figure:
    figure, panels = grid(len(results.plans), columns=2, height=4.6)
    for ax, code in zip(panels, results.plans, strict=True):
        for name in (IDLE, "CZ"):
            fit = results.slope(code, name)
            _curve(
                ax,
                results,
                code,
                name,
                "bposd",
                f"{name}: slope {fit.best:.2f} ({fit.low:.2f}–{fit.high:.2f})",
            )
        facts, sampled = results.facts(code), list(results.curve(code, "CZ"))
        ps = np.geomspace(sampled[0], sampled[-1], 50)
        for rounds, dashes in ((facts["rounds"], "--"), (1, ":")):
            bare = [hgp_stim.unencoded_error_rate(p, facts["k"], rounds) for p in ps]
            label = f"{facts['k']} unencoded qubits, {rounds} round{'s' * (rounds > 1)}"
            ax.plot(ps, bare, dashes, color="0.4", label=label)
        finish(ax, results.title(code))
    return figure


FIGURES = (gates, cost, reshape, constructions, slopes)


def _panel(
    ax: Axes, results: Results, code: str, curves: list[tuple[str, str]], ps: tuple[float, ...] | None = None
) -> None:
    several_decoders = len({decoder for _, decoder in curves}) > 1
    for name, decoder in curves:
        detail = decoder if several_decoders else f"{results.facts(code, name)['rounds']} rounds"
        _curve(ax, results, code, name, decoder, f"{name}, {detail}", ps)
    finish(ax, results.title(code))


def _curve(
    ax: Axes,
    results: Results,
    code: str,
    name: str,
    decoder: str,
    label: str,
    ps: tuple[float, ...] | None = None,
) -> None:
    points = {p: rate(row) for p, row in results.curve(code, name, decoder).items() if not ps or p in ps}
    colour, marker = _STYLES[name]
    dashes = "--" if decoder != "bposd" or name in TRANSVERSAL else "-"
    draw_curve(ax, points, label, colour, marker=marker, linestyle=dashes, linewidth=1.2)
