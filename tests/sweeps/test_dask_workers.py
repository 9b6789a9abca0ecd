"""Against a real `dask scheduler` and real `dask worker` processes, all on loopback."""

import concurrent.futures
import contextlib
import json
import subprocess

import pytest
import sinter
from sweep_fixtures import Scripted, compilers, flip_task, rows_in, running, wait_for

from hgp_stim.errors import InputError
from hgp_stim.sweeps.running.collection import collect

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore:lost a worker")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    """Starts `dask ...` commands, and ends them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(
            running("-m", "dask", *arguments, *LOOPBACK, stderr=subprocess.DEVNULL, cwd=tmp_path)
        )


def start_scheduler(dask, folder):
    note = folder / "scheduler.json"
    process = dask("scheduler", "--port", "0", "--scheduler-file", note)
    wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
    return process, json.loads(note.read_text())["address"]


@pytest.mark.slow
def test_a_sweep_outlives_one_worker_but_not_its_scheduler(dask, tmp_path, monkeypatch):
    scheduler, address = start_scheduler(dask, tmp_path)
    log, out = str(tmp_path / "log"), tmp_path / "stats.csv"
    options = sinter.CollectionOptions(max_batch_seconds=0.2)
    task = flip_task(1, 0, decoder="mine", metadata={"gate_observables": "0"}, collection_options=options)

    def sweep(shots, fault="", **more):
        decoders = {"mine": Scripted(log, 5e-4, fault)}
        return collect([task], out, shots, custom_decoders=decoders, **{"scheduler": address, **more})

    with pytest.raises(InputError, match="no workers"):
        sweep(100, worker_timeout=0.2)
    sweep(100, scheduler=None, processes=1)

    workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=90)
    with concurrent.futures.ThreadPoolExecutor(1) as background:
        result = background.submit(sweep, 12_001)
        wait_for(lambda: len(compilers(log)) == 3 and rows_in(out) >= 4)
        workers[0].kill()
        assert not result.done()
        [stats] = result.result(timeout=90)
        assert sorted(compilers(log)[1:]) == sorted(worker.pid for worker in workers)
        [on_disk] = sinter.read_stats_from_csv_files(out)
        for total in (stats, on_disk):
            assert total.shots == total.errors == total.custom_counts["gate_errors"] == 12_001

        with pytest.raises(InputError, match="no such luck"):
            sweep(100, fault="raise")

        with monkeypatch.context() as patch, pytest.raises(InputError, match="install the same"):
            patch.setattr("importlib.metadata.version", lambda _: "0.0.1")
            sweep(12_100)

        monkeypatch.setattr("hgp_stim.sweeps.running.dask_workers._CONNECT_SECONDS", 2)
        rows = rows_in(out)
        result = background.submit(sweep, 200_000)
        wait_for(lambda: rows_in(out) > rows)
        scheduler.kill()
        with pytest.raises(InputError, match="scheduler"):
            result.result(timeout=90)
    assert sinter.read_stats_from_csv_files(out)[0].shots > 12_001
    with pytest.raises(InputError, match="cannot reach"):
        sweep(200_000)


def test_a_paused_worker_gets_no_batch_and_a_stuck_one_is_left_behind(monkeypatch):
    monkeypatch.setattr("hgp_stim.sweeps.running.dispatch.GRACE_SECONDS", 0.2)
    settings = {"processes": False, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, host="127.0.0.1", protocol="tcp", memory_limit=0, **settings
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        paused = cluster.workers[0]
        client.sync(pause, paused)
        wait_for(lambda: cluster.scheduler.workers[paused.address].status.name == "paused")
        [stats] = collect([flip_task(1)], max_shots=5000, scheduler=client, time_limit=60)
        assert stats.errors == 5000

        blocker = client.submit(lambda: distributed.Event("go").wait(60))
        wait_for(lambda: cluster.workers[1].state.executing_count)
        with pytest.warns(UserWarning, match="gave up waiting"):
            [stats] = collect([flip_task(1)], scheduler=client, time_limit=0.3)
        assert stats.shots == 0 and not blocker.done()
        distributed.Event("go", client).set()


async def pause(worker):
    worker.status = distributed.core.Status.paused
