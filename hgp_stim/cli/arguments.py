"""The flags that several subcommands share."""

import argparse
from dataclasses import fields
from typing import Any

from hgp_stim.codes.catalog import load_code, load_factory
from hgp_stim.codes.css import CssCode
from hgp_stim.compiler.options import LAYERS_VERSION
from hgp_stim.experiments.options import CircuitOptions, resolve_options
from hgp_stim.noise.models import NOISE_NAMES

_CHOICE_HELP = {
    "experiment": "process: ideal ends, all 2k logical Paulis; hardware: physical ends; unitary: bare gates",
    "basis": "preparation and readout basis of a hardware experiment",
    "between": "checks measured between round-robin steps: all that are unchanged, or only the gate's type",
    "order": "how round-robin pairs are dealt into steps",
    "s_gate": "S from an injected state, or inside the block",
    "native": "the device's two-qubit gate; cx and cz also reset and measure in Z only",
    "swaps": "the SWAPs of a fold, as gates or as a change of labels",
    "synthesis": "gate by gate as in the paper, or in few layers; auto is gates for a unitary on one block",
}
_NOISE_FLAGS = (
    ("bias", "biases", "ETA", "in each depolarizing channel, Z errors are ETA times as likely as all others"),
    ("erasure", "erasures", "SHARE", "this share of each two-qubit gate's errors is heralded erasure"),
)


def add_code(parser: argparse.ArgumentParser, nargs: str | None = None) -> None:
    """CODE and its flags; `nargs` is "+" for several codes and "?" for an optional one."""
    parser.add_argument(
        "code",
        metavar="CODE",
        nargs=nargs,
        help="a catalog name (see `codes`), a seed file, or HX,HZ: the files of any CSS code's checks",
    )
    parser.add_argument("--second", metavar="FILE", help="a second seed H2, for HGP(H, H2)")
    parser.add_argument(
        "--symmetrize", action="store_true", help="use the seed HᵀH, which gives another code"
    )
    parser.add_argument(
        "--reorder-rows", action="store_true", help="reorder the seed's rows so that H = Hᵀ; the same code"
    )


def add_program(parser: argparse.ArgumentParser, nargs: str | None = None, required: bool = True) -> None:
    parser.add_argument(
        "--program",
        nargs=nargs,
        action="extend" if nargs else "store",
        required=required,
        help='logical operations as text, such as "CZ L3.4 R5.6; M 0", or a file of them or of OpenQASM',
    )


def add_circuit_options(
    parser: argparse.ArgumentParser, p_nargs: str | None = None, grid: bool = False
) -> None:
    """Every field of CircuitOptions, and --p. A `grid` takes lists, as `biases` and `erasures`."""
    noise = parser.add_argument_group("noise")
    noise.add_argument(
        "--p",
        type=float,
        nargs=p_nargs,
        action="extend" if p_nargs else "store",
        help="noise strength; a file or an example is rescaled so that two_qubit_gate is p",
    )
    noise.add_argument(
        "--noise",
        type=noise_source,
        default=None if grid else CircuitOptions.noise,
        metavar="MODEL",
        help=f"FILE.toml, FILE.json, or one of {', '.join(NOISE_NAMES)} (default: {CircuitOptions.noise})",
    )
    for name, plural, metavar, text in _NOISE_FLAGS:
        several: dict[str, Any] = {"nargs": "+", "action": "extend", "dest": plural} if grid else {}
        noise.add_argument(f"--{name}", type=float, metavar=metavar, help=text, **several)
    group = parser.add_argument_group("circuit options")
    for name, text in _CHOICE_HELP.items():
        choices = CircuitOptions.CHOICES[name]
        group.add_argument(
            f"--{name.replace('_', '-')}",
            choices=choices,
            default=choices[0],
            type=str.upper if name == "basis" else str.lower,
            help=f"{text} (default: %(default)s)",
        )
    group.add_argument(
        "--synthesis-version",
        type=int,
        metavar="N",
        help=f"of layers; an earlier one gives that release's circuits (default: {LAYERS_VERSION})",
    )
    group.add_argument(
        "--syndrome-schedule",
        metavar="FILE.csv",
        help="your own order of the gates in a round; `schedule` writes ours",
    )
    group.add_argument(
        "--steps-per-round",
        type=int,
        metavar="N",
        help="for layers, the time steps between two rounds (default: as many as keep the distance)",
    )
    group.add_argument(
        "--blocks",
        type=block_count,
        metavar="N",
        help="data blocks, or auto (default: 1; for OpenQASM, auto)",
    )
    group.add_argument(
        "--precision",
        type=float,
        default=CircuitOptions.precision,
        metavar="EPS",
        help="the most that approximating all rotations may change, in operator norm (default: %(default)s)",
    )
    group.add_argument(
        "--postselect", action="store_true", help="discard shots in which a logical DETECTOR fires"
    )
    group.add_argument("--echo", action="store_true", help="run the program and then its inverse")
    for when, text in (
        ("before", "before the first"),
        ("between", "between each"),
        ("after", "after the last"),
    ):
        group.add_argument(
            f"--rounds-{when}", type=int, default=1, metavar="N", help=f"rounds {text} step (default: 1)"
        )
    group.add_argument("--t-as-s", action="store_true", help="put S in place of T, in the same gadget")
    for gate in "st":
        group.add_argument(
            f"--{gate}-factory",
            nargs="+",
            metavar="CODE",
            help=f"the code that makes {gate.upper()} states: a CODE, or two files holding Hx and Hz",
        )


def count(text: str) -> int:
    """A whole number, which may be written 1e6."""
    number = float(text)
    if not number.is_integer():
        raise ValueError(text)
    return int(number)


def noise_source(text: str) -> str:
    """A name in any case, or a path as it is."""
    return text.lower() if text.lower() in NOISE_NAMES else text


def block_count(text: str) -> int | str:
    return "auto" if text.lower() == "auto" else int(text)


def code_from(args: argparse.Namespace) -> CssCode:
    code: CssCode = load_code(args.code, args.second, args.symmetrize, args.reorder_rows)
    return code


def codes_from(args: argparse.Namespace) -> list[CssCode]:
    return [load_code(spec, args.second, args.symmetrize, args.reorder_rows) for spec in args.code]


def options_from(args: argparse.Namespace) -> CircuitOptions:
    values: dict[str, Any] = {field.name: getattr(args, field.name, None) for field in fields(CircuitOptions)}
    values["noise"] = CircuitOptions.noise if args.noise is None else args.noise
    if args.synthesis_version is None:
        del values["synthesis_version"]
    factories = {name: load_factory(*values[name]) for name in ("s_factory", "t_factory") if values[name]}
    return resolve_options(None, values | factories)
