"""A file of records as a stream of batches, whatever its format."""

import contextlib
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from hgp_stim.errors import InputError
from hgp_stim.files.record_files import binary, text
from hgp_stim.files.record_files.arrays import open_npy
from hgp_stim.files.record_files.layout import RecordLayout, record_format
from hgp_stim.stim_data.shots import Packed, packed_width

_TEXT = {"01": text.read_01, "hits": text.read_hits, "dets": text.read_dets}
_BINARY = {"b8": binary.read_b8, "ptb64": binary.read_ptb64, "r8": binary.read_r8}


class RecordReader:
    """Reads bit-packed shots from a file or a pipe, gzipped if its name ends in `.gz`, in bounded memory.

    `total` is the number of shots, if the format tells it in advance. Whatever is wrong with the file
    raises `InputError`, at once or when it is reached.

    >>> file = getfixture("tmp_path") / "shots.hits"
    >>> _ = file.write_text("0,2\\n\\n1\\n")
    >>> with RecordReader(file, RecordLayout(measurements=3)) as reader:
    ...     [batch.tolist() for batch in reader.batches(2)]
    [[[5], [0]], [[2]]]
    """

    def __init__(self, path: str | Path, layout: RecordLayout, file_format: str | None = None) -> None:
        self.name, self.layout = str(path), layout
        self.format = record_format(path, file_format, reading=True)
        self.total: int | None = None
        self._held = np.zeros((0, packed_width(layout.width)), np.uint8)
        if layout.width < 1:
            raise InputError(f"there is nothing to read from {path}: {layout.expectation()}")
        with self._explaining_faults(), contextlib.ExitStack() as stack:
            zipped = self.name.lower().endswith(".gz")
            stream = stack.enter_context(Path(path).open("rb"))
            if zipped:
                unzipped: Any = stack.enter_context(gzip.GzipFile(fileobj=stream))
                stream = io.BufferedReader(unzipped)
            plain = not zipped and Path(path).is_file()
            self._pieces = self._open(stream, Path(path).stat().st_size if plain else None)
            self._files = stack.pop_all()

    def _open(self, stream: io.BufferedReader, size: int | None) -> Iterator[Packed]:
        if self.format in _TEXT:
            return _TEXT[self.format](stream, self.name, self.layout)
        if self.format == "npy":
            self.total, pieces = open_npy(stream, self.name, self.layout, seekable=size is not None)
            return pieces
        if self.format != "r8":
            binary.refuse_other_formats(stream.peek(), self.format, self.name, self.layout)
            if size is not None:
                self.total = binary.stored_shots(size, self.format, self.name, self.layout)
        return _BINARY[self.format](stream, self.name, self.layout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def take(self, shots: int) -> Packed:
        """The next `shots` shots; fewer only at the end of the file."""
        pieces, count = [self._held], len(self._held)
        with self._explaining_faults():
            while count < shots and (piece := next(self._pieces, None)) is not None:
                pieces.append(piece)
                count += len(piece)
        rows = np.concatenate(pieces) if len(pieces) > 1 else self._held
        self._held = rows[shots:]
        return rows[:shots]

    def batches(self, shots: int | None = None) -> Iterator[Packed]:
        """All the shots, `shots` at a time. A file with none is refused."""
        shots = shots or self.layout.batch_shots
        if not len(batch := self.take(shots)):
            raise InputError(f"{self.name} holds no shots")
        while len(batch):
            yield batch
            batch = self.take(shots)

    @contextlib.contextmanager
    def _explaining_faults(self) -> Iterator[None]:
        try:
            yield
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} is a damaged or incomplete gzip file ({error})") from None
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror or error}") from None
