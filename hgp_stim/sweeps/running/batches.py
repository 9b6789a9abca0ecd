"""What a worker does, the same on this machine and on Dask: sample a batch of the job that it holds."""

import contextlib
import dataclasses
import math
import pickle
import traceback
import zlib
from typing import Any

import cloudpickle

from hgp_stim.errors import InputError
from hgp_stim.numerics.clock import work_clock
from hgp_stim.sweeps.running.jobs import Job, JobFailed

GONE = "it left the cluster, or is paused for lack of memory; see its log"


@dataclasses.dataclass(frozen=True)
class Request:
    """Sample at most `shots`, stopping early after `errors` failures or `seconds`.

    `packed_job` is set when the worker is to change jobs; otherwise it goes on with the one it holds.
    """

    strong_id: str
    packed_job: bytes | None
    shots: int
    errors: float = math.inf
    seconds: float = math.inf
    #: The workers of the run, among whom a budget of wall time is shared.
    pool_size: int = 1
    #: In a seeded run, a `SeedSequence` whose key is the number of the batch's first shot.
    seed: Any = None


@dataclasses.dataclass(frozen=True)
class Sampled:
    """What the compiled job found in a batch, and the time spent on compiling it for that batch, if any."""

    stats: Any
    setup_seconds: float


@dataclasses.dataclass(frozen=True)
class Lost:
    """The worker died, or has forgotten its job. The batch can be tried again."""

    reason: str


Outcome = Sampled | JobFailed | Lost


def pack_job(job: Job) -> bytes:
    """The job as a worker takes it."""
    decoders = [pickle.dumps(job.decoder)]
    # A worker that cannot import the caller's `__main__`, a notebook for one, needs the code itself.
    if b"__main__" in decoders[0]:
        with contextlib.suppress(Exception):
            decoders.append(cloudpickle.dumps(job.decoder))
    return zlib.compress(pickle.dumps(dataclasses.replace(job, decoder=decoders)), level=1)


def _unpack_job(packed: bytes) -> Job:
    job: Job = pickle.loads(zlib.decompress(packed))
    for decoder in job.decoder:
        try:
            return dataclasses.replace(job, decoder=pickle.loads(decoder))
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
        self._compiled: Any = None
        self._strong_id = ""

    def run(self, request: Request) -> Outcome:
        """Serve one request. An exception comes back as text, which can always be pickled."""
        try:
            start = work_clock()
            if request.packed_job is not None:
                job, self._compiled = _unpack_job(request.packed_job), None
                self._compiled, self._strong_id = job.compile(job), job.strong_id
            setup_seconds = work_clock() - start
            if self._compiled is None or self._strong_id != request.strong_id:
                return Lost("it no longer holds the task")
            return Sampled(self._compiled.run(request), setup_seconds)
        except InputError as error:
            return JobFailed(str(error))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            return JobFailed(f"{type(error).__name__} in {place.name}, line {place.lineno}: {error}")
