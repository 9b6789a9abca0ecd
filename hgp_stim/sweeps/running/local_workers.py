"""Worker processes on this machine."""

import contextlib
import dataclasses
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Hashable
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from hgp_stim.sweeps.running.batches import Lost, Outcome, Request, Runner

# Forking a process that has threads, as ours does, can deadlock.
_CONTEXT = multiprocessing.get_context("spawn")
# Time for idle workers to exit by themselves, so that a decoder's own pool frees what it holds.
_EXIT_SECONDS = 2
_STARTING = threading.Lock()


def available_cores() -> int:
    """The cores that this process may use, which on a cluster node are fewer than it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclasses.dataclass
class _Worker:
    process: BaseProcess
    pipe: Connection
    ready: bool = False
    busy: bool = False

    def serve(self, request: Request) -> Outcome:
        self.pipe.send(request)
        if not self.ready:
            self._receive()
            self.ready = True
        return self._receive()

    def _receive(self) -> Outcome:
        # A child of the worker can hold the pipe open after the worker has died.
        while not self.pipe.poll(1):
            if not self.process.is_alive():
                raise EOFError
        outcome: Outcome = self.pipe.recv()
        return outcome

    def stop(self) -> None:
        self.process.kill()
        _kill_group(self.process.pid)
        self.process.join()

    def cause_of_death(self) -> str:
        code = self.process.exitcode or 0
        if code == -9:
            return "signal 9, which often means that memory ran out, so try fewer processes"
        if code < 0:
            return f"signal {-code}: {signal.strsignal(-code)}"
        if self.ready:
            return f"exit code {code}: the decoder ended its process"
        return (
            f"exit code {code} while it imported the script, which must start its work under "
            "`if __name__ == '__main__':`"
        )


class LocalWorkers:
    """Processes that start when first needed, and are replaced when they die."""

    def __init__(self, count: int | None, import_script: bool) -> None:
        self._count, self._import_script = count or available_cores(), import_script
        self._started: dict[Hashable, _Worker] = {}
        self._closed = False
        self._lock = threading.Lock()

    def names(self) -> list[Hashable]:
        return list(range(self._count))

    def run(self, name: Hashable, request: Request) -> Outcome:
        with self._lock:
            if self._closed:
                return Lost("the sweep has ended")
            if name not in self._started:
                self._started[name] = _start_worker(self._import_script)
            worker = self._started[name]
            worker.busy = True
        try:
            return worker.serve(request)
        except (EOFError, OSError):
            with self._lock:
                if self._started.pop(name, None):
                    worker.process.join(1)
                    worker.stop()
            worker.pipe.close()
            return Lost(worker.cause_of_death())
        finally:
            worker.busy = False

    def close(self) -> None:
        with self._lock:
            self._closed = True
            idle = [worker for worker in self._started.values() if not worker.busy]
            end = time.monotonic() + _EXIT_SECONDS
            try:
                for worker in idle:
                    worker.pipe.close()
                for worker in idle:
                    worker.process.join(max(0, end - time.monotonic()))
            finally:
                while self._started:
                    self._started.popitem()[1].stop()


def _kill_group(leader: int | None) -> None:
    """End a worker's group, which holds the processes that its decoder started."""
    if sys.platform != "win32" and leader:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _start_worker(import_script: bool) -> _Worker:
    if sys.platform != "win32":
        # Ctrl-C reaches the whole process group. The worker inherits this thread's mask, and so is deaf
        # to it even while it imports. Starting the tracker would clear the mask, so that comes first.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    ours, theirs = _CONTEXT.Pipe()
    process = _CONTEXT.Process(target=_serve, args=(theirs,), daemon=True)
    with _STARTING:
        # A new process first runs the module or the file of `__main__`, which a script from stdin lacks.
        main = vars(sys.modules["__main__"])
        hidden: dict[str, object] = {key: main[key] for key in ("__file__", "__spec__") if key in main}
        if import_script and (main.get("__spec__") or os.path.isfile(main.get("__file__") or "")):
            hidden = {}
        main.update(dict.fromkeys(hidden))
        try:
            process.start()
        finally:
            main.update(hidden)
    theirs.close()
    return _Worker(process, ours)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setpgid(0, 0)
    # Python forbids a daemon to have children, lest they be orphaned; ours end with the group.
    multiprocessing.current_process().daemon = False
    _die_with_parent()
    runner = Runner()
    with contextlib.suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            pipe.send(runner.run(pipe.recv()))


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    if sys.platform == "linux":
        import fcntl

        # No thread can run while stim builds a model, so the kernel itself is to kill our group when
        # the parent's end of this pipe closes.
        fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(parent.sentinel, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, os.O_ASYNC)

    def wait() -> None:
        parent.join()
        _kill_group(os.getpid())
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
