"""Which form of an error model a decoder gets: whole errors, or errors split into edges for matching."""

from typing import Any

import sinter
import stim

from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import model_lines, split_error

# These drop every error that flips more than two detectors, without a word.
_MATCHING_DECODERS = tuple(type(sinter.BUILT_IN_DECODERS[name]) for name in ("pymatching", "fusion_blossom"))


def model_for(decoder: Any, source: stim.Circuit | stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """The error model that `decoder` should be given: `source` itself, or that of the circuit `source`.

    Other people's decoders get what sinter would give them: a decomposed model where there is one.
    Raises `InputError` if a matching decoder would ignore some errors, and stim's `ValueError` if
    the circuit has no error model.

    >>> model_for(sinter.BUILT_IN_DECODERS["pymatching"], stim.DetectorErrorModel("error(0.1) D0 D1 D2"))
    Traceback (most recent call last):
    hgp_stim.errors.InputError: some errors flip more than two detectors ...
    """
    model = source
    if isinstance(source, stim.Circuit):
        model = _derive(source, try_decomposing=prefers_decomposed(decoder))
    if isinstance(decoder, _MATCHING_DECODERS) and not _is_graphlike(model):
        raise InputError(
            "some errors flip more than two detectors and do not split into parts that flip two, "
            "so a matching decoder would ignore them; use bposd"
        )
    return model


def prefers_decomposed(decoder: Any) -> bool:
    """Whether `model_for` tries to split a circuit's errors for this decoder: for all but our own.

    >>> prefers_decomposed(sinter.BUILT_IN_DECODERS["pymatching"])
    True
    """
    return not type(decoder).__module__.startswith("hgp_stim.")


def _derive(circuit: stim.Circuit, try_decomposing: bool) -> stim.DetectorErrorModel:
    if try_decomposing:
        try:
            return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
        except ValueError:
            pass
    return circuit.detector_error_model(approximate_disjoint_errors=True)


def _is_graphlike(model: stim.DetectorErrorModel) -> bool:
    errors = (split_error(line)[2] for line in model_lines(model) if line.startswith("error"))
    return all(part.count("D") <= 2 for targets in errors for part in targets.split("^"))
