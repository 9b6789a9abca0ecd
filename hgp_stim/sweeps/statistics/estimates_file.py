"""The file of `estimate`: a line of JSON for each batch, which sinter cannot take for shots."""

import dataclasses
import io
import json
import math
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hgp_stim.errors import InputError, warn
from hgp_stim.sweeps.arguments import file_paths, parse_file
from hgp_stim.sweeps.statistics.estimates import Estimate, make_estimate
from hgp_stim.sweeps.statistics.metadata import warn_of_coverage
from hgp_stim.sweeps.statistics.tallies import Tally

# Raise this if the sums of a tally change their meaning, as they do with STEP.
FORMAT = 1
_KEY = b'"estimate_format"'
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


@dataclasses.dataclass(frozen=True)
class Row:
    """One batch. Its name keeps it from counting twice when a file is read with a copy of itself."""

    strong_id: str
    decoder: str
    json_metadata: Any
    tally: Tally
    batch: str = dataclasses.field(default_factory=lambda: uuid.uuid4().hex)

    def line(self) -> bytes:
        return json.dumps({"estimate_format": FORMAT, **dataclasses.asdict(self)}).encode() + b"\n"


def is_estimates(head: bytes) -> bool:
    """Whether a file that starts with these bytes is one of estimates."""
    # Without marks and zero bytes, any Unicode encoding of it starts as ASCII does.
    plain = head.translate(None, b"\0\xfe\xff" + _BYTE_ORDER_MARK)
    return plain.lstrip().startswith(b"{") and _KEY in plain


def read_estimates(*paths: str | Path) -> list[Estimate]:
    """The estimates in some files of `estimate`. Batches of one task add up, from whichever file.

    A last line that a crash tore is left out with a warning, so a running estimate's file can be read too.

    Args:
        *paths: The files.

    Returns:
        One estimate for each task and decoder.

    Raises:
        InputError: If a file cannot be read, holds something else, or is damaged.

    >>> import sinter, stim
    >>> from hgp_stim import estimate
    >>> circuit = stim.Circuit("X_ERROR(1e-9) 0\\nM 0\\nOBSERVABLE_INCLUDE(0) rec[-1]")
    >>> task = sinter.Task(circuit=circuit, decoder="vacuous")
    >>> estimate([task], "estimates.jsonl", budget=0.2, processes=1) == read_estimates("estimates.jsonl")
    True
    """
    rows = totals(row for path in file_paths(paths) for row in parse_file(path, parse_rows)[0]).values()
    warn_of_coverage(row.json_metadata for row in rows)
    return [make_estimate(row.strong_id, row.decoder, row.json_metadata, row.tally) for row in rows]


def totals(rows: Iterable[Row]) -> dict[str, Row]:
    """The sum of each task's batches, by strong id."""
    sums: dict[str, Row] = {}
    for row in {row.batch: row for row in rows}.values():
        known = sums.get(row.strong_id, dataclasses.replace(row, tally=Tally()))
        if (known.decoder, known.json_metadata) != (row.decoder, row.json_metadata):
            raise InputError(
                f"the batches {known.batch} and {row.batch} of estimates have the same strong_id but another "
                "decoder or metadata; undo the edit, or delete the line of one of them"
            )
        sums[row.strong_id] = dataclasses.replace(known, tally=known.tally + row.tally)
    return sums


def parse_rows(stream: io.BufferedReader, name: str) -> tuple[list[Row], int, bool]:
    """The rows of a file, its length without a torn last line, and whether a line ends there."""
    rows: list[Row] = []
    size, ended = 0, True
    for number, line in enumerate(stream.read().splitlines(keepends=True), start=1):
        # A power cut can leave zero bytes where the last row was to go.
        text = line.removeprefix(_BYTE_ORDER_MARK).rstrip(b"\0").strip()
        if not rows and not (is_estimates(text) or (b"{" + _KEY).startswith(text)):
            raise InputError(f"{name} is not a file of estimates: line {number} is no batch of one")
        if not rows and b"\0" in text[:4]:
            raise InputError(f"{name} is in UTF-16 or UTF-32; save it as UTF-8")
        ends = line.endswith((b"\n", b"\r"))
        try:
            rows += [_parse_row(json.loads(text))] if text else []
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            if ends or text.count(b"{") <= text.count(b"}"):
                cause = f"it has no {error}" if isinstance(error, KeyError) else error
                raise InputError(
                    f"{name}, line {number} is not a batch of estimates ({cause}); mend or delete that line"
                ) from None
            warn(f"{name}, line {number} is left out as the torn end of an interrupted write")
            break
        size, ended = size + len(line.rstrip(b"\0")), ends or not line.rstrip(b"\0")
    return rows, size, ended


def _parse_row(fields: dict[str, Any]) -> Row:
    if fields["estimate_format"] != FORMAT:
        raise ValueError(f"its format is {fields['estimate_format']!r}, and this version reads {FORMAT}")
    tally = Tally(*(fields["tally"][field.name] for field in dataclasses.fields(Tally)))
    for key, value in vars(tally).items():
        if not isinstance(value, int | float) or not 0 <= value < math.inf:
            raise ValueError(f"{key} is {value!r}, which is no number, negative or not finite")
    for key in ("strong_id", "decoder", "batch"):
        if not isinstance(fields[key], str) or not fields[key]:
            raise ValueError(f"{key} is {fields[key]!r}, which is no name")
    behind_weight = (tally.levels, tally.top_errors, tally.weight_above, tally.squares, tally.heaviest)
    if (
        tally.errors + tally.discards > tally.shots
        or tally.top_errors + tally.top_discards > tally.top_shots
        or (tally.weight and not all(behind_weight))
    ):
        raise ValueError("its sums contradict each other")
    return Row(fields["strong_id"], fields["decoder"], fields["json_metadata"], tally, fields["batch"])
