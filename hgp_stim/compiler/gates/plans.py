"""What one batch of primitives takes: round robins in waves, ancilla blocks, and corrections."""

from dataclasses import dataclass, field
from itertools import zip_longest

from hgp_stim.codes.css import other_basis
from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.ancillas import AncillaPool
from hgp_stim.compiler.gates.batches import Batch, gate_lines
from hgp_stim.gadgets.round_robin import Line, RoundRobin
from hgp_stim.gadgets.sharing import can_share
from hgp_stim.gadgets.steps import RESETS, T_GATES, Correction, MagicState, Op, Piece, Step, steps_of
from hgp_stim.programs.program import Gate


@dataclass
class BatchPlan:
    """`mirrored` plans run between two H_SWAP_SIBLINGs; `t_gates` still await their corrections."""

    mirrored: bool
    waves: list[list[RoundRobin]] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    t_gates: list[tuple[Gate, MagicState]] = field(default_factory=list)
    injected_states: int = 0

    def add(self, gate: RoundRobin, earliest: int = 0) -> int:
        """Put a round robin into the first wave that has room, and return that wave's index."""
        for at in range(earliest, len(self.waves)):
            if can_share(gate.lines, (line for other in self.waves[at] for line in other.lines)):
                self.waves[at].append(gate)
                return at
        self.waves.append([gate])
        return len(self.waves) - 1


def plan_batch(code: HgpCode, pool: AncillaPool, batch: Batch, t_as_s: bool) -> BatchPlan:
    """Turn each gate into round robins, taking ancilla blocks from the pool."""
    plan = BatchPlan(mirrored=code.symmetric and any(gate.name == "SQRT_X" for gate in batch.gates))
    for gate in batch.gates:
        lines, label = gate_lines(code, pool.blocks[0], gate), gate.text(code)
        if plan.mirrored:
            lines = [Line(q.block, code.sibling(q.logical) or q.logical, other_basis(q.basis)) for q in lines]
        if len(lines) == 1:
            _inject(plan, pool, gate, lines[0], label, t_as_s)
        elif lines[0].logical.sector != lines[1].logical.sector:
            left, right = sorted(lines, key=lambda line: line.logical.sector)
            plan.add(RoundRobin(left, right, label))
        else:
            _relay(plan, pool, lines[0], lines[1], label)
    return plan


def _inject(plan: BatchPlan, pool: AncillaPool, gate: Gate, line: Line, label: str, t_as_s: bool) -> None:
    """Section 4.2: CZ with the state, then its X readout; outcome 1 leaves the inverse gate applied."""
    factory = pool.t_states if gate.name in T_GATES else pool.s_states
    block, logical = pool.take(factory)
    plan.add(RoundRobin(line, Line(block, logical, "Z"), label))
    plan.injected_states += 1
    readout = block.place(logical.x)
    if gate.name in T_GATES:
        plan.t_gates.append(
            (gate, MagicState(block.index, block.place(factory.axes[logical.index]), readout))
        )
    if t_as_s or gate.name not in T_GATES:
        plan.corrections.append(Correction(line.basis, line.qubits, qubits=readout))


def _relay(plan: BatchPlan, pool: AncillaPool, control: Line, target: Line, label: str) -> None:
    """Copy the control onto a fresh |0⟩, act from there, and measure the copy away."""
    block, logical = pool.take(pool.helper)
    wave = plan.add(RoundRobin(control, Line(block, logical, "X"), label))
    plan.add(RoundRobin(target, Line(block, logical, "Z"), label), earliest=wave + 1)
    plan.corrections.append(Correction(control.basis, control.qubits, qubits=block.place(logical.x)))


def preparation(pool: AncillaPool) -> list[Piece]:
    """Three pieces, each perhaps empty, that bring all active blocks into their states together."""
    resets, fixes, layers = [], [], []
    for block, factory in pool.active.items():
        label = f"prepare {factory.code.name}"
        resets.append(Op(RESETS[factory.basis], block.qubits, label))
        fixes += [
            Correction("Z", block.place(zs), checks=((block.index, at),)) for at, zs in factory.sign_fixes
        ]
        layers.append(
            [[Op(op.name, block.place(op.qubits), label) for op in step.ops] for step in factory.steps]
        )
    return [Piece(steps_of(resets)), Piece((), tuple(fixes)), Piece(_together(layers))]


def _together(sequences: list[list[list[Op]]]) -> tuple[Step, ...]:
    return steps_of(*([op for ops in layer for op in ops or ()] for layer in zip_longest(*sequences)))


def readout(pool: AncillaPool) -> tuple[Step, ...]:
    return steps_of([Op("MX", block.qubits, f"read {block.code.name}") for block in pool.active])


def magic_states(pool: AncillaPool) -> tuple[MagicState, ...]:
    """Every state that the active T factories hold, used or not."""
    return tuple(
        MagicState(block.index, block.place(axis), block.place(logical.x))
        for block, factory in pool.active.items()
        if factory is pool.t_states
        for axis, logical in zip(factory.axes, factory.outputs, strict=True)
    )
