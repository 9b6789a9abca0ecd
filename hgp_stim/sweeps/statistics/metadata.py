"""What a row says about its circuit: flat keys to plot by, and enough to build the circuit again."""

import base64
import contextlib
import dataclasses
import functools
import json
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import stim

from hgp_stim.codes.css import CssCode
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.published import published_code
from hgp_stim.codes.schedule_files import ScheduleSource, as_schedule
from hgp_stim.codes.serial import code_from_json, code_to_json, matrix_to_text
from hgp_stim.errors import InputError, warn
from hgp_stim.experiments.experiment import Experiment, build_experiment
from hgp_stim.experiments.options import SCHEDULE_KEY, CircuitOptions
from hgp_stim.experiments.segments import Segments
from hgp_stim.noise.channels import apply_model
from hgp_stim.noise.labels import describe_noise
from hgp_stim.noise.models import NOISE_MODELS, NoiseModel, NoiseSource, noise_model
from hgp_stim.programs.custom_gadgets import gadgets_from_json
from hgp_stim.programs.parsing import ProgramSource, parse_program
from hgp_stim.programs.program import Program
from hgp_stim.sweeps.statistics.constant_observables import constants_of_program
from hgp_stim.sweeps.statistics.draws import BRANCHING, is_branching
from hgp_stim.sweeps.statistics.noise_id import RELEASED_NOISE_IDS, circuit_id, noise_id
from hgp_stim.sweeps.statistics.observable_groups import CONSTANT, coverage_note, format_ranges

FORMAT = 1
_PACKED = "zlib:"
_LONGEST_PLAIN = 1000
# The noise model and the description, which holds the program, stay under the 131,072 characters that
# Python's csv module, and so sinter, reads in a cell.
_LONGEST_PROGRAM, _LONGEST_MODEL, _LONGEST_DESCRIPTION = 40_000, 70_000, 58_000
_NOISE_KEYS = ("noise", "noise_model", "bias", "erasure")
_NOT_OF_A_NAME = ("p", *_NOISE_KEYS[1:], "noise_id", "circuit_id", "decoder_settings", CONSTANT)
_LONGEST_UNPACKED = 2**24


def describe(experiment: Experiment | Segments, program_name: str) -> dict[str, Any]:
    """The metadata of an experiment's tasks, all but `p` and the keys of `noise_keys`."""
    code = experiment.code
    metadata = {
        "format": FORMAT,
        "code": code.name,
        "n": code.n,
        "k": code.k,
        "d": code.d,
        "program": program_name,
        "rounds": experiment.resources.rounds,
    }
    if isinstance(experiment, Segments):
        metadata |= {BRANCHING: True, "circuit_id": circuit_id(*experiment.circuits)}
    else:
        metadata |= {
            "observables": len(experiment.observables),
            "gate_qubits": len(experiment.program.own_qubits),
            "gate_observables": format_ranges(experiment.gate_observables),
            "circuit_id": circuit_id(experiment.circuit),
        }
    options = experiment.options.to_json()
    if experiment.program.precision:
        options["precision"] = experiment.program.precision
    texts = {SCHEDULE_KEY: options.pop(SCHEDULE_KEY, None)}
    if isinstance(code, HgpCode):
        metadata["seed_a"] = matrix_to_text(code.seed_a)
        if not code.square:
            metadata["seed_b"] = matrix_to_text(code.seed_b)
    elif not code.own_schedule:  # Those that have one are in the catalog.
        texts["checks"] = json.dumps(code_to_json(code))
    if gadgets := experiment.program.gadgets:
        texts["gadgets"] = json.dumps(list(map(vars, gadgets)))
    if program_name != str(experiment.program):
        metadata["program_text"] = _pack(str(experiment.program), _LONGEST_PROGRAM)
    for key, value in options.items():
        if value is not None and key not in _NOISE_KEYS:
            metadata[key] = json.dumps(value, sort_keys=True) if isinstance(value, dict) else value
    for key, text in texts.items():
        if text is not None:
            metadata[key] = _pack(text, _LONGEST_DESCRIPTION - len(json.dumps(metadata)))
            if metadata[key] is None:
                warn(f"a row has no room for its {key}, so keep the source to rebuild its circuit")
    return metadata


def noise_keys(model: NoiseModel) -> dict[str, Any]:
    """What a row says of its noise: a label, any bias and erasure, and the whole of any unnamed model."""
    keys = describe_noise(model)
    if "noise_model" in keys:
        keys["noise_model"] = _pack(json.dumps(keys["noise_model"], separators=(",", ":")), _LONGEST_MODEL)
        if keys["noise_model"] is None:
            warn(f"{model.label} noise is too large for a row, which gets only its hash; keep its file")
    if (fingerprint := noise_id(model)) != RELEASED_NOISE_IDS.get(model.label):
        keys["noise_id"] = fingerprint
    return keys


def row_noise(metadata: object) -> NoiseModel | None:
    """The model that we gave a row's circuit; None if the row does not hold one."""
    if not isinstance(metadata, Mapping):
        return None
    if isinstance(text := metadata.get("noise_model"), str):
        try:
            model = NoiseModel.from_json(json.loads(_unpack(text, "noise")))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"the noise in the metadata is damaged ({error}); pass it as `noise`") from None
    elif "noise_model" not in metadata and str(metadata.get("noise")) in NOISE_MODELS:
        model = NOISE_MODELS[metadata["noise"]]
    else:
        return None
    return noise_model(model, metadata.get("bias"), metadata.get("erasure"))


def rebuild_circuit(
    metadata: Mapping[str, Any],
    program: ProgramSource | None = None,
    noise: NoiseSource | None = None,
    syndrome_schedule: ScheduleSource | None = None,
) -> stim.Circuit:
    """The noisy circuit that a row of statistics was sampled from, with no file but that row.

    Args:
        metadata: The row's `json_metadata`.
        program: Only if it was too long to be stored, which takes thousands of gates. A `Program` also
            brings a code or gadgets that were too large, and a `precision` other than the default.
        noise: Only if its model was too large to be stored, which takes thousands of overrides.
        syndrome_schedule: Only if it was too large to be stored, which takes over ten thousand gates.

    Returns:
        The circuit.

    Raises:
        InputError: The row is not of one generated circuit, as with true T gates; or this version builds
            another circuit, or other noise, than was sampled.

    >>> import hgp_stim
    >>> [task] = hgp_stim.make_tasks("toric-3", "CZ 0 1", 0.001)
    >>> rebuild_circuit(task.json_metadata) == task.circuit
    True
    """
    if not isinstance(metadata, Mapping) or not is_ours(metadata) or "p" not in metadata:
        raise InputError("this is not the json_metadata of a sweep by hgp_stim; it names no circuit")
    if is_branching(dict(metadata)):
        raise InputError("a row with true T gates or IFs is of no single circuit; see build_segments")
    parsed, options = _row_program(metadata, program, syndrome_schedule)
    experiment = build_experiment(parsed.code, parsed, options)
    if circuit_id(experiment.circuit) != metadata.get("circuit_id"):
        raise InputError(
            "this version of hgp_stim builds another circuit from this metadata than the one that was "
            "sampled; use the version that ran the sweep"
        )
    given = noise and noise_model(noise, metadata.get("bias"), metadata.get("erasure", 0))
    if not (model := given or row_noise(metadata)):
        raise InputError("the metadata does not hold its noise model; pass it as `noise`")
    if noise_id(model) != metadata.get("noise_id", RELEASED_NOISE_IDS.get(model.label)):
        raise InputError(
            "this is not the circuit that was sampled: its noise model now adds other noise than it did; "
            "use the version that ran the sweep"
        )
    return apply_model(experiment.circuit, model, metadata["p"])


def _row_program(
    metadata: Mapping[str, Any], program: ProgramSource | None = None, schedule: ScheduleSource | None = None
) -> tuple[Program, CircuitOptions]:
    if metadata["format"] != FORMAT:
        raise InputError(f"the metadata has format {metadata['format']!r}, not {FORMAT}; upgrade hgp_stim")
    names = {field.name for field in dataclasses.fields(CircuitOptions)} & metadata.keys() - set(_NOISE_KEYS)
    values = {
        name: json.loads(metadata[name]) if name.endswith("_factory") else metadata[name] for name in names
    }
    if SCHEDULE_KEY in metadata:
        given = schedule and as_schedule(schedule).to_csv()
        values[SCHEDULE_KEY] = given or _unpack(metadata[SCHEDULE_KEY], "syndrome_schedule")
    options = CircuitOptions.from_json(values)
    if isinstance(program, Program) and None in (metadata.get("checks", ""), metadata.get("gadgets", "")):
        return program, options
    if program is None:
        # The newline keeps the text from ever being taken for the name of a file.
        program = _unpack(metadata.get("program_text", metadata["program"]), "program") + "\n"
    gadgets = gadgets_from_json(json.loads(_unpack(metadata.get("gadgets", "[]"), "program")))
    return parse_program(_row_code(metadata), program, options.blocks, gadgets=gadgets), options


def _row_code(metadata: Mapping[str, Any]) -> CssCode:
    if "seed_a" in metadata:
        return code_from_json({"name": metadata["code"], "seed_b": metadata["seed_a"], **metadata})
    if "checks" in metadata:
        return code_from_json(json.loads(_unpack(metadata["checks"], "program")))
    if code := published_code(metadata["code"]):
        return code
    raise InputError(f"the metadata does not hold the code {metadata['code']}, and the catalog lacks it")


def is_ours(metadata: Mapping[str, Any]) -> bool:
    """Whether a row is of a circuit that we generated."""
    return {"format", "code", "program"} <= metadata.keys()


def with_constants(metadata: object) -> dict[str, Any]:
    """A row's metadata, with the key that lists the observables that cannot fail, if it has any.

    Our rows leave that key out, as their program implies it, and so keep their identity.
    """
    if not isinstance(metadata, dict):
        return {}
    if metadata.get("experiment") != "hardware" or CONSTANT in metadata or is_branching(metadata):
        return metadata
    circuit = {key: value for key, value in metadata.items() if key not in ("p", *_NOISE_KEYS)}
    implied = _implied_constants(json.dumps(circuit, sort_keys=True, default=str))
    return metadata | {CONSTANT: implied} if implied else metadata


@functools.lru_cache(maxsize=256)
def _implied_constants(metadata: str) -> str:
    # Someone else's row, or a damaged one, must still open.
    with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
        return format_ranges(constants_of_program(*_row_program(json.loads(metadata))))
    return ""


def warn_of_coverage(metadatas: Iterable[object]) -> None:
    """Warn of each circuit whose rate covers less than it seems to."""
    notes = []
    for metadata in map(with_constants, metadatas):
        # Someone else's row may mean another thing by our keys, and must still open.
        with contextlib.suppress(InputError):
            notes += [f"{circuit_name(metadata)}: {note}"] if (note := coverage_note(metadata)) else []
    warn(*notes)


def circuit_name(metadata: Mapping[str, Any]) -> str:
    """A row's code and program, or what the name of its file said, with nothing of its noise."""
    if {"code", "program"} <= metadata.keys():
        return f"{metadata['code']}, {metadata['program']}"
    terms = (f"{key}={value}" for key, value in metadata.items() if key not in _NOT_OF_A_NAME)
    return ",".join(terms).removeprefix("circuit=")


def _pack(text: str, longest: int) -> str | None:
    if len(text) <= _LONGEST_PLAIN:
        return text
    packed = _PACKED + base64.b64encode(zlib.compress(text.encode(), level=9)).decode()
    return packed if len(packed) <= longest else None


def _unpack(text: str | None, noun: str) -> str:
    if text is None:
        raise InputError(f"the {noun} was too long to store in the metadata; pass it as `{noun}`")
    if not text.startswith(_PACKED):
        return text
    try:
        return (
            zlib.decompressobj()
            .decompress(base64.b64decode(text[len(_PACKED) :]), _LONGEST_UNPACKED)
            .decode()
        )
    except (ValueError, zlib.error) as error:
        raise InputError(f"the {noun} in the metadata is damaged ({error}); pass it as `{noun}`") from None
