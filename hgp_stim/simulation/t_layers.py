"""What a factory's transversal T layer makes of the X errors that come before it.

T turns an X error into X times a superposition of Z errors. The factory's checks later tell its terms apart,
so one of them may as well be drawn at once, with the square of its amplitude. That is exact if no two terms
differ by a logical operator alone. The state before the layer is |+⟩, so the error may first be multiplied by
a logical X to make it so; on the Reed-Muller code that always succeeds.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from hgp_stim.codes import gf2
from hgp_stim.codes.css import CssCode
from hgp_stim.codes.gf2_matrices import matrix_of
from hgp_stim.errors import InputError
from hgp_stim.gadgets.steps import Block

#: The state's amplitudes are transformed as a dense matrix.
MAX_AMPLITUDE_BITS = 11


class Errors(NamedTuple):
    """After the layer: the X error, and Z errors with their chances. Each is a bit for each qubit."""

    x: int
    zs: list[int]
    chances: NDArray[np.float64]


class TLayer:
    """The layer stands between two layers of H, so there the X checks of the block's code are Z checks."""

    def __init__(self, code: CssCode, sign: int) -> None:
        self._sign, self._known = sign, dict[int, Errors]()
        checks = gf2.Span()
        generators = [row for row in gf2.packed_rows(code.hz) if checks.add(row)]
        generators += [gf2.pack(logical.z) for logical in code.logicals]
        if len(generators) > MAX_AMPLITUDE_BITS:
            raise InputError(
                f"{code.name}'s state has 2^{len(generators)} amplitudes; true T gates under noise are "
                f"limited to 2^{MAX_AMPLITUDE_BITS}"
            )
        numbers = range(1 << len(generators))
        words = gf2.times(numbers, generators)
        self._generators, self._stabilizers, self._words = generators, words, matrix_of(words, code.n)
        self._syndromes, self._signs = 1 << checks.rank, hadamard(len(words)) / len(words)
        # For each row of the transform, a Z error that gives each word that sign.
        columns = gf2.Span(gf2.transpose(generators, code.n))
        self._zs = [columns.solve(number) or 0 for number in numbers]
        self.qubits = code.n

    def after(self, x: int) -> Errors:
        if x not in self._known:
            equal = sorted((x ^ own for own in self._stabilizers), key=lambda each: (each.bit_count(), each))
            if (found := next(filter(None, map(self._spread, equal)), None)) is None:
                raise InputError(
                    "in this T factory some errors become no Pauli error; use the default factory"
                )
            self._known[x] = found
        return self._known[x]

    def reduced(self, z: int) -> int:
        """One Z error for all that differ from this by a stabilizer."""
        return self._zs[gf2.pack(at for at, row in enumerate(self._generators) if (row & z).bit_count() % 2)]

    def _spread(self, x: int) -> Errors | None:
        eighths = (self._words ^ matrix_of([x], self.qubits)).sum(axis=1, dtype=int) - self._words.sum(
            axis=1, dtype=int
        )
        chances = np.abs(self._signs @ np.exp(1j * np.pi / 4 * self._sign * eighths)) ** 2
        terms = np.flatnonzero(chances > 1e-9)
        if len(set(terms % self._syndromes)) < len(terms):
            return None
        return Errors(x, [self._zs[term] for term in terms], chances[terms] / chances[terms].sum())


_shared = lru_cache(maxsize=8)(TLayer)


def t_layer_of(block: Block, gates: Mapping[str, list[int]]) -> TLayer:
    """InputError unless these T gates are one and the same on every qubit of the block."""
    for name, qubits in gates.items():
        if set(block.qubits) <= set(qubits):
            return _shared(block.code, 1 if name == "T" else -1)
    raise InputError(
        f"true T gates under noise need a factory with a transversal T, and {block.code.name} has none"
    )
