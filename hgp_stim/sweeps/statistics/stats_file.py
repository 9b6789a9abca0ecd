"""Reading sinter's CSV, including one that a crash cut short."""

import collections
import csv
import dataclasses
import json
import warnings
from collections.abc import Iterable
from pathlib import Path

import sinter

from hgp_stim.errors import InputError
from hgp_stim.sweeps.statistics.observable_groups import has_groups

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_REQUIRED = set(COLUMNS) - {"custom_counts"}


@dataclasses.dataclass
class Contents:
    """What a statistics file holds: its columns, the total of each task, and how many bytes are sound."""

    columns: list[str] = dataclasses.field(default_factory=list)
    totals: dict[str, sinter.TaskStats] = dataclasses.field(default_factory=dict)
    sound_bytes: int = 0


def read_stats(*paths: str | Path) -> list[sinter.TaskStats]:
    """The total of every task in some CSV files, ours or sinter's.

    A last line that a crash tore is left out with a warning, so a running sweep's file can be read too.

    >>> import tempfile
    >>> row = sinter.TaskStats("id", "bposd", {"p": 0.001}, shots=100, errors=3).to_csv_line()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "stats.csv").write_text("\\n".join([sinter.CSV_HEADER, row, row]))
    ...     [(total.shots, total.errors) for total in read_stats(f"{folder}/stats.csv")]
    [(200, 6)]
    """
    totals: dict[str, sinter.TaskStats] = {}
    # A file named twice must not count twice.
    for path in {Path(path).resolve(): path for path in paths}.values():
        try:
            with open(path, "rb") as stream:
                contents = parse_stats(stream, str(path))
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror or error}") from error
        for stats in contents.totals.values():
            add_to_totals(totals, stats, str(path))
    return list(totals.values())


def add_to_totals(totals: dict[str, sinter.TaskStats], stats: sinter.TaskStats, where: str) -> None:
    """Add `stats` to the total with its strong id."""
    known = totals.get(stats.strong_id)
    try:
        totals[stats.strong_id] = stats if known is None else known + stats
    except ValueError:
        raise InputError(
            f"{where}: an earlier row has the same strong_id but another decoder or metadata; "
            "undo the edit or delete one of them"
        ) from None


def parse_stats(lines: Iterable[bytes], name: str) -> Contents:
    """Total the rows of a file. Only its last line may be torn; other damage is an error."""
    contents = Contents()
    torn: str | None = None
    offset = 0
    for number, line in enumerate(lines, start=1):
        # A power cut can leave zero bytes where the last rows were to go.
        line = line.rstrip(b"\0")
        offset += len(line)
        text = line.decode("utf-8-sig", errors="replace").strip()
        if not text:
            continue
        if torn:
            raise InputError(f"{torn}; mend or delete that line")
        ended = line.endswith(b"\n")
        if not contents.columns and not ended and sinter.CSV_HEADER.strip()[:-1].startswith(text):
            break
        if not _take_header(text, contents, name):
            where = f"{name}, line {number}"
            try:
                stats = _parse_row(text, contents.columns, ended)
            except (ValueError, csv.Error, RecursionError) as error:
                torn = f"{where} is not a whole row of statistics ({error})"
                if not text[0].isdigit():
                    raise InputError(f"{torn}; mend or delete that line") from None
                continue
            add_to_totals(contents.totals, stats, where)
        contents.sound_bytes = offset
    if torn:
        warnings.warn(f"{torn}: left out as the torn end of an interrupted write", stacklevel=3)
    return contents


def _take_header(text: str, contents: Contents, name: str) -> bool:
    """Note the columns if this line is a header; files joined by `cat` hold several."""
    names = [] if text[0].isdigit() else [field.strip(' "') for field in text.split(",")]
    if set(names) >= _REQUIRED:
        contents.columns = names
        return True
    if not contents.columns:
        raise InputError(
            f"{name} is not a file of sinter statistics: its first line should be {','.join(COLUMNS)}; "
            "name another file"
        )
    return False


def _parse_row(text: str, columns: list[str], ended: bool) -> sinter.TaskStats:
    # sinter can write fields longer than the csv module reads by default.
    usual_limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))
    try:
        fields = next(csv.reader([text], strict=True, skipinitialspace=True))
    finally:
        csv.field_size_limit(usual_limit)
    if len(fields) != len(columns):
        raise ValueError(f"{len(fields)} fields in place of {len(columns)}")
    row = dict(zip(columns, fields, strict=True))
    shots, errors, discards = (int(row[key]) for key in ("shots", "errors", "discards"))
    seconds = float(row["seconds"])
    metadata = json.loads(row["json_metadata"])
    counts = json.loads(row.get("custom_counts") or "{}")
    if not (min(errors, discards) >= 0 and seconds >= 0 and errors + discards <= shots):
        raise ValueError("its counts are impossible")
    if not isinstance(counts, dict) or not all(isinstance(count, int) for count in counts.values()):
        raise ValueError("custom_counts must map names to whole numbers")
    # A row torn just after its last comma looks whole, but has lost its counts by group.
    if not ended and errors and not counts and has_groups(metadata):
        raise ValueError("its custom_counts are missing")
    return sinter.TaskStats(
        row["strong_id"],
        row["decoder"],
        metadata,
        shots,
        errors,
        discards,
        seconds,
        collections.Counter(counts),
    )
