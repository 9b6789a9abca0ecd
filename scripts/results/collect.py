"""Sample every task of the published results into results/stats.csv.

The limits rise in passes, so that every figure is complete early and then sharpens. Run it again to go on.
"""

import time

import hgp_stim
from scripts.results.tasks import PLANS, QUICK_PLANS, all_series, results_folder, script_parser, weight

#: The failures, and the seconds for a task of weight 1, at which each pass stops a task.
PASSES = ((100, 2), (600, 10), (1000, 15), (1500, 22), (3000, 100), (10_000, 1000))
QUICK_PASSES = ((100, 0.1),)


def main() -> None:
    parser = script_parser(__doc__)
    parser.add_argument("--minutes", type=float, default=120, help="the wall time of this run (default: 120)")
    parser.add_argument("--processes", type=int, help="default: every core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler that you trust")
    parser.add_argument("--code", choices=[*PLANS, *QUICK_PLANS], help="sample this code alone")
    args = parser.parse_args()
    deadline = time.monotonic() + 60 * args.minutes
    out = results_folder(args) / "stats.csv"
    version = f"version={hgp_stim.BpOsd().version} "
    for row in hgp_stim.read_stats(out) if out.exists() else ():
        if row.decoder == "bposd" and version not in row.json_metadata["decoder_settings"]:
            parser.error(f"{out} holds rows of another version of bposd; start afresh with --out DIR")

    by_weight: dict[int, list] = {}
    for series in all_series(args.quick):
        for task in series.tasks() if args.code in (None, series.code.name) else ():
            by_weight.setdefault(weight(task), []).append(task)
    for errors, seconds in QUICK_PASSES if args.quick else PASSES:
        for share, tasks in sorted(by_weight.items()):
            if (time_left := deadline - time.monotonic()) > 0:
                print(f"{len(tasks)} tasks to {errors * share} failures or {seconds * share:g} s", flush=True)
                hgp_stim.collect(
                    tasks,
                    out,
                    max_errors=errors * share,
                    max_task_seconds=seconds * share,
                    time_limit=time_left,
                    processes=args.processes,
                    scheduler=args.scheduler,
                    print_progress=True,
                )
    if out.exists():
        hgp_stim.combine_rows(out)


if __name__ == "__main__":
    main()
