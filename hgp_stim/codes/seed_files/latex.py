"""Matrices in LaTeX."""

import re

from hgp_stim.codes.seed_files.headings import drop_headings
from hgp_stim.codes.seed_files.rows import TextRow, line_at, shorten
from hgp_stim.codes.seed_files.tables import split_cells
from hgp_stim.errors import InputError

_BEGIN = re.compile(
    r"\\begin\s*\{(\w*matrix\*?|array|tabular)\}(?:\[\w+\])?(?:\s*\{(?:[clr|:@*\s]|\{\w*\})+\})?",
    re.IGNORECASE,
)
_ROW_END = re.compile(r"\\\\(?:\[[^\]]*\])?|\\cr\b")
_STYLE = re.compile(
    r"\\(?:hline|hdashline|(?:top|mid|bottom)rule|(?:math|text)(?:bf|tt|rm|sf)|[,;! ])"
    r"|\\(?:text)?color\{\w+\}|[{}$~]"
)
_OPERATOR = re.compile(r"\^|'|\\(?:otimes|oplus|cdot|times|mid)\b|[+|]")


def latex_rows(text: str) -> list[TextRow]:
    """The rows of the one matrix environment; none if there is no such environment."""
    begin = _BEGIN.search(text)
    if not begin:
        return []
    if second := _BEGIN.search(text, begin.end()):
        raise InputError(
            f"{line_at(text, second.start())}: a second matrix starts here; keep one matrix in each file"
        )
    end = re.compile(r"\\end\s*\{", re.IGNORECASE).search(text, begin.end())
    if not end:
        raise InputError(f"{line_at(text, begin.start())}: {begin[1]} has no \\end; is the file cut short?")
    if operator := _OPERATOR.search(text, end.end()):
        raise InputError(
            f"{line_at(text, operator.start())}: {shorten(operator[0])} follows the matrix and may change "
            "it; write the resulting matrix alone"
        )
    rows, line = [], text.count("\n", 0, begin.end()) + 1
    for part in _ROW_END.split(text[begin.end() : end.start()]):
        plain = _STYLE.sub(" ", part)
        if plain.strip():
            blank_lines = plain[: len(plain) - len(plain.lstrip())].count("\n")
            # In LaTeX even a last empty cell is a column.
            cells = split_cells(plain, "&") + ([""] if plain.rstrip().endswith("&") else [])
            if len(cells) > plain.count("&") + 1 > 1:
                raise InputError(f"line {line + blank_lines}: a cell holds two entries; add the & or \\\\")
            rows.append(TextRow(f"line {line + blank_lines}", cells))
        line += part.count("\n")
    if not rows:
        raise InputError(f"{line_at(text, begin.start())}: the matrix is empty")
    return drop_headings(rows) if begin[1] == "tabular" else rows
