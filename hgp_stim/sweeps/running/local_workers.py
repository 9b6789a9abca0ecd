"""Worker processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Hashable
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from hgp_stim.sweeps.running.batches import Lost, Outcome, Request, Runner

# Forking a process that has threads, as ours does, can deadlock.
_CONTEXT = multiprocessing.get_context("spawn")


def available_cores() -> int:
    """The cores that this process may use, which on a cluster node are fewer than it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalWorkers:
    """Processes that start when first needed, and are replaced when they die."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._started: dict[Hashable, tuple[BaseProcess, Connection]] = {}
        self._closed = False
        self._lock = threading.Lock()

    def names(self) -> list[Hashable]:
        return list(range(self._count))

    def run(self, name: Hashable, request: Request) -> Outcome:
        with self._lock:
            if self._closed:
                return Lost("the sweep has ended")
            if name not in self._started:
                self._started[name] = _start_process()
            process, pipe = self._started[name]
        try:
            pipe.send(request)
            # A child of the worker can hold the pipe open after the worker has died.
            while not pipe.poll(1):
                if not process.is_alive():
                    raise EOFError
            outcome: Outcome = pipe.recv()
            return outcome
        except (EOFError, OSError):
            with self._lock:
                self._started.pop(name, None)
                process.join(1)
                _stop(process)
            pipe.close()
            return Lost(_cause_of_death(process.exitcode))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process, _ in self._started.values():
                _stop(process)


def _stop(process: BaseProcess) -> None:
    process.kill()
    process.join()


def _start_process() -> tuple[BaseProcess, Connection]:
    if sys.platform != "win32":
        # Ctrl-C reaches the whole process group. The worker inherits this thread's mask, and so is deaf
        # to it even while it imports. Starting the tracker would clear the mask, so that comes first.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    ours, theirs = _CONTEXT.Pipe()
    process = _CONTEXT.Process(target=_serve, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    return process, ours


def _cause_of_death(exit_code: int | None) -> str:
    if exit_code is not None and exit_code < 0:
        return f"signal {-exit_code}; signal 9 often means that memory ran out, so try fewer processes"
    return f"exit code {exit_code}; a script must call collect under `if __name__ == '__main__':`"


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    runner = Runner()
    try:
        while True:
            pipe.send(runner.run(pipe.recv()))
    except (EOFError, OSError):
        return


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(0)
