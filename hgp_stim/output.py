"""Writing files so that a reader sees the old content or the new, never a part."""

import os
import uuid
from pathlib import Path

from hgp_stim.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Write `content` to `path`, making its folder if need be."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).is_dir():
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        if Path(path).exists() and not Path(path).is_file():
            # Renaming over a pipe or a device would replace it.
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with scratch.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
