"""How sure a prediction is: the gap in weight to the lightest answer that predicts otherwise."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hgp_stim.decoders.compiled import CompiledMatrixDecoder
from hgp_stim.stim_data.error_model import group_equal_columns


class ConfidentDecoder(CompiledMatrixDecoder):
    """A compiled decoder whose solver is a `GapSolver`, and so can give each shot a confidence.

    >>> import stim, hgp_stim
    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.01) D0 D1\\nerror(0.1) D1")
    >>> compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=model)
    >>> predictions, confidence = compiled.decode_with_confidence(np.uint8([[0b01], [0b10]]))
    >>> predictions.tolist(), confidence.round(1).tolist()
    ([[1], [0]], [4.6, 4.6])
    """

    def decode_with_confidence(
        self, bit_packed_events: NDArray[np.uint8]
    ) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
        """The predictions of `decode_shots_bit_packed`, and a confidence for each shot.

        That is the natural logarithm of how much likelier the answer is than the likeliest one found that
        flips other observables: 0 for a tie, and infinite if none was found. The search is short, so the
        true gap may be smaller.

        Args:
            bit_packed_events: Shots by detectors, in sinter's packing.

        Returns:
            The packed predictions, and the confidences.

        Raises:
            InputError: The events do not fit the model.
        """
        predictions, confidences = [], []
        for syndromes in self._unpacked(self._packed(bit_packed_events)):
            gaps = np.full(len(syndromes), np.inf)
            predictions.append(self._predictions(self._explain_with_gaps(syndromes, gaps)))
            confidences.append(gaps)
        return np.concatenate(predictions), np.concatenate(confidences)

    def _explain_with_gaps(
        self, syndromes: NDArray[np.uint8], gaps: NDArray[np.float64]
    ) -> "sp.csr_array[np.uint8]":
        np.minimum(gaps, self._swap_gaps[-1], out=gaps)
        answers = self._explain(syndromes, gaps)
        shots = np.repeat(np.arange(len(gaps)), np.diff(answers.indptr))
        np.minimum.at(gaps, shots, self._swap_gaps[answers.indices])
        return answers

    @cached_property
    def _swap_gaps(self) -> NDArray[np.float64]:
        """The other classes that the solver is not shown, because they fire the same detectors.

        For each mechanism, the cost of the next likeliest such one; last, that of one that fires none.
        """
        checks, surprises = self.matrices.checks, np.minimum(self.matrices.priors, 1 - self.matrices.priors)
        with np.errstate(divide="ignore"):
            weights = np.append(np.log1p(-surprises) - np.log(surprises), 0.0)
        with_nothing = sp.hstack([checks, sp.csc_array((checks.shape[0], 1), dtype=np.uint8)], format="csc")
        groups = group_equal_columns(sp.csc_array(with_nothing))[1]
        order = np.lexsort((np.append(weights[:-1], -1.0), groups))
        twins = np.flatnonzero((np.diff(groups[order]) == 0) & np.isfinite(weights[order[1:]]))
        gaps = np.full(len(weights), np.inf)
        gaps[order[twins]] = weights[order[twins + 1]] - weights[order[twins]]
        return gaps
