"""ReShape as a sinter decoder, for noisy rounds and gates."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
import sinter
import stim
from numpy.typing import ArrayLike, NDArray

from hgp_stim.codes.css import BASES
from hgp_stim.decoders.compiled import UNPACKED_BYTES, check_range
from hgp_stim.decoders.reshape.classical import ClassicalDecoder
from hgp_stim.decoders.reshape.detectors import DetectorGrid, read_grid, refusal
from hgp_stim.decoders.reshape.heralds import SpreadHeralds, spread_heralds
from hgp_stim.decoders.reshape.spreading import spreading_faults
from hgp_stim.decoders.reshape.views import build_views, confused_faults
from hgp_stim.stim_data.error_model import ErrorMatrices, error_matrices, modulo_two
from hgp_stim.stim_data.shots import as_packed_shots, as_shots, pack, unpack


@dataclass(frozen=True)
class ReShape(sinter.Decoder):  # type: ignore[misc]
    """The per-sector decoder of Quintavalle and Campbell, on the circuits that this package generates.

    Args:
        window: The most fired detectors over which a classical problem is searched at a time.
        nodes: The most nodes that a search visits before it settles for a light answer.
        doubt: How often a spreading error is taken to be mislocated.
        version: Rises whenever the same settings could give other answers.

    Raises:
        InputError: A setting is out of range.

    >>> import hgp_stim
    >>> circuit = hgp_stim.generate_circuit(hgp_stim.load_code("toric-3"), "CZ 0 1", p=1e-3)
    >>> len(ReShape().compile_decoder_for_dem(dem=circuit.detector_error_model()).views)
    4
    """

    window: int = 32
    nodes: int = 300
    doubt: float = 0.05
    version: int = 1

    def __post_init__(self) -> None:
        check_range(self, window=(2, 10_000), nodes=(100, 10**9), doubt=(1e-9, 1), version=(1, 1))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "CompiledReShape":
        """Derive the classical problems from the model's mechanisms.

        Args:
            dem: The error model of a circuit that this package generated.

        Returns:
            A `sinter.CompiledDecoder`.

        Raises:
            InputError: ReShape cannot decode this circuit soundly.
        """
        return CompiledReShape(dem, self)


class CompiledReShape(sinter.CompiledDecoder):  # type: ignore[misc]
    """ReShape, set up for one model: its `heralds` and `views`, each with its classical decoder."""

    def __init__(self, model: stim.DetectorErrorModel, settings: ReShape) -> None:
        grid, faults = read_grid(model), error_matrices(model)
        if (faults.priors > 0.5).any():
            raise refusal("it has a fault that is likelier than not")
        self.detectors, self.observables = model.num_detectors, model.num_observables
        heralds = _choose_heralds(grid, faults)
        limits = int(settings.window), int(settings.nodes)
        self.heralds = [(each, ClassicalDecoder(each.patterns.T, each.priors, *limits)) for each in heralds]
        self.views = [
            (view, ClassicalDecoder(view.faults.checks, view.faults.priors, *limits))
            for view in build_views(grid, faults, heralds, settings.doubt)
        ]

    @property
    def unproved_fraction(self) -> float:
        """Of the classical problems solved so far, the share that `window` or `nodes` cut short."""
        decoders = [decoder for _, decoder in (*self.heralds, *self.views)]
        return sum(d.unproved for d in decoders) / max(1, sum(d.solved for d in decoders))

    def predict(self, events: "sp.csr_array | ArrayLike") -> NDArray[np.uint8]:
        """Shots by detectors in, dense or sparse; shots by observables out. Other shapes raise InputError."""
        return self._predict(sp.csr_array(as_shots(events, self.detectors, "detection events")))

    def _predict(self, events: sp.csr_array) -> NDArray[np.uint8]:
        flips = np.zeros((events.shape[0], self.observables), dtype=np.uint8)
        found = [
            decoder.solve(events[:, each.detectors])[:, each.spreading] for each, decoder in self.heralds
        ]
        events = sp.csr_array(sp.hstack([events, *found], format="csr"))
        for view, decoder in self.views:
            chosen = decoder.solve(modulo_two(events @ view.projector))
            flips[:, view.observables] = (chosen @ view.faults.flipped).toarray() & 1
        return flips

    def decode_shots_bit_packed(
        self, *, bit_packed_detection_event_data: NDArray[np.uint8]
    ) -> NDArray[np.uint8]:
        """Predict the observable flips of each shot, in sinter's packing."""
        packed = as_packed_shots(bit_packed_detection_event_data, self.detectors, "detection events")
        batches = np.array_split(packed, 1 + 8 * packed.size // UNPACKED_BYTES)
        events = (sp.csr_array(unpack(batch, self.detectors).view(np.uint8)) for batch in batches)
        return pack(np.vstack([self._predict(rows) for rows in events]))


def _choose_heralds(grid: DetectorGrid, faults: ErrorMatrices) -> list[SpreadHeralds]:
    """Heralds for the faults that spread, and then for any that the projections would still confuse."""
    if not len(faults.priors):
        return []
    spreading = {basis: spreading_faults(grid, faults, basis) for basis in BASES}
    bases = [basis for basis in BASES if len(spreading[basis])]
    heralds = [spread_heralds(faults, spreading[basis], grid.of_basis(basis)) for basis in bases]
    if not heralds or not len(confused := confused_faults(grid, faults, heralds)):
        return heralds
    return [spread_heralds(faults, np.append(spreading[b], confused), grid.of_basis(b)) for b in bases]
