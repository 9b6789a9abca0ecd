"""Small algorithms from |0⟩ to their readout, encoded and on bare qubits."""

import math
from itertools import pairwise

import sinter
import stim
from matplotlib.figure import Figure

import hgp_stim
from hgp_stim.plots.error_rates import draw_curve
from scripts.common.markdown_tables import table
from scripts.common.panels import finish, grid
from scripts.common.rates import interval_text, rate, rate_text, ratio
from scripts.programs.study import Curve, Panels, first, of_circuit, of_program, styles

BARE = "bare qubits"
_REFERENCE_P = 5e-4
#: The values of p, and the effort, for each code.
_CODES = {
    "cyclic-98-18-4": ((1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 3e-3), 1),
    "sym-200-18-5": ((5e-4, 1e-3, 2e-3, 3e-3), 1),
}


def _numbers(qubits: range) -> str:
    return " ".join(map(str, qubits))


def ghz(size: int) -> list[str]:
    """Neighbours agree."""
    tree = [f"CX {qubit - 2 ** (qubit.bit_length() - 1)} {qubit}" for qubit in range(1, size)]
    parities = [f"OBSERVABLE_INCLUDE({at}) rec[-{at + 1}] rec[-{at + 2}]" for at in range(size - 1)]
    return ["H 0", *tree, f"M {_numbers(range(size))}", *parities]


def bernstein_vazirani(size: int) -> list[str]:
    """The secret is 1010..., and the last qubit takes the oracle's answer."""
    inputs, answer = _numbers(range(size - 1)), size - 1
    oracle = [f"CX {qubit} {answer}" for qubit in range(0, answer, 2)]
    bits = [f"OBSERVABLE_INCLUDE({at}) rec[-{at + 1}]" for at in range(answer)]
    return [f"X {answer}", f"H {inputs} {answer}", *oracle, f"H {inputs}", f"M {inputs}", *bits]


def teleportation() -> list[str]:
    """|1⟩ goes from qubit 0 to qubit 2."""
    send = ["X 0", "H 1", "CX 1 2", "CX 0 1", "H 0", "M 0 1"]
    return [*send, "CX rec[-1] 2", "CZ rec[-2] 2", "M 2", "OBSERVABLE_INCLUDE(0) rec[-1]"]


def bare_circuit(lines: list[str], p: float) -> stim.Circuit:
    """With p on each reset, gate and measurement. It has no rounds, and so no idle noise."""
    size = stim.Circuit("\n".join(lines)).num_qubits
    circuit = stim.Circuit("\nTICK\n".join([f"R {_numbers(range(size))}", *lines]))
    model = hgp_stim.NoiseModel(one_qubit_gate=p, two_qubit_gate=p, reset=p, measurement=p)
    return hgp_stim.add_noise(circuit, model)


def curves(quick: bool) -> list[Curve]:
    size, codes = (2, {"toric-3": ((_REFERENCE_P, 1e-2), 1)}) if quick else (18, _CODES)
    programs = {
        f"GHZ, {size} qubits": ghz(size),
        f"Bernstein-Vazirani, {size} qubits": bernstein_vazirani(size),
    }
    every_p = tuple(sorted({p for ps, _ in codes.values() for p in ps}))
    found = []
    for panel, lines in (programs | ({} if quick else {"teleportation, 3 qubits": teleportation()})).items():
        bare = of_circuit(lambda p, lines=lines: bare_circuit(lines, p), "vacuous")
        found.append(Curve(panel, BARE, every_p, bare))
        for code, (ps, effort) in codes.items():
            found.append(
                Curve(panel, code, ps, of_program(code, "; ".join(lines), experiment="hardware"), effort)
            )
    return found


def break_even(encoded: dict[float, sinter.TaskStats], bare: dict[float, sinter.TaskStats]) -> sinter.Fit:
    """Where the ratio of the two rates rises through 1, and where the edges of its interval do."""
    ratios = {p: ratio(row, bare[p]) for p, row in encoded.items() if p in bare}

    def crossing(edge: str) -> float | None:
        for (left, below), (right, above) in pairwise((p, getattr(fit, edge)) for p, fit in ratios.items()):
            if 0 < below < 1 <= above < math.inf:
                return left * (right / left) ** (math.log(below) / math.log(below / above))
        return None

    return sinter.Fit(low=crossing("high"), best=crossing("best"), high=crossing("low"))


def text(panels: Panels) -> str:
    rows = []
    for panel, lines in panels.items():
        for name, curve in lines.items():
            facts = first(curve)
            size = ["", ""] if name == BARE else [f"{facts['qubits']:,}", str(facts["rounds"])]
            failures = rate_text(rate(curve[_REFERENCE_P])) if _REFERENCE_P in curve else ""
            wins = "" if name == BARE else interval_text(break_even(curve, lines.get(BARE, {})), 1e3)
            rows.append(
                [panel * (name == BARE), name if name == BARE else f"`{name}`", *size, failures, wins]
            )
    header = ["algorithm", "on", "qubits", "rounds", f"fails at p = {_REFERENCE_P:g}", "wins below p / 10⁻³"]
    return table(header, rows)


def figure(panels: Panels) -> Figure:
    whole, axes = grid(len(panels))
    looks = styles(name for lines in panels.values() for name in lines)
    for ax, (panel, lines) in zip(axes, panels.items(), strict=True):
        for name, curve in lines.items():
            label = name if name == BARE else f"{name}, {first(curve)['rounds']} rounds"
            draw_curve(ax, {p: rate(row) for p, row in curve.items()}, label, **looks[name])
        finish(ax, panel, y_label="shots with a wrong answer")
    return whole
