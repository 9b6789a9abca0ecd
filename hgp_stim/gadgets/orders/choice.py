"""How a layer's tiles are put into time steps: which search, how many steps to a round, and which rounds."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from hgp_stim.codes.css import BASES, CssCode, other_basis
from hgp_stim.codes.findings import CHECK_IT, Finding, Findings, Risk
from hgp_stim.codes.fold_distance import MAY_LOSE
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.orders.grouping import Order, Outline, checked, in_groups, search_groups
from hgp_stim.gadgets.orders.ordering import Part, fewest_steps, order_tile, order_wave
from hgp_stim.gadgets.proofs.claims import Slower, claim
from hgp_stim.gadgets.proofs.windows import Patch, lightest_logical
from hgp_stim.gadgets.steps import Block
from hgp_stim.gadgets.tiles import Tile

# An error that lives for one gap takes two faults, so with more steps it would spread more errors than that.
_STEPS_PER_ROUND = 2
#: By their indices, the syndrome schedules of the blocks of a layer.
_Schedules = Mapping[int, SyndromeSchedule]
#: The parts into which one tile is split, which run one after the other.
_Lane = tuple[Part, ...]
#: Steps to a round, and gaps beyond the fewest.
_Pace = tuple[int, int]


@dataclass(frozen=True)
class Ordering:
    """`order` is "best" or "paper"; None asks only for the fewest rounds, and searches for nothing.

    `steps_per_round` forces so many. `released` gives the orders of `gates` and of version 2 of `layers`, and
    `lines_alone` is for those as in `order_tile`.
    """

    order: str | None = "best"
    steps_per_round: int | None = None
    released: bool = False
    lines_alone: bool = False


class OrderedWave(NamedTuple):
    """Each lane starts so many gaps into the wave."""

    lanes: Sequence[_Lane]
    starts: Sequence[int]
    schedules: _Schedules
    findings: Findings


def order_waves(
    waves: Sequence[Sequence[Tile]], ordering: Ordering, read: Collection[Block], off_pivots: bool
) -> Iterator[OrderedWave]:
    """The blocks `read` are read out in X right after the last wave."""
    reads = [read if at == len(waves) - 1 else () for at in range(len(waves))]
    if not ordering.released:
        yield from _Layer(waves, reads, ordering, off_pivots).ordered()
        return
    for wave, own in zip(waves, reads, strict=True):
        lanes, schedules = order_wave(wave, ordering.order, ordering.lines_alone)
        findings = [finding for lane in lanes for part in lane for finding in part.findings]
        remedy = (
            'try `order="best"`'
            if ordering.order == "paper"
            else 'the latest `synthesis="layers"` may keep it'
        )
        for lane in lanes if ordering.order else ():
            resting, is_last = (
                frozenset[int]().union(*(p.resting for p in lane)),
                _gaps(lane) == max(map(_gaps, lanes)),
            )
            for part in (part for part in lane if all(each.risk is Risk.DOUBT for each in part.findings)):
                outline = _outline(part.tile, schedules, own if is_last and part is lane[-1] else ())
                findings.append(
                    claim(part.tile.label, outline.window(part.groups, resting), remedy, part.findings)
                )
        yield OrderedWave(lanes, [0] * len(lanes), schedules, tuple(findings))


class _Layer:
    """The waves of version 3. All of them have the same rounds, so that each shares one with the next."""

    def __init__(
        self,
        waves: Sequence[Sequence[Tile]],
        reads: Sequence[Collection[Block]],
        ordering: Ordering,
        off_pivots: bool,
    ) -> None:
        self._waves, self._ordering = list(zip(waves, reads, strict=True)), ordering
        self._tiles = [tile for wave in waves for tile in wave]
        self._plain = {
            side.block.index: side.block.schedule for t in self._tiles for side in (t.first, t.second)
        }
        self._steps = ordering.steps_per_round or (1 if ordering.order == "paper" else _STEPS_PER_ROUND)
        # A tile off the pivots is wrong if a check's sign is, so that sign must be measured often enough.
        blocks = (
            {side.block for tile in self._tiles for side in (tile.first, tile.second)} if off_pivots else ()
        )
        gaps = self._fewest_gaps(self._steps)
        self._hasty = any(gaps * _least_syndrome(b.code) < lightest_logical(b.code) for b in blocks)
        if self._hasty and not ordering.steps_per_round:
            self._steps, self._hasty = 1, False

    def _fewest_gaps(self, steps: int) -> int:
        return sum(
            max(len(self._unsearched(t, read, steps).groups) for t in wave) for wave, read in self._waves
        )

    def _unsearched(self, tile: Tile, read: Collection[Block], per_round: int) -> Part:
        steps = fewest_steps(tile.edges)
        return Part(tile, in_groups(steps, _room(len(steps), (per_round, 0), _is_read(tile, read))))

    def ordered(self) -> Iterator[OrderedWave]:
        if self._ordering.order == "best":
            schedules, waves = self._searched()
        else:
            schedules = self._plain
            waves = [[(self._unsearched(t, read, self._steps),) for t in wave] for wave, read in self._waves]
        notes = self._notes(sum(max(map(_gaps, lanes)) for lanes in waves)) if self._ordering.order else ()
        for lanes, (_, read) in zip(waves, self._waves, strict=True):
            # Where blocks are read out, all lanes end together, as the search has taken them to.
            starts = [max(map(_gaps, lanes)) - _gaps(lane) if read else 0 for lane in lanes]
            findings = (f for lane in lanes for f in self._findings(lane, schedules, read))
            yield OrderedWave(lanes, starts, schedules, (*findings, *notes))
            notes = ()

    def _notes(self, gaps: int) -> Findings:
        if self._hasty:
            cause = "so few rounds may leave the sign of a check wrong, on which it depends"
            return (Finding(Risk.DOUBT, f"{self._tiles[0].label} {MAY_LOSE}: {cause}; {CHECK_IT}"),)
        if self._ordering.order != "best" or self._ordering.steps_per_round:
            return ()
        saved = gaps - self._fewest_gaps(_STEPS_PER_ROUND)
        return (Slower(Risk.UNPROVED, "", _STEPS_PER_ROUND, saved),) if saved > 0 else ()

    def _findings(self, lane: _Lane, schedules: _Schedules, read: Collection[Block]) -> Iterator[Finding]:
        remedy = "no better order was found"
        if self._ordering.order == "paper":
            remedy = 'try `order="best"`'
        elif self._steps > 1 and self._ordering.steps_per_round:
            remedy = "leave out `steps_per_round=`"
        for part in lane if self._ordering.order else ():
            window = _outline(part.tile, schedules, read if part is lane[-1] else ()).window(
                part.groups, part.resting
            )
            doubts = (Finding(Risk.DOUBT, f"{part.tile.label} {MAY_LOSE}; {remedy}"),) if part.lost else ()
            yield from (*doubts, claim(part.tile.label, window, remedy, doubts, part.proved))

    def _searched(self) -> tuple[_Schedules, list[list[_Lane]]]:
        """The first pace at which all tiles keep the distance under some rounds, or else the least loss."""
        forced = self._ordering.steps_per_round
        paces = [(self._steps, 0)] if forced and forced > 1 else [(self._steps, 0), (self._steps, 1)]
        for count in range(1, len(paces) + 1):
            for schedules in self._rounds():
                waves = []
                for wave, read in self._waves:
                    found = (_safe_wave(wave, schedules, read, pace) for pace in paces[:count])
                    if not (lanes := next(filter(None, found), None)):
                        break
                    waves.append(lanes)
                else:
                    return schedules, waves
        tried = []
        for schedules in self._rounds():
            waves = [[_least_loss(t, schedules, read, paces) for t in wave] for wave, read in self._waves]
            lost = [part.lost for lanes in waves for lane in lanes for part in lane]
            tried.append(((max(lost), sum(max(map(_gaps, lanes)) for lanes in waves)), schedules, waves))
            if not any(lost):
                break
        return min(tried, key=lambda each: each[0])[1:]

    def _rounds(self) -> list[_Schedules]:
        """Plain rounds; then staggered ones, whose hook errors keep off a tile's other side in its block."""
        inside = [tile.first for tile in self._tiles if tile.first.block == tile.second.block]
        options: list[_Schedules] = [self._plain]
        for same in (False, True):
            leading = {
                s.block.index: s.block.staggered(s.basis if same else other_basis(s.basis)) for s in inside
            }
            if self._plain | leading not in options:
                options.append(self._plain | leading)
        return options


def _safe_wave(
    wave: Sequence[Tile], schedules: _Schedules, read: Collection[Block], pace: _Pace
) -> list[_Lane]:
    """All of the wave at this pace, or nothing if a tile would lose distance."""
    lanes: list[_Lane] = []
    for tile in wave:
        if (part := _searched(tile, schedules, read, pace)).lost:
            return []
        lanes.append((part,))
    return lanes


def _searched(tile: Tile, schedules: _Schedules, read: Collection[Block], pace: _Pace) -> Part:
    steps = fewest_steps(tile.edges)
    room = _room(len(steps), pace, _is_read(tile, read))
    return _part(tile, search_groups(_outline(tile, schedules, read), steps, room))


def _least_loss(tile: Tile, schedules: _Schedules, read: Collection[Block], paces: Sequence[_Pace]) -> _Lane:
    """The first way that keeps the distance, or else that loses least."""
    tried = []
    for lane in _ways(tile, schedules, read, paces):
        tried.append((max(part.lost for part in lane), lane))
        if not tried[-1][0]:
            break
    return min(tried, key=lambda each: each[0])[1]


def _ways(
    tile: Tile, schedules: _Schedules, read: Collection[Block], paces: Sequence[_Pace]
) -> Iterator[_Lane]:
    """From quick to slow. A forced pace of several steps is the only way."""
    yield from ((_searched(tile, schedules, read, pace),) for pace in paces)
    if len(paces) == 1:
        return
    yield from ((_searched(tile, schedules, read, (1, extra)),) for extra in range(3))
    if halves := tile.halves():
        yield _least_loss(halves[0], schedules, (), paces) + _least_loss(halves[1], schedules, read, paces)
    else:
        # That search knows the staircases that suit a code with a geometry.
        (part,) = order_tile(tile, "best", schedules=schedules)
        yield (_part(tile, checked(_outline(tile, schedules, read), part.groups, part.resting)),)


def _part(tile: Tile, order: Order) -> Part:
    return Part(tile, order.groups, (), order.resting, order.lost, order.proved)


def _room(steps: int, pace: _Pace, read: bool) -> tuple[int, ...]:
    """The most steps in each gap. No round sees an error made just before a readout, so that gap has one."""
    (per_round, extra), last = pace, (1,) if read else ()
    return (per_round,) * (-(-(steps - len(last)) // per_round) + extra) + last


def _is_read(tile: Tile, read: Collection[Block]) -> bool:
    return tile.first.block in read or tile.second.block in read


def _outline(tile: Tile, schedules: _Schedules, read: Collection[Block]) -> Outline:
    first, second = (
        Patch(b.code, side.basis, (schedules.get(b.index) or b.schedule,) * 3, b.flagged, b in read)
        for side in (tile.first, tile.second)
        for b in [side.block]
    )
    return Outline((first, second), tile.first.block == tile.second.block, tile.places, tile.edges)


def _gaps(lane: _Lane) -> int:
    return sum(len(part.groups) for part in lane)


@lru_cache(maxsize=64)
def _least_syndrome(code: CssCode) -> int:
    """2 if each check is a product of others, so that one wrong result never passes; else 1."""
    for basis, count in zip(BASES, (len(code.x_checks), len(code.z_checks)), strict=True):
        related = 0
        for relation in code.spans[basis].relations.values():
            related |= relation
        if related.bit_count() < count:
            return 1
    return 2
