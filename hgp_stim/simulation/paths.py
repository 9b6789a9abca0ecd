"""One path through a program's branches: its Pauli errors, and what a decoder in real time leaves of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
import stim

from hgp_stim.codes.gf2_matrices import matrix_of, rows_of
from hgp_stim.decoders.windows.cache import WindowCache
from hgp_stim.decoders.windows.compiled import CompiledWindowDecoder
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.experiments.segments import Segments, Stage
from hgp_stim.gadgets.steps import Block
from hgp_stim.simulation.factory_faults import with_factory_faults
from hgp_stim.simulation.outcomes import Shots
from hgp_stim.simulation.t_layers import TLayer, t_layer_of
from hgp_stim.stim_data.shots import Bits, Packed, unpack

# All the paths of two T gates. With more, a path seldom comes again.
_DECODERS_KEPT = 4


class NoisyStage(NamedTuple):
    """`model` is `stage.before` as the decoder is to see it."""

    stage: Stage
    factories: list[tuple[Block, TLayer]]
    model: stim.Circuit


def noisy_stages(segments: Segments) -> list[NoisyStage]:
    stages, layout = [], segments.layout
    for stage in segments.stages:
        blocks = [segments.schedule.blocks[index] for index in sorted({s.block for s in stage.readouts})]
        factories = [(block, t_layer_of(block, stage.t_layer)) for block in blocks]
        whole = [([q.index for q in layout.qubits if q.block == b.index], own) for b, own in factories]
        model = with_factory_faults(stage.before, whole, len(layout.qubits)) if whole else stage.before
        stages.append(NoisyStage(stage, factories, model))
    return stages


@dataclass
class Path:
    """`taken` says which branches run, in order.

    An IF has a branch for each outcome that it reads, and the last of them says whether it runs. The branches
    inside one that is skipped keep their numbers, and read no records.
    """

    stages: Sequence[NoisyStage]
    taken: Sequence[bool]

    def __post_init__(self) -> None:
        taken, records, detectors = iter(self.taken), 0, 0
        outcomes: dict[int, list[int]] = {}
        #: The stages that run, each with those of its corrections that do.
        self.ran: list[tuple[NoisyStage, stim.Circuit]] = []
        #: For each fork, the detectors that there are when it is decided, and the numbers of its branches.
        self._forks: list[tuple[int, range]] = []
        #: The records of each branch's measurement, and then those of each of the program's outcomes.
        self.parities: list[list[int]] = []
        runs, opens = True, True
        for noisy in self.stages:
            stage, first = noisy.stage, len(self.parities)
            if stage.condition is None:
                runs = True
            elif opens:
                self.parities += [outcomes[number] for number in stage.condition.outcomes]
                self._forks.append((detectors, range(first, len(self.parities))))
                *_, runs = islice(taken, len(stage.condition.outcomes))
            opens = not stage.readouts
            if not runs:
                self.parities += [[] for _ in islice(taken, len(stage.corrections))]
                continue
            outcomes |= {number: [records + r for r in own.records] for number, own in stage.outcomes.items()}
            records += stage.before.num_measurements
            detectors += stage.before.num_detectors + stage.after.num_detectors
            first, branches = len(self.parities), stim.Circuit()
            for branch in stage.corrections:
                if isinstance(branch.state, int):
                    self.parities.append(outcomes[branch.state])
                else:
                    self.parities.append([records + r for r in stage.readouts[branch.state]])
                if next(taken):
                    branches += branch.circuit
            if stage.corrections:
                self._forks.append((detectors, range(first, len(self.parities))))
            self.ran.append((noisy, branches))
            records += stage.after.num_measurements + branches.num_measurements
            detectors += branches.num_detectors
        self.parities += [outcomes[number] for number in sorted(outcomes)]
        self._detectors = detectors

    def model(self) -> stim.Circuit:
        """The circuit whose error model the decoder uses."""
        circuit = stim.Circuit()
        for (stage, _, before), branches in self.ran:
            for part in (before, stage.after, branches):
                circuit += part
        return circuit

    def residuals(self, decoders: "PathDecoders", seed: int, batch: int, shots: Shots) -> Bits:
        """For these shots of a batch, whether each branch's measurement and then each outcome is left wrong.

        A branch is decoded from the detectors before it alone. Up to a branch, the errors of a shot depend on
        the seed, and not on the path from there on.
        """
        _, _, flips, events, _ = self._sampled(seed, batch).to_numpy(
            bit_packed=True, output_measure_flips=True, output_detector_flips=True
        )
        wrong = unpack(np.array([np.bitwise_xor.reduce(flips[own]) for own in self.parities]), batch).T[shots]
        return np.asarray(wrong ^ self.corrections(decoders, events, batch, shots))

    def corrections(self, decoders: "PathDecoders", events: Packed, batch: int, shots: Shots) -> Bits:
        """Which `parities` the decoder would flip. `events` has a row of packed shots for each detector."""
        decoder = decoders.of(self)
        stream, outcomes = decoder.stream(len(shots)), range(len(self.taken), len(self.parities))
        flips = np.zeros((len(shots), len(self.parities)), np.bool_)
        for end, decided in [*self._forks, (self._detectors, outcomes)]:
            for stop in [*(span.end for span in decoder.plan if stream.received < span.end < end), end]:
                stream.push(unpack(events[stream.received : stop], batch).T[shots])
            flips[:, decided] = stream.peek(decided)
        return flips

    def _sampled(self, seed: int, batch: int) -> stim.FlipSimulator:
        # Random stabilizers would be X errors to a T layer.
        simulator = stim.FlipSimulator(batch_size=batch, disable_stabilizer_randomization=True, seed=seed)
        chance = np.random.default_rng(seed)
        for (stage, factories, _), branches in self.ran:
            simulator.do(stage.before)
            if factories:
                _apply_t_layer(simulator, factories, chance)
            simulator.do(stage.after)
            simulator.do(branches)
        return simulator


class PathDecoders:
    """The decoders of one program's paths. They share their windows, and the latest few are kept."""

    def __init__(self, settings: BpOsdWindow) -> None:
        self._settings, self._cache = settings, WindowCache(settings)
        self._kept: dict[tuple[bool, ...], CompiledWindowDecoder] = {}

    def of(self, path: Path) -> CompiledWindowDecoder:
        key = tuple(path.taken)
        if key not in self._kept:
            if len(self._kept) == _DECODERS_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = CompiledWindowDecoder(self._settings, path.model(), path.parities, self._cache)
        return self._kept[key]


def _apply_t_layer(
    simulator: stim.FlipSimulator, factories: Sequence[tuple[Block, TLayer]], chance: np.random.Generator
) -> None:
    xs = simulator.to_numpy(bit_packed=True, output_xs=True)[0]
    masks = np.zeros((2, max(block.qubits[-1] for block, _ in factories) + 1, simulator.batch_size), np.bool_)
    for block, layer in factories:
        own = slice(block.offset, block.offset + block.code.n)
        errors = unpack(xs[own], simulator.batch_size).T
        shots = np.flatnonzero(errors.any(axis=1))
        kinds, kind = np.unique(errors[shots], axis=0, return_inverse=True)
        for at, x in enumerate(rows_of(kinds.view(np.uint8))):
            after, alike = layer.after(x), shots[kind.ravel() == at]
            drawn = chance.choice(len(after.zs), len(alike), p=after.chances)
            masks[0, own, alike] = matrix_of([x ^ after.x], block.code.n)
            masks[1, own, alike] = matrix_of(after.zs, block.code.n)[drawn]
    for pauli, mask in zip("XZ", masks, strict=True):
        simulator.broadcast_pauli_errors(pauli=pauli, mask=mask)
