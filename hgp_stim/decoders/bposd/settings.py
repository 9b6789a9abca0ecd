"""How hard BP-OSD tries."""

from dataclasses import dataclass

from hgp_stim.decoders.bposd import attempt
from hgp_stim.decoders.bposd.attempt import HalvedAttempt
from hgp_stim.decoders.compiled import check_range
from hgp_stim.errors import InputError

# Programs and pickles that take `Attempt` from this module give halves.
Attempt = HalvedAttempt

FIRST = HalvedAttempt(scalings=(0.28,), cutoff=6.5, trust=-1.0, discounts=(0.5,))
# Low discounts find wide faults, and higher ones the narrow faults under them; above a half, BP goes astray
# among many wide faults. The lengths are coprime.
RETRY = HalvedAttempt(
    iterations=4,
    scalings=(0.3, 0.26, 0.32, 0.24, 0.28),
    jitter=1.0,
    cutoff=11.0,
    breadth=6,
    trust=-1.0,
    discounts=(0.25, 0.5, 0.12, 0.42, 0.35, 0.18, 0.3),
    classes=4,
)
# The search for other logical classes, which wants long shortlists more than it wants good ones.
GAP_SEARCH = attempt.Attempt(3, (0.58, 0.48, 0.56, 0.44), 1.5, 32.0, 10, discounts=(0.45, 0.65, 0.38, 0.78))
GAP_SEARCHES = 4
# Wrong answers seldom show a doubt below 7, and most show more than 15. Each retry mends about half of them.
DOUBTS = (4.5, 7.0, 9.0, *map(float, range(11, 20)), *map(float, range(20, 60, 2)))


@dataclass(frozen=True)
class Settings:
    """Which shots get how many attempts. `BpOsd` describes the fields.

    >>> Settings(most_attempts=1).first.iterations
    2
    """

    first: attempt.Attempt = FIRST
    retry: attempt.Attempt = RETRY
    doubts: tuple[float, ...] = DOUBTS
    patience: int = 6
    most_attempts: int = 40
    window: int = 1024

    def __post_init__(self) -> None:
        check_range(self, patience=(0, 10_000), most_attempts=(1, 10_000), window=(1, 10**9))
        if list(self.doubts) != sorted(self.doubts):
            raise InputError(f"doubts is {self.doubts}; give the thresholds in rising order")
        for name in ("first", "retry"):
            if not isinstance(getattr(self, name), attempt.Attempt):
                raise InputError(f"{name} is {getattr(self, name)!r}; give an Attempt")
