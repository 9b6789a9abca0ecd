import json

import numpy as np
import pytest

import hgp_stim
from scripts.estimates.pairs import failing_pairs

MODEL = "error(1e-6) D0 L0\nerror(1e-6) D0 D1\nerror(1e-6) D1"


@pytest.mark.slow
def test_a_distance_three_gate_matches_its_failing_pairs_and_resumes_and_plots(command, tmp_path):
    out = tmp_path / "estimates.jsonl"
    line = "estimate toric-3 --program 'CZ 0 1' --noise code-capacity --p 1e-7 --budget 0.6 --processes 1"
    status, text, _ = command(line, "--json", "--out", out)
    [found] = json.loads(text)
    [task] = hgp_stim.make_tasks("toric-3", "CZ 0 1", 1e-7, noise="code-capacity")
    assert (status, found["p"], found["method"]) == (0, 1e-7, "splitting")
    assert found["low"] < failing_pairs(task.circuit)[1] < found["high"] < 1e-10

    before = out.read_bytes()
    assert b"version=" in before
    assert f"{found['rate']:.2e}" in command(line, "--out", out)[1] and out.read_bytes() == before
    assert command("plot", out, "--out", tmp_path / "plot.svg", "--where", "code=toric-3")[0] == 0
    status, _, message = command("plot", out, "--out", tmp_path / "plot.svg", "--failures", "gate")
    assert status == 2 and "--failures any" in message


def test_a_model_file_is_estimated_on_dask(command, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "chain.dem").write_text(MODEL)
    place = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as cluster:
        line = f"estimate --decoder vacuous --budget 0.3 --json --scheduler {cluster.scheduler_address}"
        [found] = json.loads(command(line, "--circuits", tmp_path / "chain.dem")[1])
    assert (found["p"], found["circuit"]) == (None, "chain")
    assert np.all(np.diff([found["low"], 1e-6, found["high"], 1e-4]) > 0)
