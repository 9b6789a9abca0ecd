"""The tables that commands print."""

from collections.abc import Sequence
from typing import Any

import sinter

from hgp_stim.sweeps.statistics.metadata import circuit_name
from hgp_stim.sweeps.statistics.observable_groups import GATE_ERRORS, SPECTATOR_ERRORS, has_groups
from hgp_stim.sweeps.statistics.rates import group_is_empty

_NOISE_KEYS = ("p", "bias", "erasure")
_NAME_COLUMNS = ("kind", "code", "program", "circuit", *_NOISE_KEYS, "decoder")
_GROUPS = {"gate": GATE_ERRORS, "spectators": SPECTATOR_ERRORS}


def summary_table(stats: list[sinter.TaskStats]) -> str:
    """The totals of the tasks of `make_tasks` or `tasks_from_files`, in aligned columns."""
    rows, with_discards = [], any(total.discards for total in stats)
    for total in stats:
        row = task_names(total.decoder, total.json_metadata) | {"shots": total.shots, "errors": total.errors}
        rows.append(row | {"discards": total.discards} if with_discards else row)
        for group, key in _GROUPS.items() if has_groups(total.json_metadata) else ():
            rows[-1][group] = "-" if group_is_empty(total, group) else total.custom_counts[key]
    return task_table(rows, ("shots", "discards", "errors", *_GROUPS))


def task_table(rows: list[dict[str, Any]], numbers: Sequence[str], words: Sequence[str] = ()) -> str:
    """Aligned columns: those that name a row, then `numbers`, then `words`, each if any row has it."""
    keys = [key for key in (*_NAME_COLUMNS, *numbers, *words) if any(key in row for row in rows)]
    columns = [[key, *(str(row.get(key, "")) for row in rows)] for key in keys]
    for column in columns:
        side, width = ">" if column[0] in numbers else "<", max(map(len, column))
        column[:] = [format(cell, f"{side}{width}") for cell in column]
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def task_names(decoder: str, metadata: dict[str, Any]) -> dict[str, Any]:
    """What tells a task of `make_tasks` or `tasks_from_files` from the others of its command."""
    row = {key: metadata[key] for key in _NOISE_KEYS if metadata.get(key) is not None}
    row["decoder"] = decoder
    if {"code", "program", "t_as_s"} <= metadata.keys():
        program = metadata["program"] + (" (S in place of T)" if metadata["t_as_s"] else "")
        return {"code": metadata["code"], "program": program} | row
    return {"circuit": circuit_name(metadata)} | row
