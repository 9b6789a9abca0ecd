"""Matrices in brackets, as numpy, Python, JSON, MATLAB, Julia, Sage and Mathematica write them."""

import re
from typing import NamedTuple

from hgp_stim.codes.seed_files.rows import (
    TextRow,
    bit_of,
    is_bit_string,
    is_number,
    line_at,
    resembles_row,
    shorten,
    unpack,
)
from hgp_stim.codes.seed_files.tables import split_cells
from hgp_stim.errors import InputError

_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_WORD = re.compile(r"[^\s,;\[\]{}()\"'“”‘’]+")
_INNERMOST = re.compile(r"[\[{(]([^\[\]{}()]*)[\]})]")
_RULE = re.compile(r"\[[-+]+\]")  # Sage draws one between blocks of rows
# Code around the brackets is accepted only if it is known to leave the entries where they are.
_CALL = re.compile(r"(\w+)\(")
_CONSTRUCTOR = re.compile(
    r"(?i)(as)?array|(cs[rc]_|coo_|bit)?(matrix|array)|mat|tensor|sparse|logical|double|u?int\d*|gf2?|dataframe"
)
_ENDING = re.compile(
    r"(?:[\s,;)`$]|\.(?!\w)|(?:dtype|order)\s*=\s*[\w.<>'\"]+|shape=\([\d, ]+\)|\.astype\([\w.'\"]+\)"
    r"|(?:np|numpy)\.\w+\d|int\b|bool\b)*"
)


class _Brackets(NamedTuple):
    start: int
    end: int


def bracketed_rows(text: str) -> list[TextRow]:
    """The rows of the one matrix in brackets; none if the matrix is not in brackets."""
    groups = _matrix_groups(text, "[{") or _matrix_groups(text, "(")
    if not groups:
        return []
    before, after = text[: groups[0].start], text[groups[-1].end :]
    if any(_is_bare_row(line) for line in after.split("\n")[1:]) and len(groups) == 1:
        return []  # the brackets are in the title of a table
    rows = _rows_in(text, groups[0]) if len(groups) == 1 else _one_row_each(text, groups)
    _check_opening(before, len(unpack(rows[0].cells)))
    ending = _ENDING.match(after)
    if ending and (rest := after[ending.end() :]):
        raise InputError(
            f"{line_at(text, len(text) - len(rest))}: {shorten(rest)} follows the matrix and may change "
            "it; keep the matrix alone, or start a comment with #"
        )
    return rows


def _is_bare_row(line: str) -> bool:
    cells = split_cells(line)
    return bool(cells) and all(bit_of(cell) is not None or is_bit_string(cell) for cell in cells)


def _matrix_groups(text: str, openers: str) -> list[_Brackets]:
    """The outermost bracket pairs that hold entries, not a title's `[7,4,3]` or a subscript."""
    if not any(opener in text for opener in openers):
        return []
    groups, stack = [], []
    brackets = re.escape(openers + "".join(_CLOSERS[opener] for opener in openers))
    for bracket in re.finditer(rf"(?<!\\)[{brackets}]", text):
        if bracket[0] in openers:
            stack.append(bracket.start())
        elif stack:
            start = stack.pop()
            if _CLOSERS[text[start]] != bracket[0]:
                raise InputError(f"{line_at(text, bracket.start())}: {bracket[0]} closes a {text[start]}")
            if not stack and _holds_entries(text, _Brackets(start, bracket.end())):
                groups.append(_Brackets(start, bracket.end()))
        elif groups:
            raise InputError(f"{line_at(text, bracket.start())}: this {bracket[0]} closes nothing")
    if stack and _holds_entries(text, _Brackets(stack[0], len(text))):
        raise InputError(
            f"{line_at(text, stack[0])}: this {text[stack[0]]} is never closed; is the file cut short?"
        )
    return groups


def _holds_entries(text: str, group: _Brackets) -> bool:
    sample = text[group.start : min(group.end, group.start + 4096)]
    words = _WORD.findall(sample)
    line_start = text.rfind("\n", max(group.start - 200, 0), group.start) + 1
    alone = not text[line_start : group.start].strip() and not text[group.end : group.end + 80].split("\n")[0]
    if len(words) == 1 and not alone and sample[1] != "[" and ";" not in sample:
        return False
    bits = sum(bit_of(word) is not None or is_bit_string(word) for word in words)
    several_rows = ";" in sample or len(_INNERMOST.findall(sample)) > 1
    return 2 * bits > len(words) or (several_rows and 2 * sum(map(is_number, words)) > len(words))


def _rows_in(text: str, group: _Brackets) -> list[TextRow]:
    start, end = group.start + 1, group.end - 1
    line = text.count("\n", 0, start) + 1
    if not _INNERMOST.search(text, start, end):
        return _flat_rows(text[start:end], line)
    rows, position = [], start
    for inner in [*_INNERMOST.finditer(text, start, end), None]:
        between = text[position : inner.start() if inner else end]
        if stray := re.search(r"[^\s,;]+", between):
            if stray[0].startswith(tuple(_CLOSERS)):
                raise InputError(
                    f"{line_at(text, position + stray.start())}: the brackets nest more than two deep; "
                    "give one matrix, as a list of rows"
                )
            rows.append(TextRow(line_at(text, position + stray.start()), [f"{stray[0]} (outside any row)"]))
            break
        if inner:
            line += between.count("\n")
            rows.append(TextRow(f"line {line}", split_cells(inner[1], ",")))
            line, position = line + inner[1].count("\n"), inner.end()
    return rows


def _flat_rows(body: str, first_line: int) -> list[TextRow]:
    """Rows that end at `;` or at a line's end, unless MATLAB's `...` continues it."""
    rows, pending = [], ""
    for number, line in enumerate(body.split("\n"), start=first_line):
        if line.rstrip().endswith("...") and line.strip() != "...":
            pending += line.rstrip()[:-3] + " "
            continue
        for part in (pending + line).split(";"):
            cells = split_cells(part.strip().lstrip(","), ",")
            strings = len(cells) > 1 and all(cell.isdigit() and len(cell) > 1 for cell in cells)
            if strings and re.search("[\"']", part):
                rows += [TextRow(f"line {number}", [cell]) for cell in cells]
            elif cells:
                rows.append(TextRow(f"line {number}", cells if "," not in part else _kept_apart(cells)))
        pending = ""
    return rows + ([TextRow(f"line {number}", ["..."])] if pending else [])


def _kept_apart(cells: list[str]) -> list[str]:
    """`[1100, 0110]` may be two rows or one, so its commas must not be read as mere grouping."""
    return [",".join(cells)] if len(cells) > 1 and unpack(cells) != cells else cells


def _one_row_each(text: str, groups: list[_Brackets]) -> list[TextRow]:
    rows, position, line = [], 0, 1
    for index, (start, end) in enumerate(groups):
        line += text.count("\n", position, start)
        between, body = text[position:start], text[start + 1 : end - 1]
        if _INNERMOST.search(body) or ";" in body or "\n" in body.strip():
            raise InputError(
                f"{line_at(text, groups[max(index, 1)].start)}: a second matrix starts here; "
                "keep one matrix in each file"
            )
        if index and (stray := re.search(r"[^\s,;][^\n]*", _RULE.sub(_spaces, between))):
            raise InputError(
                f"{line_at(text, position + stray.start())}: {shorten(stray[0])} is no row of 0s and 1s; "
                "keep one matrix in each file, and start comments with #"
            )
        rows.append(TextRow(f"line {line}", split_cells(body, ",")))
        line, position = line + body.count("\n"), end
    return rows


def _spaces(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _check_opening(before: str, width: int) -> None:
    *titles, opening = before.split("\n")
    for number, title in enumerate(titles, start=1):
        words = _WORD.findall(title)
        if resembles_row(words, width) or (len(words) == width and all(map(is_number, words))):
            raise InputError(
                f"line {number}: {shorten(title)} may be a title or a mistyped row; "
                "correct it, or start it with #"
            )
    code = re.split("[=:]", opening)[-1]
    known = all(_CONSTRUCTOR.fullmatch(name) for name in _CALL.findall(code))
    if not known or re.search(r"[-~!*@]\s*([\w.]+\()?$|(^|[\s,(])\d+\s*,?\s*$", code):
        raise InputError(
            f"line {len(titles) + 1}: {shorten(opening)} may change the matrix that follows; "
            "write the resulting matrix alone"
        )
