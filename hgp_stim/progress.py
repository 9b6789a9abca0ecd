"""The one display of progress, on stderr."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Self, TypeVar

# A log gets a line this often, and its first in half the time: enough to show life, few enough to read.
LOG_SECONDS = 10
_Item = TypeVar("_Item")
# Those that are open, the innermost last.
_displays: list["Progress"] = []


class Progress:
    """Rewrites one line on a terminal; in a log, adds a line every ten seconds. Its clock runs by itself.

    >>> with Progress() as progress:
    ...     progress.show("512 of 1000 shots")
    """

    def __init__(self, keep_last: bool = False) -> None:
        self._in_place, self._keep_last, self._text = sys.stderr.isatty(), keep_last, ""
        self._start = time.monotonic()
        self._due = self._start + LOG_SECONDS / 2
        # The task that is being counted, the share of it before the current item, and that item's share.
        self._counting: tuple[str, float, float] | None = None
        self._ended = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        _displays.append(self)
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        _displays.remove(self)
        self._ended.set()
        self._clock.join()
        if self._keep_last and self._text:
            print(self._text + ("\x1b[K" if self._in_place else ""), file=sys.stderr)
        self.clear()

    def show(self, text: str) -> None:
        """Say `text`, after the seconds that have passed, until there is another."""
        self._text = text
        self._print()

    def clear(self) -> None:
        """Wipe the line from a terminal, before other output."""
        self.show("")

    def _tick(self) -> None:
        while not self._ended.wait(1):
            if self._text:
                self._print()

    def count(self, items: Sequence[_Item], task: str) -> Iterator[_Item]:
        """The items; the clock shows how much is done. A loop in another counts if it has the same task."""
        outer, before = self._counting, self._text
        own, start, share = outer or (task, 0, 1)
        if own != task or len(items) < 2:
            yield from items
            return
        try:
            for done, item in enumerate(items):
                self._counting = task, start + share * done / len(items), share / len(items)
                self._text = f"{task}: {self._counting[1]:.0%}"
                yield item
        finally:
            self._text, self._counting = before, outer
            if self._in_place and not outer:
                self._print()

    def _print(self) -> None:
        now = time.monotonic()
        line = self._text and f"{now - self._start:.0f} s: {self._text}"
        if self._in_place:
            # The cursor waits at the start, so that a warning takes the line's place.
            print(line, end="\x1b[K\r", file=sys.stderr, flush=True)
        elif line and now >= self._due:
            self._due = now + LOG_SECONDS
            print(line, file=sys.stderr, flush=True)


def counted(items: Sequence[_Item], task: str) -> Iterator[_Item]:
    """For a loop that may be long: its progress goes to the display that is open, if there is one."""
    return _displays[-1].count(items, task) if _displays else iter(items)
