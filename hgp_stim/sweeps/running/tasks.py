"""The grid of a sweep, as sinter tasks."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import sinter

from hgp_stim.codes.catalog import load_code
from hgp_stim.codes.product import HgpCode
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment, build_experiment
from hgp_stim.experiments.options import CircuitOptions, resolve_options
from hgp_stim.noise.channels import check_probability
from hgp_stim.programs.parsing import ProgramSource, parse_program
from hgp_stim.programs.program import Program
from hgp_stim.sweeps.statistics.metadata import describe

CodeSource = HgpCode | str | Path
_LONGEST_NAME = 60


def make_tasks(
    codes: CodeSource | Iterable[CodeSource],
    programs: ProgramSource | Iterable[ProgramSource] | Mapping[str, ProgramSource],
    ps: float | Iterable[float],
    decoders: str | Iterable[str] = "bposd",
    options: CircuitOptions | None = None,
    **changes: Any,
) -> list[sinter.Task]:
    """One task for each code, program, p and decoder. Each argument is one item or several.

    A mapping gives the programs names of your own. Keyword arguments change the circuit options.
    Stim cannot sample T gates, so S takes their place, with a warning and `t_as_s` in the metadata.
    The tasks hold no error models: each worker builds the one that it needs.

    >>> tasks = make_tasks("sym-98-32-3", ["CZ L3.3 R3.3", "IDLE 5"], [0.001, 0.002], noise="si1000")
    >>> [(task.json_metadata["program"], task.json_metadata["p"]) for task in tasks]
    [('CZ L3.3 R3.3', 0.001), ('CZ L3.3 R3.3', 0.002), ('IDLE 5', 0.001), ('IDLE 5', 0.002)]
    """
    options = resolve_options(options, changes)
    strengths = _several(ps, str, "value of p")
    for p in strengths:
        check_probability(options.noise, p)
    names = _several(decoders, str, "decoder")
    named: list[tuple[str | None, Any]] = (
        _several(programs.items(), str, "program")
        if isinstance(programs, Mapping)
        else [(None, source) for source in _several(programs, ProgramSource, "program")]
    )
    tasks = []
    for code in map(_as_code, _several(codes, CodeSource, "code")):
        for name, source in named:
            experiment = _build(parse_program(code, source), options)
            metadata = describe(experiment, name or _program_name(experiment.program, source))
            # Circuits keep six digits, so 0.1 + 0.2 and 0.3 are one task.
            for p in dict.fromkeys(float(f"{p:.6g}") for p in strengths):
                circuit = experiment.noisy(p)
                tasks += [
                    sinter.Task(circuit=circuit, decoder=decoder, json_metadata={**metadata, "p": p})
                    for decoder in dict.fromkeys(names)
                ]
    return tasks


def _build(program: Program, options: CircuitOptions) -> Experiment:
    experiment = build_experiment(program.code, program, options, t_as_s=True)
    where = f"{program.code.name}, {_program_name(program, None)}"
    if not experiment.observables:
        raise InputError(
            f"{where}: this {options.experiment} experiment has no observables, so no shot could fail; "
            "use --experiment process, or --experiment hardware with --echo"
        )
    notes = list(experiment.warnings)
    if program.has_t and not options.t_as_s:
        notes.append("stim cannot sample T gates, so S takes their place")
    for note in notes:
        warnings.warn(f"{where}: {note}", stacklevel=3)
    return experiment


def _program_name(program: Program, source: object) -> str:
    text = str(program)
    if len(text) <= _LONGEST_NAME:
        return text
    if isinstance(source, str | Path) and os.path.isfile(source):
        return Path(source).name
    return f"{text[: _LONGEST_NAME // 2].rpartition(';')[0]}; ... ({len(program.gates)} gates)"


def _as_code(source: object) -> HgpCode:
    if isinstance(source, HgpCode):
        return source
    if isinstance(source, str | Path):
        return load_code(source)
    raise InputError(
        "a code is a catalog name, a seed file or an HgpCode; for a matrix, pass HgpCode(matrix)"
    )


def _several(value: Any, single: Any, noun: str) -> list[Any]:
    items = [value] if isinstance(value, single) or not isinstance(value, Iterable) else list(value)
    if not items:
        raise InputError(f"a sweep needs at least one {noun}")
    return items
