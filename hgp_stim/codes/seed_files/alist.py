"""MacKay's alist format: sizes, weights, then the 1s of each column and again of each row."""

import itertools
import re
from collections.abc import Iterator

import scipy.sparse

from hgp_stim.codes.seed_files.rows import Warn, shorten
from hgp_stim.codes.seeds import check_seed_shape, seed_from_positions
from hgp_stim.errors import InputError

_WORD = re.compile(r"[^\s,;]+")
_INTEGER = re.compile(r"[0-9]{1,18}")


def is_alist(text: str, expected: bool) -> bool:
    """Whether text with no comments starts like an alist; less is asked if one is `expected`."""
    head = [words for _, words in itertools.islice(_lines(text), 4)]
    if not head or len(head[0]) != 2 or not all(map(_INTEGER.fullmatch, head[0])):
        return False
    if expected:
        return len(head) == 1 or len(head[1]) == 2 or not set("".join(head[1])) <= {"0", "1"}
    sizes = [int(word) for word in head[0]]
    return max(sizes) > 2 and [len(words) for words in head[1:]] == [2, *sizes]


def parse_alist(text: str, warn: Warn) -> scipy.sparse.csr_array:
    """The matrix of an alist, padded with zeros or not, whose two halves must agree."""
    lines = _integer_lines(text)
    width, height = _take(lines, 2, "the numbers of columns and rows")[1]
    check_seed_shape(height, width)
    limits_line, limits = _take(lines, 2, "the largest column and row weights")
    column_weights = _take(lines, width, f"the {width} column weights")[1]
    row_weights = _take(lines, height, f"the {height} row weights")[1]
    if max(column_weights) > limits[0] or max(row_weights) > limits[1]:
        raise InputError(
            f"line {limits_line}: the alist gives the largest weights as {limits[0]} and {limits[1]}, "
            f"but they are {max(column_weights)} and {max(row_weights)}"
        )
    # Zeros are padding, and a column or row of weight 0 may have a line or not.
    lists = ((number, [index for index in values if index]) for number, values in lines)
    lists = (entry for entry in lists if entry[1])
    by_column = _read_half(lists, column_weights, height, "column", "row")
    by_row = _read_half(lists, row_weights, width, "row", "column")
    if extra := next(lists, None):
        raise InputError(f"line {extra[0]}: the alist goes on after its last row; keep one matrix in a file")
    for half, other, kind, listed in (
        (by_column, by_row, "column", "row"),
        (by_row, by_column, "row", "column"),
    ):
        for (owner, member), number in half.items():
            if (member, owner) not in other:
                raise InputError(
                    f"line {number}: the two halves of the alist disagree: {kind} {owner} lists {listed} "
                    f"{member}, but {listed} {member} does not list {kind} {owner}; correct one of them"
                )
    # The file cannot show its order, but a seed seldom has more checks than bits.
    if height >= width and (height > width or by_row.keys() != by_column.keys()):
        warn(
            f"read as {height} checks on {width} bits ({height} x {width}), in MacKay's order, columns "
            "first. If it lists rows first, as ldpc's save_alist does, that is the transpose of the "
            f"{width} x {height} seed: save H.T instead, or use another format"
        )
    return seed_from_positions([(row - 1, column - 1) for row, column in by_row], (height, width))


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The numbered lines that are not blank, from the first that is no title."""
    lines = ((number, _WORD.findall(line)) for number, line in enumerate(text.split("\n"), start=1))
    return itertools.dropwhile(
        lambda line: not all(word.isdigit() for word in line[1]), (line for line in lines if line[1])
    )


def _integer_lines(text: str) -> Iterator[tuple[int, list[int]]]:
    for number, words in _lines(text):
        if wrong := [word for word in words if not _INTEGER.fullmatch(word)]:
            raise InputError(f"line {number}: an alist holds only whole numbers, not {shorten(wrong[0])}")
        yield number, [int(word) for word in words]


def _take(lines: Iterator[tuple[int, list[int]]], count: int, what: str) -> tuple[int, list[int]]:
    number, values = next(lines, (0, []))
    if not values:
        raise InputError(f"the alist ends before {what}; is the file cut short?")
    if len(values) != count:
        raise InputError(f"line {number}: expected {what} of an alist, but found {len(values)} numbers")
    return number, values


def _read_half(
    lists: Iterator[tuple[int, list[int]]], weights: list[int], bound: int, kind: str, listed: str
) -> dict[tuple[int, int], int]:
    """The line of each (column or row, index that it lists)."""
    found = {}
    for owner, weight in enumerate(weights, start=1):
        if not weight:
            continue
        what = f"the {weight} {listed}s of {kind} {owner} (counted from 1, with 0 as padding)"
        number, members = _take(lists, weight, what)
        for member in members:
            if member > bound:
                raise InputError(f"line {number}: {kind} {owner} lists {listed} {member}, of only {bound}")
            if (owner, member) in found:
                raise InputError(f"line {number}: {kind} {owner} lists {listed} {member} twice")
            found[owner, member] = number
    return found
