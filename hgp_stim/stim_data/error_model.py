"""A detector error model as sparse matrices, one column per error mechanism."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
import stim
from numpy.typing import NDArray

from hgp_stim.errors import InputError

# Errors are turned from text into arrays this many at a time, as Python's strings take ten times the room.
_LINES_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class ErrorMatrices:
    """What each independent error mechanism flips, and how likely it is.

    `checks` is detectors by mechanisms and `observables` is observables by mechanisms, both with
    sorted indices. Mechanisms keep the order in which the model first names them.

    >>> matrices = error_matrices(stim.DetectorErrorModel("error(0.25) D1 L0"))
    >>> matrices.checks.shape, matrices.observables.shape, matrices.priors.tolist()
    ((2, 1), (1, 1), [0.25])
    """

    checks: "sp.csc_array[np.uint8]"
    observables: "sp.csc_array[np.uint8]"
    priors: NDArray[np.float64]

    def detection_fraction(self) -> float:
        """The fraction of the detectors that fire, on average; 0 if there are none.

        >>> model = stim.DetectorErrorModel("error(0.25) D0\\nerror(0.75) D0 D1")
        >>> round(error_matrices(model).detection_fraction(), 6)
        0.6875
        """
        biases = np.exp(self.checks @ np.log(np.maximum(np.abs(1 - 2 * self.priors), 1e-9)))
        biases[self.checks @ (self.priors > 0.5).astype(np.int64) % 2 == 1] *= -1
        return float(np.mean(1 - biases) / 2) if len(biases) else 0.0


def error_matrices(model: stim.DetectorErrorModel) -> ErrorMatrices:
    """Read any detector error model: loops are unrolled, and the pieces around `^` added mod 2.

    Mechanisms merge only if they flip the same detectors and the same observables. Those that flip
    nothing, or never happen, are left out.

    >>> model = stim.DetectorErrorModel('''
    ...     error(0.25) D0 D1 ^ D1 D2
    ...     error(0.25) D0 D2
    ...     error(0.125) D0 D2 L0
    ... ''')
    >>> matrices = error_matrices(model)
    >>> matrices.checks.toarray().tolist(), matrices.priors.tolist()
    ([[1, 1], [0, 0], [1, 1]], [0.375, 0.125])
    """
    detectors = model.num_detectors
    if detectors + model.num_observables >= 2**31:
        raise InputError(
            f"the model has {detectors} detectors and {model.num_observables} observables: too many"
        )
    symptoms, priors = _merge(*_parse(model, detectors))
    return ErrorMatrices(symptoms[:detectors], symptoms[detectors:], priors)


def group_equal_columns(matrix: "sp.csc_array[np.uint8]") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first column of each group of equal columns, and the group of every column.

    Columns are compared by random 64-bit keys. The chance that two agree by luck, 2⁻⁶⁴, is neglected.

    >>> first, group = group_equal_columns(sp.csc_array(np.array([[1, 0, 1]], dtype=np.uint8)))
    >>> first.tolist(), group.tolist()
    ([0, 1], [0, 1, 0])
    """
    matrix.sort_indices()
    running = np.zeros(len(matrix.indices) + 1, dtype=np.uint64)
    np.random.PCG64(4).random_raw(matrix.shape[0]).take(matrix.indices, out=running[1:], mode="clip")
    np.cumsum(running, out=running)
    _, first, group = np.unique(np.diff(running[matrix.indptr]), return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[group]


class _Errors(NamedTuple):
    """Some errors in order. A target is a detector, or -1 minus an observable."""

    probabilities: NDArray[np.float64]
    sizes: NDArray[np.int64]
    targets: NDArray[np.int32]

    def shifted(self, detectors: int) -> "_Errors":
        return self._replace(targets=self.targets + np.int32(detectors) * (self.targets >= 0))


def _parse(
    model: stim.DetectorErrorModel, detectors: int
) -> tuple["sp.csc_array[np.uint8]", NDArray[np.float64]]:
    # Stim's text keeps every digit, and is many times quicker to read than its instruction objects.
    lines = (line[0] for line in re.finditer(r"\S.*", str(model.without_tags())))
    probabilities, sizes, rows = map(np.concatenate, zip(*_read_block(lines)[0], strict=True))
    rows[rows < 0] = detectors - 1 - rows[rows < 0]
    starts: NDArray[Any] = np.append(0, np.cumsum(sizes)).astype(np.int32 if len(rows) < 2**31 else np.int64)
    symptoms = sp.csc_array(
        (np.ones(len(rows), dtype=np.uint8), rows, starts),
        shape=(detectors + model.num_observables, len(probabilities)),
    )
    symptoms.sum_duplicates()
    symptoms.data &= 1
    symptoms.eliminate_zeros()
    return symptoms, probabilities


def _read_block(lines: Iterator[str]) -> tuple[list[_Errors], int]:
    """The errors up to the end of this block, with each loop read once, and its shift of the detectors."""
    pieces, waiting, shift = [], [], 0
    for line in lines:
        if line.startswith("error("):
            waiting.append(line)
            if len(waiting) < _LINES_AT_ONCE:
                continue
        elif line == "}":
            break
        elif not line.startswith(("repeat", "shift_detectors")):
            continue
        if waiting:
            pieces.append(_read_errors(waiting).shifted(shift))
            waiting = []
        if line.startswith("shift_detectors"):
            shift += int(line.split()[-1])
        elif line.startswith("repeat"):
            (body, step), count = _read_block(lines), int(line.split()[1])
            body = [piece for piece in body if len(piece.sizes)]
            pieces += [
                piece.shifted(shift + time * step) for time in range(count * bool(body)) for piece in body
            ]
            shift += count * step
    return [*pieces, _read_errors(waiting).shifted(shift)], shift


def _read_errors(lines: list[str]) -> _Errors:
    split = [line[6:].partition(")") for line in lines]
    sizes = [flipped.count("D") + flipped.count("L") for _, _, flipped in split]
    # Observables are read as negative numbers; floats tell -0 from 0.
    text = "".join(flipped for _, _, flipped in split).replace(" ^", "").replace("D", "").replace("L", "-")
    numbers = np.fromstring(text, sep=" ") if text else np.zeros(0)
    probabilities = np.array([float(probability) for probability, _, _ in split])
    return _Errors(probabilities, np.array(sizes, np.int64), (numbers - np.signbit(numbers)).astype(np.int32))


def _merge(
    symptoms: "sp.csc_array[np.uint8]", probabilities: NDArray[np.float64]
) -> tuple["sp.csc_array[np.uint8]", NDArray[np.float64]]:
    first, group = group_equal_columns(symptoms)
    priors, again = probabilities[first], first[group] != np.arange(len(group))
    for index, p in zip(group[again].tolist(), probabilities[again].tolist(), strict=True):
        priors[index] += p * (1 - 2 * priors[index])
    matters = (priors > 0) & (np.diff(symptoms.indptr)[first] > 0)
    return symptoms[:, first[matters]], priors[matters]
