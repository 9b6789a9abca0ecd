"""How hard BP-OSD tries. Weights and posteriors are natural logarithms of odds against."""

from dataclasses import dataclass

from hgp_stim.decoders.compiled import check_range
from hgp_stim.errors import InputError


@dataclass(frozen=True)
class Attempt:
    """One run of BP, OSD and polishing.

    BP makes `iterations` passes (more on a noisy model), from priors that are moved at random by up to
    `jitter`. It multiplies the detectors' messages by twice one of the `scalings`, which a shot's attempts
    take in turn. OSD sees the mechanisms with posteriors below `cutoff`, at most `breadth` of them for each
    fired detector. Polishing makes no move among mechanisms whose parts all have posteriors below `trust`.

    >>> Attempt(iterations=0)
    Traceback (most recent call last):
    hgp_stim.errors.InputError: Attempt: iterations is 0; give a whole number from 1 to 10000
    """

    iterations: int = 2
    scalings: tuple[float, ...] = (0.31,)
    jitter: float = 0.0
    cutoff: float = 7.0
    breadth: int = 3
    trust: float = -100.0

    def __post_init__(self) -> None:
        check_range(self, iterations=(1, 10_000), breadth=(1, 1000))
        check_range(self, jitter=(0.0, 30.0), cutoff=(0.0, 30.0), trust=(-100.0, 100.0))
        if not self.scalings or not all(0 < scaling <= 0.99 for scaling in self.scalings):
            raise InputError(f"scalings is {self.scalings}; give one or more numbers above 0 and up to 0.99")


@dataclass(frozen=True)
class Settings:
    """Which shots get how many attempts.

    Every shot gets the `first`. It then gets one `retry` for each of the `doubts` (in rising order) that
    is exceeded by the doubt in its answer: the posteriors of a cluster of its mechanisms, each held between
    0 and 4, added up. Whenever a retry predicts other observables than the best answer so far, `patience`
    more follow, up to `most_attempts` in all. Where one fault can fire more than 16 detectors of one type,
    every retry but the first is made twice, and so `patience` and `most_attempts` count double.

    >>> Settings(most_attempts=1).first.iterations
    2
    """

    first: Attempt = Attempt(trust=-1.0)
    retry: Attempt = Attempt(
        iterations=4, scalings=(0.3, 0.24, 0.35, 0.27), jitter=1.7, cutoff=10.5, breadth=4
    )
    doubts: tuple[float, ...] = (3.5, 8.0, 12.0, 15.0, 18.0, 21.0, 24.0)
    patience: int = 4
    most_attempts: int = 24
    window: int = 1024

    def __post_init__(self) -> None:
        check_range(self, patience=(0, 10_000), most_attempts=(1, 10_000), window=(1, 10**9))
        if list(self.doubts) != sorted(self.doubts):
            raise InputError(f"doubts is {self.doubts}; give the thresholds in rising order")
