"""What every decoder of check matrices shares: a tidy problem going in, bit-packed predictions coming out."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Protocol

import numpy as np
import scipy.sparse as sp
import sinter
import stim
from numpy.typing import NDArray

from hgp_stim.error_model import ErrorMatrices, error_matrices, group_equal_columns
from hgp_stim.errors import InputError

# Shots are unpacked to a byte for each detector in groups of at most this many bytes.
UNPACKED_BYTES = 1 << 24


class Solver(Protocol):
    """Finds mechanisms that explain syndromes."""

    def __call__(self, syndromes: NDArray[np.uint8]) -> "sp.csr_array[np.uint8]":
        """Shots by detectors in, shots by mechanisms out."""


SolverFactory = Callable[[ErrorMatrices], Solver]


class CompiledMatrixDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    """A solver, set up for one model.

    The solver is given distinct, non-empty columns with priors in (0, 1/2]. A mechanism likelier than
    a half is taken to have happened, and its absence becomes the fault. Of mechanisms that fire the same
    detectors, only the likeliest can be part of an answer.

    >>> from hgp_stim.decoders.bposd.decoder import BpOsd
    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1")
    >>> compiled = BpOsd().compile_decoder_for_dem(dem=model)
    >>> compiled.explain(np.array([[0, 1]])).toarray().tolist()
    [[1, 1]]
    """

    def __init__(self, model: stim.DetectorErrorModel, make_solver: SolverFactory) -> None:
        self.matrices = error_matrices(model)
        checks, priors = self.matrices.checks, self.matrices.priors
        self._expected = (priors > 0.5).astype(np.uint8)
        self._expected_syndrome = np.asarray(checks @ self._expected, dtype=np.uint8) % np.uint8(2)
        surprises = np.minimum(priors, 1 - priors)
        usable = np.flatnonzero((np.diff(checks.indptr) > 0) & (surprises > 0))
        usable = usable[np.argsort(-surprises[usable], kind="stable")]
        self._columns = np.sort(usable[group_equal_columns(checks[:, usable])[0]])
        self._solver = None
        if len(self._columns):
            kept = self._columns
            self._solver = make_solver(
                ErrorMatrices(checks[:, kept], self.matrices.observables[:, kept], surprises[kept])
            )

    def explain(self, syndromes: NDArray[np.uint8]) -> "sp.csr_array[np.uint8]":
        """For each row of detection events, the columns of `self.matrices` that explain it."""
        shape = len(syndromes), len(self._expected)
        answers = sp.csr_array((np.zeros(0, dtype=np.uint8), ([], [])), shape=shape)
        if self._solver is not None and len(syndromes):
            found = self._solver(np.ascontiguousarray(syndromes, dtype=np.uint8) ^ self._expected_syndrome)
            answers = sp.csr_array((found.data, self._columns[found.indices], found.indptr), shape=shape)
        if self._expected.any():
            every_shot = sp.csr_array(np.ones((len(syndromes), 1), dtype=np.uint8))
            answers = answers + every_shot @ sp.csr_array(self._expected[None])
            answers.data &= 1
            answers.eliminate_zeros()
        return answers

    def decode_shots_bit_packed(
        self, *, bit_packed_detection_event_data: NDArray[np.uint8]
    ) -> NDArray[np.uint8]:
        """Predict the observable flips of each shot, in sinter's packing."""
        events, detectors = bit_packed_detection_event_data, self.matrices.checks.shape[0]
        if events.ndim != 2 or events.shape[1] != -(-detectors // 8) or events.dtype != np.uint8:
            raise InputError(
                f"detection events of shape {events.shape} and type {events.dtype} do not fit a model of "
                f"{detectors} detectors; give {-(-detectors // 8)} bytes a shot, as from bit_packed=True"
            )
        observables = self.matrices.observables.T
        predictions = np.empty((len(events), -(-observables.shape[1] // 8)), dtype=np.uint8)
        step = max(UNPACKED_BYTES // max(detectors, 1), 32)
        for start in range(0, len(events), step):
            syndromes = np.unpackbits(
                events[start : start + step], axis=1, count=detectors, bitorder="little"
            )
            flips = (self.explain(syndromes) @ observables).toarray() & 1
            predictions[start : start + step] = np.packbits(flips, axis=1, bitorder="little")
        return predictions


def check_range(decoder: object, **ranges: tuple[float, float]) -> None:
    """Refuse settings outside these closed ranges; whole bounds ask for a whole number.

    >>> from hgp_stim.decoders.bposd.decoder import BpOsd
    >>> check_range(BpOsd(patience=3), patience=(5, 9))
    Traceback (most recent call last):
    hgp_stim.errors.InputError: BpOsd: patience is 3; give a whole number from 5 to 9
    """
    for name, (low, high) in ranges.items():
        value, whole = getattr(decoder, name), isinstance(low, int)
        if not isinstance(value, Integral if whole else Real) or not low <= float(value) <= high:
            kind = "a whole number" if whole else "a number"
            raise InputError(
                f"{type(decoder).__name__}: {name} is {value!r}; give {kind} from {low} to {high}"
            )
