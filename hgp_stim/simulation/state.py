"""A state of the logical qubits: a Clifford applied to a state vector on only as many qubits as need one."""

import copy

import numpy as np
import stim
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.errors import InputError
from hgp_stim.numerics.jit import kernel
from hgp_stim.verify.rotations import quarter_turn

#: 1 GiB of amplitudes.
MAX_ACTIVE = 26
_CX, _X = stim.Tableau.from_named_gate("CX"), stim.Tableau.from_named_gate("X")


class LogicalState:
    """It starts as |0...0⟩. A qubit becomes *active* when a rotation needs it, until a measurement frees it.

    With `dry` it keeps no amplitudes, and serves only to find at once whether too many would be active.

    >>> state = LogicalState(1)
    >>> state.rotate(stim.PauliString("X"), np.pi / 3)
    >>> round(state.measure(stim.PauliString("Z"))[0], 6)
    0.25
    """

    def __init__(self, qubits: int, dry: bool = False) -> None:
        # Takes an operator back through the Clifford, to where the qubits that are not active are |0⟩.
        self._pull_back = stim.Tableau(qubits)
        self._active: list[int] = []
        self._amplitudes, self._dry = np.ones(1, np.complex128), dry

    def copy(self) -> "LogicalState":
        other = copy.copy(self)
        other._pull_back, other._active = self._pull_back.copy(), list(self._active)
        other._amplitudes = self._amplitudes.copy()
        return other

    def undo(self, inverse: stim.Tableau) -> None:
        """Apply the Clifford of which this is the inverse."""
        self._pull_back = inverse.then(self._pull_back)

    def rotate(self, axis: stim.PauliString, angle: float) -> None:
        """exp(-i·angle·axis/2)."""
        self._turn(self._activated(axis), angle)

    def measure(self, pauli: stim.PauliString) -> tuple[float, int | None]:
        """The chance of the outcome 1, and unless that is sure to be 0 or 1, the qubit for `collapsed`."""
        own = self._activated(pauli)
        flipped, reached = ([q for q in self._active if own[q] in letters] for letters in ((1, 2), (1, 2, 3)))
        if not reached:
            return float(own.sign == -1), None
        qubit = (flipped or reached)[-1]
        for letter in "Z" if flipped else "XZ":
            single = stim.PauliString(len(own)) * stim.PauliString({qubit: letter})
            # A quarter turn about this axis takes one of two anticommuting Paulis to the other.
            axis, own = 1j * single * own, single
            self._turn(axis, np.pi / 2)
            self._pull_back = self._pull_back.then(quarter_turn(axis))
        return 0.0 if self._dry else float(np.linalg.norm(self._half(qubit, 1)) ** 2), qubit

    def collapsed(self, qubit: int | None, outcome: bool) -> "LogicalState":
        """After `measure`, the state that this outcome leaves. It may be this object, if that is sure."""
        if qubit is None:
            return self
        other = copy.copy(self)
        other._pull_back, other._active = self._pull_back.copy(), [q for q in self._active if q != qubit]
        if not self._dry:
            half = self._half(qubit, outcome)
            other._amplitudes = (half / np.linalg.norm(half)).ravel()
        if outcome:
            other._pull_back.append(_X, [qubit])
        return other

    def _half(self, qubit: int, value: int) -> NDArray[np.complex128]:
        return self._amplitudes.reshape(-1, 2, 1 << self._active.index(qubit))[:, int(value)]

    def _activated(self, pauli: stim.PauliString) -> stim.PauliString:
        """The Pauli pulled back, once it flips active qubits alone."""
        if outside := [q for q in self._pull_back(pauli).pauli_indices("XY") if q not in self._active]:
            if len(self._active) == MAX_ACTIVE:
                raise InputError(
                    f"the T gates of this program put more than {MAX_ACTIVE} logical qubits in a "
                    "superposition that no Clifford undoes; that is the limit, and `t_as_s=True` has none"
                )
            # Between qubits in |0⟩ these gates change nothing.
            for target in outside[1:]:
                self._pull_back.append(_CX, [outside[0], target])
            self._active.append(outside[0])
            if not self._dry:
                self._amplitudes = np.concatenate([self._amplitudes, np.zeros_like(self._amplitudes)])
        return self._pull_back(pauli)

    def _turn(self, axis: stim.PauliString, angle: float) -> None:
        if not self._dry:
            x, z = (gf2.pack(np.flatnonzero(bits[self._active]).tolist()) for bits in axis.to_numpy())
            factor = -1j * np.sin(angle / 2) * axis.sign * 1j ** ((x & z).bit_count() % 4)
            _add_pauli(self._amplitudes, x, z, np.cos(angle / 2), factor)


@kernel
def _add_pauli(amplitudes: NDArray[np.complex128], x: int, z: int, kept: float, factor: complex) -> None:
    """In place, `kept` times the vector plus `factor` times X^x Z^z on it."""
    for one in range(len(amplitudes)):
        other = one ^ x
        if one <= other:
            a, b = amplitudes[one], amplitudes[other]
            amplitudes[one] = kept * a + factor * _sign(other & z) * b
            amplitudes[other] = kept * b + factor * _sign(one & z) * a


@kernel
def _sign(bits: int) -> int:
    for shift in (16, 8, 4, 2, 1):
        bits ^= bits >> shift
    return 1 - 2 * (bits & 1)
