"""Gadgets that prepare ancilla blocks, couple them to the data by tiles, and read them out in X."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.block_gates import block_gate
from hgp_stim.codes.css import BASES, Basis, other_basis
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.factories import Factory
from hgp_stim.gadgets.gadget import Gadget, StepGroup, together
from hgp_stim.gadgets.products import lines_of, part_of, product_text, support_of
from hgp_stim.gadgets.signs import sign_fixes
from hgp_stim.gadgets.steps import Block, Correction, Line, Op, Reading, Step
from hgp_stim.gadgets.tiling import Tiling
from hgp_stim.gadgets.transversal import block_gate_group, readout_op, reset_op
from hgp_stim.gadgets.waves import Waves


def fresh_blocks(bases: Mapping[Block, Basis], then: Sequence[StepGroup], plus_one: bool) -> list[StepGroup]:
    """Reset the blocks a round before these groups; with `plus_one`, that round sets their checks to +1."""
    resets = tuple(reset_op(block, basis) for block, basis in bases.items())
    if not plus_one:
        return [StepGroup(resets=resets), *then]
    fixes = tuple(fix for block, basis in bases.items() for fix in sign_fixes(block, other_basis(basis)))
    needed = frozenset(block.index for block in bases)
    return [StepGroup(resets=resets, needed=needed), replace(then[0], sign_fixes=fixes), *then[1:]]


def prepared_states(factories: Mapping[Block, Factory]) -> list[StepGroup]:
    """The groups that bring all these blocks into their factories' states together."""
    fixes, layers = [], []
    for block, factory in factories.items():
        label = f"prepare {factory.code.name}"
        fixes += [
            Correction("Z", block.place(zs), checks=((block.index, at),)) for at, zs in factory.sign_fixes
        ]
        placed = (
            Step(tuple(Op(op.name, block.place(op.qubits), label) for op in s.ops)) for s in factory.steps
        )
        layers.append(StepGroup(steps=tuple(placed)))
    resets = tuple(reset_op(block, factory.basis) for block, factory in factories.items())
    needed = frozenset(block.index for block in factories if fixes)
    groups = StepGroup(resets=resets, needed=needed), StepGroup(corrections=tuple(fixes)), together(layers)
    return [group for group in groups if group.piece]


def read_out(
    groups: Sequence[StepGroup],
    blocks: Sequence[Block],
    corrections: Sequence[Correction] = (),
    readings: Sequence[Reading] = (),
) -> tuple[StepGroup, ...]:
    """The groups, with these blocks read out in X right after the last step."""
    readout = tuple(readout_op(block, "X") for block in blocks)
    last = replace(groups[-1], readout=readout, corrections=tuple(corrections), readings=tuple(readings))
    return (*groups[:-1], last)


def _x_readout(ancilla: Line) -> tuple[int, ...]:
    return replace(ancilla, basis="X").qubits


def _controlled(
    data: Sequence[Block],
    products: Sequence[stim.PauliString],
    ancillas: Sequence[Line],
    tiling: Tiling,
    label: str,
) -> Waves:
    """Each product's Z part and then its X part, under the control of its ancilla."""
    waves = Waves()
    for basis in BASES[::-1]:
        pairs = zip(products, ancillas, strict=True)
        waves += tiling.plan(
            [(line, on) for product, on in pairs for line in part_of(data, basis, product)], label
        )
    return waves


def measurement(
    data: Sequence[Block],
    products: Mapping[int, stim.PauliString],
    ancillas: Sequence[Line],
    s_states: Mapping[Block, Factory],
    tiling: Tiling,
    label: str,
) -> Gadget:
    """Measure signed products, given by the numbers of their outcomes, each through one ancilla's Z line.

    The X part of each must commute with the Z part of every other. The ancillas are qubits of helper blocks
    in |+⟩; or, for products with an odd number of Y's, of `s_states`, whose phase makes up for the i.
    """
    waves = _controlled(data, list(products.values()), ancillas, tiling, label)
    blocks = tuple(s_states or dict.fromkeys(line.block for line in ancillas))
    coupling, findings = waves.groups(tiling, blocks)
    if s_states:
        groups = prepared_states(s_states) + coupling
    else:
        groups = fresh_blocks(dict.fromkeys(blocks, "X"), coupling, waves.needs_plus_one)
    readings = [
        # X·Z is -iY on each Y, and the S state brings one more -i.
        Reading(
            outcome,
            _x_readout(ancilla),
            (product.sign == -1) ^ ((len(product.pauli_indices("Y")) + 1) % 4 > 1),
        )
        for (outcome, product), ancilla in zip(products.items(), ancillas, strict=True)
    ]
    return Gadget(
        "measurement",
        label,
        tuple(data),
        read_out(groups, blocks, readings=readings),
        stim.Circuit("MPP " + " ".join(map(product_text, products.values()))),
        blocks,
        findings=findings,
        injected_states=len(products) * bool(s_states),
        needs_plus_one=waves.needs_plus_one,
    )


def injection(
    data: Sequence[Block],
    axes: Sequence[stim.PauliString],
    ancillas: Sequence[Line],
    states: Mapping[Block, Factory],
    tiling: Tiling,
    label: str,
    correct: bool = True,
) -> Gadget:
    """Section 4.2, about products of Z's or of X's: outcome 1 leaves the inverse of the state's gate.

    For S states a Pauli mends that. For T states leave `correct` off, and follow with a branch.
    """
    waves = _controlled(data, axes, ancillas, tiling, label)
    coupling, findings = waves.groups(tiling, states)
    corrections = [
        Correction(basis, support_of(lines), _x_readout(ancilla))
        for axis, ancilla in zip(axes, ancillas, strict=True)
        for basis in BASES
        if correct and (lines := part_of(data, basis, axis))
    ]
    return Gadget(
        "injection",
        label,
        tuple(data),
        read_out(prepared_states(states) + coupling, list(states), corrections),
        stim.Circuit("SPP " + " ".join(map(product_text, axes))),
        tuple(states),
        findings=findings,
        injected_states=len(axes),
        needs_plus_one=waves.needs_plus_one,
    )


def fold_slots(code: HgpCode) -> tuple[list[tuple[int, ...]], list[tuple[int, ...]]]:
    """The logical qubits on which `CZ_S` is a phase gate, each alone, and the pairs on which it is CZ."""
    gates = [gate for layer in block_gate(code, "CZ_S").logical for gate in layer]
    singles: list[tuple[int, ...]] = [(q,) for name, qubits in gates if name != "CZ" for q in qubits]
    return singles, [on[at : at + 2] for name, on in gates if name == "CZ" for at in range(0, len(on), 2)]


def phase_layer(
    data: Sequence[Block], basis: Basis, slots: Mapping[tuple[Line, ...], tuple[int, ...]], tiling: Tiling
) -> Gadget:
    """A Clifford that is diagonal in `basis`: fold helper blocks in |+⟩, inject them, and read them out.

    `slots` has the Z lines of some `fold_slots` of the helpers, and for each line a parity of the data, as
    bits. A lone line injects the inverse of its phase gate about that parity, and a pair CZ between the two.
    """
    helpers, code, label = (
        tuple(dict.fromkeys(slot[0].block for slot in slots)),
        data[0].code,
        f"{basis} phases",
    )
    assert isinstance(code, HgpCode)
    fold = block_gate(code, "CZ_S")
    daggers = {qubit for layer in fold.logical for name, qubits in layer if name == "S" for qubit in qubits}
    gates, corrections, turns = [], [], []
    for slot, parities in slots.items():
        # Outcome 1 negates a line's parity, which leaves a Pauli on its partner's, or on its own.
        for line, partner, parity in zip(slot, slot[::-1], parities, strict=True):
            sources = lines_of(data, basis, gf2.support(parity))
            gates += [(source, line) for source in sources]
            corrections.append(Correction(basis, support_of(sources), _x_readout(partner)))
            turns.append((parity, line.logical.index in daggers))
        turns += [(parities[0] ^ parities[1], True)] if len(slot) == 2 else []
    waves = tiling.plan(gates, label)
    coupling, findings = waves.groups(tiling, helpers)
    folds, doubts = zip(
        *(block_gate_group(helper, fold, released=tiling.released) for helper in helpers), strict=True
    )
    groups = fresh_blocks(dict.fromkeys(helpers, "X"), [together(folds), *coupling], waves.needs_plus_one)
    action = (
        f"SPP{'_DAG' * dagger} " + "*".join(f"{basis}{qubit}" for qubit in gf2.support(parity))
        for parity, dagger in turns
        if parity
    )
    return Gadget(
        "phases",
        label,
        tuple(data),
        read_out(groups, helpers, corrections),
        stim.Circuit("\n".join(action)),
        helpers,
        findings=findings + doubts[0],
        needs_plus_one=waves.needs_plus_one,
    )
