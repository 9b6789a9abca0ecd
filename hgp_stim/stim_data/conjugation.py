"""Many Paulis carried through Clifford gates at once, up to signs, by stim's gate data."""

from collections.abc import Iterable, Sequence
from functools import cache
from operator import xor
from typing import TypeVar

import stim

#: One Pauli on one qubit: twice the qubit for X, and one more for Z.
Site = int
#: Which of the Paulis contain a site: a set, or the bits of an integer.
Column = TypeVar("Column", frozenset[tuple[int, int]], int)


def sites(basis: str, qubits: Iterable[int]) -> list[Site]:
    is_z = basis == "Z"
    return [2 * qubit + is_z for qubit in qubits]


def conjugate(columns: dict[Site, Column], name: str, qubits: Sequence[int], inverse: bool = False) -> None:
    """Apply a gate to each of some distinct qubits, or pairs, in place; `columns` must have a default.

    >>> columns = {0: 0b01, 1: 0b10}
    >>> conjugate(columns, "S", [0])
    >>> columns
    {0: 1, 1: 3}
    """
    size, rule = _rule(name, inverse)
    if not rule:
        return
    places = [sites(basis, qubits[at::size]) for at in range(size) for basis in "XZ"]
    updates: list[tuple[Site, Column]] = []
    for target, (first, *others) in rule:
        total = map(columns.__getitem__, places[first])
        for source in others:
            total = map(xor, total, map(columns.__getitem__, places[source]))
        updates += zip(places[target], total, strict=True)
    columns.update(updates)


@cache
def _rule(name: str, inverse: bool) -> tuple[int, list[tuple[Site, list[Site]]]]:
    """The gate's number of qubits, and for each site that it changes, the sites whose images contain it."""
    gate = stim.gate_data().get(name)
    if gate is None or not gate.is_unitary or gate.takes_pauli_targets:
        raise NotImplementedError(f"Paulis cannot be followed through {name}, no one- or two-qubit Clifford")
    tableau = gate.tableau.inverse() if inverse else gate.tableau
    images = [output(at) for at in range(len(tableau)) for output in (tableau.x_output, tableau.z_output)]
    everything = range(len(images))
    rule = (
        (site, [s for s in everything if images[s].to_numpy()[site % 2][site // 2]]) for site in everything
    )
    return len(tableau), [(site, sources) for site, sources in rule if sources != [site]]
