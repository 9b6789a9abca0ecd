"""Picking tasks out of statistics by their metadata."""

from collections.abc import Iterable
from typing import Any

from hgp_stim.errors import InputError
from hgp_stim.experiments.options import UNSTATED
from hgp_stim.sweeps.arguments import of_type
from hgp_stim.sweeps.statistics.estimates import Point, as_points
from hgp_stim.sweeps.statistics.metadata import is_ours


def select_stats(stats: Iterable[Point], conditions: str | Iterable[str]) -> list[Point]:
    """Pick tasks by their metadata.

    Args:
        stats: The tasks' statistics or estimates.
        conditions: Each is `key=value`, on the metadata or on `decoder`. A repeated key means either value.

    Returns:
        The tasks that meet every condition.

    Raises:
        InputError: A condition is malformed, or no task meets it.

    >>> import sinter
    >>> stats = [sinter.TaskStats(str(p), "bposd", {"p": p}) for p in (0.001, 0.002)]
    >>> [row.json_metadata for row in select_stats(stats, ["p=1e-3", "decoder=bposd"])]
    [{'p': 0.001}]
    """
    allowed: dict[str, list[str]] = {}
    for condition in of_type(conditions, str, "conditions like 'p=0.001'"):
        key, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"write a condition as KEY=VALUE, like code=sym-98-32-3, not {condition!r}")
        allowed.setdefault(key, []).append(value)
    rows = as_points(stats)
    for key, values in allowed.items():
        present = [facts_of(row).get(key) for row in rows]
        for value in values:
            if not any(_equal(fact, value) for fact in present):
                known = sorted({str(fact) for fact in present if fact is not None})
                raise InputError(
                    f"no task has {key}={value}; the values left are: {', '.join(known) or 'none'}"
                )
        rows = [row for row, fact in zip(rows, present, strict=True) if any(_equal(fact, v) for v in values)]
    return rows


def facts_of(row: Point) -> dict[str, Any]:
    """A task's metadata, with its decoder, and with the options that our rows leave unstated."""
    metadata = row.json_metadata if isinstance(row.json_metadata, dict) else {}
    # Of someone else's circuit, we know only the noise that we gave it.
    known = UNSTATED if is_ours(metadata) else ["erasure"] * ({"noise", "circuit_id"} <= metadata.keys())
    unstated = {name: UNSTATED[name].meaning for name in known if UNSTATED[name].meaning is not None}
    return {**unstated, **metadata, "decoder": row.decoder}


def _equal(fact: Any, text: str) -> bool:
    if isinstance(fact, bool):
        return str(fact).lower() == text.lower()
    try:
        return float(text) == fact if isinstance(fact, int | float) else fact == text
    except ValueError:
        return False
