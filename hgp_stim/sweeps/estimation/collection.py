"""`estimate`: sinter's tasks, on a sweep's workers, for a budget of time."""

import collections
import contextlib
import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import sinter

from hgp_stim.errors import InputError
from hgp_stim.progress import Progress
from hgp_stim.sweeps.arguments import file_paths
from hgp_stim.sweeps.estimation.estimator import Estimator
from hgp_stim.sweeps.running.batches import Request, Sampled
from hgp_stim.sweeps.running.collection import make_jobs, resumed
from hgp_stim.sweeps.running.dispatch import Dispatcher
from hgp_stim.sweeps.running.jobs import Job
from hgp_stim.sweeps.running.journal import open_locked
from hgp_stim.sweeps.running.stopping import MAX_SHARE, JobState
from hgp_stim.sweeps.statistics.estimates import CONVERGED, Estimate, make_estimate
from hgp_stim.sweeps.statistics.estimates_file import Row, parse_rows, totals
from hgp_stim.sweeps.statistics.tallies import Tally

# Batches lengthen as a task runs, since splitting gains from large populations. A kill loses one at most.
_MIN_BATCH_SECONDS, _MAX_BATCH_SECONDS = 2, 30
# Building decoders counts towards a budget, but never takes more than this share of it.
_MOST_SETUP = 0.25
# What is left of a budget is not worth a batch when it is under this share.
_NEGLIGIBLE = 0.02


def estimate(
    tasks: Iterable[sinter.Task],
    out: str | Path | None = None,
    *,
    budget: float = 60,
    processes: int | None = None,
    scheduler: Any = None,
    decoders: Sequence[str] | None = None,
    custom_decoders: Mapping[str, Any] | None = None,
    worker_timeout: float = 600,
    print_progress: bool = False,
) -> list[Estimate]:
    """Estimate how often each task's decoder fails, even where that is far too rare to sample.

    Failures are sampled at higher noise, and followed down by splitting. As with `collect`, a script must
    make this call under `if __name__ == "__main__":`.

    Args:
        tasks: Any sinter tasks, such as those of `make_tasks` and `tasks_from_files`.
        out: A file of JSON lines. Each batch is appended as it ends, and batches already there count
            towards the budget, so the same call goes on where an earlier one stopped.
        budget: Seconds for each circuit and decoder, with all workers at work. Tasks that put different
            noise on one circuit, and so have the same `circuit_id` in their metadata, share them.
        processes: How many batches run at once. By default, every core or every Dask worker.
        scheduler: The address of a Dask scheduler that you trust, or a Dask cluster or client.
        decoders: The decoders for tasks that name none, unlike those of `make_tasks`. By default `bposd`.
        custom_decoders: More `sinter.Decoder`s, by name.
        worker_timeout: Give up when the scheduler has had no workers for this many seconds.
        print_progress: Keep a line of progress on stderr.

    Returns:
        An `Estimate` for each distinct task and decoder, in the order of the tasks. Check its `status`.

    Raises:
        InputError: If the budget is not positive, a decoder is unknown, fails or is only a sampler, `out`
            is a CSV, holds something else or is in use, or the workers cannot be reached or keep dying.

    >>> import stim
    >>> circuit = stim.Circuit("X_ERROR(1e-9) 0\\nM 0\\nOBSERVABLE_INCLUDE(0) rec[-1]")
    >>> [found] = estimate([sinter.Task(circuit=circuit, decoder="vacuous")], budget=0.2, processes=1)
    >>> found.low < 1e-9 < found.high
    True
    """
    if not isinstance(budget, numbers.Real) or not 0 < budget < math.inf:
        raise InputError(f"`budget=` must be a positive number of seconds, not {budget!r}")
    if out is not None and file_paths([out])[0].suffix.lower() == ".csv":
        raise InputError(f"{out} is a name for sampled shots; give `out=` a file that ends in .jsonl")
    dispatcher = Dispatcher(processes, scheduler, worker_timeout)
    jobs = [_checked(job) for job in make_jobs(tasks, decoders, custom_decoders, Estimator)]
    sharing = collections.Counter(map(_circuit, jobs))
    states = [_TimeState(job, Tally(), max_seconds=budget / sharing[_circuit(job)]) for job in jobs]
    with contextlib.ExitStack() as stack:
        if out is not None:
            file = stack.enter_context(open_locked(out))
            rows, size, ended = file.read(parse_rows)
            saved = totals(rows)
            for state in states:
                state.total = row.tally if (row := resumed(state.job, saved, out)) else state.total
                state.record = lambda row: file.append(row.line())
            file.cut(size)
            if not ended:
                file.append(b"\n")
        progress = stack.enter_context(Progress(keep_last=True)).show if print_progress else None
        dispatcher.run(states, lambda: _totals(states), progress)
    return [state.estimate() for state in states]


class _TimeState(JobState):
    """A job whose `max_seconds` are wall time: a batch uses its own time, over the number of workers."""

    @property
    def fraction_done(self) -> float:
        return min(1, float(self.total.budget_used) / self.max_seconds / (1 - _NEGLIGIBLE))

    @property
    def _unassigned(self) -> float:
        assigned = sum(request.seconds / request.pool_size for request in self.under_way)
        return self.max_seconds - float(self.total.budget_used) - assigned

    @property
    def has_work(self) -> bool:
        return not self.done and (self._unassigned > _NEGLIGIBLE * self.max_seconds or not self.under_way)

    def next_batch(self, parts: int, pool_size: int) -> Request:
        seconds = min(
            max(self.total.seconds / parts, _MIN_BATCH_SECONDS),
            _MAX_BATCH_SECONDS,
            pool_size * min((self.max_seconds - self.total.budget_used) / parts, self._unassigned),
        )
        return Request(self.job.strong_id, None, MAX_SHARE, seconds=seconds, pool_size=pool_size)

    def add(self, request: Request, batch: Sampled) -> None:
        seconds = batch.stats.seconds + min(batch.setup_seconds, _MOST_SETUP * self.max_seconds)
        tally = dataclasses.replace(batch.stats, budget_used=seconds / request.pool_size)
        self.total += tally
        self.record(Row(self.job.strong_id, self.job.task.decoder, self.job.task.json_metadata, tally))

    def estimate(self) -> Estimate:
        task = self.job.task
        return make_estimate(self.job.strong_id, task.decoder, task.json_metadata, self.total)


def _checked(job: Job) -> Job:
    if not hasattr(job.decoder, "compile_decoder_for_dem"):
        raise InputError(
            f"{job.task.decoder} samples its own shots, and an estimate must choose them; give a decoder"
        )
    if not job.task.circuit.num_observables:
        raise InputError(f"{job} has no observables, so no shot could fail")
    return job


def _circuit(job: Job) -> tuple[str, str]:
    metadata = job.task.json_metadata if isinstance(job.task.json_metadata, dict) else {}
    return str(metadata.get("circuit_id", job.strong_id)), job.task.decoder


def _totals(states: list[_TimeState]) -> str:
    found = [state.estimate() for state in states]
    if len(found) == 1 and found[0].rate:
        return f"{found[0].rate:.2g} ({found[0].low:.2g} to {found[0].high:.2g}), {found[0].status}"
    return f"{sum(each.status == CONVERGED for each in found)} converged"
