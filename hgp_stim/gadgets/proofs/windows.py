"""A gate between its rounds, and the operations from which its faults are listed."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.codes.css import BASES, Basis, CssCode, Support, other_basis
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule, contact_layers
from hgp_stim.gadgets.proofs.faults import EFFECT, FLIP, GATE, MARKS, NOISE, Faults, Table, list_faults

Mask = NDArray[np.bool_]


class Patch(NamedTuple):
    """A block, as one side of a gate that is controlled by its Paulis of type `basis`."""

    code: CssCode
    basis: Basis
    #: Of the round before the gate, of those within it, and of the round after it.
    schedules: tuple[SyndromeSchedule, SyndromeSchedule, SyndromeSchedule]
    flagged: bool = False
    #: The block is read out in X right after the last step, so that no round follows.
    read: bool = False


class Window(NamedTuple):
    """Each gap has its gates in time order, as a qubit of each side; one qubit twice is a phase gate.

    The first side's checks `resting` sit out every round. With `own_type_only`, rounds within the gate
    measure only checks of the type of a side.
    """

    sides: tuple[Patch, Patch]
    same_block: bool
    gaps: tuple[tuple[tuple[int, int], ...], ...]
    resting: frozenset[int] = frozenset()
    own_type_only: bool = False

    def qubits(self, side: int) -> frozenset[int]:
        return frozenset(gate[side] for gap in self.gaps for gate in gap)


class _Errors(NamedTuple):
    """Errors of one type on one block, whose wires start at `offset`; `runs` has each round's checks."""

    patch: Patch
    pauli: Basis
    offset: int
    runs: Mask

    def wires(self, qubits: Sequence[int] | Table) -> Table:
        return self.offset + 2 * np.asarray(qubits, np.int64) + BASES.index(self.pauli)

    @property
    def detecting(self) -> Mask:
        """The checks that see such errors."""
        code = self.patch.code
        return np.equal(np.arange(len(code.checks)) < len(code.x_checks), self.pauli == "Z")

    @property
    def declared(self) -> Mask:
        """Those of them that have a detector in each round, and then at the end."""
        at_end = np.full_like(self.runs[0], self.pauli == "Z" or not self.patch.read)
        return np.asarray(np.vstack([self.runs, at_end]) & self.detecting)


def faults_of(window: Window, side: int, bits: dict[int, int], all_near: bool, marked: Support) -> Faults:
    """The faults that matter to a view of one side. The marks are for these qubits of the other side."""
    gaps, runs = len(window.gaps), _runs(window)
    offsets = 0, 0 if window.same_block else _wire_count(window.sides[0].code, gaps)
    ours, theirs = (_Errors(window.sides[at], window.sides[at].basis, offsets[at], runs[at]) for at in (0, 1))
    gates = [np.array(gap, np.int64).reshape(-1, 2) for gap in window.gaps]
    steps = [_operations(GATE, ours.wires(gap[:, 0]), theirs.wires(gap[:, 1])) for gap in gates]
    target, source = (theirs, ours) if side else (ours, theirs)
    source = source._replace(pauli=other_basis(source.pauli))
    near, far = source.declared, target.declared
    if window.same_block and source.pauli == target.pauli:
        near &= ~_checks_on(target.patch.code, window.qubits(side))
        far &= ~near
    watched = [[(source, near), (target, far)], []] if all_near else [[(source, near)], [(target, far)]]
    view = [(q, 64 * EFFECT + at) for q, word in bits.items() for at in gf2.support(word)]
    qubits, positions = np.array(view, np.int64).reshape(-1, 2).T
    blocks = [source] if window.same_block else [source, target]
    return _listed(
        blocks, steps, watched, source.wires(marked), _operations(FLIP, target.wires(qubits), positions)
    )


def faults_beside(patch: Patch, track: Support, crossed: Support, gaps: int, nearby: bool) -> Faults:
    """The errors that any tile on this track would spread, if it dressed every check there until its end.

    The view is the track `crossed`, if the other side has one in this block. The far detectors see errors off
    that track, and with `nearby`, errors off the checks of this one.
    """
    runs = np.ones((gaps + 1, len(patch.code.checks)), np.bool_)
    source, target = (_Errors(patch, pauli, 0, runs) for pauli in (other_basis(patch.basis), patch.basis))
    on_track, on_crossed = (_checks_on(patch.code, frozenset(each)) for each in (track, crossed))
    runs[1:-1], runs[-1] = source.detecting | ~(on_track | on_crossed), not patch.read
    near, wires = source.declared & (on_track | (not nearby)), source.wires(track)
    astray = np.zeros_like(near)
    astray[-1] = target.detecting & ~on_crossed & bool(crossed)
    watched = [[(source, near)], [(source, source.declared & ~near), (target, astray)]]
    view = _operations(FLIP, target.wires(crossed), 64 * EFFECT + np.arange(len(crossed)))
    return _listed([source], [_operations(NOISE, wires, wires)] * gaps, watched, wires, view)


def distance_of(window: Window) -> int:
    """The weight of the lightest logical operator that is known of either code."""
    return min(lightest_logical(patch.code) for patch in window.sides)


@lru_cache(maxsize=64)
def lightest_logical(code: CssCode) -> int:
    if isinstance(code, HgpCode) and code.distance:
        return code.distance.upper
    return min(len(line) for logical in code.logicals for line in (logical.x, logical.z))


def size_of(window: Window) -> int:
    """About the words that its faults fill."""
    codes, rounds = {patch.code for patch in window.sides}, len(window.gaps) + 2
    return (
        sum(code.hx.nnz + code.hz.nnz for code in codes)
        * rounds
        * (16 + max(c.n for c in codes) * rounds // 64)
    )


def _listed(
    blocks: Sequence[_Errors],
    steps: Sequence[Table],
    watched: Sequence[Sequence[tuple[_Errors, Mask]]],
    marked: Table,
    view: Table,
) -> Faults:
    """`watched` has the near detectors and then the others, as the checks of each round and of the end.

    Two words of marks for each gap say which of the wires `marked` have erred by its start, and by its end.
    """
    gaps, operations = len(steps), []
    for time in range(gaps + 1):
        for block in blocks:
            schedule = block.patch.schedules[(time > 0) + (time == gaps)]
            checks, gates = _round(block.patch.code, schedule, block.patch.flagged, time)
            operations.append(gates[block.runs[time, checks]] + [0, block.offset, block.offset, 0])
        if time < gaps:
            marks = 64 * (MARKS + 2 * time) + np.arange(len(marked))
            operations += [
                _operations(FLIP, marked, marks),
                steps[time],
                _operations(FLIP, marked, marks + 64),
            ]
    words = [MARKS + 2 * gaps]
    for kind in watched:
        bit = 64 * words[-1]
        for errors, declared in kind:
            flips, bit = _detectors(errors, declared, bit)
            if len(words) > 1:
                flips[:, 3] = -1
            operations.append(flips)
        words.append(-(-bit // 64))
    wires = max(block.offset + _wire_count(block.patch.code, gaps) for block in blocks)
    return list_faults(np.concatenate([*operations, view]), wires, *words)


def _detectors(errors: _Errors, declared: Mask, first_bit: int) -> tuple[Table, int]:
    """The flips of the detectors that compare each declared result with the one before, and the next bit."""
    code = errors.patch.code
    checks, times = np.nonzero(declared.T)
    bits = first_bit + np.arange(len(checks))
    real = times < len(declared) - 1
    ancillas = errors.wires(_ancillas(code, times[real], checks[real]))
    results = _operations(FLIP, ancillas, bits[real], checks[real])
    flips = [results, results[np.append(checks[1:] == checks[:-1], False)[real]] + [0, 0, 1, 0]]
    last = np.zeros(len(code.checks), np.int64)
    last[checks[~real]] = bits[~real]
    on, qubits = _contacts(code)[:, declared[-1, _contacts(code)[0]]]
    flips.append(_operations(FLIP, errors.wires(qubits), last[on], on))
    next_bit = first_bit + len(checks)
    if errors.patch.flagged:
        times, checks = np.nonzero(errors.runs & ~errors.detecting)
        flags = errors.wires(_ancillas(code, times, checks) + len(code.checks))
        flips.append(_operations(FLIP, flags, next_bit + np.arange(len(flags)), checks))
        next_bit += len(flags)
    return np.concatenate(flips), next_bit


def _runs(window: Window) -> list[Mask]:
    """For each side, the checks that each round measures: those that are neither dressed nor resting."""
    runs = [np.ones((len(window.gaps) + 1, len(patch.code.checks)), np.bool_) for patch in window.sides]
    if window.same_block:
        runs[1] = runs[0]
    runs[0][:, list(window.resting)] = False
    mixed = window.same_block and window.sides[0].basis != window.sides[1].basis
    for own, patch in zip(runs, window.sides, strict=True):
        own[-1] &= not patch.read
        if window.own_type_only and not mixed:
            own[1:-1] &= ~_Errors(patch, patch.basis, 0, own).detecting
    dressings: list[dict[int, int]] = [defaultdict(int), defaultdict(int)]
    for time, gap in enumerate(window.gaps[:-1], start=1):
        for side, patch in enumerate(window.sides):
            detecting = _detecting(patch.code, patch.basis)
            for gate in gap:
                for check in detecting[gate[side]]:
                    dressings[side][check] ^= 1 << gate[1 - side]
            runs[side][time, [check for check, dressing in dressings[side].items() if dressing]] = False
    return runs


def _operations(kind: int, wires: Table, others: Table, checks: Table | int = -1) -> Table:
    operations = np.empty((len(wires), 4), np.int64)
    operations[:, 0], operations[:, 1], operations[:, 2], operations[:, 3] = kind, wires, others, checks
    return operations


@lru_cache(maxsize=256)
def _round(code: CssCode, schedule: SyndromeSchedule, flagged: bool, time: int) -> tuple[Table, Table]:
    """The gates of a whole round, and the check of each. Every round has ancillas of its own."""
    flags = [(at, _ancillas(code, time, at) + len(code.checks)) for at in range(len(code.checks)) if flagged]
    contacts = [contact for layer in contact_layers(code, schedule) for contact in layer]
    checks, qubits = np.array([*flags, *contacts, *flags], np.int64).reshape(-1, 2).T
    is_z = checks >= len(code.x_checks)
    return checks, _operations(GATE, 2 * _ancillas(code, time, checks) + ~is_z, 2 * qubits + is_z)


def _ancillas(code: CssCode, time: Table | int, checks: Table | int) -> Table:
    """A round's ancillas are followed by their flags."""
    return np.asarray(code.n + 2 * time * len(code.checks) + checks)


def _wire_count(code: CssCode, gaps: int) -> int:
    return 2 * int(_ancillas(code, gaps + 1, 0))


@lru_cache(maxsize=64)
def _contacts(code: CssCode) -> Table:
    """A row of checks, and a row of their qubits."""
    pairs = [(at, qubit) for at, check in enumerate(code.checks) for qubit in check.qubits]
    return np.array(pairs, np.int64).reshape(-1, 2).T


@lru_cache(maxsize=64)
def _detecting(code: CssCode, pauli: Basis) -> list[list[int]]:
    """For each qubit, the checks that see this error on it."""
    checks: list[list[int]] = [[] for _ in range(code.n)]
    for at, qubit in _contacts(code).T.tolist():
        if code.checks[at].basis != pauli:
            checks[qubit].append(at)
    return checks


@lru_cache(maxsize=1024)
def _checks_on(code: CssCode, qubits: frozenset[int]) -> Mask:
    return np.isin(np.arange(len(code.checks)), _contacts(code)[0, np.isin(_contacts(code)[1], list(qubits))])
