"""Compiles CZ and XCX between the two sectors, for every pair of logical qubits, and counts the verdicts.

The compiler is silent only where it has proved the distance. Writes results/pairs.csv, and renews the table
of docs/distance.md.
"""

import itertools
import random
import time

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table

_SMALL = [
    "cyclic-98-18-4",
    "sym-200-18-5",
    "toric-5",
    "toric-6",
    "toric-7",
    "toric-8",
]
#: The code, the synthesis, and how many gates to draw if not all.
CASES = [*itertools.product(_SMALL, ("gates", "layers")), ("cyclic-450-32-8", "layers", 2)]
_VERDICTS = ("proved", "lost", "open")


def measure(name, synthesis, drawn=None):
    code, start = hgp_stim.load_code(name), time.process_time()
    left, right = ([q.index for q in code.logicals if q.sector == sector] for sector in "LR")
    gates = [f"{gate} {a} {b}" for gate in ("CZ", "XCX") for a in left for b in right]
    chance, counts, rounds = random.Random(0), dict.fromkeys(_VERDICTS, 0), []
    for gate in sorted(gates, key=lambda _: chance.random())[:drawn]:
        schedule = hgp_stim.compile_program(code, gate, synthesis=synthesis)
        is_lost = any("has distance at most" in warning for warning in schedule.warnings)
        counts["lost" if is_lost else "open" if schedule.warnings else "proved"] += 1
        rounds.append(schedule.rounds)
    facts = {"code": name, "synthesis": synthesis, "gates": len(gates)}
    return (
        facts
        | counts
        | {
            "least_rounds": min(rounds),
            "most_rounds": max(rounds),
            "seconds": round(time.process_time() - start),
        }
    )


def fill_in(page, rows):
    def cell(row):
        counts = ", ".join(f"{row[verdict]} {verdict}" for verdict in _VERDICTS if int(row[verdict]))
        return f"{counts}; " + " to ".join(dict.fromkeys([row["least_rounds"], row["most_rounds"]]))

    cells = {}
    for row in rows:
        cells.setdefault((f"`{row['code']}`", row["gates"]), {})[row["synthesis"]] = cell(row)
    lines = [[*key, own.get("gates", "not run"), own["layers"]] for key, own in cells.items()]
    return renew(
        page, {"pairs": table(["code", "CZ and XCX gates", "`gates`; rounds", "`layers`; rounds"], lines)}
    )


if __name__ == "__main__":
    page = ROOT / "docs" / "distance.md"
    measure_cases(
        __doc__, measure, CASES, [("toric-3", "layers")], ROOT / "results" / "pairs.csv", (page, fill_in)
    )
