"""Shots that are decoded as their rounds arrive."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hgp_stim.decoders.windows.timeline import Span
from hgp_stim.errors import InputError
from hgp_stim.stim_data.shots import Bits, as_shots

if TYPE_CHECKING:
    from hgp_stim.decoders.windows.compiled import CompiledWindowDecoder


class DecodingStream:
    """One shot, or a batch in step, decoded as its detection events arrive. It holds one window's events.

    Get one from the `stream` method of a compiled `BpOsdWindow`. For one shot, events and corrections are
    flat arrays; for a batch they have a row for each shot. A batch ends with the predictions of
    `decode_shots_bit_packed`. One shot gets a quicker attempt first, so on rare occasions it ends otherwise.

    Args:
        decoder: A compiled `BpOsdWindow`.
        shots: How many shots the batch has; None for one shot.
        confidence: Whether to keep track of each shot's confidence, which takes several times as long.

    Attributes:
        received: How many detectors have been pushed.
        committed: The faults that begin before this detector have been decided.
        unexplained: For each shot, whether some window had events that its model cannot explain. The rest
            of that window was corrected.
        confidence: For each shot, the least confidence of a window so far; None unless it was asked for.

    >>> import stim, hgp_stim
    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.01) D0 D1")
    >>> stream = hgp_stim.BpOsdWindow().compile_decoder_for_dem(dem=model).stream()
    >>> stream.push([1]).tolist(), stream.peek().tolist(), stream.push([1]).tolist()
    ([False], [True], [False])
    """

    def __init__(
        self, decoder: "CompiledWindowDecoder", shots: int | None = None, *, confidence: bool = False
    ) -> None:
        if not hasattr(decoder, "commit"):
            raise InputError("a stream needs a decoder that `BpOsdWindow` has compiled")
        plan, commit, observables = decoder.plan, decoder.commit, decoder.model.observables
        if shots is not None and not (isinstance(shots, int | np.integer) and shots >= 0):
            raise InputError(f"`shots={shots!r}` is no count; leave it out for one shot")
        self._plan, self._commit, self._next, self._is_single = plan, commit, 0, shots is None
        self._detectors, count = plan[-1].end, 1 if shots is None else int(shots)
        self._waiting = [np.zeros((count, 0), np.uint8)]
        self._flips = np.zeros((count, observables), np.bool_)
        self.received = self.committed = 0
        self.unexplained = np.zeros(count, np.bool_)
        self.confidence = np.full(count, np.inf) if confidence else None

    def push(self, events: ArrayLike) -> Bits:
        """Take the next detectors, and commit each window that they complete.

        Args:
            events: Any number of detectors, such as a round's, as 0 and 1 in the model's order.

        Returns:
            For each observable, whether the faults committed so far flip it. After the model's last
            detector, that is the prediction.

        Raises:
            InputError: The events have another shape or other values, or go past the last detector. The
                stream is then as it was.
        """
        bits = self._checked(events)
        self._waiting.append(bits)
        self.received += bits.shape[1]
        while self._next < len(self._plan) and (span := self._plan[self._next]).end <= self.received:
            held = np.concatenate(self._waiting, axis=1)
            flips, unexplained = self._commit(
                span, held[:, : span.end - span.start], self.confidence, self._is_single
            )
            self._flips ^= flips
            self.unexplained |= unexplained
            self._waiting = [held[:, span.kept - span.start :]]
            self._next, self.committed = self._next + 1, span.kept
        return self._shaped(self._flips.copy())

    def peek(self, observables: Sequence[int] | None = None) -> Bits:
        """The best correction from the detectors so far. It commits nothing, and changes no later answer.

        The newest faults are seen only in part, so it is surest of observables that have been measured.
        Its window ends at the last detector received: the first call at each such place sets one up.

        Args:
            observables: The numbers of those wanted; by default, all.

        Returns:
            For each of them, whether the likeliest faults flip it.

        Raises:
            InputError: There is no such observable.
        """
        count = self._flips.shape[1]
        wanted = list(range(count) if observables is None else observables)
        if not all(isinstance(each, int | np.integer) and 0 <= each < count for each in wanted):
            raise InputError(f"the observables {wanted!r} must be whole numbers below {count}")
        flips = self._flips
        if self.received > self.committed:
            span = Span(self.committed, self.received, self.received)
            flips = (
                flips ^ self._commit(span, np.concatenate(self._waiting, axis=1), None, self._is_single)[0]
            )
        return self._shaped(flips[:, wanted])

    def _checked(self, events: Any) -> NDArray[np.uint8]:
        bits = as_shots([events] if self._is_single else events, None, "detection events").copy()
        if len(bits) != len(self._flips):
            raise InputError(f"the stream has {len(self._flips)} shots, and the events have {len(bits)}")
        if self.received + bits.shape[1] > self._detectors:
            raise InputError(
                f"the model has {self._detectors} detectors, and {self.received} have arrived: "
                f"{bits.shape[1]} more are too many. Start a new stream for each shot"
            )
        return bits

    def _shaped(self, flips: Bits) -> Bits:
        return flips[0] if self._is_single else flips
