"""Products of logical Paulis, and the two gadgets that only apply one: at once, or on a condition."""

from collections.abc import Iterable, Sequence

import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.css import BASES, Basis, Support
from hgp_stim.gadgets.gadget import Gadget, StepGroup
from hgp_stim.gadgets.steps import Block, Correction, Line, Op, steps_of


def lines_of(blocks: Sequence[Block], basis: Basis, qubits: Iterable[int]) -> list[Line]:
    """The lines of these logical qubits, which are numbered on through blocks of one code."""
    code = blocks[0].code
    k = code.k
    return [Line(blocks[qubit // k], code.logicals[qubit % k], basis) for qubit in qubits]


def part_of(blocks: Sequence[Block], basis: Basis, pauli: stim.PauliString) -> list[Line]:
    """The lines of a product's X part or Z part."""
    return lines_of(blocks, basis, pauli.pauli_indices(basis + "Y"))


def support_of(lines: Iterable[Line]) -> Support:
    """The physical qubits of the product of lines of one type."""
    return gf2.support(gf2.pack(qubit for line in lines for qubit in line.qubits))


def paulis(blocks: Sequence[Block], pauli: stim.PauliString, label: str) -> Gadget:
    """Physical Paulis on the lines, in one time step."""
    x, z = (gf2.pack(support_of(part_of(blocks, basis, pauli))) for basis in BASES)
    parts = zip("XYZ", (x & ~z, x & z, z & ~x), strict=True)
    group = StepGroup(steps=steps_of([Op(name, gf2.support(qubits), label) for name, qubits in parts]))
    return Gadget("Paulis", label, tuple(blocks), (group,), pauli.to_tableau(), instant=True)


def feedback(blocks: Sequence[Block], pauli: stim.PauliString, outcome: int) -> Gadget:
    """A Pauli on the condition of an earlier logical outcome, which its action calls rec[-1]."""
    supports = ((basis, support_of(part_of(blocks, basis, pauli))) for basis in BASES)
    corrections = tuple(
        Correction(basis, qubits, outcomes=(outcome,)) for basis, qubits in supports if qubits
    )
    action = stim.Circuit("\n".join(f"C{'IXYZ'[pauli[q]]} rec[-1] {q}" for q in pauli.pauli_indices()))
    return Gadget(
        "feedback", "feedback", tuple(blocks), (StepGroup(corrections=corrections),), action, instant=True
    )


def product_text(pauli: stim.PauliString) -> str:
    """A signed product as stim's MPP and SPP take it."""
    return ("!" if pauli.sign == -1 else "") + "*".join(
        f"{'IXYZ'[pauli[q]]}{q}" for q in pauli.pauli_indices()
    )
