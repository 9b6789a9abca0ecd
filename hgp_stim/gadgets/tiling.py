"""A layer of controlled Paulis as tiles in waves, with each row and column in at most one tile of a wave.

A sector's lines of one type lie in its pivot columns (or rows), one bundle in each. Every other column
holds the same codewords, which there equal a sum of bundles up to checks. So a layer is a sum of tiles
between any columns whose sums span what it needs, and far more of those can run at once.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis
from hgp_stim.codes.edge_colouring import colour_edges
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.bundles import Bundles, Track, bundles_of
from hgp_stim.gadgets.orders.choice import Ordering
from hgp_stim.gadgets.orders.transient_errors import is_exposed
from hgp_stim.gadgets.proofs.claims import Effort
from hgp_stim.gadgets.steps import Block, Line
from hgp_stim.gadgets.tiles import Side, Tile
from hgp_stim.gadgets.waves import Waves

# Greedy plans are tried until they have placed about this many tiles in all.
_TILES_TRIED = 400
_MAX_TRIES, _TRIES_TO_PRICE = 8, 2


class Tiling(Ordering):
    """How layers become tiles, and those time steps."""

    def plan(self, gates: Iterable[tuple[Line, Line]], label: str) -> Waves:
        """Waves that apply the controlled Pauli between each pair of lines; these gates must all commute.

        The two lines of a pair lie in different sectors or blocks.
        """
        tries = 1 if self.effort is Effort.BRIEF else _MAX_TRIES if self.order else _TRIES_TO_PRICE
        return _plan_layer(gates, label, tries)


@dataclass(frozen=True)
class _Family:
    block: Block
    basis: Basis
    bundles: Bundles


#: For each pair of codewords, the pairs of bundles between which the layer has a gate, as bits.
_Slices = dict[tuple[int, int], int]
#: A wave's number, and the two tracks of one of its tiles.
_Edge = tuple[int, Track, Track]


def _plan_layer(gates: Iterable[tuple[Line, Line]], label: str, most_tries: int) -> Waves:
    layer: dict[tuple[_Family, _Family], _Slices] = defaultdict(lambda: defaultdict(int))
    for pair in gates:
        first, second = sorted(pair, key=lambda line: (line.block.index, line.logical.sector))
        ours, theirs = bundles_of(first), bundles_of(second)
        (row, a), (column, b) = ours.places[first.logical.index], theirs.places[second.logical.index]
        families = _Family(first.block, first.basis, ours), _Family(second.block, second.basis, theirs)
        layer[families][a, b] ^= 1 << row * theirs.count + column
    couplings = [_Coupling(*families, slices) for families, slices in layer.items()]
    tiles = sum(coupling.used.bit_count() for coupling in couplings)
    only_pivots = all(coupling.runs_alone for coupling in couplings)
    best = _tiles(couplings, _coloured(couplings), label) if _is_bipartite(couplings) else Waves()
    least = _cost(best)
    for off_pivots, anywhere in [(False, False), (True, False), (True, True)][: 1 if only_pivots else 3]:
        fewest = _fewest_waves(couplings, off_pivots)
        for seed in range(max(1, min(most_tries, _TILES_TRIED // max(1, tiles)))):
            if best.waves and len(best.waves) <= fewest:
                break
            plan = _tiles(couplings, _greedy(couplings, off_pivots, anywhere, random.Random(seed)), label)
            if (cost := _cost(plan)) < least or not best.waves:
                best, least = plan, cost
    return best


def _fewest_waves(couplings: Sequence["_Coupling"], off_pivots: bool) -> int:
    """No plan has fewer: a wave has room for one tile a track."""
    load: Counter[tuple[_Family, int | None]] = Counter()
    for coupling in couplings:
        for pair in gf2.support(coupling.used):
            bundles = divmod(pair, coupling.second.bundles.count)
            for family, bundle in zip((coupling.first, coupling.second), bundles, strict=True):
                load[family, None if off_pivots else bundle] += 1
    rooms = ((count, len(family.bundles.tracks) if off_pivots else 1) for (family, _), count in load.items())
    return max((-(-count // room) for count, room in rooms), default=0)


def _cost(plan: Waves) -> tuple[int, int]:
    return sum(max(tile.degree for tile in wave) for wave in plan.waves), sum(map(len, plan.waves))


class _Coupling:
    """The part of a layer between two families."""

    def __init__(self, first: _Family, second: _Family, slices: _Slices) -> None:
        self.first, self.second, self.slices = first, second, slices
        self.used = 0
        for bits in slices.values():
            self.used |= bits
        self.all = (1 << first.bundles.count * second.bundles.count) - 1
        # Such tiles dress checks of both types, so that each would blind the checks that detect another.
        self.runs_alone = first.block == second.block and first.basis != second.basis

    def allows(self, ours: Track, theirs: Track) -> bool:
        """Inside a block, hook errors of the checks that detect one side of a tile fall on the other."""
        code = self.first.block.code
        if self.first.block != self.second.block or (ours.pivot and theirs.pivot):
            return True
        assert isinstance(code, HgpCode)
        return not self.runs_alone and not is_exposed(
            code, self.first.block.schedule, self.first.basis, ours.lines, theirs.lines
        )

    def vector(self, ours: Track, theirs: Track) -> int:
        return _outer(ours.bundles, theirs.bundles, self.second.bundles.count)


@lru_cache(maxsize=65536)
def _outer(rows: int, columns: int, width: int) -> int:
    return sum(columns << row * width for row in gf2.support(rows))


def _is_bipartite(couplings: Sequence[_Coupling]) -> bool:
    """Whether any two tiles on different pivots may share a wave, and no family is on both sides."""
    firsts, seconds = {c.first for c in couplings}, {c.second for c in couplings}
    taken: dict[Block, int] = defaultdict(int)
    for family in firsts | seconds:
        for track in family.bundles.pivots:
            if taken[family.block] & track.qubits:
                return False
            taken[family.block] |= track.qubits
    return firsts.isdisjoint(seconds) and not any(coupling.runs_alone for coupling in couplings)


def _coloured(couplings: Sequence[_Coupling]) -> list[list[_Edge]]:
    """The fewest waves on the pivots, by an edge colouring of the graph of bundles."""
    rows: dict[tuple[_Family, int], int] = {}
    columns: dict[tuple[_Family, int], int] = {}
    tiles = {}
    for at, coupling in enumerate(couplings):
        first, second = coupling.first, coupling.second
        for ours, theirs in (divmod(pair, second.bundles.count) for pair in gf2.support(coupling.used)):
            ends = (
                rows.setdefault((first, ours), len(rows)),
                columns.setdefault((second, theirs), len(columns)),
            )
            tiles[ends] = at, first.bundles.pivots[ours], second.bundles.pivots[theirs]
    neighbours: list[list[int]] = [[] for _ in rows]
    for row, column in tiles:
        neighbours[row].append(column)
    edges = [list[_Edge]() for _ in couplings]
    for wave, matching in enumerate(colour_edges(neighbours)):
        for at, one, other in map(tiles.__getitem__, matching):
            edges[at].append((wave, one, other))
    return edges


def _greedy(
    couplings: Sequence[_Coupling], off_pivots: bool, anywhere: bool, rng: random.Random
) -> list[list[_Edge]]:
    """Fill wave after wave with tiles, until those of each coupling span the pairs of bundles that it uses.

    With `anywhere`, tiles may also reach unused pairs, which later tiles must then cancel.
    """
    spans, edges = [gf2.Span() for _ in couplings], [list[_Edge]() for _ in couplings]
    allowed = [
        c.all if anywhere and 2 * c.used.bit_count() > c.all.bit_count() else c.used for c in couplings
    ]
    missing = [bits.bit_count() for bits in allowed]
    wave = 0
    while any(missing):
        load: dict[_Family, int] = defaultdict(int)
        for coupling, count in zip(couplings, missing, strict=True):
            load[coupling.first] += count
            load[coupling.second] += count
        free = {
            family: sorted(
                (t for t in family.bundles.tracks if t.pivot or off_pivots), key=lambda _: rng.random()
            )
            for family in load
        }
        busy: dict[Block, int] = defaultdict(int)
        waiting = [at for at, count in enumerate(missing) if count]
        while waiting:
            waiting.sort(
                key=lambda at: (-missing[at], -load[couplings[at].first] - load[couplings[at].second])
            )
            served = []
            for at in waiting:
                coupling = couplings[at]
                if found := _next_tile(coupling, free, busy, allowed[at], spans[at]):
                    edges[at].append((wave, *found))
                    missing[at] -= 1
                    served += [at] * bool(missing[at])
            waiting = served
        wave += 1
    return edges


def _next_tile(
    coupling: _Coupling,
    free: dict[_Family, list[Track]],
    busy: dict[Block, int],
    allowed: int,
    span: gf2.Span,
) -> tuple[Track, Track] | None:
    """Take two free tracks whose tile adds to the span."""
    first, second = coupling.first, coupling.second
    if coupling.runs_alone and busy[first.block]:
        return None
    for ours in free[first]:
        for theirs in () if ours.qubits & busy[first.block] else free[second]:
            vector = coupling.vector(ours, theirs)
            if (
                not (vector & ~allowed or theirs.qubits & busy[second.block])
                and span.solve(vector) is None
                and coupling.allows(ours, theirs)
            ):
                span.add(vector)
                for family, track in ((first, ours), (second, theirs)):
                    free[family].remove(track)
                    busy[family.block] |= -1 if coupling.runs_alone else track.qubits
                return ours, theirs
    return None


def _tiles(couplings: Sequence[_Coupling], edges: Sequence[Sequence[_Edge]], label: str) -> Waves:
    """Write each coupling as a sum of tiles on its edges, and drop those that come out empty."""
    waves: dict[int, list[Tile]] = defaultdict(list)
    off_pivots = False
    for coupling, own in zip(couplings, edges, strict=True):
        span = gf2.Span(coupling.vector(ours, theirs) for _, ours, theirs in own)
        sums = {codewords: span.solve(bits) or 0 for codewords, bits in coupling.slices.items()}
        for at, (wave, ours, theirs) in enumerate(own):
            if terms := tuple((ours.lines[a], theirs.lines[b]) for a, b in sums if sums[a, b] >> at & 1):
                sides = (
                    Side(family.block, family.basis, track.lines)
                    for family, track in ((coupling.first, ours), (coupling.second, theirs))
                )
                waves[wave].append(Tile(next(sides), next(sides), terms, label))
                off_pivots |= not (ours.pivot and theirs.pivot)
    return Waves(tuple(tuple(waves[wave]) for wave in sorted(waves)), off_pivots)
