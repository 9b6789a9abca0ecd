"""`collect`: sinter's tasks and sinter's file, in a sweep that survives crashes and scales out."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import sinter

from hgp_stim.decoders.registry import find_decoder
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.errors import InputError
from hgp_stim.progress import Progress
from hgp_stim.sweeps.arguments import check_numbers, of_type, several
from hgp_stim.sweeps.running.branching_tasks import BranchingState, BranchingTask, warn_of_rows_with_s
from hgp_stim.sweeps.running.dispatch import Dispatcher
from hgp_stim.sweeps.running.jobs import Job, check_decoder, make_job
from hgp_stim.sweeps.running.journal import Journal, open_locked
from hgp_stim.sweeps.running.sampling import ShotCounter
from hgp_stim.sweeps.running.stopping import JobState
from hgp_stim.sweeps.statistics.draws import is_branching


def collect(
    tasks: Iterable[sinter.Task],
    out: str | Path | None = None,
    max_shots: int | None = None,
    max_errors: int | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    *,
    max_task_seconds: float | None = None,
    time_limit: float | None = None,
    decoders: Sequence[str] | None = None,
    custom_decoders: Mapping[str, Any] | None = None,
    worker_timeout: float = 600,
    print_progress: bool = False,
) -> list[sinter.TaskStats]:
    """Sample every task up to a limit, and return the total of each, in the order of the tasks.

    As with `sinter.collect`, a script must make this call under `if __name__ == "__main__":`.

    Args:
        tasks: Any sinter tasks. Their own `collection_options` can lower the limits.
        out: sinter's CSV. Each batch is appended as it ends, and rows already there count towards the
            limits, so the same call goes on where an earlier one stopped.
        max_shots: A task stops at exactly this many shots...
        max_errors: ...or soon after this many failures...
        max_task_seconds: ...or soon after this much sampling time, summed over workers and runs.
        processes: How many batches run at once. By default, every core or every Dask worker.
        scheduler: The address of a Dask scheduler that you trust, or a Dask cluster or client.
        time_limit: Start no batch after this many seconds of this call, and wait 10 more at most.
        decoders: The decoders for tasks that name none, unlike those of `make_tasks`. By default `bposd`.
        custom_decoders: More `sinter.Decoder`s or `sinter.Sampler`s, by name. A notebook may define them.
        worker_timeout: Give up when the scheduler has had no workers for this many seconds.
        print_progress: Keep a line of progress on stderr.

    Returns:
        One total for each distinct task and decoder, rows that were in `out` included.

    Raises:
        InputError: If no limit is given, a circuit is too large or cannot fail, a decoder is unknown, fails
            or has no task, `out` is damaged or in use, or the workers cannot be reached or keep dying.

    >>> import stim
    >>> circuit = stim.Circuit("X_ERROR(1) 0\\nM 0\\nOBSERVABLE_INCLUDE(0) rec[-1]")
    >>> [stats] = collect([sinter.Task(circuit=circuit, decoder="vacuous")], max_shots=100, processes=1)
    >>> stats.shots, stats.errors
    (100, 100)
    """
    check_numbers(Integral, 0, max_shots=max_shots, max_errors=max_errors)
    check_numbers(Real, 0, max_task_seconds=max_task_seconds, time_limit=time_limit)
    dispatcher, deadline = (
        Dispatcher(processes, scheduler, worker_timeout),
        time.monotonic() + _limit(time_limit),
    )
    states: list[JobState] = []
    for job in make_jobs(tasks, decoders, custom_decoders, ShotCounter):
        own = job.task.collection_options
        limits = (
            _limit(max_shots, own.max_shots),
            _limit(max_errors, own.max_errors),
            _limit(max_task_seconds),
        )
        if math.isinf(min(*limits, deadline)):
            raise InputError("the sweep would never end: give `max_shots=`, `max_errors=` or a limit on time")
        total = job.row(sinter.AnonTaskStats())
        if is_branching(job.task.json_metadata):
            states.append(BranchingState(job, total, *limits, deadline=deadline))
        else:
            states.append(JobState(job, total, *limits))

    def totals() -> str:
        shots, errors = sum(s.total.shots for s in states), sum(s.total.errors for s in states)
        speed = (shots - resumed_shots) / max(time.monotonic() - start, 1e-3)
        return f"{shots:,} shots, {errors:,} errors, {speed:,.0f} shots/s"

    with contextlib.ExitStack() as stack:
        if out is not None:
            journal = Journal(stack.enter_context(open_locked(out)))
            for state in states:
                state.total = resumed(state.job, journal.totals, out) or state.total
                state.record = journal.append
            warn_of_rows_with_s(states, list(journal.totals.values()), out)
        start, resumed_shots = time.monotonic(), sum(state.total.shots for state in states)
        progress = stack.enter_context(Progress(keep_last=True)).show if print_progress else None
        dispatcher.run(states, totals, progress, deadline)
    return [state.total for state in states]


def make_jobs(
    tasks: Iterable[sinter.Task],
    decoders: Sequence[str] | None,
    custom: Mapping[str, Any] | None,
    compile: Callable[[Job], Any],
) -> list[Job]:
    """A job for each distinct task, and each of `decoders` if it names none. None of those may go unused."""
    found: dict[str, Any] = {}
    jobs: dict[str, Job] = {}
    asked = [] if decoders is None else several(decoders, str, "decoder")
    if not isinstance(custom, Mapping | None):
        raise InputError(f"`custom_decoders` maps names to decoders, and cannot be a {type(custom).__name__}")
    for task in of_type(tasks, sinter.Task, "sinter.Task objects, as make_tasks gives"):
        for name in (asked or ["bposd"]) if task.decoder is None else [task.decoder]:
            if name not in found:
                found[name] = find_decoder(name, custom)
                check_decoder(name, found[name])
            if isinstance(task, BranchingTask):
                job = _branching_job(task, name, found[name], compile)
            else:
                job = make_job(task, name, found[name], compile)
            jobs.setdefault(job.strong_id, job)
    if found and (unused := [name for name in asked if name not in found]):
        raise InputError(
            f"{unused[0]} would never run: `decoders=` is for tasks that name no decoder, and these all name "
            f"{' or '.join(found)}. Give the decoders to make_tasks or tasks_from_files"
        )
    return list(jobs.values())


def _branching_job(task: BranchingTask, name: str, decoder: Any, compile: Callable[[Job], Any]) -> Job:
    """With its branches, if they can be sampled. As in `run`, `bposd` then stands for `bposd-window`."""
    if compile is not ShotCounter:
        reason = "only a sweep samples branches"
    elif name == "bposd" and decoder == find_decoder(name):
        return task.job("bposd-window", BpOsdWindow())
    elif isinstance(decoder, BpOsdWindow):
        return task.job(name, decoder)
    else:
        reason = f"branches need bposd-window, not {name}, as they are decoded from the past alone"
    return make_job(task.with_s(reason), name, decoder, compile)


def resumed(job: Job, saved: Mapping[str, Any], path: str | Path) -> Any:
    """The job's total among those `saved` in a file, or None."""
    row = saved.get(job.strong_id)
    if row and (row.decoder, row.json_metadata) != (job.task.decoder, job.task.json_metadata):
        raise InputError(
            f"{path}: the decoder or metadata in the rows of {job} was edited; "
            "undo that, or write to another file"
        )
    return row


def _limit(*values: float | None) -> float:
    return min((value for value in values if value is not None), default=math.inf)
