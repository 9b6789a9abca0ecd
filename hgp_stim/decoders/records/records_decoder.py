"""Batches of a circuit's measurement records, turned into corrected observables and logical measurements."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import stim

from hgp_stim.decoders.compiled import Prediction
from hgp_stim.decoders.records.events_decoder import (
    EventsDecoder,
    beside,
    explaining_model_faults,
    records_decoder_named,
)
from hgp_stim.decoders.records.outcome_model import outcome_model
from hgp_stim.decoders.records.results import DecodedRecords
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.errors import InputError
from hgp_stim.stim_data.outcomes import read_outcomes
from hgp_stim.stim_data.shots import Bits, Packed, as_packed_shots, unpack


class RecordsDecoder:
    """Set up once from a circuit and a decoder, by name or as a `sinter.Decoder`; then `decode` batches.

    The circuit's noise is the decoder's model, unless `model` is given. With no noise, nothing is corrected.
    Raises `InputError` if the circuit measures no observable and declares no outcome, has a random detector,
    or does not suit the decoder or the model. `min_confidence` is as for `EventsDecoder`.

    >>> circuit = stim.Circuit('''
    ...     H 0
    ...     CX 0 1
    ...     M(0.1) 0
    ...     M 1
    ...     DETECTOR rec[-1] rec[-2]
    ...     SHIFT_COORDS[outcome 0: 0 -2]
    ... ''')
    >>> RecordsDecoder(circuit).decode(np.uint8([[0b00], [0b01], [0b10]])).measurements.tolist()
    [[False], [False], [True]]
    """

    def __init__(
        self,
        circuit: stim.Circuit,
        decoder: Any = "bposd",
        min_confidence: float | None = None,
        model: stim.DetectorErrorModel | None = None,
    ) -> None:
        chosen = records_decoder_named(decoder)
        self.outcomes = read_outcomes(circuit)
        labels = observable_labels(circuit, must_be_measured=True)
        if not labels and not self.outcomes:
            raise InputError(
                "the circuit has no observables and no logical measurements, so there is nothing to decode; "
                "a hardware experiment has some, if need be when it is generated with `echo=True`"
            )
        if model is not None:
            check_same_shape(circuit, model)
        if model is None and isinstance(chosen, BpOsdWindow):
            parities = [each.records for each in self.outcomes]
            self.events = EventsDecoder(circuit, decoder, labels, min_confidence, parities)
        else:
            with explaining_model_faults(decoder):
                model = outcome_model(chosen, circuit, self.outcomes, model)
            self.events = EventsDecoder(model, decoder, labels, min_confidence)
        self.measurements, self.sweep_bits = circuit.num_measurements, circuit.num_sweep_bits
        self._circuit = circuit

    @cached_property
    def _converter(self) -> stim.CompiledMeasurementsToDetectionEventsConverter:
        return self._circuit.compile_m2d_converter()

    @cached_property
    def _expected(self) -> Bits:
        return np.asarray(self._circuit.reference_detector_and_observable_signs()[1])

    @cached_property
    def _reference(self) -> Bits:
        return np.asarray(self._circuit.reference_sample())

    def sample(self, shots: int, seed: int) -> DecodedRecords:
        """Sample the circuit with stim, and decode it; with `bposd-window`, some rounds at a time."""
        windows, count = self.events.windows, len(self.events.labels)
        if windows is None or windows.pieces is None:
            sampler = self._circuit.compile_sampler(seed=seed, reference_sample=self._reference)
            return self.decode(sampler.sample(shots, bit_packed=True))
        flips, fired, prediction = windows.sample(shots, seed, self.events.min_confidence is not None)
        reference = windows.pieces.parities(self._reference)
        raw = (flips ^ reference)[:, count:] ^ np.array([each.inverted for each in self.outcomes], np.bool_)
        fraction = float(fired.mean()) / max(self.events.detectors, 1)
        return self._corrected(flips[:, :count], reference[:count], raw, fraction, prediction)

    def decode(self, records: Packed, sweep_bits: Packed | None = None) -> DecodedRecords:
        """Decode bit-packed `records`, run with the bit-packed `sweep_bits`, which are by default all 0.

        Raises `InputError` if either does not fit the circuit.
        """
        records = as_packed_shots(records, self.measurements, "records")
        events, flips = self.convert(records, sweep_bits)
        count, expected = len(self.events.labels), self._expected
        if sweep_bits is not None:
            expected = expected ^ unpack(flips ^ self.convert(records)[1], count)
        raw, fired = self._raw_outcomes(records), self.events.fired(events)
        return self._corrected(unpack(flips, count), expected, raw, fired, self.events.predict(events))

    def _corrected(
        self, flips: Bits, expected: Bits, raw_outcomes: Bits, fired: float, prediction: Prediction
    ) -> DecodedRecords:
        (predicted, unexplained, confidence), count = prediction, len(self.events.labels)
        wrong = flips ^ predicted[:, :count]
        return DecodedRecords(
            self.events.labels,
            wrong ^ expected,
            expected,
            fired,
            measurements=raw_outcomes ^ predicted[:, count:] if self.outcomes else None,
            kept=self.events.keeps(wrong, confidence),
            unexplained=unexplained,
            model_detection_fraction=self.events.model_detection_fraction,
            confidence=confidence,
        )

    def convert(self, records: Packed, sweep_bits: Packed | None = None) -> tuple[Packed, Packed]:
        """The detection events and the uncorrected observable flips, all bit-packed."""
        if sweep_bits is not None:
            sweep_bits = beside(records, sweep_bits, self.sweep_bits, "sweep bits")
        events, flips = self._converter.convert(
            measurements=records, sweep_bits=sweep_bits, separate_observables=True, bit_packed=True
        )
        return events, flips

    def _raw_outcomes(self, records: Packed) -> Bits:
        raw = np.empty((len(records), len(self.outcomes)), np.bool_)
        for column, outcome in enumerate(self.outcomes):
            places = np.array(outcome.records, np.int64)
            shifted = records[:, places >> 3] >> (places & 7).astype(np.uint8)
            raw[:, column] = np.bitwise_xor.reduce(shifted, axis=1) & 1 != outcome.inverted
        return raw


def check_same_shape(circuit: stim.Circuit, model: stim.DetectorErrorModel) -> None:
    """Raise `InputError` unless `model` has as many detectors and observables as `circuit`."""
    if (model.num_detectors, model.num_observables) != (circuit.num_detectors, circuit.num_observables):
        raise InputError(
            f"the error model has {model.num_detectors} detectors and {model.num_observables} observables, "
            f"and the circuit has {circuit.num_detectors} and {circuit.num_observables}; give the model of "
            "this circuit, with a line such as `detector D5` for any that no error flips"
        )


def observable_labels(circuit: stim.Circuit, must_be_measured: bool = False) -> list[str]:
    """Each observable's tag, or else its name. Raises `InputError` if one `must_be_measured` and is not.

    >>> observable_labels(stim.Circuit("M 0\\nOBSERVABLE_INCLUDE[parity](1) rec[-1]"))
    ['L0', 'parity']
    """
    labels = [f"L{index}" for index in range(circuit.num_observables)]
    for op in _includes(circuit):
        index = int(op.gate_args_copy()[0])
        paulis = [target for target in op.targets_copy() if not target.is_measurement_record_target]
        if must_be_measured and paulis:
            raise InputError(
                f"observable {index} has Pauli targets, such as {paulis[0].pauli_type}{paulis[0].value}, "
                "which records do not hold. Run a circuit that measures it, as a hardware experiment does, "
                "or decode events"
            )
        labels[index] = op.tag or labels[index]
    return labels


def _includes(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    for op in circuit:
        if op.name == "REPEAT":
            yield from _includes(op.body_copy())
        elif op.name == "OBSERVABLE_INCLUDE":
            yield op
