"""A device's measurement records, turned into corrected logical outcomes and error rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sinter
import stim
from numpy.typing import ArrayLike

from hgp_stim.circuit_text import each_layer, split_layers
from hgp_stim.decoders.model_forms import model_for
from hgp_stim.decoders.registry import find_decoder
from hgp_stim.errors import InputError
from hgp_stim.files.records import Bits

LIKELIHOOD_FACTOR = 1000


@dataclass(frozen=True)
class DecodedRecords:
    """`outcomes[shot, observable]` are corrected parities; a run without faults reads `expected`.

    >>> decoded = DecodedRecords(["Z(L2.2)"], np.array([[0], [1]], bool), np.array([0], bool), 0.0)
    >>> decoded.summary()["errors"]
    1
    """

    labels: list[str]
    outcomes: Bits
    expected: Bits
    detection_fraction: float

    def summary(self) -> dict[str, Any]:
        """Error counts with likelihood intervals, for whole shots and for each observable."""
        wrong = self.outcomes != self.expected
        observables = [
            {"label": label, "expected": int(self.expected[at])} | self._rate(wrong[:, at])
            for at, label in enumerate(self.labels)
        ]
        totals = {"shots": len(wrong), "detection_fraction": self.detection_fraction}
        return totals | self._rate(wrong.any(axis=1)) | {"observables": observables}

    @staticmethod
    def _rate(wrong: Any) -> dict[str, Any]:
        errors = int(wrong.sum())
        fit = sinter.fit_binomial(
            num_shots=len(wrong), num_hits=errors, max_likelihood_factor=LIKELIHOOD_FACTOR
        )
        return {"errors": errors, "rate": fit.best, "low": fit.low, "high": fit.high}

    def __str__(self) -> str:
        summary = self.summary()
        rows = [*summary["observables"], summary | {"label": "any", "expected": ""}]
        width = max(10, *(len(row["label"]) for row in rows))
        return "\n".join(
            [
                f"{summary['shots']} shots, {self.detection_fraction:.2%} of detectors fired",
                f"{'observable':{width}}  expected  errors  rate (likelihood within {LIKELIHOOD_FACTOR}x)",
                *(
                    f"{row['label']:{width}}  {row['expected']:>8}  {row['errors']:>6}  "
                    f"{row['rate']:.3g} ({row['low']:.3g} to {row['high']:.3g})"
                    for row in rows
                ),
            ]
        )


def decode_records(circuit: stim.Circuit, records: ArrayLike, decoder: str = "bposd") -> DecodedRecords:
    """Decode measurements, one row a shot, of a hardware circuit whose noise stands for the device's.

    >>> import hgp_stim
    >>> code = hgp_stim.load_code("surface-3")
    >>> circuit = hgp_stim.generate_circuit(code, "X 0", p=1e-4, experiment="hardware")
    >>> decode_records(circuit, circuit.compile_sampler(seed=1).sample(2)).outcomes.tolist()
    [[True], [True]]
    """
    labels = _observable_labels(circuit)
    bits = np.asarray(records)
    if bits.ndim != 2 or bits.shape[1] != circuit.num_measurements or not len(bits):
        raise InputError(f"the records have shape {bits.shape}; expected (shots, {circuit.num_measurements})")
    if bits.dtype != bool and not np.isin(bits, (0, 1)).all():
        raise InputError("the records must hold only 0 and 1")
    chosen = find_decoder(decoder)
    try:
        model = model_for(chosen, circuit)
    except (ValueError, IndexError) as error:
        raise InputError(f"no error model for {decoder}: {str(error).splitlines()[0]}") from None
    if not model.num_errors:
        raise InputError(
            "the circuit has no noise, and the decoder needs a model of it: give --p (and --noise)"
        )
    events, flips = circuit.compile_m2d_converter().convert(
        measurements=np.packbits(bits.astype(bool), axis=1, bitorder="little"),
        separate_observables=True,
        bit_packed=True,
    )
    compiled = chosen.compile_decoder_for_dem(dem=model)
    wrong = (
        flips ^ compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)[:, : flips.shape[1]]
    )
    expected = circuit.reference_detector_and_observable_signs()[1]
    outcomes = np.unpackbits(wrong, axis=1, count=len(labels), bitorder="little").astype(bool) ^ expected
    fired = int(np.bitwise_count(events).sum()) / max(1, len(bits) * circuit.num_detectors)
    return DecodedRecords(labels, outcomes, expected, fired)


def _observable_labels(circuit: stim.Circuit) -> list[str]:
    labels = [f"L{index}" for index in range(circuit.num_observables)]
    if not labels:
        raise InputError("the circuit has no observables; use --experiment hardware, with --echo if need be")
    for layer, _ in each_layer(split_layers(circuit)):
        for op in (op for op in layer.instructions if op.name == "OBSERVABLE_INCLUDE"):
            if not all(target.startswith("rec") for target in op.targets.split()):
                raise InputError(
                    "the observables of this circuit are never measured; use --experiment hardware"
                )
            tag, _, index = op.suffix[:-1].rpartition("(")
            labels[int(index)] = tag[1:-1] or labels[int(index)]
    return labels
