"""The grid of a sweep, as sinter tasks."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import sinter
import stim

from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.errors import InputError, warn
from hgp_stim.experiments.experiment import Experiment, build_experiment
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions, resolve_options
from hgp_stim.noise.channels import apply_model
from hgp_stim.noise.labels import strength_of
from hgp_stim.noise.models import NoiseModel, noise_model, scale_for
from hgp_stim.programs.distillation import NAMED_PROGRAMS
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.programs.program import Program, has_branches
from hgp_stim.stim_data.postselection import postselected_observables
from hgp_stim.sweeps.arguments import of_type, several
from hgp_stim.sweeps.running.branching_tasks import BranchingTask, Noise, Noises, branching_programs
from hgp_stim.sweeps.statistics.constant_observables import constants_of_program
from hgp_stim.sweeps.statistics.metadata import describe, noise_keys, warn_of_coverage, with_constants
from hgp_stim.sweeps.statistics.observable_groups import CONSTANT, NOTHING_FAILS, POSTSELECTED, format_ranges

Numbers = float | Iterable[float]
_LONGEST_NAME = 60
_FOR_BRANCHES = 'a sweep has true T gates and IFs with `experiment="hardware"`, if the program measures'


@takes_fields_of(CircuitOptions)
def make_tasks(
    codes: CodeSource | Iterable[CodeSource],
    programs: ProgramSource | Iterable[ProgramSource] | Mapping[str, ProgramSource],
    ps: Numbers | None = None,
    decoders: str | Iterable[str] = "bposd",
    options: CircuitOptions | None = None,
    *,
    biases: Numbers | None = None,
    erasures: Numbers | None = None,
    true_t: bool = False,
    **changes: Unpack[CircuitChanges],
) -> list[sinter.Task]:
    """One task for each code, program, bias, share of erasure, p and decoder; each is one item or several.

    Stim cannot sample T gates, so S takes their place, with a warning and `t_as_s` in the metadata. With
    `true_t`, a hardware experiment of a program that measures keeps them. Such a task has no `circuit`, and
    only `collect` samples it. A program with an IF always gives such a task, or is refused.

    Args:
        codes: Catalog names, seed files or codes.
        programs: The programs. A mapping gives them names of your own.
        ps: The noise strengths. A named model needs them; with None, any other keeps its own rates.
        decoders: The decoders' names.
        options: The circuit options; by default, those of `CircuitOptions()`.
        biases: The values of `bias`, in place of the options'.
        erasures: The values of `erasure`, in place of the options'.
        true_t: Keep T gates where they can be sampled, as `hgp-stim sweep` does, unless `t_as_s` is set.
        **changes: Fields of the options to change.

    Returns:
        The tasks. They hold no error models: each worker builds the one that it needs.

    Raises:
        InputError: A circuit cannot be built or has no observable that can fail, or its noise is bad.

    >>> tasks = make_tasks("sym-98-32-3", ["CZ L3.3 R3.3", "IDLE 5"], [0.001, 0.002], noise="si1000")
    >>> [(task.json_metadata["program"], task.json_metadata["p"]) for task in tasks]
    [('CZ L3.3 R3.3', 0.001), ('CZ L3.3 R3.3', 0.002), ('IDLE 5', 0.001), ('IDLE 5', 0.002)]
    """
    options = resolve_options(options, changes)
    noises = noise_grid(options.noise_model, ps, biases, erasures)
    names = several(decoders, str, "decoder")
    named: list[tuple[str | None, Any]] = (
        several(programs.items(), str, "program")
        if isinstance(programs, Mapping)
        else [(None, source) for source in several(programs, ProgramSource, "program")]
    )
    tasks = []
    for code in map(as_code, several(codes, CodeSource, "code")):
        for name, source in named:
            parsed = options.parse(code, source)
            subject = _Subject(parsed, options, name or program_name(parsed, source))
            tasks += subject.tasks(noises, names, true_t)
    return tasks


@dataclass
class _Subject:
    """One program on one code."""

    program: Program
    options: CircuitOptions
    name: str
    _with_s: tuple[Experiment, dict[str, Any]] | None = None

    def tasks(self, noises: Noises, decoders: list[str], true_t: bool) -> list[sinter.Task]:
        program, options, reason = self.program, self.options, _FOR_BRANCHES
        decoders = list(dict.fromkeys(of_type(decoders, str | None, "the names of decoders")))
        is_run = program.measurements and options.experiment == "hardware"
        if is_run and not (true_t or program.has_if):
            reason = "`true_t=True` keeps them"
        elif is_run and has_branches(program, options.t_as_s):
            try:
                programs, metadata = branching_programs(program, options, self.name, noises)
            except InputError as error:
                reason = str(error)
            else:
                return [
                    BranchingTask(
                        own, partial(self._one_task, noise), decoder=name, json_metadata=metadata | noise[2]
                    )
                    for own, noise in zip(programs, noises, strict=True)
                    for name in decoders
                ]
        return [task for noise in noises for task in self._circuit_tasks(noise, decoders, reason)]

    def _one_task(self, noise: Noise, reason: str) -> sinter.Task:
        return self._circuit_tasks(noise, ["bposd"], reason)[0]

    def _circuit_tasks(self, noise: Noise, decoders: list[str], reason: str) -> list[sinter.Task]:
        self._with_s = self._with_s or sampled_experiment(self.program, self.options, self.name, reason)
        (experiment, metadata), (model, p, keys) = self._with_s, noise
        return tasks_of_circuit(apply_model(experiment.circuit, model, p), metadata | keys, decoders)


def noise_grid(
    model: NoiseModel, ps: Numbers | None, biases: Numbers | None, erasures: Numbers | None
) -> Noises:
    """Each distinct noise of a sweep, checked: its model, its p, and its keys in a row."""
    if ps is None and model.relative:
        raise InputError(f"{model.label} noise has no strength of its own: give `ps=`")
    strengths = several(ps, str, "value of p")
    grid = []
    variants = product(several(biases, str, "bias"), several(erasures, str, "share of erasure"))
    for variant in dict.fromkeys(noise_model(model, bias, erasure) for bias, erasure in variants):
        for p in strengths:
            scale_for(variant, p)
        keys = noise_keys(variant)
        # Circuits keep six digits, so 0.1 + 0.2 and 0.3 are one.
        for p in dict.fromkeys(
            strength_of(model, None if p is None else float(f"{p:.6g}")) for p in strengths
        ):
            grid.append((variant, p, keys | {"p": p}))
    return grid


def tasks_of_circuit(
    circuit: stim.Circuit,
    metadata: dict[str, Any],
    decoders: list[str],
    model: stim.DetectorErrorModel | None = None,
) -> list[sinter.Task]:
    """A task for each decoder, which discards the shots in which a decoded logical detector fires."""
    mask = None
    if discarding := postselected_observables(circuit):
        mask = np.packbits(np.isin(np.arange(circuit.num_observables), discarding), bitorder="little")
        metadata = {**metadata, POSTSELECTED: format_ranges(discarding)}
        if len(discarding) == circuit.num_observables:
            warn("every observable is postselected: shots can be discarded, but none can fail")
    return [
        sinter.Task(
            circuit=circuit,
            decoder=decoder,
            detector_error_model=model,
            postselected_observables_mask=mask,
            json_metadata=dict(metadata),
        )
        for decoder in dict.fromkeys(of_type(decoders, str | None, "the names of decoders"))
    ]


def sampled_experiment(
    program: Program, options: CircuitOptions, name: str, reason: str = _FOR_BRANCHES
) -> tuple[Experiment, dict[str, Any]]:
    """The experiment with S in place of T, which must be able to fail, and its metadata. It may warn."""
    if program.has_if:
        raise InputError(f"{program.code.name}, {name}: an IF makes it no single stim circuit, and {reason}")
    experiment = build_experiment(program.code, program, options, t_as_s=True)
    where, metadata = f"{program.code.name}, {name}", describe(experiment, name)
    if not experiment.observables:
        raise InputError(
            f"{where}: this {options.experiment} experiment has no observables, so no shot could fail; "
            'use `experiment="process"`, or `experiment="hardware"` with `echo=True`'
        )
    constants, discarding = (
        constants_of_program(program, options),
        postselected_observables(experiment.circuit),
    )
    if constants and len(constants) + len(discarding) == len(experiment.observables):
        raise InputError(
            f"{where}: {NOTHING_FAILS}, as each only compares the last readout with itself, or is "
            'postselected; use `experiment="process"`'
        )
    if constants and CONSTANT not in with_constants(metadata):
        metadata[CONSTANT] = format_ranges(constants)
    notes = list(experiment.warnings)
    if program.has_t and not options.t_as_s:
        notes.append(f"stim cannot sample T gates, so S takes their place; {reason}")
    warn(*(f"{where}: {note}" for note in notes))
    warn_of_coverage([metadata | {POSTSELECTED: format_ranges(discarding)}])
    return experiment, metadata


def program_name(program: Program, source: object) -> str:
    """The program's text, or a short name if that is long."""
    text = str(program)
    if len(text) <= _LONGEST_NAME:
        return text
    if isinstance(source, str | Path) and (source in NAMED_PROGRAMS or os.path.isfile(source)):
        return Path(source).name
    return f"{text[: _LONGEST_NAME // 2].rpartition(';')[0]}; ... ({len(program.gates)} gates)"
