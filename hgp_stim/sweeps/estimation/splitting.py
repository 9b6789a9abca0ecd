"""Splitting by thinning: from failures sampled at high noise, down to the circuit's own.

Level j has STEP^j times the circuit's noise. Dropping each event of a shot with chance 1 - 1/STEP takes it a
level down. If both shots fail, the lower one is kept, and its weight is divided by the chance that it still
fails once fresh events take it back up. That makes up for the failures whose parent would have passed, so the
total weight is an unbiased estimate for any decoder, monotone or not. No Markov chain has to mix.
See docs/methods/estimates.md.
"""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hgp_stim.stim_data.shots import Packed
from hgp_stim.sweeps.faults.process import FaultLists, FaultProcess, Indices
from hgp_stim.sweeps.statistics.tallies import STEP, Tally

Flags = NDArray[np.bool_]
#: From detection events and flipped observables, the shots that fail and those that are discarded.
Classifier = Callable[[Packed, Packed], tuple[Flags, Flags]]

# Thinned copies at each level: enough that few roots die out, and more where each root took many shots.
# The descent then costs about as much as the sampling at the top.
_TRIALS_PER_ROOT, _TRIALS_PER_SHOT = 8, 1 / 16
# Fewer waste the lanes of a vectorised decoder.
_FEWEST_TRIALS = 64
_MOST_RETRIES_AT_ONCE = 256


@dataclasses.dataclass(frozen=True)
class _Population:
    """Failing shots of one level. Each has a weight, and the number of its root: its ancestor at the top."""

    shots: FaultLists
    weights: NDArray[np.float64]
    roots: Indices


class Splitter:
    """Runs independent populations on one circuit and decoder, which gets at most `chunk` shots at once."""

    def __init__(
        self, process: FaultProcess, classify: Classifier, chunk: int, rng: np.random.Generator
    ) -> None:
        self._process, self._classify, self._chunk, self._rng = process, classify, chunk, rng

    def try_level(self, level: int, shots: int) -> tuple[int, int]:
        """How many of these shots fail at `level`, and how many are discarded."""
        failed, discarded = self._classified(self._process.draw(shots, STEP**level, self._rng))
        return int(failed.sum()), int(discarded.sum())

    def any_fails_alone(self, cases: Indices) -> bool:
        """Whether any of these faults fails with no other."""
        return bool(self._fails(FaultLists(np.ones_like(cases), cases, np.zeros(len(cases)))).any())

    def run(self, top: int, shots: int) -> Tally:
        """Sample `shots` at level `top`, and follow their failures down to level 0."""
        drawn = self._process.draw(shots, STEP**top, self._rng)
        failed, discarded = self._classified(drawn)
        roots = np.flatnonzero(failed)
        population = _Population(drawn.take(roots), np.ones(len(roots)), roots)
        trials, above = max(_FEWEST_TRIALS, _TRIALS_PER_ROOT * len(roots), _TRIALS_PER_SHOT * shots), 0.0
        for level in reversed(range(top)):
            if above := float(population.weights.sum()):
                population = self._descend(population, level, above / trials)
        by_root = np.bincount(population.roots, population.weights, minlength=1)
        return Tally(
            levels=top,
            top_shots=shots,
            top_errors=len(roots),
            top_discards=int(discarded.sum()),
            weight=float(by_root.sum()),
            weight_above=above,
            squares=float(by_root @ by_root),
            heaviest=float(by_root.max()),
        )

    def _descend(self, above: _Population, level: int, unit: float) -> _Population:
        """The population at `level`, from a thinned copy for each `unit` of weight one level up."""
        parents = self._copies(above.weights / unit)
        copies = above.shots.take(parents)
        thinned = copies.only(self._rng.random(len(copies.cases)) < 1 / STEP)
        changed = np.flatnonzero(thinned.sizes < copies.sizes)
        failing = changed[self._fails(thinned.take(changed))]
        # The chance that a shot loses nothing is known, so it needs no trials. Light ones play roulette.
        whole = above.weights * STEP**-above.shots.sizes
        staying = self._copies(np.minimum(1, whole / unit))
        shots = thinned.take(failing).followed_by(above.shots.take(staying))
        weights = np.append(np.full(len(failing), unit), np.maximum(whole[staying], unit))
        repeats = np.rint(weights / unit).astype(np.int64)
        owners = np.repeat(np.arange(len(shots)), repeats)
        tries = np.bincount(owners, self._tries_to_fail_above(shots.take(owners), level), len(shots))
        return _Population(
            shots, weights * tries / repeats, above.roots[np.append(parents[failing], staying)]
        )

    def _tries_to_fail_above(self, shots: FaultLists, level: int) -> Indices:
        """How often each shot is taken up a level until it fails there: in the mean, one over that chance."""
        tries = np.zeros(len(shots), dtype=np.int64)
        waiting, each = np.arange(len(shots)), 1
        while len(waiting):
            copies = shots.take(np.repeat(waiting, each))
            fresh = self._process.draw(len(copies), STEP ** (level + 1) - STEP**level, self._rng)
            failed = fresh.sizes == 0
            changed = np.flatnonzero(~failed)
            failed[changed] = self._fails(copies.overlaid(fresh).take(changed))
            table = failed.reshape(-1, each)
            ended = table.any(axis=1)
            tries[waiting] += np.where(ended, table.argmax(axis=1) + 1, each)
            waiting, each = waiting[~ended], min(2 * each, _MOST_RETRIES_AT_ONCE)
        return tries

    def _copies(self, means: NDArray[np.float64]) -> Indices:
        """Each index as often as its mean says. Independent rounding lets roots stay uncorrelated."""
        return np.repeat(np.arange(len(means)), (means + self._rng.random(len(means))).astype(np.int64))

    def _fails(self, shots: FaultLists) -> Flags:
        return self._classified(shots)[0]

    def _classified(self, shots: FaultLists) -> tuple[Flags, Flags]:
        failed, discarded = np.zeros((2, len(shots)), dtype=np.bool_)
        for start in range(0, len(shots), self._chunk):
            some = np.arange(start, min(start + self._chunk, len(shots)))
            failed[some], discarded[some] = self._classify(*self._process.symptoms(shots.take(some)))
        return failed, discarded
