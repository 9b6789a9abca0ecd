"""Run a program as a simulator would: sample its physical circuit, decode it, and count logical outcomes."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import sinter
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.codes.catalog import CodeSource
from hgp_stim.codes.gf2_matrices import matrix_of, multiply
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.decoders.records.records_decoder import RecordsDecoder
from hgp_stim.decoders.records.results import LIKELIHOOD_FACTOR, DecodedRecords
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment, build_experiment
from hgp_stim.experiments.observables import deterministic_parities
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions, resolve_options
from hgp_stim.noise.labels import describe_noise, noise_text, strength_of
from hgp_stim.numerics.clock import work_clock
from hgp_stim.numerics.intervals import binomial_interval
from hgp_stim.programs.parsing import ProgramSource
from hgp_stim.programs.program import with_s_for_t
from hgp_stim.programs.qasm import format_outcome
from hgp_stim.stim_data.shots import Bits
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.jobs import Job
from hgp_stim.sweeps.running.seeded import sample_seeded
from hgp_stim.sweeps.statistics.constant_observables import Readings

MAX_SHOTS = 10**12
Keep = Callable[[DecodedRecords], None]


@dataclass
class RunResult:
    """What `run_program` found.

    Args:
        experiment: The circuit that ran, without its noise.
        p: The noise strength; for a device's model, its rate of two-qubit errors.
        parities: How many independent deterministic parities of the program a kept shot can break.
        shots: The shots sampled.
        discards: The shots discarded, by postselection or for low confidence.
        failures: The kept shots that break a deterministic parity.
        counts: The kept shots by outcome, in order. An outcome is a bit for each logical measurement in
            program order; for OpenQASM, its registers as qiskit prints them.
        measurements: A row of those bits for each kept shot.
        confidence: The decoder's confidence in each kept shot, if it was asked for.

    >>> import hgp_stim
    >>> run_program(hgp_stim.load_code("toric-3"), "X 0; M 0 1", shots=5).counts
    {'10': 5}
    """

    experiment: Experiment
    p: float | None
    parities: int
    shots: int = 0
    discards: int = 0
    failures: int = 0
    counts: dict[str, int] = field(default_factory=dict)
    measurements: Bits | None = None
    confidence: NDArray[np.float64] | None = None

    def to_json(self) -> dict[str, Any]:
        """What `run --json` prints.

        Returns:
            The counts and totals. The rate is of failures among kept shots; None if none can be seen.

        >>> import hgp_stim
        >>> run_program(hgp_stim.load_code("toric-3"), "X 0; M 0 1", shots=5).to_json()["failures"]
        0
        """
        kept = self.shots - self.discards
        fit = binomial_interval(self.failures, kept, LIKELIHOOD_FACTOR) if kept and self.parities else None
        return {
            "counts": self.counts,
            "shots": self.shots,
            "discards": self.discards,
            "parities": self.parities,
            "failures": self.failures,
            "rate": fit and fit.best,
            "low": fit and fit.low,
            "high": fit and fit.high,
            "p": self.p,
            **describe_noise(self.experiment.options.noise_model),
            "qubits": self.experiment.circuit.num_qubits,
            "rounds": self.experiment.schedule.rounds,
        }

    def __str__(self) -> str:
        summary, registers = self.to_json(), self.experiment.program.registers
        noise = noise_text(self.experiment.options.noise_model, self.p)
        heading = " ".join(name for name, _ in reversed(registers)) if registers else "outcome"
        width = max(map(len, [heading, *self.counts]))
        lines = [f"{self.shots} shots on {summary['qubits']} qubits, {summary['rounds']} rounds, {noise}"]
        if self.discards or self.experiment.options.postselect:
            lines.append(f"{self.discards} shots discarded by postselection")
        lines += [f"{key:{width}}  {count:>7}" for key, count in [(heading, "count"), *self.counts.items()]]
        if summary["rate"] is not None:
            lines.append(
                f"{self.failures} shots break a deterministic parity: a rate of {summary['rate']:.3g} "
                f"({summary['low']:.3g} to {summary['high']:.3g}, likelihood within {LIKELIHOOD_FACTOR}x)"
            )
        elif self.p and not self.parities:
            lines.append("no parity of these outcomes can show a failure, so there is no rate")
        return "\n".join(lines)


@takes_fields_of(CircuitOptions)
def run_program(
    code: CodeSource,
    program: ProgramSource,
    shots: int,
    p: float | None = None,
    options: CircuitOptions | None = None,
    *,
    seed: int | None = None,
    decoder: str | sinter.Decoder = "bposd",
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
        decoder: A decoder, or its name.
        min_confidence: Give each shot a confidence, and discard those below this.
        processes: The most to use; by default one for each core. The result does not depend on it.
        progress: Called with a line of text as the run goes on.
        **changes: Fields of the options to change.

    Returns:
        The counts, and each kept shot's outcomes.

    Raises:
        InputError: The program measures nothing, or has T gates and `t_as_s` is not set.

    >>> import hgp_stim
    >>> result = run_program(hgp_stim.load_code("toric-3"), "H 0; CX 0 1; M 0 1", shots=200, seed=1)
    >>> list(result.counts), result.measurements.shape, result.failures
    (['00', '11'], (200, 2), 0)
    """
    run = ProgramRun(code, program, p, resolve_options(options, {**changes, "experiment": "hardware"}))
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
        self._circuit = job.task.circuit
        self._decoder = RecordsDecoder(self._circuit, job.decoder, min_confidence)
        self._reference = self._circuit.reference_sample()

    def run(self, request: Request) -> tuple[sinter.AnonTaskStats, DecodedRecords]:
        start, seed = work_clock(), int(np.random.default_rng(request.seed).integers(2**63))
        sampler = self._circuit.compile_sampler(seed=seed, reference_sample=self._reference)
        decoded = self._decoder.decode(sampler.sample(request.shots, bit_packed=True))
        return sinter.AnonTaskStats(shots=request.shots, seconds=work_clock() - start), decoded


class ProgramRun:
    """Compiles once; `sample` then fills `result` in memory that does not grow with the shots."""

    def __init__(
        self, code: CodeSource, program: ProgramSource, p: float | None, options: CircuitOptions
    ) -> None:
        parsed = options.parse(code, program)
        if parsed.has_t and not options.t_as_s:
            raise InputError(
                "stim cannot sample T gates. `t_as_s=True` puts S in their place, which costs about the same "
                "but computes something else; `generate` writes the true circuit as segments"
            )
        if not parsed.measurements:
            raise InputError(
                "the program measures nothing, so it has no outcomes; end it with M and its qubits"
            )
        experiment = build_experiment(parsed.code, parsed, options, experiment="hardware")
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
        if not isinstance(shots, int | np.integer) or not 1 <= shots <= MAX_SHOTS:
            raise InputError(f"shots must be a whole number from 1 to {MAX_SHOTS:,}, not {shots!r}")
        compile, count = partial(RecordSampler, min_confidence), partial(self._count, keep)
        sample_seeded(self._circuit, decoder, compile, count, max_shots=int(shots), **how)
        self.result.counts = dict(sorted(self.result.counts.items()))

    def _count(self, keep: Keep, decoded: DecodedRecords) -> None:
        keep(decoded)
        result, bits, registers = self.result, decoded.output, self.result.experiment.program.registers
        result.shots += len(decoded.outcomes)
        result.discards += len(decoded.outcomes) - len(bits)
        result.failures += int(
            multiply((bits ^ self._reference).view(np.uint8), self._parities).any(axis=1).sum()
        )
        for row, count in Counter(map(bytes, bits.view(np.uint8))).items():
            key = format_outcome(registers, list(row)) if registers else "".join(map(str, row))
            result.counts[key] = result.counts.get(key, 0) + count
