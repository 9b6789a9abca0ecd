"""Batches of detection events, decoded under one error model by any decoder."""

import contextlib
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from hgp_stim.decoders.compiled import CompiledMatrixDecoder, Prediction
from hgp_stim.decoders.confidence import ConfidentDecoder
from hgp_stim.decoders.model_forms import model_for
from hgp_stim.decoders.records.results import DecodedRecords
from hgp_stim.decoders.records.unexplained import Unexplained
from hgp_stim.decoders.registry import find_decoder
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import error_matrices
from hgp_stim.stim_data.postselection import is_postselected, observable_tags
from hgp_stim.stim_data.shots import Bits, Packed, as_packed_shots, unpack


class EventsDecoder:
    """Set up once from a model and a decoder, by name or as a `sinter.Decoder`; then `decode` batches.

    `labels` names the first observables, and any others are not reported; by default all are named by
    their tags. With `min_confidence`, each shot gets a confidence, and is discarded if that is lower.
    Raises `InputError` if the decoder is unknown, missing, or cannot take this model or give a confidence.
    Only `bposd-window` takes a circuit as its model, and then `parities` of its records as more observables.

    >>> decoder = EventsDecoder(stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1"))
    >>> decoder.decode(np.uint8([[0b10], [0b11]])).outcomes.tolist()
    [[True], [False]]
    """

    def __init__(
        self,
        model: stim.DetectorErrorModel | stim.Circuit,
        decoder: Any = "bposd",
        labels: list[str] | None = None,
        min_confidence: float | None = None,
        parities: Sequence[Sequence[int]] = (),
    ) -> None:
        if min_confidence is not None and not (isinstance(min_confidence, Real) and min_confidence >= 0):
            raise InputError(f"`min_confidence=` is {min_confidence!r}; give a number from 0 up")
        self.min_confidence = min_confidence
        chosen = records_decoder_named(decoder)
        self.detectors, self._columns = model.num_detectors, model.num_observables + len(parities)
        if labels is None:
            tags = observable_tags(model)
            labels = [tags.get(index, f"L{index}") for index in range(self._columns)]
        self.labels = labels
        self.postselected = np.array([is_postselected(label) for label in labels], np.bool_)
        self._compiled = self.windows = None
        if isinstance(chosen, BpOsdWindow):
            self.windows = chosen.compile_for(model, parities)
            self.noisy, self.widest_fault = self.windows.model.noisy, self.windows.model.widest_fault
            self.model_detection_fraction = self.windows.detection_fraction
            return
        self.noisy = bool(model.num_errors)
        if self.noisy:
            with explaining_model_faults(decoder):
                model_for(chosen, model)
            self._compiled = _compile(chosen, model)
        ours = self._compiled
        if min_confidence is not None and self.noisy and not isinstance(ours, ConfidentDecoder):
            raise InputError(f"{decoder} gives no confidence; use bposd, bposd-thorough or bposd-window")
        matrices = ours.matrices if isinstance(ours, CompiledMatrixDecoder) else error_matrices(model)
        self.model_detection_fraction = matrices.detection_fraction()
        self.widest_fault = int(np.diff(matrices.checks.indptr).max(initial=1))
        self._unexplained = Unexplained(matrices)

    def predict(self, events: Packed) -> Prediction:
        """The flips of all the model's observables. An unexplained shot has confidence 0."""
        events = as_packed_shots(events, self.detectors, "detection events")
        if self.windows is not None:
            return self.windows.predict(events, self.min_confidence is not None)
        confidence = None if self.min_confidence is None else np.full(len(events), np.inf)
        if self._compiled is None or not len(events):
            flips, unexplained = np.zeros((len(events), self._columns), np.bool_), events.any(axis=1)
        else:
            events, unexplained = self._unexplained.set_aside(events)
            if confidence is None:
                packed = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
            else:
                packed, confidence = self._compiled.decode_with_confidence(events)
            flips = unpack(packed, self._columns)
        if confidence is not None:
            confidence[unexplained] = 0
        return Prediction(flips, np.asarray(unexplained), confidence)

    def decode(self, events: Packed, true_flips: Packed | None = None) -> DecodedRecords:
        """The predicted flips of bit-packed `events`, compared with the bit-packed `true_flips` if given."""
        flips, unexplained, confidence = self.predict(events)
        predicted, expected = flips[:, : len(self.labels)], None
        if true_flips is not None:
            expected = unpack(
                beside(events, true_flips, len(self.labels), "observable flips"), len(self.labels)
            )
        kept = self.keeps(None if expected is None else predicted ^ expected, confidence)
        fired, rate = self.fired(events), self.model_detection_fraction
        return DecodedRecords(
            self.labels, predicted, expected, fired, None, kept, unexplained, rate, confidence
        )

    def keeps(self, wrong: Bits | None, confidence: NDArray[np.float64] | None) -> Bits | None:
        """For each shot, whether its `postselect` observables are right and its confidence is enough."""
        right = None if wrong is None else np.asarray(~wrong[:, self.postselected].any(axis=1))
        if confidence is None or self.min_confidence is None:
            return right
        sure = confidence >= self.min_confidence
        return sure if right is None else sure & right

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
