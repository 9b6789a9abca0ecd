"""The error of a distilled T against a plain injection, with S in place of T.

Appends to results/distillation.csv, as a sweep does, and renews the table of docs/distillation.md.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import hgp_stim
from hgp_stim.disk.output import write_atomically
from hgp_stim.numerics.intervals import binomial_interval
from scripts import ROOT
from scripts.common.markdown_tables import renew, table

STATS, PAGE = ROOT / "results" / "distillation.csv", ROOT / "docs" / "distillation.md"
# S|+⟩ is the +1 eigenstate of Y.
PROGRAM = "RX 15\n{}\nMY 15\nOBSERVABLE_INCLUDE(0) rec[-1]"
STRENGTHS = (3e-4, 1e-3)


def tasks(code, strengths):
    options = {"experiment": "hardware", "noise": "idle-per-round", "t_as_s": True}
    with warnings.catch_warnings(action="ignore"):
        plain = hgp_stim.make_tasks(code, {"injected": PROGRAM.format("T 15")}, strengths, **options)
        distilled = {"distilled": PROGRAM.format(hgp_stim.distilled_t())}
        return plain + hgp_stim.make_tasks(code, distilled, strengths, postselect=True, **options)


def fill_in(page, stats):
    def share(hits, shots):
        fit = binomial_interval(hits, shots, 1000)
        return f"{hits:,}/{shots:,} = {fit.best:.1e} ({fit.low:.1e} to {fit.high:.1e})"

    rows = [
        [
            f"{each.json_metadata['p']:g}",
            each.json_metadata["program"],
            str(each.json_metadata["rounds"]),
            share(each.errors, each.shots - each.discards),
            f"{each.discards / each.shots:.1%}",
        ]
        for each in sorted(stats, key=lambda each: (each.json_metadata["p"], each.json_metadata["rounds"]))
    ]
    return renew(
        page, {"errors": table(["p", "T", "rounds", "wrong among the kept shots", "discarded"], rows)}
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few shots on a small code, not saved")
    parser.add_argument("--seconds", type=float, default=75, help="of sampling for each task")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        chosen = tasks("sym-98-32-3", [1e-4]) if args.quick else tasks("sym-200-18-5", STRENGTHS)
        out, shots = (Path(folder, "stats.csv"), 64) if args.quick else (STATS, None)
        stats = hgp_stim.collect(chosen, out, shots, 200, processes=1, max_task_seconds=args.seconds)
    if not args.quick:
        hgp_stim.combine_rows(STATS)
        write_atomically(PAGE, fill_in(PAGE.read_text(), stats))
    print(fill_in("<!-- errors -->\n<!-- end -->", stats))


if __name__ == "__main__":
    main()
