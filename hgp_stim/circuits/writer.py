"""Writes the text of a noiseless circuit: time steps, syndrome rounds and their detectors."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from hgp_stim.circuit_text import tick
from hgp_stim.circuits.layout import Layout
from hgp_stim.circuits.tracker import CheckTracker, Parity, Slot
from hgp_stim.codes.check_schedule import check_schedule
from hgp_stim.codes.css import BASES, Basis, other_basis
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.gadgets.steps import MEASUREMENTS, RESETS, Block, Correction, Op, Piece, Rounds

#: stim has no T, so tagged S gates hold its place until the circuit is cut into segments.
T_PLACEHOLDERS = {"T": "S[T]", "T_DAG": "S_DAG[T]"}
_RESET_BASES = {name: basis for basis, name in RESETS.items()}
_MEASURED_BASES = {name: basis for basis, name in MEASUREMENTS.items()}


class CircuitWriter:
    """Appends to `lines`. In a bare circuit (the unitary experiment) there are no rounds or detectors."""

    def __init__(self, blocks: Sequence[Block], options: CircuitOptions, first_detector_tag: str) -> None:
        self.blocks, self.options = blocks, options
        self.bare = options.experiment == "unitary"
        self.layout = Layout(blocks, with_ancillas=not self.bare)
        self.tracker = CheckTracker(blocks)
        self.lines = [f"QUBIT_COORDS({q.x:g}, {q.y:g}) {q.index}" for q in self.layout.qubits]
        self.measurements = 0
        #: The latest measurement of each block's qubit.
        self.records: dict[int, int] = {}
        self._block_at = {block.offset: block for block in blocks}
        self._contacts = {code: check_schedule(code) for code in {b.code for b in blocks} if not self.bare}
        self._detector_tag = f"[{first_detector_tag}]"

    def emit(self, name: str, targets: Iterable[object]) -> None:
        if words := list(map(str, targets)):
            self.lines.append(" ".join([name, *words]))

    def tick(self, tag: str = "") -> None:
        self.lines.append(tick(tag))

    def lookbacks(self, parity: Iterable[int]) -> list[str]:
        return [f"rec[{index - self.measurements}]" for index in sorted(parity)]

    def _measure(self, name: str, targets: Sequence[object]) -> range:
        self.emit(name, targets)
        self.measurements += len(targets)
        return range(self.measurements - len(targets), self.measurements)

    def _detect(self, slot: Slot, parity: Parity | None, flag: bool = False) -> None:
        if parity is None or self.bare:
            return
        check, (x, y) = self.tracker.check(slot), self.layout.check_places[slot]
        basis = other_basis(check.basis) if flag else check.basis
        place = (x + flag / 2, y + flag / 2, 0, BASES.index(basis), slot[0], check.row, check.column)
        self.emit(
            f"DETECTOR{self._detector_tag}({', '.join(f'{v:g}' for v in place)})", self.lookbacks(parity)
        )
        self._detector_tag = ""

    def _detect_all(self, slots: Iterable[Slot], records: Iterable[int]) -> None:
        for slot, record in zip(slots, records, strict=True):
            self._detect(slot, self.tracker.measure(slot, frozenset([record])))

    def _next_round(self) -> None:
        self.lines += [] if self.bare else ["SHIFT_COORDS(0, 0, 1)"]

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
        elif op.name in _MEASURED_BASES:
            block = self._block_at[op.qubits[0]]
            self.records |= zip(op.qubits, self._measure(op.name, targets), strict=True)
            for slot in self.tracker.slots(block):
                check = self.tracker.check(slot)
                if check.basis == _MEASURED_BASES[op.name]:
                    outcome = frozenset(self.records[qubit] for qubit in block.place(check.qubits))
                    self._detect(slot, self.tracker.measure(slot, outcome))
            self.tracker.discard(block)
        else:
            self.emit(T_PLACEHOLDERS.get(op.name, op.name), targets)

    def write_piece(self, piece: Piece) -> None:
        unitary: list[Op] = []
        for step in piece.steps:
            if any(op.name in _RESET_BASES or op.name in _MEASURED_BASES for op in step.ops):
                self._track(unitary)
                unitary = []
            else:
                unitary += step.ops
            if self.options.swaps == "relabel" and step.ops[0].name == "SWAP":
                self.layout.relabel(step.ops[0].qubits)
                continue
            for op in step.ops:
                self.write_op(op)
            self.tick("step")
        self._track(unitary)
        for correction in piece.corrections:
            self._correct(correction)
        if piece.corrections:
            self.tick("frame")

    def _track(self, ops: list[Op]) -> None:
        origins = self.tracker.apply(ops)
        if self.options.swaps == "relabel":
            self.layout.follow_checks(origins)

    def _correct(self, correction: Correction) -> None:
        condition = frozenset(self.records[qubit] for qubit in correction.qubits)
        for slot in correction.checks:
            condition ^= self.tracker.values[slot]
        targets = self.layout.locate(correction.targets)
        self.emit(
            f"C{correction.pauli}", (f"{rec} {q}" for rec in self.lookbacks(condition) for q in targets)
        )
        self.tracker.flip(correction.pauli, correction.targets, condition)

    def write_rounds(self, rounds: Rounds) -> None:
        dressed = self.tracker.dressed()
        slots = sorted(slot for slot in self.tracker.values if slot not in dressed)
        if self.bare:
            if rounds.needed:
                self.measure_ideally([slot for slot in slots if slot[0]])
                self.tick("ideal")
            return
        if self.options.between == "paper":
            busy = {block for block, _ in rounds.half_done}
            kept = rounds.half_done
            slots = [s for s in slots if s[0] not in busy or (s[0], self.tracker.check(s).basis) in kept]
        self._write_round(slots)
        if rounds.count == 2:
            self._write_round(slots)
        elif rounds.count > 2:
            self.lines.append(f"REPEAT {rounds.count - 1} {{")
            before = self.measurements
            self._write_round(slots)
            self.lines.append("}")
            skipped = (self.measurements - before) * (rounds.count - 2)
            self.measurements += skipped
            for slot in slots:
                self.tracker.values[slot] = frozenset(r + skipped for r in self.tracker.values[slot])

    def _write_round(self, slots: list[Slot]) -> None:
        ancillas, flags = self.layout.ancillas, self.layout.flags
        bases = {slot: self.tracker.check(slot).basis for slot in slots}
        checks = {basis: [slot for slot in slots if bases[slot] == basis] for basis in BASES}
        flagged = {basis: [slot for slot in checks[other_basis(basis)] if slot in flags] for basis in BASES}
        prepared = {b: [ancillas[s] for s in checks[b]] + [flags[s] for s in flagged[b]] for b in BASES}
        for basis in BASES:
            self.emit(RESETS[basis], prepared[basis])
        self.tick("round")
        for layer in self._contact_layers(bases):
            pairs = ((ancillas[s], q) if bases[s] == "X" else (q, ancillas[s]) for s, q in layer)
            self.emit("CX", (f"{control} {target}" for control, target in pairs))
            self.tick()
        records = {basis: self._measure(MEASUREMENTS[basis], prepared[basis]) for basis in BASES}
        for basis in BASES:
            self._detect_all(checks[basis], records[basis][: len(checks[basis])])
            for slot, record in zip(flagged[basis], records[basis][len(checks[basis]) :], strict=True):
                self._detect(slot, frozenset([record]), flag=True)
        self._next_round()
        self.tick()

    def _contact_layers(self, measured: dict[Slot, Basis]) -> list[list[tuple[Slot, int]]]:
        """Per layer, each measured check with the qubit that it touches; the blocks run side by side."""
        per_block = []
        for index in sorted({block for block, _ in measured}):
            block = self.blocks[index]
            layers = [
                [
                    ((index, at), self.layout.location[block.offset + q])
                    for at, q in layer
                    if (index, at) in measured
                ]
                for layer in self._contacts[block.code]
            ]
            flags = [
                (slot, flag)
                for slot, flag in self.layout.flags.items()
                if slot[0] == index and slot in measured
            ]
            per_block.append([layer for layer in (flags, *layers, flags) if layer])
        return [
            [contact for layer in layers for contact in layer or ()] for layers in zip_longest(*per_block)
        ]
