"""Many Paulis carried through Clifford gates at once, up to signs, by stim's gate data."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeVar

import stim

from hgp_stim.codes.css import BASES, Basis
from hgp_stim.gadgets.steps import NON_CLIFFORD, Op

#: One Pauli on one qubit.
Site = tuple[Basis, int]
#: Which of the Paulis contain a site: a set, or the bits of an integer.
Column = TypeVar("Column", frozenset[tuple[int, int]], int)
_Rule = tuple[tuple[Site, tuple[Site, ...]], ...]


def conjugated(
    column: Callable[[Site], Column], ops: Iterable[Op], inverse: bool = False
) -> dict[Site, Column]:
    """The new columns of the sites that these gates change; with `inverse`, each gate is undone instead."""
    changed: dict[Site, Column] = {}
    for op in ops:
        size, rule = _rule(op.name, inverse)
        for start in range(0, len(op.qubits) if rule else 0, size):
            updates = []
            for (basis, at), sources in rule:
                total = None
                for source_basis, source_at in sources:
                    site = source_basis, op.qubits[start + source_at]
                    term = changed[site] if site in changed else column(site)
                    total = term if total is None else total ^ term
                updates.append(((basis, op.qubits[start + at]), total))
            changed.update(updates)  # type: ignore[arg-type]
    return changed


@cache
def _rule(name: str, inverse: bool) -> tuple[int, _Rule]:
    """The gate's qubits, and for each site that it changes, the sites whose images contain it."""
    if name in NON_CLIFFORD:
        # A T layer keeps the checks of a factory whose signs were fixed, as `verify` proves.
        return 1, ()
    gate = stim.gate_data().get(name)
    if gate is None or not gate.is_unitary or gate.takes_pauli_targets:
        raise NotImplementedError(
            f"checks cannot be followed through {name}, which is no one- or two-qubit Clifford"
        )
    tableau = gate.tableau.inverse() if inverse else gate.tableau
    sites = [(basis, at) for at in range(len(tableau)) for basis in BASES]
    images = {
        (basis, at): (tableau.x_output if basis == "X" else tableau.z_output)(at) for basis, at in sites
    }
    rule = (
        ((basis, at), tuple(source for source in sites if at in images[source].pauli_indices(basis + "Y")))
        for basis, at in sites
    )
    return len(tableau), tuple((site, sources) for site, sources in rule if sources != (site,))
