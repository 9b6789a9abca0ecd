"""A circuit's noise as independent channels, each with cases that exclude one another.

Stim's error model takes the cases of a disjoint channel for independent. Two erasures of one qubit then
cancel each other's herald, which invents failures of the same order in p as the real ones. Stim never
merges errors with different tags, so a tag on each such channel recovers which cases belong together.
"""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
import stim
from numpy.typing import NDArray

from hgp_stim.stim_data.error_model import error_matrices

_MAY_BE_DISJOINT = re.compile("PAULI_CHANNEL|HERALDED|ELSE_CORRELATED_ERROR")
# What `_tagged` adds to a tag: the number of the channel, and that of the link if it is a chain.
_CHANNEL = re.compile(r"(.*)\|channel (\d+) \d+")


class Cases(NamedTuple):
    """For each case: a row of the detectors that it fires, one of the observables, its chance and channel.

    `kinds` are the tags of the circuit's noise, and `kind` is each case's place among them.
    """

    detectors: "sp.csr_array[np.uint8]"
    observables: "sp.csr_array[np.uint8]"
    chances: NDArray[np.float64]
    channels: NDArray[np.int64]
    kind: NDArray[np.int64]
    kinds: list[str]


def channel_cases(circuit: stim.Circuit) -> Cases:
    """The exact noise of `circuit`. An independent error is a channel with one case.

    >>> circuit = stim.Circuit("HERALDED_ERASE[a](0.1) 0\\nM[b](0.2) 0\\nDETECTOR rec[-1]\\nDETECTOR rec[-2]")
    >>> cases = channel_cases(circuit)
    >>> sorted(zip(cases.chances.tolist(), cases.channels.tolist(), cases.kind.tolist())), cases.kinds
    ([(0.05, 0, 0), (0.05, 0, 0), (0.2, 1, 1)], ['a', 'b'])
    """
    first = circuit.num_observables
    if _MAY_BE_DISJOINT.search(str(circuit)):
        circuit = _tagged(circuit)
    model, tags = _tags_as_observables(circuit.detector_error_model(approximate_disjoint_errors=True), first)
    matrices = error_matrices(model)
    tag_of_case, marks = np.zeros(len(matrices.priors), dtype=np.int64), matrices.observables[first:].tocoo()
    tag_of_case[marks.col] = marks.row + 1
    parts = [match.groups() if (match := _CHANNEL.fullmatch(tag)) else (tag, -1) for tag in tags]
    names, channels = np.array([name for name, _ in parts]), np.array([int(number) for _, number in parts])
    own = channels.max() + 1 + np.arange(len(tag_of_case))
    kinds, kind = np.unique(names[tag_of_case], return_inverse=True)
    return Cases(
        sp.csr_array(matrices.checks.T),
        sp.csr_array(matrices.observables[:first].T),
        matrices.priors,
        np.unique(np.where(channels[tag_of_case] < 0, own, channels[tag_of_case]), return_inverse=True)[1],
        kind,
        kinds.tolist(),
    )


def _tags_as_observables(
    model: stim.DetectorErrorModel, first: int
) -> tuple[stim.DetectorErrorModel, list[str]]:
    """A model in which `error_matrices` cannot merge across tags either, and its tags, "" first."""
    numbers = {"": -1}

    def marked(error: re.Match[str]) -> str:
        return f"error{error[2]} L{first + numbers.setdefault(error[1], len(numbers) - 1)}"

    text, count = re.subn(r"error\[([^\]]+)\](\S+)", marked, str(model))
    return stim.DetectorErrorModel(text) if count else model, list(numbers)


def _tagged(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit with a tag of its own on each disjoint channel, and on each link of a chain."""
    lines: list[str] = []
    chain = 0
    for name, tag, arguments, targets in _exact_lines(circuit):
        if name in ("E", "ELSE_CORRELATED_ERROR"):
            chain = len(lines) if name == "E" else chain
            lines.append(f"{name}[{tag}|channel {chain} {len(lines)}]{arguments} {targets}")
        elif _MAY_BE_DISJOINT.match(name) and _is_disjoint(name, arguments):
            for group in re.findall(r"\S+ \S+" if name == "PAULI_CHANNEL_2" else r"\S+", targets):
                lines.append(f"{name}[{tag}|channel {len(lines)} 0]{arguments} {group}")
        else:
            lines.append(f"{name}[{tag}]{arguments} {targets}")
    return stim.Circuit("\n".join(lines))


def _exact_lines(circuit: stim.Circuit) -> Iterator[tuple[str, str, str, str]]:
    """Each instruction's name, tag, arguments and targets. A circuit's own text keeps only six digits."""
    for instruction in circuit.flattened():
        numbers = instruction.gate_args_copy()
        arguments = f"({', '.join(map(repr, numbers))})" if numbers else ""
        _, tag, targets = re.split(r"^\w+(?:\[([^\]]*)\])?(?:\(.*?\))? ?", str(instruction))
        yield instruction.name, tag or "", arguments, targets


@functools.lru_cache(maxsize=1024)
def _is_disjoint(name: str, arguments: str) -> bool:
    """Where it can, stim rewrites a channel as independent errors exactly, even if allowed to approximate."""
    try:
        stim.Circuit(f"{name}{arguments} 0 1").detector_error_model()
    except ValueError:
        return True
    return False
