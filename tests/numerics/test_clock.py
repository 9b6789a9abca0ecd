import threading
import time

import numpy as np
import pytest
import sinter
import stim
from numba.core.compiler_lock import global_compiler_lock

from hgp_stim.numerics import clock
from hgp_stim.numerics.jit import jit
from hgp_stim.sweeps.running.jobs import Job
from hgp_stim.sweeps.running.sampling import compile_job


@pytest.fixture
def now(monkeypatch):
    """A wall clock that moves only when the test moves it."""
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(clock, "_compiling", clock._Compiling())
    return now


def test_the_clock_stops_only_in_the_thread_that_compiles(now):
    with global_compiler_lock, global_compiler_lock:
        now[0] += 40
    now[0] += 2
    seen = []
    other = threading.Thread(target=lambda: seen.append(clock.work_clock()))
    other.start()
    other.join()
    assert (clock.work_clock(), seen) == (2, [42])


def test_a_kernels_first_call_stops_the_clock():
    before = clock._compiling.seconds
    assert jit(lambda x: x + 3)(1) == 4 and clock._compiling.seconds > before


def test_compiling_is_no_part_of_a_tasks_seconds(now):
    class Lazy(sinter.Decoder):
        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            with global_compiler_lock:
                now[0] += 40
            now[0] += 2
            return np.zeros((len(bit_packed_detection_event_data), 1), np.uint8)

    circuit = stim.Circuit("M(0.1) 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert compile_job(Job(sinter.Task(circuit=circuit), Lazy(), "id", None)).sample(4).seconds == 2
