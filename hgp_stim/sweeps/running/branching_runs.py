"""`run` for a program with true T gates or IFs."""

import math
from functools import partial
from typing import Any

import numpy as np
import sinter
import stim

from hgp_stim.decoders.records.results import DecodedRecords
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.errors import InputError
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.experiments.writing import compile_experiment
from hgp_stim.noise.labels import strength_of
from hgp_stim.numerics.clock import work_clock
from hgp_stim.programs.program import Program, with_s_for_t
from hgp_stim.simulation.operations import as_written
from hgp_stim.simulation.outcomes import check_size
from hgp_stim.simulation.paths import PathDecoders
from hgp_stim.simulation.runner import BranchingProgram, Sampled
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.jobs import Job
from hgp_stim.sweeps.running.run_results import Keep, RunResult, check_shots, count_shots
from hgp_stim.sweeps.running.seeded import sample_seeded

# Each draw sets up a decoder of its own, which costs as much as thousands of shots. So a run has only enough
# of them to show how they differ, and a short run fewer, but never just one.
DRAWS_OF_A_RUN, _FEWEST_DRAWS, SHORT_DRAW = 8, 2, 256
# The most shots of a draw, and the most of their records that are held at once.
_MOST_SHOTS, _MOST_RECORDS = 2**16, 2**33


def draw_size(shots: float, draws: int = DRAWS_OF_A_RUN) -> float:
    """The shots of each draw, in a run of so many."""
    return max(shots / draws, min(shots / _FEWEST_DRAWS, SHORT_DRAW))


def largest_draw(program: BranchingProgram) -> int:
    records = program.longest_path().model().num_measurements if program.stages else 1
    return int(min(_MOST_SHOTS, max(_MOST_RECORDS // records, 2)))


class _DrawSampler:
    def __init__(self, program: BranchingProgram, job: Job) -> None:
        self._program, self._decoders = program, PathDecoders(job.decoder)

    def run(self, request: Request) -> tuple[sinter.AnonTaskStats, Sampled]:
        start = work_clock()
        found = self._program.sample(request.shots, request.seed, self._decoders)
        return sinter.AnonTaskStats(shots=request.shots, seconds=work_clock() - start), found


class BranchingRun:
    def __init__(self, program: Program, p: float | None, options: CircuitOptions) -> None:
        if options.postselect:
            kind, other = ("an IF", "") if program.has_if else ("true T gates", ", or add `t_as_s=True`")
            raise InputError(f"{kind} cannot be run with `postselect=True`; leave it out{other}")
        # Before the compiler spends any time on it.
        check_size(as_written(with_s_for_t(program) if options.t_as_s else program), program.qubits)
        compiled = compile_experiment(program, options)
        self._program = BranchingProgram(compiled, p)
        self.result = RunResult(compiled, strength_of(options.noise_model, p), 0)

    def sample(self, shots: int, keep: Keep, decoder: Any, min_confidence: float | None, **how: Any) -> None:
        """As for a Clifford program."""
        check_shots(shots)
        if min_confidence is not None:
            raise InputError("a run with true T gates or IFs has no confidences; leave out `min_confidence=`")
        if decoder in (None, "bposd", "bposd-window"):
            decoder = BpOsdWindow()
        if not isinstance(decoder, BpOsdWindow):
            raise InputError(
                'true T gates and IFs are decoded from the past alone: use `decoder="bposd-window"`'
            )
        circuit, batch = stim.Circuit(), _MOST_SHOTS
        if self._program.stages:
            circuit = self._program.longest_path().model()
            batch = min(math.ceil(draw_size(shots)), largest_draw(self._program))
        compile, count = partial(_DrawSampler, self._program), partial(self._count, keep)
        sample_seeded(circuit, decoder, compile, count, max_shots=int(shots), batch=batch, **how)
        self.result.counts = dict(sorted(self.result.counts.items()))

    def _count(self, keep: Keep, found: Sampled) -> None:
        shots, failures = len(found.outcomes), int(found.failed.sum())
        keep(DecodedRecords([], np.zeros((shots, 0), np.bool_), None, 0.0, found.outcomes))
        count_shots(self.result, shots, found.outcomes, failures)
        self.result.parities = max(self.result.parities, found.patterns)
        if self._program.stages:
            self.result.draws.append((shots, failures))
