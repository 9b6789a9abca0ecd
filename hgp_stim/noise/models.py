"""The noise models: how strong each kind of noise is."""

from dataclasses import astuple, dataclass
from numbers import Real

from hgp_stim.errors import InputError


@dataclass(frozen=True)
class NoiseModel:
    """The strength of each kind of noise, as a multiple of p."""

    one_qubit_gate: float = 0
    two_qubit_gate: float = 0
    reset: float = 0
    measurement: float = 0
    after_measurement: float = 0
    idle: float = 0
    #: Added on the idle qubits of a layer that resets or measures others.
    waiting: float = 0
    data_each_round: float = 0
    data_once: float = 0


NOISE_MODELS = {
    "uniform": NoiseModel(one_qubit_gate=1, two_qubit_gate=1, reset=1, measurement=1, idle=1),
    "si1000": NoiseModel(
        one_qubit_gate=0.1, two_qubit_gate=1, reset=2, measurement=5, after_measurement=1, idle=0.1, waiting=2
    ),
    "idle-per-round": NoiseModel(
        one_qubit_gate=1, two_qubit_gate=1, reset=1, measurement=1, data_each_round=1
    ),
    "phenomenological": NoiseModel(measurement=1, data_each_round=1),
    "code-capacity": NoiseModel(data_once=1),
}
_LARGEST_PROBABILITY = 0.5


def check_probability(model: str, p: float) -> None:
    """Raises InputError unless `model` names a noise model, and none of its probabilities exceeds ½ at `p`.

    >>> check_probability("si1000", 0.2)
    Traceback (most recent call last):
    hgp_stim.errors.InputError: p must be a probability from 0 to 0.1 for si1000 noise, not 0.2
    """
    if model not in NOISE_MODELS:
        raise InputError(f"noise must be one of {', '.join(NOISE_MODELS)}, not {model!r}")
    limit = _LARGEST_PROBABILITY / max(astuple(NOISE_MODELS[model]))
    if not isinstance(p, Real) or not 0 <= p <= limit:
        raise InputError(f"p must be a probability from 0 to {limit:g} for {model} noise, not {p!r}")
