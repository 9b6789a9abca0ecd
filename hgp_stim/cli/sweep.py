"""`hgp-stim sweep`."""

import argparse

from hgp_stim.cli import arguments
from hgp_stim.cli.notices import plain_warnings
from hgp_stim.sweeps.running.collection import collect
from hgp_stim.sweeps.running.progress import summary_table
from hgp_stim.sweeps.running.tasks import make_tasks

HELP = "sample logical error rates into sinter's CSV; the same command resumes"


def count(text: str) -> int:
    """A whole number, which may be written 1e6."""
    number = float(text)
    if not number.is_integer():
        raise ValueError(text)
    return int(number)


def count_or_auto(text: str) -> int | None:
    return None if text == "auto" else count(text)


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser, "+")
    arguments.add_program(parser, "+")
    parser.add_argument("--decoders", nargs="+", action="extend", metavar="NAME", help="default: bposd")
    parser.add_argument("--out", required=True, metavar="STATS.csv", help="appended to, and resumed from")
    limits = parser.add_argument_group(
        "limits", "A task stops at the first that it reaches; give at least one."
    )
    limits.add_argument("--max-shots", type=count, metavar="N", help="shots of each task")
    limits.add_argument("--max-errors", type=count, metavar="N", help="failures of each task")
    limits.add_argument("--max-task-seconds", type=float, metavar="S", help="sampling time of each task")
    limits.add_argument("--time-limit", type=float, metavar="S", help="wall time of this run")
    workers = parser.add_argument_group("workers")
    workers.add_argument(
        "--processes",
        type=count_or_auto,
        metavar="N",
        help="default: auto, which is every core, or every worker of the scheduler",
    )
    workers.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, which you trust")
    workers.add_argument(
        "--worker-timeout",
        type=float,
        default=600,
        metavar="S",
        help="give up when the scheduler has had no workers for this long (default: 600)",
    )
    parser.add_argument("--quiet", action="store_true", help="print no progress and no summary")
    arguments.add_circuit_options(parser, "+", p_required=True)


def run(args: argparse.Namespace) -> int:
    with plain_warnings():
        codes, options = arguments.codes_from(args), arguments.options_from(args)
        stats = collect(
            make_tasks(codes, args.program, args.p, args.decoders or "bposd", options),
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
