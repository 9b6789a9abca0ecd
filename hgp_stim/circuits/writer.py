"""Writes the text of a noiseless circuit: time steps, syndrome rounds and their detectors."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor

from hgp_stim.circuits.frame import PauliFrame, Value
from hgp_stim.circuits.layout import Layout
from hgp_stim.circuits.rounds import Round, RoundPlanner
from hgp_stim.circuits.tracker import CheckTracker, Parity, Slot
from hgp_stim.codes.css import BASES, other_basis
from hgp_stim.compiler.schedule import Rounds
from hgp_stim.gadgets.steps import MEASUREMENTS, RESETS, Block, Correction, Op, Piece
from hgp_stim.stim_data.circuit_text import tick

#: stim has no T, so tagged S gates hold its place until the circuit is cut into segments.
T_PLACEHOLDERS = {"T": "S[T]", "T_DAG": "S_DAG[T]"}
_RESET_BASES = {name: basis for basis, name in RESETS.items()}
_MEASURED_BASES = {name: basis for basis, name in MEASUREMENTS.items()}


class CircuitWriter:
    """Appends to `lines`.

    A `bare` circuit has no rounds or detectors. Without `feedback`, corrections go into `frame` and not
    into the circuit. With `own_type_only`, a block in a tile measures only checks of that tile's type.
    With `relabel`, SWAPs are a change of labels.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        first_detector_tag: str = "",
        *,
        bare: bool = False,
        feedback: bool = True,
        own_type_only: bool = False,
        relabel: bool = False,
    ) -> None:
        self.blocks, self.bare = blocks, bare
        self._feedback, self._own_type_only, self._relabel = feedback, own_type_only, relabel
        self.layout = Layout(blocks, with_ancillas=not bare)
        self.tracker, self.frame = CheckTracker(blocks), PauliFrame()
        self.lines = [f"QUBIT_COORDS({q.x:g}, {q.y:g}) {q.index}" for q in self.layout.qubits]
        self.measurements = 0
        #: The latest measurement of each block's qubit, and each logical measurement so far.
        self.results: dict[int, Value] = {}
        self.outcomes: dict[int, Value] = {}
        self._block_at = {block.offset: block for block in blocks}
        self._planner = RoundPlanner(blocks, self.layout)
        self._detector_tag = f"[{first_detector_tag}]" * bool(first_detector_tag)
        self._places: dict[tuple[Slot, bool], str] = {}

    def emit(self, name: str, targets: Iterable[object]) -> None:
        if words := list(map(str, targets)):
            self.lines.append(" ".join([name, *words]))

    def tick(self, tag: str = "") -> None:
        self.lines.append(tick(tag))

    def lookbacks(self, parity: Iterable[int]) -> list[str]:
        return [f"rec[{index - self.measurements}]" for index in sorted(parity)]

    def parity(self, qubits: Iterable[int]) -> Value:
        """Of the latest measurements of these qubits."""
        return reduce(xor, (self.results[qubit] for qubit in qubits), Value())

    def _measure(self, name: str, targets: Sequence[object]) -> range:
        self.emit(name, targets)
        self.measurements += len(targets)
        return range(self.measurements - len(targets), self.measurements)

    def _detect(self, slot: Slot, parity: Parity | None, flag: bool = False) -> None:
        if parity is None or self.bare:
            return
        if (slot, flag) not in self._places:
            check, (x, y) = self.tracker.check(slot), self.layout.check_places[slot]
            basis = other_basis(check.basis) if flag else check.basis
            place = (x + flag / 2, y + flag / 2, 0, BASES.index(basis), slot[0], check.row, check.column)
            self._places[slot, flag] = ", ".join(f"{v:g}" for v in place)
        self.lines.append(
            f"DETECTOR{self._detector_tag}({self._places[slot, flag]}) {' '.join(self.lookbacks(parity))}"
        )
        self._detector_tag = ""

    def _detect_all(self, slots: Iterable[Slot], records: Iterable[int]) -> None:
        for slot, record in zip(slots, records, strict=True):
            self._detect(slot, self.tracker.measure(slot, frozenset([record])))

    def measure_ideally(self, slots: Sequence[Slot], encode: bool = False) -> None:
        """Measure checks without ancillas. To `encode` is to project, with the outcomes as the reference."""
        products = []
        for slot in slots:
            check = self.tracker.check(slot)
            qubits = self.layout.locate(self.blocks[slot[0]].place(check.qubits))
            products.append("*".join(f"{check.basis}{qubit}" for qubit in qubits))
        records = self._measure("MPP", products)
        if encode:
            self.tracker.values |= {s: frozenset([record]) for s, record in zip(slots, records, strict=True)}
        else:
            self._detect_all(slots, records)

    def write_op(self, op: Op) -> None:
        """One instruction of a time step. The tracker hears of unitary gates later, a piece at a time."""
        targets = self.layout.locate(op.qubits)
        if op.name in _RESET_BASES:
            self.emit(op.name, targets)
            self.tracker.prepare(self._block_at[op.qubits[0]], _RESET_BASES[op.name])
            self.frame.clear(op.qubits)
        elif op.name in _MEASURED_BASES:
            block, basis = self._block_at[op.qubits[0]], _MEASURED_BASES[op.name]
            for qubit, record in zip(op.qubits, self._measure(op.name, targets), strict=True):
                self.results[qubit] = Value(frozenset([record]), frame=self.frame.flips(basis, [qubit]))
            for slot in self.tracker.slots(block):
                if (check := self.tracker.check(slot)).basis == basis:
                    self._detect(
                        slot, self.tracker.measure(slot, self.parity(block.place(check.qubits)).records)
                    )
            self.tracker.discard(block)
        elif op.name == "SWAP" and self._relabel:
            self.layout.relabel(op.qubits)
            self._planner.forget()
        else:
            self.emit(T_PLACEHOLDERS.get(op.name, op.name), targets)

    def write_piece(self, piece: Piece) -> None:
        unitary: list[Op] = []
        for step in piece.steps:
            gates = [op for op in step.ops if op.name not in _RESET_BASES and op.name not in _MEASURED_BASES]
            unitary += gates
            if len(gates) < len(step.ops):
                self._track(unitary)
                unitary = []
            written = len(self.lines)
            for op in step.ops:
                self.write_op(op)
            if len(self.lines) > written:
                self.tick("step")
        self._track(unitary)
        for reading in piece.readings:
            self.outcomes[reading.outcome] = self.parity(reading.qubits) ^ Value(inverted=reading.inverted)
        written = len(self.lines)
        for correction in piece.corrections:
            self._correct(correction)
        if len(self.lines) > written or (piece.corrections and not self.bare):
            self.tick("frame")

    def _track(self, ops: list[Op]) -> None:
        if ops:
            origins = self.tracker.apply(ops)
            self.frame.apply(ops)
            if self._relabel and origins:
                self.layout.follow_checks(origins)
                self._planner.forget()

    def _correct(self, correction: Correction) -> None:
        condition = reduce(
            xor, map(self.outcomes.__getitem__, correction.outcomes), self.parity(correction.qubits)
        )
        for slot in correction.checks:
            check = self.tracker.check(slot)
            flips = self.frame.flips(check.basis, self.blocks[slot[0]].place(check.qubits))
            condition ^= Value(self.tracker.values[slot], frame=flips)
        if not self._feedback:
            self.frame.add(correction.pauli, correction.targets, condition)
            return
        targets = self.layout.locate(correction.targets)
        self.emit(
            f"C{correction.pauli}",
            (f"{rec} {q}" for rec in self.lookbacks(condition.records) for q in targets),
        )
        self.emit(correction.pauli, targets if condition.inverted else ())
        self.tracker.flip(correction.pauli, correction.targets, condition.records)

    def write_rounds(self, rounds: Rounds) -> None:
        if not rounds.half_done:
            self.tracker.require_plain("the end of its gate")
        if self.bare:
            if rounds.needed:
                self.measure_ideally(sorted(slot for slot in self.tracker.values if slot[0] in rounds.needed))
                self.tick("ideal")
            return
        slots = sorted(self.tracker.values.keys() - self.tracker.dressed() - rounds.resting)
        if self._own_type_only:
            busy = {block for block, _ in rounds.half_done}
            kept = rounds.half_done
            slots = [s for s in slots if s[0] not in busy or (s[0], self.tracker.check(s).basis) in kept]
        plan = self._planner.plan(slots, dict(rounds.leading))
        self._write_round(plan)
        if rounds.count == 2:
            self._write_round(plan)
        elif rounds.count > 2:
            self.lines.append(f"REPEAT {rounds.count - 1} {{")
            before = self.measurements
            self._write_round(plan)
            self.lines.append("}")
            skipped = (self.measurements - before) * (rounds.count - 2)
            self.measurements += skipped
            for slot in slots:
                self.tracker.values[slot] = frozenset(r + skipped for r in self.tracker.values[slot])

    def _write_round(self, plan: Round) -> None:
        for basis in BASES:
            self.emit(RESETS[basis], plan.targets[basis])
        self.tick("round")
        for layer in plan.layers:
            self.lines += [f"CX {layer}", tick("")]
        records = {basis: self._measure(MEASUREMENTS[basis], plan.targets[basis]) for basis in BASES}
        for basis, checks in plan.checks.items():
            self._detect_all(checks, records[basis][: len(checks)])
            for slot, record in zip(plan.flags[basis], records[basis][len(checks) :], strict=True):
                self._detect(slot, frozenset([record]), flag=True)
        self.lines.append("SHIFT_COORDS(0, 0, 1)")
        self.tick()
