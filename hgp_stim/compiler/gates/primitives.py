"""The gates that the synthesis `gates` reduces everything to, and what it must know of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import stim

from hgp_stim.codes.css import Basis, CssCode
from hgp_stim.programs.statements import Gate

#: Each primitive with targets, and the Pauli that it commutes with per target.
AXES: dict[str, tuple[Basis, ...]] = {
    "CZ": ("Z", "Z"),
    "XCX": ("X", "X"),
    "CX": ("Z", "X"),
    "S": ("Z",),
    "SQRT_X": ("X",),
    "T": ("Z",),
    "T_DAG": ("Z",),
}


@lru_cache(maxsize=256)
def _own_tableau(code: CssCode, name: str, whole_block: bool) -> stim.Tableau:
    if not whole_block:
        return stim.Tableau.from_named_gate(name)
    return (stim.Circuit(f"I {code.k - 1}") + Gate(name, blocks=(0,)).action(code)).to_tableau()


@lru_cache(maxsize=256)
def _is_diagonal(code: CssCode, name: str) -> bool:
    _, _, z_to_x, z_to_z, *_ = _own_tableau(code, name, True).to_numpy()
    return not z_to_x.any() and np.array_equal(z_to_z, np.eye(code.k))


def axes_of(code: CssCode, gate: Gate) -> list[tuple[int, str]]:
    """(logical qubit, Pauli that the gate commutes with there), or "" where there is no such Pauli."""
    if len(gate.blocks) == 1:
        return [(qubit, "Z" if _is_diagonal(code, gate.name) else "") for qubit in gate.qubits(code)]
    qubits, axes = gate.qubits(code), AXES[gate.name]
    return list(zip(qubits, axes * (len(qubits) // len(axes)), strict=True))


def square_of(code: CssCode, gate: Gate) -> dict[int, int] | None:
    """The Pauli on each qubit that a Clifford gate done twice amounts to, or None if it is no Pauli."""
    try:
        pauli = (_own_tableau(code, gate.name, len(gate.blocks) == 1) ** 2).to_pauli_string()
    except ValueError:
        return None
    return {qubit: pauli[at % len(pauli)] for at, qubit in enumerate(gate.qubits(code))}


def with_transversal_cnots(code: CssCode, gates: Sequence[Gate]) -> Iterator[Gate]:
    """The gates, where CX gates in a row on all k pairs of two blocks have become one."""
    run: list[Gate] = []
    controls, targets = set[int](), set[int]()
    for gate in gates:
        if gate.name != "CX" or not gate.targets or gate.targets[0] in targets or gate.targets[1] in controls:
            yield from _gathered(code.k, run)
            run, controls, targets = [], set(), set()
        if gate.name == "CX" and gate.targets:
            run.append(gate)
            controls.add(gate.targets[0])
            targets.add(gate.targets[1])
        else:
            yield gate
    yield from _gathered(code.k, run)


def _gathered(k: int, commuting: list[Gate]) -> Iterator[Gate]:
    found: dict[tuple[int, ...], dict[int, int]] = defaultdict(dict)
    taken: set[int] = set()
    for at, gate in enumerate(commuting):
        blocks, (a, b) = tuple(q // k for q in gate.targets), (q % k for q in gate.targets)
        if a == b and found[blocks].setdefault(a, at) == at and len(found[blocks]) == k:
            taken.update(found.pop(blocks).values())
            yield Gate("CX", blocks=blocks)
    yield from (gate for at, gate in enumerate(commuting) if at not in taken)
