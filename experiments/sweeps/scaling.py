"""Shots per second with two processes against one, on this machine and through Dask.

Run it on a quiet machine: python -m experiments.sweeps.scaling
Each rate is shots over the wall time of a whole `collect` call, with start-up and set-up included.
"""

import argparse
import contextlib
import logging
import tempfile
import time
from pathlib import Path

import sinter

import hgp_stim

_PAIRS = 3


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


def compare(name: str, task: sinter.Task, scheduler: str | None, seconds: float) -> str:
    # The first call compiles the decoder's kernels, and has Dask's workers import them.
    shots_per_second(task, 2, scheduler, 0.5)
    # The two alternate, because the speed of a shared host drifts.
    pairs = [[shots_per_second(task, count, scheduler, seconds) for count in (1, 2)] for _ in range(_PAIRS)]
    one, two = (sum(rates) / _PAIRS for rates in zip(*pairs, strict=True))
    each = " ".join(f"{second / first:.2f}" for first, second in pairs)
    return f"{name},{one:.0f},{two:.0f},{two / one:.2f},{each}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=7, help="the length of each run")
    seconds = parser.parse_args().seconds
    [task] = hgp_stim.make_tasks("sym-98-32-3", "CZ L4.4 R4.4", 0.001, noise="idle-per-round")
    print("back end,shots/s with one process,shots/s with two,ratio,ratio of each pair")
    print(compare("local", task, None, seconds), flush=True)
    with local_cluster() as cluster:
        print(compare("dask", task, cluster.scheduler_address, seconds))


if __name__ == "__main__":
    main()
