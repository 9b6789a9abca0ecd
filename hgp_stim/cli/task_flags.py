"""The flags of the subcommands that run a grid of tasks on workers."""

import argparse
import dataclasses

import sinter

from hgp_stim.cli import arguments
from hgp_stim.errors import InputError
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.progress import Progress
from hgp_stim.sweeps.running.file_tasks import tasks_from_files
from hgp_stim.sweeps.running.tasks import make_tasks


def add_tasks(parser: argparse.ArgumentParser) -> None:
    """Codes and programs, or files, and the circuit options, with lists for --p, --bias and --erasure."""
    arguments.add_code(parser, "*")
    arguments.add_program(parser, "+", required=False)
    parser.add_argument(
        "--circuits",
        nargs="+",
        action="extend",
        metavar="FILE",
        help=".stim or .dem files, gzipped too, in place of CODE and --program; "
        "--p or a noise file replaces their own noise",
    )
    arguments.add_circuit_options(parser, "+", grid=True)


def add_workers(parser: argparse.ArgumentParser) -> None:
    workers = parser.add_argument_group("workers")
    _add_processes(workers)
    workers.add_argument("--scheduler", metavar="ADDRESS", help="use a trusted Dask scheduler's workers")
    workers.add_argument(
        "--worker-timeout",
        type=float,
        default=600,
        metavar="S",
        help="give up when the scheduler has had no workers for this long (default: 600)",
    )


def add_sampling(parser: argparse.ArgumentParser, decoder: str | None = "bposd") -> None:
    """The flags of a command that samples one circuit from a seed."""
    default = decoder or "bposd for a short circuit, and bposd-window for a long one"
    parser.add_argument("--decoder", default=decoder, metavar="NAME", help=f"default: {default}")
    parser.add_argument("--seed", type=int, help="of the sampler (default: a new one each time)")
    _add_processes(parser)


def _add_processes(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--processes", type=count_or_auto, metavar="N", help="default: auto, every core")


def count_or_auto(text: str) -> int | None:
    return None if text == "auto" else arguments.count(text)


def tasks_from(args: argparse.Namespace, decoders: str | list[str]) -> list[sinter.Task]:
    options, grid = arguments.options_from(args), {"biases": args.biases, "erasures": args.erasures}
    if not args.circuits:
        needed = {
            "CODE": args.code,
            "--program": args.program,
            "--p": args.p or not options.noise_model.relative,
        }
        if missing := [name for name, value in needed.items() if not value]:
            raise InputError(f"give {' and '.join(missing)}, or files with --circuits")
    else:
        refuse_building(args, options, "--circuits are")
    with Progress() as progress:
        progress.show("" if args.quiet else "building the circuits")
        if args.circuits:
            return tasks_from_files(args.circuits, args.p, decoders, args.noise and options.noise, **grid)
        codes = arguments.codes_from(args)
        return make_tasks(codes, args.program, args.p, decoders, options, true_t=True, **grid)


def refuse_building(args: argparse.Namespace, options: CircuitOptions, files: str) -> None:
    """Only noise can be given to a circuit from a file."""
    plain = CircuitOptions(noise=options.noise, bias=options.bias, erasure=options.erasure)
    unused = [name for name in ("code", "program", "second", "symmetrize") if getattr(args, name)]
    unused += [
        f.name for f in dataclasses.fields(plain) if getattr(options, f.name) != getattr(plain, f.name)
    ]
    if unused:
        flag = "CODE" if unused[0] == "code" else f"--{unused[0].replace('_', '-')}"
        raise InputError(f"{flag} describes a circuit to build, and {files} built already; leave one out")
