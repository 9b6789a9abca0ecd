"""Decoders that misbehave on request, small tasks, and sweeps in processes of their own."""

import contextlib
import ctypes
import dataclasses
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import sinter
import stim

from hgp_stim.sweeps.running.journal import Journal, open_locked

_PATHS = os.pathsep.join(str(Path(__file__).parents[up]) for up in (0, 2))
ENVIRONMENT = {**os.environ, "PYTHONPATH": _PATHS, "OPENBLAS_NUM_THREADS": "1"}


@dataclasses.dataclass(frozen=True)
class Scripted(sinter.Decoder):
    """Predicts no flips. Notes each compilation in `log`, and sleeps so that tests need little CPU."""

    log: str = ""
    seconds_per_shot: float = 0
    fault: str = ""

    def compile_decoder_for_dem(self, *, dem):
        if self.log:
            with open(self.log, "a") as stream:
                print(os.getpid(), file=stream)
        if self.fault == "die" or (self.fault == "die once" and len(compilers(self.log)) == 1):
            os.kill(os.getpid(), signal.SIGKILL)
        if self.fault == "freeze":
            os.kill(os.getpid(), signal.SIGSTOP)
        if self.fault == "busy":
            ctypes.PyDLL(None).sleep(60)  # As in stim, no other thread can run meanwhile.
        if self.fault == "exit":
            sys.exit(3)
        if self.fault == "raise":
            raise RuntimeError("no such luck")
        return _Compiled(self, (dem.num_observables + 7) // 8)


@dataclasses.dataclass
class _Compiled(sinter.CompiledDecoder):
    settings: Scripted
    width: int

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        shots = len(bit_packed_detection_event_data)
        time.sleep(shots * self.settings.seconds_per_shot)
        predictions = np.zeros((shots, self.width), dtype=np.uint8)
        if self.settings.fault == "discard":
            return np.hstack([predictions, bit_packed_detection_event_data])
        return predictions[:1] if self.settings.fault == "shape" else predictions


def compilers(log):
    """The process that made each compilation so far."""
    return [int(pid) for pid in Path(log).read_text().split()] if Path(log).exists() else []


def flip_task(*chances, decoder="vacuous", metadata=None, **options):
    """Observable i flips with chances[i]; the one detector fires with observable 0."""
    lines = [f"X_ERROR({p}) {i}\nM {i}\nOBSERVABLE_INCLUDE({i}) rec[-1]" for i, p in enumerate(chances)]
    circuit = stim.Circuit("\n".join([*lines, f"DETECTOR rec[-{len(chances)}]"]))
    return sinter.Task(circuit=circuit, decoder=decoder, json_metadata=metadata, **options)


@contextlib.contextmanager
def open_journal(path):
    with open_locked(path) as file:
        yield Journal(file)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def rows_in(path):
    return max(0, Path(path).read_text().count("\n") - 1) if Path(path).exists() else 0


@contextlib.contextmanager
def running(*arguments, **options):
    """A Python process in a group of its own, all of which is gone afterwards."""
    command = [sys.executable, *map(str, arguments)]
    options = {"env": ENVIRONMENT, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
