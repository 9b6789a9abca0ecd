"""Sweeps from places with no file to import, and with decoders that hang or start processes."""

import os
import subprocess
import sys
import time

import pytest
from sweep_fixtures import Scripted, compilers, flip_task, running

from hgp_stim.errors import InputError
from hgp_stim.sweeps.running import dispatch
from hgp_stim.sweeps.running.collection import collect

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
SCRIPT = """
import multiprocessing, subprocess, sinter, hgp_stim
from sweep_fixtures import Scripted, flip_task

class Mine(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        compiled = Scripted().compile_decoder_for_dem(dem=dem)
        compiled.pool = multiprocessing.Pool(1)
        assert compiled.pool.map(abs, [-1]) == [1]
        subprocess.Popen(["sleep", "600"])
        return compiled

task = flip_task(1, decoder="mine")
[stats] = hgp_stim.collect([task], None, 99, processes=1, custom_decoders={"mine": Mine()})
print(stats.errors, __file__)
"""


def test_a_script_from_stdin_defines_a_decoder_that_starts_processes():
    with running("-", stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        # The pipes close only when the decoder's processes are gone too.
        assert process.communicate(SCRIPT, timeout=90) == ("99 <stdin>\n", "")


def test_a_frozen_worker_does_not_hold_the_sweep_past_its_time_limit(tmp_path, monkeypatch):
    log, start = str(tmp_path / "log"), time.monotonic()
    # The clock stands until the worker has frozen, however long it takes to start.
    monkeypatch.setattr(time, "monotonic", lambda now=time.monotonic: now() + 200 * len(compilers(log)))
    decoders = {"mine": Scripted(log, fault="freeze")}
    with pytest.warns(UserWarning, match="gave up waiting for 1 batch"):
        [stats] = collect(
            [flip_task(1, decoder="mine")], processes=1, custom_decoders=decoders, time_limit=90
        )
    assert stats.shots == 0 and time.monotonic() - start < 290
    with pytest.raises(ProcessLookupError):
        os.kill(compilers(log)[0], 0)


def test_a_decoder_that_exits_is_not_blamed_on_the_script(monkeypatch):
    monkeypatch.setattr(dispatch, "_MAX_DEATHS", 1)
    decoders = {"mine": Scripted(fault="exit")}
    with pytest.raises(InputError, match="the decoder ended its process"):
        collect([flip_task(1, decoder="mine")], None, 9, processes=1, custom_decoders=decoders)
