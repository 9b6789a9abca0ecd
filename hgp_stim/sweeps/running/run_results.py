"""What a run of a program found."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_stim.circuits.layout import Layout
from hgp_stim.decoders.records.results import LIKELIHOOD_FACTOR, DecodedRecords
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment
from hgp_stim.experiments.writing import Compiled
from hgp_stim.noise.labels import describe_noise, noise_text
from hgp_stim.numerics.intervals import clustered_interval
from hgp_stim.programs.qasm import format_outcome
from hgp_stim.programs.statements import T_GATES, Conditional, flattened
from hgp_stim.stim_data.shots import Bits

MAX_SHOTS = 10**12
Keep = Callable[[DecodedRecords], None]


@dataclass
class RunResult:
    """What `run_program` found.

    Args:
        experiment: The circuit that ran, without its noise. True T gates and IFs have no one circuit, so it
            then has only the `program`, the `options` and the `schedule`.
        p: The noise strength; for a device's model, its rate of two-qubit errors.
        parities: How many independent deterministic parities of the program a kept shot can break; with
            true T gates or IFs, how many independent logical errors can change an outcome.
        shots: The shots sampled.
        discards: The shots discarded, by postselection or for low confidence.
        failures: The kept shots that break such a parity, or are left with such an error.
        counts: The kept shots by outcome, in order. An outcome is a bit for each logical measurement in
            program order; for OpenQASM, its registers as qiskit prints them.
        measurements: A row of those bits for each kept shot.
        confidence: The decoder's confidence in each kept shot, if it was asked for.
        draws: With true T gates or IFs under noise, the shots and the failures of each draw of the branches.

    >>> import hgp_stim
    >>> hgp_stim.run_program(hgp_stim.load_code("toric-3"), "X 0; M 0 1", shots=5).counts
    {'10': 5}
    """

    experiment: Experiment | Compiled
    p: float | None
    parities: int
    shots: int = 0
    discards: int = 0
    failures: int = 0
    counts: dict[str, int] = field(default_factory=dict)
    measurements: Bits | None = None
    confidence: NDArray[np.float64] | None = None
    draws: list[tuple[int, int]] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """What `run --json` prints.

        Returns:
            The counts and totals. The rate is of failures among kept shots; None if none can be seen.

        >>> import hgp_stim
        >>> hgp_stim.run_program(hgp_stim.load_code("toric-3"), "X 0; M 0 1", shots=5).to_json()["failures"]
        0
        """
        kept = self.shots - self.discards
        counts = self.draws or [(kept, self.failures)]
        fit = clustered_interval(counts, LIKELIHOOD_FACTOR) if kept and self.parities else None
        program = self.experiment.program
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
            "qubits": len(Layout(self.experiment.schedule.blocks, with_ancillas=True).qubits),
            "rounds": self.experiment.schedule.rounds,
            "t_gates": sum(gate.name in T_GATES for gate in flattened(program.gates)),
            "precision": program.precision,
            "physical": isinstance(self.experiment, Experiment) or bool(self.draws),
        }

    def __str__(self) -> str:
        summary, registers = self.to_json(), self.experiment.program.registers
        noise = noise_text(self.experiment.options.noise_model, self.p)
        heading = " ".join(name for name, _ in reversed(registers)) if registers else "outcome"
        width = max(map(len, [heading, *self.counts]))
        lines = [f"{self.shots} shots on {summary['qubits']} qubits, {summary['rounds']} rounds, {noise}"]
        branches = isinstance(self.experiment, Compiled)
        if branches:
            paths = f"the physical circuit was sampled on {len(self.draws)} draws of their branches"
            how = (
                f"{paths}, and decoded by bposd-window"
                if self.draws
                else "the physical circuit was not sampled"
            )
            true = 0 if self.experiment.options.t_as_s else summary["t_gates"]
            ifs = sum(isinstance(gate, Conditional) for gate in self.experiment.program.gates)
            kinds = (
                f"{count} {kind}" for count, kind in ((true, "true T gates"), (ifs, "IF blocks")) if count
            )
            lines.append(f"{' and '.join(kinds)}; {how}")
        if self.discards or self.experiment.options.postselect:
            lines.append(f"{self.discards} shots discarded by postselection")
        lines += [f"{key:{width}}  {count:>7}" for key, count in [(heading, "count"), *self.counts.items()]]
        if summary["rate"] is not None and summary["physical"]:
            cause = (
                "are left with an error that can change an outcome"
                if branches
                else "break a deterministic parity"
            )
            lines.append(
                f"{self.failures} shots {cause}: a rate of {summary['rate']:.3g} "
                f"({summary['low']:.3g} to {summary['high']:.3g}, likelihood within {LIKELIHOOD_FACTOR}x)"
            )
        elif self.p and not self.parities:
            lines.append("no parity of these outcomes can show a failure, so there is no rate")
        return "\n".join(lines)


def check_shots(shots: object) -> None:
    if not isinstance(shots, int | np.integer) or not 1 <= shots <= MAX_SHOTS:
        raise InputError(f"shots must be a whole number from 1 to {MAX_SHOTS:,}, not {shots!r}")


def count_shots(result: RunResult, shots: int, kept: Bits, failures: int) -> None:
    """Add a batch, given the outcomes of those of its shots that are kept."""
    registers = result.experiment.program.registers
    result.shots += shots
    result.discards += shots - len(kept)
    result.failures += failures
    for row, count in Counter(map(bytes, kept.view(np.uint8))).items():
        key = format_outcome(registers, list(row)) if registers else "".join(map(str, row))
        result.counts[key] = result.counts.get(key, 0) + count
