"""One job whose result depends on its seed alone, however many processes sample it."""

import dataclasses
import math
import multiprocessing
import time
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import sinter
import stim

from hgp_stim.decoders.windows.decoder import is_windowed
from hgp_stim.numerics.clock import work_clock
from hgp_stim.sweeps.arguments import check_numbers
from hgp_stim.sweeps.running.batches import Request, Sampled
from hgp_stim.sweeps.running.dispatch import Dispatcher
from hgp_stim.sweeps.running.jobs import Job, JobFailed, check_decoder, checked_size
from hgp_stim.sweeps.running.local_workers import available_cores
from hgp_stim.sweeps.running.stopping import JobState, progress_line

# Batches double up to the size at which a decoder reaches its speed, and then stay a small part of the shots
# before them. The largest has this many targets, a second or two of work.
_FIRST_BATCH, _FAST_BATCH, _PART, _MOST_SHOTS, _MOST_TARGETS = 64, 256, 4, 2**16, 10**9
# Batches that may wait in memory for an earlier one.
_MOST_WAITING = 256
# A larger circuit takes over 3 s to set up. A worker does that, as it can be stopped at any time.
_LARGEST_HERE = 200_000
# The time that a worker takes to start, and the sampling that shows whether that will pay.
_START_SECONDS, _TRIAL_SECONDS = 2, 0.3


@dataclasses.dataclass(eq=False, kw_only=True)
class _SeededState(JobState):
    """A batch's first shot fixes its size and its seed, and batches count in that order."""

    seed: int
    largest: int
    smallest: int = 0
    first_uncounted: int = 0
    waiting: dict[int, Sampled] = dataclasses.field(default_factory=dict)
    counts_late_batches = False

    def _end(self, first: int) -> int:
        size = max(min(max(first, _FIRST_BATCH), _FAST_BATCH), first // _PART, self.smallest)
        return int(min(first + min(size, self.largest), self.max_shots))

    def _first_free(self) -> int:
        first, taken = self.first_uncounted, {*self.waiting, *(r.seed.spawn_key[0] for r in self.under_way)}
        while first in taken:
            first = self._end(first)
        return first

    @property
    def has_work(self) -> bool:
        # The first batch goes alone, to show whether more workers are worth their set-up and their memory.
        room = len(self.waiting) < _MOST_WAITING and self.first_uncounted > 0
        return not self.done and self._first_free() < self.max_shots and (room or not self.under_way)

    def next_batch(self, parts: int, pool_size: int) -> Request:
        first = self._first_free()
        seed = np.random.SeedSequence(self.seed, spawn_key=[first])
        return Request(self.job.strong_id, None, self._end(first) - first, seed=seed)

    def add(self, request: Request, batch: Sampled) -> None:
        self.waiting[request.seed.spawn_key[0]] = batch
        while not self.done and self.first_uncounted in self.waiting:
            stats, found = self.waiting.pop(self.first_uncounted).stats
            self.total += stats
            self.record(found)
            self.first_uncounted = self._end(self.first_uncounted)


def sample_seeded(
    circuit: stim.Circuit,
    decoder: Any,
    compile: Callable[[Job], Any],
    record: Callable[[Any], object],
    *,
    seed: int | None,
    processes: int | None,
    progress: Callable[[str], None] | None,
    max_shots: int,
    max_errors: float = math.inf,
    time_limit: float = math.inf,
    batch: int = 0,
) -> None:
    """Sample here, and on workers once they would be quicker. `record` gets each batch's findings in order.

    `decoder` may be a name. What `compile` sets up answers a request with sinter's counts, and its findings.
    A `batch` fixes the shots of every request.
    """
    check_numbers(Integral, 0, seed=seed)
    name = decoder if isinstance(decoder, str) else type(decoder).__name__
    job = Job(sinter.Task(circuit=circuit, decoder=name), decoder, name, compile)
    dispatcher, size = Dispatcher(processes, import_script=False), checked_size(circuit, str(job), decoder)
    seed = int(np.random.default_rng().integers(2**63) if seed is None else seed)
    largest = batch or min(max(_MOST_TARGETS // (size + 1), _FIRST_BATCH), _MOST_SHOTS)
    total = sinter.AnonTaskStats()
    state = _SeededState(
        job, total, max_shots, max_errors, record=record, seed=seed, largest=largest, smallest=batch
    )
    say, end = progress or (lambda _: None), work_clock() + time_limit

    def totals() -> str:
        if math.isinf(max_errors):
            return f"{state.total.shots:,} of {max_shots:,} shots"
        return f"{state.total.errors:,} of {max_errors:,} failures, in {state.total.shots:,} shots"

    def sample_here(may_hand_over: bool) -> bool:
        """True if the run has ended."""
        say("setting up")
        start = work_clock()
        compiled = job.compile(job)
        worth_workers = 2 * (_START_SECONDS + work_clock() - start)
        while True:
            request = state.next_batch(1, 1)
            state.add(request, Sampled(compiled.run(request), 0))
            say(progress_line([state], totals(), 1, left := end - work_clock()))
            if left <= 0 or not state.has_work:
                return True
            rest = min(state.seconds_left or 0, left) if state.total.seconds > _TRIAL_SECONDS else 0
            if may_hand_over and rest > worth_workers:
                return False

    # A caller that is itself a worker has its share of the cores already.
    is_worker = multiprocessing.current_process().name != "MainProcess"
    several_cores = not is_worker and (processes or available_cores()) > 1
    # Windows are set up in short steps, and a worker would hold a second copy of a long circuit.
    in_short_steps = is_windowed(decoder) and math.isinf(time_limit)
    if (size <= _LARGEST_HERE or is_worker or in_short_steps) and sample_here(may_hand_over=several_cores):
        return
    try:
        if not isinstance(decoder, str):
            check_decoder(name, decoder)
        dispatcher.run([state], totals, progress, time.monotonic() + end - work_clock())
    except JobFailed:
        if isinstance(decoder, str):
            raise
        # The caller's own decoder may need something that only this process has.
        state.under_way.clear()
        sample_here(may_hand_over=False)
