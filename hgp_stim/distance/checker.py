"""Confirms a distance certificate. It imports nothing from the package, so it can be read and run alone:

    python checker.py CERTIFICATE.json NOISY_CIRCUIT.stim

It reads stim's error model and holds its matrices in its own way: with the search's reader, one that lost a
fault would hide it from both.

The upper bound is a list of stim's error mechanisms. The lower bound is a list of claims, each for some
`products` of observables, and together for all. A failure fires no sum of detectors, so a claim holds if
no smaller set of faults flips a product and none of its `sums`. If there are such sets, the claim lists
`tame` effects on the sums and products, which alone are too weak. A failure is then clusters that fire no
`near` sum, each around another effect, and tame faults. All of those are tried on the real detectors.
Nor does a failure see the `shifts`, sums of detectors that are first added to the observables.
"""

import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numba
import numpy as np
import stim
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.sparse import csr_array

_MAX_BITS, _FAR = 24, 255
# Rows for the sets that a search finds. If it finds more, it runs again.
_FIRST_ROOM = 1 << 20
# Past these sizes a table that only saves time is left out.
_MAX_TABLE_WORK, _MAX_PAIRED = 1 << 29, 5_700


class NotConfirmed(ValueError):
    """The certificate does not prove its bounds for this circuit.

    >>> import hgp_stim
    >>> try:
    ...     hgp_stim.check_certificate({"version": 0}, stim.Circuit())
    ... except NotConfirmed as error:
    ...     print(error)
    the certificate is of another version
    """


def check_certificate(certificate: Mapping[str, Any], circuit: stim.Circuit) -> tuple[int, int | None]:
    """The bounds of a certificate, once they are confirmed for this noisy circuit. Raises NotConfirmed."""
    try:
        _require(certificate["version"] == 1, "the certificate is of another version")
        return _check(certificate, circuit)
    except NotConfirmed:
        raise
    except (LookupError, TypeError, AttributeError, OverflowError, ValueError) as error:
        raise NotConfirmed(f"the certificate or the circuit is malformed: {error!r:.200}") from None


def _check(certificate: Mapping[str, Any], circuit: stim.Circuit) -> tuple[int, int | None]:
    lower, upper, claims = certificate["lower"], certificate["upper"], certificate["claims"]
    _require(type(lower) is int and (upper is None or type(upper) is int), "a bound is no whole number")
    _require(0 < lower < _FAR and lower <= (upper or lower), "the bounds clash")
    # Column count + i is observable i, which is a detector if it is post-selected.
    count, columns = circuit.num_detectors, circuit.num_detectors + circuit.num_observables
    includes = (op for op in circuit.flattened() if op.name == "OBSERVABLE_INCLUDE")
    discarding = {count + int(op.gate_args_copy()[0]) for op in includes if op.tag.startswith("postselect")}
    detecting = [(c,) if c < count or c in discarding else () for c in range(columns)]
    model = circuit.detector_error_model(approximate_disjoint_errors=True).without_tags().flattened()
    lines = (line.partition(")")[2] for line in str(model).splitlines() if line.startswith("error("))
    faults = dict.fromkeys(_flips(line, count) for line in lines)
    odd = np.zeros(0, np.int64)
    if upper is not None:
        written = (re.fullmatch(r"[DL][0-9]+( [DL][0-9]+)*", text) for text in certificate["mechanisms"])
        _require(all(written), "a mechanism is not written like `D3 D7 L0`")
        failure = [_flips(text, count) for text in certificate["mechanisms"]]
        _require(len(failure) == upper, "the upper bound is not the number of faults")
        _require(all(fault in faults for fault in failure), "one of the faults is not the circuit's")
        odd = np.flatnonzero(_matrix(failure, columns).sum(axis=0) % 2)
        _require(len(odd) and not any(detecting[c] for c in odd), "the faults are no unseen failure")
    if lower > 1:
        flips = _matrix(faults, columns)
        detectors = _add(flips, detecting)
        observables = _add(flips, [() if detecting[c] else (c,) for c in range(count, columns)])
        if shifts := certificate["shifts"]:
            observables = _odd(observables + _add(detectors, shifts))
        claimed = _add(observables, [product for claim in claims for product in claim["products"]])
        _require(_rank(claimed) == _rank(observables), "the claims leave out an observable")
        for index, claim in enumerate(claims):
            holds = _holds(claim, detectors, _add(observables, claim["products"]), lower - 1)
            _require(holds, f"claim {index} does not rule out {lower - 1} faults")
    _require(certificate["exact"] is (lower == upper), "`exact` does not say whether the bounds meet")
    _require(len(certificate["faults"]) == (upper or 0), "`faults` does not list as many as the upper bound")
    _require(list(certificate["observables"]) == list(odd - count), "the faults flip other `observables`")
    return lower, upper


def _holds(claim: Mapping[str, Any], detectors: csr_array, products: csr_array, weight: int) -> bool:
    sums = _add(detectors, claim["sums"])
    if claim["near"] is None:
        labels = _row_labels(sums)
        for start in range(0, products.shape[1], 16):
            effects = _as_integers(products[:, start : start + 16])
            needed = (np.arange(1 << 16) == 0).astype(np.uint8)
            first = np.unique(labels << 16 | effects, return_index=True)[1]
            effects, every = effects[first], np.arange(len(first) + 1)
            search = _SetSearch(sums[first], effects, every, every[:-1], (needed, needed, needed * _FAR))
            if len(search.run([np.flatnonzero(effects)], every[:0], weight)):
                return False
        return True
    width = sums.shape[1] + products.shape[1]
    _require(width <= _MAX_BITS and all(0 <= e < 1 << width for e in claim["tame"]), "a table is too large")
    effects = _as_integers(sums) | _as_integers(products) << sums.shape[1]
    failures, moves = np.arange(1, 1 << products.shape[1]) << sums.shape[1], np.unique(effects)
    by_tame = _steps(failures, claim["tame"], width)
    by_any = _steps(failures, moves, width) if len(moves) << width < _MAX_TABLE_WORK else by_tame.clip(0, 1)
    tame, near = np.isin(effects, [0, *claim["tame"]]), _add(detectors, claim["near"])
    # A class is the faults that fire the same near sums; a variant is those of a class with one effect.
    labels = _row_labels(near)
    variants, variant = np.unique(labels << width | effects, return_inverse=True)
    starts = np.searchsorted(variants >> width, np.arange(labels.max() + 2))
    first, wild = np.unique(labels, return_index=True)[1], np.unique(labels[~tame])
    wild_first = bool(claim["wild_first"])
    free = np.setdiff1d(np.arange(len(first)), wild if wild_first else wild[:0])
    tables = by_any, by_tame if wild_first else by_any, by_tame
    coarse = _SetSearch(near[first], variants % (1 << width), starts, free, tables, claim["checks"])
    if by_tame[0] <= weight or not len(rows := coarse.run([wild], wild, weight, wild_first)):
        return bool(by_tame[0] > weight)
    tables = by_any, by_tame, np.where(by_tame, _FAR, 0)
    real = _SetSearch(detectors, effects, np.arange(len(effects) + 1), np.flatnonzero(tame), tables)
    members = np.split(np.argsort(variant), np.cumsum(np.bincount(variant))[:-1])
    return not any(len(real.run([members[each] for each in row[row >= 0]], wild[:0], weight)) for row in rows)


class _SetSearch:
    """Item i fires row i of `rows`, and has one of the effects[starts[i] : starts[i + 1]].

    Only `free` items may be taken to cancel a detector. The `tables` give, for an effect, the fewest items
    more that a failure needs: at any time, after a free item, and once no detector is fired.
    """

    def __init__(
        self, rows: csr_array, effects: Any, starts: Any, free: Any, tables: Any, checks: Any = None
    ) -> None:
        # Keys add as faults do, whatever the words. They only spare the search from items that one more,
        # or two more, cannot cancel. The high bits are alike for a check in all rounds, so pairs are few.
        words, high = np.random.default_rng(0).integers([[1 << 20], [1 << 26]], size=(2, rows.shape[1]))
        words |= 0 if checks is None else high[np.array(checks, np.int64)] << 20
        running = np.bitwise_xor.accumulate(np.append(0, words[rows.indices]))
        keys = running[rows.indptr[1:]] ^ running[rows.indptr[:-1]]
        ones, high = (
            np.bincount(np.append(0, keys % (1 << 20)), minlength=1 << 20) > 0,
            np.union1d(0, keys >> 20),
        )
        twos = (
            np.ones(1, np.bool_)
            if len(high) > _MAX_PAIRED
            else np.zeros(2 << (len(high) ** 2).bit_length(), np.bool_)
        )
        for index, key in enumerate(high if len(twos) > 1 else ()):
            twos[(key ^ high[index:]) % len(twos)] = True
        rows = rows[:, np.argsort(rows.sum(axis=0), kind="stable")]
        on, size = csr_array(rows[free].T), 64 * (rows.shape[1] // 64 + 1)
        shared = np.zeros((size, size // 64), np.int64)
        u, v = np.append((rows.T @ rows).nonzero(), [np.arange(size)] * 2, axis=1)
        np.bitwise_or.at(shared, (u, v >> 6), 1 << (v & 63).astype(np.int64))
        # An item's effect is -1 where it has several.
        own = np.where(np.diff(starts) > 1, -1, effects[starts[:-1]])
        lists = (rows.indptr, rows.indices, on.indptr, free[on.indices], keys, own, effects, starts)
        state = (np.zeros(size // 64, np.int64), np.zeros(len(keys), np.int64))
        tables = (shared, ones, twos, np.array(tables, np.uint8))
        self._arrays = (*(each.astype(np.int64) for each in lists), *tables, *state)

    def run(self, forced: Sequence[Any], roots: Any, weight: int, roots_first: bool = False) -> Any:
        """The sets of up to `weight` items, one from each list of `forced`, that the last table lets through.

        A set may go on with one of `roots`: where no detector is fired, or with `roots_first`, until its
        first free item. Each is a row of indices of effects.
        """
        lists, ends = np.concatenate([*forced, roots]), np.cumsum([0, *map(len, forced), len(roots)])
        found = np.zeros((_FIRST_ROOM if len(roots) else 1, weight), np.int64)
        while True:
            plan = lists, ends, roots_first, np.zeros((3, weight + 1), np.int64), found
            if (count := _grow(self._arrays, plan, 0, 0, 0, -1, 0)) <= len(found):
                return found[:count]
            found = np.zeros((count, weight), np.int64)


# Reference counts would cost more than the search. No cache: numba can crash on loading a recursion.
_OPTIONS: dict[str, Any] = {"_nrt": False}


def _compiled(function: Any) -> Any:
    return numba.njit(**_OPTIONS)(function)


@_compiled
def _grow(arrays: Any, plan: Any, depth: int, key: int, effect: int, pivot: int, count: int) -> Any:
    """Tries each item on the detector `pivot`, or of the next list. Returns `count` plus the sets found."""
    (
        row_starts,
        rows,
        on_starts,
        on,
        keys,
        own,
        effects,
        starts,
        shared,
        ones,
        twos,
        tables,
        fired,
        covered,
    ) = arrays
    lists, ends, roots_first, room, found = plan
    chosen, apart, picks = room[0], room[1], room[2]
    left, which, free = len(chosen) - depth - 2, min(depth, len(ends) - 2), pivot >= 0
    items = on[on_starts[pivot] : on_starts[pivot + 1]] if free else lists[ends[which] : ends[which + 1]]
    all_in, bound = depth + 3 >= len(ends), tables[int(free)]
    for item in items:
        total, rest = -1 if min(effect, own[item]) < 0 else effect ^ own[item], key ^ keys[item]
        if (total >= 0 and bound[total] > left) or (left == 0 and rest):
            continue
        if (left == 1 and not ones[rest & len(ones) - 1]) or (
            left == 2 and not twos[rest >> 20 & len(twos) - 1]
        ):
            continue
        if covered[item]:
            continue
        chosen[depth] = item
        _toggle(fired, rows, row_starts[item], row_starts[item + 1])
        needed = _count_apart(fired, shared, apart, left + 1)
        if all_in and not needed:
            count = _passing(effects, starts, chosen[: depth + 1], picks, tables[2], found, count)
        if left and needed <= left:
            if all_in and needed and (total < 0 or tables[1, total] <= left):
                count = _grow(arrays, plan, depth + 1, rest, total, apart[0], count)
            if not all_in or (not free if roots_first else not needed):
                count = _grow(arrays, plan, depth + 1, rest, total, np.int64(-1), count)
        _toggle(fired, rows, row_starts[item], row_starts[item + 1])
        covered[item] = depth + 1
    for item in items:
        covered[item] *= covered[item] != depth + 1
    return count


@_compiled
def _toggle(fired: Any, rows: Any, start: int, stop: int) -> None:
    for index in range(start, stop):
        fired[rows[index] >> 6] ^= 1 << (rows[index] & 63)


@_compiled
def _count_apart(fired: Any, shared: Any, apart: Any, enough: int) -> int:
    """Lists fired detectors of which no free item fires two, so that each needs an item of its own."""
    count = 0
    for index in range(len(fired)):
        word = fired[index]
        for other in range(count if word else 0):
            word &= ~shared[apart[other], index]
        while word and count < enough:
            apart[count] = 64 * index + trailing_zeros(word)  # type: ignore[call-arg]
            word &= ~shared[apart[count], index]
            count += 1
        if count == enough:
            break
    return count


@_compiled
def _passing(effects: Any, starts: Any, chosen: Any, picks: Any, final: Any, found: Any, count: int) -> int:
    """Counts each way to give the chosen items effects that `final` allows, and stores it, padded with -1."""
    for index in range(len(chosen)):
        picks[index] = starts[chosen[index]]
    while True:
        total, place = 0, 0
        for index in range(len(chosen)):
            total ^= effects[picks[index]]
        if final[total] <= found.shape[1] - len(chosen):
            for index in range(found.shape[1] if count < len(found) else 0):
                found[count, index] = picks[index] if index < len(chosen) else -1
            count += 1
        while place < len(chosen) and picks[place] + 1 == starts[chosen[place] + 1]:
            picks[place], place = starts[chosen[place]], place + 1
        if place == len(chosen):
            return count
        picks[place] += 1


def _steps(sources: Any, moves: Iterable[int], width: int) -> Any:
    """For each value, the fewest moves from a source. No move is needed twice."""
    steps = np.full(1 << width, _FAR, np.uint8)
    steps[sources] = 0
    for move in moves:
        _allow(steps, int(move))
    return steps


@_compiled
def _allow(steps: Any, move: int) -> None:
    for value in range(len(steps)):
        steps[value] = min(steps[value], steps[value ^ move] + 1)


def _flips(text: str, count: int) -> tuple[int, ...]:
    return tuple(sorted(int(word[1:]) + {"D": 0, "L": count}[word[0]] for word in text.split()))


def _matrix(rows: Any, columns: int) -> csr_array:
    indices = np.array([index for row in rows for index in row], np.int64)
    _require(
        ((indices >= 0) & (indices < columns)).all(), "it names a detector or observable that is not there"
    )
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((np.ones(len(indices), np.int64), indices, starts), (len(rows), columns))


def _add(matrix: csr_array, sums: Sequence[Sequence[int]]) -> csr_array:
    """The matrix whose columns are these sums of columns."""
    return _odd(matrix @ _matrix(sums, matrix.shape[1]).T)


def _odd(matrix: Any) -> csr_array:
    result = csr_array(matrix)
    result.data %= 2
    result.eliminate_zeros()
    return result.sorted_indices()


def _as_integers(matrix: csr_array) -> Any:
    return matrix @ (1 << np.arange(matrix.shape[1]))


def _row_labels(matrix: csr_array) -> Any:
    seen: dict[bytes, int] = {}
    rows = (matrix.indices[a:b].tobytes() for a, b in pairwise(matrix.indptr.tolist()))
    return np.array([seen.setdefault(row, len(seen)) for row in rows])


def _rank(matrix: csr_array) -> int:
    basis: dict[int, int] = {}
    for row in {tuple(matrix.indices[a:b].tolist()) for a, b in pairwise(matrix.indptr.tolist())}:
        vector = sum(1 << index for index in row)
        while vector.bit_length() in basis:
            vector ^= basis[vector.bit_length()]
        basis |= {vector.bit_length(): vector} if vector else {}
    return len(basis)


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise NotConfirmed(complaint)


if __name__ == "__main__":
    try:
        _require(len(sys.argv) == 3, "usage: python checker.py CERTIFICATE.json NOISY_CIRCUIT.stim")
        read = json.loads(Path(sys.argv[1]).read_bytes()), stim.Circuit.from_file(sys.argv[2])
        print("confirmed: at least {}, at most {}".format(*check_certificate(*read)))
        print("the upper bound rests on `mechanisms`; the list `faults` was only counted", file=sys.stderr)
    except (ValueError, OSError) as error:
        sys.exit(f"not confirmed: {error}")
