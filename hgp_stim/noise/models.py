"""Noise models: how likely each kind of operation is to fail."""

import difflib
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

from hgp_stim.errors import InputError
from hgp_stim.noise import values
from hgp_stim.noise.fields import RATES, checked_fields
from hgp_stim.noise.model_files import EXAMPLES, read_noise_file
from hgp_stim.noise.paulis import Channel, total

_FLIPS = ("reset", "measurement")


@dataclass(frozen=True, kw_only=True, repr=False)
class NoiseModel:
    """A device's noise. The fields are the keys of a noise file, and docs/noise.md has the conventions.

    A *channel* is a probability of depolarizing, or a table such as `{"X": 1e-4, "Z": 1e-3}`. A probability
    may be text such as "0.1%". A time is in seconds, or text such as "68 us".

    Args:
        name: The label in rows, plots and names of files.
        one_qubit_gate: The channel after each one-qubit gate.
        two_qubit_gate: The channel after each two-qubit gate; a table has keys such as "IZ" and "XX".
        reset: The chance that a reset leaves the opposite state.
        measurement: The chance of a wrong result, or a table of `zero_as_one` and `one_as_zero`,
            which are averaged.
        after_measurement: The channel on a qubit that was measured and not reset.
        idle: The channel on each qubit that a layer leaves alone.
        waiting: A further channel on those, if the layer resets or measures others.
        data_each_round: The channel on the data at the start of each syndrome round.
        data_once: The channel on the data, once, after its preparation.
        t1: The relaxation time; by default infinite.
        t2: The coherence time; by default twice `t1`. A longer one is lowered to that, with a warning.
        durations: The times of `one_qubit_gate`, `two_qubit_gate`, `reset` and `measurement`, and of the
            `transport` in each layer of two-qubit gates. With `t1` or `t2` they give noise on waiting qubits.
        qubits: For a qubit's index, its own values of `t1`, `t2` and any rate but `two_qubit_gate`.
        pairs: For two indices, as `(3, 4)` or "3-4", a table with their own `two_qubit_gate`.
        bias: How many times as likely Z errors are as all others, in each depolarizing channel.
        erasure: The share of each two-qubit gate's errors that is heralded erasure.
        relative: The rates are multiples of p, as in the named models, and there is no noise without a p.

    Raises:
        InputError: A key is unknown, a value is impossible, or the model has no noise.

    >>> import hgp_stim, stim
    >>> model = NoiseModel(two_qubit_gate=0.01, measurement=0.02, qubits={1: {"measurement": "5%"}})
    >>> print(hgp_stim.add_noise(stim.Circuit("CZ 0 1\\nM 0 1"), model))
    CZ 0 1
    DEPOLARIZE2(0.01) 0 1
    M(0.02) 0
    M(0.05) 1
    """

    name: str = "custom"
    one_qubit_gate: Channel = 0.0
    two_qubit_gate: Channel = 0.0
    reset: float = 0.0
    measurement: Channel = 0.0
    after_measurement: Channel = 0.0
    idle: Channel = 0.0
    waiting: Channel = 0.0
    data_each_round: Channel = 0.0
    data_once: Channel = 0.0
    t1: float | str | None = None
    t2: float | str | None = None
    durations: Mapping[str, Any] = field(default_factory=dict)
    qubits: Mapping[Any, Mapping[str, Any]] = field(default_factory=dict)
    pairs: Mapping[Any, Mapping[str, Any]] = field(default_factory=dict)
    bias: float | None = None
    erasure: float = 0.0
    relative: bool = False

    def __post_init__(self) -> None:
        for key, value in checked_fields(vars(self)).items():
            object.__setattr__(self, key, value)
        self._check_effects()

    def _check_effects(self) -> None:
        """A setting that changes nothing would label rows with a noise that they do not have."""
        if not self.kinds:
            raise InputError("the model has no noise: give a rate, such as two_qubit_gate")
        if {"data_each_round", "data_once"} <= self.kinds:
            raise InputError("data_each_round and data_once exclude each other: leave one out")
        if self.erasure and "two_qubit_gate" not in self.kinds:
            raise InputError(f"erasure is a share of two-qubit gates' errors, and {self.name} noise has none")
        if self.bias is not None and not any(
            kind not in _FLIPS and not isinstance(rate, Mapping) for kind, rate in self._rates()
        ):
            raise InputError(f"bias changes depolarizing channels, and {self.name} noise has none")

    def _rates(self) -> Iterator[tuple[str, Channel]]:
        for own in (vars(self), *self.qubits.values(), *self.pairs.values()):
            yield from ((kind, own[kind]) for kind in RATES if own.get(kind))

    def at(self, key: str, qubit: int | None) -> Any:
        """The value of a field for one qubit.

        Args:
            key: The name of the field.
            qubit: The qubit's index, or None for one that has no values of its own.

        Returns:
            The qubit's own value, or else the model's.

        >>> NoiseModel(reset=0.01, qubits={3: {"reset": 0.02}}).at("reset", 3)
        0.02
        """
        return self.qubits.get(qubit, {}).get(key, getattr(self, key))

    @property
    def kinds(self) -> frozenset[str]:
        """The rates that are above 0 somewhere, and `relaxation` if T1 or T2 gives noise."""
        return frozenset([kind for kind, _ in self._rates()] + ["relaxation"] * any(self.durations.values()))

    @property
    def p(self) -> float | None:
        """The model's own strength, which is its two-qubit gates' error rate. None if it has no such."""
        return None if self.relative else float(f"{total(self.two_qubit_gate):.6g}") or None

    @property
    def label(self) -> str:
        """The name, marked if it belongs to a named model that this one differs from."""
        named = NOISE_MODELS.get(self.name)
        return self.name if named is None or named == plain(self) else f"{self.name}-modified"

    @classmethod
    def load(cls, source: "NoiseSource") -> "NoiseModel":
        """The model that a value of `noise=` stands for.

        Args:
            source: The name of a model or of an example device, a TOML or JSON file, or a model.

        Returns:
            The model. A file that has no `name` lends its own.

        Raises:
            InputError: There is no such name or file, or the file is no valid model.

        >>> NoiseModel.load("si1000").measurement, NoiseModel.load("example-superconducting").t1
        (5.0, 6.8e-05)
        """
        if isinstance(source, NoiseModel):
            return source
        if isinstance(source, str) and source in NOISE_MODELS:
            return NOISE_MODELS[source]
        if not isinstance(source, str | Path) or not _may_be_file(source):
            nearest = difflib.get_close_matches(str(source).lower(), NOISE_NAMES, n=1)
            raise InputError(
                f"noise must be one of {', '.join(NOISE_NAMES)}, or a .toml or .json file, "
                f"not {source!r:.80}" + "".join(f"; the nearest is {name}" for name in nearest)
            )
        path = Path(EXAMPLES.get(source, source) if isinstance(source, str) else source)
        content = read_noise_file(path)
        try:
            return cls.from_json({"name": path.stem} | values.table(content, _FILE_KEYS, ""))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "NoiseModel":
        """The model with these keys.

        Args:
            content: What a noise file holds, or `to_json` returns. Its `notes` are for the reader.

        Returns:
            The model.

        Raises:
            InputError: A key is unknown, and the nearest valid one is named; or a value is impossible.

        >>> NoiseModel.from_json({"reset": "0.1%"})
        NoiseModel(name='custom', reset=0.001)
        """
        return cls(**{key: v for key, v in values.table(content, _FILE_KEYS, "").items() if key != "notes"})

    def to_json(self) -> dict[str, Any]:
        """The whole model as plain data, which is also a valid noise file.

        Returns:
            The name, and the fields that are not at their defaults.

        >>> NoiseModel(pairs={(0, 1): {"two_qubit_gate": 0.01}}).to_json()
        {'name': 'custom', 'pairs': {'0-1': {'two_qubit_gate': 0.01}}}
        """
        content = {each.name: getattr(self, each.name) for each in fields(self)} | {
            "qubits": {str(qubit): own for qubit, own in self.qubits.items()},
            "pairs": {f"{a}-{b}": own for (a, b), own in self.pairs.items()},
            "bias": "inf" if self.bias == math.inf else self.bias,
        }
        stated = {key: value for key, value in content.items() if value or (key, value) == ("bias", 0)}
        return dict(json.loads(json.dumps(stated)))

    def __hash__(self) -> int:
        return hash((self.name, self.kinds, self.p))

    def __repr__(self) -> str:
        return f"NoiseModel({', '.join(f'{key}={value!r}' for key, value in self.to_json().items())})"


#: What `noise=` takes: a name, a file or a model.
NoiseSource = str | Path | NoiseModel
_FILE_KEYS = (*(each.name for each in fields(NoiseModel)), "notes")
_EVERY_OPERATION = {"one_qubit_gate": 1, "two_qubit_gate": 1, "reset": 1, "measurement": 1}
_MULTIPLES: dict[str, Mapping[str, float]] = {
    "uniform": _EVERY_OPERATION | {"idle": 1},
    "si1000": {"one_qubit_gate": 0.1, "two_qubit_gate": 1, "reset": 2, "measurement": 5}
    | {"after_measurement": 1, "idle": 0.1, "waiting": 2},
    "idle-per-round": _EVERY_OPERATION | {"data_each_round": 1},
    "phenomenological": {"measurement": 1, "data_each_round": 1},
    "code-capacity": {"data_once": 1},
}
NOISE_MODELS = {
    name: NoiseModel.from_json({"name": name, "relative": True, **rates})
    for name, rates in _MULTIPLES.items()
}
NOISE_NAMES = (*NOISE_MODELS, *EXAMPLES)


def _may_be_file(source: str | Path) -> bool:
    return (
        source in EXAMPLES or bool(Path(source).suffix) or os.path.exists(source) or isinstance(source, Path)
    )


def noise_model(source: NoiseSource, bias: float | None = None, erasure: float | None = None) -> NoiseModel:
    """The model that `source` stands for, with this bias and share of erasure in place of its own."""
    model, changes = NoiseModel.load(source), dict[str, Any]()
    if bias is not None:
        changes["bias"] = values.bias_of(bias, "`bias=`")
    if erasure is not None:
        changes["erasure"] = values.probability(erasure, "`erasure=`", 1)
    return replace(model, **changes) if changes else model


def plain(model: NoiseModel) -> NoiseModel:
    """The model without its bias and erasure."""
    return replace(model, bias=None, erasure=0.0) if model.bias is not None or model.erasure else model


def scale_for(model: NoiseModel, p: float | None) -> float:
    """The factor on every probability of the model at strength `p`; with None, at its own if it has one.

    Raises InputError if the model cannot take this p.

    >>> scale_for(NOISE_MODELS["si1000"], 0.2)
    Traceback (most recent call last):
    hgp_stim.errors.InputError: p must be a probability from 0 to 0.1 for si1000 noise, not 0.2
    """
    if p is None:
        if model.relative and model != plain(model):
            raise InputError(f"{model.label} noise has no strength for bias or erasure to act on: give `p=`")
        return 0.0 if model.relative else 1.0
    unit = 1.0 if model.relative else model.p
    if unit is None:
        raise InputError(
            f"`p=` rescales a model so that two_qubit_gate is p, and in {model.label} that is 0. Leave `p=` "
            "out, or write the rates as multiples of p, with relative = true"
        )
    rates = [total(rate) for kind, rate in model._rates() if model.relative or not values.is_dead(kind, rate)]
    limit = unit * (values.LARGEST_PROBABILITY / max(rates))
    if not isinstance(p, Real) or not 0 <= p <= limit:
        raise InputError(f"p must be a probability from 0 to {limit:g} for {model.label} noise, not {p!r}")
    return float(p) / unit
