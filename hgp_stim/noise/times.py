"""What a model's T1, T2 and durations must satisfy together."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from hgp_stim.errors import InputError, warn
from hgp_stim.noise.values import TIMES, has_unit, listed

#: A model's fields by name, with `qubits` keyed by index.
Fields = Mapping[str, Any]


def check_times(fields: Fields) -> None:
    """Raise InputError unless the times give noise. Warn of a duration that outlasts a qubit's state."""
    lifetimes = {name: time for name, time in _lifetimes(fields) if time is not None}
    if bool(lifetimes) != any(fields["durations"].values()):
        raise InputError(
            "t1 or t2, and durations, give noise only together: add " + ("durations" if lifetimes else "t1")
        )
    if lifetimes and fields["relative"]:
        raise InputError("t1 and t2 are no multiples of p: leave out relative")
    for kind, duration in fields["durations"].items():
        if shorter := [f"{name} ({time:g} s)" for name, time in lifetimes.items() if 0 < time < duration]:
            warn(
                f"{fields['name']} noise: durations.{kind} is {duration:g} s, which is longer than "
                f'{listed(shorter)}. Check the units, and write them as in "400 ns"'
            )


def warn_of_bare_numbers(given: Fields) -> None:
    """Beside times with units, one with none was seldom meant in seconds. `given` is as the user wrote it."""
    durations = ((f"durations.{kind}", time) for kind, time in given["durations"].items())
    times = {name: time for name, time in (*_lifetimes(given), *durations) if time is not None}
    bare = [
        f"{name} = {time}"
        for name, time in times.items()
        if not has_unit(time) and 0 < float(time) < math.inf
    ]
    if bare and any(map(has_unit, times.values())):
        warn(
            f"{given['name']} noise: other times have units, and these have none, so they are taken as "
            f'seconds: {listed(bare)}. Write the unit, as in "100 us"'
        )


def with_t2_capped(fields: Fields) -> dict[str, Any]:
    """The fields with each T2 at most twice its T1. No qubit has more, but two separate fits often do."""
    capped = []

    def t2_of(own: Fields, name: str) -> float | None:
        t1: float | None = own.get("t1", fields["t1"])
        t2: float | None = own.get("t2", fields["t2"])
        if not t1 or not t2 or t2 <= 2 * t1:
            return t2
        if own.keys() & TIMES:
            capped.append(f"{name} from {t2:g} s to {2 * t1:g} s")
        return 2 * t1

    usual, qubits = t2_of(fields, "t2"), {}
    for qubit, own in fields["qubits"].items():
        t2 = t2_of(own, f"qubits.{qubit}.t2")
        qubits[qubit] = own if t2 == own.get("t2", usual) else own | {"t2": t2}
    if capped:
        warn(f"{fields['name']} noise: t2 cannot exceed twice t1, so these are lowered: {listed(capped)}")
    return {**fields, "t2": usual, "qubits": qubits}


def _lifetimes(fields: Fields) -> Iterator[tuple[str, Any]]:
    yield from ((key, fields[key]) for key in TIMES)
    for qubit, own in fields["qubits"].items():
        yield from ((f"qubits.{qubit}.{key}", own[key]) for key in TIMES if key in own)
