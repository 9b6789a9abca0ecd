"""Shots of a program with true T gates or IFs.

The readout that picks a T gate's branch is uniform whatever the noise, so those branches are drawn first, and
the physical circuit is then fixed. A branch on one of the program's own outcomes is not uniform: there the
shots that decode otherwise leave the path, and are run again on their own.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hgp_stim.errors import InputError
from hgp_stim.experiments.segments import write_segments
from hgp_stim.experiments.writing import Compiled
from hgp_stim.noise.models import scale_for
from hgp_stim.simulation.harm import Harm
from hgp_stim.simulation.operations import If, Injection, PauliIf, as_compiled
from hgp_stim.simulation.outcomes import Batch, Shots, check_size, simulate
from hgp_stim.simulation.paths import Path, PathDecoders, noisy_stages
from hgp_stim.stim_data.shots import Bits


class Sampled(NamedTuple):
    """A row of decoded outcomes for each shot, whether it failed, and the most harmful patterns of a path."""

    outcomes: Bits
    failed: Bits
    patterns: int


class BranchingProgram:
    """A hardware experiment with true T gates. With no noise, only the logical level is simulated."""

    def __init__(self, compiled: Compiled, p: float | None) -> None:
        self._qubits, self._outcomes = compiled.run.qubits, len(compiled.run.measurements)
        self._operations = as_compiled(compiled.ends, compiled.schedule)
        check_size(self._operations, self._qubits)
        uniform: list[bool] = []
        for op in self._operations:
            if isinstance(op, If):
                uniform += [False] * len(op.branches)
            elif isinstance(op, Injection | PauliIf) and op.branch is not None:
                uniform.append(isinstance(op, Injection))
        self._is_uniform = np.array(uniform, np.bool_)
        model = compiled.options.noise_model
        if model.erasure and scale_for(model, p) and not compiled.run.has_if:
            raise InputError(
                "true T gates cannot be sampled with erasure; leave out `erasure=`, or use `t_as_s=True`"
            )
        self.stages = noisy_stages(write_segments(compiled, p)) if scale_for(model, p) else []

    def longest_path(self) -> Path:
        return Path(self.stages, [True] * len(self._is_uniform))

    def sample(self, shots: int, seed: np.random.SeedSequence, decoders: PathDecoders) -> Sampled:
        """Half the shots take a random path, and the rest the opposite one, which evens out their lengths."""
        chance = np.random.default_rng(seed)
        drawn = self._is_uniform & (chance.random(len(self._is_uniform)) < 0.5)
        halves = [(shots - shots // 2, drawn), (shots // 2, self._is_uniform & ~drawn)] if self.stages else []
        seeds = chance.integers(2**63, size=2).tolist()
        if not halves:
            batch = Batch(seeds[0], np.zeros((shots, len(drawn)), np.bool_))
            list(simulate(self._operations, self._qubits, batch, np.arange(shots), None))
            return Sampled(
                self._true_outcomes(batch), np.zeros(shots, np.bool_), self._harm(drawn.tolist()).count
            )
        parts = [
            self.sample_path(n, path.tolist(), own, decoders)
            for (n, path), own in zip(halves, seeds, strict=True)
            if n
        ]
        outcomes, failed, patterns = zip(*parts, strict=True)
        return Sampled(np.concatenate(outcomes), np.concatenate(failed), max(patterns))

    def sample_path(self, size: int, drawn: list[bool], seed: int, decoders: PathDecoders) -> Sampled:
        """The T gates take the branches that are `drawn`. For the others, that is only a first guess."""
        batch, count = Batch(seed, np.zeros((size, len(drawn)), np.bool_)), len(drawn)
        flipped, failed, patterns = np.zeros((size, self._outcomes), np.bool_), np.zeros(size, np.bool_), 0
        # Each path comes with its shots, and how many of their branches have been decided for good.
        waiting: list[tuple[list[bool], Shots, int]] = [(drawn, np.arange(size), 0)]
        while waiting:
            taken, shots, decided = waiting.pop()
            wrong = Path(self.stages, taken).residuals(decoders, seed, size, shots)
            batch.misread[shots, decided:], flipped[shots] = wrong[:, decided:count], wrong[:, count:]
            harm = self._harm(taken)
            failed[shots], patterns = (
                harm.failed(batch.misread[shots], flipped[shots]),
                max(patterns, harm.count),
            )
            strays: dict[int, list[Shots]] = defaultdict(list)
            for branch, own in simulate(self._operations, self._qubits, batch, shots, taken):
                strays[branch].append(own)
            for branch, groups in sorted(strays.items()):
                other = [*taken[:branch], not taken[branch], *taken[branch + 1 :]]
                waiting.append((other, np.concatenate(groups), branch + 1))
        return Sampled(self._true_outcomes(batch) ^ flipped, failed, patterns)

    def _harm(self, taken: list[bool]) -> Harm:
        return Harm(self._operations, self._qubits, taken, self._outcomes)

    def _true_outcomes(self, batch: Batch) -> Bits:
        return np.stack([batch.outcomes[number] for number in range(self._outcomes)], axis=1)
