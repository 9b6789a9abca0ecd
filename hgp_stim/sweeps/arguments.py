"""Checks of what callers pass to the functions of sweeps and plots."""

import io
import os
from collections.abc import Callable, Iterable
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from hgp_stim.errors import InputError

Parsed = TypeVar("Parsed")


def several(value: Any, single: Any, noun: str) -> list[Any]:
    """An argument that is one item, of the type `single`, or several, as a list that is not empty."""
    items = _as_list(value, single)
    if not items:
        raise InputError(f"a sweep needs at least one {noun}")
    return items


def of_type(value: Any, kind: Any, wanted: str) -> list[Any]:
    """An argument that is one item of the type `kind` or any number of them, as a list."""
    items = _as_list(value, kind | str)
    for item in items:
        if not isinstance(item, kind):
            raise InputError(f"expected {wanted}, not {type(item).__name__}")
    return items


def file_paths(values: Iterable[Any]) -> list[Path]:
    """Each value as a path."""
    return [Path(value) for value in of_type(values, str | os.PathLike, "the name of a file")]


def parse_file(
    path: Path, parse: Callable[[io.BufferedReader, str], Parsed], opened: int | None = None
) -> Parsed:
    """What `parse` makes of a file's bytes and its name. `opened` is its descriptor, if it has one."""
    try:
        with open(path if opened is None else opened, "rb", closefd=opened is None) as stream:
            return parse(stream, str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def check_numbers(kind: type, least: int, **values: Any) -> None:
    """Each value must be None, or else `Integral` or `Real` as `kind` says, and at least `least`."""
    for name, value in values.items():
        number: Any = value
        if value is not None and not (isinstance(value, kind) and number >= least):
            noun = "a whole number" if kind is Integral else "a number"
            raise InputError(f"`{name}=` must be {noun}, at least {least}, not {value!r}")


def _as_list(value: Any, single: Any) -> list[Any]:
    return [value] if isinstance(value, single) or not isinstance(value, Iterable) else list(value)
