"""The stabilizers of one type that few faults can make, and how those faults can be timed."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache

from hgp_stim.codes.css import Basis, CssCode
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule, contact_layers

Qubits = frozenset[int]
_Hook = tuple[Qubits, int]  # the errors, and the faults that make them
# Products of checks are grown from this many stabilizers at most, the lightest first.
_MAX_GROWN = 600
_BEAM_WIDTH = 12
# Enough for four errors on the lines; stabilizers with more have faults to spare.
_MAX_TIMINGS = 64


class LightStabilizers:
    """The stabilizers of type `basis`, seen as errors in rounds of this schedule."""

    def __init__(self, code: CssCode, basis: Basis, schedule: SyndromeSchedule) -> None:
        self._checks = [frozenset(check.qubits) for check in code.checks]
        #: Per qubit, its checks of this type; and its checks of the other type, in the order it meets them.
        self._own: dict[int, list[int]] = defaultdict(list)
        self._detecting: dict[int, list[int]] = defaultdict(list)
        self._visits: dict[int, list[int]] = defaultdict(list)
        for layer in contact_layers(code, schedule):
            for check, qubit in layer:
                (self._own if code.checks[check].basis == basis else self._detecting)[qubit].append(check)
                self._visits[check].append(qubit)

    def meeting(self, lines: Qubits, unpaid: Qubits, limit: int) -> list[Qubits]:
        """The checks that meet the lines, and for each way to meet them the lightest product to `limit`.

        Qubits of `unpaid` do not count towards the weight.
        """
        singles = [self._checks[check] for check in self._checks_on(lines)]
        queue, marked = [(0, index, single) for index, single in enumerate(singles)], lines | unpaid
        lightest = {single & marked: single for single in sorted(singles, key=len, reverse=True)}
        pushed = len(queue)
        for _ in range(len(singles) + _MAX_GROWN):
            if not queue:
                break
            stabilizer = heapq.heappop(queue)[2]
            for check in self._checks_on(stabilizer):
                product = stabilizer ^ self._checks[check]
                if (weight := len(product - unpaid)) > limit or product.isdisjoint(lines):
                    continue
                if (met := product & marked) not in lightest or len(product) < len(lightest[met]):
                    lightest[met], pushed = product, pushed + 1
                    heapq.heappush(queue, (weight, pushed, product))
        return list(dict.fromkeys([*singles, *lightest.values()]))

    def transients(self, line: Qubits, other: Qubits) -> Iterator[tuple[Qubits, Qubits, int, int]]:
        """Errors on `line` that last one step, made and undone by faults that also hit `other`.

        One end is a fault of a detecting check, whose hook error is one qubit. So is the other, or else it is
        the hook error of a check on both lines, which is measured only while it is not dressed. Gives the
        errors, the qubits hit, that check, and 1 or -1 if it is in the round before or after the step.
        """
        for qubit in sorted(line):
            ends = [self._lone_hooks(check, qubit) & other for check in self._detecting[qubit]]
            if len(ends) > 1 and ends[0] and ends[-1]:
                yield frozenset([qubit]), ends[0] | ends[-1], -1, 0
        for check in self._checks_on(other):
            for way, end in ((1, 0), (-1, -1)):
                visits = self._visits[check][::way]
                for cut in range(1, len(visits)):
                    if visits[cut - 1] in other and line.issuperset(hook := visits[cut:]):
                        contacts = [(c, qubit) for qubit in hook for c in self._detecting[qubit][end:][:1]]
                        hit = {qubit for contact in contacts for qubit in self._lone_hooks(*contact)}
                        if hit & other:
                            yield frozenset(hook), other & (hit | {visits[cut - 1]}), check, way

    def _lone_hooks(self, check: int, qubit: int) -> Qubits:
        """The qubits that are a whole hook error of this check, from a fault of its gate with `qubit`."""
        visits = self._visits[check]
        return frozenset(order[0] for order in (visits, visits[::-1]) if order[1:2] == [qubit])

    def hook_savings(self, stabilizer: Qubits, lines: Qubits, limit: int) -> dict[Qubits, int]:
        """A generous count of the faults saved by ancilla errors, each of which spreads to several qubits.

        A check on the lines is measured mid-gate only when its dressing happens to cancel. So there is
        a count without them, under the empty set, and one under each one's line qubits where it is
        higher and the stabilizer is no heavier than `limit`.
        """
        hooks: dict[Qubits, list[_Hook]] = {frozenset(): []}
        for check in self._checks_on(stabilizer):
            if self._checks[check] != stabilizer:
                met = self._checks[check] & lines
                hooks.setdefault(met, []).extend(
                    _hooks(tuple(self._visits[check]), stabilizer & self._checks[check])
                )
        always = hooks[frozenset()]
        least = _saved(stabilizer, always, _BEAM_WIDTH if len(stabilizer) <= limit else 1)
        counts = {
            met: _saved(stabilizer, always + more, 1)
            for met, more in hooks.items()
            if met and len(stabilizer) <= limit
        }
        return {frozenset(): least} | {met: count for met, count in counts.items() if count > least}

    def free_hooks(self, stabilizer: Qubits, lines: Qubits, unmeasured: Qubits) -> Qubits:
        """The qubits of the lines that the stabilizer's own faults can also hit, as hook errors of
        the checks that detect it. Checks on `unmeasured` are not measured."""
        harmless, free_hooks = stabilizer | lines, set[int]()
        for qubit in stabilizer:
            for check in self._detecting[qubit]:
                visits, at = self._visits[check], self._visits[check].index(qubit)
                if self._checks[check].isdisjoint(unmeasured):
                    free_hooks.update(
                        *(hook for hook in (visits[:at], visits[at:]) if harmless.issuperset(hook))
                    )
        return lines & free_hooks

    def timings(
        self, stabilizer: Qubits, lines: Qubits, unmeasured: Qubits, all_ways: bool
    ) -> list[dict[int, int]]:
        """Extreme ways to spread the errors over time unseen: per line qubit, a delay in steps.

        A check must see both of its errors in the same round. Errors in the middle of a round are
        seen by their later checks at once and by the earlier ones a round late, so that the errors
        on the lines need not all fall between the same two rounds. Checks on `unmeasured` are not measured.
        With `all_ways` errors on the lines may be mid-round too, and timings between the extremes count.
        """
        met = sorted(stabilizer & lines)
        # lag[u][v] is how many rounds later than check u check v may first see its errors.
        lag: dict[int, dict[int, int]] = defaultdict(dict)
        active = {q: [c for c in self._detecting[q] if not self._checks[c] & unmeasured] for q in stabilizer}
        for qubit, checks in active.items():
            for place, u in enumerate(checks):
                for other, v in enumerate(checks):
                    lag[u][v] = min(lag[u].get(v, 1), int(other < place and (all_ways or qubit not in lines)))
        detecting = {qubit: active[qubit][0] for qubit in met if active[qubit]}
        latest = {qubit: _distances(lag, check) for qubit, check in detecting.items()}
        timings = [dict.fromkeys(met, 0)]
        for anchor, check in detecting.items():
            timings.append({q: latest[anchor].get(detecting.get(q, -1), 0) for q in met})
            timings.append({q: -latest.get(q, {}).get(check, 0) for q in met})
        if all_ways:
            timings += _timings_within(
                {u: {v: latest.get(u, {}).get(detecting.get(v, -1), 0) for v in met} for u in met}
            )
        delays = dict.fromkeys(tuple(t[q] - min(t.values()) for q in met) for t in timings)
        return [dict(zip(met, delay, strict=True)) for delay in delays]

    def _checks_on(self, qubits: Iterable[int]) -> list[int]:
        return sorted({check for qubit in qubits for check in self._own[qubit]})


@lru_cache(maxsize=16)
def light_stabilizers(code: CssCode, basis: Basis, schedule: SyndromeSchedule) -> LightStabilizers:
    return LightStabilizers(code, basis, schedule)


@lru_cache(maxsize=1 << 16)
def _hooks(visits: tuple[int, ...], wanted: Qubits) -> list[_Hook]:
    """One fault of an ancilla spreads to the qubits before it or after it, and two to those between."""
    ends = (frozenset(part) for cut in range(1, len(visits)) for part in (visits[:cut], visits[cut:]))
    pairs = itertools.combinations([at for at, qubit in enumerate(visits) if qubit in wanted], 2)
    # Qubits that are not wanted cost a fault each, unless another hook error has them too.
    return [(hook, 1) for hook in ends if len(hook) > 1 and len(hook - wanted) <= len(hook & wanted)] + [
        (frozenset(visits[first : last + 1]), 2) for first, last in pairs if last - first > 1
    ]


def _saved(errors: Qubits, hooks: list[_Hook], width: int) -> int:
    """The most faults that a beam search saves; a wide one also tries hooks that pay only together."""
    beam, fewest = [(len(errors), 0, errors)], len(errors)
    while beam:
        reached = set()
        for (total, used, rest), (hook, faults) in itertools.product(beam, hooks):
            left, spent = rest ^ hook, used + faults
            allowed = len(errors) + 1 if width > 1 else total - 1
            if len(left) + spent <= allowed and len(left) <= len(rest) and spent < fewest:
                reached.add((len(left) + spent, spent, left))
        beam = sorted(reached, key=lambda entry: (*entry[:2], sorted(entry[2])))[:width]
        fewest = min([fewest, *(total for total, _, _ in beam)])
    return len(errors) - fewest


def _timings_within(latest: dict[int, dict[int, int]]) -> list[dict[int, int]]:
    """All timings with each v at most `latest[u][v]` steps after each u; none if they are too many."""
    first, *others = latest
    timings = [{first: 0}]
    for v in others:
        timings = [
            timing | {v: time}
            for timing in timings
            for time in range(
                max(at - latest[v][u] for u, at in timing.items()),
                min(at + latest[u][v] for u, at in timing.items()) + 1,
            )
        ]
        if len(timings) > _MAX_TIMINGS:
            return []
    return timings


def _distances(lag: dict[int, dict[int, int]], source: int) -> dict[int, int]:
    distances: dict[int, int] = {}
    queue = [(0, source)]
    while queue:
        distance, check = heapq.heappop(queue)
        if check not in distances:
            distances[check] = distance
            for other, step in lag[check].items():
                if other not in distances:
                    heapq.heappush(queue, (distance + step, other))
    return distances
