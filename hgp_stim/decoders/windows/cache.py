"""The compiled windows that were used last, up to a total size."""

import threading
from collections import OrderedDict
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hgp_stim.decoders.bposd.model import Workspace
from hgp_stim.decoders.bposd.settings import Settings
from hgp_stim.decoders.bposd.solver import BpOsdSolver
from hgp_stim.decoders.records.unexplained import Unexplained
from hgp_stim.decoders.windows.window import Window
from hgp_stim.stim_data.error_model import ErrorMatrices
from hgp_stim.stim_data.shots import pack, unpack

# About 400 MB. It holds the first, the middle and the last window of a memory on 450 qubits.
CACHED_MECHANISMS = 2_000_000
# What the smallest window costs, in mechanisms.
OVERHEAD = 1000


class LenientWindow(Window):
    """A window that corrects what it can of a shot that its model does not explain."""

    def correct(
        self, events: NDArray[np.uint8], gaps: NDArray[np.float64] | None
    ) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """As `commit`. Returns the flips, and which shots were not explained; those get a gap of 0."""
        given = events.copy()
        answers, flips = self.commit(events, gaps)
        # A shot with no explanation gets an answer of only the mechanisms that are likelier than a half.
        unexplained = np.diff(answers.indptr) == np.count_nonzero(self._expected)
        unexplained[unexplained] = (given[unexplained] != self._expected_syndrome).any(axis=1)
        if unexplained.any():
            shots = np.flatnonzero(unexplained)
            possible, unexplained[shots] = self._unexplained.set_aside(pack(given[shots]))
            again = unpack(possible, given.shape[1]).astype(np.uint8)
            set_aside = again ^ given[shots]
            flips[shots] = self.commit(again)[1]
            events[shots] = again ^ set_aside
            if gaps is not None:
                gaps[unexplained] = 0
        return flips, unexplained

    def correct_quickly(self, events: NDArray[np.uint8]) -> NDArray[np.uint8] | None:
        """The flips of `correct` for one shot, if the solver has a `sure_answer`; else just None."""
        if not isinstance(self._solver, BpOsdSolver) or self._has_likely_faults:
            return None
        if (answer := self._solver.sure_answer(events)) is None:
            return None
        return self._take_out(np.array([0, len(answer)], np.int32), self._columns[answer], events)

    def warm_up(self) -> None:
        """Load the kernels, and touch the memory that they work in."""
        some = self.matrices.checks[:, :: max(len(self.matrices.priors) // 64, 1)]
        for correct in (self.commit, self.correct_quickly):
            correct(np.asarray(some.sum(axis=1) % 2, np.uint8)[None])

    @cached_property
    def _has_likely_faults(self) -> bool:
        return bool(self._expected.any())

    @cached_property
    def _unexplained(self) -> Unexplained:
        return Unexplained(self.matrices)


class WindowCache:
    """Windows by their digests, for any number of models. Hold `turn` to use it, or any window in it."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.turn, self.size, self.has_dropped = settings, threading.RLock(), 0, False
        self._windows: OrderedDict[bytes, LenientWindow] = OrderedDict()
        self._workspace = Workspace()

    def find(self, digest: bytes) -> LenientWindow | None:
        """The window of this digest, if it is held."""
        if digest in self._windows:
            self._windows.move_to_end(digest)
        return self._windows.get(digest)

    def add(self, digest: bytes, model: ErrorMatrices, kept: int) -> LenientWindow:
        """Compile a window, in place of those that have gone unused for longest."""
        while self._windows and self.size + _size(model) > CACHED_MECHANISMS:
            self.size -= _size(self._windows.popitem(last=False)[1].matrices)
            self.has_dropped = True
        self._windows[digest] = LenientWindow(model, kept, self._solver)
        self.size += _size(model)
        return self._windows[digest]

    def is_full(self) -> bool:
        """Whether a window as large as any that it holds would take the place of another."""
        largest = max((_size(each.matrices) for each in self._windows.values()), default=0)
        return self.size + largest > CACHED_MECHANISMS

    def _solver(self, problem: ErrorMatrices, kept: int) -> BpOsdSolver:
        return BpOsdSolver(problem, self.settings, None, kept, self._workspace)


def _size(model: ErrorMatrices) -> int:
    return len(model.priors) + OVERHEAD
