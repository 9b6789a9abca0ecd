"""A fingerprint of an experiment's noise, which the hash of its noiseless circuit cannot see."""

import dataclasses
import hashlib

import stim

from hgp_stim.experiments.experiment import Experiment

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


def noise_id(experiment: Experiment) -> str:
    """A hash of what the experiment's noise does to a fixed circuit."""
    return circuit_id(dataclasses.replace(experiment, circuit=stim.Circuit(_PROBE)).noisy(_PROBE_P))


def circuit_id(circuit: stim.Circuit) -> str:
    """A short hash of a circuit's text."""
    return hashlib.sha256(str(circuit).encode()).hexdigest()[:12]
