"""Sums of detectors that few faults fire: each check over all its rounds, and projections of those."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from hgp_stim.codes import gf2
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.projections import projections
from hgp_stim.codes.serial import matrix_from_text
from hgp_stim.error_model import group_equal_columns
from hgp_stim.errors import InputError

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


def classical_views(flat_circuit: stim.Circuit, over_time: dict[int, Sum]) -> list[View]:
    """One view for each block and projection; none if the circuit does not name its seeds.

    Any sums are sound, so a block of another code only makes useless ones.
    """
    code = _tagged_code(flat_circuit)
    if code is None:
        return []
    blocks: dict[tuple[float, ...], dict[tuple[float, ...], Sum]] = defaultdict(dict)
    for end, coordinates in flat_circuit.get_detector_coordinates(list(over_time)).items():
        # The round, basis and block; then the check's row and column.
        blocks[tuple(coordinates[2:5])][tuple(coordinates[5:7])] = over_time[end]
    views = []
    for projection in projections(code):
        rows = gf2.packed_rows(projection.seed)
        span = gf2.Span()
        kept = [index for index, row in enumerate(rows) if span.add(row)]
        bits = tuple(gf2.transpose([rows[index] for index in kept], projection.seed.shape[1]))
        for key, checks in blocks.items():
            sums = tuple(_total([checks.get(place, ()) for place in projection.sums[row]]) for row in kept)
            if key[1:2] == ("XZ".index(projection.basis),) and any(sums):
                views.append(View(sums, bits))
    return views


def added(columns: csr_array, sums: Sequence[Sum]) -> csr_array:
    """For each row of a binary matrix, the parity of each of these sums of its columns."""
    return gf2.product(columns, csr_array(gf2.from_supports(sums, columns.shape[1]).T))


def distinct_rows(matrix: csr_array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each group of equal rows, and the group of every row."""
    return group_equal_columns(csc_array(matrix.T))


def _total(terms: list[Sum]) -> Sum:
    return gf2.support(gf2.pack(detector for term in terms for detector in term))


def _tagged_code(flat_circuit: stim.Circuit) -> HgpCode | None:
    seeds = _SEEDS.search(str(flat_circuit))
    try:
        return HgpCode(matrix_from_text(seeds[1]), matrix_from_text(seeds[2])) if seeds else None
    except InputError:
        return None
