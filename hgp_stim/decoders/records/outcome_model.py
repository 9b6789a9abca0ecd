"""An error model in which a circuit's logical measurements, random ones too, follow its observables.

stim refuses a random observable, but takes a random detector, and gives it an error of probability one
half for each free choice. A fault's effect on the outcomes is defined only up to those choices, and no
deterministic parity depends on them. So those errors are dropped.
"""

from collections.abc import Sequence
from typing import Any

import stim

from hgp_stim.decoders.model_forms import model_for, prefers_decomposed
from hgp_stim.errors import InputError
from hgp_stim.noise.channels import apply_model
from hgp_stim.noise.models import noise_model
from hgp_stim.stim_data.error_model import model_lines, split_error
from hgp_stim.stim_data.outcomes import Outcome

# Merging a free choice with other errors leaves one half, but for rounding.
_ROUNDING = 1e-9
# A noiseless circuit gets noise only to show which outcomes each error of a given model flips.
_ANY_STRENGTH = 1e-3


def outcome_model(
    decoder: Any,
    circuit: stim.Circuit,
    outcomes: Sequence[Outcome],
    given: stim.DetectorErrorModel | None = None,
) -> stim.DetectorErrorModel:
    """The `given` model or that of `circuit`, for `decoder`, with an observable for each of `outcomes`.

    Raises as `model_for` does, which includes a detector or an observable that is itself random.

    >>> circuit = stim.Circuit("H 0\\nCX 0 1\\nM(0.125) 0\\nM 1\\nDETECTOR rec[-1] rec[-2]")
    >>> print(outcome_model(None, circuit, [Outcome((0,))])[0])
    error(0.125) D0 L0
    """
    if not outcomes and given is None:
        return model_for(decoder, circuit)
    # Real detectors must be deterministic, and below stim no longer checks that.
    noiseless = circuit.without_noise()
    noiseless.detector_error_model()
    if not outcomes:
        return model_for(decoder, given)
    if given is not None and not circuit.detector_error_model(approximate_disjoint_errors=True).num_errors:
        circuit = apply_model(noiseless, noise_model("uniform"), _ANY_STRENGTH)
    whole = _with_outcomes(circuit, outcomes)
    if given is not None:
        remedy = "give a circuit whose noise has every error of the model, or decode detection events"
        whole = _with_known_outcomes(str(given.flattened()), whole, circuit.num_observables, remedy)
    elif prefers_decomposed(decoder) and "^" in (split := str(model_for(decoder, circuit).flattened())):
        whole = _with_known_outcomes(split, whole, circuit.num_observables, "use bposd")
    whole.append(f"logical_observable L{circuit.num_observables + len(outcomes) - 1}")
    return model_for(decoder, stim.DetectorErrorModel("\n".join(whole)))


def _with_outcomes(circuit: stim.Circuit, outcomes: Sequence[Outcome]) -> list[str]:
    records, detectors, observables = circuit.num_measurements, circuit.num_detectors, circuit.num_observables
    extra = ("DETECTOR " + " ".join(f"rec[{at - records}]" for at in each.records) for each in outcomes)
    model = (circuit + stim.Circuit("\n".join(extra))).detector_error_model(
        allow_gauge_detectors=True, approximate_disjoint_errors=True
    )
    renamed = {f"D{detectors + index}": f"L{observables + index}" for index in range(len(outcomes))}
    lines = []
    for line in model_lines(model.flattened()):
        if line.startswith("error"):
            _, p, targets = split_error(line)
            flipped = " ".join(renamed.get(target, target) for target in targets.split())
            if "D" in flipped or abs(p - 0.5) > _ROUNDING:
                lines.append(f"error({p!r}) {flipped}")
        elif line.split()[-1] not in renamed:
            lines.append(line)
    return lines


def _with_known_outcomes(model: str, whole: list[str], observables: int, remedy: str) -> list[str]:
    """`model`, each part of an error with the outcomes of the likeliest in `whole` that looks like it."""

    def symptoms(targets: list[str]) -> frozenset[str]:
        return frozenset(each for each in targets if each[0] == "D" or int(each[1:]) < observables)

    errors = (split_error(line) for line in whole if line.startswith("error"))
    ranked = sorted((p, targets.split()) for _, p, targets in errors)
    likeliest = {symptoms(targets): " ".join(targets) for _, targets in ranked}
    lines = []
    for line in model.splitlines():
        if line.startswith("error") and "D" in (error := split_error(line))[2]:
            parts = [frozenset(part.split()) for part in error[2].split("^")]
            if not all(part in likeliest for part in parts):
                raise InputError(f"its errors do not split into parts whose outcomes are known; {remedy}")
            line = f"error({error[1]!r}) " + " ^ ".join(likeliest[part] for part in parts)
        lines.append(line)
    return lines
