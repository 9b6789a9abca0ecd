"""Python's collector of cycles, made to wait while millions of small objects are built."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# At the default of 700, a third of the time of a long program goes into collections that free nothing.
_ALLOCATIONS_PER_COLLECTION = 200_000


@contextmanager
def rare_collections() -> Iterator[None]:
    first, *later = gc.get_threshold()
    gc.set_threshold(first and max(first, _ALLOCATIONS_PER_COLLECTION), *later)
    try:
        yield
    finally:
        gc.set_threshold(first, *later)
