"""Confirms a distance certificate. It imports nothing from the package, so it can be read and run alone:

    python checker.py CERTIFICATE.json NOISY_CIRCUIT.stim

The upper bound is a list of stim's error mechanisms. The lower bound is a list of claims, each for some
`products` of observables, and together for all. A failure fires no sum of detectors, so a claim holds if
no smaller set of faults flips a product and none of its `sums`. If there are such sets, the claim lists
`tame` effects on the sums and products, which alone are too weak. A failure is then clusters that fire no
`near` sum, each around another effect, and tame faults. All of those are tried on the real detectors.
"""

import json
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


class NotConfirmed(ValueError):
    """The certificate does not prove its bounds for this circuit."""


def check_certificate(certificate: Mapping[str, Any], circuit: stim.Circuit) -> tuple[int, int | None]:
    """The bounds of a certificate, once they are confirmed for this noisy circuit. Raises NotConfirmed.

    >>> import hgp_stim
    >>> circuit = hgp_stim.generate_circuit(hgp_stim.load_code("toric-3"), "IDLE 1", p=1e-3)
    >>> check_certificate(hgp_stim.circuit_distance(circuit).certificate(), circuit)
    (3, 3)
    """
    try:
        _require(certificate["version"] == 1, "the certificate is of another version")
        return _check(certificate, circuit)
    except NotConfirmed:
        raise
    except (LookupError, TypeError, AttributeError, OverflowError, ValueError) as error:
        raise NotConfirmed(f"the certificate or the circuit is malformed: {error!r:.200}") from None


def _check(certificate: Mapping[str, Any], circuit: stim.Circuit) -> tuple[int, int | None]:
    lower, upper, claims = certificate["lower"], certificate["upper"], certificate["claims"]
    _require(type(lower) is int and 0 < lower < _FAR and lower <= (upper or lower), "the bounds clash")
    # Column count + i is observable i, which is a detector if it is post-selected.
    count, columns = circuit.num_detectors, circuit.num_detectors + circuit.num_observables
    includes = (op for op in circuit.flattened() if op.name == "OBSERVABLE_INCLUDE")
    discarding = {count + int(op.gate_args_copy()[0]) for op in includes if op.tag.startswith("postselect")}
    watched = [(c,) if c < count or c in discarding else () for c in range(columns)]
    model = circuit.detector_error_model(approximate_disjoint_errors=True).without_tags().flattened()
    lines = (line.partition(")")[2] for line in str(model).splitlines() if line.startswith("error("))
    faults = dict.fromkeys(_flips(line, count) for line in lines)
    if upper is not None:
        failure = [_flips(text, count) for text in certificate["mechanisms"]]
        _require(len(failure) == upper, "the upper bound is not the number of faults")
        _require(all(fault in faults for fault in failure), "one of the faults is not the circuit's")
        odd = np.flatnonzero(_matrix(failure, columns).sum(axis=0) % 2)
        _require(len(odd) and not any(watched[c] for c in odd), "the faults are no unseen failure")
    if lower > 1:
        flips = _matrix(faults, columns)
        detectors = _add(flips, watched)
        observables = _add(flips, [() if watched[c] else (c,) for c in range(count, columns)])
        claimed = _add(observables, [product for claim in claims for product in claim["products"]])
        _require(_rank(claimed) == _rank(observables), "the claims leave out an observable")
        for index, claim in enumerate(claims):
            holds = _holds(claim, detectors, _add(observables, claim["products"]), lower - 1)
            _require(holds, f"claim {index} does not rule out {lower - 1} faults")
    return lower, upper


def _holds(claim: Mapping[str, Any], detectors: csr_array, products: csr_array, weight: int) -> bool:
    sums = _add(detectors, claim["sums"])
    if claim["near"] is None:
        for start in range(0, products.shape[1], 16):
            effects = _as_integers(products[:, start : start + 16])
            needed = (np.arange(1 << 16) == 0).astype(np.uint8)
            first = np.unique(_row_labels(sums) << 16 | effects, return_index=True)[1]
            effects, every = effects[first], np.arange(len(first))
            search = _Search(sums[first], effects, np.arange(len(first) + 1), every, needed, needed * _FAR)
            if len(search.run([np.flatnonzero(effects)], every[:0], weight)):
                return False
        return True
    width = sums.shape[1] + products.shape[1]
    _require(width <= _MAX_BITS and all(0 <= e < 1 << width for e in claim["tame"]), "a table is too large")
    effects = _as_integers(sums) | _as_integers(products) << sums.shape[1]
    failures = np.arange(1, 1 << products.shape[1]) << sums.shape[1]
    by_tame, by_any = (
        _steps(failures, moves, width, weight) for moves in (claim["tame"], np.unique(effects))
    )
    tame, near = np.isin(effects, [0, *claim["tame"]]), _add(detectors, claim["near"])
    # A class is the faults that fire the same near sums; a variant is those of a class with one effect.
    labels = _row_labels(near)
    variants, variant = np.unique(labels << width | effects, return_inverse=True)
    starts = np.searchsorted(variants >> width, np.arange(labels.max() + 2))
    first, every = np.unique(labels, return_index=True)[1], np.arange(len(effects) + 1)
    coarse = _Search(near[first], variants % (1 << width), starts, np.arange(len(first)), by_any, by_tame)
    real = _Search(detectors, effects, every, np.flatnonzero(tame), by_tame, np.where(by_tame, _FAR, 0))
    members = np.split(np.argsort(variant), np.cumsum(np.bincount(variant))[:-1])
    wild = np.unique(labels[~tame])
    return by_tame[0] > weight and not any(
        len(real.run([members[each] for each in row[row >= 0]], wild[:0], weight))
        for row in coarse.run([wild], wild, weight).reshape(-1, weight)
    )


class _Search:
    """Item i fires row i of `rows`, and has one of the effects[starts[i] : starts[i + 1]].

    `bound` and `final` give, for an effect, the fewest items more that a failure needs: at any time, and
    once no detector is fired. Only `free` items may be taken to cancel a detector.
    """

    def __init__(self, rows: csr_array, effects: Any, starts: Any, free: Any, bound: Any, final: Any) -> None:
        rows = rows[:, np.argsort(rows.sum(axis=0), kind="stable")]
        on, size = csr_array(rows[free].T), 64 * (rows.shape[1] // 64 + 1)
        shared = np.zeros((size, size // 64), np.int64)
        u, v = np.append((on @ on.T).nonzero(), [np.arange(size)] * 2, axis=1)
        np.bitwise_or.at(shared, (u, v >> 6), 1 << (v & 63).astype(np.int64))
        # Keys add as faults do. They only spare the search from items that cannot be the last but one.
        words = np.random.default_rng(0).integers(1 << 20, size=size)
        running = np.bitwise_xor.accumulate(np.append(0, words[rows.indices]))
        keys = running[rows.indptr[1:]] ^ running[rows.indptr[:-1]]
        known = np.bincount([0, *keys], minlength=1 << 20) > 0
        lists = (rows.indptr, rows.indices, on.indptr, free[on.indices], keys, effects, starts)
        tables = (shared, known, bound.astype(np.uint8), final.astype(np.uint8))
        state = (np.zeros(size // 64, np.int64), np.zeros(len(keys), np.int64))
        self._arrays = (*(each.astype(np.int64) for each in lists), *tables, *state)

    def run(self, forced: Sequence[Any], roots: Any, weight: int) -> Any:
        """The sets of up to `weight` items, one from each list of `forced`, that `final` lets through.

        Where no detector is fired, a set may go on with one of `roots`. Each is `weight` indices of effects.
        """
        lists, starts = np.concatenate([*forced, roots]), np.cumsum([0, *map(len, forced), len(roots)])
        return _grow(self._arrays, lists, starts, np.zeros(weight, np.int64), 0, 0, 0, 0, -1)


def _compiled(function: Any) -> Any:
    try:
        return numba.njit(cache=True)(function)
    except RuntimeError:  # No folder for the cache is writable.
        return numba.njit(function)


@_compiled
def _grow(
    arrays: Any, lists: Any, ends: Any, chosen: Any, depth: int, key: int, effect: int, vague: int, pivot: int
) -> Any:
    row_starts, rows, on_starts, on, keys, effects, starts, shared, known, bound, final, fired, covered = (
        arrays
    )
    left, forced, found, apart = len(chosen) - depth - 1, len(ends) - 2, chosen[:0].copy(), chosen.copy()
    which = min(depth, forced)
    free = depth >= forced and pivot >= 0
    items = on[on_starts[pivot] : on_starts[pivot + 1]] if free else lists[ends[which] : ends[which + 1]]
    for item in items:
        rest = key ^ keys[item]
        if (left == 0 and rest) or (left == 1 and not known[rest]) or covered[item]:
            continue
        total = effect ^ effects[starts[item]]
        unsure = vague | (starts[item + 1] - starts[item] > 1)
        if unsure or depth + 1 < forced or bound[total] <= left:
            chosen[depth] = item
            _toggle(fired, rows, row_starts[item], row_starts[item + 1])
            count = _count_apart(fired, shared, apart, left + 1)
            if count == 0 and depth + 1 >= forced:
                found = np.append(found, _passing(effects, starts, chosen, depth + 1, final))
            # Forced items are not free, so what is fired says nothing until they are all in.
            if left and (count <= left or depth + 1 < forced):
                first = apart[0] if count else -1
                more = _grow(arrays, lists, ends, chosen, depth + 1, rest, total, unsure, first)
                found = np.append(found, more) if len(more) else found
            _toggle(fired, rows, row_starts[item], row_starts[item + 1])
        covered[item] = depth + 1
    for item in items:
        covered[item] *= covered[item] != depth + 1
    return found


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
def _passing(effects: Any, starts: Any, chosen: Any, count: int, final: Any) -> Any:
    """Each way to give the first `count` items their effects that `final` allows, padded with -1."""
    picks, found = np.full(len(chosen), -1), chosen[:0].copy()
    picks[:count] = starts[chosen[:count]]
    while True:
        total, place = 0, 0
        for index in range(count):
            total ^= effects[picks[index]]
        if final[total] <= len(chosen) - count:
            found = np.append(found, picks)
        while place < count and picks[place] + 1 == starts[chosen[place] + 1]:
            picks[place], place = starts[chosen[place]], place + 1
        if place == count:
            return found
        picks[place] += 1


def _steps(sources: Any, moves: Iterable[int], width: int, most: int) -> Any:
    """For each value, the fewest moves from a source, or some number above `most`."""
    steps = np.full(1 << width, _FAR, np.uint8)
    steps[sources] = 0
    for step in range(min(most, _FAR - 1)):
        reached, frontier = np.zeros(len(steps), np.bool_), np.flatnonzero(steps == step)
        for move in moves if steps.max() == _FAR else ():
            reached[frontier ^ move] = True
        steps[reached & (steps == _FAR)] = step + 1
    return steps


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
    result = csr_array(matrix @ _matrix(sums, matrix.shape[1]).T)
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
    except (ValueError, OSError) as error:
        sys.exit(f"not confirmed: {error}")
