import math

import pytest
import sinter
import stim
from sweep_fixtures import Scripted, compilers, flip_task, rows_in

from hgp_stim.errors import InputError
from hgp_stim.sweeps.estimation.collection import estimate
from hgp_stim.sweeps.running.collection import collect


@pytest.mark.slow
def test_limits_are_exact_and_resume_adds_only_what_is_missing(tmp_path):
    out = tmp_path / "new" / "stats.csv"
    own_limit = sinter.CollectionOptions(max_shots=7)
    tasks = [flip_task(0.0), flip_task(0.0), flip_task(0.01, collection_options=own_limit), flip_task(0.5)]
    first = collect(tasks, out, max_shots=10_001, max_errors=100, processes=2)
    assert [stats.shots for stats in first[:2]] == [10_001, 7]
    assert 100 <= first[2].errors < 400
    before = out.read_bytes()
    assert [s.shots for s in collect(tasks, out, 10_001, 100)] == [s.shots for s in first]
    assert out.read_bytes() == before

    second = collect(tasks, out, max_shots=15_003, processes=2)
    assert [stats.shots for stats in second] == [15_003, 7, 15_003]
    on_disk = {stats.strong_id: stats.errors for stats in sinter.read_stats_from_csv_files(out)}
    assert on_disk == {stats.strong_id: stats.errors for stats in second}


@pytest.mark.slow
def test_agrees_with_sinter_on_a_surface_code(tmp_path):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.01
    )
    circuit.to_file(tmp_path / "surface.stim")
    task = sinter.Task(circuit_path=tmp_path / "surface.stim")
    [ours] = collect([task], max_shots=100_000, processes=1, decoders=["pymatching"])
    [theirs] = sinter.collect(num_workers=1, tasks=[task], decoders=["pymatching"], max_shots=100_000)
    assert theirs.errors > 500
    assert abs(ours.errors - theirs.errors) < 6 * math.sqrt(2 * theirs.errors)


def test_workers_share_a_task_and_compile_it_once_each(tmp_path):
    log, out = str(tmp_path / "log"), tmp_path / "stats.csv"
    task = flip_task(0.1, decoder="mine", collection_options=sinter.CollectionOptions(max_batch_seconds=0.05))
    [stats] = collect([task], out, 10_000, processes=2, custom_decoders={"mine": Scripted(log, 1e-4)})
    assert stats.shots == 10_000
    assert rows_in(out) > 4
    assert len(compilers(log)) == len(set(compilers(log))) == 2


@pytest.mark.slow
def test_other_settings_start_from_nothing(tmp_path):
    out, task = tmp_path / "stats.csv", flip_task(0.1, decoder="mine", metadata={"p": 0.1})
    for delay in (0, 1e-9):
        collect([task], out, 100, processes=1, custom_decoders={"mine": Scripted(seconds_per_shot=delay)})
    old, new = sinter.read_stats_from_csv_files(out)
    assert (old.shots, new.shots) == (100, 100)
    assert "seconds_per_shot=1e-09" in new.json_metadata["decoder_settings"]


@pytest.mark.slow
def test_limits_on_time_end_a_task_that_never_fails():
    decoders = {"mine": Scripted(seconds_per_shot=1e-3)}
    task = flip_task(0.0, decoder="mine")
    [stats] = collect([task], max_errors=1, processes=1, custom_decoders=decoders, max_task_seconds=0.2)
    assert stats.seconds >= 0.2
    [stats] = collect([task], max_errors=1, processes=1, custom_decoders=decoders, time_limit=0.2)
    assert stats.shots > 0


def test_a_dead_worker_is_replaced(tmp_path):
    decoders = {"mine": Scripted(str(tmp_path / "log"), fault="die once")}
    with pytest.warns(UserWarning, match="lost a worker"):
        [stats] = collect([flip_task(1, decoder="mine")], None, 999, processes=1, custom_decoders=decoders)
    assert (stats.shots, stats.errors) == (999, 999)


@pytest.mark.filterwarnings("ignore:lost a worker")
@pytest.mark.parametrize(("fault", "message"), [("die", "died 3 times.*signal 9"), ("raise", "no such luck")])
@pytest.mark.slow
def test_a_task_that_cannot_run_is_an_error_that_keeps_earlier_rows(tmp_path, fault, message):
    out, tasks = tmp_path / "stats.csv", [flip_task(0.1), flip_task(0.1, decoder="mine")]
    with pytest.raises(InputError, match=message):
        collect(tasks, out, 50, processes=1, custom_decoders={"mine": Scripted(fault=fault)})
    assert [stats.shots for stats in sinter.read_stats_from_csv_files(out)] == [50]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "never end"),
        ({"max_shots": -1}, "max_shots="),
        ({"max_shots": 1.5}, "whole number"),
        ({"max_shots": 1, "processes": 0}, "processes"),
        ({"time_limit": math.nan}, "time_limit="),
        ({"max_shots": 1, "decoders": ["bp-osd"]}, "bposd"),
    ],
)
def test_bad_arguments_are_refused_before_a_file_is_made(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        collect([flip_task(0.1, decoder=None)], tmp_path / "stats.csv", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("run", [lambda *a, **k: collect(*a, max_shots=0, **k), estimate])
def test_a_decoder_that_no_task_would_use_is_refused(run):
    with pytest.raises(InputError, match=r"pymatching would never run.*all name vacuous"):
        run([flip_task(0.1)], decoders=["vacuous", "pymatching"])


def test_decoders_are_for_the_tasks_that_name_none():
    tasks = [flip_task(0.1), flip_task(0.2, decoder=None)]
    assert [row.decoder for row in collect(tasks, max_shots=0)] == ["vacuous", "bposd"]
    named = collect(tasks, max_shots=0, decoders=["bposd", "pymatching"])
    assert [row.decoder for row in named] == ["vacuous", "bposd", "pymatching"]
