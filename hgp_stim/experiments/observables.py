"""What each observable of a circuit means."""

from dataclasses import dataclass

import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, CssCode
from hgp_stim.codes.product import HgpCode
from hgp_stim.programs.program import Program


@dataclass(frozen=True)
class Observable:
    """The program takes the logical Pauli `before` to `after`; the observable compares the two.

    >>> import hgp_stim
    >>> [o.label for o in hgp_stim.build_experiment(hgp_stim.load_code("toric-2"), "CZ 0 1").observables]
    ['X(L1.1)', 'X(R1.1)', 'Z(L1.1)', 'Z(R1.1)']
    """

    label: str
    before: stim.PauliString
    after: stim.PauliString

    @property
    def qubits(self) -> frozenset[int]:
        """The logical qubits that it involves, before or after."""
        return frozenset(self.before.pauli_indices() + self.after.pauli_indices())

    @property
    def expected(self) -> int:
        """In a hardware experiment, the parity that a run without faults reads."""
        return int(self.after.sign == -1)


def pauli_text(code: HgpCode, pauli: stim.PauliString, signed: bool = True) -> str:
    """A logical Pauli by its qubits' labels, such as `-X(L3.3)*Z(R3.3)`."""
    factors = "*".join(f"{'IXYZ'[pauli[q]]}({code.logicals[q].label})" for q in pauli.pauli_indices())
    return ("" if not signed else "-" if pauli.sign == -1 else "+") + (factors or "I")


def physical_pauli(code: CssCode, pauli: stim.PauliString) -> list[tuple[str, int]]:
    """A logical Pauli on the code's qubits, up to its sign."""
    x = gf2.pack(qubit for index in pauli.pauli_indices("XY") for qubit in code.logicals[index].x)
    z = gf2.pack(qubit for index in pauli.pauli_indices("YZ") for qubit in code.logicals[index].z)
    return [("IXZY"[(x >> qubit & 1) + 2 * (z >> qubit & 1)], qubit) for qubit in gf2.support(x | z)]


def _product(k: int, basis: str, qubits: tuple[int, ...]) -> stim.PauliString:
    return stim.PauliString(k) * stim.PauliString(dict.fromkeys(qubits, basis))


def process_observables(program: Program) -> list[Observable]:
    """Each logical X, then each logical Z, followed through the program."""
    code, tableau = program.code, program.tableau(t_as_s=True)
    outputs = {"X": tableau.x_output, "Z": tableau.z_output}
    return [
        Observable(
            f"{basis}({logical.label})", _product(code.k, basis, (logical.index,)), output(logical.index)
        )
        for basis, output in outputs.items()
        for logical in code.logicals
    ]


def hardware_observables(program: Program, basis: Basis) -> list[Observable]:
    """A basis of the parities of the logical readout that the program makes deterministic."""
    code, inverse = program.code, program.tableau(t_as_s=True).inverse()
    origin = inverse.x_output if basis == "X" else inverse.z_output
    unprepared = "YZ" if basis == "X" else "XY"
    span = gf2.Span(gf2.pack(origin(index).pauli_indices(unprepared)) for index in range(code.k))
    observables = []
    for parity in span.relations.values():
        after = _product(code.k, basis, gf2.support(parity))
        before = inverse(after)
        sign = before.sign
        observables.append(Observable(pauli_text(code, after, signed=False), before * sign, after * sign))
    return observables


def untested_gates(program: Program, observables: list[Observable]) -> list[str]:
    """The gates that change no observable, so that the circuit would pass without them."""
    code, untested = program.code, []
    paulis = [observable.before for observable in observables]
    for gate in program.gates:
        if gate.name not in ("IDLE", "I", "II"):
            action = gate.action(code)
            earlier, paulis = paulis, [pauli.after(action) for pauli in paulis]
            untested += [gate.text(code)] if paulis == earlier else []
    return list(dict.fromkeys(untested))
