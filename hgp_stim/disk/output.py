"""Writing files so that a reader sees the old content or the new, never a part."""

import contextlib
import os
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from hgp_stim.disk.protection import check_replaceable, claim_output
from hgp_stim.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Write `content` to `path`, making its folder if need be."""
    with open_atomically(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


@contextlib.contextmanager
def open_atomically(path: str | Path) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` when the block ends, unless the block raises.

    Raises InputError if the file cannot be written, or is protected (see `protection`).

    >>> file = getfixture("tmp_path") / "out.01"
    >>> with open_atomically(file) as stream:
    ...     stream.write(b"1"), file.exists()
    (1, False)
    """
    claim_output(path)
    with _opened(path) as stream:
        yield stream


def write_together(texts: Mapping[Path, str], updated: Path) -> None:
    """Write the files in their order, or none if any is protected. `updated` keeps what was read from it."""
    for path in texts:
        claim_output(path, updating=path == updated)
    for path, text in texts.items():
        with _opened(path) as stream:
            stream.write(text.encode())


@contextlib.contextmanager
def _opened(path: str | Path) -> Iterator[BinaryIO]:
    try:
        if Path(path).is_dir():
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        # Renaming over a pipe or a device would replace it.
        in_place = Path(path).exists() and not Path(path).is_file()
        with Path(path).open("wb") if in_place else _replacing(Path(path).resolve()) as stream:
            yield stream
            # The command may have read the old file since this one was opened.
            check_replaceable(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


@contextlib.contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with scratch.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
