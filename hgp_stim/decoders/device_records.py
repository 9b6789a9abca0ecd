"""A device's records or detection events, as arrays, turned into corrected outcomes and error rates."""

from typing import Any

import stim
from numpy.typing import ArrayLike

from hgp_stim.decoders.model_forms import model_for
from hgp_stim.decoders.records.events_decoder import (
    EventsDecoder,
    explaining_model_faults,
    records_decoder_named,
)
from hgp_stim.decoders.records.misfit import rate_warning, unexplained_warning
from hgp_stim.decoders.records.records_decoder import RecordsDecoder, check_same_shape, observable_labels
from hgp_stim.decoders.records.results import DecodedRecords, Tally
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.errors import InputError, warn
from hgp_stim.stim_data.shots import Packed, as_shots, pack

__all__ = ["DecodedRecords", "decode_events", "decode_records"]

_NO_NOISE = "the circuit has no noise, and the decoder needs a model of it: give `p=` (and `noise=`)"
_NO_ERRORS = "the model has no errors, so it explains no event"


def decode_records(
    circuit: stim.Circuit,
    records: ArrayLike,
    decoder: str = "bposd",
    sweep_bits: ArrayLike | None = None,
    min_confidence: float | None = None,
    *,
    model: stim.DetectorErrorModel | None = None,
) -> DecodedRecords:
    """Decode measurements, one row a shot, of a hardware circuit whose noise stands for the device's.

    Warns if sweep bits are missing, if the model cannot explain some shots, or if the detection rate is far
    from the model's.

    Args:
        circuit: The circuit that was run, with noise.
        records: Shots by measurements, of 0 and 1. With erasure, the heralds are among them:
            `insert_heralds` merges a device's flags into its measurements.
        decoder: A decoder's name.
        sweep_bits: Shots by sweep bits, if the circuit reads any.
        min_confidence: If given, each shot gets a `confidence`, and is discarded below this; 0 keeps all.
        model: An error model with the circuit's detectors and observables, such as a calibrated one, to
            decode with in place of the circuit's noise.

    Returns:
        The corrected observables and logical measurements.

    Raises:
        InputError: An array or the model does not fit the circuit, or the circuit has no noise, has nothing
            to decode, or does not suit the decoder.

    >>> from hgp_stim import generate_circuit, load_code
    >>> code = load_code("surface-3")
    >>> circuit = generate_circuit(code, "X 0", p=1e-4, experiment="hardware")
    >>> decode_records(circuit, circuit.compile_sampler(seed=1).sample(2)).outcomes.tolist()
    [[True], [True]]
    """
    compiled = decoder_of_records(circuit, decoder, min_confidence, model)
    shots = _some_shots(records, circuit.num_measurements, "records")
    sweeps = None if sweep_bits is None else _some_shots(sweep_bits, circuit.num_sweep_bits, "sweep bits")
    if sweeps is None and circuit.num_sweep_bits:
        warn(missing_sweep_bits("sweep_bits="))
    return _with_warnings(compiled.decode(shots, sweeps), compiled, shots, sweeps)


def decode_events(
    model: stim.DetectorErrorModel | stim.Circuit,
    events: ArrayLike,
    decoder: str = "bposd",
    true_flips: ArrayLike | None = None,
    min_confidence: float | None = None,
) -> DecodedRecords:
    """Decode detection events, one row a shot, under an error model or a noisy circuit's.

    Warns as `decode_records` does.

    Args:
        model: The error model, or a circuit with noise.
        events: Shots by detectors, of 0 and 1.
        decoder: A decoder's name.
        true_flips: Shots by observables. With them the result also counts errors.
        min_confidence: If given, each shot gets a `confidence`, and is discarded below this; 0 keeps all.

    Returns:
        The predicted observable flips, as `outcomes`.

    Raises:
        InputError: An array does not fit the model, or the model has no errors, has no observables, or does
            not suit the decoder.

    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1")
    >>> decode_events(model, [[0, 1], [1, 1]], true_flips=[[1], [1]]).summary()["errors"]
    1
    """
    compiled = decoder_of_events(model, decoder, min_confidence)
    shots = _some_shots(events, model.num_detectors, "detection events")
    flips = None if true_flips is None else _some_shots(true_flips, model.num_observables, "observable flips")
    return _with_warnings(compiled.decode(shots, flips), compiled, shots, None)


def decoder_of_records(
    circuit: stim.Circuit,
    decoder: Any,
    min_confidence: float | None = None,
    model: stim.DetectorErrorModel | None = None,
) -> RecordsDecoder:
    """A `RecordsDecoder` for a device, which is never noiseless: such a circuit raises InputError."""
    compiled = RecordsDecoder(circuit, decoder, min_confidence, model)
    if not compiled.events.noisy:
        raise InputError(_NO_NOISE if model is None else _NO_ERRORS)
    return compiled


def decoder_of_events(
    source: stim.DetectorErrorModel | stim.Circuit,
    decoder: Any,
    min_confidence: float | None = None,
    model: stim.DetectorErrorModel | None = None,
) -> EventsDecoder:
    """An `EventsDecoder` for a device. Raises InputError if `source` has no observables or no noise."""
    chosen, is_circuit = records_decoder_named(decoder), isinstance(source, stim.Circuit)
    if not source.num_observables:
        raise InputError(
            f"the {'circuit' if is_circuit else 'model'} has no observables, so there is no flip to predict; "
            "logical measurements are decoded from a circuit and its measurement records"
        )
    from_circuit = is_circuit and model is None
    if model is None:
        with explaining_model_faults(decoder):
            model = (
                model_for(chosen, source) if is_circuit and not isinstance(chosen, BpOsdWindow) else source
            )
    check_same_shape(source, model)
    compiled = EventsDecoder(
        model, decoder, observable_labels(source) if is_circuit else None, min_confidence
    )
    if not compiled.noisy:
        raise InputError(_NO_NOISE if from_circuit else _NO_ERRORS)
    return compiled


def missing_sweep_bits(remedy: str) -> str:
    """The warning for a circuit that reads sweep bits, when none were given."""
    return (
        "the circuit reads sweep bits, and all are taken as 0. If they were not, these results are wrong: "
        f"give them with {remedy}"
    )


def _some_shots(data: ArrayLike, width: int, noun: str) -> Packed:
    bits = as_shots(data, width, noun)
    if not len(bits):
        raise InputError(f"the {noun} have shape {bits.shape}, and so no shots")
    return pack(bits)


def _with_warnings(
    decoded: DecodedRecords, decoder: RecordsDecoder | EventsDecoder, shots: Packed, sweeps: Packed | None
) -> DecodedRecords:
    rate = rate_warning(decoder, decoded.detection_fraction, len(shots), shots, sweeps)
    for warning in filter(None, (rate, unexplained_warning(Tally().add(decoded)))):
        warn(warning)
    return decoded
