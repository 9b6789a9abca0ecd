"""Turns a schedule's items into the layers of a noiseless circuit, with their detectors."""

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from itertools import groupby, zip_longest

from hgp_stim.circuits.frame import PauliFrame
from hgp_stim.circuits.layers import (
    CircuitLayer,
    ConditionalPauli,
    Coordinates,
    Detectors,
    FeedbackLayer,
    GateLayer,
    Lookbacks,
    MeasurementLayer,
    Products,
    Readout,
    Repeat,
)
from hgp_stim.circuits.layout import Layout
from hgp_stim.circuits.rounds import RoundGates, round_gates
from hgp_stim.circuits.tracker import CheckTracker, Records, added
from hgp_stim.codes.css import BASES
from hgp_stim.compiler.schedule import Rounds
from hgp_stim.errors import InputError
from hgp_stim.gadgets.steps import (
    MEASURED_BASES,
    MEASUREMENTS,
    RESET_BASES,
    RESETS,
    Block,
    Correction,
    Op,
    Piece,
)
from hgp_stim.stim_data.outcomes import Outcome

MAX_LOOKBACK = 2**24 - 1
# The gates of so many rounds are kept: each idle block's, and those of recent tiles.
_ROUNDS_KEPT = 4096


class CircuitWriter:
    """Appends to `layers`.

    A `bare` circuit has no rounds or detectors. Without `feedback`, corrections go into `frame` and not
    into the circuit. With `relabel`, SWAPs are a change of labels.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        first_detector_tag: str = "",
        *,
        bare: bool = False,
        feedback: bool = True,
        relabel: bool = False,
    ) -> None:
        self.blocks, self.bare, self._feedback, self._relabel = blocks, bare, feedback, relabel
        self.layout = Layout(blocks, with_ancillas=not bare)
        self.tracker, self.frame = CheckTracker(blocks), PauliFrame()
        self.layers: list[CircuitLayer] = [Coordinates(self.layout.qubits)]
        self.measurements = 0
        #: Each logical measurement so far, and the record of each block's qubit's latest measurement.
        self.outcomes: dict[int, Outcome] = {}
        self._results: dict[int, int] = {}
        self._block_of = [block for block in blocks for _ in range(block.code.n)]
        self._round_gates = lru_cache(_ROUNDS_KEPT)(partial(round_gates, layout=self.layout))
        self._detector_tag = f"[{first_detector_tag}]" if first_detector_tag else ""

    def take(self) -> list[CircuitLayer]:
        """The layers that have been written since the last call."""
        layers, self.layers = self.layers, []
        return layers

    def lookbacks(self, records: Records) -> Lookbacks:
        now = self.measurements
        if records and now - records[0] > MAX_LOOKBACK:
            raise InputError(
                f"a result is used {now - records[0]:,} records after it was measured, and stim can look "
                f"back over {MAX_LOOKBACK:,}; shorten the program between the two"
            )
        return tuple([record - now for record in records])

    def parity(self, qubits: Iterable[int]) -> Records:
        """Of the latest measurements of these qubits."""
        return tuple(sorted([self._results[qubit] for qubit in qubits]))

    def _new_records(self, count: int) -> range:
        self.measurements += count
        return range(self.measurements - count, self.measurements)

    def _detectors(
        self, block: int, checks: Sequence[int], parities: list[Records], flags: bool
    ) -> Detectors:
        if self.bare:
            return Detectors([], [])
        now, places = self.measurements, self.layout.detector_coordinates(block, flags)
        labels = [places[at] for at, parity in zip(checks, parities, strict=True) if parity]
        if labels:
            labels[0], self._detector_tag = self._detector_tag + labels[0], ""
        # Nearly all compare two records.
        pairs = ((p[0] - now, p[1] - now) if len(p) == 2 else self.lookbacks(p) for p in parities if p)
        return Detectors(labels, list(pairs))

    def _compare(self, block: int, checks: Sequence[int], outcomes: Iterable[Records]) -> Detectors:
        return self._detectors(block, checks, self.tracker.measure(block, checks, outcomes), False)

    def measure_ideally(self, blocks: Iterable[Block], encode: bool = False) -> list[Readout]:
        """Measure checks without ancillas. To `encode` is to project, with the outcomes as the reference."""
        slots, products = [slot for block in blocks for slot in block.slots], []
        for index, at in slots:
            check = self.blocks[index].code.checks[at]
            products.append((check.basis, self.layout.locate(self.blocks[index].place(check.qubits))))
        parts: list[Readout] = [Products(list(products))]
        records = iter(self._new_records(len(slots)))
        for index, own in groupby(slots, key=lambda slot: slot[0]):
            checks = [at for _, at in own]
            parities = self.tracker.measure(index, checks, [(next(records),) for _ in checks])
            if not encode:
                parts.append(self._detectors(index, checks, parities, False))
        return parts

    def operate(self, op: Op) -> Op:
        """Follow a gate or a reset, and return it on the circuit's qubits."""
        self.frame.follow(op, self.measurements)
        if op.name in RESET_BASES:
            self.tracker.prepare(self._block_of[op.qubits[0]], RESET_BASES[op.name])
        return Op(op.name, tuple(self.layout.locate(op.qubits)))

    def read_out(self, op: Op) -> list[Readout]:
        """Follow the measurement of a whole block, and return it with its detectors."""
        block, located = self._block_of[op.qubits[0]], self.operate(op)
        self._results.update(zip(op.qubits, self._new_records(len(op.qubits)), strict=True))
        checks = block.code.checks
        alike = [at for _, at in block.slots if checks[at].basis == MEASURED_BASES[op.name]]
        outcomes = [self.parity(block.place(checks[at].qubits)) for at in alike]
        return [located, self._compare(block.index, alike, outcomes)]

    def write_piece(self, piece: Piece) -> None:
        for at, step in enumerate(piece.steps):
            self._write_step(step.ops)
            if at in piece.origins:
                self.tracker.move(piece.origins[at])
                if self._relabel:
                    self.layout.follow_checks(piece.origins[at])
                    self._round_gates.cache_clear()
        for reading in piece.readings:
            self.outcomes[reading.outcome] = Outcome(self.parity(reading.qubits), reading.inverted)
        paulis = [pauli for correction in piece.corrections if (pauli := self._correct(correction))]
        if paulis or (piece.corrections and not self.bare):
            self.layers.append(FeedbackLayer(paulis))

    def _write_step(self, ops: Sequence[Op]) -> None:
        if ops[0].name in MEASURED_BASES:
            self.layers.append(MeasurementLayer([part for op in ops for part in self.read_out(op)], "step"))
            return
        gates = []
        for op in ops:
            located = self.operate(op)
            if op.name == "SWAP" and self._relabel:
                self.layout.relabel(op.qubits)
                self._round_gates.cache_clear()
            else:
                gates.append(located)
        if gates:
            self.layers.append(GateLayer(gates, "step"))

    def _correct(self, correction: Correction) -> ConditionalPauli | None:
        """The feedback, unless it goes into the frame or does nothing."""
        pauli, targets = correction.pauli, correction.targets
        outcomes = [self.outcomes[number] for number in correction.outcomes]
        values = (self.tracker.values[block][at] for block, at in correction.checks)
        records = added(self.parity(correction.qubits), *(each.records for each in outcomes), *values)
        inverted = sum(each.inverted for each in outcomes) % 2 == 1
        if not self._feedback:
            read = (
                (self.blocks[index], self.blocks[index].code.checks[at]) for index, at in correction.checks
            )
            checks = [(check.basis, block.place(check.qubits)) for block, check in read]
            self.frame.add(pauli, targets, Outcome(records, inverted), checks)
            return None
        if not targets or not (records or inverted):
            return None
        for block, qubits in groupby(targets, key=self._block_of.__getitem__):
            self.tracker.flip(block, pauli, qubits, records)
        return ConditionalPauli(pauli, self.layout.locate(targets), self.lookbacks(records), inverted)

    def write_rounds(self, rounds: Rounds) -> None:
        if self.bare:
            if rounds.needed:
                needed = (self.blocks[index] for index in sorted(rounds.needed))
                self.layers.append(MeasurementLayer(self.measure_ideally(needed), "ideal"))
            return
        gates = [self._round_gates(own) for own in rounds.of_blocks]
        self.layers += self._round(gates)
        if rounds.count == 2:
            self.layers += self._round(gates)
        elif rounds.count > 2:
            before = self.measurements
            self.layers.append(Repeat(rounds.count - 1, self._round(gates)))
            skipped = (self.measurements - before) * (rounds.count - 2)
            self.measurements += skipped
            for own in rounds.of_blocks:
                values = self.tracker.values[own.block.index]
                for at in own.checks:
                    values[at] = (values[at][0] + skipped,)

    def _round(self, gates: Sequence[RoundGates]) -> list[CircuitLayer]:
        """The blocks run side by side. In each basis the checks' ancillas come first, and then the flags."""
        groups = [
            (basis, ancillas)
            for basis in BASES
            for ancillas in sorted(
                (a for own in gates for a in own.ancillas[basis]), key=lambda a: a.are_flags
            )
        ]
        layers: list[CircuitLayer] = [GateLayer([_op(RESETS[b], a.qubits) for b, a in groups], "round")]
        for ops in zip_longest(*(own.layers for own in gates), fillvalue=list[Op]()):
            layers.append(GateLayer([op for own in ops for op in own]))
        parts: list[Readout] = [_op(MEASUREMENTS[basis], ancillas.qubits) for basis, ancillas in groups]
        records = [self._new_records(len(ancillas.qubits)) for _, ancillas in groups]
        for (_, ancillas), own in zip(groups, records, strict=True):
            if ancillas.are_flags:
                parts.append(self._detectors(ancillas.block, ancillas.checks, list(zip(own)), True))
            else:
                parts.append(self._compare(ancillas.block, ancillas.checks, zip(own)))
        return [*layers, MeasurementLayer(parts, ends_round=True)]


#: Shared, so that the text of each is made once.
_op = lru_cache(_ROUNDS_KEPT)(Op)
