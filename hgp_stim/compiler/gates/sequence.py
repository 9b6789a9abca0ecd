"""Statements in program order, and each run of gates as batches of primitives."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import stim

from hgp_stim.codes.block_gates import block_gate
from hgp_stim.compiler.builder import Builder
from hgp_stim.compiler.gates.batches import Batch, pack
from hgp_stim.compiler.gates.plans import BatchPlan
from hgp_stim.compiler.gates.synthesis import synthesize
from hgp_stim.compiler.measurements import add_measurements
from hgp_stim.gadgets.transversal import transversal_cnot, whole_block
from hgp_stim.programs.statements import PAULIS, Feedback, Gate, Measurement, Reset, Statement
from hgp_stim.progress import counted


def add_in_order(builder: Builder, statements: Sequence[Statement]) -> None:
    """The synthesis `gates`, for the statements between two barriers."""
    kinds = groupby(statements, key=lambda each: Reset if isinstance(each, Measurement) else type(each))
    for run in counted([list(grouped) for _, grouped in kinds], "compiling"):
        add_gates(builder, [each for each in run if isinstance(each, Gate)])
        add_measurements(builder, [each for each in run if isinstance(each, Measurement | Reset)])
        for each in (each for each in run if isinstance(each, Feedback)):
            builder.add_feedback(stim.PauliString({each.targets[0]: each.paulis}), each.outcome)


def add_gates(builder: Builder, gates: Sequence[Gate]) -> None:
    if not gates:
        return
    primitives = synthesize(builder, gates)
    batches = pack(builder.code, builder.register.data, (g for g in primitives if g.name not in PAULIS))
    for batch in counted(batches, "compiling"):
        if batch.lines:
            _add_batch(builder, batch)
        else:
            add_whole_block(builder, batch.gates[0])
    builder.add_paulis(stim.PauliString({g.targets[0]: g.name for g in primitives if g.name in PAULIS}))


def add_whole_block(builder: Builder, gate: Gate) -> None:
    blocks = builder.data(gate.blocks)
    if len(blocks) == 2:
        gadget = transversal_cnot(blocks[0], blocks[1], "CX from block {} to block {}".format(*gate.blocks))
    else:
        relabel, may_stagger = builder.options.swaps == "relabel", builder.options.synthesis == "layers"
        gadget = whole_block(
            blocks[0], block_gate(builder.code, gate.name), relabel, may_stagger, builder.tiling.released
        )
    builder.add(gadget, builder.in_turn)


def _add_batch(builder: Builder, batch: Batch) -> None:
    plan = BatchPlan(builder, batch)
    mirrors = [Gate("H_SWAP_SIBLING", blocks=(position,)) for position in plan.mirrored]
    for mirror in mirrors:
        add_whole_block(builder, mirror)
    factories = builder.register.release()
    builder.add(plan.gadget(factories), builder.in_turn)
    if any(gate.stand_in for gate, _ in plan.t_gates):
        builder.add_paulis(
            stim.PauliString({g.targets[0]: "Z" for g, _ in plan.t_gates if g.name == "T_DAG"})
        )
    elif plan.t_gates:
        corrections = []
        for gate, state in plan.t_gates:
            fix = Gate("S" if gate.name == "T" else "S_DAG", gate.targets)
            axis = stim.PauliString({gate.targets[0]: "Z"})
            corrections.append(
                (fix.text(builder.code), state, axis, gate.name != "T", partial(add_gates, builder, [fix]))
            )
        builder.add_t_fork(factories, corrections)
    for mirror in mirrors:
        add_whole_block(builder, mirror)
