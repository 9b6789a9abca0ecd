"""Faults in the circuit's own terms, and their replay in stim."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import stim

from hgp_stim.noise.heralds import hide_heralds
from hgp_stim.noise.kinds import NoiseOwners, is_channel
from hgp_stim.stim_data.circuit_text import each_layer, split_layers
from hgp_stim.stim_data.postselection import postselected_observables

Coordinates = tuple[float, ...]


@dataclass(frozen=True)
class Fault:
    """One thing that goes wrong: a Pauli error after a gate, or a wrong measurement result.

    Args:
        when: The round or step, counted from 0, or the tick if the circuit does not tag them.
        tick: How many TICKs come before it.
        instruction: Its index in the noisy circuit's `flattened()`, once erasure flags are taken out.
        gate: The operation that it follows or spoils; `before M` or the like, if its noise stands before
            the operation that it belongs to; or `idle`.
        qubits: The stim qubits of that operation.
        names: Their names in the code, if one was given.
        coordinates: Their coordinates in the circuit.
        pauli: The error, a letter for each of `qubits`.
        measurement: The index of the flipped result, if there is one.

    >>> print(Fault("step 2", 40, 517, "CZ", (3, 60), ("L(0,3)", "R(1,4)"), ((3, 0), (12, 9)), "XI", None))
    step 2 (tick 40): X on L(0,3) at (3, 0), after CZ on L(0,3) and R(1,4)
    """

    when: str
    tick: int
    instruction: int
    gate: str
    qubits: tuple[int, ...]
    names: tuple[str, ...]
    coordinates: tuple[Coordinates, ...]
    pauli: str
    measurement: int | None

    def __str__(self) -> str:
        places = [
            f"{name} at ({', '.join(f'{value:g}' for value in place)})" if place else name
            for name, place in zip(self.names, self.coordinates, strict=True)
        ]
        parts = [
            f"{pauli} on {place}" for pauli, place in zip(self.pauli, places, strict=True) if pauli != "I"
        ]
        if self.gate.startswith("HERALDED"):
            parts.append(f"heralded by {self.gate} on {places[0]}")
        elif self.measurement is not None:
            parts.append(f"wrong result of {self.gate}" + (f" on {' and '.join(places)}" if places else ""))
        elif self.gate == "idle":
            parts.append("while idle")
        else:
            gate = self.gate if self.gate.startswith("before") else f"after {self.gate}"
            parts.append(f"{gate} on {' and '.join(self.names)}" if len(self.names) > 1 else gate)
        when = self.when if self.when.startswith("tick") else f"{self.when} (tick {self.tick})"
        return f"{when}: {', '.join(parts)}"


def locate(
    flat_circuit: stim.Circuit,
    mechanisms: Iterable[str],
    names: Mapping[Coordinates, str],
    every: bool = False,
) -> tuple[Fault, ...]:
    """For each mechanism, such as `D3 L0`, a fault of the circuit that causes it, or all; in time order."""
    explained = _explainable(flat_circuit).explain_detector_error_model_errors(
        dem_filter=stim.DetectorErrorModel("\n".join(f"error(1) {each}" for each in mechanisms)),
        reduce_to_one_representative_error=not every,
    )
    locations = [location for error in explained for location in error.circuit_error_locations]
    instructions, coordinates = list(flat_circuit), flat_circuit.get_final_qubit_coordinates()
    layers = _layer_names([instruction.tag for instruction in instructions if instruction.name == "TICK"])
    faults = []
    for location, gate in zip(locations, _gates(flat_circuit, locations), strict=True):
        index, layer = location.stack_frames[0].instruction_offset, layers[location.tick_offset]
        qubits = () if gate == "MPAD" else _qubits(location)
        paulis: dict[int, stim.PauliString] = defaultdict(lambda: stim.PauliString(1))
        for factor in location.flipped_pauli_product:
            paulis[factor.gate_target.value] *= stim.PauliString(factor.gate_target.pauli_type)
        places = tuple(tuple(coordinates.get(qubit, ())) for qubit in qubits)
        faults.append(
            Fault(
                when=layer + _place_in_layer(instructions, index, layer),
                tick=location.tick_offset,
                instruction=index,
                gate=gate,
                qubits=qubits,
                names=tuple(names.get(p, f"qubit {q}") for q, p in zip(qubits, places, strict=True)),
                coordinates=places,
                pauli="".join("IXYZ"[paulis[qubit][0]] for qubit in qubits),
                measurement=_flipped_result(flat_circuit, index, location),
            )
        )
    return tuple(sorted(faults, key=lambda fault: (fault.instruction, fault.qubits)))


def _qubits(location: stim.CircuitErrorLocation) -> tuple[int, ...]:
    targets = (target.gate_target.qubit_value for target in location.instruction_targets.targets_in_range)
    return tuple(dict.fromkeys(qubit for qubit in targets if qubit is not None))


def _gates(flat_circuit: stim.Circuit, locations: Sequence[stim.CircuitErrorLocation]) -> Iterator[str]:
    """The `Fault.gate` of each location."""
    parts = split_layers(flat_circuit)
    owners = NoiseOwners(parts, only={qubit for location in locations for qubit in _qubits(location)})
    written = (op for layer, _ in each_layer(parts) for op in layer.instructions if is_channel(op.name))
    indices = (index for index, op in enumerate(flat_circuit) if is_channel(op.name))
    channels = dict(zip(indices, written, strict=True))
    for location in locations:
        index = location.stack_frames[0].instruction_offset
        start = location.instruction_targets.target_range_start
        if index not in channels:
            yield flat_circuit[index].name
        elif owner := owners.of(channels[index], start // len(_qubits(location))):
            yield f"before {owner.event.instruction.name}" if owner.before else owner.event.instruction.name
        else:
            yield "idle"


def _explainable(flat_circuit: stim.Circuit) -> stim.Circuit:
    """stim cannot explain the faults of a noisy MPAD, so it becomes the measurement of a spare qubit."""
    if "MPAD" not in str(flat_circuit):
        return flat_circuit
    circuit = stim.Circuit()
    for index, op in enumerate(flat_circuit):
        if op.name == "MPAD":
            # The tag keeps it from fusing with a neighbour.
            spare = [flat_circuit.num_qubits] * op.num_measurements
            circuit.append("M", spare, op.gate_args_copy(), tag=f"MPAD {index}")
        else:
            circuit.append(op)
    return circuit


def _flipped_result(
    flat_circuit: stim.Circuit, index: int, location: stim.CircuitErrorLocation
) -> int | None:
    if location.flipped_measurement:
        return int(location.flipped_measurement.record_index)
    # stim does not list the herald that such a fault raises.
    if flat_circuit[index].name.startswith("HERALDED"):
        return int(flat_circuit[:index].num_measurements + location.instruction_targets.target_range_start)
    return None


def replay_faults(circuit: stim.Circuit, faults: Iterable[Fault]) -> tuple[list[int], list[int]]:
    """Run the circuit in stim with these faults and no other noise.

    Args:
        circuit: The noisy circuit in which the faults were found. Erasure flags are taken out of it.
        faults: Any of those of a `CircuitDistance`.

    Returns:
        The detectors fired, and the observables flipped. Post-selected observable i counts as the i-th
        detector past the last.

    >>> import hgp_stim
    >>> circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2)
    >>> circuit = hgp_stim.add_noise(circuit, "uniform", 1e-3)
    >>> replay_faults(circuit, hgp_stim.circuit_distance(circuit).faults)
    ([], [0])
    """
    by_instruction = defaultdict(list)
    for fault in faults:
        by_instruction[fault.instruction].append(fault)
    circuit = hide_heralds(circuit)
    flat, faulty = circuit.flattened(), stim.Circuit()
    for index in range(len(flat)):
        clean, here = flat[index : index + 1].without_noise(), by_instruction[index]
        wrong = [fault.measurement for fault in here if fault.measurement is not None]
        if wrong:
            for group in clean[0].target_groups():
                if stim.gate_data(clean[0].name).takes_pauli_targets:
                    group = stim.target_combined_paulis(group)
                faulty.append(clean[0].name, group, [wrong.count(faulty.num_measurements) % 2])
        else:
            faulty += clean
        for fault in here:
            pairs = zip(fault.qubits, fault.pauli, strict=True)
            faulty.append("E", [stim.target_pauli(qubit, pauli) for qubit, pauli in pairs if pauli != "I"], 1)
    detectors, observables = faulty.compile_detector_sampler().sample(1, separate_observables=True)
    flipped, postselected = np.flatnonzero(observables).tolist(), postselected_observables(circuit)
    discarding = [circuit.num_detectors + index for index in flipped if index in postselected]
    return [*np.flatnonzero(detectors).tolist(), *discarding], [i for i in flipped if i not in postselected]


def _layer_names(tags: Sequence[str]) -> list[str]:
    """A name for the layer that each TICK closes, and for what follows the last."""
    counts: dict[str, int] = defaultdict(int)
    names, current = [], ""
    for tick, tag in enumerate(tags):
        if tag:
            current = f"{tag} {counts[tag]}" if tag in ("round", "step") else tag
            counts[tag] += 1
        names.append(current or f"tick {tick}")
    return [*names, f"tick {len(tags)}"]


def _place_in_layer(instructions: Sequence[stim.CircuitInstruction], index: int, layer: str) -> str:
    """Where TICKs are few, a layer holds whole rounds, and the measurements so far tell them apart."""
    earlier = takewhile(lambda instruction: instruction.name != "TICK", reversed(instructions[:index]))
    count = sum(instruction.num_measurements for instruction in earlier)
    return f", after {count} of its measurements" if count and layer.startswith("tick") else ""
