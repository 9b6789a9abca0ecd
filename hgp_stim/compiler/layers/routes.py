"""The cheapest route for a stretch of Clifford gates: gate by gate, or folds around a normal form."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import groupby, islice, product
from math import ceil

import numpy as np
import stim

from hgp_stim.codes.gf2_matrices import Matrix, multiply
from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.builder import Builder, Route
from hgp_stim.compiler.components import components
from hgp_stim.compiler.gates.primitives import with_transversal_cnots
from hgp_stim.compiler.gates.sequence import add_gates, add_whole_block
from hgp_stim.compiler.layers.factors import Ways
from hgp_stim.compiler.layers.normal_forms import Factor, inverted, normal_forms, symplectic
from hgp_stim.gadgets.gadget import Gadget
from hgp_stim.gadgets.proofs.claims import Effort
from hgp_stim.gadgets.steps import Block
from hgp_stim.programs.statements import Gate

Word = tuple[str, ...]
# So many of the best guesses are planned in full.
_FINALISTS = 3
# With more runs of gates between whole-block gates than this, three layers for all of them are shorter.
_MAX_RUNS = 9
# Pairs of words of folds are tried up to this sum of squared qubit counts: all of them on one small block.
_FOLD_WORK = 60_000


def add_clifford(builder: Builder, gates: Sequence[Gate]) -> None:
    """Add gadgets that equal the gates exactly, signs included."""
    k = builder.code.k
    if not isinstance(builder.code, HgpCode):
        add_gates(builder, gates)
        return
    for positions, members in components([{q // k for q in gate.qubits(builder.code)} for gate in gates]):
        own = [gates[at] for at in members]
        guesses, routes = zip(*_Stretch(builder, positions, own).routes(), strict=True)
        runs = [list(run) for _, run in groupby(with_transversal_cnots(builder.code, own), key=_is_whole)]
        as_written: list[Route] = [partial(_add_runs, runs)] * (1 < len(runs) <= _MAX_RUNS)
        as_written.append(partial(add_gates, gates=own))
        if builder.tiling.effort is Effort.BRIEF:
            # Most often this leaves one route, which then needs no trial.
            as_written = [route for route in as_written if builder.fits(route, ceil(guesses[0]))]
        builder.cheapest([*routes, *as_written])(builder)


def _is_whole(gate: Gate) -> bool:
    return bool(gate.blocks)


def _add_runs(runs: Sequence[Sequence[Gate]], builder: Builder) -> None:
    """Whole-block gates as the program wrote them, for a round each, and the rest by its best route."""
    for run in runs:
        (add_gates if _is_whole(run[0]) else add_clifford)(builder, run)


class _Stretch:
    def __init__(self, builder: Builder, positions: list[int], gates: Sequence[Gate]) -> None:
        self.builder, self.positions, self.ways = builder, positions, Ways(builder, positions)
        k = builder.code.k
        place = {position: at for at, position in enumerate(positions)}
        moved = (
            replace(
                g,
                targets=tuple(place[q // k] * k + q % k for q in g.targets),
                blocks=tuple(map(place.__getitem__, g.blocks)),
            )
            for g in gates
        )
        lines = [f"I {len(positions) * k - 1}", *(gate.stim_text(builder.code) for gate in moved)]
        self.tableau = stim.Circuit("\n".join(lines)).to_tableau()

    def routes(self) -> Iterator[tuple[float, Route]]:
        """The few that promise to be cheapest, each with the guess at its rounds."""
        guesses = sorted(self._candidates(), key=lambda candidate: candidate[0])
        finalists = {round(each[0], 3): each[1:] for each in reversed(guesses[: 4 * _FINALISTS])}
        for guess in sorted(finalists)[: 1 if self.ways.brief else _FINALISTS]:
            before, factors, after = finalists[guess]
            ways = [self.builder.cheapest(self.ways.routes(factor)) for factor in factors]
            yield guess, partial(self._run, [*self._folds(before), *ways, *self._folds(after)])
            if len(before + after) + len(ways) < 2:
                return

    def _candidates(self) -> Iterator[tuple[float, Word, list[Factor], Word]]:
        code, u = self.ways.code, symplectic(self.tableau)
        size, words = len(self.tableau), _words(code)
        changed = (u != np.eye(len(u))).any(axis=1).reshape(2, size).any(axis=0)
        # A fold changes every qubit of its block, so it only helps a stretch that changes many.
        pairs = 1 if 2 * changed.sum() < size else max(len(words), _FOLD_WORK // size**2)
        if self.ways.brief:
            pairs = min(pairs, len(words) if len(self.positions) == 1 else 1)
        ends = sorted(product(words, repeat=2), key=lambda pair: (all(pair), len(pair[0] + pair[1])))
        for before, after in islice(ends, pairs):
            rest = multiply(self._undoing(before), u) if before else u
            for factors in normal_forms(multiply(rest, self._undoing(after)) if after else rest):
                yield len(before + after) + sum(map(self.ways.guess, factors)), before, factors, after

    def _undoing(self, word: Word) -> Matrix:
        return _on_each_block(inverted(_words(self.ways.code)[word]), len(self.positions))

    def _folds(self, word: Word) -> list[Route]:
        return [
            partial(add_whole_block, gate=Gate(name, blocks=(at,))) for name in word for at in self.positions
        ]

    def _run(self, moves: Sequence[Route], builder: Builder) -> None:
        """The moves, and then the Paulis by which the gadgets' own actions differ from the stretch."""
        k, done, start = builder.code.k, stim.Tableau(len(self.tableau)), len(builder.gadgets)
        place = {block: at for at, block in enumerate(builder.data(self.positions))}
        for move in moves:
            move(builder)
        for gadget in builder.gadgets[start:]:
            _follow(done, gadget, place, k)
        rest = done.inverse().then(self.tableau).to_pauli_string()
        builder.add_paulis(
            stim.PauliString({self.positions[q // k] * k + q % k: rest[q] for q in rest.pauli_indices()})
        )


def _follow(done: stim.Tableau, gadget: Gadget, place: dict[Block, int], k: int) -> None:
    action = gadget.action if isinstance(gadget.action, stim.Tableau) else gadget.action.to_tableau()
    qubits = [place[block] * k + qubit for block in gadget.inputs for qubit in range(k)]
    done.append(action, qubits[: len(action)])
    place.update({new: place[old] for old, new in zip(gadget.inputs, gadget.outputs, strict=True)})


@lru_cache(maxsize=16)
def _words(code: HgpCode) -> dict[Word, Matrix]:
    """Short words of folds, the empty one first, and the symplectic matrix of each."""
    words: list[Word] = [()]
    if code.square:
        words += [("H_SWAP_TWIN",), ("CZ_S",), ("H_SWAP_TWIN", "CZ_S"), ("CZ_S", "H_SWAP_TWIN")]
    if code.symmetric:
        # CZ_SIBLING is left out, since on codes with light checks it needs longer rounds.
        words += [("H_SWAP_SIBLING",), ("H_SWAP_SIBLING", "CZ_S"), ("CZ_S", "H_SWAP_SIBLING")]
    empty = stim.Circuit(f"I {code.k - 1}")
    return {
        word: symplectic(sum((Gate(name, blocks=(0,)).action(code) for name in word), empty).to_tableau())
        for word in words
    }


def _on_each_block(u: Matrix, blocks: int) -> Matrix:
    k, identity = len(u) // 2, np.eye(blocks, dtype=np.uint8)
    spread = np.einsum("ab,piqj->paiqbj", identity, u.reshape(2, k, 2, k))
    return np.asarray(spread.reshape(2 * k * blocks, -1), np.uint8)
