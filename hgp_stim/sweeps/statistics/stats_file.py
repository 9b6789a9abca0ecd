"""Reading sinter's CSV, including one that a crash cut short or a spreadsheet saved."""

import csv
import dataclasses
import io
import re
from collections.abc import Iterator
from pathlib import Path

import sinter

from hgp_stim.disk.text_input import decode_text
from hgp_stim.errors import InputError, warn
from hgp_stim.sweeps.arguments import file_paths, parse_file
from hgp_stim.sweeps.statistics.csv_form import COLUMNS, Form, find_encoding, read_header
from hgp_stim.sweeps.statistics.estimates_file import is_estimates
from hgp_stim.sweeps.statistics.metadata import warn_of_coverage
from hgp_stim.sweeps.statistics.rows import is_torn, parse_row

# Room for a title above the header; a file of another kind is refused without being read to its end.
_HEAD_BYTES = 4096
_BLANK = re.compile(r'[\s,;|"]*')


@dataclasses.dataclass
class Contents:
    """What a statistics file holds. `form` is that of its last header, and None if it has none yet."""

    form: Form | None = None
    totals: dict[str, sinter.TaskStats] = dataclasses.field(default_factory=dict)
    #: The length without a torn end, and whether a line ends there.
    sound_bytes: int = 0
    ended: bool = True
    #: Where the file has a torn row that someone gave a line end, rounded counts, and text of the user's.
    edited_tear: str | None = None
    rounded: list[str] = dataclasses.field(default_factory=list)
    notes: str | None = None


def read_stats(*paths: str | Path) -> list[sinter.TaskStats]:
    """The total of every task in some CSV files, ours or sinter's.

    A last line that a crash tore is left out with a warning, so a running sweep's file can be read too.
    A file may be as a spreadsheet saved it; counts that it rounded, such as 1.23E+06, give a warning.
    So does a task with observables that cannot fail.

    Args:
        *paths: The files. One that is named twice counts once.

    Returns:
        One total for each strong id.

    Raises:
        InputError: If a file cannot be read, or has any other damage. The message names the line.

    >>> from pathlib import Path
    >>> row = sinter.TaskStats("id", "bposd", {"p": 0.001}, shots=100, errors=3).to_csv_line()
    >>> _ = Path("stats.csv").write_text("\\n".join([sinter.CSV_HEADER, row, row]))
    >>> [(total.shots, total.errors) for total in read_stats("stats.csv")]
    [(200, 6)]
    """
    totals: dict[str, sinter.TaskStats] = {}
    # A file named twice must not count twice.
    for path in {path.resolve(): path for path in file_paths(paths)}.values():
        for stats in parse_file(path, parse_stats).totals.values():
            add_to_totals(totals, stats, str(path))
    warn_of_coverage(stats.json_metadata for stats in totals.values())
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


def parse_stats(stream: io.BufferedReader, name: str) -> Contents:
    """Total the rows of a file. Only its last line may be torn; other damage is an error."""
    head = stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
    if is_estimates(head):
        raise InputError(
            f"{name} holds estimates, which are never mixed with sampled shots; name another file"
        )
    encoding = find_encoding(head)
    contents = Contents()
    torn: str | None = None
    for number, (line, offset) in enumerate(_lines(stream, encoding), start=1):
        where, ended = f"{name}, line {number}", line.endswith(("\r", "\n"))
        if _BLANK.fullmatch(line):
            if torn or not ended:
                continue
        elif torn:
            raise InputError(f"{torn} is not a whole row of statistics; mend or delete that line")
        elif not (contents.form or contents.notes or ended) and sinter.CSV_HEADER[:-1].startswith(line):
            break
        elif form := read_header(line, encoding):
            # Files joined by `cat` hold several headers.
            contents.form = form
            if extra := set(form.columns) - {*COLUMNS, ""}:
                contents.notes = f"the column {min(extra)}"
        elif not contents.form:
            contents.notes = f"the text on line {number}"
            if offset > _HEAD_BYTES or len(re.findall(r"[,;\t|] *\"?\d", line)) >= 3:
                break
        elif is_torn(line, contents.form):
            torn = where
            contents.edited_tear = where if ended else None
            continue
        else:
            _add_row(contents, contents.form, line.rstrip("\r\n"), where)
        contents.sound_bytes, contents.ended = offset, ended
    if contents.notes and not contents.form:
        decode_text(head[: len(head) // 4 * 4], name)  # This names a workbook or an archive.
        raise InputError(
            f"{name} is not a file of sinter statistics: it should start with the header "
            f"{','.join(COLUMNS)}; put that back, or name another file"
        )
    if torn:
        warn(f"{torn} is not a whole row of statistics: left out as the torn end of an interrupted write")
    if contents.rounded:
        warn(
            f"{contents.rounded[0]} has lost its last digits, as when a spreadsheet rounds. "
            f"{len(contents.rounded)} such count(s) are taken as written, so their rates are only as exact"
        )
    return contents


def _lines(stream: io.BufferedReader, encoding: str) -> Iterator[tuple[str, int]]:
    """Each line with its own line end, and the number of bytes up to there."""
    # Either way, a line that is encoded again has the length that it had in the file.
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    offset = 0
    with io.TextIOWrapper(stream, encoding, errors, newline="") as text:
        for line in text:
            # A power cut can leave zero bytes, or half a character, where the last rows were to go.
            line = line.rstrip("\0\x1a\ufffd")
            raw = line.encode(encoding, errors)
            offset += len(raw)
            if not line.isascii() and re.search("[\udc80-\udcff]", line):
                line = raw.decode("cp1252", errors="replace")
            yield line.lstrip("\ufeff"), offset


def _add_row(contents: Contents, form: Form, text: str, where: str) -> None:
    try:
        row = parse_row(text, form)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{where} is not a row of statistics ({error}); mend or delete that line") from None
    add_to_totals(contents.totals, row.stats, where)
    contents.rounded += [f"{where}: {cell}" for cell in row.rounded]
    if row.decimal_mark not in (None, form.decimal_mark):
        contents.form = dataclasses.replace(form, decimal_mark=row.decimal_mark)
