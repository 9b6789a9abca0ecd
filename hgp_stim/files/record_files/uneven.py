"""Records whose shots differ in length."""

import io
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hgp_stim.errors import InputError
from hgp_stim.files.record_files.layout import RecordLayout
from hgp_stim.files.record_files.reader import RecordReader
from hgp_stim.files.record_files.text import lines_of_bits
from hgp_stim.stim_data.shots import Packed, pack, unpack


class UnevenReader(RecordReader):
    """Zeros follow each shot's records, up to the width of `layout`. The 01 format may leave them out."""

    def __init__(self, path: str | Path, layout: RecordLayout, file_format: str | None = None) -> None:
        self._lines: deque[tuple[int, int]] = deque()
        self._taken = 0
        super().__init__(path, layout, file_format)

    def _open(self, stream: io.BufferedReader, size: int | None) -> Iterator[Packed]:
        return self._padded(stream) if self.format == "01" else super()._open(stream, size)

    def _padded(self, stream: io.BufferedReader) -> Iterator[Packed]:
        width = self.layout.width
        for number, line in lines_of_bits(stream, self.name, self.layout):
            if len(line) > width:
                raise InputError(f"{self.name}, line {number}: {len(line)} bits, and {self.layout.needs}")
            self._lines.append((number, len(line)))
            yield pack(np.frombuffer(line.ljust(width, "0").encode(), np.uint8)[None] & 1)

    def check_lengths(self, rows: Packed, lengths: NDArray[np.int64], advice: str) -> None:
        """InputError unless the `rows` that were just taken have these `lengths`."""
        width = self.layout.width
        for row, length in zip(rows, lengths.tolist(), strict=True):
            self._taken += 1
            where, found = f"shot {self._taken}", width
            if self._lines:
                number, found = self._lines.popleft()
                where = f"line {number}"
            if found not in (length, width):
                raise InputError(f"{self.name}, {where}: {found} bits in place of {length}; {advice}")
            if unpack(row[None], width)[0, length:].any():
                raise InputError(f"{self.name}, {where}: a 1 follows the shot's {length} records; {advice}")
