"""What a worker does for `estimate`: choose the top level, then split and sample by turns."""

import dataclasses
import math

import numpy as np

from hgp_stim.errors import InputError
from hgp_stim.numerics.clock import work_clock
from hgp_stim.stim_data.shots import Packed
from hgp_stim.sweeps.estimation.splitting import Flags, Splitter
from hgp_stim.sweeps.faults.process import FaultProcess
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.jobs import Job
from hgp_stim.sweeps.running.sampling import DecodingSampler, ShotCounter, largest_chunk
from hgp_stim.sweeps.statistics.tallies import STEP, Tally

# Direct sampling checks splitting, and counts the discards.
_DIRECT_SHARE = 0.1
# The top is one level below the first at which this many shots fail. Failures of few faults are commoner
# higher up, but the decoder slows down by more: on CZs of distance 4 and 5, about 0.5% did best.
_PILOT_SHOTS, _PILOT_FAILURES, _PILOT_CHUNK = 256, 4, 64
# With more discards than this, more noise gives fewer failures.
_MOST_DISCARDS = 0.9
_FIRST_POPULATION, _MOST_EVENTS = 256, 2**21
# The interval allows for failures of one fault until each has been tried, in this share of splitting's time.
_SINGLES_SHARE, _SINGLES_AT_ONCE = 0.5, 1024
# Stim turns depolarizing noise into independent errors with an absolute error of 1e-16.
_LEAST_CHANCE = 1e-13


class Estimator:
    """One job, compiled. Every level uses the decoder of the job's own noise, as a sweep would."""

    def __init__(self, job: Job) -> None:
        circuit = job.task.circuit
        self._sampler = DecodingSampler(job)
        self._counter = ShotCounter(job, self._sampler)
        self._process = FaultProcess(circuit.without_tags())
        if 0 < self._process.means.max(initial=0) < _LEAST_CHANCE:
            raise InputError(
                f"every error has a chance below {_LEAST_CHANCE:g}, where stim loses their digits"
            )
        chunk = largest_chunk(circuit)
        # The pilot's seed is fixed, so that all workers choose one top.
        pilot = Splitter(self._process, self._classify, chunk, np.random.default_rng(0))
        self.top = self._choose_top(pilot, circuit.num_detectors + circuit.num_observables)
        self._splitter = Splitter(self._process, self._classify, chunk, np.random.default_rng())
        self._so_far = Tally()
        # The faults that have yet to be decoded alone; None once one has failed.
        self._singles: range | None = range(len(self._process.means))

    def run(self, request: Request) -> Tally:
        """A batch of about `request.seconds`."""
        start = work_clock()
        share = _DIRECT_SHARE if self.top else 1
        direct = self._counter.run(dataclasses.replace(request, seconds=share * request.seconds))
        tally = Tally(shots=direct.shots, errors=direct.errors, discards=direct.discards)
        if self.top:
            tally += self._split(start + request.seconds)
        passed = self._singles is not None and not self._singles
        return dataclasses.replace(tally, seconds=work_clock() - start, singles_pass=passed)

    def _split(self, end: float) -> Tally:
        """Populations as large as the time allows: a large one spends its trials where they matter."""
        tally, most = Tally(), _MOST_EVENTS / max(8, self._process.mean_events * STEP**self.top)
        while True:
            start = work_clock()
            shots, seconds = self._so_far.top_shots, self._so_far.seconds
            fitting = (end - start) * shots / seconds if seconds else math.inf
            if tally.top_shots and fitting < _FIRST_POPULATION:
                return tally
            shots = int(max(_FIRST_POPULATION, min(fitting, 3 * shots, most)))
            found = self._splitter.run(self.top, shots)
            tally += found
            self._so_far += dataclasses.replace(found, seconds=work_clock() - start)
            self._try_singles(_SINGLES_SHARE * (work_clock() - start))

    def _try_singles(self, seconds: float) -> None:
        end = work_clock() + seconds
        while self._singles and work_clock() < end:
            failed = self._splitter.any_fails_alone(np.array(self._singles[:_SINGLES_AT_ONCE]))
            self._singles = None if failed else self._singles[_SINGLES_AT_ONCE:]

    def _choose_top(self, pilot: Splitter, most_events: int) -> int:
        """The level to sample failures at; 0 if the circuit's own noise gives enough, or none does."""
        if not self._process.mean_events:
            return 0
        # Lower down, too few shots have any fault.
        level = max(0, int(math.log(_PILOT_FAILURES / _PILOT_SHOTS / self._process.mean_events, STEP)))
        while self._process.mean_events * STEP**level < 2 * most_events:
            failures = discards = 0
            for _ in range(_PILOT_SHOTS // _PILOT_CHUNK):
                failed, discarded = pilot.try_level(level, _PILOT_CHUNK)
                failures, discards = failures + failed, discards + discarded
                if failures >= _PILOT_FAILURES:
                    return max(0, level - 1)
            if discards > _MOST_DISCARDS * _PILOT_SHOTS:
                break
            level += 1
        return level

    def _classify(self, events: Packed, flips: Packed) -> tuple[Flags, Flags]:
        mistakes, discarded = self._sampler.mistakes(events, flips)
        return np.asarray(mistakes.any(axis=1)), discarded
