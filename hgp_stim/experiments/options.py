"""The options shared by everything that builds a circuit."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from hgp_stim.codes.schedule_files import as_schedule, parse_schedule
from hgp_stim.codes.serial import code_from_json, code_to_json
from hgp_stim.compiler.options import LAYERS_VERSION, GateChanges, GateOptions, require_choices
from hgp_stim.errors import InputError
from hgp_stim.noise.labels import describe_noise
from hgp_stim.noise.models import NOISE_MODELS, NoiseModel, NoiseSource, noise_model

#: Beside the name of a user's syndrome schedule, the key that holds its file.
SCHEDULE_KEY = "syndrome_schedule_csv"
_FACTORIES = ("s_factory", "t_factory")


class Unstated(NamedTuple):
    """The values of an option that rows and manifests leave out, and what its absence means."""

    values: tuple[Any, ...]
    meaning: Any


#: Rows are told apart by all their keys, so options that earlier rows lack go where they change nothing.
UNSTATED = {
    "blocks": Unstated((None, 1), 1),
    "synthesis": Unstated(("auto",), "gates"),
    "steps_per_round": Unstated((None,), "default"),
    "postselect": Unstated((False,), False),
    "syndrome_schedule": Unstated((None,), "default"),
    "bias": Unstated((None,), None),
    "erasure": Unstated((None,), 0.0),
    "precision": Unstated((GateOptions.precision,), 0.0),
}


class CircuitChanges(GateChanges, total=False):
    """The fields of `CircuitOptions`, as keywords."""

    experiment: str
    basis: str
    echo: bool
    noise: NoiseSource
    native: str
    postselect: bool
    bias: float | None
    erasure: float | None


@dataclass(frozen=True, kw_only=True)
class ExperimentOptions:
    """How a circuit begins and ends, and the gates that it is written in."""

    CHOICES: ClassVar[dict[str, tuple[str, ...]]] = {
        "experiment": ("process", "hardware", "unitary"),
        "basis": ("Z", "X"),
        "native": ("any", "cx", "cz"),
    }

    experiment: str = "process"
    basis: str = "Z"
    echo: bool = False
    native: str = "any"
    postselect: bool = False

    def __post_init__(self) -> None:
        require_choices(self, ExperimentOptions.CHOICES)
        if self.basis != "Z" and self.experiment != "hardware":
            raise InputError(f'`basis=` belongs to `experiment="hardware"`; {self.experiment} has no basis')


@dataclass(frozen=True, kw_only=True)
class NoiseOptions:
    """The noise that a circuit gets, but for its strength."""

    noise: NoiseSource = "uniform"
    bias: float | None = None
    erasure: float | None = None

    def __post_init__(self) -> None:
        model = NoiseModel.load(self.noise)
        object.__setattr__(self, "noise", model.name if NOISE_MODELS.get(model.name) == model else model)
        for name in ("bias", "erasure"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, getattr(self.noise_model, name))

    @cached_property
    def noise_model(self) -> NoiseModel:
        """The model of `noise`, with `bias` and `erasure`."""
        return noise_model(self.noise, self.bias, self.erasure)


@dataclass(frozen=True, kw_only=True)
class CircuitOptions(NoiseOptions, ExperimentOptions, GateOptions):
    """The circuit options of the command line, under the same names.

    Args:
        order: How a round robin's pairs are dealt into steps: "best" or "paper".
        s_gate: S from an "injection", or "in-block".
        rounds_before: Syndrome rounds before the first time step.
        rounds_between: Syndrome rounds between time steps.
        rounds_after: Syndrome rounds after the last time step.
        t_as_s: Put S in place of T, in the same gadget.
        s_factory: The code that makes S states.
        t_factory: The code that makes T states.
        swaps: The SWAPs of a fold are "physical" gates, or "relabel" the qubits.
        blocks: The number of data blocks, or "auto". By default 1, and "auto" for OpenQASM.
        precision: The most that all approximated rotations together may differ from the program, in operator
            norm up to a phase.
        synthesis: "gates" compiles gate by gate, "layers" in few layers, and "auto" chooses.
        synthesis_version: The version of "layers". An earlier one gives that release's circuits.
        steps_per_round: For "layers", the steps between two rounds. By default as many as keep the distance.
        syndrome_schedule: The order of the gates in the rounds of the data's code: a CSV file, rows, or a
            `SyndromeSchedule`. A file is read at once.
        experiment: "process" has ideal ends, "hardware" physical ones, and "unitary" only the gates.
        basis: The basis of a hardware experiment's preparation and readout, "Z" or "X".
        echo: Run the program and then its inverse.
        noise: The name of a model, a TOML or JSON file, or a `NoiseModel`. A file is read at once, and the
            field then holds its model.
        between: The checks measured between steps: all "unchanged" ones, or as in the "paper".
        native: The device's two-qubit gate: "any", "cx" or "cz".
        postselect: Discard shots in which a logical `DETECTOR` fires.
        bias: How many times as likely Z errors are as all others, in each depolarizing channel.
        erasure: The share of each two-qubit gate's errors that is heralded erasure. This and `bias` are by
            default the model's own, and the named models have neither.

    Raises:
        InputError: A value is not allowed, or a noise file cannot be read.

    >>> CircuitOptions(experiment="hardware", basis="X").to_json()["basis"]
    'X'
    """

    CHOICES: ClassVar[dict[str, tuple[str, ...]]] = (
        GateOptions.CHOICES | ExperimentOptions.CHOICES | {"noise": tuple(NOISE_MODELS)}
    )

    def __post_init__(self) -> None:
        for part in (GateOptions, ExperimentOptions, NoiseOptions):
            part.__post_init__(self)

    def to_json(self) -> dict[str, Any]:
        """The options as plain data.

        Returns:
            What `from_json` needs to make options that give the same circuits. It names no file: `noise` is
            a label, and any model but the named five stands whole under `noise_model`.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values |= {"bias": None, "erasure": None} | describe_noise(self.noise_model)
        # Names of files list options in this order, so those that came later go last.
        for name in ("between", "native", "swaps"):
            values[name] = values.pop(name)
        for name, unstated in UNSTATED.items():
            if (value := values.pop(name)) not in unstated.values:
                values[name] = value
        version = values.pop("synthesis_version")
        if self.synthesis == "layers" or version != LAYERS_VERSION:
            values["synthesis_version"] = version
        if self.syndrome_schedule is not None:
            schedule = as_schedule(self.syndrome_schedule)
            values |= {"syndrome_schedule": schedule.name, SCHEDULE_KEY: schedule.to_csv()}
        return values | {name: code_to_json(values[name]) for name in _FACTORIES if values[name]}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "CircuitOptions":
        """The options that `to_json` described.

        Args:
            values: Its result, such as the `options` of an entry in a manifest.

        Returns:
            The options.

        Raises:
            InputError: A key or a value is unknown.
        """
        changes = {name: v for name, v in values.items() if name not in ("noise_model", SCHEDULE_KEY)}
        changes |= {name: code_from_json(values[name]) for name in _FACTORIES if values.get(name)}
        if "noise_model" in values:
            changes["noise"] = NoiseModel.from_json(values["noise_model"])
        if name := values.get("syndrome_schedule"):
            changes["syndrome_schedule"] = parse_schedule(
                values.get(SCHEDULE_KEY, ""), "the stored schedule", name
            )
        return resolve_options(None, changes)


def resolve_options(options: CircuitOptions | None, changes: Mapping[str, Any]) -> CircuitOptions:
    """The options, or the defaults, with some fields changed."""
    names = [field.name for field in fields(CircuitOptions)]
    if unknown := set(changes) - set(names):
        raise InputError(f"there is no circuit option {min(unknown)}; there are {', '.join(names)}")
    return replace(options or CircuitOptions(), **changes)
