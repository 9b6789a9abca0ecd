"""The entry point: chooses a subcommand, and turns bad input into a message and exit code 2."""

import argparse
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from functools import cache, partial

from hgp_stim.disk.protection import protecting_files
from hgp_stim.errors import InputError
from hgp_stim.progress import Progress
from hgp_stim.version import __version__

SUBCOMMANDS = (
    "demo",
    "codes",
    "info",
    "schedule",
    "generate",
    "verify",
    "distance",
    "sweep",
    "estimate",
    "error-budget",
    "plot",
    "draw",
    "run",
    "decode",
)
_ARGUMENT = re.compile(r"`([a-z_]+)=([^`]*)`")
_OTHER_NAMES = {"ps": "p", "file_format": "format"}


def build_parser(subcommands: Sequence[str] = SUBCOMMANDS) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hgp-stim", description="Verified fault-tolerant logical gates on hypergraph product codes."
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in subcommands:
        module = importlib.import_module(f"hgp_stim.cli.{name.replace('-', '_')}")
        description = f"{module.HELP[0].upper()}{module.HELP[1:]}."
        subparser = subparsers.add_parser(name, help=module.HELP, description=description, allow_abbrev=False)
        module.configure(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def with_flags(message: str) -> str:
    """The library names an argument as Python does, `name=value` in backticks: write it as its flag.

    >>> with_flags('give `p=`, `t_as_s=True` or `experiment="hardware"`; `p` and `c=measure q` stay')
    'give --p, --t-as-s or --experiment hardware; `p` and `c=measure q` stay'
    """
    return _ARGUMENT.sub(_flag, message)


def _flag(argument: re.Match[str]) -> str:
    name, value = argument[1], argument[2].strip('"')
    flag = "--" + _OTHER_NAMES.get(name, name).replace("_", "-")
    if flag not in all_flags():
        return argument[0]
    return flag if value in ("", "True") else f"{flag} {value}"


@cache
def all_flags() -> frozenset[str]:
    commands = [
        command
        for action in build_parser()._actions
        if isinstance(action.choices, dict)
        for command in action.choices.values()
    ]
    return frozenset(flag for each in commands for action in each._actions for flag in action.option_strings)


def _print_warning(seen: set[str], message: Warning | str, *_: object, **__: object) -> None:
    """Each circuit of a grid may give the same warning; it is printed once."""
    if str(message) not in seen:
        seen.add(str(message))
        print(f"warning: {with_flags(str(message))}", file=sys.stderr)


def _with_dashes(word: str) -> str:
    """sinter's `--max_shots` is our `--max-shots`."""
    flag, equals, value = word.partition("=")
    return flag.replace("_", "-") + equals + value if word.startswith("--") else word


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A legacy code page lacks some of the signs that we print.
        sys.stdout.reconfigure(errors="replace")
    words = [_with_dashes(word) for word in (sys.argv[1:] if argv is None else argv)]
    args = build_parser(words[:1] if words and words[0] in SUBCOMMANDS else SUBCOMMANDS).parse_args(words)
    try:
        with Progress(), protecting_files(), warnings.catch_warnings(action="always", category=UserWarning):
            warnings.showwarning = partial(_print_warning, set())
            status: int = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants; keep the exit from flushing again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"hgp-stim: error: {with_flags(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("hgp-stim: interrupted", file=sys.stderr)
        return 130
