"""A circuit cut into short pieces without loops, which a loop repeats by reference."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import NDArray

from hgp_stim.errors import InputError

# Each piece costs about a millisecond whatever its size, so the rounds of a small code share one.
FEWEST_DETECTORS = 128
# A few numbers are held for each piece and, while windows are planned, ten bytes for each detector.
MOST_PIECES, MOST_DETECTORS = 5_000_000, 250_000_000
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "TICK")


@dataclass(frozen=True, eq=False)
class Piece:
    """Some instructions of a circuit, or of a loop's body, that end with detectors or where a loop does."""

    parent: stim.Circuit
    places: slice
    detectors: int
    records: int
    reads: tuple[tuple[int, int], ...]  # A record, counted from the piece's first, and its observable.
    includes: frozenset[int]  # The observables that it adds Paulis to.

    def circuit(self) -> stim.Circuit:
        """A copy of the instructions."""
        return self.parent[self.places]


class Pieces:
    """A circuit's pieces in the order in which they run, and the records of each that observables read.

    `parities` are more observables, after the circuit's own: each is some records, counted from the first.

    >>> pieces = Pieces(stim.Circuit("M 0\\nREPEAT 2 {\\nM 0\\n}\\nOBSERVABLE_INCLUDE(0) rec[-2]"), [[0, 1]])
    >>> [pieces.reads(index).tolist() for index in range(len(pieces.order))]
    [[[0, 1]], [[0, 0], [0, 1]], [], []]
    """

    def __init__(self, circuit: stim.Circuit, parities: Sequence[Sequence[int]] = ()) -> None:
        check_size(circuit.num_detectors, 0)
        self.order = _split(circuit)
        self.qubits, self.own_observables = circuit.num_qubits, circuit.num_observables
        self.observables = self.own_observables + len(parities)
        self.records = np.cumsum([0, *(piece.records for piece in self.order)])
        self.detectors = np.cumsum([0, *(piece.detectors for piece in self.order)])
        own = (
            (first + record, observable)
            for first, piece in zip(self.records.tolist(), self.order, strict=False)
            for record, observable in piece.reads
        )
        more = ((record, at) for at, each in enumerate(parities, self.own_observables) for record in each)
        self._reads = np.array(sorted(itertools.chain(own, more)), np.int64).reshape(-1, 2)
        if len(self._reads) and self._reads[-1, 0] >= self.records[-1]:
            raise InputError(f"a parity reads record {self._reads[-1, 0]}, and there are {self.records[-1]}")
        if len(self._reads) and self._reads[0, 0] < 0:
            raise InputError("an observable of the circuit looks back past its first measurement")
        self._first_reads = np.searchsorted(self._reads[:, 0], self.records)

    def reads(self, index: int) -> NDArray[np.int64]:
        """A row for each time that an observable reads a record of this piece: the record, and it."""
        reads = self.reads_between(index, index + 1)
        return reads - (self.records[index], 0) if len(reads) else reads

    def reads_between(self, start: int, end: int) -> NDArray[np.int64]:
        """As `reads` for a range of pieces, with the records counted from the circuit's first."""
        return self._reads[self._first_reads[start] : self._first_reads[end]]

    def parities(self, records: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """For one shot, the sum of each observable's records."""
        return (np.bincount(self._reads[:, 1], records[self._reads[:, 0]], self.observables) % 2).astype(
            np.bool_
        )


def check_size(detectors: int, pieces: int) -> None:
    """Refuse a circuit or a model that is too long."""
    if detectors > MOST_DETECTORS:
        raise InputError(f"there are {detectors:,} detectors, and the limit is {MOST_DETECTORS:,}")
    if pieces > MOST_PIECES:
        raise InputError(f"the loops make {pieces:,} passes or more, and the limit is {MOST_PIECES:,}")


def _split(circuit: stim.Circuit) -> list[Piece]:
    pieces: list[Piece] = []
    for part in _parts(circuit):
        if isinstance(part, Piece):
            pieces.append(part)
        else:
            body = _split(part.body_copy())
            check_size(0, len(pieces) + len(body) * part.repeat_count)
            pieces += body * part.repeat_count
    return pieces


def _parts(circuit: stim.Circuit) -> Iterator[Piece | stim.CircuitRepeatBlock]:
    start = detectors = records = 0
    reads: list[tuple[int, int]] = []
    includes: list[int] = []
    for place in range(len(circuit)):
        op = circuit[place]
        name = op.name
        if name == "DETECTOR":
            detectors += 1
            continue
        is_full = detectors >= FEWEST_DETECTORS and name not in (*_ANNOTATIONS, "ELSE_CORRELATED_ERROR")
        if place > start and (is_full or name == "REPEAT"):
            yield Piece(circuit, slice(start, place), detectors, records, tuple(reads), frozenset(includes))
            start, detectors, records, reads, includes = place, 0, 0, [], []
        if name == "REPEAT":
            yield op
            start = place + 1
        elif name == "OBSERVABLE_INCLUDE":
            index, targets = int(op.gate_args_copy()[0]), op.targets_copy()
            reads += [(records + each.value, index) for each in targets if each.is_measurement_record_target]
            includes += [index for each in targets if not each.is_measurement_record_target]
        else:
            records += op.num_measurements
    if len(circuit) > start:
        yield Piece(
            circuit, slice(start, len(circuit)), detectors, records, tuple(reads), frozenset(includes)
        )
