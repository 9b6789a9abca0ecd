"""The one way to numba: compiled code is cached on disk where that works, and made anew where not."""

import contextlib
import functools
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# What kernels of any folder are built from.
_SHARED_SOURCES = (Path(__file__), Path(__file__).with_name("hashing.py"))
# A full disk, another user's files, or a file cut short.
_CACHE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


def jit(function: Function, **options: Any) -> Function:
    """`function`, compiled on its first call with these options of numba's. Its type is kept.

    >>> jit(lambda x: x + 1)(2)
    3
    """
    # Numba's cache sees a change only in a function's own file, not in the kernels that it calls.
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename).parent):08x}"
    compiled = numba.njit(error_model="numpy", **options)(function)
    with contextlib.suppress(RuntimeError):  # No folder is writable.
        compiled._cache = _OptionalCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """`jit` for a function that allocates nothing, and so needs no reference counts."""
    return jit(function, _nrt=False, no_cfunc_wrapper=True)


def inline(function: Function) -> Function:
    """A kernel that is copied into its callers, because passing it its arrays costs more than it does."""
    return jit(function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)


@functools.cache
def _checksum(folder: Path) -> int:
    own = [] if folder == Path(__file__).parent else sorted(folder.glob("*.py"))
    return zlib.crc32(b"".join(file.read_bytes() for file in (*_SHARED_SOURCES, *own) if file.is_file()))


class _OptionalCache(FunctionCache):
    """What `cache=True` gives, except that a fault of the disk costs only time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(*_CACHE_FAULTS):
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(*_CACHE_FAULTS):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
