"""An error model that makes the mechanisms of any range of detectors on demand, and never holds them all."""

import functools
import hashlib
import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
import stim
from numpy.typing import NDArray

from hgp_stim.decoders.slicing.additions import KINDS, PAULI
from hgp_stim.decoders.slicing.masks import add_up, bits_of, express_in_basis, first_independent
from hgp_stim.decoders.slicing.pieces import Pieces, check_size
from hgp_stim.decoders.slicing.sensitivities import State, Step, Terms, read_piece, state_before, walk_back
from hgp_stim.decoders.windows.timeline import Footprint, Timeline, first_detectors, footprint_of
from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import ErrorMatrices, error_matrices, group_equal_columns, modulo_two

# The lines of an error model that are read at once: about a round of a large code.
MODEL_LINES = 20_000
Meaning = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Slice:
    """How to make some mechanisms again, with detectors and observables of their own numbering."""

    load: Callable[[], ErrorMatrices]


class Placed(NamedTuple):
    """One pass through a slice."""

    slice: Slice
    footprint: Footprint
    offset: int  # The detector that is the slice's first.
    meaning: Meaning  # For each of the slice's observables, a mask of the true ones that flip with it.


class Range(NamedTuple):
    """The mechanisms that begin in a range of detectors. Ranges with equal keys have equal matrices."""

    key: Hashable
    matrices: Callable[[], ErrorMatrices]  # Rows count from the range's start, and equal columns may repeat.
    meaning: NDArray[np.uint8]  # Their observables by the true ones.


class SlicedModel:
    """The error model of a circuit, or one of stim's. A mechanism *begins* at the first detector it fires.

    `parities` are more observables of a circuit, each some of its records. They may be random: a fault flips
    one if, as a Pauli frame, it flips the sum of those records. Raises `InputError` if a detector or one of
    the circuit's own observables is random.

    >>> model = SlicedModel(stim.Circuit("REPEAT 9 {\\nM(0.25) 0\\nDETECTOR rec[-1]\\n}"), [[4]])
    >>> middle = model.range(3, 5, 5)
    >>> faults = middle.matrices()
    >>> faults.checks.toarray().tolist(), (faults.flipped @ middle.meaning).tolist()
    ([[1, 0], [0, 1]], [[0], [1]])
    """

    def __init__(
        self,
        source: stim.Circuit | stim.DetectorErrorModel | ErrorMatrices,
        parities: Sequence[Sequence[int]] = (),
    ) -> None:
        self.pieces: Pieces | None = None
        if len(parities) and not isinstance(source, stim.Circuit):
            raise InputError("an error model has no records to take parities of; give the circuit")
        if isinstance(source, ErrorMatrices):
            self.detectors, self.observables = source.checks.shape[0], source.observables.shape[0]
            passes = iter([Placed(Slice(lambda: source), footprint_of(source), 0, _plain(self.observables))])
        else:
            self.detectors, self.observables = source.num_detectors, source.num_observables + len(parities)
            check_size(self.detectors, 0)
            if isinstance(source, stim.Circuit):
                self.pieces = Pieces(source, parities)
                passes = _circuit_slices(self.pieces)
            else:
                passes = iter(_model_slices(source)[0])
        timeline, rows, self.widest_fault = Timeline(self.detectors), [], 1
        self._slices: list[Slice] = []
        self._meanings: list[Meaning] = []
        for placed in passes:
            if placed.footprint.mechanisms:
                timeline.add(placed.footprint, placed.offset)
                self.widest_fault = max(self.widest_fault, placed.footprint.widest)
                self._slices.append(placed.slice)
                self._meanings.append(placed.meaning)
                offset = min(placed.offset, self.detectors)  # A model may shift past its last detector.
                rows.append((offset, *(offset + each for each in placed.footprint.begins)))
        self._timelines = [timeline]
        self.noisy = bool(rows)
        self._offsets, lowest, self._highest = np.array(rows, np.int64).reshape(-1, 3).T
        self._order = np.argsort(lowest, kind="stable")
        self._bounds = np.maximum.accumulate(self._highest[self._order]), lowest[self._order]
        self._recent: dict[Slice, ErrorMatrices] = {}

    def take_timeline(self) -> Timeline:
        """The model's timeline, once: it grows with the detectors, so it is not kept."""
        return self._timelines.pop()

    def range(self, start: int, kept: int, end: int) -> Range:
        """The mechanisms that begin from detector `start` to before `end`, without their later detectors.

        One that fires nothing is placed at its slice's first detector, and included only before `kept`.
        """
        silent_end = kept if kept < self.detectors else self.detectors + 1
        first, last = self._bounds[0].searchsorted(start), self._bounds[1].searchsorted(max(end, silent_end))
        near = self._order[first:last]
        near = near[self._highest[near] >= start]
        slices = tuple(self._slices[each] for each in near.tolist())
        meanings = tuple(self._meanings[each] for each in near.tolist())
        meaning, relations, name = _common_basis(meanings, self.observables)
        place = slices, tuple((self._offsets[near] - start).tolist()), end - start, silent_end - start
        return Range((*place, name), functools.partial(self._join, *place, relations, len(meaning)), meaning)

    def _join(
        self,
        slices: tuple[Slice, ...],
        shifts: tuple[int, ...],
        detectors: int,
        silent_end: int,
        relations: list[NDArray[np.uint8]],
        observables: int,
    ) -> ErrorMatrices:
        loaded = {each: self._recent.get(each) or each.load() for each in dict.fromkeys(slices)}
        self._recent = {}
        checks = [sp.csc_array((detectors, 0), dtype=np.uint8)]
        flips, priors = [sp.csc_array((observables, 0), dtype=np.uint8)], [np.zeros(0)]
        for each, shift, relation in zip(slices, shifts, relations, strict=True):
            faults = loaded[each]
            begins = first_detectors(faults.checks) + shift
            if begins.max() >= silent_end:  # The next window will want this slice too.
                self._recent[each] = faults
            ends = np.where(np.diff(faults.checks.indptr), detectors, silent_end)
            if not (inside := (begins >= 0) & (begins < ends)).all():
                faults = faults.take(np.flatnonzero(inside))
            own = faults.checks[: max(detectors - shift, 0)]
            entries = own.data, own.indices + np.int32(shift), own.indptr
            checks.append(sp.csc_array(entries, shape=(detectors, own.shape[1])))
            examples, group = group_equal_columns(faults.observables)
            flips.append(modulo_two(sp.csc_array(relation) @ faults.observables[:, examples])[:, group])
            priors.append(faults.priors)
        fired, flipped = (sp.csc_array(sp.hstack(each, format="csc")) for each in (checks, flips))
        return ErrorMatrices(fired, flipped, np.concatenate(priors))


@functools.lru_cache(maxsize=8)
def _common_basis(
    meanings: tuple[Meaning, ...], width: int
) -> tuple[NDArray[np.uint8], list[NDArray[np.uint8]], bytes]:
    """A basis of the meanings, as rows; for each slice, the basis by its observables; a digest.

    The basis is made of the first independent ones, so the relations do not depend on what they mean.
    """
    masks = list(dict.fromkeys(itertools.chain.from_iterable(meanings)))
    (basis, sums), places = first_independent(masks), {mask: place for place, mask in enumerate(masks)}
    columns = [[places[mask] for mask in each] for each in meanings]
    name = hashlib.sha256(repr(columns).encode() + sums.tobytes()).digest()
    return bits_of(basis, width), [sums[:, each] for each in columns], name


@functools.lru_cache(maxsize=8)
def _plain(observables: int) -> Meaning:
    return tuple(1 << index for index in range(observables))


def _model_slices(model: stim.DetectorErrorModel) -> tuple[list[Placed], int]:
    """With the shift of the detectors from the model's start to its end."""
    passes: list[Placed] = []
    start = shift = offset = 0
    for place in range(len(model) + 1):
        op = model[place] if place < len(model) else None
        kind = op.type if op is not None else "end"
        if place > start and (kind in ("repeat", "end") or place - start >= MODEL_LINES):
            faults = error_matrices(model[start:place])
            first = int(faults.checks.indices.min()) if faults.checks.nnz else 0
            load = functools.partial(_read_model, model, slice(start, place), first)
            meaning = _plain(faults.observables.shape[0])
            passes.append(
                Placed(Slice(load), footprint_of(_from_row(faults, first)), offset + first, meaning)
            )
            start, offset = place, shift
        if op is not None and kind == "shift_detectors":
            shift += op.targets_copy()[0]
        elif op is not None and kind == "repeat":
            body, step = _model_slices(op.body_copy())
            body = [each for each in body if each.footprint.mechanisms]
            check_size(0, len(passes) + len(body) * op.repeat_count)
            for time in range(op.repeat_count if body else 0):
                passes += [each._replace(offset=each.offset + shift + time * step) for each in body]
            shift += op.repeat_count * step
            start, offset = place + 1, shift
    return passes, shift


def _read_model(model: stim.DetectorErrorModel, lines: slice, first: int) -> ErrorMatrices:
    return _from_row(error_matrices(model[lines]), first)


def _from_row(faults: ErrorMatrices, first: int) -> ErrorMatrices:
    return ErrorMatrices(faults.checks[first:], faults.observables, faults.priors)


@dataclass(frozen=True, eq=False)
class _Walked:
    """What is remembered of a `Step`, for the next pass through an equal piece from an equal state."""

    slice: Slice
    footprint: Footprint
    before: State
    holders: list[int]
    gauges: list[int]  # Masks of the step's observables.


def _circuit_slices(pieces: Pieces) -> Iterator[Placed]:
    """From the last piece to the first."""
    digest = functools.cache(lambda piece: hashlib.sha256(repr(read_piece(piece)).encode()).digest())
    walked: dict[Hashable, _Walked] = {}

    @functools.lru_cache(maxsize=64)
    def meaning_before(step: _Walked, inside: Meaning) -> Meaning:
        for gauge in step.gauges:
            if random := add_up(inside, gauge) & ((1 << pieces.own_observables) - 1):
                raise InputError(f"observable L{random.bit_length() - 1} is random even without noise")
        return tuple(add_up(inside, each) for each in step.holders)

    state, meaning = State(), _plain(0)
    for index in reversed(range(len(pieces.order))):
        piece, reads, offset = pieces.order[index], pieces.reads(index), int(pieces.detectors[index])
        inside, own = _with_observables(meaning, piece.includes.union(reads[:, 1].tolist()))
        if (key := (digest(piece), reads.tobytes(), own, state, not index)) not in walked:
            walk = functools.partial(walk_back, piece, reads, own, state, pieces.qubits)
            walked[key] = _remember(walk, offset, is_first=not index)
        step = walked[key]
        yield Placed(step.slice, step.footprint, offset, inside)
        state, meaning = step.before, meaning_before(step, inside)


@functools.lru_cache(maxsize=64)
def _with_observables(meaning: Meaning, more: frozenset[int]) -> tuple[Meaning, Terms]:
    """A basis that starts with `meaning` and spans these true observables too, and its terms in each."""
    if not more:
        return meaning, ()
    basis, sums = first_independent([*meaning, *(1 << index for index in sorted(more))])
    terms = (tuple(np.flatnonzero(column).tolist()) for column in sums.T[len(meaning) :])
    return tuple(basis), tuple(zip(sorted(more), terms, strict=True))


def _remember(walk: Callable[[], Step], offset: int, is_first: bool) -> _Walked:
    step = walk()
    fired, flipped = step.gauges.checks, step.gauges.observables
    if is_first:
        fired, flipped = _with_the_start(step)
    if fired.nnz:
        raise InputError(f"detector D{offset + fired.indices.min()} is random even without noise")
    packed = np.packbits(flipped.toarray().T, axis=1, bitorder="little")
    gauges = express_in_basis([int.from_bytes(each, "little") for each in packed])[0]
    return _Walked(Slice(lambda: walk().faults), footprint_of(step.faults), *state_before(step), gauges)


def _with_the_start(step: Step) -> tuple["sp.csc_array[np.uint8]", "sp.csc_array[np.uint8]"]:
    """The gauges' detectors and observables, with Z on each qubit as the circuit starts in |0>."""
    if (step.names % KINDS != PAULI).any():
        raise InputError("the circuit looks back past its first measurement")
    z_errors, detectors = step.before[:, np.flatnonzero(step.names // KINDS % 2)], step.gauges.checks.shape[0]
    every = sp.csc_array(sp.hstack([step.gauges.symptoms().T, z_errors], format="csc"))
    return every[:detectors], every[detectors:]
