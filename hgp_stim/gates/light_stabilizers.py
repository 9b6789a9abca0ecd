"""The stabilizers of one type that few faults can make, and how those faults can be timed."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from hgp_stim.codes.check_schedule import check_schedule
from hgp_stim.codes.css import Basis, CssCode

Qubits = frozenset[int]
# Products of checks are grown from this many stabilizers at most, the lightest first.
_MAX_GROWN = 600


class LightStabilizers:
    """The stabilizers of type `basis`, seen as errors."""

    def __init__(self, code: CssCode, basis: Basis) -> None:
        self._checks = [frozenset(check.qubits) for check in code.checks]
        #: Per qubit, its checks of this type; and its checks of the other type, in the order it meets them.
        self._own: dict[int, list[int]] = defaultdict(list)
        self._watchers: dict[int, list[int]] = defaultdict(list)
        self._visits: dict[int, list[int]] = defaultdict(list)
        for layer in check_schedule(code):
            for check, qubit in layer:
                (self._own if code.checks[check].basis == basis else self._watchers)[qubit].append(check)
                self._visits[check].append(qubit)

    def meeting(self, lines: Qubits, limit: int) -> list[Qubits]:
        """The checks that meet the lines, and for each way to meet them the lightest product to `limit`."""
        singles = [self._checks[check] for check in self._checks_on(lines)]
        queue = [(0, index, single) for index, single in enumerate(singles)]
        lightest: dict[Qubits, Qubits] = {}
        for single in sorted(singles, key=len, reverse=True):
            lightest[single & lines] = single
        pushed = len(queue)
        for _ in range(len(singles) + _MAX_GROWN):
            if not queue:
                break
            stabilizer = heapq.heappop(queue)[2]
            for check in self._checks_on(stabilizer):
                product = stabilizer ^ self._checks[check]
                if len(product) > limit or not (met := product & lines):
                    continue
                if met not in lightest or len(product) < len(lightest[met]):
                    lightest[met], pushed = product, pushed + 1
                    heapq.heappush(queue, (len(product), pushed, product))
        return list(dict.fromkeys([*singles, *lightest.values()]))

    def hook_savings(self, stabilizer: Qubits, lines: Qubits) -> int:
        """A generous count of the faults saved by ancilla errors, each of which spreads to several qubits.

        Checks on the lines are not measured mid-gate, and so have none.
        """
        hooks = [
            frozenset(part)
            for check in self._checks_on(stabilizer)
            if len(self._checks[check] & stabilizer) > 1 and not self._checks[check] & lines
            for cut in range(1, len(self._checks[check]))
            for part in (self._visits[check][:cut], self._visits[check][cut:])
        ]
        rest, used = stabilizer, 0
        while hooks and len(lighter := min((rest ^ hook for hook in hooks), key=len)) + 1 < len(rest):
            rest, used = lighter, used + 1
        return len(stabilizer) - len(rest) - used

    def timings(self, stabilizer: Qubits, lines: Qubits) -> list[dict[int, int]]:
        """Extreme ways to spread the errors over time unseen: per line qubit, a delay in steps.

        A check must see both of its errors in the same round. Errors in the middle of a round are
        seen by their later checks at once and by the earlier ones a round late, so that the errors
        on the lines need not all fall between the same two rounds.
        """
        met = sorted(stabilizer & lines)
        # lag[u][v] is how many rounds later than check u check v may first see its errors.
        lag: dict[int, dict[int, int]] = defaultdict(dict)
        for qubit in stabilizer:
            for place, u in enumerate(self._watchers[qubit]):
                for other, v in enumerate(self._watchers[qubit]):
                    lag[u][v] = min(lag[u].get(v, 1), int(other < place and qubit not in lines))
        watchers = {qubit: self._watchers[qubit][0] for qubit in met if self._watchers[qubit]}
        latest = {qubit: _distances(lag, check) for qubit, check in watchers.items()}
        timings = [dict.fromkeys(met, 0)]
        for anchor, check in watchers.items():
            timings.append({q: latest[anchor].get(watchers.get(q, -1), 0) for q in met})
            timings.append({q: -latest.get(q, {}).get(check, 0) for q in met})
        delays = dict.fromkeys(tuple(t[q] - min(t.values()) for q in met) for t in timings)
        return [dict(zip(met, delay, strict=True)) for delay in delays]

    def _checks_on(self, qubits: Iterable[int]) -> list[int]:
        return sorted({check for qubit in qubits for check in self._own[qubit]})


@lru_cache(maxsize=16)
def light_stabilizers(code: CssCode, basis: Basis) -> LightStabilizers:
    return LightStabilizers(code, basis)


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
