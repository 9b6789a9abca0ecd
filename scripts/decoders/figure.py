"""Speed against accuracy, from the table of benchmark.py.

python -m scripts.decoders.figure results/decoders.csv results/decoders.png
"""

import csv
import sys
from pathlib import Path

from scipy.special import betaincinv

import hgp_stim

STYLES = {
    "bposd": ("#D55E00", "o"),
    "bposd-thorough": ("#E69F00", "D"),
    "ldpc BP-OSD": ("#0072B2", "s"),
    "ldpc BP-LSD": ("#56B4E9", "P"),
    "relay-bp": ("#009E73", "X"),
    "tesseract": ("#000000", "*"),
}


def interval(failures, shots):
    """The 95% Clopper-Pearson interval of a failure rate."""
    low = betaincinv(failures, shots - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(failures + 1, shots - failures, 0.975) if failures < shots else 1.0
    return float(low), float(high)


def draw(table, picture):
    """One panel for each workload on which peers ran."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    panels = {}
    for row in csv.DictReader(Path(table).read_text().splitlines()):
        if int(row["shots"]) and row["decoder"] in STYLES and not int(row["only_failed"]):
            panels.setdefault(row["workload"], []).append(row)
    panels = {name: rows for name, rows in panels.items() if len(rows) > 1}
    columns = min(len(panels), 3)
    lines = -(-len(panels) // columns)
    figure = Figure(figsize=(max(4 * columns, 7), 3.1 * lines + 1), layout="constrained")
    for place, (name, rows) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(lines, columns, place, xscale="log", yscale="log", title=name)
        axes.grid(alpha=0.3)
        for row in rows:
            colour, marker = STYLES[row["decoder"]]
            speed, low, high = (float(row[key]) for key in ("shots_per_second", "rate_low", "rate_high"))
            if rate := int(row["failures"]) / int(row["shots"]):
                axes.plot([speed, speed], [low, high], color=colour, linewidth=1)
                axes.plot(speed, rate, marker, color=colour)
            else:
                axes.plot(speed, high, "v", color=colour, fillstyle="none")
        axes.set(xlabel="shots per second", ylabel="failures per shot")
    keys = [Line2D([], [], color=c, marker=m, linestyle="", label=name) for name, (c, m) in STYLES.items()]
    keys.append(
        Line2D([], [], color="grey", marker="v", fillstyle="none", ls="", label="no failures: upper limit")
    )
    figure.legend(handles=keys, loc="outside lower center", ncols=2 * columns + 1, frameon=False)
    figure.suptitle("One core; a point for each setting, with its 95% interval. Lower right is better.")
    hgp_stim.save_figure(figure, picture, dpi=110)


if __name__ == "__main__":
    draw(*sys.argv[1:])
