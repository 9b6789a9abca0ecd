"""A file of records as a stream of batches, whatever its format."""

import contextlib
import gzip
import io
import select
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from hgp_stim.errors import InputError
from hgp_stim.files.record_files import binary, text
from hgp_stim.files.record_files.arrays import open_npy
from hgp_stim.files.record_files.layout import GROUP, RecordLayout, record_format
from hgp_stim.stim_data.shots import Packed, packed_width

_TEXT = {"01": text.read_01, "hits": text.read_hits, "dets": text.read_dets}
_BINARY = {"b8": binary.read_b8, "ptb64": binary.read_ptb64, "r8": binary.read_r8}
# Time for a writer that is ahead of us to fill the pipe again, so that batches stay large.
_PIPE_SECONDS = 0.001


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
            self._pipe = stream if not zipped and not plain else None
            self._pieces = self._open(stream, Path(path).stat().st_size if plain else None)
            self._files = stack.pop_all()

    def _open(self, stream: io.BufferedReader, size: int | None) -> Iterator[Packed]:
        # A pipe gives its shots one by one, so that none waits for the next to be made.
        at_once = 0 if self._pipe is None else GROUP if self.format == "ptb64" else 1
        layout = replace(self.layout, shots_at_once=at_once)
        if self.format in _TEXT:
            return _TEXT[self.format](stream, self.name, layout)
        if self.format == "npy":
            self.total, pieces = open_npy(stream, self.name, layout, seekable=size is not None)
            return pieces
        if self.format != "r8":
            binary.refuse_other_formats(stream.peek(), self.format, self.name, self.layout)
            if size is not None:
                self.total = binary.stored_shots(size, self.format, self.name, self.layout)
        return _BINARY[self.format](stream, self.name, layout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def take(self, shots: int, wait: bool = True) -> Packed:
        """The next `shots` shots; fewer at the end of the file, or if a pipe runs dry and `wait` is off."""
        pieces, count = [self._held], len(self._held)
        with self._explaining_faults():
            while count < shots and (wait or not count or self._has_more()):
                if (piece := next(self._pieces, None)) is None:
                    break
                pieces.append(piece)
                count += len(piece)
        rows = np.concatenate(pieces) if len(pieces) > 1 else self._held
        self._held = rows[shots:]
        return rows[:shots]

    def _has_more(self) -> bool:
        try:
            return self._pipe is None or bool(select.select([self._pipe], [], [], _PIPE_SECONDS)[0])
        except (OSError, ValueError):  # The pipe is closed, or this system cannot tell.
            return True

    def batches(self, shots: int | None = None) -> Iterator[Packed]:
        """All the shots, `shots` at a time, or as many as a pipe has ready. A file with none is refused."""
        shots = shots or self.layout.batch_shots
        if not len(batch := self.take(shots, wait=False)):
            raise InputError(f"{self.name} holds no shots")
        while len(batch):
            yield batch
            batch = self.take(shots, wait=False)

    @contextlib.contextmanager
    def _explaining_faults(self) -> Iterator[None]:
        try:
            yield
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} is a damaged or incomplete gzip file ({error})") from None
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror or error}") from None
