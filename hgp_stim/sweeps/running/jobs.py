"""A task together with its decoder, under an identity that covers the decoder's settings."""

import dataclasses
import hashlib
import json
import pickle
import re
from collections.abc import Callable
from typing import Any

import sinter
import stim

from hgp_stim.decoders.windows.decoder import is_windowed
from hgp_stim.errors import InputError
from hgp_stim.files.formats import MAX_MODEL_SIZE, read_circuit
from hgp_stim.stim_data.circuit_text import split_layers, unrolled_size
from hgp_stim.sweeps.statistics.metadata import circuit_name
from hgp_stim.sweeps.statistics.observable_groups import NOTHING_FAILS, gate_observables, has_groups

# The csv module, and so sinter, reads no longer field than 131072 characters.
MAX_METADATA_LENGTH = 130_000
# Of a circuit's targets, with its loops unrolled. Stim walks through them all for every batch.
MAX_CIRCUIT_SIZE = 1_000_000_000
_INSTRUCTIONS_AT_ONCE = 10_000
_TASK_FIELDS = (
    *("circuit", "decoder", "detector_error_model", "json_metadata", "collection_options"),
    *("postselection_mask", "postselected_observables_mask"),
)
_OBSERVABLE_WITH_TARGETS = re.compile(r"OBSERVABLE_INCLUDE(\[[^\]]*\])?\(\d+\) \S")


class JobFailed(InputError):
    """A job could not reach a worker, or raised an exception there, and would do so again."""


@dataclasses.dataclass(frozen=True)
class Job:
    """All that a worker needs to sample one task. `compile` is its set-up, whose result can `run` a batch."""

    task: sinter.Task
    decoder: Any
    strong_id: str
    compile: Callable[["Job"], Any]

    def __str__(self) -> str:
        metadata = self.task.json_metadata
        if isinstance(metadata, dict) and (name := circuit_name(metadata)[:200]):
            return f"{name}, p={metadata['p']}" if "p" in metadata else name
        return "the circuit" if metadata is None else f"the task with metadata {json.dumps(metadata)[:200]}"

    def row(self, batch: sinter.AnonTaskStats) -> sinter.TaskStats:
        """The row of the statistics file that records `batch`."""
        return sinter.TaskStats(self.strong_id, self.task.decoder, self.task.json_metadata, **vars(batch))


def make_job(task: sinter.Task, name: str, decoder: Any, compile: Callable[[Job], Any]) -> Job:
    """Bind `task` to a decoder. No error model is built: that is left to the worker that needs it."""
    circuit = task.circuit if task.circuit is not None else read_circuit(task.circuit_path)
    metadata = _as_read_back(task.json_metadata)
    settings = "" if decoder is sinter.BUILT_IN_SAMPLERS.get(name) else decoder_settings(decoder)
    if settings and isinstance(metadata, dict):
        metadata["decoder_settings"] = settings
    if len(json.dumps(metadata)) > MAX_METADATA_LENGTH:
        raise InputError(f"a task's metadata is over {MAX_METADATA_LENGTH} characters, too long for sinter")
    if has_groups(metadata):
        gate_observables(metadata, circuit.num_observables)
    task = edited_task(task, circuit=circuit, decoder=name, json_metadata=metadata)
    # A model that the worker derives adds nothing to the identity, and its last digits vary by machine.
    model = task.detector_error_model or stim.DetectorErrorModel()
    identity = edited_task(task, decoder=f"{name} {settings}".strip(), detector_error_model=model)
    job = Job(task, decoder, identity.strong_id(), compile)
    checked_size(circuit, str(job), decoder)
    if circuit.num_observables and not _OBSERVABLE_WITH_TARGETS.search(str(circuit)):
        raise InputError(f'{job}: {NOTHING_FAILS}, as they hold no records; use `experiment="process"`')
    return job


def edited_task(task: sinter.Task, **changes: Any) -> sinter.Task:
    """A copy of a task, with some of its fields changed."""
    fields = {name: getattr(task, name) for name in _TASK_FIELDS}
    return sinter.Task(**fields | changes, skip_validation=True)


def checked_size(circuit: stim.Circuit, name: str, decoder: Any = None) -> int:
    """The targets and instructions of a circuit, with its loops unrolled, if it is small enough to decode."""
    size, model_limit = _unrolled_size(circuit), MAX_CIRCUIT_SIZE if is_windowed(decoder) else MAX_MODEL_SIZE
    noise = size - _unrolled_size(circuit.without_noise()) if size > model_limit else 0
    for count, noun, limit in (
        (size, "targets and instructions", MAX_CIRCUIT_SIZE),
        (noise, "targets of noise", model_limit),
        (circuit.num_measurements, "measurements", model_limit),
        (max(circuit.num_detectors, circuit.num_observables), "detectors or observables", model_limit),
    ):
        if count > limit:
            raise InputError(f"{name} unrolls to {count:,} {noun}; the limit for sampling is {limit:,}")
    return size


def _unrolled_size(circuit: stim.Circuit) -> int:
    # The text of a long circuit takes several times its room, so only some is held at once.
    parts = (
        circuit[start : start + _INSTRUCTIONS_AT_ONCE]
        for start in range(0, len(circuit), _INSTRUCTIONS_AT_ONCE)
    )
    return sum(unrolled_size(split_layers(str(part))) for part in parts)


def decoder_settings(decoder: Any) -> str:
    """A decoder's class and settings, as text that is the same in every process.

    >>> decoder_settings(sinter.BUILT_IN_DECODERS["pymatching"])
    'PyMatchingDecoder(use_correlated_decoding=False)'
    """
    if dataclasses.is_dataclass(decoder):
        settings = {field.name: getattr(decoder, field.name) for field in dataclasses.fields(decoder)}
    else:
        settings = vars(decoder) if hasattr(decoder, "__dict__") else {"state": decoder.__getstate__()}
    terms = (f"{key}={_stable_text(value)}" for key, value in sorted(settings.items()))
    return f"{type(decoder).__name__}({' '.join(terms)})"


def _stable_text(value: Any) -> str:
    if dataclasses.is_dataclass(value) or isinstance(value, sinter.Decoder):
        return decoder_settings(value)
    if value is None or isinstance(value, str | int | float):
        text = repr(value)
    elif isinstance(value, list | tuple):
        text = f"[{' '.join(map(_stable_text, value))}]"
    elif isinstance(value, set | frozenset | dict):
        items = value.items() if isinstance(value, dict) else value
        text = f"{{{' '.join(sorted(map(_stable_text, items)))}}}"
    else:
        # A repr may hold an address, or leave out the middle of an array.
        return "#" + hashlib.sha256(pickle.dumps(value, protocol=4)).hexdigest()[:16]
    return text if len(text) <= 100 else "#" + hashlib.sha256(text.encode()).hexdigest()[:16]


def check_decoder(name: str, decoder: Any) -> None:
    """Refuse what is no decoder, or could not reach a worker."""
    methods = ("compile_decoder_for_dem", "compiled_sampler_for_task")
    if isinstance(decoder, type) or not any(hasattr(decoder, method) for method in methods):
        raise InputError(f"decoder {name!r} must be an instance of sinter.Decoder or sinter.Sampler")
    try:
        pickle.dumps(decoder)
    except Exception as error:
        raise JobFailed(
            f"decoder {name!r} cannot be pickled for the workers ({error}); define its class at the top "
            "of a module, and build whatever cannot be pickled in compile_decoder_for_dem"
        ) from error


def _as_read_back(metadata: Any) -> Any:
    """The metadata as the file will return it, so that the order of its keys is no part of the identity."""
    try:
        return json.loads(json.dumps(metadata, sort_keys=True, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(f"a task's json_metadata must be plain JSON: {error}") from error
