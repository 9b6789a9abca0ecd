"""The graph that belief propagation runs on.

A Y fault fires the detectors of an X fault and of a Z fault, which fills the plain Tanner graph with
short cycles. So each mechanism is cut into two *parts*, one for each side of a split of the
detectors. Detectors see only the distinct parts, and a mechanism is a link between its two parts.
That keeps the correlation of X with Z on far fewer edges. Any split gives a correct graph.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.numerics.hashing import summed_keys
from hgp_stim.stim_data.error_model import ErrorMatrices, group_equal_columns

Indices = NDArray[np.uint32]

# Weights are log-likelihood ratios in fixed point: coarse in messages, fine where answers are compared.
MESSAGE_UNIT = 16
WEIGHT_UNIT = 1024
HEAVIEST_PRIOR = 100 * MESSAGE_UNIT
# Factors are fractions of this.
ONE = 1 << 15
HIGHEST_DEGREE = 63


class Mechanisms(NamedTuple):
    """The check matrix by columns, and the weights."""

    starts: Indices
    detectors: Indices
    detector_count: int
    weights: NDArray[np.int64]
    flips: NDArray[np.int64]  # A random key, which adds under XOR as the mechanisms' observables do.


class Graph(NamedTuple):
    """Detectors, parts and links. The last part is the empty one, of mechanisms on one side only."""

    # The detectors of side s are order[detector_sides[s]:detector_sides[s + 1]]; parts are sorted by side.
    order: Indices
    detector_sides: Indices
    part_sides: Indices
    edge_starts: Indices
    edge_parts: Indices
    edge_degrees: NDArray[np.uint8]  # How many detectors the part has, up to HIGHEST_DEGREE.
    # For each part: the other part and the weight of each mechanism that contains it, likeliest first.
    link_starts: Indices
    link_partners: Indices
    link_mechanisms: Indices
    link_weights: NDArray[np.int16]
    # For each mechanism: its two parts and its weight.
    ends: Indices
    weights: NDArray[np.int16]
    # For each part: the weight of all its mechanisms together, and a random number.
    marginals: NDArray[np.int16]
    jitter_keys: NDArray[np.int16]


def build_mechanisms(problem: ErrorMatrices) -> Mechanisms:
    """Index the mechanisms, whose priors must be at most a half.

    >>> checks = sp.csc_array(np.array([[1, 1]], dtype=np.uint8))
    >>> build_mechanisms(ErrorMatrices(checks, checks, np.array([0.01, 0.1]))).weights.tolist()
    [4705, 2250]
    """
    checks, observables = problem.checks, problem.observables
    weights = np.maximum(np.rint(_log_odds(problem.priors) * WEIGHT_UNIT), 1).astype(np.int64)
    keys = np.random.PCG64(3).random_raw(observables.shape[0]).view(np.int64)
    return Mechanisms(
        _indices(checks.indptr),
        _indices(checks.indices),
        checks.shape[0],
        weights,
        summed_keys(keys, observables.indptr, observables.indices),
    )


def build_graph(
    checks: "sp.csc_array[np.uint8]", priors: NDArray[np.float64], sides: NDArray[np.bool_]
) -> Graph:
    """Cut the mechanisms along `sides`, which holds one flag for each detector.

    >>> x_z_y = sp.csc_array(np.array([[1, 0, 1], [0, 1, 1]], dtype=np.uint8))
    >>> build_graph(x_z_y, np.full(3, 0.1), np.array([False, True])).ends.tolist()
    [[0, 2], [2, 1], [0, 1]]
    """
    detectors = [np.flatnonzero(~sides), np.flatnonzero(sides)]
    ends = np.empty((len(priors), 2), dtype=np.int64)
    blocks, part_sides = [], [0]
    for side in (0, 1):
        half = checks[detectors[side]]
        first, group = group_equal_columns(half)
        filled = np.diff(half.indptr)[first] > 0
        ends[:, side] = np.where(filled, part_sides[-1] + np.cumsum(filled) - 1, -1)[group]
        blocks.append(half[:, first[filled]])
        part_sides.append(part_sides[-1] + int(filled.sum()))
    parts = part_sides[-1]
    ends[ends < 0] = parts
    edges = sp.csr_array(sp.block_diag(blocks, format="csr"))

    weights = _message_weights(priors)
    # Turning a matrix around sorts by part in linear time, and keeps the order within each.
    ranked = (2 * np.argsort(-priors, kind="stable")[:, None] + (0, 1)).ravel()
    one_each = ranked, ends.ravel()[ranked], np.arange(len(ranked) + 1)
    by_part = sp.csr_array(one_each, shape=(len(ranked), parts + 1)).tocsc()
    link_starts, links = by_part.indptr[:-1], by_part.data[: by_part.indptr[parts]]
    marginals = np.bincount(ends.ravel(), np.repeat(priors, 2), minlength=parts + 1)[:parts]
    return Graph(
        order=_indices(np.concatenate(detectors)),
        detector_sides=_indices([0, len(detectors[0]), len(sides)]),
        part_sides=_indices(part_sides),
        edge_starts=_indices(edges.indptr),
        edge_parts=_indices(edges.indices),
        edge_degrees=np.minimum(np.bincount(edges.indices), HIGHEST_DEGREE).astype(np.uint8)[edges.indices],
        link_starts=_indices(link_starts),
        link_partners=_indices(ends.ravel()[links ^ 1]),
        link_mechanisms=_indices(links // 2),
        link_weights=weights[links // 2],
        ends=_indices(ends),
        weights=weights,
        marginals=_message_weights(np.minimum(marginals, 0.5)),
        jitter_keys=np.random.PCG64(1).random_raw(parts).astype(np.int16),
    )


def _log_odds(priors: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.log1p(-priors) - np.log(priors)


def _message_weights(priors: NDArray[np.float64]) -> NDArray[np.int16]:
    return np.clip(np.rint(_log_odds(priors) * MESSAGE_UNIT), 1, HEAVIEST_PRIOR).astype(np.int16)


def _indices(values: object) -> Indices:
    # Unsigned, so that numba emits no test for negative indices.
    array = np.ascontiguousarray(values)
    return array.view(np.uint32) if array.dtype == np.int32 else array.astype(np.uint32)
