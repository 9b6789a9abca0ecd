"""The file that a sweep appends to: one writer at a time, and only whole rows."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import sinter

from hgp_stim.disk.output import write_atomically
from hgp_stim.errors import InputError
from hgp_stim.sweeps.arguments import Parsed, file_paths, parse_file
from hgp_stim.sweeps.statistics.csv_form import Form
from hgp_stim.sweeps.statistics.stats_file import Contents, parse_stats


class LockedFile:
    """An open file that no one else writes to, and that grows by whole rows."""

    def __init__(self, path: Path, descriptor: int) -> None:
        self.path = path
        self._descriptor = descriptor

    def read(self, parse: Callable[[io.BufferedReader, str], Parsed]) -> Parsed:
        """What `parse` makes of the file's bytes and its name."""
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        return parse_file(self.path, parse, self._descriptor)

    def cut(self, size: int) -> None:
        """Drop all but the first `size` bytes."""
        os.ftruncate(self._descriptor, size)

    def append(self, row: bytes) -> None:
        """Put one row on disk, or leave the file as it was and raise."""
        status = os.fstat(self._descriptor)
        if not self.path.exists() or not os.path.samestat(self.path.stat(), status):
            raise InputError(f"{self.path} was moved or replaced during the sweep; run the sweep again")
        try:
            while row:
                row = row[os.write(self._descriptor, row) :]
            os.fsync(self._descriptor)
        except OSError as error:
            with contextlib.suppress(OSError):
                self.cut(status.st_size)
            raise InputError(
                f"cannot write {self.path}: {error.strerror}. The rows already in it are safe; "
                "make room and run the same command to go on"
            ) from error


class Journal:
    """A statistics file, less any torn last line. It takes new rows in the form of those that it has."""

    def __init__(self, file: LockedFile) -> None:
        contents = _read_stats(file)
        self._file = file
        self._form = contents.form or Form()
        self.totals = contents.totals
        if "custom_counts" not in self._form.columns:
            raise InputError(
                f"{file.path} has no column custom_counts, which sinter writes today; add it to the header, "
                f"or convert the file with `sinter combine {file.path} > NEW.csv` and go on in that one"
            )
        file.cut(contents.sound_bytes if contents.form else 0)
        if not contents.form:
            self._write(sinter.CSV_HEADER + "\n")
        elif not contents.ended:
            self._write(self._form.line_end)

    def append(self, stats: sinter.TaskStats) -> None:
        """Put one row on disk, or leave the file as it was and raise."""
        self._write(self._form.spell(stats))

    def _write(self, text: str) -> None:
        self._file.append(text.encode(self._form.encoding))


@contextlib.contextmanager
def open_locked(name: str | Path) -> Iterator[LockedFile]:
    """Open or create a file, and lock it."""
    [path] = file_paths([name])
    with contextlib.ExitStack() as stack:
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"cannot keep statistics in {path}: give the name of an ordinary file")
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = stack.enter_context(path.open("a+b", buffering=0)).fileno()
            _lock(descriptor, path)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from error
        yield LockedFile(path, descriptor)


def _read_stats(file: LockedFile) -> Contents:
    contents = file.read(parse_stats)
    if contents.edited_tear:
        raise InputError(f"{contents.edited_tear} is not a whole row; mend or delete that line")
    return contents


def combine_rows(path: str | Path) -> None:
    """Rewrite a statistics file with one row for each task, in sinter's own form whatever form it had.

    Args:
        path: The CSV file.

    Raises:
        InputError: While a sweep is writing to the file, or if it has rounded counts, a title or columns
            of your own. Nothing is changed.

    >>> from pathlib import Path
    >>> row = sinter.TaskStats("id", "bposd", {"p": 0.001}, shots=100, errors=3).to_csv_line()
    >>> _ = Path("stats.csv").write_text("\\n".join([sinter.CSV_HEADER, row, row]))
    >>> combine_rows("stats.csv")
    >>> [line.split(",")[0].strip() for line in Path("stats.csv").read_text().splitlines()]
    ['shots', '200']
    """
    if not file_paths([path])[0].exists():
        raise InputError(f"cannot read {path}: there is no such file")
    with open_locked(path) as file:
        contents = _read_stats(file)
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
