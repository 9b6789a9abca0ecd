"""One step of the backward walk through a circuit: a piece's faults, and the sensitivities before it.

Between pieces the observables are replaced by a basis of what they are there sensitive to. So the state
stays small however many outcomes lie ahead, and a memory's is the same after any logical gate.
"""

import itertools
import zlib
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.slicing import additions as a
from hgp_stim.decoders.slicing.additions import KINDS, Additions, row
from hgp_stim.decoders.slicing.masks import bits_of, express_in_basis
from hgp_stim.decoders.slicing.pieces import Piece
from hgp_stim.errors import InputError
from hgp_stim.numerics.grouping import group_equal_keys, joint_probabilities
from hgp_stim.numerics.jit import kernel
from hgp_stim.stim_data.circuit_text import Instruction, each_layer, split_layers
from hgp_stim.stim_data.error_model import ErrorMatrices

Numbers = NDArray[np.int64]
Terms = tuple[tuple[int, tuple[int, ...]], ...]
START, SIZE, KEY = range(3)


class State(NamedTuple):
    """The sensitivities between two pieces: the additions that make them from nothing, compressed."""

    packed: bytes = zlib.compress(b"")
    observables: int = 0


class Step(NamedTuple):
    """What the walk finds in a piece. Its observables are those of the state after it, then any new ones."""

    faults: ErrorMatrices  # Its rows count from the piece's first detector.
    gauges: ErrorMatrices  # Paulis that must flip nothing that is deterministic.
    before: "sp.csc_array[np.uint8]"  # The detectors and then the observables of each row in `names`.
    names: Numbers


def read_piece(piece: Piece) -> tuple[Instruction | tuple[str, ...], ...]:
    """The instructions that matter, with a run of detectors as just their targets."""
    ops = (op for layer, _ in each_layer(split_layers(piece.circuit())) for op in layer.instructions)
    kept = (op for op in ops if op.name not in a.NO_EFFECT)
    kept = (op for op in kept if op.name != "OBSERVABLE_INCLUDE" or a.pauli_rows(op.targets))
    read: list[Instruction | tuple[str, ...]] = []
    for are_detectors, run in itertools.groupby(kept, lambda op: op.name == "DETECTOR"):
        alike = list(run)
        read += [tuple(op.targets for op in alike)] if are_detectors else alike
    return tuple(read)


def walk_back(piece: Piece, reads: Numbers, own: Terms, after: State, qubits: int) -> Step:
    """Walk from the state `after` the piece to its start. `reads` is from `Pieces.reads`.

    `own` says which of the step's observables flip with each true one that the piece adds to.
    """
    terms = {index: [row(a.OBSERVABLE, each) for each in members] for index, members in own}
    steps, unspent = [], None
    for op in read_piece(piece):
        if not isinstance(op, Instruction):
            steps.append(a.detector_additions(op))
        elif op.name == "OBSERVABLE_INCLUDE":
            rows, sources = a.pauli_rows(op.targets), terms[int(op.arguments[0])]
            steps.append(a.listed([pair for source in sources for pair in a.anticommuting(rows, source)]))
        elif op.name in a.CHAINED:
            if (unspent := 1.0 if op.name == "E" else unspent) is None:
                raise InputError("an ELSE_CORRELATED_ERROR does not follow a CORRELATED_ERROR")
            pairs = [(row(a.FAULT, 0), each) for each in a.pauli_rows(op.targets)]
            steps.append(a.listed(pairs, [unspent * op.arguments[0]]))
            unspent *= 1 - op.arguments[0]
        else:
            steps.append(a.additions(op))
    pairs = [(row(a.RECORD, at - piece.records), each) for at, to in reads.tolist() for each in terms[to]]
    steps.append(a.listed(pairs))
    differences = np.frombuffer(zlib.decompress(after.packed), np.int32).reshape(2, -1)
    steps.append(Additions(np.ascontiguousarray(differences.cumsum(axis=1, dtype=np.int32).T), np.zeros(0)))
    observables = max([after.observables, *(max(members) + 1 for _, members in own)])
    return _Walk(steps, qubits, observables).result()


def state_before(step: Step) -> tuple[State, list[int]]:
    """The state at the piece's start, and for each of its observables, a mask of the step's that hold it."""
    detectors = step.faults.checks.shape[0]
    fired, flipped = sp.coo_array(step.before[:detectors]), step.before[detectors:].toarray()
    masks = [int.from_bytes(each, "little") for each in np.packbits(flipped, axis=1, bitorder="little")]
    basis, holders = express_in_basis(masks)
    columns, places = np.nonzero(bits_of(basis, len(step.names)))
    targets = step.names[np.concatenate([fired.col, places])]
    sources = np.concatenate([fired.row * KINDS + a.DETECTOR, columns * KINDS + a.OBSERVABLE])
    differences = np.diff(np.stack([targets, sources]), prepend=0).astype(np.int32)
    return State(zlib.compress(differences.tobytes(), 1), len(basis)), holders


class _Walk:
    """The rows, each a sorted run of `self._store`, after all the additions."""

    def __init__(self, steps: list[Additions], qubits: int, observables: int) -> None:
        self._steps, self._qubits = steps, qubits
        counts = [(0, 0, 0)] + [(each.records, len(each.probabilities), each.detectors) for each in steps]
        firsts = np.cumsum(counts, axis=0)
        records, faults, self._detectors = firsts[-1].tolist()
        self._lookback = 0
        for step, (record, _, detector) in zip(steps, firsts.tolist(), strict=False):
            if not len(step.probabilities) and len(step.pairs):
                index, kind = np.divmod(step.pairs, KINDS)
                self._lookback = max(self._lookback, -record - index[kind == a.RECORD].min(initial=0))
                self._detectors = max(
                    self._detectors, detector + index[kind == a.DETECTOR].max(initial=-1) + 1
                )
        self._symptoms = int(self._detectors) + observables
        # Rows are laid out by kind, and those of the detectors and observables hold just themselves.
        bases = np.cumsum([0, 2 * qubits + self._lookback, records, faults, self._detectors, observables])
        self._faults = slice(bases[a.FAULT], bases[a.DETECTOR])
        self._rows = np.zeros((bases[-1], 3), np.int64)
        keys = np.random.PCG64(5).random_raw(self._symptoms).view(np.int64)
        self._rows[bases[a.DETECTOR] :] = np.stack([np.arange(len(keys)), np.ones_like(keys), keys], axis=1)
        self._store, used = np.empty(self._symptoms + 16 * len(self._rows), np.int32), self._symptoms
        self._store[:used] = np.arange(used)
        offsets = bases[:-1] + np.pad(firsts[:-1], ((0, 0), (1, 1)))
        for step, offset in zip(reversed(steps), offsets[::-1], strict=True):
            left = len(step.pairs)
            while left:
                left, used = _add_rows(step.pairs[:left], offset, self._rows, self._store, used)
                if left:
                    self._store = np.concatenate([self._store, self._store])

    def result(self) -> Step:
        priors = np.concatenate([each.probabilities for each in self._steps])
        rows = self._rows[self._faults]
        first = 0
        for step in self._steps:
            end = first + len(step.probabilities)
            if step.cases > 1:
                _add_up_equal_cases(rows[first:end], priors[first:end], step.cases)
            first = end
        happen = np.flatnonzero((rows[:, SIZE] > 0) & (priors > 0))
        examples, group = group_equal_keys(rows[happen, KEY])
        faults = self._matrices(rows[happen[examples]], joint_probabilities(group, priors[happen]))
        gauges = rows[(rows[:, SIZE] > 0) & (priors == a.GAUGE)]
        paulis = 2 * self._qubits
        held = np.flatnonzero(self._rows[: paulis + self._lookback, SIZE])
        names = np.where(held < paulis, held * KINDS, (held - paulis - self._lookback) * KINDS + a.RECORD)
        before = self._columns(self._rows[held])
        return Step(faults, self._matrices(gauges, np.zeros(len(gauges))), before, names)

    def _columns(self, rows: Numbers) -> "sp.csc_array[np.uint8]":
        starts = np.append(0, np.cumsum(rows[:, SIZE])).astype(np.int32)
        members = self._store[np.repeat(rows[:, START] - starts[:-1], rows[:, SIZE]) + np.arange(starts[-1])]
        entries = np.ones(len(members), np.uint8), members, starts
        return sp.csc_array(entries, shape=(self._symptoms, len(rows)))

    def _matrices(self, rows: Numbers, priors: NDArray[np.float64]) -> ErrorMatrices:
        symptoms = self._columns(rows)
        return ErrorMatrices(symptoms[: self._detectors], symptoms[self._detectors :], priors)


@kernel
def _add_rows(
    pairs: NDArray[np.int32], offsets: Numbers, rows: Numbers, store: NDArray[np.int32], used: int
) -> tuple[int, int]:
    """Make the additions, last first. Returns how many are left for want of room, and the room in use."""
    for place in range(len(pairs) - 1, -1, -1):
        target = pairs[place, 0] // KINDS + offsets[pairs[place, 0] % KINDS]
        source = pairs[place, 1] // KINDS + offsets[pairs[place, 1] % KINDS]
        if not rows[source, SIZE]:
            continue
        i, j = rows[target, START], rows[source, START]
        i_end, j_end = i + rows[target, SIZE], j + rows[source, SIZE]
        if i == i_end:  # Runs are never changed, so they can be shared.
            rows[target, START], rows[target, SIZE] = j, j_end - j
        elif used + i_end - i + j_end - j > len(store):
            return place + 1, used
        else:
            start = used
            while i < i_end or j < j_end:
                own = store[i] if i < i_end else 1 << 40
                other = store[j] if j < j_end else 1 << 40
                store[used] = min(own, other)
                used, i, j = used + (own != other), i + (own <= other), j + (other <= own)
            rows[target, START], rows[target, SIZE] = start, used - start
        rows[target, KEY] ^= rows[source, KEY]
    return 0, used


@kernel
def _add_up_equal_cases(rows: Numbers, priors: NDArray[np.float64], cases: int) -> None:
    """Cases of one channel that flip the same become one fault, as in stim; the rest count as independent."""
    for fault in range(len(priors)):
        for earlier in range(fault - fault % cases, fault):
            if rows[earlier, KEY] == rows[fault, KEY]:
                priors[earlier], priors[fault] = priors[earlier] + priors[fault], 0.0
                break
