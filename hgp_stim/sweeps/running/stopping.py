"""The stopping rules: what each job has, what it still needs, and which one a free worker takes."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

from hgp_stim.sweeps.running.batches import Request, Sampled
from hgp_stim.sweeps.running.jobs import Job

_MIN_BATCH_SECONDS, MAX_BATCH_SECONDS = 1, 15
_MIN_SHARE, MAX_SHARE = 256, 2**40
_BAR_WIDTH = 10


@dataclasses.dataclass(eq=False)
class JobState:
    """A job's `total` and its limits, by a sweep's rules. Shots under way count, so none is too many."""

    job: Job
    total: Any
    max_shots: float = math.inf
    max_errors: float = math.inf
    max_seconds: float = math.inf
    record: Callable[[Any], object] = lambda _: None
    under_way: list[Request] = dataclasses.field(default_factory=list)
    setup_seconds: float = 0
    deaths: int = 0
    #: Whether the batches that are under way when the job is done are worth waiting for.
    counts_late_batches: ClassVar[bool] = True

    @property
    def fraction_done(self) -> float:
        """How near the job is to the nearest of its limits."""
        used: tuple[float, ...] = (self.total.shots, self.total.errors, self.total.seconds)
        limits = (self.max_shots, self.max_errors, self.max_seconds)
        return min(1, max(part / limit if limit else 1 for part, limit in zip(used, limits, strict=True)))

    @property
    def done(self) -> bool:
        return self.fraction_done >= 1

    @property
    def seconds_left(self) -> float | None:
        """The sampling time still needed at the rates seen so far; None before any is seen."""
        fraction = self.fraction_done
        return float(self.total.seconds) * (1 - fraction) / fraction if fraction else None

    @property
    def has_work(self) -> bool:
        """Whether anything is left that no batch under way covers."""
        return not self.done and self.total.shots + sum(r.shots for r in self.under_way) < self.max_shots

    def next_batch(self, parts: int, pool_size: int) -> Request:
        """One of so many equal `parts` of what is left, in a run with `pool_size` workers."""
        left = self.max_shots - self.total.shots
        shots = min(left - sum(r.shots for r in self.under_way), max(_MIN_SHARE, left / parts), MAX_SHARE)
        # Batches lengthen as a job runs: early rows come quickly, and a long run's file stays small.
        seconds = min(
            max(self.total.seconds / 4, _MIN_BATCH_SECONDS),
            self.job.task.collection_options.max_batch_seconds or MAX_BATCH_SECONDS,
            (self.max_seconds - self.total.seconds) / parts,
        )
        errors = (self.max_errors - self.total.errors) / parts
        return Request(self.job.strong_id, None, math.ceil(shots), errors, seconds)

    def add(self, request: Request, batch: Sampled) -> None:
        """Add a finished batch to the total, and record it."""
        row = self.job.row(batch.stats)
        self.total += row
        self.record(row)


def next_job(states: Iterable[JobState]) -> JobState | None:
    """The job for a free worker: the one with the fewest workers, and then the least sampled."""

    def worth_setting_up(state: JobState) -> bool:
        left = state.seconds_left
        return not state.under_way or left is None or left / len(state.under_way) >= state.setup_seconds

    candidates = (state for state in states if state.has_work and worth_setting_up(state))
    return min(candidates, key=lambda state: (len(state.under_way), state.total.seconds), default=None)


def progress_line(states: Sequence[JobState], totals: str, workers: int, most_seconds: float) -> str:
    """A bar, the `totals`, and the time that is left, which a time limit cuts to `most_seconds`."""
    filled = int(_BAR_WIDTH * sum(state.fraction_done for state in states) / len(states))
    tasks = f"{sum(state.done for state in states)}/{len(states)} tasks, " if len(states) > 1 else ""
    line = f"[{'#' * filled:-<{_BAR_WIDTH}}] {tasks}{totals}"
    if not workers:
        return f"{line}, waiting for workers"
    if not any(state.fraction_done or state.total.seconds for state in states):
        return f"{line}, setting up"
    known = [state.seconds_left for state in states]
    left = min(sum(filter(None, known)) / workers, most_seconds)
    unit, size = ("s", 1) if left < 120 else ("min", 60) if left < 7200 else ("h", 3600)
    return (
        f"{line}, {'over' if None in known else 'about'} {left / size:.0f} {unit} left" if left >= 1 else line
    )
