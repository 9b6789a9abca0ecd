"""Circuit distance of the main catalog codes under every kind of operation.

Adds the cells that results/distance.csv lacks, so it can be stopped and run again, and then
rewrites the table in docs/distance.md. Delete a row of the CSV to have it searched afresh.
"""

import argparse
import csv
import re
import shlex
import time

import hgp_stim
from hgp_stim.disk.output import write_atomically
from scripts import ROOT
from scripts.common.csv_rows import write_rows
from scripts.common.markdown_tables import table
from scripts.common.programs import random_cz_layer

FIELDS = ["code", "d", "kind", "lower", "upper", "seconds", "command"]
CODES = [
    *("sym-98-32-3", "sym-98-18-4", "cyclic-98-18-4", "sym-288-98-4", "sym-200-18-5", "toric-5"),
    *("expander-225-9-6", "sym-392-32-7", "toric-7", "cyclic-450-32-8", "sym-722-32-9"),
]
# The cells of results/distance.csv were searched in this version; `scripts.distance.pairs` has the latest.
_VERSION = {"synthesis_version": 2}
_LAYERS = {"synthesis": "layers"} | _VERSION
#: For each table, heading -> (program, options). a and r are the first logical qubits of the left and the
#: right sector, and b is the last of all.
GROUPS = (
    {
        "idle": ("IDLE 2", {}),
        "H twin": ("H_SWAP_TWIN", {}),
        "CZ-S": ("CZ_S", {}),
        "CZ-S, layers": ("CZ_S", _LAYERS),
        "CZ sibling": ("CZ_SIBLING", {}),
        "CZ sibling, layers": ("CZ_SIBLING", _LAYERS),
    },
    {
        "CZ": ("CZ {a} {r}", {}),
        "CZ, paper": ("CZ {a} {r}", {"order": "paper"}),
        "XCX": ("XCX {a} {r}", {}),
        "CX across": ("CX {a} {r}", {}),
        "S": ("S {a}", {}),
        "T as S": ("T {a}", {"t_as_s": True}),
        "H": ("H {a}", {}),
    },
    {
        "transversal CNOT": ("{transversal}", {"blocks": 2}),
        "measurement": ("MPP Z{a}*Z{b}", _VERSION),
        "CZ layer": ("{layer}", _LAYERS),
        "S in block, layers": ("S {r}", {"s_gate": "in-block"} | _LAYERS),
        "H, layers": ("H {a}", _LAYERS),
    },
)
KINDS = {kind: case for group in GROUPS for kind, case in group.items()}


def program_for(code, kind):
    """The program on this code, or None if it lacks the qubits or the symmetry."""
    template = KINDS[kind][0]
    if "SIBLING" in template and not code.symmetric:
        return None
    left, right = ([q for q in code.logicals if q.sector == sector] for sector in "LR")
    if template.startswith("MPP"):
        return template.format(a=left[0].index, b=code.k - 1)
    names = {"a": left[0].label, "transversal": "CX " + " ".join(f"{q} {code.k + q}" for q in range(code.k))}
    names |= {"r": right[0].label} if right else {}
    names |= {"layer": random_cz_layer(code.k, 0)} if len(right) > 1 else {}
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
    try:
        result = hgp_stim.circuit_distance(experiment.circuit, budget=budget, clock=time.process_time)
        bounds = result.lower, result.upper or ""
    except hgp_stim.InputError as error:
        if "the search is limited" not in str(error):
            raise
        bounds = "", ""
    words = ["hgp-stim", "distance", code.name, "--program", program, "--budget", f"{budget:g}"]
    for name, value in options.items():
        words += [f"--{name.replace('_', '-')}"] + [str(value)] * (value is not True)
    seconds = f"{time.process_time() - start:.1f}"
    values = (code.name, code.d, kind, *bounds, seconds, shlex.join(words))
    return dict(zip(FIELDS, map(str, values), strict=True))


def within(new, old):
    """Whether neither bound of the new row is worse."""
    uppers = [float(row["upper"] or "inf") for row in (new, old)]
    return int(new["lower"]) >= int(old["lower"]) and uppers[0] <= uppers[1]


def cell(row):
    if not row["lower"]:
        return "too large"
    text = row["lower"] if row["lower"] == row["upper"] else f"{row['lower']}..{row['upper']}"
    return f"**{text}**" if row["upper"] and int(row["upper"]) < int(row["d"]) else text


def tables(rows, names):
    cells = {(row["code"], row["kind"]): row for row in rows}
    codes = list(map(hgp_stim.load_code, names))

    def text(code, kind):
        if (code.name, kind) in cells:
            return cell(cells[code.name, kind])
        return "?" if program_for(code, kind) else "–"

    blocks = []
    for kinds in GROUPS:
        lines = [[f"`{code.name}`", str(code.d), *(text(code, kind) for kind in kinds)] for code in codes]
        blocks.append(table(["code", "d", *kinds], lines))
    return "\n\n".join(blocks)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--codes", nargs="*", default=CODES, help="none only rewrites the page")
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=list(KINDS), metavar="HEADING")
    parser.add_argument("--budget", type=float, default=10, help="processor seconds of search per cell")
    parser.add_argument("--again", action="store_true", help="also search the cells that are not exact")
    parser.add_argument("--quick", action="store_true", help="one small code, printed and not saved")
    args = parser.parse_args()
    path, page = ROOT / "results" / "distance.csv", ROOT / "docs" / "distance.md"
    rows = list(csv.DictReader(path.read_text().splitlines())) if path.exists() and not args.quick else []
    cells = {(row["code"], row["kind"]): row for row in rows}
    for code in map(hgp_stim.load_code, ["toric-3"] if args.quick else args.codes):
        for kind in args.kinds:
            old = cells.get((code.name, kind))
            if old and (old["lower"] == old["upper"] or not args.again):
                continue
            if row := search(code, kind, args.budget):
                print(f"{cell(row):10} {row['seconds']:>6} s  {row['command']}", flush=True)
                cells[code.name, kind] = row if not old or within(row, old) else old
                if not args.quick:
                    write_rows(path, list(cells.values()))
    rows = list(cells.values())
    if args.quick:
        print(tables(rows, ["toric-3"]))
    else:
        names = dict.fromkeys(CODES + [row["code"] for row in rows])
        marked = f"<!-- table -->\n{tables(rows, names)}\n<!-- end of table -->"
        text = page.read_text(encoding="utf-8")
        write_atomically(page, re.sub("<!-- table -->.*<!-- end of table -->", marked, text, flags=re.S))


if __name__ == "__main__":
    main()
