"""What a worker does, the same on this machine and on Dask: sample a batch of the job that it holds."""

import contextlib
import dataclasses
import pickle
import traceback
import zlib
from collections.abc import Callable
from typing import Any, Protocol

import cloudpickle
import sinter
import stim

from hgp_stim.errors import InputError
from hgp_stim.numerics.clock import work_clock
from hgp_stim.sweeps.running.jobs import Job
from hgp_stim.sweeps.running.sampling import compile_job

GONE = "it left the cluster, or is paused for lack of memory; see its log"
_MAX_CHUNK_BITS = 2**27


class Engine(Protocol):
    """A job, compiled on a worker."""

    def run(self, request: "Request") -> Any:
        """Do one batch, and say what it found."""


class ShotCounter:
    """The engine of a sweep: it samples in chunks that grow until the decoder reaches its speed."""

    def __init__(self, job: Job, sampler: sinter.CompiledSampler | None = None) -> None:
        self._sampler = compile_job(job) if sampler is None else sampler
        options = job.task.collection_options
        self._max_chunk = options.max_batch_size or largest_chunk(job.task.circuit)
        self._chunk = min(options.start_batch_size or 4, self._max_chunk)

    def run(self, request: "Request") -> sinter.AnonTaskStats:
        total = sinter.AnonTaskStats()
        start = work_clock()
        while True:
            shots = min(self._chunk, request.shots - total.shots)
            if total.errors:
                still_needed = (request.errors - total.errors) * total.shots / total.errors
                shots = int(min(shots, max(64, still_needed)))
            chunk_start = work_clock()
            chunk = self._sampler.sample(shots)
            now = work_clock()
            if chunk.shots < 1:
                raise InputError("its sampler returned no shots")
            total += chunk
            # Vectorised decoders need a few hundred shots at once to reach their speed.
            quick = max(2, request.seconds) if shots < 256 else min(0.1, request.seconds / 2)
            if shots == self._chunk and now - chunk_start < quick:
                self._chunk = min(2 * self._chunk, self._max_chunk)
            if (
                total.shots >= request.shots
                or total.errors >= request.errors
                or now - start >= request.seconds
            ):
                return total


def largest_chunk(circuit: stim.Circuit) -> int:
    """The most shots to decode at once, for the sake of memory."""
    return max(256, _MAX_CHUNK_BITS // int(circuit.num_detectors + circuit.num_observables + 64))


@dataclasses.dataclass(frozen=True)
class Request:
    """Sample at most `shots`, stopping early after `errors` failures or `seconds`.

    `packed_job` is set when the worker is to change jobs, and `engine` then compiles it; otherwise the
    worker goes on with the one it holds.
    """

    strong_id: str
    packed_job: bytes | None
    shots: int
    errors: float
    seconds: float
    engine: Callable[[Job], Engine] = ShotCounter


@dataclasses.dataclass(frozen=True)
class Sampled:
    """What the engine found in a batch, and the time spent on building it for that batch, if any."""

    stats: Any
    setup_seconds: float


@dataclasses.dataclass(frozen=True)
class Failed:
    """The job raised an exception, and would do so again."""

    message: str


@dataclasses.dataclass(frozen=True)
class Lost:
    """The worker died, or has forgotten its job. The batch can be tried again."""

    reason: str


Outcome = Sampled | Failed | Lost


def pack_job(job: Job) -> bytes:
    """The job as a worker takes it."""
    decoders = [pickle.dumps(job.decoder)]
    # A worker that cannot import the caller's `__main__`, a notebook for one, needs the code itself.
    if b"__main__" in decoders[0]:
        with contextlib.suppress(Exception):
            decoders.append(cloudpickle.dumps(job.decoder))
    return zlib.compress(pickle.dumps((job.task, decoders, job.strong_id)), level=1)


def _unpack_job(packed: bytes) -> Job:
    task, decoders, strong_id = pickle.loads(zlib.decompress(packed))
    for decoder in decoders:
        try:
            return Job(task, pickle.loads(decoder), strong_id)
        except (AttributeError, ImportError) as error:
            # Kept whole, the error would tie this frame, and so the runner, into a cycle.
            cause = str(error)
    raise InputError(
        f"a worker cannot import the decoder ({cause}), and its code could not be sent; define it in a "
        "module that every worker can import"
    )


class Runner:
    """Holds one compiled job between batches, so that a worker never has two error models in memory."""

    def __init__(self) -> None:
        self._engine: Engine | None = None
        self._strong_id = ""

    def run(self, request: Request) -> Outcome:
        """Serve one request. An exception comes back as text, which can always be pickled."""
        try:
            start = work_clock()
            if request.packed_job is not None:
                job, self._engine = _unpack_job(request.packed_job), None
                self._engine, self._strong_id = request.engine(job), job.strong_id
            setup_seconds = work_clock() - start
            if self._engine is None or self._strong_id != request.strong_id:
                return Lost("it no longer holds the task")
            return Sampled(self._engine.run(request), setup_seconds)
        except InputError as error:
            return Failed(str(error))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Failed(f"{type(error).__name__} in {place.name}, line {place.lineno}: {error}")
