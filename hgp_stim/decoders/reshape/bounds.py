"""Lower bounds on the weight of any set of faults that fires given checks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_stim.numerics.jit import jit

Indices32 = NDArray[np.int32]


class FaultGraph(NamedTuple):
    """The sorted checks of each fault and the faults of each check, as compressed rows."""

    check_starts: Indices32
    checks: Indices32
    fault_starts: Indices32
    faults: Indices32
    weights: NDArray[np.float64]


class Residual(NamedTuple):
    """The checks still to explain, `fired[:size[0]]`, and the working arrays of the bound."""

    fired: Indices32
    size: Indices32
    #: Each check's position in `fired`, or -1.
    place: Indices32
    #: The weights, infinite for the faults that the search has ruled out.
    costs: NDArray[np.float64]
    overlap: Indices32
    slack: NDArray[np.float64]


@jit
def toggle(residual: Residual, check: int) -> None:
    """Add a check to the fired ones, or take it out."""
    at = residual.place[check]
    if at < 0:
        residual.fired[residual.size[0]], residual.place[check] = check, residual.size[0]
        residual.size[0] += 1
    else:
        residual.size[0] -= 1
        last = residual.fired[residual.size[0]]
        residual.fired[at], residual.place[last] = last, at
        residual.place[check] = -1


@jit
def lower_bound(graph: FaultGraph, residual: Residual) -> float:
    """Price the fired checks so that no fault covers more than it costs; the total bounds any answer.

    An answer that holds a fault costs at least that fault's `residual.slack` more.
    """
    starts, faults = graph.fault_starts, graph.faults
    costs, overlap, slack = residual.costs, residual.overlap, residual.slack
    fired = residual.fired[: residual.size[0]]
    # Unsigned indices spare numba its test for negative ones.
    for check in fired:
        for at in range(np.uint32(starts[check]), np.uint32(starts[check + 1])):
            fault = np.uint32(faults[at])
            overlap[fault], slack[fault] = 0, costs[fault]
    for check in fired:
        for at in range(np.uint32(starts[check]), np.uint32(starts[check + 1])):
            overlap[np.uint32(faults[at])] += 1
    total = 0.0
    # Each check first takes its share of the cheapest fault, then whatever slack is left.
    for sharing in (True, False):
        for check in fired:
            price = np.inf
            for at in range(np.uint32(starts[check]), np.uint32(starts[check + 1])):
                fault = np.uint32(faults[at])
                offer = costs[fault] / overlap[fault] if sharing else slack[fault]
                price = offer if offer < price else price
            if price == np.inf:
                return price
            if price > 1e-9:
                total += price
                for at in range(np.uint32(starts[check]), np.uint32(starts[check + 1])):
                    slack[np.uint32(faults[at])] -= price
    return total


@jit
def branch_check(graph: FaultGraph, residual: Residual, room: float) -> int:
    """The fired check with the fewest faults whose slack fits in `room`."""
    fewest, choice = len(graph.faults) + 1, 0
    for check in residual.fired[: residual.size[0]]:
        fitting = 0
        for at in range(np.uint32(graph.fault_starts[check]), np.uint32(graph.fault_starts[check + 1])):
            fitting += residual.slack[np.uint32(graph.faults[at])] < room
        if fitting < fewest:
            fewest, choice = fitting, check
    return choice
