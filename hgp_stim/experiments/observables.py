"""What each observable of a circuit means."""

from collections.abc import Sequence
from dataclasses import dataclass

import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis
from hgp_stim.errors import InputError
from hgp_stim.programs.ends import Ends
from hgp_stim.programs.program import Program
from hgp_stim.programs.qubits import pauli_text, qubit_label
from hgp_stim.programs.statements import Gate
from hgp_stim.stim_data.postselection import POSTSELECT_TAG

# A label names so many factors of a parity, to keep a table's rows short.
_LONGEST_LABEL = 8


@dataclass(frozen=True)
class Observable:
    """The program takes one logical Pauli to another, times some outcomes; the observable compares the two.

    Args:
        label: Its name, which is also its tag in the circuit.
        before: The logical Pauli at the start.
        after: The logical Pauli at the end, with its sign.
        measurements: The logical measurements in the product, numbered in program order.
        inverted: The circuit's records for it add up to the opposite of those outcomes and that Pauli.

    >>> import hgp_stim
    >>> [o.label for o in hgp_stim.build_experiment(hgp_stim.load_code("toric-2"), "CZ 0 1").observables]
    ['X(L1.1)', 'X(R1.1)', 'Z(L1.1)', 'Z(R1.1)']
    """

    label: str
    before: stim.PauliString
    after: stim.PauliString
    measurements: tuple[int, ...] = ()
    inverted: bool = False

    @property
    def qubits(self) -> frozenset[int]:
        """The logical qubits that it involves, before or after."""
        return frozenset(self.before.pauli_indices() + self.after.pauli_indices())

    @property
    def expected(self) -> int:
        """In a hardware experiment, the parity that a run without faults reads."""
        return int(self.after.sign == -1) ^ self.inverted


def _product(size: int, paulis: dict[int, str]) -> stim.PauliString:
    return stim.PauliString(size) * stim.PauliString(paulis)


def _label(program: Program, pauli: stim.PauliString, measurements: Sequence[int]) -> str:
    names = [f"m{number}" for number in measurements[:_LONGEST_LABEL]]
    names += [f"{len(measurements) - _LONGEST_LABEL}more"] * (len(measurements) > _LONGEST_LABEL)
    return "*".join([pauli_text(program.code, pauli, signed=False)] * bool(pauli.weight) + names) or "I"


def process_observables(program: Program) -> list[Observable]:
    """A basis of the stabilizer flows: for a unitary, each logical X and then each Z, followed through it."""
    if program.is_unitary:
        tableau = program.tableau()
        return [
            Observable(
                f"{basis}({qubit_label(program.code, q)})", _product(program.qubits, {q: basis}), output(q)
            )
            for basis, output in (("X", tableau.x_output), ("Z", tableau.z_output))
            for q in range(program.qubits)
        ]
    observables, numbers = [], [each.outcome for each in program.measurements]
    for flow in program.circuit().flow_generators():
        before, after = (
            stim.PauliString(program.qubits) * p for p in (flow.input_copy(), flow.output_copy())
        )
        read = tuple(sorted(numbers[at] for at in flow.measurements_copy()))
        label = _label(program, before, ()) if before.weight else "I to " + _label(program, after, read)
        observables.append(Observable(label, before * before.sign, after * before.sign, read))
    return observables


def hardware_observables(program: Program, ends: Ends, postselect: bool) -> list[Observable]:
    """Those that the program declares, or else a basis of the parities that it makes deterministic.

    These are parities of its measurements or, if it has no such, of the closing readout as well.
    """
    if program.is_unitary:
        return _readout_parities(program, ends.start[0])
    count = len(program.measurements)
    if declared := program.observables:
        names = [f"observable {index}" for index in range(len(declared))]
        return checked_parities(program, ends.around(program), declared, names)
    known = gf2.Span(map(gf2.pack, program.detectors if postselect else ()))
    circuit = ends.around(program)
    if not (parities := deterministic_parities(circuit)):
        parities = deterministic_parities(circuit := ends.around(program, read_all=True))
    reference, observables = gf2.pack(circuit.reference_sample().nonzero()[0].tolist()), []
    for parity in filter(known.add, parities):
        read, qubits = gf2.support(parity % (1 << count)), gf2.support(parity >> count)
        after = _product(program.qubits, {q: ends.end[q // program.code.k] for q in qubits})
        sign = (-1) ** (parity & reference).bit_count()
        observables.append(
            Observable(_label(program, after, read), stim.PauliString(program.qubits), after * sign, read)
        )
    return observables


def deterministic_parities(circuit: stim.Circuit) -> list[int]:
    """Each record that earlier ones determine, together with the random ones that do, as bits."""
    flows = (circuit + stim.Circuit(f"R {' '.join(map(str, range(circuit.num_qubits)))}")).flow_generators()
    width = circuit.num_measurements
    vectors = (
        gf2.pack(at % width for at in flow.measurements_copy())
        for flow in flows
        if not flow.input_copy().weight and not flow.output_copy().weight
    )
    pivoted, _ = gf2.reduced_on(vectors, reversed(range(width)))
    return [pivoted[record] for record in sorted(pivoted)]


def checked_parities(
    program: Program, circuit: stim.Circuit, parities: Sequence[frozenset[int]], names: Sequence[str]
) -> list[Observable]:
    """These parities of outcomes as observables; InputError if one is random in the logical `circuit`."""
    span = gf2.Span(deterministic_parities(circuit))
    reference, observables = circuit.reference_sample(), []
    for name, parity in zip(names, parities, strict=True):
        if span.solve(gf2.pack(parity)) is None:
            raise InputError(
                f"{name.removeprefix(POSTSELECT_TAG).strip()} of the program is random even without noise, "
                "in this experiment; it must be a parity that is always the same"
            )
        sign = (-1) ** sum(int(reference[outcome]) for outcome in parity)
        identity = stim.PauliString(program.qubits)
        observables.append(Observable(name, identity, identity * sign, tuple(sorted(parity))))
    return observables


def _readout_parities(program: Program, basis: Basis) -> list[Observable]:
    inverse = program.tableau().inverse()
    origin = inverse.x_output if basis == "X" else inverse.z_output
    unprepared = "YZ" if basis == "X" else "XY"
    span = gf2.Span(gf2.pack(origin(index).pauli_indices(unprepared)) for index in range(program.qubits))
    observables = []
    for parity in span.relations.values():
        after = _product(program.qubits, dict.fromkeys(gf2.support(parity), basis))
        before = inverse(after)
        observables.append(Observable(_label(program, after, ()), before * before.sign, after * before.sign))
    return observables


def untested_gates(program: Program, observables: Sequence[Observable]) -> list[str]:
    """The gates of a unitary that change no observable, so that the circuit would pass without them."""
    code, untested = program.code, []
    paulis = [observable.before for observable in observables]
    for gate in program.gates:
        if isinstance(gate, Gate) and gate.name not in ("IDLE", "I", "II"):
            action = gate.action(code)
            earlier, paulis = paulis, [pauli.after(action) for pauli in paulis]
            untested += [gate.text(code)] if paulis == earlier else []
    return list(dict.fromkeys(untested))
