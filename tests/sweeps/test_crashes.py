"""A sweep in a process of its own, stopped in every way that sweeps are."""

import os
import signal
import subprocess
import sys

import pytest
import sinter
from sweep_fixtures import compilers, rows_in, running, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
SHOTS = 6001
SCRIPT = f"""
import resource, signal, sys, sinter
from sweep_fixtures import Scripted, flip_task
from hgp_stim.errors import InputError
from hgp_stim.sweeps.running.collection import collect

# A shell's background job inherits an ignored Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
options = sinter.CollectionOptions(max_batch_seconds=0.1)
task = flip_task(1, decoder="mine", metadata={{"gate_observables": "0"}}, collection_options=options)
try:
    collect([task], "stats.csv", {SHOTS}, processes=2, custom_decoders={{"mine": Scripted("log", 1e-3)}})
except (InputError, KeyboardInterrupt) as error:
    sys.exit(repr(error))
"""


def sweep(folder, *arguments):
    return running("-c", SCRIPT, *arguments, cwd=folder)


def finish(process):
    """The pipe closes only when the sweep and all of its workers are gone."""
    return process.communicate(timeout=90)[1]


def total(folder):
    [stats] = sinter.read_stats_from_csv_files(folder / "stats.csv")
    assert stats.shots == stats.errors == stats.custom_counts["gate_errors"]
    return stats.shots


def resume_to_the_end(folder):
    kept = (folder / "stats.csv").read_text().rpartition("\n")[0]
    with sweep(folder) as process:
        finish(process)
    assert process.returncode == 0
    assert (folder / "stats.csv").read_text().startswith(kept)
    assert total(folder) == SHOTS


@pytest.mark.slow
def test_ctrl_c_then_kill_9_then_a_torn_line(tmp_path):
    out = tmp_path / "stats.csv"
    out.touch()
    with sweep(tmp_path) as process:
        wait_for(lambda: rows_in(out) >= 2)
        os.killpg(process.pid, signal.SIGINT)
        assert finish(process).strip() == "KeyboardInterrupt()"
    after_interrupt, rows = total(tmp_path), rows_in(out)
    with sweep(tmp_path) as process:
        wait_for(lambda: rows_in(out) >= rows + 2)
        process.kill()
        assert "Traceback" not in finish(process)
    assert 0 < after_interrupt < total(tmp_path) < SHOTS
    os.truncate(out, out.stat().st_size - 30)
    resume_to_the_end(tmp_path)


def test_a_full_disk_leaves_only_whole_rows(tmp_path):
    # A limit on file size fails a write half way, as a full disk does.
    with sweep(tmp_path, 1000) as process:
        assert "make room and run the same command" in finish(process)
    assert (tmp_path / "stats.csv").read_text().endswith("\n")
    assert 0 < total(tmp_path) < SHOTS
    resume_to_the_end(tmp_path)


def test_a_second_sweep_is_refused_and_a_killed_worker_replaced(tmp_path):
    with sweep(tmp_path) as first:
        wait_for(lambda: rows_in(tmp_path / "stats.csv") >= 1)
        first.send_signal(signal.SIGSTOP)
        with sweep(tmp_path) as second:
            assert "another sweep is writing" in finish(second)
        os.kill(compilers(tmp_path / "log")[0], signal.SIGKILL)
        first.send_signal(signal.SIGCONT)
        assert "lost a worker" in finish(first)
    assert (first.returncode, total(tmp_path)) == (0, SHOTS)


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT.replace("processes=2", "processes=1"))
    with running("script.py", cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        assert "__main__" in finish(process).splitlines()[-1]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a thread of the worker has to notice")
def test_a_worker_that_is_busy_in_compiled_code_dies_with_its_parent(tmp_path):
    script = SCRIPT.replace("1e-3)", '0, "busy")').replace("processes=2", "processes=1")
    with running("-c", script, cwd=tmp_path) as process:
        wait_for(lambda: compilers(tmp_path / "log"))
        process.kill()
        assert "Traceback" not in process.communicate(timeout=30)[1]
