"""What every decoder of check matrices shares: a tidy problem going in, bit-packed predictions coming out."""

import threading
from collections.abc import Callable, Iterator
from numbers import Integral, Real
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp
import sinter
import stim
from numpy.typing import ArrayLike, NDArray

from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import ErrorMatrices, error_matrices, group_equal_columns
from hgp_stim.stim_data.shots import Bits, as_packed_shots, as_shots

# Shots are unpacked to a byte for each detector in groups of at most this many bytes.
UNPACKED_BYTES = 1 << 24


class Solver(Protocol):
    """Finds mechanisms that explain syndromes."""

    def __call__(self, syndromes: NDArray[np.uint8]) -> "sp.csr_array[np.uint8]":
        """Shots by detectors in, shots by mechanisms out."""


class GapSolver(Protocol):
    """A solver that can also look for answers that flip other observables than its own."""

    def __call__(
        self, syndromes: NDArray[np.uint8], gaps: NDArray[np.float64] | None = None
    ) -> "sp.csr_array[np.uint8]":
        """As `Solver`. If `gaps` is given, each shot's is lowered to the least extra weight of one."""


SolverFactory = Callable[[ErrorMatrices], Solver]


class Prediction(NamedTuple):
    """For each shot: its observables' flips, whether the model fails to explain it, and its confidence."""

    flips: Bits
    unexplained: Bits
    confidence: NDArray[np.float64] | None


class CompiledMatrixDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    """A solver, set up for one model.

    The solver is given distinct, non-empty columns with priors in (0, 1/2]. A mechanism likelier than
    a half is taken to have happened, and its absence becomes the fault. Of mechanisms that fire the same
    detectors, only the likeliest can be part of an answer.

    Threads take turns at one decoder. A copy, or a pickled one, sets up a solver of its own.

    >>> from hgp_stim.decoders.bposd.decoder import BpOsd
    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1")
    >>> compiled = BpOsd().compile_decoder_for_dem(dem=model)
    >>> compiled.explain(np.array([[0, 1]])).toarray().tolist()
    [[1, 1]]
    """

    def __init__(self, model: stim.DetectorErrorModel | ErrorMatrices, make_solver: SolverFactory) -> None:
        self.matrices = model if isinstance(model, ErrorMatrices) else error_matrices(model)
        self._make_solver, self._turn = make_solver, threading.Lock()
        checks, priors = self.matrices.checks, self.matrices.priors
        self._expected = (priors > 0.5).astype(np.uint8)
        self._expected_syndrome = np.asarray(checks @ self._expected, dtype=np.uint8) % np.uint8(2)
        surprises = np.minimum(priors, 1 - priors) if self._expected.any() else priors
        self._columns = _likeliest_distinct(checks, surprises).astype(np.int32)
        self._solver = None
        if len(kept := self._columns):
            problem = ErrorMatrices(checks, self.matrices.observables, surprises)
            if len(kept) < len(priors):
                problem = ErrorMatrices(checks[:, kept], problem.observables[:, kept], surprises[kept])
            self._solver = make_solver(problem)

    def __reduce__(self) -> tuple[Any, ...]:
        # A solver's scratch arrays share memory, which a copy would not, and ldpc's cannot be pickled.
        return type(self), (self.matrices, self._make_solver)

    def explain(self, syndromes: ArrayLike) -> "sp.csr_array[np.uint8]":
        """For each row of detection events, the columns of `self.matrices` that explain it.

        Raises `InputError` unless `syndromes` is shots by detectors, or one flat shot, of 0 and 1.
        """
        return self._explain(as_shots(syndromes, self.matrices.checks.shape[0], "detection events"))

    def _explain(self, syndromes: NDArray[np.uint8], *options: Any) -> "sp.csr_array[np.uint8]":
        shape = len(syndromes), len(self._expected)
        answers = sp.csr_array((np.zeros(0, dtype=np.uint8), ([], [])), shape=shape)
        if self._solver is not None and len(syndromes):
            with self._turn:
                found = self._solver(syndromes ^ self._expected_syndrome, *options)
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
        events = self._packed(bit_packed_detection_event_data)
        return np.concatenate([self._predictions(self._explain(each)) for each in self._unpacked(events)])

    def _packed(self, events: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return as_packed_shots(events, self.matrices.checks.shape[0], "detection events")

    def _unpacked(self, events: NDArray[np.uint8]) -> Iterator[NDArray[np.uint8]]:
        detectors = self.matrices.checks.shape[0]
        step = max(UNPACKED_BYTES // max(detectors, 1), 32)
        for start in range(0, max(len(events), 1), step):
            yield np.unpackbits(events[start : start + step], axis=1, count=detectors, bitorder="little")

    def _predictions(self, answers: "sp.csr_array[np.uint8]") -> NDArray[np.uint8]:
        flips = (answers @ self.matrices.observables.T).toarray() & 1
        return np.packbits(flips.astype(np.uint8), axis=1, bitorder="little")


def _likeliest_distinct(checks: "sp.csc_array[np.uint8]", priors: NDArray[np.float64]) -> NDArray[np.intp]:
    """Of each group of equal columns that fire something and can happen, the first of the likeliest."""
    usable = np.flatnonzero((np.diff(checks.indptr) > 0) & (priors > 0))
    return np.sort(usable[likeliest_of_each(group_equal_columns(checks)[1][usable], priors[usable])])


def likeliest_of_each(group: NDArray[np.intp], priors: NDArray[np.float64]) -> NDArray[np.intp]:
    """For each group that has members, in order, the place of the first of its likeliest.

    >>> likeliest_of_each(np.array([2, 0, 2, 2]), np.array([0.1, 0.1, 0.3, 0.3])).tolist()
    [1, 2]
    """
    highest, places = np.zeros(group.max(initial=-1) + 1), np.full(group.max(initial=-1) + 1, len(group))
    np.maximum.at(highest, group, priors)
    best = np.flatnonzero(priors == highest[group])
    np.minimum.at(places, group[best], best)
    return places[places < len(group)]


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
