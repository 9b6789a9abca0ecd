"""Circuit distance of every catalog code under every kind of gate.

Adds the cells that results/distance.csv lacks, so it can be stopped and run again, and then
rewrites the table in docs/distance.md. Delete a row of the CSV to have it searched afresh.
"""

import argparse
import csv
import re
import shlex
import time

import hgp_stim
from experiments import ROOT
from experiments.common.csv_rows import write_rows
from experiments.common.markdown_tables import table
from hgp_stim.output import write_atomically

FIELDS = ["code", "d", "kind", "lower", "upper", "seconds", "command"]
#: Heading -> (program, options). a and b are the first and the last logical qubit of the left
#: sector, and r is the first of the right.
KINDS = {
    "idle": ("IDLE 2", {}),
    "H twin": ("H_SWAP_TWIN", {}),
    "CZ-S": ("CZ_S", {}),
    "H sibling": ("H_SWAP_SIBLING", {}),
    "CZ sibling": ("CZ_SIBLING", {}),
    "CZ": ("CZ {a} {r}", {}),
    "CZ, paper": ("CZ {a} {r}", {"order": "paper"}),
    "XCX": ("XCX {a} {r}", {}),
    "CX across": ("CX {a} {r}", {}),
    "CZ, parallel": ("{parallel}", {}),
    "CZ, hardware": ("CZ {a} {r}", {"experiment": "hardware", "basis": "X", "echo": True}),
    "S": ("S {a}", {}),
    "T as S": ("T {a}", {"t_as_s": True}),
    "CX within": ("CX {a} {b}", {}),
    "S in block": ("S {r}", {"s_gate": "in-block"}),
    "H": ("H {a}", {}),
}
GROUPS = (list(KINDS)[:5], list(KINDS)[5:11], list(KINDS)[11:])


def program_for(code, kind):
    """The program on this code, or None if it lacks the qubits or the symmetry."""
    template = KINDS[kind][0]
    if "SIBLING" in template and not code.symmetric:
        return None
    left, right = ([q for q in code.logicals if q.sector == sector] for sector in "LR")
    names = {"a": left[0].label} | ({"b": left[-1].label} if len(left) > 1 else {})
    names |= {"r": right[0].label} if right else {}
    diagonals = [[q.label for q in qubits if q.row == q.column] for qubits in (left, right)]
    if len(pairs := list(zip(*diagonals, strict=False))) > 1:
        names["parallel"] = "; ".join(f"CZ {a} {r}" for a, r in pairs)
    try:
        return template.format(**names)
    except KeyError:
        return None


def search(code, kind, budget):
    """One row of the CSV, or None if the code has no such gate."""
    options = KINDS[kind][1]
    if (program := program_for(code, kind)) is None:
        return None
    start = time.process_time()
    experiment = hgp_stim.build_experiment(code, program, **options)
    # Long circuits get longer, so that the heuristic still visits each of their rounds.
    budget = max(budget, round(budget * experiment.resources.rounds / 20))
    result = hgp_stim.circuit_distance(experiment.circuit, budget=budget, clock=time.process_time)
    words = ["hgp-stim", "distance", code.name, "--program", program, "--budget", f"{budget:g}"]
    for name, value in options.items():
        words += [f"--{name.replace('_', '-')}"] + [value] * (value is not True)
    seconds = f"{time.process_time() - start:.1f}"
    values = (code.name, code.d, kind, result.lower, result.upper or "", seconds, shlex.join(words))
    return dict(zip(FIELDS, map(str, values), strict=True))


def cell(row):
    text = row["lower"] if row["lower"] == row["upper"] else f"{row['lower']}..{row['upper']}"
    return f"**{text}**" if row["upper"] and int(row["upper"]) < int(row["d"]) else text


def tables(rows):
    cells = {(row["code"], row["kind"]): row for row in rows}
    codes = sorted({(int(row["d"]), row["code"]) for row in rows})

    def text(name, kind):
        if (name, kind) in cells:
            return cell(cells[name, kind])
        return "?" if program_for(hgp_stim.load_code(name), kind) else "–"

    blocks = []
    for kinds in GROUPS:
        lines = [[f"`{name}`", str(d), *(text(name, kind) for kind in kinds)] for d, name in codes]
        blocks.append(table(["code", "d", *kinds], lines))
    return "\n\n".join(blocks)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    papers = [name for name in hgp_stim.catalog_names() if name.startswith(("sym-", "square-"))]
    default_codes = [*papers, "toric-5", "toric-7", "surface-5"]
    parser.add_argument("--codes", nargs="+", default=default_codes)
    parser.add_argument("--budget", type=float, default=10, help="processor seconds of search per cell")
    parser.add_argument("--quick", action="store_true", help="one small code, printed and not saved")
    args = parser.parse_args()
    path, page = ROOT / "results" / "distance.csv", ROOT / "docs" / "distance.md"
    rows = list(csv.DictReader(path.read_text().splitlines())) if path.exists() and not args.quick else []
    for code in map(hgp_stim.load_code, ["toric-3"] if args.quick else args.codes):
        for kind in KINDS:
            done = any((row["code"], row["kind"]) == (code.name, kind) for row in rows)
            if not done and (row := search(code, kind, args.budget)):
                rows.append(row)
                print(f"{cell(row):10} {row['seconds']:>6} s  {row['command']}", flush=True)
                if not args.quick:
                    write_rows(path, rows)
    if args.quick:
        print(tables(rows))
    else:
        marked = f"<!-- table -->\n{tables(rows)}\n<!-- end of table -->"
        text = page.read_text(encoding="utf-8")
        write_atomically(page, re.sub("<!-- table -->.*<!-- end of table -->", marked, text, flags=re.S))


if __name__ == "__main__":
    main()
