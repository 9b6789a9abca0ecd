"""Physical qubits for each logical qubit at equal error rate, against stim's rotated surface code."""

import math

import numpy as np
import sinter
import stim
from matplotlib.figure import Figure

import hgp_stim
from scripts.common.markdown_tables import table
from scripts.common.panels import finish, grid
from scripts.common.rates import FACTOR, rate, rate_text
from scripts.programs.study import Curve, Panels, first, of_circuit, of_program, styles

_ROUNDS = 8
_SURFACE = "surface code"
#: High enough that the large codes fail often enough to count.
_STRENGTHS = {"idle-per-round": 3e-3, "uniform": 2e-3}
_DISTANCES = (3, 5, 7, 9, 11)
_EFFORTS = {
    "cyclic-98-18-4": 1,
    "sym-200-18-5": 1,
    "expander-225-9-6": 1,
    "expander-400-16-6": 2,
    "cyclic-450-32-8": 4,
    "expander-625-25-8": 4,
}


def _surface(distance: int, noise: str, p: float) -> stim.Circuit:
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=_ROUNDS)
    return hgp_stim.add_noise(circuit, noise, p)


def curves(quick: bool) -> list[Curve]:
    found = []
    for noise, p in ({"uniform": 5e-3} if quick else _STRENGTHS).items():
        for d in _DISTANCES[: 2 if quick else None]:
            facts = {"d": d, "k": 1, "rounds": _ROUNDS, "qubits": 2 * d * d - 1}
            build = of_circuit(
                lambda p, d=d, noise=noise: _surface(d, noise, p), "pymatching-correlated", **facts
            )
            found.append(Curve(noise, f"{_SURFACE} {d}", (p,), build, max(1, d - 7)))
        for code, effort in ({"toric-3": 1} if quick else _EFFORTS).items():
            # As in stim's circuit, X checks are then measured in Z, between noisy Hadamards.
            build = of_program(code, f"IDLE {_ROUNDS}", experiment="hardware", noise=noise, native="cx")
            found.append(Curve(noise, code, (p,), build, effort))
    return found


def _rate(row: sinter.TaskStats) -> sinter.Fit:
    return rate(row, per="qubit-round")


def _sides(lines: dict) -> tuple[list[sinter.TaskStats], dict[str, sinter.TaskStats]]:
    rows = {name: row for name, curve in lines.items() for row in curve.values()}
    ours = {name: row for name, row in rows.items() if not name.startswith(_SURFACE)}
    return [row for name, row in rows.items() if name not in ours and row.errors], ours


def equal_distance(surface: list[sinter.TaskStats], target: sinter.Fit) -> sinter.Fit:
    """The surface code's distance, as a real number, that gives this rate.

    The logarithm of its rate is taken to fall on a line in d, fitted by weighted least squares. The
    interval joins that of the target with the line's own, which grows where the points scatter.
    """
    distances = np.array([row.json_metadata["d"] for row in surface])
    logs, weights = np.log([_rate(row).best for row in surface]), np.sqrt([row.errors for row in surface])
    line, covariance = np.polyfit(distances, logs, 1, w=weights, cov="unscaled")
    misfit = np.sum((weights * (logs - np.polyval(line, distances))) ** 2) / max(1, len(surface) - 2)
    best = (math.log(target.best) - line[1]) / line[0]
    own = math.sqrt(2 * math.log(FACTOR) * max(1, misfit) * ([best, 1] @ covariance @ [best, 1]))
    low, high = (
        math.hypot(own, math.log(edge / target.best)) / -line[0] for edge in (target.high, target.low)
    )
    return sinter.Fit(low=best - low, best=best, high=best + high)


def _each(row: sinter.TaskStats) -> float:
    return row.json_metadata["qubits"] / row.json_metadata["k"]


def text(panels: Panels) -> str:
    rows = []
    for noise, lines in panels.items():
        surface, ours = _sides(lines)
        for at, (name, row) in enumerate(ours.items()):
            cells = ["", "", ""]
            if row.errors and len(surface) > 1:
                d = equal_distance(surface, _rate(row))
                low, best, high = (2 * value**2 - 1 for value in (d.low, d.best, d.high))
                saving = "{:.1f} ({:.1f}–{:.1f})".format(*(value / _each(row) for value in (best, low, high)))
                cells = [f"{d.best:.1f}", f"{best:.0f}", saving]
            where = f"`{noise}`, {row.json_metadata['p']:g}" * (at == 0)
            rows.append([where, f"`{name}`", rate_text(_rate(row)), f"{_each(row):.1f}", *cells])
    header = [
        "noise, p",
        "code",
        "fails a qubit and round",
        "qubits each",
        "equal surface d",
        "its qubits",
        "ratio",
    ]
    return table(header, rows)


def figure(panels: Panels) -> Figure:
    whole, axes = grid(len(panels), columns=2, height=4.6)
    looks = styles(name for lines in panels.values() for name in _sides(lines)[1])
    for ax, (noise, lines) in zip(axes, panels.items(), strict=True):
        surface, ours = _sides(lines)
        groups = {"rotated surface code": (surface, {"color": "0.4", "marker": "."})}
        for name, (rows, look) in (
            groups | {name: ([row], looks[name]) for name, row in ours.items()}
        ).items():
            fits = [_rate(row) for row in rows]
            heights = [fit.best or fit.high for fit in fits]
            spans = [[fit.best - fit.low for fit in fits], [fit.best and fit.high - fit.best for fit in fits]]
            limit = {} if all(row.errors for row in rows) else {"marker": "v", "markerfacecolor": "none"}
            ax.errorbar(list(map(_each, rows)), heights, spans, label=name, **(look | limit))
        for row in surface:
            place = _each(row), _rate(row).best
            ax.annotate(
                f"d = {row.json_metadata['d']}", place, (4, 4), textcoords="offset points", size="small"
            )
        title = f"{noise} noise, p = {first(next(iter(lines.values())))['p']:g}"
        finish(
            ax, title, "physical qubits for each logical qubit", "failures for each logical qubit and round"
        )
        ax.legend(fontsize="x-small", loc="upper right")
    return whole
