"""A block's syndrome round as gates on the circuit's qubits."""

from collections import defaultdict
from dataclasses import dataclass

from hgp_stim.circuits.layout import Layout
from hgp_stim.codes.css import BASES, Basis, other_basis
from hgp_stim.compiler.rounds import Round
from hgp_stim.gadgets.steps import CONTROLLED, Op


@dataclass(frozen=True)
class Ancillas:
    """Qubits of one block that are reset and measured in one basis: those of `checks`, or their flags."""

    block: int
    checks: list[int]
    qubits: tuple[int, ...]
    are_flags: bool


@dataclass(frozen=True)
class RoundGates:
    ancillas: dict[Basis, list[Ancillas]]
    layers: list[list[Op]]


def round_gates(own: Round, layout: Layout) -> RoundGates:
    index, checks = own.block.index, own.block.code.checks
    ancilla = {at: layout.ancillas[index, at] for at in own.checks}
    flag = {at: layout.flags[index, at] for at in own.checks} if own.block.flagged else {}
    ancillas: dict[Basis, list[Ancillas]] = {basis: [] for basis in BASES}
    for basis in BASES:
        if alike := [at for at in own.checks if checks[at].basis == basis]:
            ancillas[basis].append(Ancillas(index, alike, tuple(map(ancilla.__getitem__, alike)), False))
            if flag:
                flags = Ancillas(index, alike, tuple(map(flag.__getitem__, alike)), True)
                ancillas[other_basis(basis)].append(flags)
    location = layout.location
    layers = [[(at, pauli, location[qubit]) for at, pauli, qubit in layer] for layer in own.layers]
    if flag:
        flagging: list[tuple[int, str, int]] = [(at, checks[at].basis, qubit) for at, qubit in flag.items()]
        layers = [flagging, *layers, flagging]
    # An ancilla that is measured in X is a control in Z, and the other way round.
    controls = {at: other_basis(checks[at].basis) for at in own.checks}
    gates = []
    for layer in layers:
        targets: dict[str, list[int]] = defaultdict(list)
        for at, pauli, qubit in layer:
            name, reverse = CONTROLLED[controls[at], pauli]
            targets[name] += (qubit, ancilla[at]) if reverse else (ancilla[at], qubit)
        gates.append([Op(name, tuple(qubits)) for name, qubits in targets.items()])
    return RoundGates(ancillas, gates)
