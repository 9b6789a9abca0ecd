"""`hgp-stim sweep`."""

import argparse
import dataclasses

import sinter

from hgp_stim.cli import arguments
from hgp_stim.errors import InputError
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.sweeps.running.collection import collect
from hgp_stim.sweeps.running.file_tasks import tasks_from_files
from hgp_stim.sweeps.running.progress import summary_table
from hgp_stim.sweeps.running.tasks import make_tasks

HELP = "sample logical error rates into sinter's CSV; the same command resumes"


def count_or_auto(text: str) -> int | None:
    return None if text == "auto" else arguments.count(text)


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser, "*")
    arguments.add_program(parser, "+", required=False)
    parser.add_argument(
        "--circuits",
        nargs="+",
        action="extend",
        metavar="FILE",
        help=".stim or .dem files, gzipped too, in place of CODE and --program; --p replaces their own noise",
    )
    parser.add_argument("--decoders", nargs="+", action="extend", metavar="NAME", help="default: bposd")
    parser.add_argument("--out", required=True, metavar="STATS.csv", help="appended to, and resumed from")
    limits = parser.add_argument_group(
        "limits", "A task stops at the first that it reaches; give at least one."
    )
    limits.add_argument("--max-shots", type=arguments.count, metavar="N", help="shots of each task")
    limits.add_argument("--max-errors", type=arguments.count, metavar="N", help="failures of each task")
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
    arguments.add_circuit_options(parser, "+")
    # Left at None, so that --circuits can tell whether it was given.
    parser.set_defaults(noise=None)


def _tasks(args: argparse.Namespace) -> list[sinter.Task]:
    decoders, noise = args.decoders or "bposd", args.noise
    args.noise = noise or CircuitOptions.noise
    options = arguments.options_from(args)
    if not args.circuits:
        needed = {"CODE": args.code, "--program": args.program, "--p": args.p}
        if missing := [name for name, value in needed.items() if not value]:
            raise InputError(f"give {' and '.join(missing)}, or sweep files with --circuits")
        return make_tasks(arguments.codes_from(args), args.program, args.p, decoders, options)
    plain = CircuitOptions(noise=options.noise)
    unused = [name for name in ("code", "program", "second", "symmetrize") if getattr(args, name)]
    unused += [
        f.name for f in dataclasses.fields(plain) if getattr(options, f.name) != getattr(plain, f.name)
    ]
    if unused:
        flag = "CODE" if unused[0] == "code" else f"--{unused[0].replace('_', '-')}"
        raise InputError(
            f"{flag} describes a circuit to build, and --circuits are built already; leave one out"
        )
    return tasks_from_files(args.circuits, args.p, decoders, noise)


def run(args: argparse.Namespace) -> int:
    stats = collect(
        _tasks(args),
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
