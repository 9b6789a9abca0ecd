"""Anyone's circuits and error models, from files, as sinter tasks."""

import collections
import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import sinter
import stim

from hgp_stim.errors import InputError, warn
from hgp_stim.files.formats import read_circuit, read_error_model
from hgp_stim.noise.channels import apply_model, strip_noise
from hgp_stim.noise.models import NoiseSource, noise_model
from hgp_stim.stim_data.error_model import error_matrices
from hgp_stim.stim_data.postselection import POSTSELECT_TAG, postselected_observables
from hgp_stim.sweeps.arguments import file_paths, several
from hgp_stim.sweeps.running.branching_tasks import Noises
from hgp_stim.sweeps.running.jobs import checked_size
from hgp_stim.sweeps.running.tasks import Numbers, noise_grid, tasks_of_circuit
from hgp_stim.sweeps.statistics.constant_observables import constants_of_circuit
from hgp_stim.sweeps.statistics.noise_id import circuit_id
from hgp_stim.sweeps.statistics.observable_groups import CONSTANT, NOTHING_FAILS, coverage_note, format_ranges

_ENDINGS = re.compile(r"(\.stim|\.dem|\.txt)?(\.gz)?$", re.IGNORECASE)
# A value may hold commas, as in nkd=[[72,12,6]].
_BEFORE_KEY = re.compile(r",(?=[^,=]+=)")
_KEY = re.compile(r"[^,()\[\]]+")
_NUMBER = r"(?:0|(?<==))\.\d+(?:[eE]-\d+)?|\d+(?:\.\d+)?[eE]-\d+"
_STRENGTH = re.compile(rf"(?:[-_, ]|(?<![A-Za-z]))p[_=]?({_NUMBER})(?![A-Za-z0-9%]|\.\d)")


def tasks_from_files(
    paths: str | Path | Iterable[str | Path],
    ps: Numbers | None = None,
    decoders: str | Iterable[str] = "bposd",
    noise: NoiseSource | None = None,
    *,
    biases: Numbers | None = None,
    erasures: Numbers | None = None,
) -> list[sinter.Task]:
    """One task for each file, bias, share of erasure, p and decoder; each is one item or several.

    A name such as `d=3,p=0.001.stim` gives the metadata, as in sinter; any other name becomes the key
    `circuit`, less a term like `p0.001`, which becomes `p`.

    Args:
        paths: .stim or .dem files, plain or gzipped. With no further noise given, each keeps its own.
        ps: Strengths of `noise`, which then replaces a circuit's own.
        decoders: The decoders' names.
        noise: The name of a model, which needs `ps`; a TOML or JSON file; or a `NoiseModel`. By default
            `uniform`.
        biases: The values of `bias`, in place of the model's.
        erasures: The values of `erasure`, in place of the model's.

    Returns:
        The tasks.

    Raises:
        InputError: A file cannot be read, is too large, has no observable that can fail, or is an error
            model given noise.

    >>> from pathlib import Path
    >>> file = Path("d=2,p=0.1.dem")
    >>> _ = file.write_text("error(0.1) D0 L0\\nerror(0.1) D0")
    >>> [task.json_metadata for task in tasks_from_files(file)]
    [{'d': 2, 'p': 0.1}]
    """
    given = {"ps": ps, "noise": noise, "bias": biases, "erasure": erasures}
    model, asked = noise_model(noise or "uniform"), [key for key, v in given.items() if v is not None]
    if asked and ps is None and model.relative:
        raise InputError(f"`{asked[0]}=` needs `ps=`; leave both out to keep the files' own noise")
    noises = noise_grid(model, ps, biases, erasures) if asked else []
    names = several(decoders, str, "decoder")
    files = {Path(os.path.abspath(path)): path for path in file_paths(several(paths, str | Path, "file"))}
    found = [(place, task) for place, path in files.items() for task in _tasks_of_file(path, noises, names)]
    _tell_apart(found)
    return [task for _, task in found]


def name_metadata(name: str) -> dict[str, Any]:
    """What a file's name says.

    >>> name_metadata("r=6,nkd=[[72,12,6]].stim.gz"), name_metadata("bb72_p0.001_X.dem")
    ({'r': 6, 'nkd': '[[72,12,6]]'}, {'circuit': 'bb72_X', 'p': 0.001})
    """
    stem = _ENDINGS.sub("", name, count=1)
    terms = [term.split("=") for term in _BEFORE_KEY.split(stem)]
    strengths = _STRENGTH.findall(stem)
    # In `bb72_p=0.001`, the key is not `bb72_p`.
    ends_in_p = len(terms) == 1 and strengths and terms[0][0] != "p"
    if not ends_in_p and all(len(term) == 2 and _KEY.fullmatch(term[0]) for term in terms):
        return {key: _value(text) for key, text in terms}
    if len(strengths) == 1:
        return {"circuit": _STRENGTH.sub("", stem).strip("-_, ") or "circuit", "p": float(strengths[0])}
    return {"circuit": stem}


def _value(text: str) -> int | float | str:
    try:
        return int(text)
    except ValueError:
        try:
            return float(text) if math.isfinite(float(text)) else text
        except ValueError:
            return text


def _tasks_of_file(path: Path, noises: Noises, decoders: list[str]) -> Iterator[sinter.Task]:
    metadata, model = name_metadata(path.name), None
    if path.name.lower().endswith((".dem", ".dem.gz")):
        if noises:
            raise InputError(
                f"{path} is an error model, which has no gates to add noise to; leave out `ps=` and `noise=`"
            )
        model = read_error_model(path)
    circuit = read_circuit(path) if model is None else _circuit_of(model)
    if not circuit.num_observables:
        raise InputError(f"{path} has no observables, so no shot could fail")
    checked_size(circuit, str(path))
    # Without this key, a rate per qubit takes each of the k qubits to have an observable.
    if isinstance(metadata.get("k"), int) and circuit.num_observables < metadata["k"]:
        metadata["observables"] = circuit.num_observables
    noiseless = strip_noise(circuit)
    if not noises:
        if noiseless == circuit:
            raise InputError(f"{path} has no noise, so no shot could fail; give a circuit some with `ps=`")
        yield from tasks_of_circuit(circuit, metadata | constant_keys(circuit, str(path)), decoders, model)
        return
    if noiseless != circuit:
        warn(f"{path}: its own noise is replaced by {noises[0][0].label} noise")
    # What the name says of the file's own noise is no longer true.
    metadata = {key: value for key, value in metadata.items() if key not in ("bias", "erasure")}
    identity = {"circuit_id": circuit_id(noiseless)}
    for noise, p, keys in noises:
        try:
            noisy = apply_model(noiseless, noise, p)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        checked_size(noisy, str(path))
        constants = {} if p == 0 else constant_keys(noisy, str(path))
        yield from tasks_of_circuit(noisy, metadata | keys | identity | constants, decoders)


def constant_keys(circuit: stim.Circuit, name: str) -> dict[str, Any]:
    """The metadata that marks the observables that cannot fail, if there are any. Some other must be left."""
    if not (constants := constants_of_circuit(circuit)):
        return {}
    if len(constants) + len(postselected_observables(circuit)) == circuit.num_observables:
        raise InputError(
            f"{name}: {NOTHING_FAILS}, as no error flips one in a shot that is kept. If it is from "
            '`generate`, write it with `experiment="process"`'
        )
    keys = {"observables": circuit.num_observables, CONSTANT: format_ranges(constants)}
    warn(f"{name}: {coverage_note(keys)}")
    return keys


def _circuit_of(model: stim.DetectorErrorModel) -> stim.Circuit:
    """A circuit with this model, since a task needs one: a qubit for each detector and observable."""
    matrices = error_matrices(model)
    detectors, size = model.num_detectors, model.num_detectors + model.num_observables
    flipped = []
    for matrix, first in ((matrices.checks, 0), (matrices.observables, detectors)):
        targets = [f" X{first + row}" for row in matrix.indices.tolist()]
        flipped.append(["".join(targets[a:b]) for a, b in itertools.pairwise(matrix.indptr.tolist())])
    lines = [f"E({p!r}){a}{b}" for p, a, b in zip(matrices.priors.tolist(), *flipped, strict=True)]
    lines.append("M " + " ".join(map(str, range(size))))
    lines += [f"DETECTOR rec[{qubit - size}]" for qubit in range(detectors)]
    tags = dict.fromkeys(postselected_observables(model), f"[{POSTSELECT_TAG}]")
    lines += [
        f"OBSERVABLE_INCLUDE{tags.get(index, '')}({index}) rec[{detectors + index - size}]"
        for index in range(model.num_observables)
    ]
    return stim.Circuit("\n".join(lines))


def _tell_apart(found: list[tuple[Path, sinter.Task]]) -> None:
    """Different files with the same metadata get the key `source`: their folders, or else their endings."""
    alike = collections.defaultdict(list)
    for place, task in found:
        alike[json.dumps(task.json_metadata, sort_keys=True), task.decoder].append((place, task))
    for group in alike.values():
        if all(task.circuit == group[0][1].circuit for _, task in group[1:]):
            continue
        root = os.path.commonpath([place.parent for place, _ in group])
        one_a_folder = len({place.parent for place, _ in group}) == len(group)
        for place, task in group:
            folder = place.parent.relative_to(root)
            ending = Path(place.name.removesuffix(".gz")).suffix
            task.json_metadata["source"] = (folder if one_a_folder else folder / f"*{ending}").as_posix()
