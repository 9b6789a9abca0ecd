"""Bundles: the logical qubits whose lines of one type share a row or a column of a sector."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, Support
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.steps import Line


@dataclass(frozen=True)
class Track:
    """A row or column. Its `lines`, one a codeword, equal the sum of the bits of `bundles`."""

    bundles: int
    lines: tuple[Support, ...]
    qubits: int
    pivot: bool


@dataclass(frozen=True, eq=False)
class Bundles:
    """A sector's lines of one type. `places` has (bundle, codeword) for each logical index."""

    tracks: tuple[Track, ...]
    places: dict[int, tuple[int, int]]
    count: int

    @cached_property
    def pivots(self) -> list[Track]:
        """The track of each bundle itself."""
        return [track for track in self.tracks if track.pivot]


@lru_cache(maxsize=256)
def sector_bundles(code: HgpCode, sector: str, basis: Basis) -> Bundles:
    down = (sector == "L") == (basis == "Z")
    along, across = code.kernels[sector][:: 1 if down else -1]
    sums: dict[int, int] = defaultdict(int)
    for bundle, codeword in enumerate(across.values()):
        for position in codeword:
            sums[position] |= 1 << bundle
    tracks = []
    for at in sorted(sums):
        cells = ([(i, at) if down else (at, i) for i in codeword] for codeword in along.values())
        lines = tuple(tuple(code.qubit(sector, *cell) for cell in line) for line in cells)
        tracks.append(Track(sums[at], lines, gf2.pack(set().union(*lines)), at in across))
    bundle_of, codeword_of = ({pivot: at for at, pivot in enumerate(kernel)} for kernel in (across, along))
    places = {
        q.index: (bundle_of[q.column if down else q.row], codeword_of[q.row if down else q.column])
        for q in code.logicals
        if q.sector == sector
    }
    return Bundles(tuple(tracks), places, len(across))


@lru_cache(maxsize=256)
def _lone_bundle(index: int, line: Support) -> Bundles:
    return Bundles((Track(1, (line,), gf2.pack(line), True),), {index: (0, 0)}, 1)


def bundles_of(line: Line) -> Bundles:
    """The family that a line belongs to. A factory's line, which need not be canonical, is alone in its."""
    code, logical = line.block.code, line.logical
    if isinstance(code, HgpCode) and code.logicals[logical.index] is logical:
        return sector_bundles(code, logical.sector, line.basis)
    return _lone_bundle(logical.index, logical.line(line.basis))


#: A block's index, one of its families, and a bundle of that.
Bundle = tuple[int, Bundles, int]


def bundle_of(line: Line) -> Bundle:
    """A key that two lines share just when they lie in one bundle."""
    family = bundles_of(line)
    return line.block.index, family, family.places[line.logical.index][0]
