"""Saying how far a sweep has come, and what it found."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import sinter

from hgp_stim.sweeps.running.ledger import Account
from hgp_stim.sweeps.statistics.metadata import circuit_name
from hgp_stim.sweeps.statistics.observable_groups import GATE_ERRORS, SPECTATOR_ERRORS, has_groups
from hgp_stim.sweeps.statistics.rates import group_is_empty

_NOISE_KEYS = ("p", "bias", "erasure")
_NAME_COLUMNS = ("code", "program", "circuit", *_NOISE_KEYS, "decoder")
_COUNT_COLUMNS = ("shots", "discards", "errors", "gate", "spectators")


class ProgressLine:
    """Rewrites itself on a terminal; in a log, adds a line every ten seconds."""

    def __init__(self, accounts: Sequence[Account], totals: Callable[[], str]) -> None:
        self._accounts, self._totals = accounts, totals
        self._in_place = sys.stderr.isatty()
        self._next_time = time.monotonic()

    def update(self, workers: int) -> None:
        """Show the line, if it is due."""
        if time.monotonic() < self._next_time:
            return
        self._next_time = time.monotonic() + (0.5 if self._in_place else 10)
        estimates = [account.seconds_left for account in self._accounts]
        known = sum(left for left in estimates if left is not None)
        if not workers:
            self._show(", waiting for workers")
        elif known >= workers:
            self._show(f", {'over' if None in estimates else 'about'} {_duration(known / workers)} left")
        else:
            self._show("")

    def finish(self) -> None:
        """Show the last state, and end the line."""
        self._show("")
        if self._in_place:
            print(file=sys.stderr)

    def _show(self, ending: str) -> None:
        done = sum(account.done for account in self._accounts)
        line = f"{done}/{len(self._accounts)} tasks, {self._totals()}"
        start, end = ("\r", "\x1b[K") if self._in_place else ("", "\n")
        print(start + line + ending, end=end, file=sys.stderr, flush=True)


def sweep_totals(accounts: Sequence[Account]) -> Callable[[], str]:
    """The middle of a sweep's progress line. Its speed leaves out the shots that are there now."""
    start, shots_at_start = time.monotonic(), sum(account.total.shots for account in accounts)

    def totals() -> str:
        shots = sum(account.total.shots for account in accounts)
        errors = sum(account.total.errors for account in accounts)
        speed = (shots - shots_at_start) / max(time.monotonic() - start, 1e-3)
        return f"{shots:,} shots, {errors:,} errors, {speed:,.0f} shots/s"

    return totals


def summary_table(stats: list[sinter.TaskStats]) -> str:
    """The totals of the tasks of `make_tasks` or `tasks_from_files`, in aligned columns."""
    with_discards = any(total.discards for total in stats)
    rows = [task_names(total.decoder, total.json_metadata) | _counts(total, with_discards) for total in stats]
    return task_table(rows, _COUNT_COLUMNS)


def task_table(rows: list[dict[str, Any]], numbers: Sequence[str], words: Sequence[str] = ()) -> str:
    """Aligned columns: what `task_names` gives, then `numbers`, then `words`, each if any row has it."""
    columns = [
        [key, *(str(row.get(key, "")) for row in rows)]
        for key in (*_NAME_COLUMNS, *numbers, *words)
        if any(key in row for row in rows)
    ]
    for column in columns:
        side = ">" if column[0] in numbers else "<"
        width = max(map(len, column))
        column[:] = [format(cell, f"{side}{width}") for cell in column]
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def task_names(decoder: str, metadata: dict[str, Any]) -> dict[str, Any]:
    """What tells a task of `make_tasks` or `tasks_from_files` from the others of its command."""
    row = {key: metadata[key] for key in _NOISE_KEYS if metadata.get(key) is not None}
    row["decoder"] = decoder
    if {"code", "program", "t_as_s"} <= metadata.keys():
        program = metadata["program"] + " (S in place of T)" * metadata["t_as_s"]
        return {"code": metadata["code"], "program": program} | row
    return {"circuit": circuit_name(metadata)} | row


def _counts(total: sinter.TaskStats, with_discards: bool) -> dict[str, Any]:
    counts = total.custom_counts
    row = {"shots": total.shots, "errors": total.errors}
    row |= {"discards": total.discards} if with_discards else {}
    if has_groups(total.json_metadata):
        for group, key in (("gate", GATE_ERRORS), ("spectators", SPECTATOR_ERRORS)):
            row[group] = "-" if group_is_empty(total, group) else counts[key]
    return row


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
