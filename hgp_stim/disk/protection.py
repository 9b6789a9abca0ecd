"""No output of a command replaces one of its inputs, another of its outputs, or a read-only file.

Python reports every file that is opened, so a new flag or reader is protected without a line of its own.
"""

import contextlib
import os
import stat
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from hgp_stim.errors import InputError

_ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_STANDARD_INPUT = 0


@dataclass
class _Files:
    """One command's files, by the names that it was given. Inputs are keyed by device and inode."""

    inputs: dict[tuple[int, int], str] = field(default_factory=dict)
    outputs: dict[str, str] = field(default_factory=dict)
    appended: set[str] = field(default_factory=set)


_commands: list[_Files] = []


@contextlib.contextmanager
def protecting_files() -> Iterator[None]:
    """The block is one command. Outside any, a program may well read a file and then replace it.

    >>> file = getfixture("tmp_path") / "program.txt"
    >>> _ = file.write_text("H 0")
    >>> with protecting_files():
    ...     file.read_text(), claim_output(file)
    Traceback (most recent call last):
    hgp_stim.errors.InputError: writing ... would change ...program.txt, which is an input; name another file
    """
    _listen()
    _commands.append(_Files())
    try:
        _note_input(_STANDARD_INPUT, "the file on standard input")
        yield
    finally:
        _commands.pop()


def claim_output(path: str | Path, updating: bool = False) -> None:
    """Raise InputError unless `path` may be written. If `updating`, its new content keeps the old."""
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device holds nothing to lose.
        return
    if _commands and updating and (identity := _identity(path)):
        _commands[-1].inputs.pop(identity, None)
    check_replaceable(path)
    if _commands:
        outputs, place = _commands[-1].outputs, _place(path)
        if place in outputs:
            names = " and ".join(dict.fromkeys([outputs[place], str(path)]))
            raise InputError(f"two outputs are one file, {names}; give each its own")
        outputs[place] = str(path)


def check_replaceable(path: str | Path) -> None:
    """Raise InputError if `path` is read-only, or is a file that this command has read."""
    if not (identity := _identity(path)):
        return
    if _commands and (name := _commands[-1].inputs.get(identity)):
        raise InputError(f"writing {path} would change {name}, which is an input; name another file")
    # Renaming over a file needs no right to write it, and root has every right.
    if not os.stat(path).st_mode & _ANY_WRITER or not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only; name another file, or make it writable")


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, details: tuple[Any, ...]) -> None:
    if event != "open" or not _commands or isinstance(details[0], int):
        return
    path, flags = os.fsdecode(details[0]), details[2]
    if flags & os.O_APPEND:
        if _place(path) not in _commands[-1].appended:
            claim_output(path)
            _commands[-1].appended.add(_place(path))
    elif not flags & (os.O_WRONLY | os.O_RDWR):
        _note_input(path, path)


def _note_input(file: str | int, name: str) -> None:
    if identity := _identity(file):
        _commands[-1].inputs.setdefault(identity, name)


def _identity(file: str | Path | int) -> tuple[int, int] | None:
    """The same for every name and link of an ordinary file; None for anything else."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _place(path: str | Path) -> str:
    return os.path.normcase(os.path.realpath(path))
