"""Run a program as a simulator would: sample its physical circuit, decode it, and count logical outcomes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import sinter

from hgp_stim.codes import gf2
from hgp_stim.codes.catalog import CodeSource
from hgp_stim.codes.gf2_matrices import matrix_of, multiply
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.decoders.records.records_decoder import RecordsDecoder
from hgp_stim.decoders.records.results import DecodedRecords
from hgp_stim.decoders.windows.decoder import LONG_BATCH, MOST_WHOLE_DETECTORS, is_windowed
from hgp_stim.errors import InputError, warn
from hgp_stim.experiments.experiment import build_experiment
from hgp_stim.experiments.observables import deterministic_parities
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions, resolve_options
from hgp_stim.noise.labels import strength_of
from hgp_stim.numerics.clock import work_clock
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.programs.program import Program, has_branches, with_s_for_t
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.branching_runs import BranchingRun
from hgp_stim.sweeps.running.jobs import Job
from hgp_stim.sweeps.running.run_results import Keep, RunResult, check_shots, count_shots
from hgp_stim.sweeps.running.seeded import sample_seeded
from hgp_stim.sweeps.statistics.constant_observables import Readings


@takes_fields_of(CircuitOptions)
def run_program(
    code: CodeSource,
    program: ProgramSource,
    shots: int,
    p: float | None = None,
    options: CircuitOptions | None = None,
    *,
    seed: int | None = None,
    decoder: str | sinter.Decoder | None = None,
    min_confidence: float | None = None,
    processes: int | None = None,
    progress: Callable[[str], None] | None = None,
    **changes: Unpack[CircuitChanges],
) -> RunResult:
    """Sample a program's hardware circuit, decode it, and count the logical outcomes.

    Args:
        code: The code of the data blocks.
        program: Logical operations as text, a file of them or of OpenQASM, a stim object or a `Program`.
        shots: How many runs to sample.
        p: The noise strength. With None, a named model adds no noise, and any other keeps its own rates.
        options: The circuit options; by default, those of `CircuitOptions()`.
        seed: The same seed gives the same shots, with one version of stim on one kind of processor.
        decoder: A decoder, or its name. By default `bposd`; for a circuit of over 60,000 detectors it is
            `bposd-window`, with a warning that says so. True T gates and IFs need a `BpOsdWindow`, which
            then stands for `bposd`.
        min_confidence: Give each shot a confidence, and discard those below this.
        processes: The most to use; by default one for each core. The result does not depend on it.
        progress: Called with a line of text as the run goes on.
        **changes: Fields of the options to change.

    Returns:
        The counts, and each kept shot's outcomes.

    Raises:
        InputError: The program measures nothing, or is past a limit of the simulator for T gates.

    >>> import hgp_stim
    >>> result = run_program(hgp_stim.load_code("toric-3"), "H 0; CX 0 1; M 0 1", shots=200, seed=1)
    >>> list(result.counts), result.measurements.shape, result.failures
    (['00', '11'], (200, 2), 0)
    """
    run = prepare_run(code, program, p, resolve_options(options, {**changes, "experiment": "hardware"}))
    bits, confidences = [], []

    def keep(decoded: DecodedRecords) -> None:
        bits.append(decoded.output)
        if decoded.confidence is not None:
            confidences.append(decoded.confidence[decoded.kept])

    run.sample(shots, keep, decoder, min_confidence, seed=seed, processes=processes, progress=progress)
    confidence = np.concatenate(confidences) if confidences else None
    return replace(run.result, measurements=np.concatenate(bits), confidence=confidence)


class RecordSampler:
    """A run's job, compiled: stim's sampler of records, and their decoder."""

    def __init__(self, min_confidence: float | None, job: Job) -> None:
        self._decoder = RecordsDecoder(job.task.circuit, job.decoder, min_confidence)

    def run(self, request: Request) -> tuple[sinter.AnonTaskStats, DecodedRecords]:
        start, seed = work_clock(), int(np.random.default_rng(request.seed).integers(2**63))
        decoded = self._decoder.sample(request.shots, seed)
        return sinter.AnonTaskStats(shots=request.shots, seconds=work_clock() - start), decoded


def prepare_run(
    code: CodeSource, program: ProgramSource, p: float | None, options: CircuitOptions
) -> "CliffordRun | BranchingRun":
    """Compile once; `sample` then fills `result` in memory that does not grow with the shots."""
    parsed = options.parse(code, program)
    if not parsed.measurements:
        raise InputError("the program measures nothing, so it has no outcomes; end it with M and its qubits")
    kind = BranchingRun if has_branches(parsed, options.t_as_s) else CliffordRun
    return kind(parsed, p, replace(options, experiment="hardware"))


class CliffordRun:
    def __init__(self, parsed: Program, p: float | None, options: CircuitOptions) -> None:
        experiment = build_experiment(parsed.code, parsed, options)
        parsed = with_s_for_t(parsed)
        readings = Readings(parsed, options)
        logical, known = readings.ends.around(parsed), readings.postselected
        fallible = [
            parity
            for parity in deterministic_parities(logical)
            if known.add(readings.parity(gf2.support(parity)))
        ]
        self._parities = matrix_of(fallible, len(parsed.measurements)).T
        self._reference = logical.reference_sample()
        self._circuit = experiment.noisy(p)
        self.result = RunResult(experiment, strength_of(options.noise_model, p), self._parities.shape[1])

    def sample(self, shots: int, keep: Keep, decoder: Any, min_confidence: float | None, **how: Any) -> None:
        """Count the shots, and give each batch of them to `keep`, in order. `how` is for `sample_seeded`."""
        check_shots(shots)
        compile, count = partial(RecordSampler, min_confidence), partial(self._count, keep)
        is_long = (detectors := self._circuit.num_detectors) > MOST_WHOLE_DETECTORS
        if decoder is None:
            decoder = "bposd-window" if is_long else "bposd"
            if is_long and self.result.p:
                warn(
                    f"the circuit has {detectors:,} detectors, so bposd-window decodes it, which never "
                    'holds the whole error model; `decoder="bposd"` would build that'
                )
        if is_long and is_windowed(decoder):
            how["batch"] = LONG_BATCH
        sample_seeded(self._circuit, decoder, compile, count, max_shots=int(shots), **how)
        self.result.counts = dict(sorted(self.result.counts.items()))

    def _count(self, keep: Keep, decoded: DecodedRecords) -> None:
        keep(decoded)
        bits = decoded.output
        failed = multiply((bits ^ self._reference).view(np.uint8), self._parities).any(axis=1)
        count_shots(self.result, len(decoded.outcomes), bits, int(failed.sum()))
