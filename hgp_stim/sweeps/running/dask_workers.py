"""The workers of a Dask cluster. Dask carries the requests; the sweep decides who samples what."""

import concurrent.futures
import contextlib
import importlib.metadata
import inspect
import time
import uuid
from collections.abc import Hashable
from typing import Any

from hgp_stim.errors import InputError
from hgp_stim.sweeps.running.batches import GONE, Lost, Outcome, Request, Runner
from hgp_stim.sweeps.running.jobs import JobFailed

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 120

# On a worker: for each sweep and place, when it was last used and the job that it holds.
_RUNNERS: dict[tuple[str, int], tuple[float, Runner]] = {}


class DaskWorkers:
    """One place for each thread of each worker, as workers come and go. No wait lasts past `cutoff`."""

    def __init__(self, scheduler: Any, limit: int | None, cutoff: float) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
        self._owns_client = not isinstance(scheduler, distributed.Client)
        if isinstance(scheduler, str) and not scheduler.strip():
            raise InputError("the scheduler's address is empty; give it as tcp://HOST:PORT")
        self._client: Any = scheduler
        self._cutoff = cutoff
        if self._owns_client:
            # Made in two steps so that it can be closed if it fails: left open, it stalls the exit for 20 s.
            self._client = object.__new__(distributed.Client)
            try:
                self._client.__init__(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                self.close()
                raise InputError(
                    f"cannot reach a Dask scheduler at {scheduler} ({error}); "
                    "give the tcp://HOST:PORT that `dask scheduler` prints"
                ) from error
        self._version = importlib.metadata.version("hgp-stim")
        self._sweep = uuid.uuid4().hex
        self._names: list[Hashable] = []
        self._next_poll = 0.0
        self._limit = limit
        self._closed = False

    def names(self) -> list[Hashable]:
        if time.monotonic() >= self._next_poll:
            try:
                threads = self._threads()
            except Exception as error:
                raise InputError(
                    f"lost the Dask scheduler ({type(error).__name__}); "
                    "start it again and run the same command to go on"
                ) from error
            places = [(thread, address) for address, count in threads.items() for thread in range(count)]
            # Under a limit, those already at work stay, and threads of one process come last.
            known = set(self._names)
            places.sort(key=lambda place: (place not in known, place))
            self._names = [*places[: self._limit]]
            self._next_poll = time.monotonic() + 1
        return self._names

    def _threads(self) -> dict[str, int]:
        """The threads of each worker that starts tasks. A paused one would queue its batch for ever."""
        client = self._client
        # Later versions of Dask list only five workers unless asked for all.
        every = (
            {"n_workers": -1} if "n_workers" in inspect.signature(client.scheduler_info).parameters else {}
        )
        workers = client.sync(
            client.scheduler.identity, callback_timeout=self._timeout(6 * _CONNECT_SECONDS), **every
        )["workers"]
        return {at: each["nthreads"] for at, each in workers.items() if each.get("status") != "paused"}

    def _timeout(self, seconds: float) -> float:
        return min(seconds, max(2, self._cutoff - time.monotonic()))

    def run(self, name: Any, request: Request) -> Outcome:
        import distributed

        thread, address = name
        future = None
        try:
            # Tied to one worker, because that is where the compiled decoder is.
            future = self._client.submit(
                _run,
                self._version,
                self._sweep,
                thread,
                request,
                workers=[address],
                allow_other_workers=False,
                pure=False,
            )
            while name in self._names and not self._closed:
                with contextlib.suppress(TimeoutError):
                    outcome: Outcome = future.result(timeout=1)
                    return outcome
            return Lost(GONE)
        except (distributed.KilledWorker, concurrent.futures.CancelledError, OSError) as error:
            return Lost(f"{type(error).__name__}; see its log")
        except Exception as error:
            if self._client.status != "running":
                return Lost("the scheduler is gone")
            return JobFailed(f"{error!r} on {address}; every worker needs the same hgp_stim as this machine")
        finally:
            if future is not None:
                future.release()

    def close(self) -> None:
        self._closed = True
        if self._owns_client:
            with contextlib.suppress(Exception):
                self._client.close(timeout=self._timeout(_CONNECT_SECONDS))


def _run(version: str, sweep: str, thread: int, request: Request) -> Outcome:
    if (installed := importlib.metadata.version("hgp-stim")) != version:
        return JobFailed(
            f"a worker has hgp_stim {installed}, and this machine {version}; install the same on all"
        )
    key = (sweep, thread)
    _, runner = _RUNNERS.pop(key, (0.0, Runner()))
    # A sweep that was killed cannot say so: its decoders are dropped once they have lain idle.
    for other, (last_used, _) in list(_RUNNERS.items()):
        if other[0] != sweep and time.monotonic() - last_used > _IDLE_SECONDS:
            _RUNNERS.pop(other, None)
    outcome = runner.run(request)
    _RUNNERS[key] = (time.monotonic(), runner)
    if isinstance(outcome, JobFailed) and "daemonic processes" in str(outcome):
        return JobFailed(
            "it starts processes, which Dask's workers may not do under a nanny; start them with "
            "--no-nanny, or with DASK_DISTRIBUTED__WORKER__DAEMON=False"
        )
    return outcome
