"""Sample the whole programs into results/programs.csv, and estimate the rare failures into programs.jsonl.

Run it again with more seconds to sharpen them.
"""

import warnings

import hgp_stim
from scripts.programs import STUDIES
from scripts.programs.study import Curve
from scripts.results.tasks import results_folder, script_parser

#: Enough for an interval of about a tenth either way.
MAX_ERRORS = 600


def main() -> None:
    parser = script_parser(__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="for a task of effort 1 (default: 30)")
    parser.add_argument("--budget", type=float, default=60, help="for an estimate of effort 1 (default: 60)")
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="TEXT", help="curves with this in the name"
    )
    parser.add_argument("--processes", type=int, help="default: every core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler that you trust")
    args = parser.parse_args()
    out = results_folder(args) / "programs.csv"
    seconds, budget = (0.05, 0.5) if args.quick else (args.seconds, args.budget)
    workers = {"processes": args.processes, "scheduler": args.scheduler, "print_progress": True}
    warnings.simplefilter("always", UserWarning)
    by_effort: dict[float, list[tuple[str, Curve]]] = {}
    for name, study in STUDIES.items():
        for curve in study.curves(args.quick):
            if any(text in f"{name}/{curve.panel}/{curve.name}" for text in args.only):
                by_effort.setdefault(1 if args.quick else curve.effort, []).append((name, curve))
    for effort, curves in sorted(by_effort.items()):
        if seconds and (tasks := [task for name, curve in curves for task in curve.tasks(name, curve.ps)]):
            hgp_stim.collect(tasks, out, max_errors=MAX_ERRORS, max_task_seconds=seconds * effort, **workers)
            hgp_stim.combine_rows(out)
        if budget and (tasks := [task for name, curve in curves for task in curve.tasks(name, curve.low_ps)]):
            hgp_stim.estimate(tasks, out.with_suffix(".jsonl"), budget=budget * effort, **workers)


if __name__ == "__main__":
    main()
