"""One gate under the example devices, and under bias and erasure."""

from matplotlib.figure import Figure

import hgp_stim
from hgp_stim.plots.error_rates import draw_curve
from scripts.common.markdown_tables import table
from scripts.common.panels import finish, grid
from scripts.common.rates import rate, rate_text
from scripts.programs.study import Curve, Panels, of_program, styles

_DEVICES = {"example-trapped-ion": "any", "example-superconducting": "cz", "example-neutral-atom": "cz"}
_BIASES, _ERASURES = (10, 100), (0.5, 0.9, 0.98)
_PS = (1e-3, 2e-3, 4e-3)
_REFERENCE_P = 2e-3


def curves(quick: bool) -> list[Curve]:
    code, gate = ("toric-3", "CZ 0 1") if quick else ("cyclic-98-18-4", "CZ 0 9")
    ps, few = ((_REFERENCE_P,), 1) if quick else (_PS, None)
    found = []
    for device, native in list(_DEVICES.items())[:few]:
        own = hgp_stim.NoiseModel.load(device).p
        scaled = tuple(float(f"{own * factor:.6g}") for factor in (0.25, 0.5, 1))
        found.append(Curve("devices", device, scaled, of_program(code, gate, noise=device, native=native)))
    found.append(Curve("bias", "depolarizing", ps, of_program(code, gate)))
    found += [Curve("bias", f"bias {bias}", ps, of_program(code, gate, bias=bias)) for bias in _BIASES[:few]]
    found += [
        Curve("erasure", f"erasure {share}", ps, of_program(code, gate, erasure=share))
        for share in _ERASURES[:few]
    ]
    return found


def text(panels: Panels) -> str:
    rows = []
    for panel, lines in panels.items():
        for name, curve in lines.items():
            p = hgp_stim.NoiseModel.load(name).p if panel == "devices" else _REFERENCE_P
            noise = f"`{name}`" if panel == "devices" else f"`idle-per-round`, {name}"
            if p in curve:
                rows.append([noise, f"{p:g}", rate_text(rate(curve[p]))])
    return table(["noise", "two-qubit error rate p", "shots that fail"], rows)


def figure(panels: Panels) -> Figure:
    whole, axes = grid(len(panels))
    plain = {name: curve for name, curve in panels.get("bias", {}).items() if name == "depolarizing"}
    for ax, (panel, own) in zip(axes, panels.items(), strict=True):
        lines = own if panel == "devices" else plain | own
        for name, look in styles(lines).items():
            draw_curve(ax, {p: rate(row) for p, row in lines[name].items()}, name, **look)
        finish(ax, "example devices, at their own p and below" if panel == "devices" else panel)
    return whole
