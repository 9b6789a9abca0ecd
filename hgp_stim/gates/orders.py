"""How the pairs of a round robin are dealt into time steps."""

from collections.abc import Sequence

from hgp_stim.gates.round_robin import Matching, RoundRobin


def paper_order(first: int, second: int) -> list[Matching]:
    """The cyclic shifts of section 4.1, for lines of these lengths."""
    period = max(first, second)
    return [
        tuple((a, (a + shift) % period) for a in range(first) if (a + shift) % period < second)
        for shift in range(period)
    ]


def deal_pairs(gates: Sequence[RoundRobin], order: str) -> tuple[list[list[Matching]], list[str]]:
    """The matchings of each of these simultaneous round robins, and warnings of distance lost."""
    return [paper_order(len(gate.first.qubits), len(gate.second.qubits)) for gate in gates], []
