"""Circuits to and from files: stim, OpenQASM 3, and one part per time step."""

import re
from pathlib import Path

import stim

from hgp_stim.circuit_text import Layer, Loop, join_layers, split_layers
from hgp_stim.errors import InputError
from hgp_stim.text_input import read_text


def read_circuit(path: str | Path) -> stim.Circuit:
    """A .stim file in any common encoding."""
    text = read_text(path)
    try:
        return stim.Circuit(text + "\n")
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is not a stim circuit: {error}") from None


def to_qasm(circuit: stim.Circuit, detectors: bool = True) -> str:
    """OpenQASM 3 for a noiseless hardware or unitary circuit, with detectors and observables as bits.

    >>> to_qasm(stim.Circuit("CZ 0 1")).splitlines()[-1]
    'cz q[0], q[1];'
    """
    # stim would drop Pauli targets from the observables, and leave ones that mean nothing.
    if re.search(r"OBSERVABLE_INCLUDE.*\) .*[XYZ]\d", str(circuit)):
        raise InputError("OpenQASM cannot hold a process experiment: use --experiment hardware or unitary")
    try:
        return str(circuit.to_qasm(open_qasm_version=3, skip_dets_and_obs=not detectors))
    except (ValueError, IndexError) as error:
        reason = str(error).splitlines()[0][:100]
        raise InputError(f"OpenQASM cannot hold noise: leave out --p (stim says: {reason})") from None


def split_steps(circuit: stim.Circuit) -> list[stim.Circuit]:
    """One of our circuits, cut before each time step; a part also holds the rounds that follow its step.

    >>> [str(part) for part in split_steps(stim.Circuit("H 0\\nTICK[step]\\nS 0\\nTICK[step]"))]
    ['H 0\\nTICK[step]', 'S 0\\nTICK[step]']
    """
    chunks: list[list[Layer | Loop]] = [[]]
    for part in split_layers(circuit):
        if isinstance(part, Layer) and part.tag == "step" and chunks[-1]:
            chunks.append([])
        chunks[-1].append(part)
    return [join_layers(chunk) for chunk in chunks]
