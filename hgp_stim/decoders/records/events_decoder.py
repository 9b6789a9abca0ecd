"""Batches of detection events, decoded under one error model by any decoder."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import sinter
import stim

from hgp_stim.decoders.compiled import CompiledMatrixDecoder
from hgp_stim.decoders.model_forms import model_for
from hgp_stim.decoders.records.results import DecodedRecords
from hgp_stim.decoders.records.unexplained import Unexplained
from hgp_stim.decoders.registry import find_decoder
from hgp_stim.error_model import error_matrices
from hgp_stim.errors import InputError
from hgp_stim.shots import Bits, Packed, as_packed_shots, unpack

_POSTSELECT = re.compile(r"postselect\b")
_TAGGED_OBSERVABLE = re.compile(r"^\s*logical_observable\[([^\]]*)\] L(\d+)", re.M)


class EventsDecoder:
    """Set up once from a model and a decoder, by name or as a `sinter.Decoder`; then `decode` batches.

    `labels` names the first observables, and any others are not reported; by default all are named by
    their tags. Raises `InputError` if the decoder is unknown, missing, or cannot take this model.

    >>> decoder = EventsDecoder(stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1"))
    >>> decoder.decode(np.uint8([[0b10], [0b11]])).outcomes.tolist()
    [[True], [False]]
    """

    def __init__(
        self, model: stim.DetectorErrorModel, decoder: Any = "bposd", labels: list[str] | None = None
    ) -> None:
        chosen = records_decoder_named(decoder)
        self.detectors, self._columns = model.num_detectors, model.num_observables
        if labels is None:
            tags = {int(index): tag for tag, index in _TAGGED_OBSERVABLE.findall(str(model))}
            labels = [tags.get(index, f"L{index}") for index in range(self._columns)]
        self.labels = labels
        self.postselected = np.array([bool(_POSTSELECT.match(label)) for label in labels], np.bool_)
        self.noisy = bool(model.num_errors)
        self._compiled = None
        if self.noisy:
            with explaining_model_faults(decoder):
                model_for(chosen, model)
            self._compiled = _compile(chosen, model)
        ours = self._compiled
        self.matrices = ours.matrices if isinstance(ours, CompiledMatrixDecoder) else error_matrices(model)
        self.model_detection_fraction = self.matrices.detection_fraction()
        self._unexplained = Unexplained(self.matrices)

    def predict(self, events: Packed) -> tuple[Bits, Bits]:
        """The flips of all the model's observables, and which shots the model does not explain."""
        events = as_packed_shots(events, self.detectors, "detection events")
        if self._compiled is None or not len(events):
            return np.zeros((len(events), self._columns), np.bool_), np.asarray(events.any(axis=1))
        events, unexplained = self._unexplained.set_aside(events)
        flips = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return unpack(flips, self._columns), unexplained

    def decode(self, events: Packed, true_flips: Packed | None = None) -> DecodedRecords:
        """The predicted flips of bit-packed `events`, compared with the bit-packed `true_flips` if given."""
        predicted, unexplained = self.predict(events)
        predicted, expected, kept = predicted[:, : len(self.labels)], None, None
        if true_flips is not None:
            expected = unpack(
                beside(events, true_flips, len(self.labels), "observable flips"), len(self.labels)
            )
            kept = self.keeps(predicted ^ expected)
        fired, rate = self.fired(events), self.model_detection_fraction
        return DecodedRecords(self.labels, predicted, expected, fired, None, kept, unexplained, rate)

    def keeps(self, wrong: Bits) -> Bits:
        """For each shot, whether all its `postselect` observables are right."""
        return np.asarray(~wrong[:, self.postselected].any(axis=1))

    def fired(self, events: Packed) -> float:
        """The fraction of the detectors that fire in these shots."""
        return int(np.bitwise_count(events).sum()) / max(1, len(events) * self.detectors)


def beside(shots: Packed, other: Packed, width: int, noun: str) -> Packed:
    """`other`, if it has a packed row of `width` bits for each of `shots`; else raises `InputError`."""
    other = as_packed_shots(other, width, noun)
    if len(other) != len(shots):
        raise InputError(f"there are {len(shots)} shots, and {noun} for {len(other)}")
    return other


def records_decoder_named(decoder: Any) -> Any:
    """The decoder of this name, or `decoder` itself; raises `InputError` unless it can decode given shots."""
    chosen = find_decoder(decoder) if isinstance(decoder, str) else decoder
    if isinstance(chosen, type) or not hasattr(chosen, "compile_decoder_for_dem"):
        raise InputError(f"{decoder} cannot decode records, as it is no sinter.Decoder; use bposd")
    return chosen


@contextlib.contextmanager
def explaining_model_faults(decoder: Any) -> Iterator[None]:
    """Turn stim's refusal to make an error model into an `InputError` of one line."""
    try:
        yield
    except (ValueError, IndexError) as error:
        raise InputError(f"no error model for {decoder}: {str(error).splitlines()[0]}") from None


def _compile(decoder: Any, model: stim.DetectorErrorModel) -> Any:
    try:
        return decoder.compile_decoder_for_dem(dem=model)
    except NotImplementedError:
        return _OnDisk(decoder, model)
    except ImportError as error:
        raise InputError(f"this decoder needs a package that cannot be imported: {error}") from None


class _OnDisk:
    """Some of sinter's decoders work only through files."""

    def __init__(self, decoder: Any, model: stim.DetectorErrorModel) -> None:
        self._arguments = {"dem": model, "decoder": "on-disk", "custom_decoders": {"on-disk": decoder}}

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Any:
        return sinter.predict_observables_bit_packed(
            dets_bit_packed=bit_packed_detection_event_data, **self._arguments
        )
