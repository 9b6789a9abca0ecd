"""A command's progress, on stderr."""

import sys
import time
from typing import Self

# A log gets a line this often: enough to show life, few enough to read.
LOG_SECONDS = 10


class Progress:
    """Rewrites one line on a terminal; in a log, adds a line every ten seconds.

    >>> with Progress() as progress:
    ...     progress.show("512 of 1000 shots")
    """

    def __init__(self) -> None:
        self._in_place = sys.stderr.isatty()
        self._start = self._shown = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def show(self, text: str) -> None:
        """Say `text`, after the seconds that have passed."""
        now = time.monotonic()
        if self._in_place:
            print(f"\r{now - self._start:.0f} s: {text}\x1b[K", end="", file=sys.stderr, flush=True)
        elif now - self._shown >= LOG_SECONDS:
            self._shown = now
            print(f"{now - self._start:.0f} s: {text}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Wipe the line from a terminal, before other output."""
        if self._in_place:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
