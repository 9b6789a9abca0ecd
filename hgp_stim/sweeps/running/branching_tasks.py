"""A sweep's tasks with true T gates or IFs. Each batch is one draw of the branches."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import sinter
import stim

from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.errors import InputError, warn
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.experiments.segments import write_segments
from hgp_stim.experiments.writing import Compiled, compile_experiment
from hgp_stim.noise.models import NoiseModel
from hgp_stim.numerics.clock import work_clock
from hgp_stim.programs.program import Program, with_s_for_t
from hgp_stim.simulation.operations import as_written
from hgp_stim.simulation.outcomes import check_size
from hgp_stim.simulation.paths import PathDecoders
from hgp_stim.simulation.runner import BranchingProgram
from hgp_stim.sweeps.running.batches import Request, Sampled
from hgp_stim.sweeps.running.branching_runs import DRAWS_OF_A_RUN, SHORT_DRAW, draw_size, largest_draw
from hgp_stim.sweeps.running.jobs import Job, checked_size, edited_task, make_job
from hgp_stim.sweeps.running.stopping import MAX_BATCH_SECONDS, JobState
from hgp_stim.sweeps.statistics.draws import DRAWS, draw_counts, is_branching
from hgp_stim.sweeps.statistics.metadata import circuit_name, describe

#: A model, its p, and its keys in a row.
Noise = tuple[NoiseModel, float | None, dict[str, Any]]
Noises = list[Noise]
# A draw may last this many times as long as the first, which is short and so nearly all set-up.
_DRAW_IN_SETUPS = 5


class BranchingTask(sinter.Task):  # type: ignore[misc]
    """It has no one circuit, so whatever would sample it as an ordinary task is refused.

    `with_s` makes the task that has S in place of T, and warns with the reason that it is given.
    """

    def __init__(
        self, program: BranchingProgram, with_s: Callable[[str], sinter.Task], **fields: Any
    ) -> None:
        super().__init__(**fields, skip_validation=True)
        self.program, self._with_s, self._own_keys = program, with_s, set(self.json_metadata)

    @property
    def circuit(self) -> stim.Circuit:
        raise InputError(
            "a task with true T gates or IFs is no single circuit, and only hgp_stim.collect can sample it; "
            "for S in place of T, make the task with `t_as_s=True`"
        )

    @circuit.setter
    def circuit(self, circuit: stim.Circuit | None) -> None:
        if circuit is not None:
            raise InputError("a task with branches cannot be given a circuit; make a new sinter.Task")

    def __repr__(self) -> str:
        return f"<task with branches: {self.json_metadata}>"

    __str__ = __repr__

    def with_s(self, reason: str) -> sinter.Task:
        """It keeps the limits and the metadata that the caller has added."""
        task = self._with_s(reason)
        added = {key: value for key, value in self.json_metadata.items() if key not in self._own_keys}
        return edited_task(
            task, json_metadata=task.json_metadata | added, collection_options=self.collection_options
        )

    def job(self, name: str, decoder: BpOsdWindow) -> Job:
        if not isinstance(self.json_metadata, dict) or self._own_keys - self.json_metadata.keys():
            raise InputError("a task with branches is known by its metadata; add keys, but remove none")
        # The metadata has hashes of the segments and of the noise, so the identity needs no circuit.
        plain = sinter.Task(
            circuit=stim.Circuit(),
            json_metadata=self.json_metadata,
            collection_options=self.collection_options,
        )
        return make_job(plain, name, decoder, partial(_DrawCounter, self.program))


def branching_programs(
    program: Program, options: CircuitOptions, name: str, noises: Noises
) -> tuple[list[BranchingProgram], dict[str, Any]]:
    """The program under each noise, and their metadata. InputError if its branches can give no rate."""
    if options.postselect:
        raise InputError("branches cannot be sampled with `postselect=True`")
    check_size(as_written(with_s_for_t(program) if options.t_as_s else program), program.qubits)
    compiled = compile_experiment(program, options)
    noiseless = _under(compiled, "uniform")
    shot = BranchingProgram(noiseless, None).sample(1, np.random.SeedSequence(0), PathDecoders(BpOsdWindow()))
    if not shot.patterns:
        raise InputError("no logical error could change an outcome of the program as it is written")
    programs = [BranchingProgram(_under(compiled, model), p) for model, p, _ in noises]
    for each in programs:
        if each.stages:
            checked_size(each.longest_path().model(), "its longest path", "bposd-window")
    segments = write_segments(noiseless)
    warn(*(f"{program.code.name}, {name}: {note}" for note in segments.warnings))
    own = {"observables": shot.patterns, "t_as_s": options.t_as_s and program.has_t}
    return programs, describe(segments, name) | own


def _under(compiled: Compiled, noise: NoiseModel | str) -> Compiled:
    options = dataclasses.replace(compiled.options, noise=noise, bias=None, erasure=None)
    return dataclasses.replace(compiled, options=options)


class _DrawCounter:
    def __init__(self, program: BranchingProgram, job: Job) -> None:
        self._program, self._decoders = program, PathDecoders(job.decoder)
        self._largest = largest_draw(program)

    def run(self, request: Request) -> sinter.AnonTaskStats:
        start, shots = work_clock(), min(request.shots, self._largest)
        errors = int(self._program.sample(shots, np.random.SeedSequence(), self._decoders).failed.sum())
        return sinter.AnonTaskStats(
            shots=shots, errors=errors, seconds=work_clock() - start, custom_counts=draw_counts(shots, errors)
        )


@dataclasses.dataclass(eq=False)
class BranchingState(JobState):
    """A draw cannot be cut short, so its size is chosen from the speed and the rate so far."""

    deadline: float = math.inf
    first_seconds: float | None = None
    #: The most shots a second of any draw, set-up included. A larger draw is at least as quick.
    speed: float = 0

    @property
    def done(self) -> bool:
        # One draw cannot show how draws differ.
        return super().done and (self.total.custom_counts[DRAWS] != 1 or self.total.shots >= self.max_shots)

    def next_batch(self, parts: int, pool_size: int) -> Request:
        total, options, draws = self.total, self.job.task.collection_options, max(parts, DRAWS_OF_A_RUN)
        shots: float = SHORT_DRAW
        if self.first_seconds is not None:
            seconds = min(
                options.max_batch_seconds or max(MAX_BATCH_SECONDS, _DRAW_IN_SETUPS * self.first_seconds),
                (self.max_seconds - total.seconds) / parts,
                self.deadline - time.monotonic(),
            )
            by_errors = self.max_errors / draws * total.shots / max(total.errors, 1)
            shots = max(shots, min(by_errors, seconds * self.speed))
        left = self.max_shots - total.shots - sum(request.shots for request in self.under_way)
        shots = min(shots, draw_size(self.max_shots, draws), options.max_batch_size or math.inf, left)
        return Request(self.job.strong_id, None, math.ceil(shots))

    def add(self, request: Request, batch: Sampled) -> None:
        super().add(request, batch)
        self.speed = max(self.speed, batch.stats.shots / max(batch.stats.seconds, 1e-9))
        if self.first_seconds is None:
            self.first_seconds = batch.stats.seconds


def warn_of_rows_with_s(states: Iterable[JobState], saved: Sequence[Any], path: object) -> None:
    """The same command once put S in place of T, and its user may expect to go on with those rows."""

    def point(metadata: Mapping[str, Any]) -> list[Any]:
        return [metadata.get(key) for key in ("code", "program", "experiment", "noise", "p")]

    rows = [row.json_metadata for row in saved if isinstance(row.json_metadata, dict)]
    with_s = [point(metadata) for metadata in rows if metadata.get("t_as_s") and not is_branching(metadata)]
    new = (s.job.task.json_metadata for s in states if isinstance(s, BranchingState) and not s.total.shots)
    warn(
        *(
            f"{circuit_name(metadata)}: its rows in {path} have S in place of T, so true T gates start rows "
            "of their own; `t_as_s=True` goes on with the others"
            for metadata in new
            if point(metadata) in with_s
        )
    )
