"""`hgp-stim estimate`."""

import argparse
import json
from typing import Any

from hgp_stim.cli import task_flags
from hgp_stim.errors import warn
from hgp_stim.sweeps.estimation.collection import estimate
from hgp_stim.sweeps.statistics.estimates import Estimate
from hgp_stim.sweeps.statistics.tables import task_names, task_table

HELP = "estimate logical error rates too small to sample"
_NUMBERS = ("rate", "low", "high")


def configure(parser: argparse.ArgumentParser) -> None:
    task_flags.add_tasks(parser)
    parser.add_argument(
        "--decoder", "--decoders", nargs="+", action="extend", metavar="NAME", help="default: bposd"
    )
    parser.add_argument(
        "--budget",
        type=float,
        default=60,
        metavar="SECONDS",
        help="wall time for each circuit and decoder, shared by its values of --p (default: 60)",
    )
    parser.add_argument("--out", metavar="FILE.jsonl", help="appended to, resumed from, and read by `plot`")
    parser.add_argument("--json", action="store_true", help="print a JSON list in place of the table")
    parser.add_argument("--quiet", action="store_true", help="print no progress")
    task_flags.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    found = estimate(
        task_flags.tasks_from(args, args.decoder or "bposd"),
        args.out,
        budget=args.budget,
        processes=args.processes,
        scheduler=args.scheduler,
        worker_timeout=args.worker_timeout,
        print_progress=not args.quiet,
    )
    rows = [_row(each) for each in found]
    if args.json:
        print(json.dumps(rows, indent=1))
    else:
        rounded = [row | {key: f"{row[key]:.2e}" for key in _NUMBERS} for row in rows]
        rounded = [{key: value for key, value in row.items() if value is not None} for row in rounded]
        print(task_table(rounded, _NUMBERS, ("method", "status")))
    warn(*(_warning(each) for each in found if each.note))
    return 0


def _row(found: Estimate) -> dict[str, Any]:
    own = {key: getattr(found, key) for key in ("p", *_NUMBERS, "method", "status", "note")}
    return own | task_names(found.decoder, found.json_metadata)


def _warning(found: Estimate) -> str:
    names = task_names(found.decoder, found.json_metadata)
    where = ", ".join(name if isinstance(name, str) else f"{key}={name}" for key, name in names.items())
    return f"{where}: {found.status}: {found.note}. Try a larger --budget"
