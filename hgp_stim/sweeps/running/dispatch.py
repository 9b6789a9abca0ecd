"""The one loop that deals batches to workers, local or Dask, and counts what comes back."""

import contextlib
import dataclasses
import math
import queue
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from numbers import Integral, Real
from typing import Any

from hgp_stim.errors import InputError, warn
from hgp_stim.sweeps.arguments import check_numbers
from hgp_stim.sweeps.running.batches import GONE, Lost, Outcome, Request, pack_job
from hgp_stim.sweeps.running.dask_workers import DaskWorkers
from hgp_stim.sweeps.running.jobs import JobFailed
from hgp_stim.sweeps.running.local_workers import LocalWorkers
from hgp_stim.sweeps.running.stopping import JobState, next_job, progress_line

#: How long batches under way may outlast the time limit: enough to start a worker and end a decoder's call.
GRACE_SECONDS = 10
# Once every job is done, late batches only add shots; this is four times the longest.
_LINGER_SECONDS = 60
_MAX_DEATHS = 3
_TURN_SECONDS, _TURN_IN_SETUPS = 60, 20
_REPORT_SECONDS = 0.5


@dataclasses.dataclass(frozen=True, eq=False)
class _Batch:
    worker: Hashable
    state: JobState
    request: Request
    deaths_before: int


@dataclasses.dataclass
class Dispatcher:
    """Runs jobs on processes here, or on Dask. Only this process records a batch, and it does so once."""

    processes: int | None
    scheduler: Any = None
    worker_timeout: float = math.inf
    #: Whether local workers import the caller's script, which then needs a guard for `__main__`.
    import_script: bool = True

    def __post_init__(self) -> None:
        check_numbers(Integral, 1, processes=self.processes)
        check_numbers(Real, 0, worker_timeout=self.worker_timeout)
        self._running: dict[Hashable, _Batch] = {}
        self._holding: dict[Hashable, tuple[JobState, float]] = {}
        self._outcomes: queue.SimpleQueue[tuple[_Batch, Outcome]] = queue.SimpleQueue()

    def run(
        self,
        states: Sequence[JobState],
        totals: Callable[[], str],
        progress: Callable[[str], None] | None,
        deadline: float = math.inf,
    ) -> None:
        """Sample until every job is done or the deadline passes. With nothing to do, no worker starts."""
        if all(state.done for state in states):
            return

        def report(workers: int) -> None:
            if progress:
                progress(progress_line(states, totals(), workers, deadline - time.monotonic()))

        self._workers = (
            LocalWorkers(self.processes, self.import_script)
            if self.scheduler is None
            else DaskWorkers(self.scheduler, self.processes, deadline + GRACE_SECONDS)
        )
        with contextlib.closing(self._workers):
            self._deal(states, deadline, report)
        report(1)

    def _deal(self, unfinished: Sequence[JobState], deadline: float, report: Callable[[int], None]) -> None:
        had_workers = next_report = time.monotonic()
        cutoff = deadline + GRACE_SECONDS
        while True:
            unfinished, now = [state for state in unfinished if not state.done], time.monotonic()
            wanted = bool(unfinished) and now < deadline
            awaited = [b.state for b in self._running.values() if unfinished or b.state.counts_late_batches]
            if not wanted and not awaited:
                return
            if not unfinished:
                cutoff = min(cutoff, now + _LINGER_SECONDS)
            if now >= cutoff:
                return warn(
                    f"gave up waiting for {len(awaited)} batch(es), one of them on {awaited[0].job}: the "
                    "worker is stuck, or its decoder is slow to build or to answer. Their shots do not count"
                )
            if names := self._workers.names():
                had_workers = now
            elif now - had_workers > self.worker_timeout:
                raise InputError(
                    f"the scheduler has had no workers for {self.worker_timeout:g} s; start some with "
                    "`dask worker ADDRESS` (one that is paused for lack of memory does not count), or "
                    "raise `worker_timeout=`, and run the same command to go on"
                )
            for name in self._running.keys() - set(names):
                self._finish(self._running[name], Lost(GONE))
            for name in names:
                if wanted and name not in self._running:
                    self._start(name, unfinished, len(names), deadline)
            if now >= next_report:
                next_report = now + _REPORT_SECONDS
                report(len(names))
            with contextlib.suppress(queue.Empty):
                self._finish(*self._outcomes.get(timeout=_REPORT_SECONDS / 2))
                while True:
                    self._finish(*self._outcomes.get_nowait())

    def _start(self, name: Hashable, unfinished: Sequence[JobState], pool_size: int, deadline: float) -> None:
        held, since = self._holding.get(name, (None, 0.0))
        # Taking turns keeps one endless job from starving the rest, at little cost in set-up.
        turn = max(_TURN_SECONDS, _TURN_IN_SETUPS * held.setup_seconds) if held and held.has_work else 0
        state = held if time.monotonic() - since < turn else next_job(unfinished)
        if state is None:
            return
        if state is not held:
            self._holding.pop(name, None)
        parts = max(math.ceil(pool_size / len(unfinished)), len(state.under_way) + 1)
        request = state.next_batch(parts, pool_size)
        state.under_way.append(request)
        batch = self._running[name] = _Batch(name, state, request, state.deaths)
        request = dataclasses.replace(
            request,
            packed_job=None if state is held else pack_job(state.job),
            seconds=min(request.seconds, deadline - time.monotonic()),
        )
        threading.Thread(target=self._await, args=(batch, request), daemon=True).start()

    def _await(self, batch: _Batch, request: Request) -> None:
        try:
            outcome = self._workers.run(batch.worker, request)
        except Exception as error:
            outcome = Lost(f"{type(error).__name__}: {error}")
        self._outcomes.put((batch, outcome))

    def _finish(self, batch: _Batch, outcome: Outcome) -> None:
        if self._running.get(batch.worker) is not batch:
            return  # It was given up already, and its shots have been dealt again.
        del self._running[batch.worker]
        state = batch.state
        state.under_way.remove(batch.request)
        if isinstance(outcome, JobFailed):
            raise JobFailed(f"{state.job.task.decoder} cannot run {state.job}: {outcome}")
        if isinstance(outcome, Lost):
            self._holding.pop(batch.worker, None)
            # Many workers lost at once, as when a cluster job ends, count as one.
            state.deaths = max(state.deaths, batch.deaths_before + 1)
            if state.deaths >= _MAX_DEATHS:
                raise InputError(
                    f"workers died {_MAX_DEATHS} times in a row on {state.job} with "
                    f"{state.job.task.decoder} ({outcome.reason}). Any rows already written are safe"
                )
            return warn(f"lost a worker on {state.job} ({outcome.reason}); its batch is run again")
        state.add(batch.request, outcome)
        state.deaths, state.setup_seconds = 0, max(state.setup_seconds, outcome.setup_seconds)
        self._holding.setdefault(batch.worker, (state, time.monotonic()))
