"""A circuit's noise as independent channels, each with cases that exclude one another.

Stim's error model takes the cases of a disjoint channel for independent. Two erasures of one qubit then
cancel each other's herald, which invents failures of the same order in p as the real ones. Stim never
merges errors with different tags, so a tag on each such channel recovers which cases belong together.
"""

import functools
import re
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from hgp_stim.stim_data.circuit_text import each_layer, split_layers
from hgp_stim.stim_data.error_model import ErrorMatrices, tagged_error_matrices

_MAY_BE_DISJOINT = re.compile("PAULI_CHANNEL|HERALDED|ELSE_CORRELATED_ERROR")
# What `_tagged` adds to a tag: the number of the channel, and that of the link if it is a chain.
_CHANNEL = re.compile(r"(.*)\|channel (\d+) \d+")


class Cases(NamedTuple):
    """The cases as the mechanisms of `matrices`, and the channel of each.

    `kinds` are the tags of the circuit's noise, and `kind` is each case's place among them.
    """

    matrices: ErrorMatrices
    channels: NDArray[np.int64]
    kind: NDArray[np.int64]
    kinds: list[str]


def channel_cases(circuit: stim.Circuit) -> Cases:
    """The exact noise of `circuit`. An independent error is a channel with one case.

    >>> circuit = stim.Circuit("HERALDED_ERASE[a](0.1) 0\\nM[b](0.2) 0\\nDETECTOR rec[-1]\\nDETECTOR rec[-2]")
    >>> cases = channel_cases(circuit)
    >>> sorted(zip(cases.matrices.priors.tolist(), cases.channels.tolist(), cases.kind.tolist()))
    [(0.05, 0, 0), (0.05, 0, 0), (0.2, 1, 1)]
    >>> cases.kinds
    ['a', 'b']
    """
    if _MAY_BE_DISJOINT.search(str(circuit)):
        circuit = _tagged(circuit)
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    matrices, tags, tag_of_case = tagged_error_matrices(model)
    parts = [match.groups() if (match := _CHANNEL.fullmatch(tag)) else (tag, -1) for tag in tags]
    names, channels = np.array([name for name, _ in parts]), np.array([int(number) for _, number in parts])
    own = channels.max() + 1 + np.arange(len(tag_of_case))
    kinds, kind = np.unique(names[tag_of_case], return_inverse=True)
    channels = np.where(channels[tag_of_case] < 0, own, channels[tag_of_case])
    return Cases(matrices, np.unique(channels, return_inverse=True)[1], kind, kinds.tolist())


def _tagged(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit with a tag of its own on each disjoint channel, and on each link of a chain."""
    lines: list[str] = []
    chain = 0
    for layer, _ in each_layer(split_layers(circuit.flattened())):
        for op in layer.instructions:
            tag, arguments = op.tag[1:-1], op.suffix.removeprefix(op.tag)
            if op.name in ("E", "ELSE_CORRELATED_ERROR"):
                chain = len(lines) if op.name == "E" else chain
                lines.append(f"{op.name}[{tag}|channel {chain} {len(lines)}]{arguments} {op.targets}")
            elif _MAY_BE_DISJOINT.match(op.name) and _is_disjoint(op.name, arguments):
                for each in op.operations():
                    lines.append(f"{op.name}[{tag}|channel {len(lines)} 0]{arguments} {each.targets}")
            else:
                lines.append(str(op))
        lines.append("TICK")
    return stim.Circuit("\n".join(lines))


@functools.lru_cache(maxsize=1024)
def _is_disjoint(name: str, arguments: str) -> bool:
    """Where it can, stim rewrites a channel as independent errors exactly, even if allowed to approximate."""
    try:
        stim.Circuit(f"{name}{arguments} 0 1").detector_error_model()
    except ValueError:
        return True
    return False
