"""The records of a machine that ran a program's segments, decoded one path at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.experiments.segments import Segments
from hgp_stim.simulation.outcomes import Shots
from hgp_stim.simulation.paths import Path, PathDecoders, noisy_stages
from hgp_stim.stim_data.shots import Bits, Packed, pack, packed_width, unpack

# The records and the events of a chunk take a byte each.
_CHUNK_BITS = 2**27


class DecodedShots(NamedTuple):
    """Some `shots` of one path. `decisions` says which branches we would have run, from the past alone.

    Of all their `detectors`, so many `fired`, and so many are `predicted` to.
    """

    shots: Shots
    outcomes: Bits
    decisions: Bits
    detectors: int
    fired: int
    predicted: float


class SegmentsDecoder:
    """`ran` has a row for each shot, with a bit for each branch in the order of the manifest."""

    def __init__(self, segments: Segments, settings: BpOsdWindow) -> None:
        self._stages, self._decoders = noisy_stages(segments), PathDecoders(settings)
        outcomes = {number: each for stage in segments.stages for number, each in stage.outcomes.items()}
        self._inverted = np.array([outcomes[number].inverted for number in sorted(outcomes)], np.bool_)
        branches = [branch for stage in segments.stages for branch in stage.corrections]
        self.labels = [branch.label for branch in branches]
        # The parity of its records at which each branch runs.
        self._runs_at = np.array(
            [
                each.when ^ (isinstance(each.state, int) and outcomes[each.state].inverted)
                for each in branches
            ],
            np.bool_,
        )
        self._lengths = np.array([branch.circuit.num_measurements for branch in branches], np.int64)
        #: The records of a shot in which every branch runs.
        self.longest = int(sum(circuit.num_measurements for circuit in segments.circuits))

    def lengths(self, ran: Bits) -> NDArray[np.int64]:
        """How many records each shot makes."""
        return np.asarray(self.longest - ~ran @ self._lengths)

    def decode(self, records: Packed, ran: Bits) -> Iterator[DecodedShots]:
        """Each shot's records are followed by zeros. Like paths come together, as they share windows."""
        paths, chosen = np.unique(ran, axis=0, return_inverse=True)
        for at, taken in enumerate(paths):
            shots, path = np.flatnonzero(chosen.ravel() == at), Path(self._stages, taken.tolist())
            circuit = path.model().without_noise()
            converter, length = circuit.compile_m2d_converter(), circuit.num_measurements
            for own in np.array_split(shots, min(1 + len(shots) * length // _CHUNK_BITS, len(shots))):
                bits = unpack(records[own, : packed_width(length)], length)
                events = converter.convert(measurements=bits, append_observables=False)
                read = np.stack([np.bitwise_xor.reduce(bits[:, each], axis=1) for each in path.parities], 1)
                read ^= path.corrections(self._decoders, pack(events.T), len(own), np.arange(len(own)))
                yield DecodedShots(
                    own,
                    read[:, len(taken) :] ^ self._inverted,
                    read[:, : len(taken)] == self._runs_at,
                    events.size,
                    int(events.sum()),
                    events.size * self._decoders.of(path).detection_fraction,
                )
