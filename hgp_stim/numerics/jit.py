"""The one way to numba: compiled code is cached on disk where that works, and made anew where not."""

import contextlib
import functools
import pickle
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from hgp_stim\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
# A full disk, another user's files, or a file cut short.
_CACHE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


def jit(function: Function, **options: Any) -> Function:
    """`function`, compiled on its first call with these options of numba's. Its type is kept.

    >>> jit(lambda x: x + 1)(2)
    3
    """
    # Numba's cache sees a change only in a function's own file, not in the kernels that it calls.
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename)):08x}"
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
def _checksum(file: Path) -> int:
    """Of the file and of all that its kernels can be built from, however many imports away."""
    sources = [file]
    for source in sources:
        sources += [each for each in _kernel_imports(source) if each not in sources]
    return zlib.crc32("".join(map(_text, sources)).encode())


@functools.cache
def _kernel_imports(file: Path) -> list[Path]:
    """The modules that `file` imports from its own top folder of the package, and any that use numba."""
    found = []
    for module, names in _IMPORT.findall(_text(file)):
        path = _PACKAGE.joinpath(*module.split("."))
        near = file.is_relative_to(_PACKAGE / module.partition(".")[0])
        files = [path / f"{name}.py" for name in re.findall(r"\w+", names)] if path.is_dir() else []
        for each in files or [path.with_suffix(".py")]:
            if near or re.search(r"import numba|numerics\.jit", _text(each)):
                found.append(each)
    return list(dict.fromkeys(found))


@functools.cache
def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8") if file.is_file() else ""


class _OptionalCache(FunctionCache):
    """What `cache=True` gives, except that a fault of the disk costs only time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(*_CACHE_FAULTS):
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(*_CACHE_FAULTS):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
