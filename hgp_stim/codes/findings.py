"""What the compiler finds out about a circuit's distance. It decides by the kind; users read the message."""

from dataclasses import dataclass
from enum import Enum, auto

#: What a message advises where we do not know the distance.
CHECK_IT = "`hgp-stim distance` bounds it"


class Risk(Enum):
    #: Fewer faults than the code's distance are known to fail.
    LOSS = auto()
    #: A model of failures says that they might.
    DOUBT = auto()
    #: Nothing speaks against the distance, and nothing proves it.
    UNPROVED = auto()
    #: Injected states are less well protected than the data.
    WEAK_FACTORY = auto()


@dataclass(frozen=True)
class Finding:
    risk: Risk
    message: str

    def about(self, subject: str) -> "Finding":
        return Finding(self.risk, f"{subject} {self.message}")


Findings = tuple[Finding, ...]
