"""The fields of a noise model, checked and put into one form. All faulty values are named at once."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from hgp_stim.errors import InputError
from hgp_stim.noise import times, values
from hgp_stim.noise.values import TIMES, each_checked

#: The kinds of noise that have a rate.
RATES = (
    *("one_qubit_gate", "two_qubit_gate", "reset", "measurement", "after_measurement"),
    *("idle", "waiting", "data_each_round", "data_once"),
)
_QUBIT_KEYS = (*(kind for kind in RATES if kind != "two_qubit_gate"), *TIMES)
_DURATIONS = ("one_qubit_gate", "two_qubit_gate", "reset", "measurement", "transport")
_LONGEST_NAME = 60


def checked_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """All fields of a `NoiseModel` in the form that it keeps. Raises InputError; warns of odd times."""
    if not isinstance(relative := given["relative"], bool):
        raise InputError(f"relative must be true or false, not {relative!r:.40}")
    fields = each_checked(given, lambda key, value: _field(key, value, relative))
    fields["qubits"] = {qubit: own for (qubit,), own in fields["qubits"].items()}
    written = {
        "name": fields["name"],
        "durations": values.table(given["durations"], _DURATIONS, "durations"),
        "qubits": {key: values.table(own, _QUBIT_KEYS, "") for key, own in given["qubits"].items()},
    }
    times.warn_of_bare_numbers({**given, **written})
    times.check_times(fields)
    return times.with_t2_capped(fields)


def _field(key: str, value: Any, relative: bool) -> Any:
    match key:
        case "relative":
            return value
        case "name":
            if not isinstance(value, str) or not re.fullmatch(r"[^\x00-\x1f]+", value.strip()):
                raise InputError(f"name must be a line of text, not {value!r:.40}")
            return unicodedata.normalize("NFC", value.strip())[:_LONGEST_NAME]
        case "durations":
            durations = values.table(value, _DURATIONS, key)
            return each_checked(durations, lambda kind, time: values.seconds(time, f"{key}.{kind}", True))
        case "qubits":
            return _overrides(key, value, 1, _QUBIT_KEYS, relative)
        case "pairs":
            return _overrides(key, value, 2, ("two_qubit_gate",), relative)
        case "bias":
            return None if value is None else values.bias_of(value, key)
        case "erasure":
            return values.probability(value, key, 1)
    return _value(key, value, "", relative)


def _value(key: str, value: Any, owner: str, relative: bool) -> Any:
    """A rate or a lifetime. That of an `owner`, a qubit or a pair, may be dead: a circuit need not use it."""
    where = f"{owner}.{key}" if owner else key
    if key in TIMES:
        return None if value in (None, math.inf, "inf") else values.seconds(value, where, bool(owner))
    largest = math.inf if relative else 1.0 if owner else values.LARGEST_PROBABILITY
    if key == "reset":
        return values.probability(value, where, largest)
    if key == "measurement":
        return values.misreading(value, where, largest)
    return values.channel(value, 2 if key == "two_qubit_gate" else 1, where, largest)


def _overrides(
    name: str, given: Any, width: int, keys: tuple[str, ...], relative: bool
) -> dict[tuple[int, ...], Any]:
    if not isinstance(given, Mapping):
        example = "qubits.7.measurement" if width == 1 else "pairs.3-4.two_qubit_gate"
        raise InputError(f"{name} must be a table of tables, as in {example} = 0.01")
    seen = set()

    def override(label: Any, own: Any) -> tuple[tuple[int, ...], dict[str, Any]]:
        qubits = values.qubits_of(label, width, name)
        owner = f"{name}.{'-'.join(map(str, qubits))}"
        if qubits in seen:
            raise InputError(f"{owner} is given twice")
        seen.add(qubits)
        table = values.table(own, keys, owner)
        return qubits, each_checked(table, lambda key, value: _value(key, value, owner, relative))

    return dict(sorted(each_checked(given, override).values()))
