"""A detector error model as sparse matrices, one column per error mechanism."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
import stim
from numpy.typing import NDArray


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
    symptoms, probabilities = _parse(model, detectors)
    symptoms, priors = _merge(symptoms, probabilities)
    return ErrorMatrices(symptoms[:detectors], symptoms[detectors:], priors)


def group_equal_columns(matrix: "sp.csc_array[np.uint8]") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first column of each group of equal columns, and the group of every column.

    >>> first, group = group_equal_columns(sp.csc_array(np.array([[1, 0, 1]], dtype=np.uint8)))
    >>> first.tolist(), group.tolist()
    ([0, 1], [0, 1, 0])
    """
    matrix.sort_indices()
    rows = matrix.indices.tobytes()
    bounds = (matrix.indptr.astype(np.int64) * matrix.indices.itemsize).tolist()
    seen: dict[bytes, int] = {}
    group = np.array(
        [seen.setdefault(rows[bounds[j] : bounds[j + 1]], len(seen)) for j in range(len(bounds) - 1)],
        dtype=np.intp,
    )
    return np.unique(group, return_index=True)[1], group


def _parse(model: stim.DetectorErrorModel, detectors: int) -> tuple["sp.csc_array[np.uint8]", list[float]]:
    # Stim's text keeps every digit, and is many times quicker to read than its instruction objects.
    probabilities, targets, sizes = [], [], [0]
    for line in str(model.without_tags().flattened()).splitlines():
        if line.startswith("error("):
            probability, _, flipped = line[6:].partition(")")
            probabilities.append(float(probability))
            targets.append(flipped)
            sizes.append(flipped.count("D") + flipped.count("L"))
    # Observables are read as negative numbers; floats tell -0 from 0.
    text = "".join(targets).replace(" ^", "").replace("D", "").replace("L", "-")
    numbers = np.fromstring(text, sep=" ") if text else np.zeros(0)
    rows = np.where(np.signbit(numbers), detectors - numbers, numbers).astype(np.int64)
    symptoms = sp.csc_array(
        (np.ones(len(rows), dtype=np.uint8), rows, np.cumsum(sizes)),
        shape=(detectors + model.num_observables, len(probabilities)),
    )
    symptoms.sum_duplicates()
    symptoms.data &= 1
    symptoms.eliminate_zeros()
    return symptoms, probabilities


def _merge(
    symptoms: "sp.csc_array[np.uint8]", probabilities: list[float]
) -> tuple["sp.csc_array[np.uint8]", NDArray[np.float64]]:
    first, group = group_equal_columns(symptoms)
    merged = [0.0] * len(first)
    for index, p in zip(group.tolist(), probabilities, strict=True):
        merged[index] += p * (1 - 2 * merged[index])
    priors = np.array(merged, dtype=np.float64)
    matters = (priors > 0) & (np.diff(symptoms.indptr)[first] > 0)
    return symptoms[:, first[matters]], priors[matters]
