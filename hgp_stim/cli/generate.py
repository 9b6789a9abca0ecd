"""hgp-stim generate"""

import argparse

from hgp_stim.cli import arguments
from hgp_stim.errors import warn
from hgp_stim.files.endings import FORMATS
from hgp_stim.files.folders import write_circuits

HELP = "write circuits or their error models: one file, or a folder with a manifest"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser, nargs="+")
    arguments.add_program(parser, nargs="+")
    parser.add_argument(
        "--out", required=True, help="FILE.stim, FILE.qasm or FILE.dem, each also with .gz; or a folder"
    )
    parser.add_argument("--format", choices=FORMATS, help="of the files in a folder (default: stim)")
    parser.add_argument("--per-step", action="store_true", help="one file for each time step")
    arguments.add_circuit_options(parser, p_nargs="+")


def run(args: argparse.Namespace) -> int:
    circuits = write_circuits(
        arguments.codes_from(args),
        args.program,
        args.out,
        args.p or [None],
        arguments.options_from(args),
        file_format=args.format,
        per_step=args.per_step,
    )
    for written in circuits:
        more = f" and {len(written.paths) - 1} more files" if len(written.paths) > 1 else ""
        print(f"{written.paths[0]}{more}: {written.resources}")
    warn(*(warning for written in circuits for warning in written.warnings))
    return 0
