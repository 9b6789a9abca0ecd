"""Saving a script's measurements."""

import argparse
import csv
import io
from collections.abc import Callable
from pathlib import Path

from hgp_stim.disk.output import write_atomically


def write_rows(path: Path, rows: list[dict]) -> None:
    """A CSV with the columns of the first row."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_atomically(path, text.getvalue())


def measure_cases(
    description: str,
    measure: Callable[..., dict],
    cases: list[tuple],
    quick_cases: list[tuple],
    path: Path,
    page: tuple[Path, Callable[[str, list[dict]], str]] | None = None,
) -> None:
    """The command line of a script that prints and saves one row for each case.

    `page` is a page of the manual, and the function that puts the saved rows into its text.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="one small case, printed and not saved")
    quick = parser.parse_args().quick
    rows = []
    for case in quick_cases if quick else cases:
        rows.append(measure(*case))
        print(", ".join(f"{key}={value}" for key, value in rows[-1].items()), flush=True)
    if not quick:
        write_rows(path, rows)
    if page and not quick:
        file, fill_in = page
        write_atomically(file, fill_in(file.read_text(), read_rows(path)))


def read_rows(path: Path) -> list[dict]:
    return list(csv.DictReader(path.read_text().splitlines()))
