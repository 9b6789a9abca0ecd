"""Exact comparison of Clifford+T operations, as π/8 rotations followed by one Clifford."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeAlias

import stim

from hgp_stim.programs.program import Program
from hgp_stim.programs.qubits import pauli_text
from hgp_stim.programs.statements import T_GATES
from hgp_stim.verify.action import VerificationError
from hgp_stim.verify.clifford import require_tableau

#: A Clifford, or the Pauli P of the rotation exp(-iπP/8), which for P = Z is T.
Factor: TypeAlias = stim.Tableau | stim.PauliString


def quarter_turn(axis: stim.PauliString) -> stim.Tableau:
    """exp(-iπP/4): two of the rotations."""
    product = "*".join(f"{'IXYZ'[axis[qubit]]}{qubit}" for qubit in axis.pauli_indices())
    return stim.Circuit(f"I {len(axis) - 1}\n{'SPP' if axis.sign == 1 else 'SPP_DAG'} {product}").to_tableau()


def require_program(program: Program, factors: Sequence[Factor]) -> None:
    """The program followed by the inverse of the factors must cancel down to nothing."""
    code = program.code
    undone = [
        -factor if isinstance(factor, stim.PauliString) else factor.inverse() for factor in reversed(factors)
    ]
    rotations: list[stim.PauliString] = []
    # What has run so far is the rotations, then the inverse of `pull_back`.
    pull_back = stim.Tableau(program.qubits)
    for factor in [*_factors(program), *undone]:
        if isinstance(factor, stim.Tableau):
            pull_back = factor.inverse().then(pull_back)
            continue
        axis = pull_back(factor)
        blocking = (at for at in reversed(range(len(rotations))) if _stops(rotations[at], axis))
        at = next(blocking, None)
        if at is None or not rotations[at].commutes(axis):
            rotations.append(axis)
        elif rotations.pop(at) == axis:
            pull_back = pull_back.then(quarter_turn(-axis))
    if rotations:
        raise VerificationError(
            f"circuit and program differ by a T rotation about logical {pauli_text(code, rotations[0])}"
        )
    require_tableau(code, pull_back, stim.Tableau(program.qubits))


def _stops(rotation: stim.PauliString, axis: stim.PauliString) -> bool:
    return rotation in (axis, -axis) or not rotation.commutes(axis)


def _factors(program: Program) -> Iterator[Factor]:
    k = program.qubits
    for is_t, run in groupby(program.gates, key=lambda gate: gate.name in T_GATES):
        if not is_t:
            yield replace(program, gates=tuple(run)).tableau()
            continue
        for gate in run:
            yield (
                stim.PauliString(k)
                * stim.PauliString({gate.targets[0]: "Z"})
                * (1 if gate.name == "T" else -1)
            )
