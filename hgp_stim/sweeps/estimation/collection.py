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
from hgp_stim.sweeps.arguments import file_paths
from hgp_stim.sweeps.estimation.engine import Estimator
from hgp_stim.sweeps.running.batches import Request, Sampled
from hgp_stim.sweeps.running.collection import Crew, make_jobs
from hgp_stim.sweeps.running.jobs import Job
from hgp_stim.sweeps.running.journal import LockedFile, open_locked
from hgp_stim.sweeps.running.ledger import MAX_SHARE, Account
from hgp_stim.sweeps.running.progress import ProgressLine
from hgp_stim.sweeps.statistics.estimates import CONVERGED, Estimate, make_estimate
from hgp_stim.sweeps.statistics.estimates_file import Row, parse_rows, totals
from hgp_stim.sweeps.statistics.tallies import Tally

# Batches lengthen as a task runs, since splitting gains from large populations. A kill loses one at most.
_MIN_BATCH_SECONDS, _MAX_BATCH_SECONDS = 2, 30
# Building decoders counts towards a budget, but never takes more than this share of it.
_MOST_SETUP = 0.25
# What is left of a budget is not worth a batch when it is under this share.
_CRUMB = 0.02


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
    crew = Crew(processes, scheduler, worker_timeout)
    jobs = {job.strong_id: _checked(job) for job in make_jobs(tasks, decoders, custom_decoders)}
    sharing = collections.Counter(map(_circuit, jobs.values()))
    ledger = [_TimeAccount(job, Tally(), budget / sharing[_circuit(job)]) for job in jobs.values()]
    with contextlib.ExitStack() as stack:
        file = None if out is None else stack.enter_context(open_locked(Path(out)))
        if file:
            _resume(ledger, file)
        progress = ProgressLine(ledger, lambda: _totals(ledger)) if print_progress else None
        crew.work(ledger, lambda row: file.append(row.line()) if file else None, progress)
    return [account.estimate() for account in ledger]


@dataclasses.dataclass(eq=False)
class _TimeAccount(Account):
    """A task with a budget of wall time: a batch uses its own time, over the number of workers."""

    budget: float
    reserved: float = 0

    @property
    def fraction_done(self) -> float:
        return min(1, float(self.total.budget_used) / self.budget / (1 - _CRUMB))

    @property
    def has_work(self) -> bool:
        unreserved = self.total.budget_used + self.reserved < self.budget * (1 - _CRUMB)
        return not self.done and (unreserved or not self.workers)

    def reserve(self, sharers: int, staff: int) -> Request:
        left = self.budget - self.total.budget_used
        seconds = min(
            max(self.total.seconds / sharers, _MIN_BATCH_SECONDS),
            _MAX_BATCH_SECONDS,
            staff * min(left / sharers, left - self.reserved),
        )
        self.reserved += seconds / staff
        return Request(self.job.strong_id, None, MAX_SHARE, math.inf, seconds, Estimator)

    def release(self, request: Request, staff: int) -> None:
        self.reserved -= request.seconds / staff

    def credit(self, batch: Sampled, staff: int) -> Row:
        setup = min(batch.setup_seconds, _MOST_SETUP * self.budget)
        tally = dataclasses.replace(batch.stats, budget_used=(batch.stats.seconds + setup) / staff)
        self.total += tally
        return Row(self.job.strong_id, self.job.task.decoder, self.job.task.json_metadata, tally)

    def estimate(self) -> Estimate:
        return make_estimate(
            self.job.strong_id, self.job.task.decoder, self.job.task.json_metadata, self.total
        )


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


def _resume(ledger: list[_TimeAccount], file: LockedFile) -> None:
    rows, size, ended = file.read(parse_rows)
    saved = totals(rows)
    for account in ledger:
        if row := saved.get(account.job.strong_id):
            if (row.decoder, row.json_metadata) != (account.job.task.decoder, account.job.task.json_metadata):
                raise InputError(
                    f"{file.path}: the decoder or metadata in the batches of {account.job} was edited; "
                    "undo that, or write to another file"
                )
            account.total = row.tally
    file.cut(size)
    if not ended:
        file.append(b"\n")


def _totals(ledger: list[_TimeAccount]) -> str:
    found = [account.estimate() for account in ledger]
    if len(found) == 1 and found[0].rate:
        return f"{found[0].rate:.2g} ({found[0].low:.2g} to {found[0].high:.2g}), {found[0].status}"
    return f"{sum(each.status == CONVERGED for each in found)} converged"
