"""`hgp-stim draw`."""

import argparse
import re

from hgp_stim.cli import arguments
from hgp_stim.errors import warn
from hgp_stim.plots.views import VIEWS, write_picture

HELP = "draw a code, or the time steps of a program"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser)
    arguments.add_program(parser, required=False)
    parser.add_argument("--out", required=True, metavar="FILE", help=".png, .svg or .pdf; .html for Crumble")
    parser.add_argument(
        "--view",
        choices=VIEWS,
        type=str.lower,
        help="default: overview; with a program, steps, or timeline if it is long",
    )
    parser.add_argument("--check", metavar="NAME", help="the check to show, such as X2.3 or Z4.6")
    parser.add_argument("--logical", metavar="NAME", help="the logical qubit to show, such as L3.4")
    parser.add_argument("--steps", type=_span, metavar="A:B", help="time steps A to B-1, or one step")
    parser.add_argument("--tile", type=int, metavar="N", help="the tile to show, counted from 0")
    parser.add_argument("--ticks", type=_span, metavar="A:B", help="the timeslice's layers A to B-1, or one")
    arguments.add_circuit_options(parser)


def run(args: argparse.Namespace) -> int:
    warnings = write_picture(
        arguments.code_from(args),
        args.out,
        args.view,
        program=args.program,
        options=arguments.options_from(args),
        check=args.check,
        logical=args.logical,
        steps=args.steps,
        ticks=args.ticks,
        p=args.p,
        tile=args.tile,
    )
    warn(*warnings)
    print(f"wrote {args.out}")
    return 0


def _span(text: str) -> range:
    ends = re.fullmatch("([0-9]{1,9})(?::([0-9]{1,9}))?", text)
    if not ends:
        raise argparse.ArgumentTypeError(f"write a number or a range such as 0:4, not {text!r}")
    return range(int(ends[1]), int(ends[2] or int(ends[1]) + 1))
