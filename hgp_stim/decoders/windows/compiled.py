"""`bposd-window`, set up for one circuit or model."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.sparse as sp
import sinter
import stim
from numpy.typing import NDArray
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hgp_stim.decoders.bposd.solver import MOST_DETECTORS
from hgp_stim.decoders.compiled import Prediction
from hgp_stim.decoders.slicing.model import SlicedModel
from hgp_stim.decoders.slicing.sampling import StepSampler
from hgp_stim.decoders.windows.cache import LenientWindow, WindowCache
from hgp_stim.decoders.windows.stream import DecodingStream
from hgp_stim.decoders.windows.timeline import Span, first_detectors
from hgp_stim.decoders.windows.window import digest, merged
from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import ErrorMatrices, modulo_two
from hgp_stim.stim_data.shots import Bits, Packed, as_packed_shots, pack, unpack

if TYPE_CHECKING:
    from hgp_stim.decoders.windows.decoder import BpOsdWindow

# A batch holds a byte for each shot and each detector of a window, a few times over.
BATCH_BYTES, MOST_BATCH_SHOTS = 1 << 25, 1 << 14
# Keeping more checks than this would save some overlap, but setting up takes about 30 kB for each.
PLENTY = 8192
# A window with this many checks, and most of the detectors, suggests that they are not in order of time.
WIDE_WINDOW = 30_000
# Finding another order takes the whole model, at about 20 kB a detector.
MOST_REORDERED = 1_000_000


class SampledShots(NamedTuple):
    """For each shot: its observables' true flips, how many detectors fired, and what was predicted."""

    flips: Bits
    fired: NDArray[np.int64]
    prediction: Prediction


class CompiledWindowDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    """It makes each window's model when the first shot reaches it. Threads take turns at one.

    `parities` are as for a `SlicedModel`. With `cache`, it shares the windows of another decoder.
    """

    def __init__(
        self,
        settings: "BpOsdWindow",
        source: stim.Circuit | stim.DetectorErrorModel,
        parities: Sequence[Sequence[int]] = (),
        cache: WindowCache | None = None,
    ) -> None:
        self._arguments = settings, source, parities
        self.cache = cache or WindowCache(settings)
        self._digests: dict[Hashable, bytes] = {}
        self.model, self._order = SlicedModel(source, parities), None
        self.pieces, self.detectors = self.model.pieces, self.model.detectors
        self.plan, widest = self._plan_for(self.model)
        longest = max(span.end - span.start for span in self.plan)
        is_disordered = longest > MOST_DETECTORS or (widest > WIDE_WINDOW and 2 * longest > self.detectors)
        if is_disordered and self.detectors <= MOST_REORDERED:
            order, model = _reordered(self.model)
            plan, narrower = self._plan_for(model)
            if 2 * narrower < widest:
                self.model, self._order, self.plan = model, order, plan
        widest = max(span.end - span.start for span in self.plan)
        if widest > MOST_DETECTORS:
            raise InputError(
                f"bposd-window would need {widest} detectors at once, and its limit is {MOST_DETECTORS}. "
                "Number the detectors in order of time, so that no fault fires both early and late ones"
            )
        self.batch_shots = min(BATCH_BYTES // max(widest, 1), MOST_BATCH_SHOTS)

    def _plan_for(self, model: SlicedModel) -> tuple[list[Span], int]:
        """With the most checks in one window."""
        settings, timeline = self._arguments[0], model.take_timeline()
        plan = timeline.plan(settings.window, settings.commit_rounds, settings.lookahead_rounds, PLENTY)
        self.detection_fraction = timeline.detection_fraction()
        return plan, max((int(timeline.checks_in(start, end).sum()) for start, _, end in plan))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def stream(self, shots: int | None = None, *, confidence: bool = False) -> DecodingStream:
        """A new stream for one shot, or for a batch of `shots`, which with `confidence` keeps track of that.

        Raises `InputError` if the detectors are not numbered in order of time.
        """
        if self._order is not None:
            raise InputError("a stream needs detectors that are numbered in order of time, and these are not")
        return DecodingStream(self, shots, confidence=confidence)

    def prepare(self) -> None:
        """Set up the first windows, as many as the cache holds, so that a stream need not wait for them."""
        ready = set()
        with self.cache.turn:
            for span in self.plan:
                if (window := self._window(span)[0]) not in ready:
                    ready.add(window)
                    window.warm_up()
                    if self.cache.is_full():
                        break

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        """Predict the observable flips of each shot, in sinter's packing."""
        return pack(self.predict(bit_packed_detection_event_data)[0])

    def decode_with_confidence(self, bit_packed_events: Packed) -> tuple[Packed, NDArray[np.float64]]:
        """With each shot's confidence: the least, over its windows, of that which `bposd` gives."""
        flips, _, confidence = self.predict(bit_packed_events, confidence=True)
        return pack(flips), np.asarray(confidence)

    def predict(self, events: Packed, confidence: bool = False) -> Prediction:
        """For bit-packed shots, what a stream ends with: the flips, `unexplained` and `confidence`."""
        events, parts = as_packed_shots(events, self.detectors, "detection events"), []
        for first in range(0, max(len(events), 1), self.batch_shots):
            batch = events[first : first + self.batch_shots]
            parts.append(self._predict_steps(self._steps(batch), len(batch), confidence))
        return _joined(parts)

    def _predict_steps(self, steps: Iterable[Bits], shots: int, confidence: bool = False) -> Prediction:
        stream = DecodingStream(self, shots, confidence=confidence)
        if self._order is not None:
            steps = [np.concatenate(list(steps), axis=1)[:, self._order]]
        stream.push(np.zeros((shots, 0), np.bool_))  # A circuit may have no detectors, and then no steps.
        for step in steps:
            stream.push(step)
        return Prediction(stream.peek(), stream.unexplained, stream.confidence)

    def sample(self, shots: int, seed: int | None = None, confidence: bool = False) -> SampledShots:
        """Sample the circuit that it was compiled for, and decode each round as it is made."""
        parts, seeds = [], np.random.default_rng(seed)
        for first in range(0, shots, self.batch_shots):
            count = min(self.batch_shots, shots - first)
            flips, fired = np.zeros((count, self.model.observables), np.bool_), np.zeros(count, np.int64)
            steps = _counted(self._sampler.steps(flips, int(seeds.integers(2**63))), fired)
            parts.append((flips, fired, self._predict_steps(steps, count, confidence)))
        every_flip, every_count, predictions = zip(*parts, strict=True)
        return SampledShots(np.concatenate(every_flip), np.concatenate(every_count), _joined(predictions))

    @cached_property
    def _sampler(self) -> StepSampler:
        if self.pieces is None:
            raise InputError("this decoder was compiled for an error model, and so has no circuit to sample")
        return StepSampler(self.pieces)

    def _steps(self, events: Packed) -> Iterable[Bits]:
        start = 0
        for span in self.plan:
            first = start // 8 * 8
            yield unpack(events[:, first // 8 : -(-span.end // 8)], span.end - first)[:, start - first :]
            start = span.end

    def _window(self, span: Span) -> tuple[LenientWindow, NDArray[np.uint8]]:
        """With its observables by the true ones."""
        faults, kept = self.model.range(*span), span.kept - span.start
        window = self.cache.find(self._digests.get((faults.key, kept), b""))
        if window is None:
            model = merged(faults.matrices(), kept)[0]
            key = self._digests[faults.key, kept] = digest(model, kept)
            window = self.cache.find(key) or self.cache.add(key, model, kept)
        return window, faults.meaning

    def commit(
        self, span: Span, events: NDArray[np.uint8], gaps: NDArray[np.float64] | None, alone: bool
    ) -> tuple[Bits, Bits]:
        """Take the kept mechanisms of a span out of its events, and lower the gaps if there are any.

        Returns the observables that those flip, and the shots that the model does not explain. A shot
        that is `alone` gets a quick attempt first.
        """
        with self.cache.turn:
            window, meaning = self._window(span)
            flips = window.correct_quickly(events) if alone and gaps is None else None
            unexplained = np.zeros(len(events), np.bool_)
            if flips is None:
                flips, unexplained = window.correct(events, gaps)
        # Sums of this few ones are exact in single precision, which is many times quicker than bytes.
        totals = flips.astype(np.float32) @ meaning.astype(np.float32)
        return (totals.astype(np.int32) & 1).astype(np.bool_), unexplained


def _counted(steps: Iterator[Bits], fired: NDArray[np.int64]) -> Iterator[Bits]:
    for step in steps:
        fired += np.count_nonzero(step, axis=1)
        yield step


def _joined(parts: Sequence[Prediction]) -> Prediction:
    flips, unexplained, gaps = zip(*parts, strict=True)
    confidence = None if gaps[0] is None else np.concatenate(gaps)
    return Prediction(np.concatenate(flips), np.concatenate(unexplained), confidence)


def _reordered(model: SlicedModel) -> tuple[NDArray[np.int32], SlicedModel]:
    """The detectors in an order that keeps those of a mechanism close, and the model in that order."""
    whole = model.range(0, model.detectors, model.detectors)
    faults = whole.matrices()
    checks = faults.checks
    links = np.repeat(first_detectors(checks), np.diff(checks.indptr)), checks.indices
    graph = sp.csr_array((np.ones(checks.nnz, np.bool_), links), shape=(model.detectors, model.detectors))
    order = reverse_cuthill_mckee(sp.csr_array(graph + graph.T), symmetric_mode=True)
    flips = modulo_two(sp.csc_array(sp.csc_array(whole.meaning.T) @ faults.observables))
    return order, SlicedModel(ErrorMatrices(sp.csc_array(checks.tocsr()[order]), flips, faults.priors))
