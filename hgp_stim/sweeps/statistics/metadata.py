"""What a row says about its circuit: flat keys to plot by, and enough to build the circuit again."""

import base64
import dataclasses
import json
import zlib
from collections.abc import Mapping
from typing import Any

import stim

from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.serial import matrix_from_text, matrix_to_text
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment, build_experiment
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.sweeps.statistics.noise_id import RELEASED_NOISE_IDS, circuit_id, noise_id
from hgp_stim.sweeps.statistics.observable_groups import format_ranges

FORMAT = 1
_PACKED = "zlib:"
_LONGEST_PLAIN = 1000
_LONGEST_PACKED = 40_000
_LONGEST_UNPACKED = 2**24


def describe(experiment: Experiment, program_name: str) -> dict[str, Any]:
    """The metadata of an experiment's tasks, all but `p`."""
    code = experiment.code
    metadata = {
        "format": FORMAT,
        "code": code.name,
        "n": code.n,
        "k": code.k,
        "d": code.d,
        "seed_a": matrix_to_text(code.seed_a),
        "program": program_name,
        "rounds": experiment.resources.rounds,
        "observables": len(experiment.observables),
        "gate_qubits": len(experiment.program.own_qubits),
        "gate_observables": format_ranges(experiment.gate_observables),
        "circuit_id": circuit_id(experiment.circuit),
    }
    if (noise := noise_id(experiment)) != _released_noise_id(experiment):
        metadata["noise_id"] = noise
    if not code.square:
        metadata["seed_b"] = matrix_to_text(code.seed_b)
    if program_name != str(experiment.program):
        metadata["program_text"] = _pack(str(experiment.program))
    for key, value in experiment.options.to_json().items():
        if value is not None:
            metadata[key] = json.dumps(value, sort_keys=True) if isinstance(value, dict) else value
    return metadata


def rebuild_circuit(metadata: Mapping[str, Any], program: ProgramSource | None = None) -> stim.Circuit:
    """The noisy circuit that a row of statistics was sampled from, out of its `json_metadata` alone.

    It is an error if this version builds another circuit, or other noise, than was sampled. Give `program`
    only if it was too long to be stored, which takes thousands of gates.

    >>> import hgp_stim
    >>> [task] = hgp_stim.make_tasks("toric-3", "CZ 0 1", 0.001)
    >>> rebuild_circuit(task.json_metadata) == task.circuit
    True
    """
    if not isinstance(metadata, Mapping) or not {"format", "seed_a", "program", "p"} <= metadata.keys():
        raise InputError("this is not the json_metadata of a sweep by hgp_stim; it names no circuit")
    if metadata["format"] != FORMAT:
        raise InputError(f"the metadata has format {metadata['format']!r}, not {FORMAT}; upgrade hgp_stim")
    seeds = (matrix_from_text(metadata.get(key, metadata["seed_a"])) for key in ("seed_a", "seed_b"))
    code = HgpCode(next(seeds), next(seeds), name=metadata.get("code"))
    names = {field.name for field in dataclasses.fields(CircuitOptions)} & metadata.keys()
    options = {
        name: json.loads(metadata[name]) if name.endswith("_factory") else metadata[name] for name in names
    }
    if program is None:
        # The newline keeps the text from ever being taken for the name of a file.
        program = _unpack(metadata.get("program_text", metadata["program"])) + "\n"
    experiment = build_experiment(code, program, CircuitOptions.from_json(options))
    if circuit_id(experiment.circuit) != metadata.get("circuit_id"):
        raise InputError(
            "this version of hgp_stim builds another circuit from this metadata than the one that was "
            "sampled; use the version that ran the sweep"
        )
    if noise_id(experiment) != metadata.get("noise_id", _released_noise_id(experiment)):
        raise InputError(
            "this is not the circuit that was sampled: its noise model now adds other noise than it did; "
            "use the version that ran the sweep"
        )
    return experiment.noisy(metadata["p"])


def _released_noise_id(experiment: Experiment) -> str | None:
    return RELEASED_NOISE_IDS.get(str(experiment.options.noise))


def _pack(text: str) -> str | None:
    if len(text) <= _LONGEST_PLAIN:
        return text
    packed = _PACKED + base64.b64encode(zlib.compress(text.encode(), level=9)).decode()
    return packed if len(packed) <= _LONGEST_PACKED else None


def _unpack(text: str | None) -> str:
    if text is None:
        raise InputError("the program was too long to store in the metadata; pass it as `program`")
    if not text.startswith(_PACKED):
        return text
    try:
        return (
            zlib.decompressobj()
            .decompress(base64.b64decode(text[len(_PACKED) :]), _LONGEST_UNPACKED)
            .decode()
        )
    except (ValueError, zlib.error) as error:
        raise InputError(f"the program in the metadata is damaged ({error}); pass it as `program`") from None
