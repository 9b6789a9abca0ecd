"""hgp-stim schedule"""

import argparse

from hgp_stim.cli import arguments
from hgp_stim.codes.schedule_files import syndrome_schedule
from hgp_stim.disk.output import write_atomically

HELP = "write the order of the gates in a code's syndrome round, as a start for --syndrome-schedule"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser)
    parser.add_argument("--out", required=True, metavar="FILE.csv", help="a row for each gate")


def run(args: argparse.Namespace) -> int:
    schedule = syndrome_schedule(arguments.code_from(args))
    write_atomically(args.out, schedule.to_csv())
    print(f"wrote {args.out}: {len(schedule.rows):,} gates in {schedule.depth} steps")
    return 0
