"""Run a program as a simulator would: sample its physical circuit, decode it, and count logical outcomes."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_stim.codes.gf2_matrices import matrix_of, multiply
from hgp_stim.codes.product import HgpCode
from hgp_stim.decoders.records.records_decoder import RecordsDecoder
from hgp_stim.decoders.records.results import LIKELIHOOD_FACTOR, DecodedRecords
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment, build_experiment
from hgp_stim.experiments.observables import deterministic_parities
from hgp_stim.experiments.options import CircuitOptions, resolve_options
from hgp_stim.intervals import binomial_interval
from hgp_stim.programs.ends import split_ends
from hgp_stim.programs.parsing import ProgramSource, parse_program
from hgp_stim.programs.qasm import format_outcome
from hgp_stim.shots import Bits

MAX_SHOTS = 10**12
# Batches double from here, so that progress shows early; their sizes never depend on the clock.
_FIRST_BATCH, _LARGEST_BATCH = 64, 4096
_BATCH_BITS = 2**28
_HARDWARE: dict[str, Any] = {"experiment": "hardware"}


@dataclass
class RunResult:
    """What `run_program` found. `counts` has the kept shots by outcome, in order.

    An outcome is a bit for each logical measurement in program order; for OpenQASM, its registers as qiskit
    prints them. `failures` counts the kept shots that break a deterministic parity of the program, of which
    it has `parities`. `measurements[shot, i]` has the bits of the kept shots, if they were asked for,
    and `confidence[shot]` the decoder's confidence in them.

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
        """What `run --json` prints. The rate is of failures among kept shots; None if none can be seen."""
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
            "qubits": self.experiment.circuit.num_qubits,
            "rounds": self.experiment.schedule.rounds,
        }

    def __str__(self) -> str:
        summary, registers = self.to_json(), self.experiment.program.registers
        noise = f"{self.experiment.options.noise} noise at p = {self.p:g}" if self.p else "no noise"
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
        return "\n".join(lines)


def run_program(
    code: HgpCode,
    program: ProgramSource,
    shots: int,
    p: float | None = None,
    options: CircuitOptions | None = None,
    *,
    seed: int | None = None,
    decoder: str = "bposd",
    min_confidence: float | None = None,
    progress: Callable[[str], None] | None = None,
    **changes: Any,
) -> RunResult:
    """Sample `shots` runs of the program's hardware circuit at noise strength `p`, and decode them.

    The same `seed` gives the same shots, with one version of stim on one kind of processor. `progress` is
    told how far the run has come. With `min_confidence`, shots get a confidence and are discarded below it.
    Other keyword arguments change circuit options. Raises InputError for a program with T gates (unless
    `t_as_s`) or with no measurement.

    >>> import hgp_stim
    >>> result = run_program(hgp_stim.load_code("toric-3"), "H 0; CX 0 1; M 0 1", shots=200, seed=1)
    >>> list(result.counts), result.measurements.shape, result.failures
    (['00', '11'], (200, 2), 0)
    """
    run = ProgramRun(code, program, shots, p, resolve_options(options, changes | _HARDWARE), decoder)
    bits, confidences = [], []
    for decoded in run.batches(seed, progress, min_confidence):
        bits.append(decoded.output)
        if decoded.confidence is not None:
            confidences.append(decoded.confidence[decoded.kept])
    confidence = np.concatenate(confidences) if confidences else None
    return replace(run.result, measurements=np.concatenate(bits), confidence=confidence)


class ProgramRun:
    """Compiles once; `batches` then fills `result` in memory that does not grow with the shots."""

    def __init__(
        self,
        code: HgpCode,
        program: ProgramSource,
        shots: int,
        p: float | None,
        options: CircuitOptions,
        decoder: str,
    ) -> None:
        if not isinstance(shots, int | np.integer) or not 1 <= shots <= MAX_SHOTS:
            raise InputError(f"shots must be a whole number from 1 to {MAX_SHOTS:,}, not {shots!r}")
        parsed = parse_program(code, program, options.blocks)
        if parsed.has_t and not options.t_as_s:
            raise InputError(
                "stim cannot sample T gates. --t-as-s puts S in their place, which costs about the same but "
                "computes something else; `generate` writes the true circuit as segments"
            )
        if not parsed.measurements:
            raise InputError(
                "the program measures nothing, so it has no outcomes; end it with M and its qubits"
            )
        experiment = build_experiment(code, parsed, options, **_HARDWARE)
        logical = split_ends(parsed, "X" if options.basis == "X" else "Z").around(parsed)
        self._parities = matrix_of(deterministic_parities(logical), len(parsed.measurements)).T
        self._reference = logical.reference_sample()
        self._shots, self._circuit = int(shots), experiment.noisy(p)
        self._decoder_name = decoder
        self.result = RunResult(experiment, p, self._parities.shape[1])

    def batches(
        self,
        seed: int | None,
        progress: Callable[[str], None] | None = None,
        min_confidence: float | None = None,
    ) -> Iterator[DecodedRecords]:
        """The decoded shots, a batch at a time."""
        if seed is not None and (not isinstance(seed, int | np.integer) or not 0 <= seed < 2**64):
            raise InputError(f"the seed must be a whole number from 0 to 2^64 - 1, not {seed!r}")
        say = progress or (lambda _: None)
        say("setting up the decoder")
        decoder = RecordsDecoder(self._circuit, self._decoder_name, min_confidence)
        sampler, size = self._circuit.compile_sampler(seed=None if seed is None else int(seed)), _FIRST_BATCH
        largest = max(_FIRST_BATCH, min(_LARGEST_BATCH, _BATCH_BITS // self._circuit.num_measurements))
        while left := self._shots - self.result.shots:
            decoded = decoder.decode(sampler.sample(min(size, left), bit_packed=True))
            self._count(decoded)
            say(f"{self.result.shots:,} of {self._shots:,} shots")
            size = min(2 * size, largest)
            yield decoded
        self.result.counts = dict(sorted(self.result.counts.items()))

    def _count(self, decoded: DecodedRecords) -> None:
        result, bits, registers = self.result, decoded.output, self.result.experiment.program.registers
        result.shots += len(decoded.outcomes)
        result.discards += len(decoded.outcomes) - len(bits)
        result.failures += int(
            multiply((bits ^ self._reference).view(np.uint8), self._parities).any(axis=1).sum()
        )
        for row, count in Counter(map(bytes, bits.view(np.uint8))).items():
            key = format_outcome(registers, list(row)) if registers else "".join(map(str, row))
            result.counts[key] = result.counts.get(key, 0) + count
