"""Labelled neighbour lists: `0: 0 1 3` says that check 0 holds the bits 0, 1 and 3."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from scipy.sparse import csr_array

from hgp_stim.codes.seed_files.rows import QUOTES, Warn, is_bit_string, shorten
from hgp_stim.codes.seeds import seed_from_positions
from hgp_stim.errors import InputError

_NAME = re.compile(r"([a-z]*)[ _]?([0-9]{1,9})")
_LIST = re.compile(r"([^:=>→]{1,40}?) *(?::|->|=>|→|=)(.*)")
_DICTIONARY = re.compile(r"\A\s*(\w+ *= *)?\{(?=[^{}:,]*:)")  # its opening
# A line above the lists that ends in numbers, or has some after a numbered label, may be a mistyped list.
_NO_TITLE = re.compile(r"^[^A-Za-z]*$|\d \D*\d$|\d *[-:=→].*\d")
_NEXT_ENTRY = re.compile(r"(?<=[\])}])[ \t]*,")
_BLANKED = str.maketrans(dict.fromkeys(QUOTES + "[](){},;\t", " "))
_CHECK_WORDS = {"c", "cn", "chk", "check", "checks", "r", "row", "rows", "s"}
_BIT_WORDS = {"b", "bit", "bits", "col", "column", "columns", "q", "qubit", "v", "var", "variable", "vn", "x"}


class NeighbourList(NamedTuple):
    """A label and its entries as written, and where a message should point."""

    where: str
    label: str
    entries: list[str]


def neighbour_matrix(text: str, warn: Warn) -> csr_array | None:
    """The matrix of the lists in text with no comments, one a line or in a dictionary; else None."""
    if not re.search(r"[0-9][^\w\n]{0,9}[:=>→]", text):
        return None
    lines = [
        (f"line {number}", part.translate(_BLANKED).strip())
        for number, line in enumerate(_DICTIONARY.sub(_line_ends, text).split("\n"), start=1)
        for part in _NEXT_ENTRY.split(line)
    ]
    lines = [(where, line) for where, line in lines if line]
    parsed = [_parse_line(*line) for line in lines]
    lists = [found for found in parsed if found]
    if not are_neighbour_lists(lists) or 2 * len(lists) <= len(lines) - (start := parsed.index(lists[0])):
        return None
    for at, (where, line) in enumerate(lines):
        if not parsed[at] and (at > start or _NO_TITLE.search(line)):
            raise InputError(
                f"{where}: {shorten(line)} is no neighbour list such as '0: 0 1 3'; "
                "correct it, or start a comment with #"
            )
    return matrix_from_lists(lists, warn, lines[start - 1][1].strip(" :").lower() if start else "")


def are_neighbour_lists(lists: list[NeighbourList]) -> bool:
    """Whether these are numbered lists of positions, and not numbered rows of 0s and 1s."""
    bits = [[entry for entry in own.entries if is_bit_string(entry)] for own in lists]
    return (
        all(_NAME.fullmatch(own.label.lower()) for own in lists)
        and any(_NAME.fullmatch(e.lower()) and not is_bit_string(e) for own in lists for e in own.entries)
        and all(len(set(own)) == len(own) for own in bits)
    )


def matrix_from_lists(lists: list[NeighbourList], warn: Warn, heading: str = "") -> csr_array:
    """The matrix with a row for each list, or a column if the labels or their `heading` name bits."""
    for own in lists:
        if wrong := [entry for entry in own.entries if not _NAME.fullmatch(entry.lower())]:
            raise InputError(f"{own.where}: {shorten(wrong[0])} is no position; a list holds whole numbers")
    kind, by_number = _kind(lists), _by_number(lists)
    listed = {_split(entry)[0] for own in lists for entry in own.entries}
    if len(listed) > 1:
        raise InputError(f"the lists mix the prefixes {sorted(listed)[:5]}; number all entries in one way")
    numbers = [[_split(entry)[1] for entry in own.entries] for own in by_number.values()]
    for own, members in zip(by_number.values(), numbers, strict=True):
        for repeated in _repeats(members):
            raise InputError(f"{own.where}: {repeated} is listed twice; list it once")
    used = {member for members in numbers for member in members}
    base = min(used)
    if base > 1 or base > min(by_number):
        raise InputError(
            f"the neighbour lists are numbered from {min(by_number)} and their entries from {base}, so the "
            "first position is in doubt; count both from 0 or both from 1, or use MatrixMarket"
        )
    ones = [(row, member - base) for row, members in enumerate(numbers) for member in members]
    matrix = seed_from_positions(ones, (len(lists), max(used) + 1 - base))
    by_bit = kind in _BIT_WORDS or (not kind and (heading in _BIT_WORDS or listed <= _CHECK_WORDS))
    stated = by_bit or kind in _CHECK_WORDS or heading in _CHECK_WORDS or listed <= _BIT_WORDS
    matrix = csr_array(matrix.T) if by_bit else matrix
    read = "neighbour lists read as {} checks on {} bits".format(*matrix.shape)
    if unused := sorted(set(range(base, max(used))) - used):
        warn(f"{read}, but no list holds {unused[0]}; is a list or an entry missing?")
    elif not stated and matrix.shape[0] > matrix.shape[1]:
        warn(f"{read}. If each list gives the checks of a bit, label them 'bit 0:', 'bit 1:' and so on")
    elif not stated and _is_whole_graph(matrix):
        warn(f"{read}. They look like both sides of a Tanner graph; if so, keep the checks' lists alone")
    return matrix


def _parse_line(where: str, line: str) -> NeighbourList | None:
    if not (match := _LIST.fullmatch(line.lower())):
        return None
    label, entries = " ".join(match[1].split()), re.sub(r"([a-z]) +(?=\d)", r"\1", match[2]).split()
    numbered = all(_NAME.fullmatch(name) for name in (label, *entries))
    return NeighbourList(where, label, entries) if numbered else None


def _line_ends(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")


def _split(name: str) -> tuple[str, int]:
    """`v_3` as ("v", 3)."""
    match = _NAME.fullmatch(name.lower())
    assert match
    return match[1], int(match[2])


def _kind(lists: list[NeighbourList]) -> str:
    kind = _split(lists[0].label)[0]
    for own in lists:
        if _split(own.label)[0] != kind:
            raise InputError(
                f"{own.where}: {shorten(own.label)} is another kind of label than {shorten(lists[0].label)}; "
                "keep the lists of one matrix's checks alone"
            )
    return kind


def _by_number(lists: list[NeighbourList]) -> dict[int, NeighbourList]:
    numbers = [_split(own.label)[1] for own in lists]
    by_number = dict(sorted(zip(numbers, lists, strict=True)))
    for repeated in _repeats(numbers):
        raise InputError(f"{by_number[repeated].where}: two lists have the number {repeated}; keep one")
    for expected, number in enumerate(by_number, start=min(numbers)):
        if number != expected:
            raise InputError(f"{by_number[number].where}: list {expected} is missing; write every list")
    return by_number


def _repeats(numbers: Iterable[int]) -> list[int]:
    return [number for number, count in Counter(numbers).items() if count > 1]


def _is_whole_graph(matrix: csr_array) -> bool:
    """Whether it is the adjacency matrix of a bipartite graph whose sides are numbered in turn."""
    rows, columns = matrix.nonzero()
    edges = set(zip(rows.tolist(), columns.tolist(), strict=True))
    return edges == {(b, a) for a, b in edges} and max(map(min, edges)) < min(map(max, edges))
