"""Write circuits to a file, or to a folder with a manifest."""

import gzip
import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import product
from pathlib import Path
from typing import Unpack

import stim

from hgp_stim.circuits.resources import Resources
from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.disk.output import write_atomically, write_together
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment, build_experiment
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions, resolve_options
from hgp_stim.experiments.segments import Segments, write_segments
from hgp_stim.experiments.writing import compile_experiment
from hgp_stim.files.endings import FORMATS, file_format_of
from hgp_stim.files.formats import split_steps
from hgp_stim.files.manifest import (
    MANIFEST_NAME,
    Entry,
    describe,
    describe_segments,
    manifest_text,
    read_manifest,
)
from hgp_stim.files.qasm_output import parts_to_qasm
from hgp_stim.noise.labels import describe_noise
from hgp_stim.noise.models import scale_for
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.programs.program import has_branches

_LONGEST_VALUE = 48
_LONGEST_NAME = 220


@dataclass(frozen=True)
class Written:
    """One generated circuit.

    Args:
        paths: Its file, or the files of its steps or segments, in order.
        resources: Its counts of qubits, time steps, rounds and gates.
        warnings: What a user should know before trusting it.

    >>> import hgp_stim
    >>> hgp_stim.write_circuits([hgp_stim.load_code("toric-3")], ["CZ 0 1"], "cz.stim")[0].resources.qubits
    36
    """

    paths: list[Path]
    resources: Resources
    warnings: tuple[str, ...]


@takes_fields_of(CircuitOptions)
def write_circuits(
    codes: Sequence[CodeSource],
    programs: Sequence[ProgramSource],
    out: str | Path,
    ps: Sequence[float | None] = (None,),
    options: CircuitOptions | None = None,
    *,
    file_format: str | None = None,
    per_step: bool = False,
    **changes: Unpack[CircuitChanges],
) -> list[Written]:
    """Write every combination of code, program and p. Nothing is written unless all of them build.

    Args:
        codes: The codes.
        programs: The programs, each as `build_experiment` takes it.
        out: One .stim, .qasm or .dem file, gzipped if .gz follows, or else a folder, whose manifest keeps
            what it already lists.
        ps: The noise strengths. With None, a named model adds no noise, and any other keeps its own rates.
        options: The circuit options; by default, those of `CircuitOptions()`.
        file_format: "stim", "qasm" or "dem", for the files of a folder.
        per_step: Write one file for each time step.
        **changes: Fields of the options to change.

    Returns:
        What was written, for each circuit.

    Raises:
        InputError: A circuit cannot be built, `out` has another ending, or the format cannot hold it.

    >>> import hgp_stim, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_circuits([hgp_stim.load_code("toric-3")], ["CZ 0 1"], folder, [0.001])[0].paths[0].name
    'code=toric-3,program=CZ_L2.2_R2.2,noise=uniform,p=0.001.stim'
    """
    if isinstance(codes, CodeSource) or isinstance(programs, ProgramSource):
        raise InputError("codes and programs are lists; put a single one in brackets")
    options, suffix, out = resolve_options(options, changes), file_format_of(out), Path(out)
    if file_format not in (None, *FORMATS):
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {file_format!r}")
    if (suffix or file_format) == "dem":
        _check_error_model(ps, options, per_step)
    if suffix:
        if len(codes) * len(programs) * len(ps) != 1 or per_step:
            raise InputError(f"{out} is one file, and this makes several; give `out=` a folder")
        if file_format not in (None, suffix):
            raise InputError(f'`file_format="{file_format}"` does not fit the name {out}')
        experiment = build_experiment(codes[0], programs[0], options)
        content = _texts([experiment.noisy(ps[0])], suffix)[0].encode()
        # With no date in it, the same command gives the same bytes.
        write_atomically(out, gzip.compress(content, mtime=0) if out.suffix.lower() == ".gz" else content)
        return [Written([out], experiment.resources, experiment.warnings)]
    folder = _Folder(out, file_format or "stim", per_step)
    for code, source in product(map(as_code, codes), programs):
        program = options.parse(code, source)
        if has_branches(program, options.t_as_s):
            compiled = compile_experiment(program, options)
            for p in ps:
                folder.add(write_segments(compiled, p), p)
        else:
            experiment = build_experiment(code, program, options)
            for p in ps:
                folder.add(experiment, p)
    return folder.write()


class _Folder:
    def __init__(self, path: Path, file_format: str, per_step: bool) -> None:
        self.path, self.format, self.per_step = path, file_format, per_step
        listed = read_manifest(path) if (path / MANIFEST_NAME).exists() else []
        self.entries = {entry["name"]: entry for entry in listed}
        self.texts: dict[str, str] = {}
        self.written: dict[str, Written] = {}

    def add(self, built: Experiment | Segments, p: float | None) -> None:
        noisy = built.noisy(p) if isinstance(built, Experiment) else None
        entry = describe(built, p, noisy)
        stem = self._stem(entry, describe_noise(built.options.noise_model))
        if isinstance(built, Segments):
            if self.format != "stim" or self.per_step:
                raise InputError(
                    "a program with an IF is written as stim segments only"
                    if built.program.has_if
                    else "a program with T gates is written as stim segments only; or add `t_as_s=True`"
                )
            name, files = f"{stem},parts=segments", self._parts(stem, "segment", built.circuits)
            entry |= describe_segments(built, files)
        elif self.per_step:
            name = f"{stem},parts={self.format}-steps"
            files = self._parts(stem, "step", split_steps(noisy))
        else:
            name = f"{stem}.{self.format}"
            files, self.texts[name] = [name], _texts([noisy], self.format)[0]
        self.entries[name] = {"name": name, "files": files} | entry
        self.written[name] = Written([self.path / file for file in files], built.resources, built.warnings)

    def _parts(self, stem: str, key: str, circuits: Sequence[stim.Circuit]) -> list[str]:
        width = len(str(len(circuits) - 1))
        names = [f"{stem},{key}={index:0{width}}.{self.format}" for index in range(len(circuits))]
        self.texts |= zip(names, _texts(circuits, self.format), strict=True)
        return names

    def _stem(self, entry: Entry, noise: Entry) -> str:
        """`key=value,...` with the options that are not the default, and a hash if that is ambiguous."""
        values = {"code": entry["code"]["name"], "program": entry["program"].replace("; ", "+")}
        defaults = {field.name: field.default for field in fields(CircuitOptions)}
        # Names stay as scripts know them; another version's circuit in the folder is a namesake.
        del defaults["synthesis_version"]
        for name, value in entry["options"].items():
            if name not in noise and value != defaults.get(name, value):
                values[name] = value["name"] if isinstance(value, dict) else value
        if noise.pop("noise_model", None) or entry["p"] is not None:
            numbers = noise | ({} if entry["p"] is None else {"p": entry["p"]})
            values |= {key: v if isinstance(v, str) else f"{v:.6g}" for key, v in numbers.items()}
        stem = ",".join(f"{key}={_file_safe(str(value))}" for key, value in values.items())
        namesakes = [
            e for name, e in self.entries.items() if re.match(re.escape(stem) + r"(\.\D|,parts=)", name)
        ]
        if len(stem) > _LONGEST_NAME or any(_identity(other) != _identity(entry) for other in namesakes):
            return f"{stem[: (stem + ',').rindex(',', 0, _LONGEST_NAME)]},id=h{_digest(_identity(entry))}"
        return stem

    def write(self) -> list[Written]:
        texts = self.texts | {MANIFEST_NAME: manifest_text(list(self.entries.values()))}
        write_together({self.path / name: text for name, text in texts.items()}, self.path / MANIFEST_NAME)
        return list(self.written.values())


def _check_error_model(ps: Sequence[float | None], options: CircuitOptions, per_step: bool) -> None:
    if not all(scale_for(options.noise_model, p) for p in ps):
        raise InputError("a circuit with no noise has no error model to write: give `p=`, above 0")
    if options.experiment == "unitary":
        raise InputError(
            'a unitary experiment has no detectors, so no error model: use `experiment="process"` or hardware'
        )
    if per_step:
        raise InputError("an error model is of the whole circuit: leave out `per_step=True`")


def _texts(parts: Sequence[stim.Circuit], file_format: str) -> list[str]:
    """The content of a file for each part of one circuit."""
    if file_format == "qasm":
        return parts_to_qasm(parts)
    if file_format == "dem":
        return [f"{part.detector_error_model(approximate_disjoint_errors=True)}\n" for part in parts]
    return [f"{part}\n" for part in parts]


def _identity(entry: Entry) -> str:
    keys = ["code", "program", "options", "p", *{"gadgets"} & entry.keys()]
    return json.dumps([entry.get(key) for key in keys], sort_keys=True)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _file_safe(value: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9.+-]+", "_", value)
    return safe if len(safe) <= _LONGEST_VALUE else f"{safe[: _LONGEST_VALUE - 9]}-{_digest(value)}"
