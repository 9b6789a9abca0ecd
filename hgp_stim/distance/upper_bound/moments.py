"""The one-qubit faults at one moment of a circuit, and the sets of them that no detector sees."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
import stim
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hgp_stim.distance.table import FaultTable, Indices, as_detectors, find_each, row_keys, summed
from hgp_stim.noise.kinds import is_channel
from hgp_stim.stim_data.error_model import modulo_two, row_weights
from hgp_stim.stim_data.postselection import postselected_observables


@dataclass(frozen=True)
class MomentFaults:
    """`pool` lists faults of the table; each row of `cycles` is a set of them that fires no detector.

    The cycles are the stabilizers and logical operators as they stand at that moment, half-done
    gates included: the Pauli product of a detector commutes with all the others.
    """

    pool: Indices
    cycles: csr_array


class Moments:
    """Cuts a circuit at its TICKs, or failing those at its noise."""

    def __init__(self, flat_circuit: stim.Circuit, table: FaultTable) -> None:
        self._table, self._postselected = table, postselected_observables(flat_circuit)
        self._circuit = stim.Circuit()
        ticks = flat_circuit.num_ticks > 0
        #: Every cut, and those that follow a measurement: between rounds, where the code is plainest.
        self.cuts, self.between_rounds = [0], [0]
        measured = False
        for index, instruction in enumerate(flat_circuit):
            measured |= stim.gate_data(instruction.name).produces_measurements
            noise = is_channel(instruction.name)
            if not noise:
                self._circuit += flat_circuit[index : index + 1].without_noise()
            if instruction.name == "TICK" if ticks else noise:
                # A TICK keeps stim from fusing instructions across the cut.
                self._circuit.append("TICK")
                self.cuts.append(len(self._circuit))
                if measured:
                    self.between_rounds.append(len(self._circuit))
                measured = False

    def at(self, cut: int) -> MomentFaults:
        qubits = self._circuit.num_qubits
        simulator = stim.FlipSimulator(
            batch_size=2 * qubits, num_qubits=qubits, disable_stabilizer_randomization=True
        )
        simulator.do(self._circuit[:cut])
        for offset, pauli in enumerate("XZ"):
            for qubit in range(qubits):
                simulator.set_pauli_flip(pauli, qubit_index=qubit, instance_index=offset * qubits + qubit)
        simulator.do(self._circuit[cut:])
        *_, detectors, observables = simulator.to_numpy(
            bit_packed=True, output_detector_flips=True, output_observable_flips=True
        )
        flipped = [_sparse(flips, 2 * qubits) for flips in (detectors, observables)]
        flips = as_detectors(csr_array(flipped[0].T), csr_array(flipped[1].T), self._postselected)
        keys, effects = (row_keys(matrix, salt) for salt, matrix in enumerate(flips))
        faults = find_each(self._table, keys, effects)
        # What an X error flips holds a Z, so the halves change places.
        as_fault, allowed = np.roll(faults, qubits), np.flatnonzero(np.roll(faults, qubits) >= 0)
        shape = (2 * qubits, len(self._table.keys))
        naming = csr_array((np.ones(len(allowed), np.int64), (allowed, as_fault[allowed])), shape=shape)
        cycles = modulo_two(csr_array(scipy.sparse.vstack(flipped)) @ naming)
        silent = (summed(self._table.keys, cycles) == 0) & (row_weights(cycles) > 0)
        return MomentFaults(np.unique(faults[faults >= 0]), cycles[np.flatnonzero(silent)])


def _sparse(packed: NDArray[np.uint8], columns: int) -> csr_array:
    rows, places = np.nonzero(packed)
    entries, bits = np.nonzero(np.unpackbits(packed[rows, places, None], axis=1, bitorder="little"))
    ones = np.ones(len(entries), np.int64)
    return csr_array((ones, (rows[entries], 8 * places[entries] + bits)), shape=(len(packed), columns))
