"""Which observables are the gate's or the spectators', and which only discard shots or cannot fail."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

from hgp_stim.errors import InputError

GATE_ERRORS = "gate_errors"
SPECTATOR_ERRORS = "spectator_errors"
POSTSELECTED = "postselected_observables"
CONSTANT = "constant_observables"
NOTHING_FAILS = "none of its observables can fail"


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
    """The indices that the key `gate_observables` lists, as ranges or as a list, of those that can fail.

    >>> gate_observables({"gate_observables": "0-2 7", "postselected_observables": "1"}, 8)
    [0, 2, 7]
    """
    return sorted(
        _listed(metadata, "gate_observables", num_observables) - _uncounted(metadata, num_observables)
    )


def count_fallible(metadata: dict[str, Any], num_observables: int) -> int:
    """How many observables can fail in a shot that is kept.

    >>> count_fallible({"postselected_observables": "1-2"}, 8)
    6
    """
    return num_observables - len(_uncounted(metadata, num_observables))


def only_spectators(metadata: dict[str, Any]) -> bool:
    """Whether a program names qubits, and yet only the observables of other qubits can fail."""
    count = metadata.get("observables")
    if not (isinstance(count, int) and has_groups(metadata) and metadata.get("gate_qubits")):
        return False
    return count_fallible(metadata, count) > 0 and not gate_observables(metadata, count)


def coverage_note(metadata: dict[str, Any]) -> str | None:
    """What a reader must know if a task's rate covers less than it seems to."""
    if only_spectators(metadata):
        return (
            "only spectators are measured: no observable of the program's own qubits can fail, so the rate "
            'is that of the other logical qubits. Use `experiment="process"`'
        )
    count = metadata.get("observables")
    if CONSTANT not in metadata or not isinstance(count, int):
        return None
    if not count_fallible(metadata, count):
        return f"{NOTHING_FAILS}, so its count of errors says nothing"
    return f"observable(s) {metadata[CONSTANT]} of {count} cannot fail, and are not counted"


def _uncounted(metadata: dict[str, Any], num_observables: int) -> set[int]:
    return _listed(metadata, POSTSELECTED, num_observables) | _listed(metadata, CONSTANT, num_observables)


def _listed(metadata: dict[str, Any], key: str, num_observables: int) -> set[int]:
    listed = metadata.get(key, "")
    indices: set[int] = set()
    for term in listed if isinstance(listed, list | tuple) else str(listed).split():
        span = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", str(term))
        if not span or not int(span[1]) <= int(span[2] or span[1]) < num_observables:
            raise InputError(
                f"{key}={listed!r} does not name some of the circuit's {num_observables} "
                "observables; write indices and ranges, like '0-3 7'"
            )
        indices.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return indices
