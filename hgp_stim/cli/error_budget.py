"""hgp-stim error-budget"""

import argparse
import dataclasses
import json
from pathlib import Path
from typing import Any

from hgp_stim.cli import arguments
from hgp_stim.cli.task_flags import add_sampling, refuse_building
from hgp_stim.errors import InputError
from hgp_stim.files.formats import read_circuit
from hgp_stim.plots.budgets import plot_error_budget
from hgp_stim.plots.save import figure_format, save_figure
from hgp_stim.progress import Progress
from hgp_stim.sweeps.budget.budgets import error_budget

HELP = "share out a program's failures among the kinds of operation that cause them"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser, nargs="?")
    arguments.add_program(parser, required=False)
    parser.add_argument(
        "--circuit",
        metavar="FILE.stim",
        help="in place of CODE and --program; --p or a noise file replaces its own noise",
    )
    parser.add_argument("--out", metavar="FILE", help="draw the budget: .png, .svg or .pdf")
    parser.add_argument("--json", action="store_true", help="print the budget as JSON")
    add_sampling(parser)
    parser.add_argument(
        "--likelihood-factor", type=float, default=1000, metavar="F", help="of the intervals (default: 1000)"
    )
    limits = parser.add_argument_group("limits", "Sampling stops at the first that it reaches.")
    limits.add_argument("--max-errors", type=arguments.count, default=1000, metavar="N", help="default: 1000")
    limits.add_argument("--max-shots", type=arguments.count, default=10**12, metavar="N")
    limits.add_argument("--time-limit", type=float, default=60, metavar="S", help="default: 60")
    arguments.add_circuit_options(parser)


def run(args: argparse.Namespace) -> int:
    options = arguments.options_from(args)
    if args.out:
        figure_format(args.out)
    if args.circuit is not None:
        refuse_building(args, options, "--circuit is")
    elif args.code is None or args.program is None:
        raise InputError("give CODE and --program, or --circuit FILE.stim")
    source = arguments.code_from(args) if args.circuit is None else read_circuit(args.circuit)
    names = ("decoder", "max_errors", "max_shots", "time_limit", "seed", "processes", "likelihood_factor")
    settings: dict[str, Any] = {name: getattr(args, name) for name in names}
    with Progress() as progress:
        budget = error_budget(source, args.program, args.p, options, progress=progress.show, **settings)
    if args.circuit is not None:
        budget = dataclasses.replace(
            budget, title=budget.title.replace("the circuit", Path(args.circuit).name, 1)
        )
    # The table comes first, so that a picture that cannot be written does not lose it.
    print(json.dumps(budget.to_json()) if args.json else budget, flush=True)
    if args.out:
        figure: Any = plot_error_budget(budget).figure
        save_figure(figure, args.out)
    return 0
