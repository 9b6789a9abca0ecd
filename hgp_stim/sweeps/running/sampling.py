"""Sampling and decoding shots of one job, with failures counted by group of observables."""

import collections
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from hgp_stim.decoders.model_forms import model_for
from hgp_stim.decoders.windows.decoder import LONG_BATCH, BpOsdWindow
from hgp_stim.errors import InputError
from hgp_stim.numerics.clock import work_clock
from hgp_stim.stim_data.shots import Packed, pack
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.jobs import Job, edited_task
from hgp_stim.sweeps.statistics.observable_groups import (
    GATE_ERRORS,
    SPECTATOR_ERRORS,
    gate_observables,
    has_groups,
)

_MAX_CHUNK_BITS = 2**27
# BP takes as long for one shot as for this many.
_LANES = 32


class ShotCounter:
    """A sweep's job, compiled. It samples in chunks that grow until the decoder reaches its speed."""

    def __init__(self, job: Job, sampler: sinter.CompiledSampler | None = None) -> None:
        self._sampler = compile_job(job) if sampler is None else sampler
        options = job.task.collection_options
        self._max_chunk = options.max_batch_size or largest_chunk(job.task.circuit)
        self._is_limited = options.max_batch_size is not None
        self._chunk = min(options.start_batch_size or 4, self._max_chunk)

    def run(self, request: Request) -> sinter.AnonTaskStats:
        total = sinter.AnonTaskStats()
        start = work_clock()
        while True:
            least = 1 if self._is_limited else getattr(self._sampler, "least_chunk", 1)
            shots = min(max(self._chunk, least), request.shots - total.shots)
            if total.errors:
                still_needed = (request.errors - total.errors) * total.shots / total.errors
                shots = int(min(shots, max(64, least, still_needed)))
            chunk_start = work_clock()
            chunk = self._sampler.sample(shots)
            now = work_clock()
            if chunk.shots < 1:
                raise InputError("its sampler returned no shots")
            total += chunk
            # Vectorised decoders need a few hundred shots at once to reach their speed.
            quick = max(2, request.seconds) if shots < 256 else min(0.1, request.seconds / 2)
            if shots == self._chunk and now - chunk_start < quick:
                self._chunk = min(2 * self._chunk, self._max_chunk)
            if (
                total.shots >= request.shots
                or total.errors >= request.errors
                or now - start >= request.seconds
            ):
                return total


def largest_chunk(circuit: stim.Circuit) -> int:
    """The most shots to decode at once, for the sake of memory."""
    return max(256, _MAX_CHUNK_BITS // int(circuit.num_detectors + circuit.num_observables + 64))


def compile_job(job: Job) -> sinter.CompiledSampler:
    """Build the error model and the decoder. The model is not kept."""
    if not hasattr(job.decoder, "compiled_sampler_for_task"):
        return DecodingSampler(job)
    return job.decoder.compiled_sampler_for_task(
        edited_task(job.task, detector_error_model=_error_model(job))
    )


class DecodingSampler(sinter.CompiledSampler):  # type: ignore[misc]
    """Samples a job's circuit with stim, and decodes it."""

    def __init__(self, job: Job) -> None:
        self._task = job.task
        self._windows = None
        if isinstance(job.decoder, BpOsdWindow) and job.task.detector_error_model is None:
            self._windows = job.decoder.compile_decoder_for_circuit(job.task.circuit)
            self._decode = _decoding(self._windows)
        else:
            self._decode = _compile_decoder(job.decoder, _error_model(job))
        self._groups: dict[str, Packed] = {}
        if has_groups(job.task.json_metadata):
            in_gate = np.zeros(job.task.circuit.num_observables, dtype=bool)
            in_gate[gate_observables(job.task.json_metadata, len(in_gate))] = True
            self._groups[GATE_ERRORS] = np.packbits(in_gate, bitorder="little")
            self._groups[SPECTATOR_ERRORS] = np.packbits(~in_gate, bitorder="little")

    @cached_property
    def _sampler(self) -> stim.CompiledDetectorSampler:
        return self._task.circuit.compile_detector_sampler()

    @property
    def least_chunk(self) -> int:
        """The fewest shots that are worth a pass through the circuit, however long that takes."""
        if self._windows is None:
            return 1
        return min(LONG_BATCH, self._windows.batch_shots) if self._windows.cache.has_dropped else _LANES

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = work_clock()
        if self._windows is not None and self._task.postselection_mask is None:
            sampled = self._windows.sample(suggested_shots)
            mistakes = pack(sampled.flips ^ sampled.prediction.flips)
            mistakes, discarded = self._postselected(mistakes, np.zeros(len(mistakes), np.bool_))
        else:
            events, flips = self._sampler.sample(suggested_shots, bit_packed=True, separate_observables=True)
            mistakes, discarded = self.mistakes(events, flips)
        failures = mistakes[mistakes.any(axis=1)]
        counts = {key: int((failures & mask).any(axis=1).sum()) for key, mask in self._groups.items()}
        return sinter.AnonTaskStats(
            shots=suggested_shots,
            errors=len(failures),
            discards=int(discarded.sum()),
            seconds=work_clock() - start,
            custom_counts=+collections.Counter(counts),
        )

    def mistakes(self, events: Packed, flips: Packed) -> tuple[Packed, NDArray[np.bool_]]:
        """Each shot's mispredicted observables, and whether it is discarded, in which case it has none."""
        mistakes, discarded = np.zeros_like(flips), np.zeros(len(flips), dtype=np.bool_)
        if self._task.postselection_mask is not None:
            discarded |= (events & self._task.postselection_mask).any(axis=1)
            events, flips = events[~discarded], flips[~discarded]
        if len(events):
            predicted, decoded = np.asarray(self._decode(events)), ~discarded
            shots, width = flips.shape
            if predicted.dtype != np.uint8 or predicted.shape not in ((shots, width), (shots, width + 1)):
                raise InputError(
                    f"it returned {predicted.dtype} of shape {predicted.shape}, "
                    f"not uint8 of shape {flips.shape}"
                )
            mistakes[decoded] = predicted[:, :width] ^ flips
            # By sinter's convention, one more byte marks the shots to discard.
            discarded[decoded] = predicted[:, width:].any(axis=1)
        return self._postselected(mistakes, discarded)

    def _postselected(
        self, mistakes: Packed, discarded: NDArray[np.bool_]
    ) -> tuple[Packed, NDArray[np.bool_]]:
        if self._task.postselected_observables_mask is not None:
            discarded |= (mistakes & self._task.postselected_observables_mask).any(axis=1)
        mistakes[discarded] = 0
        return mistakes, discarded


def _compile_decoder(decoder: Any, model: stim.DetectorErrorModel) -> Callable[[Packed], Any]:
    try:
        compiled = decoder.compile_decoder_for_dem(dem=model)
    except NotImplementedError:
        return lambda events: sinter.predict_observables_bit_packed(
            dem=model, dets_bit_packed=events, decoder="on-disk", custom_decoders={"on-disk": decoder}
        )
    return _decoding(compiled)


def _decoding(compiled: sinter.CompiledDecoder) -> Callable[[Packed], Any]:
    return lambda events: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)


def _error_model(job: Job) -> stim.DetectorErrorModel:
    """The task's own model, or else the form of the circuit's model that suits the decoder."""
    model = job.task.detector_error_model
    return model_for(job.decoder, job.task.circuit if model is None else model)
