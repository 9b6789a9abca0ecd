"""Which faults of a gate can flip several bits of one classical code.

An X error on one line of a half-done CZ becomes Z errors along the other line; XCX and CX go alike.
A faulty gate between two mirror qubits hits two rows and two columns of one sector.
"""

import numpy as np
from numpy.typing import NDArray

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis
from hgp_stim.codes.partitions import diagonal_twin_partition
from hgp_stim.decoders.reshape.detectors import DetectorGrid
from hgp_stim.stim_data.error_model import ErrorMatrices, group_equal_rows, row_weights

# Depolarizing noise makes half of a qubit's X errors Y errors; a share far below that is a hook.
_Y_SHARE = 0.25


def spreading_faults(grid: DetectorGrid, faults: ErrorMatrices, basis: Basis) -> NDArray[np.intp]:
    """One fault for each pattern of `basis` detectors that tells of such a fault. A memory has none.

    >>> import hgp_stim
    >>> from hgp_stim.decoders.reshape.detectors import read_grid
    >>> from hgp_stim.stim_data.error_model import error_matrices
    >>> circuit = hgp_stim.generate_circuit(hgp_stim.load_code("toric-3"), "IDLE 2", p=0.01)
    >>> model = circuit.detector_error_model()
    >>> len(spreading_faults(read_grid(model), error_matrices(model), "Z"))
    0
    """
    own = grid.of_basis(basis)
    group = group_equal_rows(faults.fired[:, np.flatnonzero(own)])[1]
    # An X and a Y error can be equally likely; then the one with fewer detectors is the typical one.
    ranked = np.argsort(0.02 * row_weights(faults.fired) - np.log(faults.priors), kind="stable")
    typical = ranked[np.unique(group[ranked], return_index=True)[1]]
    patterns = [tuple(d for d in fired if own[d]) for fired in gf2.row_supports(faults.fired[typical])]

    def fires(detectors: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return row_weights(faults.fired[:, np.flatnonzero(detectors)]) > 0

    other_late = fires(grid.late & ~own)
    # CZ and XCX: the error is seen at once in one basis, and spreads onto the waiting checks of the other.
    across = (fires(own & ~grid.late) & other_late)[typical]
    # CX: it spreads in its own basis. Its qubit is on a line, so a Y error there waits in both.
    y_share = np.bincount(group, faults.priors * other_late) / np.bincount(group, faults.priors)
    along = fires(own & grid.late)[typical] & (y_share > _Y_SHARE)
    # Around the first and last step, and for hooks onto several of those qubits, only some errors spread.
    footprints = [_footprint(grid, pattern) for pattern in patterns]
    products = gf2.Span(footprints[index] for index in np.flatnonzero(across))
    on_lines = {footprints[index] for index in np.flatnonzero(along) if footprints[index]}
    on_lines |= {footprint for footprint in footprints if products.solve(footprint)}
    mid_gate = np.bincount(group, fires(grid.late)) > 0
    twins = _twin_patterns(grid, basis)
    chosen = [
        (footprint in on_lines and during) or pattern in twins
        for pattern, footprint, during in zip(patterns, footprints, mid_gate, strict=True)
    ]
    return typical[np.flatnonzero(chosen)]


def _footprint(grid: DetectorGrid, pattern: tuple[int, ...]) -> int:
    """The checks that the pattern leaves flipped for good, as a vector."""
    width = max(grid.code.seed_b.shape)
    return gf2.pack(row * width + column for _, _, row, column in (grid.places[d] for d in pattern))


def _twin_patterns(grid: DetectorGrid, basis: Basis) -> set[tuple[int, ...]]:
    """The detectors of equal errors on two mirror qubits, in each round."""
    patterns = set()
    for part in diagonal_twin_partition(grid.code) if grid.code.square else ():
        for time in grid.rounds if len(part) == 2 else ():
            first, second = (grid.syndrome(time, basis, qubit) for qubit in part)
            if first and second and first != second and not grid.late[list(first + second)].any():
                patterns.add(tuple(sorted(set(first) ^ set(second))))
    return patterns
