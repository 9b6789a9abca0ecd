"""The clock of budgets. It stops while numba compiles, which would use up a first run's whole budget."""

import threading
import time

from numba.core import event


class _Compiling(threading.local):
    depth, since, seconds = 0, 0.0, 0.0


class _Listener(event.Listener):
    def on_start(self, _: event.Event) -> None:
        if not _compiling.depth:
            _compiling.since = time.monotonic()
        _compiling.depth += 1

    def on_end(self, _: event.Event) -> None:
        _compiling.depth -= 1
        if not _compiling.depth:
            _compiling.seconds += time.monotonic() - _compiling.since


_compiling = _Compiling()
event.register("numba:compiler_lock", _Listener())  # type: ignore[no-untyped-call]


def work_clock() -> float:
    """Seconds of wall time, less those in which this thread compiled or loaded kernels."""
    return time.monotonic() - _compiling.seconds
