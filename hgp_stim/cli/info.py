"""hgp-stim info"""

import argparse
import json
import textwrap
from itertools import islice

from hgp_stim.cli import arguments
from hgp_stim.codes import gf2
from hgp_stim.codes.automorphisms import Automorphism, AutomorphismGroup, automorphism_group
from hgp_stim.codes.info import code_info
from hgp_stim.codes.product import HgpCode

HELP = "show a code's parameters, logical qubits and automorphisms"
_LABELS_SHOWN = 256
_GENERATORS_SHOWN = 24
# Enough for every image on the codes of 18 logical qubits.
_ACTION_WIDTH = 280
_MORE = " ... (--json lists all)"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser)
    parser.add_argument(
        "--json", action="store_true", help="print JSON, with all checks, logical operators and permutations"
    )


def run(args: argparse.Namespace) -> int:
    code = arguments.code_from(args)
    if args.json:
        print(json.dumps(code_info(code)))
        return 0
    for key, value in code.summary().items():
        print(f"{key:14}{value}")
    if not isinstance(code, HgpCode):
        return 0
    labels = " ".join(f"{logical.index}={logical.label}" for logical in code.logicals[:_LABELS_SHOWN])
    _print_field("logicals", labels + (_MORE if code.k > _LABELS_SHOWN else "") or "none")
    group = automorphism_group(code)
    _print_field("automorphisms", _group_size(group))
    for gate in group.generators[:_GENERATORS_SHOWN]:
        _print_field(f"  {gate.name}", _action(gate))
    if len(group.generators) > _GENERATORS_SHOWN:
        print(" " + _MORE)
    return 0


def _print_field(key: str, text: str) -> None:
    print(textwrap.fill(text, 110, initial_indent=f"{key:14}", subsequent_indent=" " * 14))


def _group_size(group: AutomorphismGroup) -> str:
    if group.order is None:
        return f"order unknown: the search met its limit after {len(group.generators)} generators"
    return f"group of order {group.order:,}, and of order {group.logical_order:,} on the logical qubits"


def _action(gate: Automorphism) -> str:
    """The logical X's that change, as `X0->X1*X2`."""
    images = (
        f"X{index}->" + "*".join(f"X{image}" for image in gf2.support(row))
        for index, row in enumerate(gate.matrix)
        if row != 1 << index
    )
    return textwrap.shorten(" ".join(islice(images, _ACTION_WIDTH)), _ACTION_WIDTH, placeholder=_MORE)
