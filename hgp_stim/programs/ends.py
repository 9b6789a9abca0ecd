"""The resets that open a program and the measurements that close it, where whole blocks can do them."""

from dataclasses import dataclass, replace

import stim

from hgp_stim.codes.css import BASES, Basis
from hgp_stim.programs.program import Program
from hgp_stim.programs.statements import (
    Conditional,
    Feedback,
    Gate,
    Measurement,
    Parity,
    Reset,
    Statement,
    qubits_of,
)


@dataclass(frozen=True)
class Ends:
    """Reset each block in its basis of `start`, run `body`, and read each in its basis of `end`.

    That readout gives the outcomes of the `closing` measurements, which `body` lacks.
    """

    start: tuple[Basis, ...]
    body: Program
    end: tuple[Basis, ...]
    closing: tuple[Measurement, ...]

    def around(self, program: Program, read_all: bool = False) -> stim.Circuit:
        """The whole logical experiment; with `read_all`, its last records are the readout."""
        blocks = [
            " ".join(map(str, range(b, b + program.code.k))) for b in range(0, program.qubits, program.code.k)
        ]
        first, last = (
            stim.Circuit(
                "\n".join(f"{name}{basis} {block}" for basis, block in zip(bases, blocks, strict=True))
            )
            for name, bases in (("R", self.start), ("M", self.end))
        )
        return first + program.circuit() + (last if read_all else stim.Circuit())


def split_ends(program: Program, basis: Basis) -> Ends:
    """The ends of a program that starts with every logical qubit in the +1 eigenstate of `basis`."""
    start, opening = _opening(program, basis)
    end, closing = _closing(program)
    taken = opening | closing.keys()
    kept = (g for at, g in enumerate(program.gates) if at not in taken and not isinstance(g, Parity))
    ends = tuple(end.get(block, basis) for block in range(program.blocks))
    return Ends(start, replace(program, gates=tuple(kept)), ends, tuple(closing.values()))


def _opening(program: Program, basis: Basis) -> tuple[tuple[Basis, ...], set[int]]:
    """Each block's basis, and the positions of the resets that its preparation does."""
    code, touched, resets = program.code, set[int](), dict[int, tuple[int, str]]()
    for at, gate in enumerate(program.gates):
        if _is_barrier(gate, bool(touched)):
            break
        if isinstance(gate, Reset) and gate.targets[0] not in touched:
            resets[gate.targets[0]] = at, gate.paulis
        touched.update(qubits_of(code, gate))
    # With no measurement of its own a program is judged by the readout, which sees every qubit.
    seen = program.own_qubits if program.measurements else range(program.qubits)
    wanted: list[set[str]] = [set() for _ in range(program.blocks)]
    for qubit in seen:
        wanted[qubit // code.k].add(resets[qubit][1] if qubit in resets else basis)
    start = tuple(next((b for b in BASES if each == {b}), basis) for each in wanted)
    return start, {at for qubit, (at, pauli) in resets.items() if pauli == start[qubit // code.k]}


def _closing(program: Program) -> tuple[dict[int, Basis], dict[int, Measurement]]:
    """The bases of the blocks that have closing measurements, and those by their positions."""
    code, end, closing = program.code, dict[int, Basis](), dict[int, Measurement]()
    touched, read, products = set[int](), set[int](), set[tuple[str, tuple[int, ...]]]()
    for at, gate in reversed(list(enumerate(program.gates))):
        if _is_barrier(gate, bool(touched or closing)):
            break
        if isinstance(gate, Measurement) and touched.isdisjoint(gate.targets) and gate.outcome not in read:
            bases = {(q // code.k, pauli) for q, pauli in zip(gate.targets, gate.paulis, strict=True)}
            chosen = {block: basis for block, pauli in bases for basis in BASES if pauli == basis}
            fits = len(chosen) == len(bases) and all(
                end.get(b, basis) == basis for b, basis in chosen.items()
            )
            # Whoever measures a product twice wants to see what that costs.
            if fits and (gate.paulis, gate.targets) not in products:
                end |= chosen
                closing[at] = gate
                products.add((gate.paulis, gate.targets))
                continue
        if isinstance(gate, Feedback):
            read.add(gate.outcome)
        elif isinstance(gate, Conditional):
            read.update(gate.condition.outcomes)
        touched.update(qubits_of(code, gate))
    return end, closing


def _is_barrier(gate: Statement, inside: bool) -> bool:
    """At the very start or end of a program, an IDLE of no rounds has nothing to keep apart."""
    return isinstance(gate, Gate) and gate.name == "IDLE" and (inside or gate.rounds > 0)
