"""A logical program to a schedule of time steps and syndrome rounds."""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import groupby
from typing import Any

from hgp_stim.codes import gf2
from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.ancillas import AncillaPool
from hgp_stim.compiler.gates import plans as gadgets
from hgp_stim.compiler.gates.batches import Batch, pack
from hgp_stim.compiler.gates.synthesis import synthesize
from hgp_stim.compiler.options import GateOptions
from hgp_stim.errors import InputError
from hgp_stim.gadgets.block_gates import block_gate_steps, distance_warnings
from hgp_stim.gadgets.orders.dealing import deal_pairs
from hgp_stim.gadgets.round_robin import RoundRobin
from hgp_stim.gadgets.steps import Branch, Fork, Item, MagicState, Op, Piece, Rounds, Schedule, Step, steps_of
from hgp_stim.programs.parsing import ProgramSource, parse_program
from hgp_stim.programs.program import PAULIS, Gate


def compile_program(
    code: HgpCode, program: ProgramSource, options: GateOptions | None = None, **changes: Any
) -> Schedule:
    """Compile a program; keyword arguments change fields of the options.

    >>> import hgp_stim
    >>> schedule = compile_program(hgp_stim.load_code("sym-98-32-3"), "CZ L3.3 R3.3; CZ L4.4 R4.4")
    >>> len(schedule.steps), schedule.rounds
    (4, 5)
    """
    options = options or GateOptions()
    if unknown := set(changes) - {field.name for field in fields(options)}:
        raise InputError(f"compile_program has no option {min(unknown)}")
    gates = parse_program(code, program).gates
    compiler = _Compiler(code, replace(options, **changes))
    for idle, run in groupby(gates, key=lambda gate: gate.name == "IDLE"):
        if idle:
            compiler.add_rounds(Rounds(sum(gate.rounds for gate in run)))
        else:
            compiler.add_gates(list(run))
    return compiler.finish(only_idles=all(gate.name == "IDLE" for gate in gates))


class _Compiler:
    def __init__(self, code: HgpCode, options: GateOptions) -> None:
        self.code, self.options = code, options
        self.pool = AncillaPool(code, options)
        self.items: list[Item] = []
        self.warnings: list[str] = []
        self.injected_states = 0
        self.between = Rounds(options.rounds_between)
        # The rounds that must come before the next piece.
        self.owed = Rounds(options.rounds_before)

    def finish(self, only_idles: bool) -> Schedule:
        if not only_idles:
            if all(isinstance(item, Rounds) for item in self.items):
                self.add_rounds(self.owed)
            # A fork stands after a round already, which counts as the first of these.
            self.add_rounds(Rounds(max(0, self.options.rounds_after - isinstance(self._last(), Fork))))
        warnings = tuple(dict.fromkeys(self.warnings + self.pool.warnings))
        return Schedule(tuple(self.pool.blocks), tuple(self.items), self.injected_states, warnings)

    def _last(self) -> Item | None:
        return self.items[-1] if self.items else None

    def add_rounds(self, rounds: Rounds) -> None:
        last = self._last()
        if isinstance(last, Rounds) and replace(last, count=rounds.count) == rounds:
            self.items[-1] = replace(last, count=last.count + rounds.count)
        elif rounds.count:
            self.items.append(rounds)

    def _add_piece(self, piece: Piece, then: Rounds | None = None) -> None:
        if piece.steps or piece.corrections:
            self.add_rounds(self.owed)
            self.items.append(piece)
            self.owed = then or self.between

    def _extend_piece(self, piece: Piece) -> None:
        """Add to the last piece with no round between, if that is what came last."""
        if isinstance(last := self._last(), Piece):
            self.items[-1] = Piece(last.steps + piece.steps, last.corrections + piece.corrections)
        else:
            self._add_piece(piece)

    def add_gates(self, gates: Sequence[Gate]) -> None:
        primitives = synthesize(self.code, gates, self.options)
        batches = pack(self.code, self.pool.blocks[0], (g for g in primitives if g.name not in PAULIS))
        for batch in batches:
            if batch.lines:
                self._add_batch(batch)
            else:
                self._add_block_gate(batch.gates[0].name)
        paulis = Piece(self._pauli_steps([gate for gate in primitives if gate.name in PAULIS]))
        (self._extend_piece if batches else self._add_piece)(paulis)

    def _pauli_steps(self, gates: Sequence[Gate]) -> tuple[Step, ...]:
        logicals = [(gate.name, self.code.logicals[gate.targets[0]]) for gate in gates]
        x = gf2.pack(qubit for name, logical in logicals if name != "Z" for qubit in logical.x)
        z = gf2.pack(qubit for name, logical in logicals if name != "X" for qubit in logical.z)
        label = "; ".join(gate.text(self.code) for gate in gates)
        parts = zip(PAULIS, (x & ~z, x & z, z & ~x), strict=True)
        return steps_of([Op(name, gf2.support(qubits), label) for name, qubits in parts])

    def _add_block_gate(self, name: str) -> None:
        self._add_piece(Piece(block_gate_steps(self.code, name)))
        self.warnings += distance_warnings(self.code, name)

    def _add_batch(self, batch: Batch) -> None:
        plan = gadgets.plan_batch(self.code, self.pool, batch, self.options.t_as_s)
        self.injected_states += plan.injected_states
        if plan.mirrored:
            self._add_block_gate("H_SWAP_SIBLING")
        reset, sign_fixes, phases = gadgets.preparation(self.pool)
        self._add_piece(
            reset, Rounds(max(1, self.between.count), needed=True) if sign_fixes.corrections else None
        )
        self._add_piece(sign_fixes)
        self._add_piece(phases)
        for wave in plan.waves:
            self._add_wave(wave)
        self._extend_piece(Piece(gadgets.readout(self.pool), tuple(plan.corrections)))
        states = gadgets.magic_states(self.pool) if plan.t_gates else ()
        self.pool.release()
        if self.options.t_as_s:
            inverses = [Gate("Z", gate.targets) for gate, _ in plan.t_gates if gate.name == "T_DAG"]
            self._extend_piece(Piece(self._pauli_steps(inverses)))
        elif plan.t_gates:
            self._add_fork(states, plan.t_gates)
        if plan.mirrored:
            self._add_block_gate("H_SWAP_SIBLING")

    def _add_wave(self, wave: Sequence[RoundRobin]) -> None:
        orders, warnings = deal_pairs(wave, self.options.order)
        self.warnings += warnings
        for time in range(max(map(len, orders))):
            running = [(gate, order) for gate, order in zip(wave, orders, strict=True) if time < len(order)]
            unfinished = (line for gate, order in running if time + 1 < len(order) for line in gate.lines)
            half_done = frozenset((line.block.index, line.basis) for line in unfinished)
            piece = Piece(steps_of([gate.op(order[time]) for gate, order in running]))
            self._add_piece(piece, replace(self.between, half_done=half_done))

    def _add_fork(self, states: tuple[MagicState, ...], t_gates: Sequence[tuple[Gate, MagicState]]) -> None:
        """Each branch starts and ends right after a round, so later detectors fit whichever ran."""
        settle = Rounds(max(1, self.between.count))
        self.add_rounds(settle)
        trunk, branches = self.items, []
        for gate, state in t_gates:
            self.items, self.owed = [], Rounds(0)
            correction = Gate("S" if gate.name == "T" else "S_DAG", gate.targets)
            self.add_gates([correction])
            self.add_rounds(settle)
            items = tuple(item for item in self.items if not isinstance(item, Fork))
            branches.append(Branch(correction.text(self.code), state, int(gate.name == "T"), items))
        self.items, self.owed = [*trunk, Fork(states, tuple(branches))], Rounds(0)
