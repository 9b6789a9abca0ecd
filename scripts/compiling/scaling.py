"""Time and memory of compiling and writing random computations, beside those of another checkout.

HGP_STIM_RELEASED names that checkout, such as the folder that `git worktree add FOLDER e7217f2` makes.
Writes results/scaling.csv, and renews the table of docs/programs.md.
"""

import json
import sys

from scripts import ROOT
from scripts.common.checkouts import RELEASED, start
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table
from scripts.common.programs import random_operations

CODE, LOGICALS = "cyclic-98-18-4", 18
WORKER = """
import json, resource, sys, time, hgp_stim
name, program, blocks = json.load(sys.stdin)
code = hgp_stim.load_code(name)
hgp_stim.build_experiment(code, "CZ 0 9; M 0")  # Loads the compiled kernels.
start = time.process_time()
experiment = hgp_stim.build_experiment(code, program, blocks=blocks, experiment="hardware")
seconds = round(time.process_time() - start, 1)
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
json.dump({"rounds": experiment.schedule.rounds, "seconds": seconds, "megabytes": megabytes}, sys.stdout)
"""


def measure(blocks, operations):
    case = json.dumps([CODE, random_operations(blocks * LOGICALS, operations), blocks]).encode()
    row = {"blocks": blocks, "operations": operations}
    for prefix, checkout in (("", ROOT), ("released_", RELEASED or ROOT)):
        with start(checkout, WORKER) as worker:
            row |= {prefix + key: value for key, value in json.loads(worker.communicate(case)[0]).items()}
    return row


def fill_in(page, rows):
    header = ["data blocks", "operations", "rounds", "CPU seconds", "peak MB", "speed over the release"]
    keys = ["blocks", "operations", "rounds", "seconds", "megabytes"]
    cells = [
        [
            *(f"{float(row[key]):,.10g}" for key in keys),
            f"{float(row['released_seconds']) / float(row['seconds']):.1f}",
        ]
        for row in rows
    ]
    return renew(page, {"scaling": table(header, cells)})


if __name__ == "__main__":
    cases, page = [(2, 1000), (2, 10_000), (20, 1000)], ROOT / "docs" / "programs.md"
    if RELEASED or "--quick" in sys.argv:
        measure_cases(__doc__, measure, cases, [(2, 5)], ROOT / "results" / "scaling.csv", (page, fill_in))
    else:
        print("skipped: set HGP_STIM_RELEASED to a checkout of the released commit")
