"""Warnings for data that does not fit the model, with the likely cause."""

import math
from collections.abc import Callable

import numpy as np

from hgp_stim.decoders.records.events_decoder import EventsDecoder
from hgp_stim.decoders.records.records_decoder import RecordsDecoder
from hgp_stim.decoders.records.results import Tally
from hgp_stim.stim_data.shots import Packed, pack, unpack

# A calibrated model is seldom off by this factor in its detection rate.
FAR = 2.0
# Shots of the model itself get the warning at most about this often, however few they are.
FALSE_ALARMS = 1e-6
# Unrelated bits fire half the detectors; noise that leaves anything to decode fires far fewer than this.
LIKE_RANDOM = 0.25


def is_far(decoder: EventsDecoder, fraction: float, shots: int) -> bool:
    """Whether `shots` in which this `fraction` of detectors fired are far from the model, beyond chance."""
    predicted = decoder.model_detection_fraction
    if predicted / FAR <= fraction <= predicted * FAR:
        return False
    # Chernoff's bound, counting events in clumps as large as one fault can fire.
    clumps = shots * decoder.detectors / decoder.widest_fault
    seen, mean = fraction * clumps, max(predicted * clumps, FALSE_ALARMS)
    return bool((seen * math.log(seen / mean) if seen else 0) - seen + mean > -math.log(FALSE_ALARMS))


def rate_warning(
    decoder: EventsDecoder | RecordsDecoder,
    fraction: float,
    shots: int,
    sample: Packed,
    sweep_bits: Packed | None = None,
) -> str | None:
    """A warning if the detection rate is far from the model's; `sample` is some of the data, to find why."""
    events = decoder if isinstance(decoder, EventsDecoder) else decoder.events
    if not is_far(events, fraction, shots):
        return None
    predicted = events.model_detection_fraction
    if fraction < predicted:
        cause = (
            "the model is noisier than the device (calibrate it or lower `p=`), or the shots were selected"
        )
    elif isinstance(decoder, RecordsDecoder) and (misreading := _misreading(decoder, sample, sweep_bits)):
        cause = misreading
    elif isinstance(decoder, RecordsDecoder) and decoder.sweep_bits and sweep_bits is None:
        cause = "the sweep bits are missing"
    elif fraction > LIKE_RANDOM:
        cause = (
            "the data is of another circuit, is in another bit order, or is not of the kind that was named"
        )
    else:
        cause = "the device is noisier than the model (calibrate it or raise `p=`), or ran another circuit"
    return f"{fraction:.2%} of detectors fired, and the model predicts {predicted:.2%}. Likely cause: {cause}"


def unexplained_warning(tally: Tally) -> str | None:
    """A warning if the model does not explain some shots."""
    if not tally.unexplained:
        return None
    return (
        f"{tally.unexplained} of {tally.shots} shots have no explanation in the noise model, which lacks a "
        "fault that happened. The part of each that can be explained was corrected"
    )


def _misreading(decoder: RecordsDecoder, sample: Packed, sweep_bits: Packed | None) -> str | None:
    """The other reading of the records, if any, under which they fit."""
    width = decoder.measurements
    readings: dict[str, Callable[[], Packed]] = {
        'the bit order within each byte is reversed (stim packs with bitorder="little")': lambda: pack(
            np.unpackbits(sample, axis=1, count=width, bitorder="big")
        ),
        "the bit order of each shot is reversed, as in qiskit's strings": lambda: pack(
            unpack(sample, width)[:, ::-1]
        ),
        "0 and 1 are exchanged": lambda: pack(~unpack(sample, width)),
    }

    def fired(records: Packed) -> float:
        return decoder.events.fired(decoder.convert(records, sweep_bits)[0])

    fraction, reading = min((fired(reread()), name) for name, reread in readings.items())
    return f"{reading}; with that undone, {fraction:.2%} fire" if fraction < fired(sample) / FAR else None
