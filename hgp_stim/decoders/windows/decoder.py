"""The `bposd-window` decoder for sinter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sinter
import stim

from hgp_stim.decoders.bposd.decoder import VERSION
from hgp_stim.decoders.bposd.settings import Settings
from hgp_stim.decoders.compiled import check_range
from hgp_stim.errors import InputError
from hgp_stim.stim_data.outcomes import read_outcomes

if TYPE_CHECKING:
    from hgp_stim.decoders.windows.compiled import CompiledWindowDecoder

# The whole model of a circuit with more detectors takes about 2 GB, and a minute to set up.
MOST_WHOLE_DETECTORS = 60_000
# Windows beyond the cache are set up again for each batch, which costs as much as this many shots.
LONG_BATCH = 2048


@dataclass(frozen=True)
class BpOsdWindow(Settings, sinter.Decoder):  # type: ignore[misc]
    """`BpOsd` in windows whose models are made as they are reached, so that its memory does not grow.

    Args:
        first: As for `BpOsd`.
        retry: As for `BpOsd`.
        doubts: As for `BpOsd`.
        patience: As for `BpOsd`.
        most_attempts: As for `BpOsd`.
        window: The fewest detectors, other than heralds, that a window commits.
        commit_rounds: The rounds that a window commits; by default 10 to 16, by the size of the code.
        lookahead_rounds: The rounds that it sees beyond those; by default 4 to 8. Whatever this is, it sees
            every detector of the faults that it commits, and as far again.
        version: Labels a sweep's rows, as for `BpOsd`.

    Raises:
        InputError: A setting is out of range.

    >>> circuit = stim.Circuit.generated(
    ...     "repetition_code:memory", distance=5, rounds=1000, before_round_data_depolarization=0.01
    ... )
    >>> stream = BpOsdWindow().compile_decoder_for_circuit(circuit).stream()
    >>> stream.push([0] * 2000).tolist(), 1900 < stream.committed < 2000
    ([False], True)
    """

    window: int = 64
    commit_rounds: int | None = None
    lookahead_rounds: int | None = None
    version: int = VERSION

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [name for name in ("commit_rounds", "lookahead_rounds") if getattr(self, name) is not None]
        check_range(self, **dict.fromkeys(given, (1, 10**9)))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "CompiledWindowDecoder":
        """Set up for one model, whose loops are never unrolled.

        Args:
            dem: Any detector error model whose detectors can be ordered in time.

        Returns:
            A `sinter.CompiledDecoder`, which also has `stream`, `prepare` and `decode_with_confidence`.

        Raises:
            InputError: The model needs too many detectors in one window.
        """
        if not isinstance(dem, stim.DetectorErrorModel):
            raise InputError(f"the model is a {type(dem).__name__}; give a stim.DetectorErrorModel")
        return self.compile_for(dem)

    def compile_decoder_for_circuit(
        self, circuit: stim.Circuit, *, outcomes: bool = False, share: "CompiledWindowDecoder | None" = None
    ) -> "CompiledWindowDecoder":
        """Set up for a noisy circuit, without ever making its whole error model.

        Args:
            circuit: Any circuit whose detectors can be ordered in time. It must not be changed afterwards.
            outcomes: Whether the logical measurements that it declares, random ones too, follow its
                observables in each prediction.
            share: A compiled decoder of these settings. The two then set up equal windows only once.

        Returns:
            As `compile_decoder_for_dem` does.

        Raises:
            InputError: A detector or an observable is random, or a window needs too many detectors.
        """
        if not isinstance(circuit, stim.Circuit):
            raise InputError(f"the circuit is a {type(circuit).__name__}; give a stim.Circuit")
        if share is not None and not (hasattr(share, "cache") and share.cache.settings == self):
            raise InputError("only decoders that were compiled with the same settings can share windows")
        parities = [each.records for each in read_outcomes(circuit)] if outcomes else []
        return self.compile_for(circuit, parities, share)

    def compile_for(
        self,
        source: stim.Circuit | stim.DetectorErrorModel,
        parities: Sequence[Sequence[int]] = (),
        share: "CompiledWindowDecoder | None" = None,
    ) -> "CompiledWindowDecoder":
        """Set up for a circuit or a model, with any sums of a circuit's records as more observables.

        Args:
            source: The circuit or the model.
            parities: For each further observable, its records, counted from the circuit's first. It may be
                random: its prediction is whether the faults, as a Pauli frame, flip it.
            share: As for `compile_decoder_for_circuit`.

        Returns:
            As `compile_decoder_for_dem` does.
        """
        # Importing the kernels takes a while, and most commands never decode.
        from hgp_stim.decoders.windows.compiled import CompiledWindowDecoder

        return CompiledWindowDecoder(self, source, parities, share and share.cache)


def is_windowed(decoder: object) -> bool:
    """Whether this decoder, or the one of this name, needs no whole error model."""
    return isinstance(decoder, BpOsdWindow) or (isinstance(decoder, str) and decoder == "bposd-window")
