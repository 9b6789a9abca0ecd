"""The coarse model of the guided search: the faults, grouped into classes by the near sums that they fire."""

from collections.abc import Hashable, Mapping
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from hgp_stim.distance.lower_bound.sums import Sum, added
from hgp_stim.distance.table import build_table, neighbour_matrix, summed
from hgp_stim.numerics.hashing import Filter
from hgp_stim.numerics.jit import kernel
from hgp_stim.stim_data.error_model import group_equal_rows

#: Some sums of detectors, each with a name for its check, whichever the round.
NamedSums = Mapping[Sum, Hashable]
# Their filter takes 64 MB, and half a second to fill.
_MAX_PAIRS = 40_000_000
_PAIRS_PER_WORD = 5
#: The filter that lets every key through.
EVERY_KEY: Filter = np.full(1, -1, np.int64)


class CoarseModel:
    """Fault f is in class `group[f]`. A class's `timeless` key ignores the rounds in which it fires."""

    def __init__(self, detectors: csr_array, near: NamedSums) -> None:
        self.sums = list(near)
        numbers: dict[Hashable, int] = {}
        self.checks = [numbers.setdefault(name, len(numbers)) for name in near.values()]
        fired = added(detectors, self.sums)
        first, self.group = group_equal_rows(fired)
        fired = fired[first]
        self.timeless = summed(
            np.random.default_rng(2).integers(0, 2**64, len(near), np.uint64)[self.checks], fired
        )
        # The search branches on the first sum that is fired, so those that fewest classes fire come first.
        self.table = build_table(fired[:, np.argsort(fired.sum(axis=0), kind="stable")], fired[:, :0])
        self.neighbours = neighbour_matrix(self.table).take(range(len(near) // 64 + 1), axis=1, mode="wrap")

    @cached_property
    def pairs(self) -> Filter:
        """For `may_hold`: the timeless keys of any two classes, or fewer."""
        keys = np.unique(np.append(self.timeless, np.uint64(0))).view(np.int64)
        if (count := len(keys) ** 2 // 2) > _MAX_PAIRS:
            return EVERY_KEY
        words = np.zeros(1 << (count // _PAIRS_PER_WORD).bit_length(), np.int64)
        # In this order the words that one key reaches lie in a few ascending runs, which the cache follows.
        _mark_pairs(keys[np.argsort(keys & len(words) - 1)], words)
        return words


@kernel
def _mark_pairs(keys: Filter, words: Filter) -> None:
    for index in range(len(keys)):
        for other in keys[index:]:
            key = keys[index] ^ other
            words[key & len(words) - 1] |= 1 << (key >> 32 & 63) | 1 << (key >> 40 & 63)
