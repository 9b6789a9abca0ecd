"""Which observables belong to the gate and which to the spectators, as the metadata records it."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

from hgp_stim.errors import InputError

GATE_ERRORS = "gate_errors"
SPECTATOR_ERRORS = "spectator_errors"


def format_ranges(indices: Iterable[int]) -> str:
    """Indices as text that stays short for a whole block.

    >>> format_ranges([7, 0, 1, 2])
    '0-2 7'
    """
    runs = itertools.groupby(enumerate(sorted(set(indices))), lambda pair: pair[1] - pair[0])
    spans = ([int(index) for _, index in run] for _, run in runs)
    return " ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def has_groups(metadata: Any) -> bool:
    """Whether failures of the task with this metadata are counted by group."""
    return isinstance(metadata, dict) and "gate_observables" in metadata


def gate_observables(metadata: dict[str, Any], num_observables: int) -> list[int]:
    """The indices that the key `gate_observables` lists, as ranges or as a list.

    >>> gate_observables({"gate_observables": "0-2 7"}, 8)
    [0, 1, 2, 7]
    """
    listed = metadata["gate_observables"]
    indices: set[int] = set()
    for term in listed if isinstance(listed, list | tuple) else str(listed).split():
        span = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", str(term))
        if not span or not int(span[1]) <= int(span[2] or span[1]) < num_observables:
            raise InputError(
                f"gate_observables={listed!r} does not name some of the circuit's {num_observables} "
                "observables; write indices and ranges, like '0-3 7'"
            )
        indices.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return sorted(indices)
