"""Saying how far a sweep has come, and what it found."""

import sys
import time

import sinter

from hgp_stim.sweeps.running.ledger import Account
from hgp_stim.sweeps.statistics.observable_groups import GATE_ERRORS, SPECTATOR_ERRORS, has_groups

_COLUMNS = ("code", "program", "circuit", "p", "decoder", "shots", "discards", "errors", "gate", "spectators")
_UNSHOWN = ("p", "circuit_id", "decoder_settings")


class ProgressLine:
    """Rewrites itself on a terminal; in a log, adds a line every ten seconds."""

    def __init__(self, accounts: list[Account]) -> None:
        self._accounts = accounts
        self._in_place = sys.stderr.isatty()
        self._start = self._next_time = time.monotonic()
        self._shots_at_start = sum(account.total.shots for account in accounts)

    def update(self, workers: int) -> None:
        """Show the line, if it is due."""
        if time.monotonic() < self._next_time:
            return
        self._next_time = time.monotonic() + (0.5 if self._in_place else 10)
        estimates = [account.seconds_left for account in self._accounts]
        known = sum(left for left in estimates if left is not None)
        if not workers:
            self._show(", waiting for workers")
        elif known:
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
        shots = sum(account.total.shots for account in self._accounts)
        errors = sum(account.total.errors for account in self._accounts)
        speed = (shots - self._shots_at_start) / max(time.monotonic() - self._start, 1e-3)
        line = f"{done}/{len(self._accounts)} tasks, {shots:,} shots, {errors:,} errors, {speed:,.0f} shots/s"
        start, end = ("\r", "\x1b[K") if self._in_place else ("", "\n")
        print(start + line + ending, end=end, file=sys.stderr, flush=True)


def summary_table(stats: list[sinter.TaskStats]) -> str:
    """The totals of the tasks of `make_tasks` or `tasks_from_files`, in aligned columns."""
    with_discards = any(total.discards for total in stats)
    rows = [_summary(total, with_discards) for total in stats]
    columns = [
        [key, *(str(row.get(key, "")) for row in rows)] for key in _COLUMNS if any(key in row for row in rows)
    ]
    for column in columns:
        side = ">" if _COLUMNS.index(column[0]) >= _COLUMNS.index("shots") else "<"
        width = max(map(len, column))
        column[:] = [format(cell, f"{side}{width}") for cell in column]
    return "\n".join(map("  ".join, zip(*columns, strict=True)))


def _summary(total: sinter.TaskStats, with_discards: bool) -> dict[str, object]:
    metadata, counts = total.json_metadata, total.custom_counts
    row = {"decoder": total.decoder, "shots": total.shots, "errors": total.errors}
    row |= {"discards": total.discards} if with_discards else {}
    row |= {"p": metadata["p"]} if "p" in metadata else {}
    if has_groups(metadata):
        row |= {"gate": counts[GATE_ERRORS], "spectators": counts[SPECTATOR_ERRORS]}
    if {"code", "program", "t_as_s"} <= metadata.keys():
        program = metadata["program"] + " (S in place of T)" * metadata["t_as_s"]
        return row | {"code": metadata["code"], "program": program}
    terms = (f"{key}={value}" for key, value in metadata.items() if key not in _UNSHOWN)
    return row | {"circuit": ",".join(terms).removeprefix("circuit=")}


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
