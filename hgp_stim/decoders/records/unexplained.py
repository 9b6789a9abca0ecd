"""Shots that no set of a model's faults explains: finding them, and setting aside the events in the way."""

from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from hgp_stim.decoders.bposd.decoder import BpOsd, bposd_solver
from hgp_stim.decoders.compiled import CompiledMatrixDecoder
from hgp_stim.stim_data.error_model import ErrorMatrices, group_equal_columns
from hgp_stim.stim_data.shots import Bits, Packed, pack, unpack

# The prior of a detector firing by itself: so far below real faults that few events are set aside.
MISFIRE = 1e-15


class Unexplained:
    """Checks shots against one model, exactly, whichever decoder is to get them.

    >>> import stim
    >>> from hgp_stim.stim_data.error_model import error_matrices
    >>> unexplained = Unexplained(error_matrices(stim.DetectorErrorModel("error(0.1) D0\\ndetector D1")))
    >>> [each.tolist() for each in unexplained.set_aside(np.uint8([[0b01], [0b11]]))]
    [[[1], [1]], [False, True]]
    """

    def __init__(self, matrices: ErrorMatrices) -> None:
        certain = matrices.priors >= 1
        self._checks, self._priors = matrices.checks[:, np.flatnonzero(~certain)], matrices.priors[~certain]
        self._always = (matrices.checks @ certain.astype(np.int64) % 2).astype(np.bool_)
        self._parities = conserved_parities(self._checks)
        self._suspects = np.unique(self._parities.indices)

    def set_aside(self, events: Packed) -> tuple[Packed, Bits]:
        """`events` changed so that the model explains every shot, and which shots had to change."""
        if not len(self._suspects):
            return events, np.zeros(len(events), np.bool_)
        bits = unpack(events, len(self._always))
        counts = np.asarray(self._parities @ (bits ^ self._always).view(np.uint8).T)
        changed = np.asarray((counts & 1).any(axis=0))
        if not changed.any():
            return events, changed
        shots = np.flatnonzero(changed)
        misfires = self._lenient.explain(bits[shots] ^ self._always)[:, len(self._priors) :].toarray()
        bits[np.ix_(shots, self._suspects)] ^= misfires.astype(np.bool_)
        return pack(bits), changed

    @cached_property
    def _lenient(self) -> CompiledMatrixDecoder:
        """A decoder for which each detector of a conserved parity may also fire by itself."""
        alone = sp.eye_array(len(self._always), dtype=np.uint8, format="csc")[:, self._suspects]
        checks = sp.csc_array(sp.hstack([self._checks, alone], format="csc"))
        priors = np.concatenate([self._priors, np.full(len(self._suspects), MISFIRE)])
        model = ErrorMatrices(checks, sp.csc_array((0, len(priors)), dtype=np.uint8), priors)
        return CompiledMatrixDecoder(model, partial(bposd_solver, settings=BpOsd()))


def conserved_parities(checks: "sp.csc_array[np.uint8]") -> "sp.csr_array[np.uint8]":
    """A basis, as rows, of the sets of detectors that every column fires an even number of.

    A shot has an explanation exactly if it too fires an even number of each.

    >>> conserved_parities(sp.csc_array(np.uint8([[1, 0], [1, 0], [0, 1]]))).toarray().tolist()
    [[1, 1, 0]]
    """
    groups = sp.eye_array(checks.shape[0], dtype=np.uint8, format="csr")
    # Errors of one or two detectors settle nearly all of a circuit, in linear time.
    while (merging := _merge_along_edges(checks)).shape[0] < checks.shape[0]:
        groups, checks = sp.csr_array(merging @ groups), sp.csc_array(merging @ checks)
        checks.data &= 1
        checks.eliminate_zeros()
    return sp.csr_array(_left_kernel(checks) @ groups)


def _merge_along_edges(checks: "sp.csc_array[np.uint8]") -> "sp.csr_array[np.uint8]":
    """Groups of rows that a conserved set holds all or none of; those that it cannot hold are left out."""
    rows, sizes, starts = checks.shape[0], np.diff(checks.indptr), checks.indptr[:-1]
    singles, pairs = starts[sizes == 1], starts[sizes == 2]
    # A column with one row joins it to an extra node, the boundary.
    first = checks.indices[np.concatenate([singles, pairs])].astype(np.int32)
    second = np.concatenate([np.full(len(singles), rows), checks.indices[pairs + 1]]).astype(np.int32)
    edges = sp.csr_array((np.ones(len(first)), (first, second)), shape=(rows + 1, rows + 1))
    count, labels = connected_components(edges, directed=False)
    inner: NDArray[np.intp] = np.flatnonzero(labels[:-1] != labels[-1])
    groups = labels[inner] - (labels[inner] > labels[-1])
    return sp.csr_array((np.ones(len(inner), np.uint8), (groups, inner)), shape=(count - 1, rows))


def _left_kernel(checks: "sp.csc_array[np.uint8]") -> "sp.csr_array[np.uint8]":
    """By elimination on whole numbers, whose low bits record which rows were added up."""
    count = checks.shape[0]
    rows = checks[:, group_equal_columns(checks)[0]].tocsr()
    pivots: dict[int, int] = {}
    members, starts = [], [0]
    for row in range(count):
        value = sum(1 << column for column in rows.indices[rows.indptr[row] : rows.indptr[row + 1]].tolist())
        value = value << count | 1 << row
        while value.bit_length() in pivots:
            value ^= pivots[value.bit_length()]
        if value.bit_length() > count:
            pivots[value.bit_length()] = value
            continue
        while value:
            members.append(value.bit_length() - 1)
            value ^= 1 << members[-1]
        starts.append(len(members))
    entries = np.ones(len(members), np.uint8), np.array(members, np.int64), np.array(starts)
    return sp.csr_array(entries, shape=(len(starts) - 1, count))
