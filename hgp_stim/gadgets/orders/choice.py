"""How a layer's tiles are put into time steps: which search, how many steps to a round, and which rounds."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from hgp_stim.codes.css import BASES, CssCode, other_basis
from hgp_stim.codes.findings import CHECK_IT, Finding, Findings, Risk
from hgp_stim.codes.fold_distance import MAY_LOSE
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.orders.grouping import Order, Outline, in_groups, search_groups
from hgp_stim.gadgets.orders.ordering import Part, fewest_steps, order_tile, order_wave
from hgp_stim.gadgets.proofs.claims import QUICK_WORK, Effort, claim
from hgp_stim.gadgets.proofs.search import verdict_on
from hgp_stim.gadgets.proofs.windows import Patch, distance_of, lightest_logical
from hgp_stim.gadgets.steps import Block
from hgp_stim.gadgets.tiles import Tile

#: An error that lives for one gap takes two faults, so with more steps it would spread more errors than that.
STEPS_PER_ROUND = 2
#: From this distance on, a proof of a tile inside a block takes seconds, and few tiles have a safe order.
HARD_INSIDE = 7
# A proof's work grows as the weight of the checks to the power of the distance.
_PROVABLE_GROWTH = 6**8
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
    effort: Effort = Effort.USUAL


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
        self._hardest: tuple[Tile, Collection[Block]]
        self._plain = {
            side.block.index: side.block.schedule for t in self._tiles for side in (t.first, t.second)
        }
        self._steps = ordering.steps_per_round or (1 if ordering.order == "paper" else STEPS_PER_ROUND)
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
        notes = self._notes() if self._ordering.order else ()
        for lanes, (_, read) in zip(waves, self._waves, strict=True):
            # Where blocks are read out, all lanes end together, as the search has taken them to.
            starts = [max(map(_gaps, lanes)) - _gaps(lane) if read else 0 for lane in lanes]
            findings = (f for lane in lanes for f in self._findings(lane, schedules, read))
            yield OrderedWave(lanes, starts, schedules, (*findings, *notes))
            notes = ()

    def _notes(self) -> Findings:
        if self._hasty:
            cause = "so few rounds may leave the sign of a check wrong, on which it depends"
            return (Finding(Risk.DOUBT, f"{self._tiles[0].label} {MAY_LOSE}: {cause}; {CHECK_IT}"),)
        return ()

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
        """The quickest way in which all tiles keep the distance, or else one that loses least."""
        if not self._is_forced and not all(map(self._is_within_reach, self._tiles)):
            return self._plain, [
                [self._least_loss(t, self._plain, read, 0) for t in wave] for wave, read in self._waves
            ]
        paces = [(self._steps, extra) for extra in range(1 if self._is_forced else 2)]
        for count in range(1, len(paces) + 1):
            for schedules in self._rounds():
                waves = []
                for wave, read in self._waves:
                    found = (self._safe_wave(wave, schedules, read, pace) for pace in paces[:count])
                    if not (lanes := next(filter(None, found), None)):
                        break
                    waves.append(lanes)
                else:
                    return schedules, waves
        # The last tile to fail chooses the rounds. Once distance is lost, none slows down to lose less.
        tile, read = self._hardest
        options = [(self._least_loss(tile, each, read, 0), each) for each in self._rounds()]
        lane, schedules = min(options, key=lambda option: (_lost(option[0]), _gaps(option[0])))
        waves, lost = [[] for _ in self._waves], _lost(lane)
        for lanes, (wave, read) in zip(waves, self._waves, strict=True):
            for tile in wave:
                lanes.append(self._least_loss(tile, schedules, read, lost))
                lost = max(lost, _lost(lanes[-1]))
        return schedules, waves

    @property
    def _is_forced(self) -> bool:
        return (self._ordering.steps_per_round or 1) > 1

    def _is_thorough(self, tile: Tile) -> bool:
        code = tile.first.block.code
        return (
            self._ordering.effort is Effort.THOROUGH
            and len(self._tiles) == 1
            and code.max_check_weight ** lightest_logical(code) <= _PROVABLE_GROWTH
        )

    def _is_within_reach(self, tile: Tile) -> bool:
        """Inside a block the patterns miss failures that join both sides, so only a whole proof will do."""
        is_easy = (
            tile.first.block != tile.second.block or lightest_logical(tile.first.block.code) < HARD_INSIDE
        )
        return is_easy or self._is_thorough(tile)

    def _safe_wave(
        self, wave: Sequence[Tile], schedules: _Schedules, read: Collection[Block], pace: _Pace
    ) -> list[_Lane]:
        """All of the wave at this pace, or nothing if a tile would lose distance."""
        lanes: list[_Lane] = []
        for tile in wave:
            lanes.append(self._at_pace(tile, schedules, read, pace))
            if _lost(lanes[-1]):
                self._hardest = tile, read
                return []
        return lanes

    def _at_pace(self, tile: Tile, schedules: _Schedules, read: Collection[Block], pace: _Pace) -> _Lane:
        steps, effort = fewest_steps(tile.edges), self._ordering.effort
        if effort is Effort.THOROUGH and (self._is_forced or not self._is_thorough(tile)):
            effort = Effort.USUAL
        room = _room(len(steps), pace, _is_read(tile, read))
        return (_part(tile, search_groups(_outline(tile, schedules, read), steps, room, effort)),)

    def _least_loss(self, tile: Tile, schedules: _Schedules, read: Collection[Block], allowed: int) -> _Lane:
        """The first way that loses no more than is allowed, or else that loses least."""
        tried = []
        for lane in self._ways(tile, schedules, read, allowed):
            if _lost(lane) <= allowed:
                return lane
            tried.append(lane)
        return min(tried, key=_lost)

    def _ways(
        self, tile: Tile, schedules: _Schedules, read: Collection[Block], allowed: int
    ) -> Iterator[_Lane]:
        """From quick to slow."""
        if self._is_forced:
            yield self._at_pace(tile, schedules, read, (self._steps, 0))
            return
        for pace in (
            [(self._steps, 0), (self._steps, 1), (1, 0), (1, 1)] if self._is_within_reach(tile) else ()
        ):
            yield self._at_pace(tile, schedules, read, pace)
        if (halves := tile.halves()) and lightest_logical(tile.first.block.code) < HARD_INSIDE:
            first = self._least_loss(halves[0], schedules, (), allowed)
            yield first + self._least_loss(halves[1], schedules, read, allowed)
        elif not halves or not self._is_within_reach(tile):
            # The released search knows the staircases that suit a geometry, and how two sides cross.
            parts = order_tile(tile, "best", schedules=schedules)
            yield tuple(_checked(part, schedules, read if part is parts[-1] else ()) for part in parts)

    def _rounds(self) -> list[_Schedules]:
        """Plain rounds; then staggered ones, whose hook errors keep off a tile's other side in its block."""
        inside = [tile.first for tile in self._tiles if tile.first.block == tile.second.block]
        # On large codes their longer hook errors do more harm than good.
        inside = [side for side in inside if lightest_logical(side.block.code) < HARD_INSIDE]
        options: list[_Schedules] = [self._plain]
        for same in (False, True):
            leading = {
                s.block.index: s.block.staggered(s.basis if same else other_basis(s.basis)) for s in inside
            }
            if self._plain | leading not in options:
                options.append(self._plain | leading)
        return options


def _checked(part: Part, schedules: _Schedules, read: Collection[Block]) -> Part:
    """An order of the released search, with what the exact search finds in place of its own findings."""
    window = _outline(part.tile, schedules, read).window(part.groups, part.resting)
    failure, proved, *_ = verdict_on(window, QUICK_WORK)
    lost = distance_of(window) - failure.faults if failure else int(bool(part.findings) and not proved)
    return part._replace(findings=(), lost=lost, proved=proved)


def _part(tile: Tile, order: Order) -> Part:
    return Part(tile, order.groups, lost=order.lost, proved=order.proved)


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


def _lost(lane: _Lane) -> int:
    return max(part.lost for part in lane)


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
