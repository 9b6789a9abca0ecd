"""The one loop that deals batches to workers, local or Dask, and records what comes back."""

import dataclasses
import math
import queue
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol

from hgp_stim.errors import InputError, warn
from hgp_stim.sweeps.running.batches import GONE, Failed, Lost, Outcome, Request, pack_job
from hgp_stim.sweeps.running.ledger import Account, neediest

#: How long batches under way may outlast the time limit: enough to start a worker and end a decoder's call.
GRACE_SECONDS = 10
# Once every task is done, late batches only add shots; this is four times the longest.
_LINGER_SECONDS = 60
_MAX_DEATHS = 3
_TURN_SECONDS = 60
_TURN_IN_SETUPS = 20


class Workers(Protocol):
    """A back end."""

    def names(self) -> list[Hashable]:
        """The workers that exist now."""

    def run(self, name: Hashable, request: Request) -> Outcome:
        """Have one worker serve a request, and wait for it. Called from a thread of its own."""

    def close(self) -> None:
        """Let go of the workers."""


@dataclasses.dataclass(frozen=True, eq=False)
class _Batch:
    worker: Hashable
    account: Account
    request: Request
    staff: int
    deaths_before: int


class Dispatcher:
    """Runs the accounts to their limits. Only this process writes, and it writes each batch once."""

    def __init__(self, accounts: Sequence[Account], workers: Workers, record: Callable[[Any], None]) -> None:
        self._accounts = list(accounts)
        self._workers = workers
        self._record = record
        self._running: dict[Hashable, _Batch] = {}
        self._holding: dict[Hashable, tuple[Account, float]] = {}
        self._outcomes: queue.SimpleQueue[tuple[_Batch, Outcome]] = queue.SimpleQueue()

    def run(self, deadline: float, worker_timeout: float, report: Callable[[int], None]) -> None:
        """Sample until every task is done or the deadline passes. `report` gets the number of workers."""
        last_staffed = time.monotonic()
        unfinished = self._accounts
        cutoff = deadline + GRACE_SECONDS
        while True:
            unfinished = [account for account in unfinished if not account.done]
            wanted = bool(unfinished) and time.monotonic() < deadline
            if not wanted and not self._running:
                return
            if not unfinished:
                cutoff = min(cutoff, time.monotonic() + _LINGER_SECONDS)
            if time.monotonic() >= cutoff:
                return self._abandon()
            names = self._workers.names()
            if names:
                last_staffed = time.monotonic()
            elif time.monotonic() - last_staffed > worker_timeout:
                raise InputError(
                    f"the scheduler has had no workers for {worker_timeout:g} s; start some with "
                    "`dask worker ADDRESS` (one that is paused for lack of memory does not count), or "
                    "raise `worker_timeout=`, and run the same command to go on"
                )
            for name in self._running.keys() - set(names):
                self._settle(self._running[name], Lost(GONE))
            if wanted:
                for name in names:
                    if name not in self._running:
                        self._start(name, unfinished, len(names), deadline)
            report(len(names))
            self._settle_arrivals()

    def _abandon(self) -> None:
        job = next(iter(self._running.values())).account.job
        warn(
            f"gave up waiting for {len(self._running)} batch(es), one of them on {job}: the worker is stuck, "
            "or its decoder is slow to build or to answer. Their shots are not counted"
        )

    def _start(self, name: Hashable, unfinished: list[Account], staff: int, deadline: float) -> None:
        held, since = self._holding.get(name, (None, 0.0))
        account = held
        # Taking turns keeps one endless task from starving the rest, at little cost in set-up.
        if not (
            account
            and account.has_work
            and time.monotonic() - since < max(_TURN_SECONDS, _TURN_IN_SETUPS * account.setup_seconds)
        ):
            account = neediest(unfinished)
        if account is None:
            return
        if account is not held:
            self._holding.pop(name, None)
        account.workers += 1
        request = account.reserve(max(math.ceil(staff / len(unfinished)), account.workers), staff)
        batch = self._running[name] = _Batch(name, account, request, staff, account.deaths)
        request = dataclasses.replace(
            request,
            packed_job=None if account is held else pack_job(account.job),
            seconds=min(request.seconds, deadline - time.monotonic()),
        )
        threading.Thread(target=self._await, args=(batch, request), daemon=True).start()

    def _await(self, batch: _Batch, request: Request) -> None:
        try:
            outcome = self._workers.run(batch.worker, request)
        except Exception as error:
            outcome = Lost(f"{type(error).__name__}: {error}")
        self._outcomes.put((batch, outcome))

    def _settle_arrivals(self) -> None:
        try:
            self._settle(*self._outcomes.get(timeout=0.25))
            while True:
                self._settle(*self._outcomes.get_nowait())
        except queue.Empty:
            pass

    def _settle(self, batch: _Batch, outcome: Outcome) -> None:
        if self._running.get(batch.worker) is not batch:
            return  # Written off already, and its shots have been dealt again.
        del self._running[batch.worker]
        account = batch.account
        account.workers -= 1
        account.release(batch.request, batch.staff)
        if isinstance(outcome, Failed):
            raise InputError(f"{account.job.task.decoder} cannot run {account.job}: {outcome.message}")
        if isinstance(outcome, Lost):
            self._note_death(batch, outcome.reason)
            return
        self._record(account.credit(outcome, batch.staff))
        account.deaths = 0
        account.setup_seconds = max(account.setup_seconds, outcome.setup_seconds)
        self._holding.setdefault(batch.worker, (account, time.monotonic()))

    def _note_death(self, batch: _Batch, reason: str) -> None:
        self._holding.pop(batch.worker, None)
        account = batch.account
        # Many workers lost at once, as when a cluster job ends, count as one.
        account.deaths = max(account.deaths, batch.deaths_before + 1)
        if account.deaths >= _MAX_DEATHS:
            raise InputError(
                f"workers died {_MAX_DEATHS} times in a row on {account.job} with "
                f"{account.job.task.decoder} ({reason}). The rows already written are safe"
            )
        warn(f"lost a worker on {account.job} ({reason}); its batch is run again")
