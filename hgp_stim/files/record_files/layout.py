"""What a record holds, and which format a file is in."""

from dataclasses import dataclass
from pathlib import Path

from hgp_stim.errors import InputError

RECORD_FORMATS = ("01", "b8", "dets", "hits", "r8", "ptb64", "npy")
# The ptb64 format holds shots in groups of this many.
GROUP = 64
# A batch has about this many bits: a few megabytes unpacked, and seconds of decoding.
_BATCH_BITS = 1 << 21
_FEWEST_BATCH_SHOTS, _MOST_BATCH_SHOTS = 4 * GROUP, 256 * GROUP


@dataclass(frozen=True)
class RecordLayout:
    """A record is its `measurements`, `detectors` and `observables`, in that order.

    `needs` says in messages who expects these bits. `lookalikes` holds advice for records of other widths.

    >>> layout = RecordLayout(detectors=8, observables=1)
    >>> layout.width, layout.spans["L"]
    (9, range(8, 9))
    """

    measurements: int = 0
    detectors: int = 0
    observables: int = 0
    needs: str = ""
    lookalikes: tuple[tuple[int, str], ...] = ()
    shots_at_once: int = 0  # If not 0, it is `batch_shots`.

    @property
    def width(self) -> int:
        return self.measurements + self.detectors + self.observables

    @property
    def spans(self) -> dict[str, range]:
        """Where the bits are that the dets format names by each letter."""
        first, second = self.measurements, self.measurements + self.detectors
        return {"M": range(first), "D": range(first, second), "L": range(second, self.width)}

    @property
    def batch_shots(self) -> int:
        """How many such shots to hold in memory at once."""
        shots = _BATCH_BITS // max(self.width, 1) // GROUP * GROUP
        return self.shots_at_once or min(max(shots, _FEWEST_BATCH_SHOTS), _MOST_BATCH_SHOTS)

    def expectation(self, found: int | None = None) -> str:
        """For a message: what was expected, with advice if records of `found` bits mean something else."""
        advice = [text for width, text in self.lookalikes if width == found]
        return "; ".join([self.needs or f"the circuit has {self.width} measurements", *advice[:1]])


def record_format(path: str | Path, given: str | None, reading: bool = False) -> str:
    """The `given` format, or else the one that the file's name ends in; raises InputError for any other.

    A file for `reading` may have `.gz` after that.

    >>> record_format("shots.B8", None), record_format("shots.r8.gz", None, reading=True)
    ('b8', 'r8')
    """
    name = Path(path).name.lower()
    chosen = given or Path(name.removesuffix(".gz") if reading else name).suffix[1:]
    if chosen not in RECORD_FORMATS:
        known = ", ".join(RECORD_FORMATS)
        if given:
            raise InputError(f"there is no record format {given!r}; choose from {known}")
        raise InputError(
            f"cannot tell the format of {path}: end its name in one of {known}, or say which it is"
        )
    return chosen
