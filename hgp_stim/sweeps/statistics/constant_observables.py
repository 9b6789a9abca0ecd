"""Observables that cannot fail, such as an outcome compared with the readout that it was taken from."""

import re
from collections.abc import Iterable

import stim
from scipy.sparse import csr_array

from hgp_stim.codes import gf2
from hgp_stim.experiments.observables import hardware_observables
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.programs.ends import split_ends
from hgp_stim.programs.program import Program, with_s_for_t
from hgp_stim.stim_data.error_model import error_matrices
from hgp_stim.stim_data.postselection import postselected_observables


class Readings:
    """What a hardware experiment reads: each qubit at the end, and each measurement that is not made then."""

    def __init__(self, program: Program, options: CircuitOptions) -> None:
        self.ends = split_ends(program, "X" if options.basis == "X" else "Z")
        closing = {each.outcome for each in self.ends.closing}
        self._outcomes = {
            each.outcome: gf2.pack(each.targets)
            if each.outcome in closing or not each.targets
            else 1 << (program.qubits + each.outcome)
            for each in program.measurements
        }
        #: The parities that are right in every shot that is kept.
        self.postselected = gf2.Span(map(self.parity, program.detectors if options.postselect else ()))

    def parity(self, outcomes: Iterable[int], qubits: Iterable[int] = ()) -> int:
        """The readings in a parity of outcomes and of qubits at the end, as bits."""
        bits = gf2.pack(qubits)
        for outcome in outcomes:
            bits ^= self._outcomes[outcome]
        return bits


def constants_of_program(program: Program, options: CircuitOptions) -> list[int]:
    """The observables of an experiment that no noise can make fail. The program is not compiled."""
    if options.experiment != "hardware" or program.is_unitary:
        return []
    readings = Readings(program, options)
    observables = hardware_observables(with_s_for_t(program), readings.ends, options.postselect)
    parities = (readings.parity(each.measurements, each.after.pauli_indices()) for each in observables)
    return [at for at, parity in enumerate(parities) if readings.postselected.solve(parity) is not None]


def constants_of_circuit(circuit: stim.Circuit) -> list[int]:
    """The observables that the circuit's own noise flips never, or only in shots that are discarded.

    >>> constants_of_circuit(stim.Circuit("M(0.1) 0\\nOBSERVABLE_INCLUDE(1) rec[-1]"))
    [0]
    """
    # Without its detectors, a circuit's model is quick to build.
    bare = stim.Circuit(re.sub(r"(?m)^ *DETECTOR.*", "", str(circuit)))
    try:
        model = bare.detector_error_model(approximate_disjoint_errors=True)
    except ValueError:
        return []  # The decoder's set-up says why there is no model.
    flips = gf2.packed_rows(csr_array(error_matrices(model).observables))
    discarding = postselected_observables(bare)
    span = gf2.Span(flips[at] for at in discarding)
    return [at for at, row in enumerate(flips) if at not in discarding and span.solve(row) is not None]
