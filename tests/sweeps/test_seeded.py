"""`run` and `error-budget` on the sweep's workers."""

import dataclasses
import random
import subprocess
import time

import numpy as np
import pytest
import sinter
import stim
from sweep_fixtures import Scripted, compilers, running

import hgp_stim
from hgp_stim import InputError, progress
from hgp_stim.sweeps.running import dispatch, seeded
from hgp_stim.sweeps.running.batches import Lost, Runner

CODE, BELL = hgp_stim.load_code("toric-3"), "H 0; CX 0 1; IDLE 2; M 0 1"
FLIP = stim.Circuit("X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")


class Unruly:
    """Workers in threads, which answer out of order and lose some batches."""

    def __init__(self, count, _):
        self.runners, self.chance = [Runner() for _ in range(count)], random.Random(count)

    def names(self):
        return list(range(len(self.runners)))

    def run(self, name, request):
        time.sleep(self.chance.random() / 100)
        return Lost("test") if self.chance.random() < 0.1 else self.runners[name].run(request)

    def close(self):
        pass


@pytest.mark.filterwarnings("ignore:lost a worker")
def test_a_seed_gives_one_result_on_any_number_of_workers(monkeypatch):
    def results(processes, seed=3):
        run = hgp_stim.run_program(CODE, BELL, 1201, 0.003, seed=seed, processes=processes, min_confidence=1)
        budget = hgp_stim.error_budget(CODE, "IDLE 1", 0.02, max_errors=60, seed=seed, processes=processes)
        assert run.shots == 1201 and run.failures and run.discards
        return run.to_json(), run.measurements.tolist(), run.confidence.tolist(), budget

    alone = results(1)
    assert all(mine != other for mine, other in zip(alone, results(1, seed=4), strict=True))
    monkeypatch.setattr(dispatch, "LocalWorkers", Unruly)
    monkeypatch.setattr(dispatch, "_MAX_DEATHS", 1000)
    monkeypatch.setattr(seeded, "_START_SECONDS", -1000)
    monkeypatch.setattr(seeded, "_TRIAL_SECONDS", 0)
    assert results(2) == alone
    monkeypatch.setattr(seeded, "_LARGEST_HERE", 0)
    assert results(3) == alone


def test_no_batch_repeats_another():
    bits = hgp_stim.run_program(CODE, "H 0; M 0", 2048, seed=0).measurements
    assert len(np.unique(bits.reshape(-1, 64), axis=0)) == 32


def test_a_small_run_starts_no_worker_and_shows_a_bar(monkeypatch):
    monkeypatch.setattr(dispatch, "LocalWorkers", None)
    lines = []
    hgp_stim.run_program(CODE, BELL, 128, processes=8, progress=lines.append)
    assert lines[1].startswith("[#####-----] 64 of 128 shots") and lines[2] == "[##########] 128 of 128 shots"


def test_a_decoder_that_cannot_be_sent_runs_here(monkeypatch):
    monkeypatch.setattr(seeded, "_LARGEST_HERE", 0)
    decoder = dataclasses.replace(Scripted(), fault=lambda: 0)
    assert hgp_stim.error_budget(FLIP, decoder=decoder, max_shots=999, processes=2).shots == 999


def test_a_script_needs_no_guard_and_may_define_its_decoder(tmp_path):
    (tmp_path / "script.py").write_text(f"""
import sinter, hgp_stim
from hgp_stim.sweeps.running import seeded
from sweep_fixtures import Scripted

class Mine(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        return Scripted("log").compile_decoder_for_dem(dem=dem)

def run():
    return hgp_stim.run_program(hgp_stim.load_code("toric-3"), {BELL!r}, 200, 0.01, seed=1, decoder=Mine())

print("started")
here, seeded._LARGEST_HERE = run(), 0
print((run().measurements == here.measurements).all())
""")
    with running("script.py", cwd=tmp_path, stdout=subprocess.PIPE) as process:
        assert process.communicate(timeout=120)[0] == "started\nTrue\n"
    assert compilers(tmp_path / "log")[0] == process.pid != compilers(tmp_path / "log")[1]


@pytest.mark.filterwarnings("ignore:gave up waiting")
def test_a_long_set_up_shows_progress_and_keeps_the_time_limit(monkeypatch):
    monkeypatch.setattr(seeded, "_LARGEST_HERE", 0)
    monkeypatch.setattr(dispatch, "GRACE_SECONDS", 0)
    lines = []
    with pytest.raises(InputError, match=r"not set up within 0\.3 s"):
        hgp_stim.error_budget(FLIP, decoder=Scripted(fault="busy"), time_limit=0.3, progress=lines.append)
    assert lines[1].endswith("setting up")


def test_the_display_goes_on_while_nothing_is_reported(monkeypatch, capsys):
    with progress.Progress() as display:
        display.show("compiling")
        monkeypatch.setattr(display, "_due", 0)
        while display._due == 0:
            time.sleep(0.05)
    assert capsys.readouterr().err.endswith(" s: compiling\n")


@pytest.mark.parametrize(
    "line", ["run --program 'M 0' --shots 9", "error-budget --program 'IDLE 1' --p 0.02 --max-errors 30"]
)
def test_the_commands_take_processes(command, line):
    one, two = (command(f"{line} --seed 1 --processes {count} toric-3")[:2] for count in (1, 2))
    assert one == two and one[0] == 0
    assert "--processes must be" in command(f"{line} --processes 0 toric-3")[2]


def test_what_is_no_decoder_is_refused():
    with pytest.raises(InputError, match="cannot decode"):
        hgp_stim.error_budget(FLIP, decoder=sinter.Decoder)
