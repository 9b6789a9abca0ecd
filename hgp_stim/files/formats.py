"""Reading circuits and error models, and cutting a circuit into one part per time step."""

import re
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import stim

from hgp_stim.disk.text_input import decode_text, gunzip, read_bytes
from hgp_stim.errors import InputError
from hgp_stim.files.qasm_output import to_qasm
from hgp_stim.stim_data.circuit_text import Layer, Loop, each_layer, join_layers, split_layers

__all__ = ["read_circuit", "read_error_model", "split_steps", "to_qasm"]

#: Of a model's errors, and of its detectors, with its loops unrolled: decoders hold them all in memory.
MAX_MODEL_SIZE = 50_000_000
#: stim reads nested blocks by recursion, and crashes on very deep ones.
MAX_NESTING = 100
#: Of the steps that `split_steps` takes out of loops.
MAX_LOOPED_STEPS = 100_000
_COMMENT_OR_TAG = re.compile(r"#.*|\[[^\]\n]*\]")
_MODEL_LINE = re.compile(r"^\s*(error[(\[]|shift_detectors\b|logical_observable\b|detector\b.* D\d)", re.M)


def read_circuit(path: str | Path) -> stim.Circuit:
    """Read a stim circuit.

    Args:
        path: A .stim file, plain or gzipped, in any common encoding.

    Returns:
        The circuit.

    Raises:
        InputError: The file cannot be read, is too large, or holds something else.

    >>> from pathlib import Path
    >>> file = Path("bell.stim")
    >>> _ = file.write_text("H 0\\nCX 0 1")
    >>> read_circuit(file).num_qubits
    2
    """
    text = _stim_text(path)
    try:
        return stim.Circuit(text)
    except (ValueError, IndexError) as error:
        cause = "it is a detector error model" if _MODEL_LINE.search(text) else _cause(error)
        raise InputError(f"{path} is not a stim circuit: {cause}") from None


def read_error_model(path: str | Path) -> stim.DetectorErrorModel:
    """Read a detector error model.

    Args:
        path: A .dem file, plain or gzipped, in any common encoding.

    Returns:
        The model.

    Raises:
        InputError: The file cannot be read, is empty, holds something else, or unrolls to more than
            50,000,000 errors, detectors or observables.

    >>> from pathlib import Path
    >>> file = Path("chain.dem")
    >>> _ = file.write_text("error(0.1) D0 L0\\nerror(0.1) D0 D1")
    >>> read_error_model(file).num_detectors
    2
    """
    text = _stim_text(path)
    try:
        model = stim.DetectorErrorModel(text)
    except (ValueError, IndexError) as error:
        cause = "it is a stim circuit" if _is_circuit(text) else _cause(error)
        raise InputError(f"{path} is not a detector error model: {cause}") from None
    if not len(model):
        raise InputError(f"{path} is empty: it holds no detector error model")
    length = _unrolled_length(model) if "{" in text else len(model)
    size = max(length, model.num_detectors, model.num_observables)
    if size > MAX_MODEL_SIZE:
        raise InputError(
            f"{path} unrolls to {size:,} errors, detectors or observables; the limit is {MAX_MODEL_SIZE:,}"
        )
    return model


def _stim_text(path: str | Path) -> str:
    text = decode_text(gunzip(read_bytes(path), str(path)), str(path))
    if text.count("{") > MAX_NESTING:
        braces = re.findall("[{}]", _COMMENT_OR_TAG.sub("", text))
        if max(accumulate(1 if brace == "{" else -1 for brace in braces), default=0) > MAX_NESTING:
            raise InputError(f"{path} nests its blocks more than {MAX_NESTING} deep")
    # Without a last line end, stim reads an unclosed tag for ever.
    return text + "\n"


def _cause(error: Exception) -> str:
    # stim may quote half of a character, and Python then fails to decode the message.
    if isinstance(error, UnicodeDecodeError):
        return "it has a character that is not ASCII outside its comments and tags"
    return " ".join(str(error).split())[:200]


def _is_circuit(text: str) -> bool:
    try:
        stim.Circuit(text)
    except (ValueError, IndexError):
        return False
    return True


def _unrolled_length(model: stim.DetectorErrorModel) -> int:
    """Counted here because stim's own counts wrap around at 64 bits."""
    return sum(
        part.repeat_count * max(1, _unrolled_length(part.body_copy()))
        if isinstance(part, stim.DemRepeatBlock)
        else 1
        for part in model
    )


def split_steps(circuit: stim.Circuit) -> list[stim.Circuit]:
    """Cut a circuit before each layer that `TICK[step]` closes.

    Args:
        circuit: Any circuit. Loops that hold steps are unrolled.

    Returns:
        The parts, which join into the whole. Each also holds the rounds after its step.

    Raises:
        InputError: The loops hold more than 100,000 steps.

    >>> [str(part) for part in split_steps(stim.Circuit("H 0\\nTICK[step]\\nS 0\\nTICK[step]"))]
    ['H 0\\nTICK[step]', 'S 0\\nTICK[step]']
    """
    parts = split_layers(circuit)
    if _steps([part for part in parts if isinstance(part, Loop)]) > MAX_LOOPED_STEPS:
        raise InputError(f"the circuit's loops hold more than {MAX_LOOPED_STEPS:,} steps, too many to unroll")
    chunks: list[list[Layer | Loop]] = [[]]
    for part in _steps_unrolled(parts):
        if isinstance(part, Layer) and part.tag == "step":
            # The edge of a loop may have cut off the start of this layer.
            start: list[Layer | Loop] = []
            while chunks[-1] and all(layer.tag is None for layer, _ in each_layer(chunks[-1][-1:])):
                start.insert(0, chunks[-1].pop())
            chunks.append(start)
        chunks[-1].append(part)
    return [join_layers(chunk) for chunk in chunks if chunk] or [stim.Circuit()]


def _steps(parts: list[Layer | Loop]) -> int:
    return sum(repeats for layer, repeats in each_layer(parts) if layer.tag == "step")


def _steps_unrolled(parts: list[Layer | Loop]) -> Iterator[Layer | Loop]:
    for part in parts:
        if isinstance(part, Loop) and _steps(part.body):
            yield from list(_steps_unrolled(part.body)) * part.count
        else:
            yield part
