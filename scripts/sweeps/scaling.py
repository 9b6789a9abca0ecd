"""Shots per second with two processes against one, here and through Dask. Writes results/workers.csv.

Run it on a quiet machine. Each rate is shots over the wall time of a whole `collect` call, with start-up and
set-up included.
"""

import contextlib
import logging
import tempfile
import time
from pathlib import Path

import sinter

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table

# (back end, pairs of runs, seconds of each run)
CASES = [("local", 3, 7), ("Dask", 3, 7)]
QUICK_CASES = [("local", 1, 0.2)]


def shots_per_second(task: sinter.Task, processes: int, scheduler: str | None, seconds: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.monotonic()
        [stats] = hgp_stim.collect(
            [task], Path(folder, "stats.csv"), processes=processes, scheduler=scheduler, time_limit=seconds
        )
        return stats.shots / (time.monotonic() - start)


def local_cluster() -> contextlib.AbstractContextManager:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.ERROR,
    )


def measure(back_end: str, count: int, seconds: float) -> dict[str, object]:
    [task] = hgp_stim.make_tasks("sym-98-32-3", "CZ L4.4 R4.4", 0.001, noise="idle-per-round")
    with local_cluster() if back_end == "Dask" else contextlib.nullcontext() as cluster:
        scheduler = cluster and cluster.scheduler_address
        # The first call compiles the decoder's kernels, and has Dask's workers import them.
        hgp_stim.collect([task], max_shots=1000, processes=2, scheduler=scheduler)
        # The two alternate, because the speed of a shared host drifts.
        pairs = [[shots_per_second(task, n, scheduler, seconds) for n in (1, 2)] for _ in range(count)]
    one, two = (sum(rates) / count for rates in zip(*pairs, strict=True))
    return {
        "back end": back_end,
        "shots/s with one process": f"{round(one, -2):.0f}",
        "with two": f"{round(two, -2):.0f}",
        "ratio": f"{two / one:.2f}",
        "each pair": " ".join(f"{second / first:.2f}" for first, second in pairs),
    }


def fill_in(page: str, rows: list[dict]) -> str:
    return renew(page, {"workers": table(list(rows[0]), [list(row.values()) for row in rows])})


if __name__ == "__main__":
    page = ROOT / "docs" / "methods" / "sweeps.md", fill_in
    measure_cases(__doc__, measure, CASES, QUICK_CASES, ROOT / "results" / "workers.csv", page)
