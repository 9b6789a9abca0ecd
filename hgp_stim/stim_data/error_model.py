"""A detector error model as sparse matrices, one column per error mechanism, and the reader of stim's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import scipy.sparse as sp
import stim
from numpy.typing import NDArray

from hgp_stim.errors import InputError
from hgp_stim.numerics.grouping import group_equal_keys, group_equal_sets, joint_probabilities

# Errors are turned from text into arrays this many at a time, as Python's strings take ten times the room.
_LINES_AT_ONCE = 50_000
_Sparse = TypeVar("_Sparse", sp.csr_array, sp.csc_array)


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

    @classmethod
    def from_rows(cls, fired: sp.csr_array, flipped: sp.csr_array, priors: NDArray[np.float64]) -> Self:
        """From a row of detectors and a row of observables for each mechanism."""
        return cls(sp.csc_array(fired.T), sp.csc_array(flipped.T), priors)

    @cached_property
    def fired(self) -> "sp.csr_array[np.uint8]":
        """`checks` with a row for each mechanism. It is no copy."""
        return self.checks.T

    @cached_property
    def flipped(self) -> "sp.csr_array[np.uint8]":
        """`observables` with a row for each mechanism. It is no copy."""
        return self.observables.T

    def symptoms(self) -> "sp.csr_array[np.uint8]":
        """A row for each mechanism: its detectors, and then its observables."""
        return sp.csr_array(sp.hstack([self.fired, self.flipped], format="csr"))

    def take(self, mechanisms: NDArray[np.intp]) -> Self:
        """These mechanisms, in this order."""
        checks, observables = self.checks[:, mechanisms], self.observables[:, mechanisms]
        return type(self)(checks, observables, self.priors[mechanisms])

    def detection_fraction(self) -> float:
        """The fraction of the detectors that fire, on average; 0 if there are none.

        >>> model = stim.DetectorErrorModel("error(0.25) D0\\nerror(0.75) D0 D1")
        >>> round(error_matrices(model).detection_fraction(), 6)
        0.6875
        """
        biases = self.detector_biases()
        return float(np.mean(1 - biases) / 2) if len(biases) else 0.0

    def detector_biases(self) -> NDArray[np.float64]:
        """For each detector, the chance that it is quiet less the chance that it fires."""
        biases = np.exp(self.checks @ np.log(np.maximum(np.abs(1 - 2 * self.priors), 1e-9)))
        if (likely := self.priors > 0.5).any():
            biases[self.checks @ likely.astype(np.int64) % 2 == 1] *= -1
        return biases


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
    return tagged_error_matrices(model.without_tags())[0]


def tagged_error_matrices(
    model: stim.DetectorErrorModel,
) -> tuple[ErrorMatrices, list[str], NDArray[np.int32]]:
    """As `error_matrices`, but never merging across tags. With the tags, and each mechanism's among them.

    >>> model = stim.DetectorErrorModel("error[a](0.25) D0\\nerror(0.25) D0\\nerror[a](0.25) D0")
    >>> matrices, tags, tag_of = tagged_error_matrices(model)
    >>> matrices.priors.tolist(), [tags[each] for each in tag_of]
    ([0.375, 0.25], ['a', ''])
    """
    detectors, tags = model.num_detectors, {"": 0}
    if detectors + model.num_observables >= 2**31:
        raise InputError(
            f"the model has {detectors} detectors and {model.num_observables} observables: too many"
        )
    symptoms, probabilities, tag_of = _parse(model, tags)
    first, group = group_equal_columns(symptoms)
    if len(tags) > 1:
        first, group = group_equal_keys(group * len(tags) + tag_of)
    priors = joint_probabilities(group, probabilities)
    matters = (priors > 0) & (np.diff(symptoms.indptr)[first] > 0)
    symptoms = symptoms[:, first[matters]]
    matrices = ErrorMatrices(symptoms[:detectors], symptoms[detectors:], priors[matters])
    return matrices, list(tags), tag_of[first[matters]]


def model_lines(model: stim.DetectorErrorModel) -> Iterator[str]:
    """stim's text, without indents. It keeps every digit, and is many times quicker than stim's objects."""
    return (line[0] for line in re.finditer(r"\S.*", str(model)))


def split_error(line: str) -> tuple[str, float, str]:
    """The tag, the probability and the targets of a line that starts with `error`.

    >>> split_error("error[a (b)](0.25) D0 ^ D1 L0")
    ('a (b)', 0.25, ' D0 ^ D1 L0')
    """
    name, _, rest = line.rpartition("(")
    probability, _, targets = rest.partition(")")
    return name[len("error[") : -1], float(probability), targets


def group_equal_columns(matrix: "sp.csc_array[np.uint8]") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first column of each group of equal columns, and the group of every column.

    >>> first, group = group_equal_columns(sp.csc_array(np.array([[1, 0, 1]], dtype=np.uint8)))
    >>> first.tolist(), group.tolist()
    ([0, 1], [0, 1, 0])
    """
    matrix.sort_indices()
    return group_equal_sets(matrix.indptr, matrix.indices, matrix.shape[0])


def group_equal_rows(matrix: sp.csr_array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each group of equal rows, and the group of every row."""
    return group_equal_columns(sp.csc_array(matrix.T))


def row_weights(matrix: sp.csr_array) -> NDArray[np.intp]:
    """The number of ones in each row of a binary matrix that stores no zeros."""
    return np.diff(matrix.indptr).astype(np.intp)


def modulo_two(counts: _Sparse) -> _Sparse:
    """A sum or product of binary matrices, reduced in place. Bytes overflow harmlessly."""
    counts.data &= 1
    counts.eliminate_zeros()
    return counts


class _Errors(NamedTuple):
    """Some errors in order. A target is a detector, or -1 minus an observable."""

    probabilities: NDArray[np.float64]
    tags: NDArray[np.int32]
    sizes: NDArray[np.int64]
    targets: NDArray[np.int32]

    def shifted(self, detectors: int) -> "_Errors":
        return self._replace(targets=self.targets + np.int32(detectors) * (self.targets >= 0))


def _parse(
    model: stim.DetectorErrorModel, tags: dict[str, int]
) -> tuple["sp.csc_array[np.uint8]", NDArray[np.float64], NDArray[np.int32]]:
    """Each error's symptoms, probability and number in `tags`, to which new tags are added."""
    pieces, detectors = _read_block(model_lines(model), tags)[0], model.num_detectors
    probabilities, tag_of, sizes, rows = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    rows[rows < 0] = detectors - 1 - rows[rows < 0]
    starts: NDArray[Any] = np.append(0, np.cumsum(sizes)).astype(np.int32 if len(rows) < 2**31 else np.int64)
    symptoms = sp.csc_array(
        (np.ones(len(rows), dtype=np.uint8), rows, starts),
        shape=(detectors + model.num_observables, len(probabilities)),
    )
    symptoms.sum_duplicates()
    return modulo_two(symptoms), probabilities, tag_of


def _read_block(lines: Iterator[str], tags: dict[str, int]) -> tuple[list[_Errors], int]:
    """The errors up to the end of this block, with each loop read once, and its shift of the detectors."""
    pieces, waiting, shift = [], [], 0
    for line in lines:
        if line.startswith("error"):
            waiting.append(line)
            if len(waiting) < _LINES_AT_ONCE:
                continue
        elif line == "}":
            break
        elif not line.startswith(("repeat", "shift_detectors")):
            continue
        if waiting:
            pieces.append(_read_errors(waiting, tags).shifted(shift))
            waiting = []
        if line.startswith("shift_detectors"):
            shift += int(line.split()[-1])
        elif line.startswith("repeat"):
            (body, step), count = _read_block(lines, tags), int(line.split()[-2])
            if body := [piece for piece in body if len(piece.sizes)]:
                pieces += [piece.shifted(shift + time * step) for time in range(count) for piece in body]
            shift += count * step
    return [*pieces, _read_errors(waiting, tags).shifted(shift)], shift


def _read_errors(lines: list[str], tags: dict[str, int]) -> _Errors:
    split = list(map(split_error, lines))
    # Observables are read as negative numbers; floats tell -0 from 0.
    text = "".join(flipped for _, _, flipped in split).replace(" ^", "").replace("D", "").replace("L", "-")
    numbers = np.fromstring(text, sep=" ") if text else np.zeros(0)
    return _Errors(
        np.array([probability for _, probability, _ in split]),
        np.array([tags.setdefault(tag, len(tags)) for tag, _, _ in split], np.int32),
        np.array([flipped.count("D") + flipped.count("L") for _, _, flipped in split], np.int64),
        (numbers - np.signbit(numbers)).astype(np.int32),
    )
