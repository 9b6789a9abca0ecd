"""hgp-stim info"""

import argparse
import json
import textwrap

from hgp_stim.cli import arguments
from hgp_stim.codes.info import code_info

HELP = "Show a code's parameters and logical qubits."
_LABELS_SHOWN = 256


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser)
    parser.add_argument(
        "--json", action="store_true", help="print JSON, with all checks and logical operators"
    )


def run(args: argparse.Namespace) -> int:
    code = arguments.code_from(args)
    if args.json:
        print(json.dumps(code_info(code)))
        return 0
    for key, value in code.summary().items():
        print(f"{key:14}{value}")
    labels = " ".join(f"{logical.index}={logical.label}" for logical in code.logicals[:_LABELS_SHOWN])
    labels += " ... (--json lists all)" if code.k > _LABELS_SHOWN else ""
    print(textwrap.fill(labels or "none", 110, initial_indent=f"{'logicals':14}", subsequent_indent=" " * 14))
    return 0
