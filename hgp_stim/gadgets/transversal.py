"""Gadgets that treat all qubits of a block alike: folds, automorphisms, the CNOT of two blocks, readout."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

import stim

from hgp_stim.codes.block_gates import BlockGate
from hgp_stim.codes.css import Basis, other_basis
from hgp_stim.codes.findings import CHECK_IT, Findings
from hgp_stim.codes.fold_distance import KEPT_BY_LAYERS, fold_rounds, keeps_distance
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.gadgets.gadget import Gadget, StepGroup
from hgp_stim.gadgets.proofs.claims import QUICK_WORK, claim
from hgp_stim.gadgets.proofs.search import verdict_on
from hgp_stim.gadgets.proofs.windows import Patch, Window
from hgp_stim.gadgets.signs import sign_fixes
from hgp_stim.gadgets.steps import MEASUREMENTS, RESETS, Block, Correction, Line, Op, Reading, Step, steps_of


def block_gate_steps(gate: BlockGate, offset: int = 0) -> tuple[Step, ...]:
    """The physical time steps of a whole-block gate, on the block whose qubits start at `offset`."""
    return steps_of(
        *(
            [Op(name, tuple(offset + q for q in qubits), gate.name) for name, qubits in layer]
            for layer in gate.physical
        )
    )


def block_gate_group(
    block: Block, gate: BlockGate, may_stagger: bool = True, released: bool = True
) -> tuple[StepGroup, Findings]:
    """A whole-block gate between the rounds that it needs, and its findings.

    The rounds are staggered unless plain ones are known to keep the distance. In the `released` circuits that
    goes by the recorded proofs, and else by a quick exact search.
    """
    code, steps = block.code, block_gate_steps(gate, block.offset)
    assert isinstance(code, HgpCode)
    # The other gates never turn one error into two.
    if not gate.name.startswith("CZ_"):
        return StepGroup(steps=steps), ()
    staggered, doubts = fold_rounds(code, gate.name, may_stagger)
    known = not doubts
    if not released:
        staggered = not verdict_on(fold_window(code, gate, block.schedule, block.schedule), QUICK_WORK).proved
        known, doubts = not staggered or keeps_distance(code, gate.name, True), ()
    # The Z checks go next to the fold: last in the round before, and first in the round after.
    rounds = (block.staggered("X"), block.staggered("Z")) if staggered else (block.schedule, block.schedule)
    group = StepGroup(
        steps=steps, schedules=frozenset([(block.index, *rounds)] if staggered or not released else [])
    )
    if known and not block.given_schedule:
        return group, ()
    remedy = KEPT_BY_LAYERS if not may_stagger and keeps_distance(code, gate.name, True) else CHECK_IT
    window = fold_window(code, gate, *rounds)
    return group, (*doubts, claim(gate.name, window, CHECK_IT if block.given_schedule else remedy, doubts))


def fold_window(code: HgpCode, gate: BlockGate, before: SyndromeSchedule, after: SyndromeSchedule) -> Window:
    """A diagonal fold between these two rounds."""
    patch = Patch(code, "Z", (before, before, after))
    return Window((patch, patch), True, (_diagonal_gates(gate),))


@lru_cache(maxsize=64)
def _diagonal_gates(gate: BlockGate) -> tuple[tuple[int, int], ...]:
    pairs = (
        zip(qubits[::2], qubits[1::2], strict=True) if name == "CZ" else zip(qubits, qubits, strict=True)
        for name, qubits in gate.physical[0]
    )
    return tuple(chain.from_iterable(pairs))


def whole_block(
    block: Block, gate: BlockGate, relabel: bool = False, may_stagger: bool = True, released: bool = True
) -> Gadget:
    """A fold or an automorphism. Where SWAPs are a change of labels, one made of them alone takes no time."""
    group, findings = block_gate_group(block, gate, may_stagger, released)
    lines = (" ".join([name, *map(str, qubits)]) for layer in gate.logical for name, qubits in layer)
    only_swaps = all(op.name == "SWAP" for step in group.steps for op in step.ops)
    return Gadget(
        "permutation" if only_swaps else "fold",
        gate.name,
        (block,),
        (group,) if group.steps else (),
        stim.Circuit("\n".join([f"I {block.code.k - 1}", *lines])),
        findings=findings,
        needs_plus_one=gate.needs_plus_one,
        instant=relabel and only_swaps,
    )


def transversal_op(control: Block, target: Block, label: str) -> Op:
    return Op("CX", tuple(q for pair in zip(control.qubits, target.qubits, strict=True) for q in pair), label)


def transversal_cnot(control: Block, target: Block, label: str) -> Gadget:
    """CX on all k pairs of two blocks, in one time step."""
    k = control.code.k
    action = stim.Circuit("CX " + " ".join(f"{qubit} {k + qubit}" for qubit in range(k)))
    group = StepGroup(steps=steps_of([transversal_op(control, target, label)]))
    return Gadget("transversal", label, (control, target), (group,), action)


def reset_op(block: Block, basis: Basis) -> Op:
    return Op(RESETS[basis], block.qubits, f"prepare {block.code.name}")


def readout_op(block: Block, basis: Basis) -> Op:
    return Op(MEASUREMENTS[basis], block.qubits, f"read {block.code.name}")


def measure_block(block: Block, basis: Basis, outcomes: Sequence[tuple[int, bool]]) -> Gadget:
    """Measure every logical qubit: read the block, prepare it anew, and flip those that read 1.

    `outcomes` has, for each logical qubit, the number of its outcome and whether that is inverted.
    """
    flip, logicals = other_basis(basis), block.code.logicals
    read = [Line(block, logical, basis).qubits for logical in logicals]
    renew = StepGroup(
        readout=(readout_op(block, basis),),
        resets=(reset_op(block, basis),),
        readings=tuple(Reading(number, on, sign) for on, (number, sign) in zip(read, outcomes, strict=True)),
        corrections=tuple(Correction(flip, Line(block, q, flip).qubits, read[q.index]) for q in logicals),
        needed=frozenset([block.index]),
    )
    targets = " ".join("!" * sign + str(qubit) for qubit, (_, sign) in enumerate(outcomes))
    groups = renew, StepGroup(sign_fixes=sign_fixes(block, flip))
    return Gadget("measurement", f"M{basis} on all", (block,), groups, stim.Circuit(f"M{basis} {targets}"))
