"""The one mechanism behind all detectors: for each check, the records that predict its value."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import count

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, CssCode, other_basis
from hgp_stim.gadgets.steps import Block, Origins

#: Ascending records whose parity gives a value; a negative one stands for a bit that is not yet known.
Records = tuple[int, ...]


def added(*terms: Iterable[int]) -> Records:
    """The sum of parities.

    >>> added((1, 5), (5, 2))
    (1, 2)
    """
    total: set[int] = set()
    for term in terms:
        total.symmetric_difference_update(term)
    return tuple(sorted(total))


class CheckTracker:
    """`values[block][position]` is for the check at that position of that block's code."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.values: list[list[Records]] = [[()] * len(block.code.checks) for block in blocks]
        self._learned: dict[int, Records] = {}
        self._unknowns = count(-1, -1)

    def prepare(self, block: Block, basis: Basis) -> None:
        """After a transversal reset the checks of that basis are +1; the others are unknown, but related."""
        unknown: dict[int, int] = defaultdict(self._unknowns.__next__)
        self.values[block.index] = [
            tuple(sorted([unknown[row] for row in rows])) if rows else ()
            for rows in _independent_rows(block.code, other_basis(basis))
        ]

    def measure(self, block: int, checks: Iterable[int], outcomes: Iterable[Records]) -> list[Records]:
        """Take new values for some checks. Returns the detector of each: empty if its outcome was random."""
        values, detectors = self.values[block], []
        for at, outcome in zip(checks, outcomes, strict=True):
            old, values[at] = values[at], outcome
            # Most often both are known, and all of the old records come before the new ones.
            apart = not old or 0 <= old[0] <= old[-1] < outcome[0]
            detectors.append(old + outcome if apart else self._compared(old, outcome))
        return detectors

    def _compared(self, old: Records, outcome: Records) -> Records:
        parity = added(old, outcome)
        while known := [term for term in parity if term in self._learned]:
            parity = added(parity, known, *map(self._learned.__getitem__, known))
        if parity and parity[0] < 0:
            self._learned[parity[0]] = parity[1:]
            return ()
        return parity

    def flip(self, block: Block, pauli: Basis, qubits: Iterable[int], condition: Records) -> None:
        """A Pauli applied on a condition changes the values of the checks that anticommute with it."""
        values, detecting = self.values[block.index], _detecting(block.code, pauli)
        for at in added(*(detecting[qubit - block.offset] for qubit in qubits)):
            values[at] = added(values[at], condition)

    def move(self, origins: Origins) -> None:
        sums = {new: added(*(self.values[block][at] for block, at in old)) for new, old in origins.items()}
        for (block, at), value in sums.items():
            self.values[block][at] = value


@lru_cache(maxsize=64)
def _independent_rows(code: CssCode, basis: Basis) -> list[tuple[int, ...]]:
    """Each check of this type as a product of independent ones; nothing for those of the other type."""
    relations = code.spans[basis].relations
    return [
        gf2.support(relations.get(check.index, 0))[:-1] or (check.index,)
        if check.basis == basis and check.qubits
        else ()
        for check in code.checks
    ]


@lru_cache(maxsize=64)
def _detecting(code: CssCode, pauli: Basis) -> list[list[int]]:
    """For each qubit, the positions of the checks that anticommute with this Pauli on it."""
    checks: list[list[int]] = [[] for _ in range(code.n)]
    for at, check in enumerate(code.checks):
        for qubit in check.qubits if check.basis != pauli else ():
            checks[qubit].append(at)
    return checks
