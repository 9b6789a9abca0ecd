"""The records of a machine that ran a program's segments, decoded one path at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.experiments.segments import Segments, Stage
from hgp_stim.programs.conditions import Condition
from hgp_stim.simulation.outcomes import Shots
from hgp_stim.simulation.paths import Path, PathDecoders, noisy_stages
from hgp_stim.stim_data.outcomes import Outcome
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


@dataclass
class _Choice:
    """A branch or an IF, which adds so many `records` if it runs. A branch may be `inside` an IF.

    Its `condition` is on the decoded values of some of a path's `parities`, by their numbers.
    """

    label: str
    condition: Condition
    records: int = 0
    inside: int | None = None


def _choices(stages: Sequence[Stage], outcomes: Mapping[int, Outcome]) -> list[_Choice]:
    choices: list[_Choice] = []
    parities, inside = 0, None
    for stage in stages:
        if stage.condition and inside is None:
            places = {number: parities + at for at, number in enumerate(stage.condition.outcomes)}
            terms = (
                [(places[n], value ^ outcomes[n].inverted) for n, value in t] for t in stage.condition.terms
            )
            parities, inside = parities + len(places), len(choices)
            choices.append(_Choice(f"IF {stage.condition.text('m{}'.format)}", Condition.of(terms)))
        if inside is not None:
            choices[inside].records += stage.before.num_measurements + stage.after.num_measurements
        for branch in stage.corrections:
            inverted = isinstance(branch.state, int) and outcomes[branch.state].inverted
            condition = Condition.of([[(parities, bool(branch.when ^ inverted))]])
            choices.append(_Choice(branch.label, condition, branch.circuit.num_measurements, inside))
            parities += 1
        if not stage.readouts:
            inside = None
    return choices


class SegmentsDecoder:
    """`ran` has a row for each shot, with a bit for each branch and each IF in the order of the manifest."""

    def __init__(self, segments: Segments, settings: BpOsdWindow) -> None:
        self._stages, self._decoders = noisy_stages(segments), PathDecoders(settings)
        outcomes = {number: each for stage in segments.stages for number, each in stage.outcomes.items()}
        self._inverted = np.array([outcomes[number].inverted for number in sorted(outcomes)], np.bool_)
        self._choices = _choices(segments.stages, outcomes)
        self.labels = [choice.label for choice in self._choices]
        #: The records of a shot in which everything runs.
        self.longest = int(sum(circuit.num_measurements for circuit in segments.circuits))

    def reached(self, bits: Bits, ran: Bits) -> Bits:
        """The bits, with 0 for the branches of an IF that was skipped."""
        bits = bits.copy()
        for at, choice in enumerate(self._choices):
            if choice.inside is not None:
                bits[:, at] &= ran[:, choice.inside]
        return bits

    def lengths(self, ran: Bits) -> NDArray[np.int64]:
        """How many records each shot makes."""
        return np.asarray(self.longest - ~ran @ np.array([each.records for each in self._choices], np.int64))

    def _path(self, ran: Bits) -> Path:
        # An IF takes a place for each outcome that it reads.
        places = zip(self._choices, ran.tolist(), strict=True)
        return Path(self._stages, [runs for choice, runs in places for _ in choice.condition.outcomes])

    def _decisions(self, parities: Bits, ran: Bits) -> Bits:
        decisions, values = np.zeros_like(ran), dict(enumerate(parities.T))
        for at, choice in enumerate(self._choices):
            decisions[:, at] = choice.condition.holds(values)
        return self.reached(decisions, ran)

    def decode(self, records: Packed, ran: Bits) -> Iterator[DecodedShots]:
        """Each shot's records are followed by zeros. Like paths come together, as they share windows."""
        paths, chosen = np.unique(ran, axis=0, return_inverse=True)
        for at, taken in enumerate(paths):
            shots, path = np.flatnonzero(chosen.ravel() == at), self._path(taken)
            circuit = path.model().without_noise()
            converter, length = circuit.compile_m2d_converter(), circuit.num_measurements
            for own in np.array_split(shots, min(1 + len(shots) * length // _CHUNK_BITS, len(shots))):
                bits = unpack(records[own, : packed_width(length)], length)
                events = converter.convert(measurements=bits, append_observables=False)
                read = np.stack([np.bitwise_xor.reduce(bits[:, each], axis=1) for each in path.parities], 1)
                read ^= path.corrections(self._decoders, pack(events.T), len(own), np.arange(len(own)))
                yield DecodedShots(
                    own,
                    read[:, len(path.taken) :] ^ self._inverted,
                    self._decisions(read, ran[own]),
                    events.size,
                    int(events.sum()),
                    events.size * self._decoders.of(path).detection_fraction,
                )
