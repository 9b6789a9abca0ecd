"""The cheapest word of primitive gates for any one- or two-qubit Clifford, up to a Pauli.

An operation is held as the images of X0, Z0, X1, Z1, ..., one byte each with those same bits.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count

import stim

from hgp_stim.compiler.gates.primitives import AXES
from hgp_stim.programs.statements import Gate

Word = tuple[Gate, ...]
#: The target that stands for a borrowed qubit of the other sector.
HELPER = 2
_ROUND_ROBIN = 10


@dataclass(frozen=True)
class Costs:
    """Prices in tenths of a round robin. `coupling` multiplies those of the two-qubit gates."""

    s: int
    sqrt_x: int
    coupling: int = 1
    through_helper: bool = False


def cheapest_word(tableau: stim.Tableau, costs: Costs) -> Word:
    """Primitives on targets 0, 1 and HELPER that equal `tableau` up to a Pauli."""
    size = len(tableau)
    outputs = (output(qubit) for qubit in range(size) for output in (tableau.x_output, tableau.z_output))
    images = bytes(sum((0, 1, 3, 2)[pauli[q]] << 2 * q for q in range(size)) for pauli in outputs)
    return _words(size, costs)[images][1]


@cache
def _words(size: int, costs: Costs) -> dict[bytes, tuple[int, Word]]:
    moves: list[tuple[int, Word]] = []
    if size == 2 and costs.through_helper:
        moves += _helper_words()
    elif size == 2:
        moves += [(cost * costs.coupling, word) for cost, word in _couplings(0, 1)]
    for qubit in range(size):
        moves += [(costs.s, (Gate("S", (qubit,)),)), (costs.sqrt_x, (Gate("SQRT_X", (qubit,)),))]
    return _search(size, moves)


def _couplings(a: int, b: int) -> list[tuple[int, Word]]:
    # CX dresses checks of both types, so among equals the paper's two gates win.
    return [
        (_ROUND_ROBIN, (Gate("CZ", (a, b)),)),
        (_ROUND_ROBIN, (Gate("XCX", (a, b)),)),
        (_ROUND_ROBIN + 1, (Gate("CX", (a, b)),)),
        (_ROUND_ROBIN + 1, (Gate("CX", (b, a)),)),
    ]


@cache
def _helper_words() -> list[tuple[int, Word]]:
    """All that round robins with the helper can do to qubits 0 and 1 while leaving the helper alone."""
    reached = _search(3, _couplings(0, HELPER) + _couplings(HELPER, 1))
    return [entry for images, entry in reached.items() if images[4:] == bytes([16, 32]) and entry[1]]


def _search(size: int, moves: Sequence[tuple[int, Word]]) -> dict[bytes, tuple[int, Word]]:
    """Dijkstra's algorithm over the group that the moves generate."""
    tables = [(cost, word, _translation(word)) for cost, word in moves]
    identity = bytes(1 << bit for bit in range(2 * size))
    best: dict[bytes, tuple[int, Word]] = {identity: (0, ())}
    tie_breaker = count(1)
    queue = [(0, 0, identity)]
    while queue:
        total, _, images = heapq.heappop(queue)
        if total > best[images][0]:
            continue
        for cost, word, table in tables:
            successor = images.translate(table)
            if successor not in best or total + cost < best[successor][0]:
                best[successor] = total + cost, best[images][1] + word
                heapq.heappush(queue, (total + cost, next(tie_breaker), successor))
    return best


def _translation(word: Word) -> bytes:
    """The image of every Pauli under the word."""
    table = bytes(range(256))
    for gate in word:
        table = table.translate(_gate_translation(gate))
    return table


@cache
def _gate_translation(gate: Gate) -> bytes:
    bits = [2 * target + (axis == "Z") for target, axis in zip(gate.targets, AXES[gate.name], strict=True)]
    # A Pauli that anticommutes with one axis picks up the other; a phase gate's axis is its own partner.
    partners = list(zip(bits, reversed(bits), strict=True))
    return bytes(
        pauli ^ sum(1 << gained for axis, gained in partners if pauli >> (axis ^ 1) & 1)
        for pauli in range(256)
    )
