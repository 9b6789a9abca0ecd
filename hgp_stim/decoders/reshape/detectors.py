"""Which code a detector error model is for, and which check and round each detector is."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stim
from numpy.typing import NDArray

from hgp_stim.codes.css import BASES, Basis
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.serial import matrix_from_text
from hgp_stim.errors import InputError
from hgp_stim.noise.heralds import HERALD_TAG

#: (round, basis, check row, check column).
DetectorPlace = tuple[int, Basis, int, int]
_SEEDS = re.compile(r"detector\[hgp ([^\s\]]+) ([^\s\]]+)\]")


def refusal(cause: str) -> InputError:
    return InputError(f"reshape cannot decode this circuit: {cause}. Use the bposd decoder")


@dataclass(frozen=True, eq=False)
class DetectorGrid:
    """The detectors of a generated circuit, by their `places`."""

    code: HgpCode
    places: list[DetectorPlace]

    @cached_property
    def index(self) -> dict[DetectorPlace, int]:
        return {place: detector for detector, place in enumerate(self.places)}

    @cached_property
    def rounds(self) -> list[int]:
        return sorted({place[0] for place in self.places})

    @cached_property
    def late(self) -> NDArray[np.bool_]:
        """The detectors whose check sat out the round before, as it does while a gate is half done."""
        # The first round does not count: after a reset, half of the checks have no detector in it.
        return np.array([t > 1 and (t - 1, b, r, c) not in self.index for t, b, r, c in self.places])

    @cached_property
    def _checks_on(self) -> dict[tuple[Basis, int], list[tuple[int, int]]]:
        places = defaultdict(list)
        for check in self.code.checks:
            for qubit in check.qubits:
                places[check.basis, qubit].append((check.row, check.column))
        return places

    def syndrome(self, time: int, basis: Basis, qubit: int) -> tuple[int, ...]:
        """The detectors of the qubit's `basis` checks in this round; none if any of them is missing."""
        found = [self.index.get((time, basis, *place), -1) for place in self._checks_on[basis, qubit]]
        return () if -1 in found else tuple(sorted(found))

    def of_basis(self, basis: Basis) -> NDArray[np.bool_]:
        return np.array([place[1] == basis for place in self.places])


def read_grid(model: stim.DetectorErrorModel) -> DetectorGrid:
    """Read the seeds from the first detector's tag, and the places from the coordinates.

    >>> import hgp_stim
    >>> circuit = hgp_stim.generate_circuit(hgp_stim.load_code("toric-3"), "IDLE 1", p=0.01)
    >>> grid = read_grid(circuit.detector_error_model())
    >>> grid.code.parameters, grid.places[-1]
    ('[[18,2,3]]', (1, 'Z', 2, 2))
    """
    text = str(model)
    if f"detector{HERALD_TAG}" in text:
        raise refusal("it has heralds of erasures, which reshape cannot use")
    seeds = _SEEDS.search(text)
    if seeds is None:
        raise refusal("no detector carries the `hgp` tag in which `hgp-stim generate` names the code")
    code = HgpCode(matrix_from_text(seeds[1]), matrix_from_text(seeds[2]))
    (na, nb), (ma, mb) = code.shapes["L"], code.shapes["R"]
    shapes = {0.0: (ma, nb), 1.0: (na, mb)}
    places: list[DetectorPlace] = []
    for detector, coordinates in sorted(model.get_detector_coordinates().items()):
        if len(coordinates) != 7 or not all(value.is_integer() for value in coordinates[2:]):
            raise refusal(f"detector {detector} lacks the coordinates that `hgp-stim generate` writes")
        time, basis, block, row, column = map(int, coordinates[2:])
        if block:
            raise refusal("it has ancilla blocks, as injected S and T gates do")
        rows, columns = shapes.get(basis, (0, 0))
        if not (0 <= row < rows and 0 <= column < columns):
            raise refusal(f"detector {detector} is no check of the code that its tag names")
        places.append((time, BASES[basis], row, column))
    grid = DetectorGrid(code, places)
    if len(grid.index) < len(places):
        raise refusal("two detectors have the same check and round")
    return grid
