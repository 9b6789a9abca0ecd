"""Idling, a CZ, a CZ layer and a measurement on the cyclic codes, beside the paper's codes."""

from matplotlib.figure import Figure

import hgp_stim
from scripts.common.markdown_tables import table
from scripts.common.panels import grid
from scripts.common.programs import random_cz_layer
from scripts.common.rates import FACTOR, rate, rate_text
from scripts.programs.study import Curve, Panels, first, of_program

_REFERENCE_P = 3e-3
#: For each code: the qubits of its CZ, the values of p that are sampled and estimated, and the effort.
_CODES = {
    "cyclic-98-18-4": ("0 9", (5e-4, 1e-3, 3e-3, 5e-3), (1e-5, 1e-4), 1),
    "cyclic-450-32-8": ("0 16", (3e-3, 4e-3, 5e-3), (1e-3,), 3),
    "cyclic-882-50-10": ("0 25", (3e-3, 4e-3), (), 3),
    "sym-98-18-4": ("0 9", (5e-4, 1e-3, 3e-3, 5e-3), (1e-5, 1e-4), 1),
    "sym-200-18-5": ("0 9", (1e-3, 2e-3, 3e-3, 5e-3), (1e-4,), 1),
    "sym-392-32-7": ("0 16", (1.5e-3, 3e-3), (), 3),
}
#: Here a random layer takes minutes to compile, and has more detectors than `bposd` takes. The code runs
#: gate by gate, since `layers` would keep no more distance on twice the qubits.
_SMALL_LAYERS = {"cyclic-882-50-10": "CZ 0 25 6 31 12 37 18 43 24 49"}
#: This layer nearly always fails at the p of the other curves, and then takes many seconds a shot.
_OWN_PS = {("cyclic-450-32-8", "CZ layer"): (5e-4, 1e-3, 3e-3)}
_QUICK_CODES = {"toric-3": ("0 1", (3e-3, 1e-2), (1e-4,), 1)}


def curves(quick: bool) -> list[Curve]:
    found = []
    for name, (pair, ps, low_ps, effort) in (_QUICK_CODES if quick else _CODES).items():
        code = hgp_stim.load_code(name)
        programs = {"idle": f"IDLE {code.d + 1}", "CZ": f"CZ {pair}"}
        if not name.startswith("sym"):
            layer = _SMALL_LAYERS.get(name) or random_cz_layer(code.k, 0) or "CZ 0 1"
            programs |= {"CZ layer": layer, "measurement": "M 0"}
        found += [
            Curve(
                operation,
                name,
                _OWN_PS.get((name, operation), ps),
                of_program(name, program, synthesis="gates" if name in _SMALL_LAYERS else "layers"),
                effort,
                low_ps if operation in ("idle", "CZ") else (),
            )
            for operation, program in programs.items()
        ]
    return found


def text(panels: Panels) -> str:
    def cell(curve: dict | None) -> str:
        if not curve or _REFERENCE_P not in curve:
            return ""
        return f"{rate_text(rate(curve[_REFERENCE_P]))}; {first(curve)['rounds']}"

    codes = dict.fromkeys(code for lines in panels.values() for code in lines)
    rows = [[f"`{code}`", *(cell(lines.get(code)) for lines in panels.values())] for code in codes]
    estimates = [
        [f"`{code}`", operation, f"{p:g}", _estimate_text(point), point.status]
        for code in codes
        for operation, lines in panels.items()
        for p, point in lines.get(code, {}).items()
        if isinstance(point, hgp_stim.Estimate)
    ]
    sampled = table([f"fails at p = {_REFERENCE_P:g}; rounds", *panels], rows)
    return f"{sampled}\n\n{table(['estimated', 'operation', 'p', 'fails', 'status'], estimates)}"


def _estimate_text(found: hgp_stim.Estimate) -> str:
    return (
        f"{found.rate:.1e} ({found.low:.1e} to {found.high:.1e})" if found.rate else f"below {found.high:.1e}"
    )


def figure(panels: Panels) -> Figure:
    whole, axes = grid(len(panels), columns=2, height=4.8)
    for ax, (operation, lines) in zip(axes, panels.items(), strict=True):
        points = [point for curve in lines.values() for point in curve.values()]
        hgp_stim.plot_error_rates(points, ax, group=["code"], likelihood_factor=FACTOR, title=operation)
    return whole
