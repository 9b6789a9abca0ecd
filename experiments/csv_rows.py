"""Saving a script's measurements."""

import csv
import io
from pathlib import Path

from hgp_stim.output import write_atomically


def write_rows(path: Path, rows: list[dict]) -> None:
    """A CSV with the columns of the first row."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_atomically(path, text.getvalue())
