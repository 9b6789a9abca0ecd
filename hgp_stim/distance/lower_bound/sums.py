"""Sums of detectors that few faults fire: each check over all its rounds, and projections of those."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import xor

import numpy as np
import stim
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.projections import projections
from hgp_stim.codes.serial import matrix_from_text
from hgp_stim.distance.table import IndexedFaults, Words, row_keys
from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import row_weights

#: Detectors, or observables, by index. The sum flips if an odd number of them do.
Sum = tuple[int, ...]
_SEEDS = re.compile(r"DETECTOR\[hgp ([^\s\]]+) ([^\s\]]+)\]")


@dataclass(frozen=True)
class View:
    """Sums that are independent checks of a seed; `bits` has, as a vector, those that each bit fires."""

    sums: tuple[Sum, ...]
    bits: tuple[int, ...]


def time_sums(flat_circuit: stim.Circuit) -> dict[int, Sum]:
    """For the last detector of each check, the sum in which all of that check's earlier results cancel.

    The sums follow the records, so they need no coordinates, and go with a check through any gate.

    >>> time_sums(stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2).flattened())
    {4: (0, 2, 4), 5: (1, 3, 5)}
    """
    moments: list[int] = []
    detectors: list[list[int]] = []
    for index, op in enumerate(flat_circuit):
        if op.name == "DETECTOR":
            detectors.append(sorted(len(moments) + target.value for target in op.targets_copy()))
        moments += [index] * op.num_measurements
    # For each record, and each detector's earlier records, the ends of the sums that hold them so far.
    unmatched: dict[tuple[int, ...], frozenset[int]] = defaultdict(frozenset)
    members: dict[int, list[int]] = defaultdict(list)
    for detector in sorted(range(len(detectors)), key=lambda each: detectors[each][-1:], reverse=True):
        records = detectors[detector]
        latest = tuple(record for record in records if moments[record] == moments[records[-1]])
        earlier = tuple(records[: -len(latest)])
        ends = unmatched.pop(latest, None) or frozenset([detector])
        for held in {earlier, *((record,) for record in earlier)} - {()}:
            unmatched[held] ^= ends
        for end in ends:
            members[end].append(detector)
    return {end: tuple(sorted(members[end])) for end in sorted(members)}


class WrongResults:
    """The faults that fire just two detectors of one check, as a wrong result of its measurement does.

    Where a correction reads that result, one such fault puts errors on many qubits. Adding the check's
    detectors so far to whatever those errors flip takes the correction out again, and changes no failure.
    """

    def __init__(self, detectors: csr_array, checks: Sequence[Hashable]) -> None:
        self._detectors, twos = detectors, np.flatnonzero(row_weights(detectors) == 2)
        pairs = np.sort(detectors[twos].indices.reshape(-1, 2)).tolist()
        found = {a: (b, f) for (a, b), f in zip(pairs, twos, strict=True) if checks[a] == checks[b] != ()}
        self._faults = np.array([fault for _, fault in found.values()], np.int64)
        so_far: dict[int, Sum] = defaultdict(tuple)
        for earlier in sorted(found):
            so_far[earlier] += (earlier,)
            so_far[found[earlier][0]] = so_far[earlier]
        self._so_far = gf2.from_supports([so_far[earlier] for earlier in found], detectors.shape[1])

    def cancelling(self, flips: csr_array) -> list[Sum]:
        """For each column of `flips`, a sum of detectors that the same wrong results flip."""
        return self._cancelling(flips[self._faults])

    def insensitive(self, sums: Sequence[Sum]) -> list[Sum]:
        """These sums, changed so that no wrong result flips them."""
        changes = self._cancelling(added(self._detectors[self._faults], sums))
        return [total(pair) for pair in zip(sums, changes, strict=True)]

    def _cancelling(self, flips: csr_array) -> list[Sum]:
        return gf2.row_supports(gf2.product(csr_array(flips.T), self._so_far))


def classical_views(
    code: HgpCode, coordinates: dict[int, list[float]], over_time: dict[int, Sum]
) -> list[View]:
    """One view for each block and projection, given the detectors' coordinates.

    Any sums are sound, so a block of another code only makes useless ones.
    """
    blocks: dict[tuple[float, ...], dict[tuple[float, ...], Sum]] = defaultdict(dict)
    for end, each in over_time.items():
        # The round, basis and block; then the check's row and column.
        blocks[tuple(coordinates[end][2:5])][tuple(coordinates[end][5:7])] = each
    views = []
    for projection in projections(code):
        rows = gf2.packed_rows(projection.seed)
        span = gf2.Span()
        kept = [index for index, row in enumerate(rows) if span.add(row)]
        bits = tuple(gf2.transpose([rows[index] for index in kept], projection.seed.shape[1]))
        for key, checks in blocks.items():
            sums = tuple(total([checks.get(place, ()) for place in projection.sums[row]]) for row in kept)
            if key[1:2] == ("XZ".index(projection.basis),) and any(sums):
                views.append(View(sums, bits))
    return views


def added(columns: csr_array, sums: Sequence[Sum]) -> csr_array:
    """For each row of a binary matrix, the parity of each of these sums of its columns."""
    return gf2.product(columns, csr_array(gf2.from_supports(sums, columns.shape[1]).T))


def detector_keys(model: IndexedFaults, sums: Sequence[Sum]) -> Words:
    """For each fault, the XOR of a fixed random word for each of these sums that it fires.

    That tells faults apart as `added` does, in a fraction of the time.
    """
    words = column_words(model.checks.shape[0], sums)
    rows, keys = model.by_detector[np.flatnonzero(words)], np.zeros(len(model.priors), np.uint64)
    np.bitwise_xor.at(keys, rows.indices, np.repeat(words[words != 0], row_weights(rows)))
    return keys


def column_words(count: int, sums: Sequence[Sum], salt: int = 0) -> Words:
    """For each of `count` columns, the XOR of the words of the sums that hold it."""
    return row_keys(csr_array(gf2.from_supports(sums, count).T), salt)


def total(terms: Iterable[Sum]) -> Sum:
    """The sum of these sums."""
    return tuple(sorted(reduce(xor, map(set, terms), set[int]())))


def tagged_code(flat_circuit: stim.Circuit) -> HgpCode | None:
    """The code whose seeds the circuit names, if it does."""
    seeds = _SEEDS.search(str(flat_circuit))
    try:
        return HgpCode(matrix_from_text(seeds[1]), matrix_from_text(seeds[2])) if seeds else None
    except InputError:
        return None
