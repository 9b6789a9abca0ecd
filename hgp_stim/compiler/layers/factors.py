"""The ways to run one factor of a Clifford on some data blocks, and a quick guess at what each costs."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.automorphisms import find_automorphism
from hgp_stim.codes.block_gates import permutation_gate
from hgp_stim.codes.css import BASES, Basis
from hgp_stim.codes.gf2_matrices import Matrix, rows_of
from hgp_stim.compiler.builder import Builder, Route
from hgp_stim.compiler.layers.normal_forms import Cnots, Diagonal, Factor
from hgp_stim.compiler.layers.quadratic_forms import rebalance, split_form
from hgp_stim.compiler.layers.rotations import add_s_batch
from hgp_stim.compiler.slots import assign_slots
from hgp_stim.gadgets.ancillas import fold_slots, phase_layer
from hgp_stim.gadgets.bundles import sector_bundles
from hgp_stim.gadgets.layers import cnot_layer, diagonal_layer, teleport
from hgp_stim.gadgets.orders.choice import HARD_INSIDE
from hgp_stim.gadgets.products import lines_of
from hgp_stim.gadgets.proofs.claims import Effort
from hgp_stim.gadgets.proofs.windows import lightest_logical
from hgp_stim.gadgets.transversal import whole_block

# Entries of a diagonal factor; with fewer, trials are quick.
_MANY_INSIDE = 8


class Ways:
    """For matrices on the logical qubits of the data blocks at `positions`, numbered on through those."""

    def __init__(self, builder: Builder, positions: Sequence[int]) -> None:
        code = self.code = builder.product("a layer")
        self.positions, self.relabel = positions, builder.options.swaps == "relabel"
        self.folds = code.square and builder.options.s_factory is None
        tiling, is_large = builder.tiling, lightest_logical(code) >= HARD_INSIDE
        # Between blocks the search for an order can be trusted, so a helper takes what is hard inside one.
        self.prefers_helper = self.folds and is_large and not tiling.released and not tiling.steps_per_round
        self.brief = tiling.effort is Effort.BRIEF
        self.blocks = np.repeat(np.arange(len(positions)), code.k)
        self.sectors = 2 * self.blocks + np.tile([q.sector == "R" for q in code.logicals], len(positions))
        self.steps = max(len(line) for q in code.logicals for line in (q.x, q.z))
        families = {
            (s, b): sector_bundles(code, s, b) for s in {q.sector for q in code.logicals} for b in BASES
        }
        self.tracks = min(len(family.tracks) for family in families.values())
        self.bundles = {
            basis: self.sectors * code.k
            + np.tile([families[q.sector, basis].places[q.index][0] for q in code.logicals], len(positions))
            for basis in BASES
        }

    def guess(self, factor: Factor) -> float:
        """About the rounds that a factor takes, a little more the more tiles it has."""
        if isinstance(factor, Diagonal):
            inside = self._inside_sectors(factor).any()
            return self._guess_layer(factor.matrix, factor.basis, factor.basis) + 2 * bool(inside)
        if self._permutations(factor.matrix) is not None:
            return 1 - self.relabel
        return 1 + self._guess_layer(factor.matrix ^ np.eye(len(factor.matrix), dtype=np.uint8), "Z", "X")

    def _inside_sectors(self, factor: Diagonal) -> Matrix:
        return np.asarray(factor.matrix & (self.sectors[:, None] == self.sectors))

    def _guess_layer(self, matrix: Matrix, first: Basis, second: Basis) -> float:
        rows, columns = np.nonzero(matrix)
        size = 2 * len(matrix)
        ends = np.divmod(np.unique(self.bundles[first][rows] * size + self.bundles[second][columns]), size)
        on_pivots = max(np.bincount(end).max() for end in ends)
        spread = max(np.bincount(end // self.code.k).max() for end in ends) / self.tracks
        return float(self.steps * (min(on_pivots, max(2, np.ceil(spread))) + spread / 4))

    def routes(self, factor: Factor) -> list[Route]:
        return self._cnot_routes(factor) if isinstance(factor, Cnots) else self._diagonal_routes(factor)

    def _cnot_routes(self, factor: Cnots) -> list[Route]:
        if (permutations := self._permutations(factor.matrix)) is not None:
            return [partial(self._permute, permutations)]
        controls, targets = np.nonzero(factor.matrix ^ np.eye(len(factor.matrix), dtype=np.uint8))
        # A block that is both control and target of others would dress the checks that guard its tiles.
        sides = self.sectors if len({*self.blocks[controls], *self.blocks[targets]}) == 1 else self.blocks
        moved = sorted(set(self.blocks[targets].tolist()))
        direct: list[Route] = (
            [] if {*sides[controls]} & {*sides[targets]} else [partial(self._cnot_layer, factor.matrix)]
        )
        return [*direct, partial(self._teleport, factor.matrix, moved)]

    def _permutations(self, matrix: Matrix) -> dict[int, tuple[tuple[int, ...], list[int]]] | None:
        """Per block that changes, the automorphism that does it and its action; None if one has none."""
        k, found = self.code.k, {}
        if (matrix & (self.blocks[:, None] != self.blocks)).any():
            return None
        for at, position in enumerate(self.positions):
            own = rows_of(matrix[at * k : at * k + k, at * k : at * k + k])
            if own != [1 << qubit for qubit in range(k)]:
                if (images := find_automorphism(self.code, tuple(own))) is None:
                    return None
                found[position] = images, own
        return found

    def _permute(self, permutations: dict[int, tuple[tuple[int, ...], list[int]]], builder: Builder) -> None:
        for position, (images, matrix) in permutations.items():
            gate = permutation_gate("automorphism", images, matrix)
            builder.add(whole_block(builder.register.data[position], gate, self.relabel))

    def _cnot_layer(self, matrix: Matrix, builder: Builder) -> None:
        builder.add(cnot_layer(builder.data(self.positions), matrix, builder.tiling))

    def _teleport(self, matrix: Matrix, moved: list[int], builder: Builder) -> None:
        data = builder.data(self.positions)
        helpers = dict(zip(moved, builder.helpers(len(moved), data), strict=True))
        builder.add(teleport(data, helpers, matrix, builder.tiling))

    def _diagonal_routes(self, factor: Diagonal) -> list[Route]:
        """Tiles for the gates between sectors, or between blocks, or for none; helpers for the rest."""
        routes: dict[bytes, Route] = {}
        splits = [self.sectors, self.blocks, 0 * self.blocks]
        # Where many gates need helpers anyway, it nearly always pays to send them all that way.
        if self.brief and self.folds and self._inside_sectors(factor).sum() > _MANY_INSIDE:
            splits = splits[-1:]
        for groups in splits:
            direct = factor.matrix & (groups[:, None] != groups)
            if not (self.prefers_helper and self._has_heavy_tile_inside(direct, factor.basis)):
                routes.setdefault(direct.tobytes(), partial(self._diagonal, factor, direct))
        return list(routes.values())

    def _has_heavy_tile_inside(self, matrix: Matrix, basis: Basis) -> bool:
        """Whether some tile inside a block is more than a round robin."""
        inside, bundles = np.triu(matrix & (self.blocks[:, None] == self.blocks)), self.bundles[basis]
        tiles = {(bundles[row], bundles[column]) for row, column in np.argwhere(inside).tolist()}
        parts = (inside[np.ix_(bundles == ours, bundles == theirs)] for ours, theirs in tiles)
        return any(gf2.Span(rows_of(part)).rank > 1 for part in parts)

    def _diagonal(self, factor: Diagonal, direct: Matrix, builder: Builder) -> None:
        if direct.any():
            builder.add(diagonal_layer(builder.data(self.positions), factor.basis, direct, builder.tiling))
        rest = factor.matrix ^ direct
        apart = not (rest & (self.blocks[:, None] != self.blocks)).any()
        for block in np.unique(self.blocks[rest.any(axis=1)]) if apart else [None]:
            rows = rows_of(rest if block is None else rest * (self.blocks == block))
            (self._folded if self.folds else self._injected)(builder, factor.basis, *split_form(rows))

    def _injected(
        self, builder: Builder, basis: Basis, squares: list[int], pairs: list[tuple[int, int]]
    ) -> None:
        k = self.code.k
        parities = map(gf2.support, rebalance(squares, pairs, 0, 0)[0])
        placed = ((self.positions[q // k] * k + q % k for q in qubits) for qubits in parities)
        add_s_batch(builder, [stim.PauliString(dict.fromkeys(qubits, basis)) for qubits in placed])

    def _folded(
        self, builder: Builder, basis: Basis, squares: list[int], pairs: list[tuple[int, int]]
    ) -> None:
        k, slots = self.code.k, fold_slots(self.code)
        while squares or pairs:
            reached = {q // k for vector in (*squares, *sum(pairs, ())) for q in gf2.support(vector)}
            data = builder.data(self.positions)
            count = min(len(reached), -(-(len(squares) + 2 * len(pairs)) // k))
            helpers = builder.helpers(count, [data[at] for at in reached])
            room = [[lines_of([helper], "Z", slot) for helper in helpers for slot in kind] for kind in slots]
            squares, pairs = rebalance(squares, pairs, len(room[0]), len(room[1]))
            terms: list[Sequence[tuple[int, ...]]] = [
                [(v,) for v in squares[: len(room[0])]],
                pairs[: len(room[1])],
            ]
            squares, pairs = squares[len(room[0]) :], pairs[len(room[1]) :]
            vectors = [term for kind in terms[::-1] for term in kind]
            needs = [[lines_of(data, basis, gf2.support(v)) for v in term] for term in vectors]
            chosen = map(tuple, assign_slots(needs, room[0] + room[1]))
            builder.add(phase_layer(data, basis, dict(zip(chosen, vectors, strict=True)), builder.tiling))
