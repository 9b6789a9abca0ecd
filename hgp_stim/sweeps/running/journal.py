"""The file that a sweep appends to: one writer at a time, and only whole rows."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import sinter

from hgp_stim.errors import InputError
from hgp_stim.output import write_atomically
from hgp_stim.sweeps.statistics.csv_form import Form
from hgp_stim.sweeps.statistics.stats_file import Contents, parse_stats


class Journal:
    """An open and locked statistics file, which takes new rows in the form of those that it has."""

    def __init__(self, path: Path, descriptor: int, contents: Contents) -> None:
        self._path = path
        self._descriptor = descriptor
        self._form = contents.form or Form()
        self.totals = contents.totals
        if "custom_counts" not in self._form.columns:
            raise InputError(
                f"{path} has no column custom_counts, which sinter writes today; add it to the header, "
                f"or convert the file with `sinter combine {path} > NEW.csv` and go on in that one"
            )
        os.ftruncate(descriptor, contents.sound_bytes if contents.form else 0)
        if not contents.form:
            self._write(sinter.CSV_HEADER + "\n")
        elif not contents.ended:
            self._write(self._form.line_end)

    def append(self, stats: sinter.TaskStats) -> None:
        """Put one row on disk, or leave the file as it was and raise."""
        if not self._path.exists() or not os.path.samestat(self._path.stat(), os.fstat(self._descriptor)):
            raise InputError(f"{self._path} was moved or replaced during the sweep; run the sweep again")
        self._write(self._form.spell(stats))

    def _write(self, text: str) -> None:
        size = os.fstat(self._descriptor).st_size
        rest = text.encode(self._form.encoding)
        try:
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]
            os.fsync(self._descriptor)
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, size)
            raise InputError(
                f"cannot write {self._path}: {error.strerror}. The rows already in it are safe; "
                "make room and run the same command to go on"
            ) from error


@contextlib.contextmanager
def open_journal(path: str | Path) -> Iterator[Journal]:
    """Open or create the file, lock it, and cut off a torn last line."""
    with _locked(Path(path)) as (descriptor, contents):
        yield Journal(Path(path), descriptor, contents)


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[tuple[int, Contents]]:
    with contextlib.ExitStack() as stack:
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"cannot keep statistics in {path}: give the name of an ordinary file")
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = stack.enter_context(path.open("a+b", buffering=0)).fileno()
            _lock(descriptor, path)
            os.lseek(descriptor, 0, os.SEEK_SET)
            with open(descriptor, "rb", closefd=False) as stream:
                contents = parse_stats(stream, str(path))
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from error
        if contents.edited_tear:
            raise InputError(f"{contents.edited_tear} is not a whole row; mend or delete that line")
        yield descriptor, contents


def combine_rows(path: str | Path) -> None:
    """Rewrite a statistics file with one row for each task, in sinter's own form whatever form it had.

    Raises InputError, and changes nothing, while a sweep is writing to it, or if it has rounded counts,
    a title or columns of your own.

    >>> import tempfile
    >>> row = sinter.TaskStats("id", "bposd", {"p": 0.001}, shots=100, errors=3).to_csv_line()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "stats.csv")
    ...     _ = path.write_text("\\n".join([sinter.CSV_HEADER, row, row]))
    ...     combine_rows(path)
    ...     [line.split(",")[0].strip() for line in path.read_text().splitlines()]
    ['shots', '200']
    """
    if not Path(path).exists():
        raise InputError(f"cannot read {path}: there is no such file")
    with _locked(Path(path)) as (_, contents):
        if contents.rounded:
            raise InputError(f"{contents.rounded[0]} is rounded, which a sum would hide; write it in full")
        if contents.notes:
            raise InputError(f"combining the rows of {path} would lose {contents.notes}; remove that first")
        rows = [stats.to_csv_line() for stats in contents.totals.values()]
        write_atomically(path, "\n".join([sinter.CSV_HEADER, *rows, ""]))


def _lock(descriptor: int, path: Path) -> None:
    """The system drops this lock when its holder dies, so none is ever stale."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Far past the data, because a lock on Windows shuts out readers too.
            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise InputError(
                f"another sweep is writing to {path}; wait for it, or write to another file and plot both"
            ) from None
        raise InputError(
            f"cannot lock {path}: {error.strerror}; keep it on a file system that has locks"
        ) from error
