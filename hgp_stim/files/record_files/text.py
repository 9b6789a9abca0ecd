"""Reading stim's text formats, which have a line a shot: 01, hits and dets."""

import io
import json
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from hgp_stim.disk.text_input import decode_text
from hgp_stim.errors import InputError
from hgp_stim.files.record_files.layout import RecordLayout
from hgp_stim.stim_data.shots import Packed, pack

_HITS = re.compile(r"[0-9]{1,18}( *, *[0-9]{1,18})*")
_DETS = re.compile(r"shot(\s+[MDL][0-9]{1,18})*")
_KINDS = {"M": "measurements", "D": "detection events", "L": "observable flips"}
# No valid line has more characters than this for each bit, with room for padding.
_MOST_CHARACTERS_A_BIT, _PADDING = 24, 1 << 16


def read_01(stream: io.BufferedReader, name: str, layout: RecordLayout) -> Iterator[Packed]:
    """A character a bit. Blank lines are passed over."""
    shots = lines_of_bits(stream, name, layout)
    while batch := list(islice(shots, layout.batch_shots)):
        for number, line in batch:
            if len(line) != layout.width:
                raise InputError(
                    f"{name}, line {number}: {len(line)} bits, and {layout.expectation(len(line))}"
                )
        characters = np.frombuffer("".join(line for _, line in batch).encode(), np.uint8)
        yield pack(characters.reshape(len(batch), layout.width) & 1)


def lines_of_bits(stream: io.BufferedReader, name: str, layout: RecordLayout) -> Iterator[tuple[int, str]]:
    """The number and the text of each shot in the 01 format, whatever its length."""
    for number, line in _lines(stream, name, layout):
        if line.encode().translate(None, b"01"):
            raise InputError(f"{name}, line {number}: a shot in the 01 format holds only 0 and 1")
        if line:
            yield number, line


def read_hits(stream: io.BufferedReader, name: str, layout: RecordLayout) -> Iterator[Packed]:
    """The places of the ones, between commas. A blank line is a shot with none."""

    def places(number: int, line: str) -> list[int]:
        if line and not _HITS.fullmatch(line):
            raise InputError(
                f"{name}, line {number}: a shot in the hits format is whole numbers between commas"
            )
        if (line[:1] == "0" and line[1:2].isdigit()) or (len(line) == layout.width > 4 and line.isdigit()):
            raise InputError(f"{name}, line {number}: it looks like the 01 format, not hits")
        hits = [int(word) for word in line.split(",") if word]
        if hits and max(hits) >= layout.width:
            raise InputError(f"{name}, line {number}: bit {max(hits)} is set, and {layout.expectation()}")
        return hits

    return _from_places(((n, places(n, line)) for n, line in _lines(stream, name, layout)), name, layout)


def read_dets(stream: io.BufferedReader, name: str, layout: RecordLayout) -> Iterator[Packed]:
    """The word `shot`, then the names of the ones. Blank lines are passed over."""
    spans = layout.spans

    def places(number: int, line: str) -> list[int]:
        if not _DETS.fullmatch(line):
            raise InputError(f"{name}, line {number}: a shot in the dets format looks like `shot D2 D5 L0`")
        found = []
        for word in line.split()[1:]:
            span, index = spans[word[0]], int(word[1:])
            if index >= len(span):
                kind = "" if span else f" is one of the {_KINDS[word[0]]}, which"
                raise InputError(
                    f"{name}, line {number}: {word}{kind} cannot be here: {layout.expectation()}"
                )
            found.append(span[index])
        return found

    shots = ((number, places(number, line)) for number, line in _lines(stream, name, layout) if line)
    return _from_places(shots, name, layout)


def _from_places(shots: Iterator[tuple[int, list[int]]], name: str, layout: RecordLayout) -> Iterator[Packed]:
    while True:
        bits, count = np.zeros((layout.batch_shots, layout.width), np.bool_), 0
        for number, places in islice(shots, len(bits)):
            if len(set(places)) < len(places):
                raise InputError(f"{name}, line {number}: a bit is named twice")
            bits[count, places] = True
            count += 1
        if not count:
            return
        yield pack(bits[:count])


def _lines(stream: io.BufferedReader, name: str, layout: RecordLayout) -> Iterator[tuple[int, str]]:
    """Each line's number and its text without padding, in any encoding that `decode_text` takes."""
    head = stream.peek(4096)[:4096]
    # This refuses archives and other binary files by name.
    decode_text(head[: len(head) // 4 * 4], name)
    longest = _MOST_CHARACTERS_A_BIT * layout.width + _PADDING
    number, last = 0, ""
    with io.TextIOWrapper(stream, json.detect_encoding(head), errors="replace", newline="") as text:
        while line := text.readline(longest):
            # A CRLF that was converted once more is still one line end, and DOS ends a file with 0x1a.
            doubled, last = line == "\r\n" and last.endswith("\r"), line
            if doubled or line == "\x1a":
                continue
            number += 1
            if len(line) == longest:
                raise InputError(f"{name}, line {number}: over {longest:,} characters; give a line a shot")
            line = line.strip().rstrip("\x1a")
            yield number, line if line.isascii() else decode_text(line.encode(), name).strip()
