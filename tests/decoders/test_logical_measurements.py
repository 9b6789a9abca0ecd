"""Corrected logical measurements, against stim's simulation of circuits with one fault put in."""

import numpy as np
import pytest
import stim

from hgp_stim import InputError, decode_records
from hgp_stim.decoders.records.records_decoder import RecordsDecoder
from hgp_stim.stim_data.outcomes import Outcome, outcome_lines
from hgp_stim.stim_data.shots import pack

NOISE = {"after_clifford_depolarization": 1e-3, "before_measure_flip_probability": 1e-3}


def with_outcomes(circuit, outcomes):
    return circuit + stim.Circuit("\n".join(outcome_lines(outcomes, circuit.num_measurements)))


def surface_memory():
    """The logical Z of a surface code, measured ideally from a random state, then kept and read out."""
    memory = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=2, **NOISE)
    start = next(at for at, op in enumerate(memory) if op.name == "TICK")
    # Half of a Bell pair with qubit 30 sets the logical bit; qubits 1, 8 and 15 carry the logical X.
    coin = stim.Circuit("H 30\nCX 30 1 30 8 30 15\nX 30\nM 30")
    circuit = memory[:start] + coin + memory[start:-1]
    readout = tuple(circuit.num_measurements + target.value for target in memory[-1].targets_copy())
    return with_outcomes(circuit, [Outcome((0,), True), Outcome(readout), Outcome((), True)]), readout


def single_faults(circuit):
    flat = circuit.flattened()
    for explained in flat.explain_detector_error_model_errors(reduce_to_one_representative_error=True):
        place = explained.circuit_error_locations[0]
        at = place.stack_frames[0].instruction_offset
        paulis = [each.gate_target for each in place.flipped_pauli_product]
        fault = stim.Circuit("\n".join(f"{each.pauli_type} {each.value}" for each in paulis))
        yield flat[:at].without_noise() + fault + flat[at:].without_noise()


@pytest.mark.parametrize("decoder", ["bposd", "pymatching", "pymatching-correlated"])
def test_random_outcomes_agree_under_every_single_fault(decoder):
    circuit, readout = surface_memory()
    # The parity of the two outcomes, as a detector, makes stim list the faults that differ only in it.
    parity = " ".join(f"rec[{at - circuit.num_measurements}]" for at in (0, *readout))
    faulty = single_faults(circuit + stim.Circuit(f"DETECTOR {parity}"))
    records = np.concatenate([each.compile_sampler(seed=at).sample(4) for at, each in enumerate(faulty)])
    coin, kept, constant = RecordsDecoder(circuit, decoder).decode(pack(records)).measurements.T
    assert np.array_equal(coin, kept) and constant.all() and 0.4 < coin.mean() < 0.6
    assert (records[:, readout].sum(axis=1) % 2 != coin).sum() > 40


def test_a_flipped_record_is_corrected_though_the_outcome_is_random():
    text = "RX 0\nR 1 2\nCX 0 1 0 2\nM(0.01) 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]"
    circuit = with_outcomes(stim.Circuit(text), [Outcome((0,))])
    records = np.array([[a, b, c] for a in (0, 1) for b in (0, 1) for c in (0, 1)])
    decoded = decode_records(circuit, records)
    assert np.array_equal(decoded.measurements[:, 0], records.sum(axis=1) > 1)
    assert decoded.summary()["measurement_ones"] == [4] and decoded.summary()["errors"] is None


def test_without_noise_outcomes_are_the_raw_parities_and_a_device_is_refused():
    circuit, readout = surface_memory()
    records = circuit.without_noise().compile_sampler(seed=1).sample(50)
    decoded = RecordsDecoder(circuit.without_noise()).decode(pack(records))
    assert np.array_equal(decoded.measurements[:, 1], records[:, readout].sum(axis=1) % 2)
    assert decoded.kept.all() and not decoded.unexplained.any()
    with pytest.raises(InputError, match="no noise"):
        decode_records(circuit.without_noise(), records)


def test_a_random_detector_is_refused_but_an_error_of_one_half_is_not():
    ending = "\nM 0\nDETECTOR rec[-1]\nSHIFT_COORDS[outcome 0: 0 -1]"
    with pytest.raises(InputError, match="non-deterministic detectors"):
        RecordsDecoder(stim.Circuit("H 0" + ending))
    decoded = RecordsDecoder(stim.Circuit("X_ERROR(0.5) 0" + ending)).decode(np.uint8([[0], [1]]))
    assert not decoded.measurements.any()


def test_postselection_looks_at_the_decoded_observable():
    circuit = stim.Circuit("""
        X 0 1 2
        X_ERROR(0.01) 0 1 2 3
        M 0 1 2 3
        DETECTOR rec[-4] rec[-3]
        DETECTOR rec[-3] rec[-2]
        OBSERVABLE_INCLUDE[postselect flag](0) rec[-4]
        OBSERVABLE_INCLUDE[no postselect](1) rec[-1]
    """)
    decoded = decode_records(circuit, [[1, 1, 1, 0], [0, 1, 1, 1], [0, 0, 1, 1], [1, 1, 1, 0]])
    assert decoded.kept.tolist() == [True, True, False, True]
    assert decoded.output.tolist() == [[1, 0], [1, 1], [1, 0]]
    summary = decoded.summary()
    assert (summary["shots"], summary["discards"], summary["errors"], summary["rate"]) == (4, 1, 1, 1 / 3)
    nothing = decode_records(circuit, [[0, 0, 0, 0]])
    assert nothing.summary()["rate"] is None and "1 shots discarded" in str(nothing)
