"""The views through which a gate's errors on some qubits can become a logical error."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, CssCode, Support, other_basis
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.proofs.faults import Table

#: An effect is one word, whose sign stays free.
MAX_BITS = 63
# Every bound tries each codeword, which past this dimension costs more than it saves.
_MAX_DIMENSION = 8


class View(NamedTuple):
    """An error on a qubit flips its `bits`. With no `codewords`, each bit is a logical operator."""

    bits: dict[int, int]
    codewords: Table


@lru_cache(maxsize=1024)
def views_of(code: CssCode, basis: Basis, qubits: frozenset[int]) -> list[View]:
    """Enough views of errors of this type that the others, which make up the rest, see none of the qubits."""
    if not isinstance(code, HgpCode):
        return _logical_views(code, basis)
    views = []
    for sector, kernels in code.kernels.items():
        down = (sector == "L") == (basis == "Z")
        along, across = kernels if down else kernels[::-1]
        length = code.shapes[sector][not down]
        if length > MAX_BITS or len(along) > _MAX_DIMENSION:
            return _logical_views(code, basis)
        tracks = {column if down else row for own, row, column in map(code.position, qubits) if own == sector}
        words = [0]
        for generator in map(gf2.pack, along.values()):
            words += [word ^ generator for word in words]
        seen = gf2.Span()
        for codeword in across.values() if along else ():
            if seen.add(gf2.pack(tracks.intersection(codeword))):
                cells = (
                    (at, (at, track) if down else (track, at)) for track in codeword for at in range(length)
                )
                bits = {code.qubit(sector, *cell): 1 << at for at, cell in cells}
                views.append(View(bits, np.array(words[1:], np.int64)))
    return views


@lru_cache(maxsize=1024)
def track_of(code: CssCode, basis: Basis, qubits: frozenset[int]) -> Support:
    """The row or column along which these qubits lie as lines of this type do, if its view has codewords."""
    if not isinstance(code, HgpCode) or not all(
        len(view.codewords) for view in views_of(code, basis, qubits)
    ):
        return ()
    sector, row, column = code.position(min(qubits))
    down = (sector == "L") == (basis == "Z")
    cells = ((at, column) if down else (row, at) for at in range(code.shapes[sector][not down]))
    track = tuple(code.qubit(sector, *cell) for cell in cells)
    return track if qubits.issubset(track) else ()


def _logical_views(code: CssCode, basis: Basis) -> list[View]:
    views = []
    for start in range(0, code.k, MAX_BITS):
        lines = (gf2.pack(q.line(other_basis(basis))) for q in code.logicals[start : start + MAX_BITS])
        bits = {qubit: word for qubit, word in enumerate(gf2.transpose(lines, code.n)) if word}
        views.append(View(bits, np.zeros(0, np.int64)))
    return views
