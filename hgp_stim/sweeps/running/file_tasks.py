"""Anyone's circuits and error models, from files, as sinter tasks."""

import collections
import itertools
import json
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import sinter
import stim

from hgp_stim.error_model import error_matrices
from hgp_stim.errors import InputError
from hgp_stim.files.formats import MAX_MODEL_SIZE, read_circuit, read_error_model
from hgp_stim.noise.channels import add_noise
from hgp_stim.postselection import POSTSELECT_TAG, postselected_observables
from hgp_stim.sweeps.running.tasks import distinct_strengths, several, tasks_of_circuit
from hgp_stim.sweeps.statistics.noise_id import circuit_id

_ENDINGS = re.compile(r"(\.stim|\.dem|\.txt)?(\.gz)?$", re.IGNORECASE)
# A value may hold commas, as in nkd=[[72,12,6]].
_BEFORE_KEY = re.compile(r",(?=[^,=]+=)")
_STRENGTH = re.compile(r"(?:^|[-_, ])p[_=]?(0\.\d+(?:e-\d+)?|\d(?:\.\d+)?e-\d+)(?=$|[-_, ])")


def tasks_from_files(
    paths: str | Path | Iterable[str | Path],
    ps: float | Iterable[float] | None = None,
    decoders: str | Iterable[str] = "bposd",
    noise: str | None = None,
) -> list[sinter.Task]:
    """One task for each .stim or .dem file, plain or gzipped, each p and each decoder.

    With no `ps`, a file keeps its own noise. With them, a circuit gets `noise` (by default `uniform`) in
    place of its own. A name such as `d=3,p=0.001.stim` gives the metadata, as in sinter; any other name
    becomes the key `circuit`, less a term like `p0.001`, which becomes `p`.

    Raises InputError if a file cannot be read, has no observable or no noise, or is a model given `ps`.

    >>> file = getfixture("tmp_path") / "d=2,p=0.1.dem"
    >>> _ = file.write_text("error(0.1) D0 L0\\nerror(0.1) D0")
    >>> [task.json_metadata for task in tasks_from_files(file)]
    [{'d': 2, 'p': 0.1}]
    """
    if ps is None and noise is not None:
        raise InputError("--noise needs --p; leave both out to keep the files' own noise")
    strengths = None if ps is None else distinct_strengths(ps, noise or "uniform")
    names = several(decoders, str, "decoder")
    files = {Path(os.path.abspath(path)): Path(path) for path in several(paths, str | Path, "file")}
    found = [
        (place, task)
        for place, path in files.items()
        for task in _tasks_of_file(path, strengths, noise or "uniform", names)
    ]
    _tell_apart(found)
    return [task for _, task in found]


def name_metadata(name: str) -> dict[str, Any]:
    """What a file's name says.

    >>> name_metadata("r=6,nkd=[[72,12,6]].stim.gz"), name_metadata("bb72_p0.001_X.dem")
    ({'r': 6, 'nkd': '[[72,12,6]]'}, {'circuit': 'bb72_X', 'p': 0.001})
    """
    stem = _ENDINGS.sub("", name, count=1)
    terms = [term.split("=") for term in _BEFORE_KEY.split(stem)]
    if all(len(term) == 2 and term[0] and "," not in term[0] for term in terms):
        return {key: _value(text) for key, text in terms}
    if len(strengths := _STRENGTH.findall(stem)) == 1:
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


def _tasks_of_file(
    path: Path, strengths: list[float] | None, noise: str, decoders: list[str]
) -> Iterator[sinter.Task]:
    metadata, model = name_metadata(path.name), None
    if path.name.lower().endswith((".dem", ".dem.gz")):
        if strengths:
            raise InputError(f"{path} is an error model, which has no gates to add noise to; leave out --p")
        model = read_error_model(path)
    circuit = read_circuit(path) if model is None else _circuit_of(model)
    if not circuit.num_observables:
        raise InputError(f"{path} has no observables, so no shot could fail")
    if max(circuit.num_measurements, circuit.num_detectors, circuit.num_observables) > MAX_MODEL_SIZE:
        raise InputError(f"{path} has over {MAX_MODEL_SIZE:,} measurements, detectors or observables")
    noiseless = circuit.without_noise()
    if not strengths:
        if noiseless == circuit:
            raise InputError(f"{path} has no noise, so no shot could fail; give a circuit some with --p")
        yield from tasks_of_circuit(circuit, metadata, decoders, model)
        return
    if noiseless != circuit:
        warnings.warn(f"{path}: its own noise is replaced by {noise} noise", stacklevel=4)
    metadata |= {"noise": noise, "circuit_id": circuit_id(noiseless)}
    for p in strengths:
        try:
            noisy = add_noise(noiseless, noise, p)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        yield from tasks_of_circuit(noisy, metadata | {"p": p}, decoders)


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
