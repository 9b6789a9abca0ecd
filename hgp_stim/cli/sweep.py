"""`hgp-stim sweep`."""

import argparse

from hgp_stim.cli import arguments, task_flags
from hgp_stim.sweeps.running.collection import collect
from hgp_stim.sweeps.statistics.tables import summary_table

HELP = "sample logical error rates into sinter's CSV; the same command resumes"


def configure(parser: argparse.ArgumentParser) -> None:
    task_flags.add_tasks(parser)
    parser.add_argument("--decoders", nargs="+", action="extend", metavar="NAME", help="default: bposd")
    parser.add_argument("--out", required=True, metavar="STATS.csv", help="appended to, and resumed from")
    limits = parser.add_argument_group(
        "limits", "A task stops at the first that it reaches; give at least one."
    )
    limits.add_argument("--max-shots", type=arguments.count, metavar="N", help="shots of each task")
    limits.add_argument("--max-errors", type=arguments.count, metavar="N", help="failures of each task")
    limits.add_argument("--max-task-seconds", type=float, metavar="S", help="sampling time of each task")
    limits.add_argument("--time-limit", type=float, metavar="S", help="wall time of this run")
    task_flags.add_workers(parser)
    parser.add_argument("--quiet", action="store_true", help="print no progress and no summary")


def run(args: argparse.Namespace) -> int:
    stats = collect(
        task_flags.tasks_from(args, args.decoders or "bposd"),
        args.out,
        args.max_shots,
        args.max_errors,
        args.processes,
        args.scheduler,
        max_task_seconds=args.max_task_seconds,
        time_limit=args.time_limit,
        worker_timeout=args.worker_timeout,
        print_progress=not args.quiet,
    )
    if not args.quiet:
        print(summary_table(stats))
    return 0
