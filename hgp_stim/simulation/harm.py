"""Which of the errors that a decoder leaves can change an outcome.

An error shows as a *pattern*: the T readouts and outcomes that a branch misread, and the outcomes that end
flipped. A Pauli that stabilizes a fresh or a measured qubit makes such patterns too, yet changes no
distribution. Nor does a wrong angle about an axis along which no Pauli does harm.
"""

from collections.abc import Sequence

import numpy as np
import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.gf2_matrices import Matrix, matrix_of, multiply, rows_of
from hgp_stim.compiler.layers.normal_forms import symplectic
from hgp_stim.simulation.operations import Clifford, If, Injection, Measure, Operation, on_path
from hgp_stim.stim_data.shots import Bits


class Harm:
    """For one path. A pattern has a bit for each branch, and then one for each of the program's outcomes."""

    def __init__(
        self, operations: Sequence[Operation], qubits: int, path: Sequence[bool], outcomes: int
    ) -> None:
        branches = len(path)
        stabilizers = qubits + sum(isinstance(each, Measure) for each in operations)
        # A Pauli frame that starts at each branch, and then one for each stabilizer.
        frames = np.zeros((branches + stabilizers, 2 * qubits), np.uint8)
        frames[branches : branches + qubits, qubits:] = np.eye(qubits)
        patterns, flips = np.zeros((len(frames), branches + outcomes), np.uint8), dict[int, Matrix]()
        injections, unused = [], branches + qubits
        conditions: list[int] = []
        for operation in on_path(operations, path):
            if isinstance(operation, Clifford):
                frames = multiply(frames, symplectic(operation.tableau))
                continue
            if isinstance(operation, If):
                for outcome, branch in zip(operation.condition.outcomes, operation.branches, strict=True):
                    patterns[:, branch] = flips[outcome][:, 0]
                conditions += operation.branches
                continue
            own = _bits(operation[0])
            anticommuting = multiply(frames, np.roll(own, qubits)[:, None])
            if isinstance(operation, Measure):
                flips[operation.outcome], frames[unused], unused = anticommuting, own, unused + 1
                if operation.outcome >= 0:
                    patterns[:, branches + operation.outcome] = anticommuting[:, 0]
                continue
            if isinstance(operation, Injection):
                patterns[:, operation.branch] = anticommuting[:, 0]
                frames ^= anticommuting * own * np.uint8(path[operation.branch])
                injections.append(operation.branch)
            else:
                frames ^= flips[operation.outcome] * own
            if operation.branch is not None:
                frames[operation.branch] = own
        rows = rows_of(patterns)
        harmless = gf2.Span(rows[branches:])
        idle = [1 << branch for branch in injections if harmless.solve(rows[branch]) is not None]
        self._harmless = gf2.Span([*rows[branches:], *idle])
        # An outcome that Pauli feedback misreads counts as the Pauli that it then wrongly applies.
        direct = {*injections, *conditions}
        readings = [1 << at if at in direct else rows[at] for at in range(branches)]
        self._readings = matrix_of(readings, branches + outcomes)
        self._branches = branches
        #: How many independent harmful patterns there are.
        self.count = len(direct) + outcomes - self._harmless.rank

    def failed(self, misread: Bits, flipped: Bits) -> Bits:
        """For each shot, from the branches that it misread and the outcomes that it has flipped."""
        patterns = multiply(misread.view(np.uint8), self._readings)
        patterns[:, self._branches :] ^= flipped
        failed = np.asarray(patterns.any(axis=1))
        failed[failed] = [self._harmless.solve(row) is None for row in rows_of(patterns[failed])]
        return failed


def _bits(pauli: stim.PauliString) -> Matrix:
    return np.concatenate(pauli.to_numpy()).astype(np.uint8)
