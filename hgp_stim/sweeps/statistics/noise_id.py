"""A fingerprint of a noise model and of its meaning, which the hash of a noiseless circuit cannot see."""

import hashlib
import json

import stim

from hgp_stim.noise.channels import apply_model
from hgp_stim.noise.models import NOISE_MODELS, NoiseModel, plain

#: What each model did when format 1 was fixed. Rows under these leave the key out, and keep their strong_id.
RELEASED_NOISE_IDS = {
    "uniform": "c5b7fa3a0345",
    "si1000": "db3659611f43",
    "idle-per-round": "e77a77a32a17",
    "phenomenological": "b64f66dbd741",
    "code-capacity": "bd4169274e7b",
}
# Every kind of layer and operation that noise treats in its own way. Any edit changes every fingerprint.
_PROBE = """
    MPP Z0*Z1
    TICK[ideal]
    R 0 1
    RX 2
    TICK[prepare]
    RX 3
    R 4
    TICK[round]
    CX 3 1 0 4
    TICK
    MX 3
    M 4
    TICK
    REPEAT 2 {
        RX 3
        R 4
        TICK[round]
        CX 3 0 1 4
        TICK
        CZ 3 1
        H 2
        TICK
        MX 3
        M 4
        TICK
    }
    RX 3
    TICK[step]
    XCX 0 1
    S 2
    TICK
    SWAP 0 2
    MX 3
    TICK
    CZ rec[-1] 0
    X 1
    TICK[frame]
    M 0 1
    MX 2
    TICK[readout]
"""
# More digits than a circuit keeps, so that a change in rounding shows too.
_PROBE_P = 0.00123456789


# Every feature that the named models lack, and what it did to the probe when rows first held such noise.
_DEVICE = NoiseModel.from_json(
    dict.fromkeys(("one_qubit_gate", "two_qubit_gate", "after_measurement", "waiting"), 0.001)
    | {"idle": {"X": 0.001, "Z": 0.002}, "data_each_round": 0.003, "reset": 0.004, "measurement": 0.005}
    | {"t1": 100, "t2": 150, "bias": 7, "erasure": 0.3}
    | {"durations": {"one_qubit_gate": 1, "two_qubit_gate": 2, "reset": 3, "measurement": 4, "transport": 5}}
    | {"qubits": {1: {"measurement": 0.006, "t2": 50}}, "pairs": {"1-3": {"two_qubit_gate": {"XZ": 0.007}}}}
)
FIRST_DEVICE_ID = "389913b76139"


def noise_id(model: NoiseModel) -> str:
    """A hash of what a named model does to a fixed circuit, or of another model and of how it is read.

    The values of bias and erasure are left out: they stand in a row themselves, and a curve runs along them.
    """
    named = model.label in NOISE_MODELS
    own = _probed(plain(model)) if named else _digest(json.dumps(plain(model).to_json(), sort_keys=True))
    if (named and model == plain(model)) or (device := _probed(_DEVICE)) == FIRST_DEVICE_ID:
        return own
    return _digest(own + device)


def _probed(model: NoiseModel) -> str:
    return circuit_id(apply_model(stim.Circuit(_PROBE), model, _PROBE_P))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def circuit_id(*circuits: stim.Circuit) -> str:
    """A short hash of the text of a circuit, or of segments."""
    return _digest("\n\n".join(map(str, circuits)))
