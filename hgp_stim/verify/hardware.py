"""What can be shown of a hardware circuit, which resets and measures the data and so has no tableau."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import stim

from hgp_stim.codes.css import Basis
from hgp_stim.experiments.observables import Observable, process_observables
from hgp_stim.programs.program import Program
from hgp_stim.programs.qubits import pauli_text
from hgp_stim.verify.action import Encoding, VerificationError, without_annotations
from hgp_stim.verify.clifford import require_deterministic

_BASES = {"R": "Z", "RX": "X", "M": "Z", "MX": "X", "MR": "Z", "MRX": "X"}


def require_observables(circuit: stim.Circuit, observables: Sequence[Observable]) -> None:
    """The circuit must read, every time, the parities that the program predicts."""
    require_deterministic(circuit)
    if circuit.num_observables != len(observables):
        raise VerificationError(
            f"the circuit has {circuit.num_observables} observables, and the program makes "
            f"{len(observables)} parities deterministic in this basis"
        )
    _, parities = circuit.reference_detector_and_observable_signs()
    for observable, parity in zip(observables, parities, strict=True):
        if parity != observable.expected:
            raise VerificationError(
                f"logical {observable.label} reads {int(parity)}, and the program gives {observable.expected}"
            )


def require_gates_between(program: Program, circuit: stim.Circuit, basis: Basis, end: Sequence[int]) -> None:
    """Without its opening resets and closing readout, the circuit must be the unitary program up to Paulis.

    No more can be asked, since a hardware circuit leaves its Pauli corrections to software.
    """
    start = range(len(end))
    items, prepared = _without_first(without_annotations(circuit), start, "R")
    items, read = _without_first(items[::-1], end, "M")
    # A device with one basis changes it by H gates next to its resets and its readout.
    turned = (
        [q for q in start if prepared.get(q, "Z") != basis],
        [q for q in end if read.get(q, basis) != basis],
    )
    middle = stim.Circuit()
    for item in (
        stim.CircuitInstruction("H", turned[0]),
        *items[::-1],
        stim.CircuitInstruction("H", turned[1]),
    ):
        middle.append(item)
    encoding, flows = Encoding(program.code, middle, start, end), process_observables(program)
    whole = stim.Circuit(f"R {' '.join(map(str, range(encoding.qubits)))}") + encoding.circuit
    wanted = [stim.Flow(output=encoding.marker(flow.before, flow.after)) for flow in flows]
    for flow, records in zip(flows, whole.solve_flow_measurements(wanted), strict=True):
        if records is None:
            raise VerificationError(
                f"between the resets and the readout, logical {flow.label} does not become "
                f"{pauli_text(program.code, flow.after, signed=False)}: these are not the program's gates"
            )


_Item: TypeAlias = stim.CircuitInstruction | stim.CircuitRepeatBlock


def _without_first(
    items: Iterable[_Item], qubits: Sequence[int], kind: str
) -> tuple[list[_Item], dict[int, str]]:
    """Drop each qubit's first operation if it is a reset, or a measurement, as `kind` says; and its basis."""
    waiting, kept, bases = set(qubits), list[_Item](), dict[int, str]()
    for item in items:
        if isinstance(item, stim.CircuitRepeatBlock):
            waiting.clear()
        elif waiting and item.name != "QUBIT_COORDS":
            targets = [target.qubit_value for target in item.targets_copy()]
            found = waiting.intersection(targets)
            waiting -= found
            if found and item.name in _BASES and item.name[0] == kind:
                bases |= dict.fromkeys(found, _BASES[item.name])
                # A constant takes the place of each record, so that any feedback still finds its own.
                rest = [
                    stim.CircuitInstruction("MPAD", [0])
                    if q in found
                    else stim.CircuitInstruction(item.name, [q])
                    for q in targets
                    if kind == "M" or q not in found
                ]
                kept += rest[:: -1 if kind == "M" else 1]
                continue
        kept.append(item)
    return kept, bases
