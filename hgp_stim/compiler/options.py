"""The choices that shape a compiled program."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypedDict

import numpy as np

from hgp_stim.codes.catalog import CodeSource, load_factory
from hgp_stim.codes.css import CssCode
from hgp_stim.codes.schedule_files import ScheduleSource, as_schedule
from hgp_stim.errors import InputError
from hgp_stim.programs.language import MAX_ROUNDS
from hgp_stim.programs.parsing import Blocks, ProgramSource, check_blocks, parse_program
from hgp_stim.programs.program import Program
from hgp_stim.programs.rotations.approximation import DEFAULT_PRECISION, check_precision

#: The versions of `layers` that can be asked for. A change to a released version's circuits needs a new one.
LAYERS_VERSIONS = (2, 3)
LAYERS_VERSION = LAYERS_VERSIONS[-1]


class GateChanges(TypedDict, total=False):
    """The fields of `GateOptions`, as keywords."""

    order: str
    s_gate: str
    rounds_before: int
    rounds_between: int
    rounds_after: int
    t_as_s: bool
    s_factory: CssCode | None
    t_factory: CssCode | None
    swaps: str
    blocks: Blocks
    precision: float
    between: str
    synthesis: str
    synthesis_version: int
    steps_per_round: int | None
    syndrome_schedule: ScheduleSource | None


@dataclass(frozen=True, kw_only=True)
class GateOptions:
    """How logical gates become time steps; docs/cli.md explains each field."""

    CHOICES: ClassVar[dict[str, tuple[str, ...]]] = {
        "order": ("best", "paper"),
        "s_gate": ("injection", "in-block"),
        "swaps": ("physical", "relabel"),
        "between": ("unchanged", "paper"),
        "synthesis": ("auto", "gates", "layers"),
    }

    order: str = "best"
    s_gate: str = "injection"
    rounds_before: int = 1
    rounds_between: int = 1
    rounds_after: int = 1
    t_as_s: bool = False
    s_factory: CssCode | None = None
    t_factory: CssCode | None = None
    swaps: str = "physical"
    blocks: Blocks = None
    precision: float = DEFAULT_PRECISION
    between: str = "unchanged"
    synthesis: str = "auto"
    synthesis_version: int = LAYERS_VERSION
    steps_per_round: int | None = None
    syndrome_schedule: ScheduleSource | None = None

    def __post_init__(self) -> None:
        check_blocks(self.blocks)
        check_precision(self.precision)
        object.__setattr__(self, "precision", float(self.precision))
        require_choices(self, GateOptions.CHOICES)
        if self.synthesis_version not in LAYERS_VERSIONS:
            raise InputError(
                f"`synthesis_version={self.synthesis_version!r}` is no version of layers that this release "
                f"writes; it has {', '.join(map(str, LAYERS_VERSIONS))}"
            )
        object.__setattr__(self, "synthesis_version", int(self.synthesis_version))
        if self.steps_per_round is not None:
            object.__setattr__(self, "steps_per_round", self._checked_steps_per_round())
        for name in ("rounds_before", "rounds_between", "rounds_after"):
            count: Any = getattr(self, name)
            if not isinstance(count, int | np.integer) or not 0 <= count <= MAX_ROUNDS:
                raise InputError(f"{name} must be a whole number from 0 to {MAX_ROUNDS:,}, not {count!r}")
            object.__setattr__(self, name, int(count))
        for name in ("s_factory", "t_factory"):
            if isinstance(getattr(self, name), str | Path):
                try:
                    object.__setattr__(self, name, load_factory(getattr(self, name)))
                except InputError as error:
                    raise InputError(f"`{name}=`: {error}") from None
            if not isinstance(getattr(self, name), CssCode | None):
                raise InputError(f"{name} must be a code: use CssCode(hx, hz) or load_code(...)")
        if self.syndrome_schedule is not None:
            object.__setattr__(self, "syndrome_schedule", as_schedule(self.syndrome_schedule))

    def parse(self, code: CodeSource, program: ProgramSource) -> Program:
        """Read a program with these `blocks` and this `precision`.

        Args:
            code: The code whose logical qubits it names.
            program: Anything that `parse_program` takes.

        Returns:
            The program.

        Raises:
            InputError: As from `parse_program`.
        """
        return parse_program(code, program, self.blocks, precision=self.precision)

    def _checked_steps_per_round(self) -> int:
        steps: Any = self.steps_per_round
        if not isinstance(steps, int | np.integer) or not 1 <= steps <= MAX_ROUNDS:
            raise InputError(
                f"`steps_per_round=` must be a whole number from 1 to {MAX_ROUNDS:,}, not {steps!r}"
            )
        if self.synthesis == "gates" or self.synthesis_version == 2:
            fixed = '`synthesis="gates"`' if self.synthesis == "gates" else "`synthesis_version=2`"
            raise InputError(f"{fixed} has a round after every step; leave out it or `steps_per_round=`")
        return int(steps)


def require_choices(options: object, choices: dict[str, tuple[str, ...]]) -> None:
    for name, allowed in choices.items():
        if getattr(options, name) not in allowed:
            raise InputError(f"{name} must be one of {', '.join(allowed)}, not {getattr(options, name)!r}")
