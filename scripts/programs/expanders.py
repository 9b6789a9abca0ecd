"""Memories of the expander codes over 15 rounds, beside the notebook of QUITS (mkangquantum/quits).

To decode their circuit too, save the one that their notebook builds at p = 0.002, and name the file in
HGP_STIM_QUITS.
"""

import os

import sinter
import stim
from matplotlib.figure import Figure

import hgp_stim
from hgp_stim.plots.error_rates import draw_curve
from scripts.common.markdown_tables import table
from scripts.common.panels import finish, grid
from scripts.common.rates import rate, rate_text
from scripts.programs.study import Curve, Panels, of_circuit, of_program, styles

_PANEL, _ROUNDS, _REFERENCE_P = "memory", 15, 2e-3
_SMALLEST = "expander-225-9-6"
_PUBLISHED = "QUITS: their circuit and decoder, as published"
_THEIRS = "QUITS: their circuit, `bposd`"
#: Failures in 200 shots, from doc/06A_end_to_end_demo_hgp.ipynb.
_NOTEBOOK = {5e-4: 0, 1e-3: 1, 2e-3: 24}


def z_detectors_only(code: str, p: float) -> stim.Circuit:
    """Our memory, less the detectors of the X checks, which their circuit does not declare."""
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code(code), f"IDLE {_ROUNDS}", p, experiment="hardware")
    kept, bases = stim.Circuit(), []
    for op in circuit.flattened():
        if op.num_measurements:
            bases += [op.name] * op.num_measurements
        if op.name != "DETECTOR" or all(bases[target.value] == "M" for target in op.targets_copy()):
            kept.append(op)
    return kept


def _their_circuit(ps: tuple[float, ...]) -> list[sinter.Task]:
    file = os.environ.get("HGP_STIM_QUITS")
    return of_circuit(lambda _: hgp_stim.read_circuit(file), "bposd")(ps) if file else []


def curves(quick: bool) -> list[Curve]:
    def memory(code: str, noise: str, ps: tuple[float, ...], effort: float) -> Curve:
        build = of_program(code, f"IDLE {_ROUNDS}", experiment="hardware", noise=noise)
        return Curve(_PANEL, f"`{code}`, `{noise}`", ps, build, effort)

    small = "toric-3" if quick else _SMALLEST
    one_type = of_circuit(lambda p: z_detectors_only(small, p), "bposd")
    found = [
        Curve(_PANEL, _THEIRS, (_REFERENCE_P,), _their_circuit, 2),
        Curve(_PANEL, f"`{small}`, `uniform`, Z detectors only", (_REFERENCE_P,), one_type, 2),
        memory(small, "uniform", (1e-3, 1.4e-3, 2e-3, 3e-3), 2),
    ]
    return (
        found[1:]
        if quick
        else [
            *found,
            memory(small, "idle-per-round", (2e-3, 3e-3), 2),
            memory("expander-400-16-6", "uniform", (1.4e-3, 2e-3, 3e-3), 2),
            memory("expander-625-25-8", "uniform", (2e-3, 2.5e-3, 3e-3), 3),
        ]
    )


def _with_published(panels: Panels) -> dict[str, dict[float, sinter.TaskStats]]:
    published = {p: sinter.TaskStats("", "", None, 200, errors) for p, errors in _NOTEBOOK.items()}
    return {_PUBLISHED: published} | panels[_PANEL]


def text(panels: Panels) -> str:
    rows = [
        [name, f"{row.errors:,} of {row.shots:,}", rate_text(rate(row))]
        for name, curve in _with_published(panels).items()
        if (row := curve.get(_REFERENCE_P))
    ]
    return table([f"{_ROUNDS} rounds in Z at p = {_REFERENCE_P:g}", "failures", "rate"], rows)


def figure(panels: Panels) -> Figure:
    whole, (ax,) = grid(1, height=5)
    lines = _with_published(panels)
    for name, look in styles(lines).items():
        draw_curve(ax, {p: rate(row) for p, row in lines[name].items()}, name.replace("`", ""), **look)
    finish(ax, f"Expander memories, {_ROUNDS} rounds in Z")
    ax.legend(fontsize="x-small", loc="upper center", bbox_to_anchor=(0.5, -0.13))
    return whole
