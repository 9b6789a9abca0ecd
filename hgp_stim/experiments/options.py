"""The options shared by everything that builds a circuit."""

from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

from hgp_stim.codes.serial import code_from_json, code_to_json
from hgp_stim.compiler.compilation import LAYERS_VERSION
from hgp_stim.compiler.options import GateOptions
from hgp_stim.errors import InputError
from hgp_stim.noise.channels import NOISE_MODELS

_FACTORIES = ("s_factory", "t_factory")
_UNSTATED = {"blocks": (None, 1), "synthesis": ("auto",), "postselect": (False,)}


@dataclass(frozen=True, kw_only=True)
class CircuitOptions(GateOptions):
    """The circuit options of the command line, under the same names; docs/cli.md explains each.

    >>> CircuitOptions(experiment="hardware", basis="X").to_json()["basis"]
    'X'
    """

    CHOICES: ClassVar[dict[str, tuple[str, ...]]] = GateOptions.CHOICES | {
        "experiment": ("process", "hardware", "unitary"),
        "basis": ("Z", "X"),
        "noise": tuple(NOISE_MODELS),
        "between": ("unchanged", "paper"),
        "native": ("any", "cx", "cz"),
    }

    experiment: str = "process"
    basis: str = "Z"
    echo: bool = False
    noise: str = "uniform"
    between: str = "unchanged"
    native: str = "any"
    postselect: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.basis != "Z" and self.experiment != "hardware":
            raise InputError(f"--basis belongs to --experiment hardware; {self.experiment} has no basis")

    def to_json(self) -> dict[str, Any]:
        """Plain data from which `from_json` makes the same options."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        # Names of files list options in this order, and rows are told apart by all their keys. So these come
        # last, and those that earlier rows lack are left out where they change nothing.
        values["swaps"] = values.pop("swaps")
        for name, usual in _UNSTATED.items():
            if (value := values.pop(name)) not in usual:
                values[name] = value
        if self.synthesis == "layers":
            values["synthesis_version"] = LAYERS_VERSION
        return values | {name: code_to_json(values[name]) for name in _FACTORIES if values[name]}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "CircuitOptions":
        factories = {name: code_from_json(values[name]) for name in _FACTORIES if values.get(name)}
        options = {name: value for name, value in values.items() if name != "synthesis_version"}
        return resolve_options(None, options | factories)


def resolve_options(options: CircuitOptions | None, changes: dict[str, Any]) -> CircuitOptions:
    """The options, or the defaults, with some fields changed."""
    names = [field.name for field in fields(CircuitOptions)]
    if unknown := set(changes) - set(names):
        raise InputError(f"there is no circuit option {min(unknown)}; there are {', '.join(names)}")
    return replace(options or CircuitOptions(), **changes)
