"""Gadgets made of one layer: commuting gates between data qubits, and a CNOT circuit by teleportation."""

from collections.abc import Mapping, Sequence

import numpy as np
import stim

from hgp_stim.codes.css import Basis
from hgp_stim.codes.findings import Findings
from hgp_stim.codes.gf2_matrices import Matrix, inverse
from hgp_stim.gadgets.ancillas import fresh_blocks, read_out
from hgp_stim.gadgets.gadget import Gadget, StepGroup
from hgp_stim.gadgets.products import lines_of, support_of
from hgp_stim.gadgets.steps import Block, Correction, Line, steps_of
from hgp_stim.gadgets.tiling import Tiling
from hgp_stim.gadgets.transversal import transversal_op

# A transversal CNOT takes over the diagonal if what it leaves fills less than this share of the k x k gates.
_SPARSE = 0.25


def _pairs(
    first: Sequence[Block], second: Sequence[Block], bases: tuple[Basis, Basis], matrix: Matrix
) -> list[tuple[Line, Line]]:
    rows, columns = (indices.tolist() for indices in np.nonzero(matrix))
    return list(zip(lines_of(first, bases[0], rows), lines_of(second, bases[1], columns), strict=True))


def diagonal_layer(data: Sequence[Block], basis: Basis, matrix: Matrix, tiling: Tiling) -> Gadget:
    """CZ, or XCX, on the edges of a symmetric matrix; each joins two sectors or two blocks."""
    name, upper = "CZ" if basis == "Z" else "XCX", np.triu(matrix)
    waves = tiling.plan(_pairs(data, data, (basis, basis), upper), f"{name} layer")
    groups, findings = waves.groups(tiling)
    action = stim.Circuit(f"{name} " + " ".join(map(str, np.argwhere(upper).ravel())))
    return Gadget(
        "layer",
        f"{name} layer",
        tuple(data),
        tuple(groups),
        action,
        findings=findings,
        needs_plus_one=waves.needs_plus_one,
    )


def _cnots(
    controls: Sequence[Block],
    targets: Sequence[Block],
    matrix: Matrix,
    tiling: Tiling,
    label: str,
    read: Sequence[Block] = (),
) -> tuple[list[StepGroup], Findings, bool]:
    """CX from each row to its columns: the groups, their findings, and whether they need checks at +1."""
    k, rest = controls[0].code.k, matrix.copy()
    identity = np.eye(k, dtype=np.uint8)
    steps: list[list[tuple[Block, Block]]] = []
    diagonals = np.einsum("aibi->ab", matrix.reshape(len(controls), k, len(targets), k), dtype=np.int64)
    for row, column in np.argwhere(2 * diagonals > k).tolist():
        pair, part = (
            (controls[row], targets[column]),
            rest[row * k : row * k + k, column * k : column * k + k],
        )
        if pair[0] != pair[1] and np.count_nonzero(part ^ identity) < _SPARSE * k * k:
            part ^= identity
            step = next((step for step in steps if all(set(pair).isdisjoint(other) for other in step)), None)
            steps += [[]] if step is None else []
            (steps[-1] if step is None else step).append(pair)
    waves = tiling.plan(_pairs(controls, targets, ("Z", "X"), rest), label)
    tiles, findings = waves.groups(tiling, read)
    whole = [StepGroup(steps=steps_of([transversal_op(*pair, label) for pair in step])) for step in steps]
    return whole + tiles, findings, waves.needs_plus_one


def _cnot_tableau(matrix: Matrix) -> stim.Tableau:
    zero = np.zeros(matrix.shape, bool)
    return stim.Tableau.from_numpy(
        x2x=matrix.astype(bool), x2z=zero, z2x=zero, z2z=inverse(matrix).T.astype(bool)
    )


def cnot_layer(data: Sequence[Block], matrix: Matrix, tiling: Tiling) -> Gadget:
    """The CNOT circuit x → x·matrix, whose controls all lie in other sectors than its targets."""
    gates = matrix ^ np.eye(len(matrix), dtype=np.uint8)
    groups, findings, plus_one = _cnots(data, data, gates, tiling, "CX layer")
    action = _cnot_tableau(matrix)
    return Gadget(
        "layer", "CX layer", tuple(data), tuple(groups), action, findings=findings, needs_plus_one=plus_one
    )


def teleport(data: Sequence[Block], helpers: Mapping[int, Block], matrix: Matrix, tiling: Tiling) -> Gadget:
    """Any CNOT circuit x → x·matrix: write the result into helpers in |0⟩, and read the old blocks in X.

    `helpers` has the new block for each position in `data` that moves. The others' qubits must not change.
    """
    k = data[0].code.k
    moved = [position * k + qubit for position in helpers for qubit in range(k)]
    outputs = tuple(helpers.get(position, block) for position, block in enumerate(data))
    read = [data[position] for position in helpers]
    coupling, findings, plus_one = _cnots(
        data, list(helpers.values()), matrix[:, moved], tiling, "teleport", read
    )
    # Reading x in X leaves the phase of Z on x, which is now a parity of the result.
    parities = inverse(matrix).T
    corrections = [
        Correction(
            "Z", support_of(lines_of(outputs, "Z", np.flatnonzero(parities[qubit]).tolist())), old.qubits
        )
        for qubit, old in zip(moved, lines_of(data, "X", moved), strict=True)
    ]
    groups = fresh_blocks(dict.fromkeys(helpers.values(), "Z"), coupling, plus_one=True)
    return Gadget(
        "teleport",
        "CNOT circuit",
        tuple(data),
        read_out(groups, read, corrections),
        _cnot_tableau(matrix),
        outputs=outputs,
        findings=findings,
        needs_plus_one=plus_one,
    )
