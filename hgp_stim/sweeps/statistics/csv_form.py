"""How a file of statistics is spelled: as sinter writes it, or as a spreadsheet saved it again."""

import csv
import dataclasses
import io
import re

import sinter

COLUMNS = tuple(name.strip() for name in sinter.CSV_HEADER.split(","))
_REQUIRED = set(COLUMNS) - {"custom_counts"}
_DELIMITERS = ",;\t|"
_WIDE_ENCODINGS = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


@dataclasses.dataclass(frozen=True)
class Form:
    """All that a new row must share with the rows above it. The defaults are sinter's."""

    columns: tuple[str, ...] = COLUMNS
    delimiter: str = ","
    line_end: str = "\n"
    encoding: str = "utf-8"
    decimal_mark: str = "."

    def spell(self, stats: sinter.TaskStats) -> str:
        """One row, with its line end. Columns that are not sinter's stay empty."""
        line: str = stats.to_csv_line()
        if (self.columns, self.delimiter, self.decimal_mark) == (COLUMNS, ",", "."):
            return line + self.line_end
        cells = dict(zip(COLUMNS, split_cells(line, ","), strict=True))
        cells["seconds"] = cells["seconds"].replace(".", self.decimal_mark)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.line_end)
        writer.writerow(cells.get(name, "") for name in self.columns)
        return text.getvalue()


def find_encoding(head: bytes) -> str:
    """The encoding in which the start of a file names a column; UTF-8 stands for all that extend ASCII."""
    for encoding in _WIDE_ENCODINGS:
        if "shots" in head.decode(encoding, errors="replace").lower():
            return encoding
    return "utf-8"


def read_header(line: str, encoding: str) -> Form | None:
    """The form that a line announces, or None if it is no header."""
    if "shots" not in line.lower():
        return None
    for delimiter in _DELIMITERS:
        names = tuple(re.sub(r"[ -]", "_", cell.strip(' "\r\n').lower()) for cell in line.split(delimiter))
        if set(names) >= _REQUIRED and all(names.count(name) < 2 for name in COLUMNS):
            return Form(names, delimiter, line[len(line.rstrip("\r\n")) :] or "\n", encoding)
    return None


def split_cells(text: str, delimiter: str, strict: bool = True) -> list[str]:
    """The cells of one line. If `strict`, raises csv.Error on a quote that is not closed."""
    # sinter can write cells longer than the csv module reads by default.
    usual_limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))
    try:
        cells = next(csv.reader([text], delimiter=delimiter, strict=strict, skipinitialspace=True))
    finally:
        csv.field_size_limit(usual_limit)
    return [cell.strip() for cell in cells]
