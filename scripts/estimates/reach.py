"""How narrow an estimate gets in a given time, far below sampling. Writes results/estimate_reach.csv.

The wall time runs from the program's text to the answer. CPU time is that of the workers.
"""

import os
import time

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table
from scripts.estimates.common import interval, short

RESULTS = ROOT / "results" / "estimate_reach.csv"
PAGE = ROOT / "docs" / "estimates.md"
WORKERS = 2
# (code, program, p, budget)
CASES = [
    ("sym-98-18-4", "CZ 0 9", 1e-4, 30),
    ("sym-200-18-5", "CZ 0 9", 1e-5, 140),
    ("cyclic-450-32-8", "CZ 0 16", 1e-3, 200),
    ("cyclic-450-32-8", "CZ 0 16", 1e-4, 3000),
]
QUICK_CASES = [("toric-3", "CZ 0 1", 1e-6, 1)]


def measure(code: str, program: str, p: float, budget: float) -> dict[str, object]:
    start, before = time.monotonic(), os.times()
    [found] = hgp_stim.estimate(hgp_stim.make_tasks(code, program, p), budget=budget, processes=WORKERS)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return (
        {"code": code, "program": program, "p": p, "version": hgp_stim.BpOsd().version, "budget": budget}
        | {"wall": round(time.monotonic() - start), "cpu": round(cpu)}
        | short(rate=found.rate, low=found.low, high=found.high)
        | {"method": found.method, "status": found.status}
    )


def fill_in(page: str, rows: list[dict]) -> str:
    header = ["gate", "p", "`--budget`", "wall s", "CPU s", "rate (interval)", "method", "status"]
    cells = [
        [
            f"`{row['program']}` on {row['code']}",
            *(row[key] for key in ("p", "budget", "wall", "cpu")),
            *(interval(row), row["method"], row["status"]),
        ]
        for row in rows
    ]
    return renew(page, {"reach": table(header, cells)})


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS, (PAGE, fill_in))
