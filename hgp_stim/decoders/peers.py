"""Other people's decoders, behind the same interface and guarded against the inputs that crash them."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
import sinter
import stim
from numpy.typing import NDArray

from hgp_stim.decoders.compiled import CompiledMatrixDecoder, Solver, check_range
from hgp_stim.errors import InputError
from hgp_stim.stim_data.error_model import ErrorMatrices


@dataclass(frozen=True)
class LdpcBpOsd(sinter.Decoder):  # type: ignore[misc]
    """The ldpc package's min-sum BP-OSD: the reference. An `osd_order` above 0 uses its combination sweep.

    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1")
    >>> LdpcBpOsd().compile_decoder_for_dem(dem=model).explain(np.array([[0, 1]])).toarray().tolist()
    [[1, 1]]
    """

    iterations: int = 5
    scaling: float = 0.4
    osd_order: int = 0
    version: int = 1

    def __post_init__(self) -> None:
        check_range(self, iterations=(1, 10**6), scaling=(0.0, 1.0), osd_order=(0, 1000))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledMatrixDecoder:
        """Set up for one model."""
        return CompiledMatrixDecoder(dem, self._solver)

    def _solver(self, problem: ErrorMatrices) -> Solver:
        import ldpc
        import ldpc.mod2

        checks, priors = problem.checks, problem.priors
        matrix, order = sp.csr_matrix(checks), int(self.osd_order)
        # An order above columns - rank corrupts ldpc's heap.
        if order and order > checks.shape[1] - checks.shape[0]:
            order = min(order, checks.shape[1] - int(ldpc.mod2.rank(matrix)))
        decoder = ldpc.BpOsdDecoder(
            matrix,
            error_channel=priors.tolist(),
            max_iter=int(self.iterations),
            bp_method="minimum_sum",
            ms_scaling_factor=float(self.scaling),
            osd_method="osd_cs" if order else "osd0",
            osd_order=order,
        )
        return shot_by_shot(lambda syndrome: np.flatnonzero(decoder.decode(syndrome)), len(priors))


@dataclass(frozen=True)
class RelayBp(sinter.Decoder):  # type: ignore[misc]
    """Relay-BP from the optional relay-bp package, on the whole model, hyperedges included.

    >>> RelayBp(legs=10).legs
    10
    """

    first_iterations: int = 80
    legs: int = 60
    leg_iterations: int = 60
    solutions: int = 1
    memory: float = 0.1
    memory_range: tuple[float, float] = (-0.24, 0.66)
    scaling: float | None = None
    version: int = 1

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledMatrixDecoder:
        """Set up for one model."""
        return CompiledMatrixDecoder(dem, self._solver)

    def _solver(self, problem: ErrorMatrices) -> Solver:
        checks, priors = problem.checks, problem.priors
        decoder = _optional("relay_bp", "relay-bp").RelayDecoderF32(
            sp.csr_matrix(checks),
            error_priors=priors,
            alpha=self.scaling,
            gamma0=self.memory,
            pre_iter=self.first_iterations,
            num_sets=self.legs,
            set_max_iter=self.leg_iterations,
            gamma_dist_interval=self.memory_range,
            stop_nconv=self.solutions,
        )
        return shot_by_shot(lambda syndrome: np.flatnonzero(decoder.decode(syndrome)), len(priors))


@dataclass(frozen=True)
class Tesseract(sinter.Decoder):  # type: ignore[misc]
    """The search decoder of the optional tesseract-decoder package.

    `orders` is the number of detector orders that it tries; 0 leaves the choice to the package.

    >>> Tesseract(beam=15, beam_climbing=True, orders=16).beam
    15
    """

    beam: int = 5
    beam_climbing: bool = False
    orders: int = 0
    queue_limit: int = 200_000
    version: int = 1

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledMatrixDecoder:
        """Set up for one model."""
        return CompiledMatrixDecoder(dem, self._solver)

    def _solver(self, problem: ErrorMatrices) -> Solver:
        checks, priors = problem.checks, problem.priors
        package = _optional("tesseract_decoder", "tesseract-decoder")
        columns = np.split(checks.indices, checks.indptr[1:-1])
        lines = [
            f"error({p!r}) " + " ".join(f"D{detector}" for detector in column.tolist())
            for p, column in zip(priors.tolist(), columns, strict=True)
        ]
        model = stim.DetectorErrorModel("\n".join([*lines, f"detector D{checks.shape[0] - 1}"]))
        decoder = package.tesseract.TesseractConfig(
            dem=model,
            det_beam=self.beam,
            beam_climbing=self.beam_climbing,
            pqlimit=self.queue_limit,
            det_orders=package.utils.build_det_orders(model, self.orders) if self.orders else [],
        ).compile_decoder()
        return shot_by_shot(lambda syndrome: decoder.decode_to_errors(syndrome.astype(bool)), len(priors))


def shot_by_shot(decode: Callable[[NDArray[np.uint8]], Any], mechanisms: int) -> Solver:
    """A solver from a function that lists the mechanisms for one syndrome.

    >>> shot_by_shot(np.flatnonzero, 2)(np.array([[0, 1], [0, 0]], dtype=np.uint8)).toarray().tolist()
    [[0, 1], [0, 0]]
    """

    def solve(syndromes: NDArray[np.uint8]) -> "sp.csr_array[np.uint8]":
        found = [np.asarray(decode(row) if row.any() else [], dtype=np.int64) for row in syndromes]
        starts = np.cumsum([0, *map(len, found)])
        ones = np.ones(starts[-1], dtype=np.uint8)
        return sp.csr_array((ones, np.concatenate(found), starts), shape=(len(found), mechanisms))

    return solve


def _optional(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"this decoder needs another package: pip install {package}") from error
