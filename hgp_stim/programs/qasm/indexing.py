"""Taking parts of registers and arrays, and joining them."""

from collections.abc import Sequence

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm.values import BitArray, Qubits, Value


def items(value: Value) -> Sequence[object]:
    return (
        value.indices
        if isinstance(value, Qubits)
        else value.cells
        if isinstance(value, BitArray)
        else as_array(value)
    )


def as_array(value: Value) -> tuple[Value, ...]:
    if not isinstance(value, tuple):
        raise InputError("a classical register or an array is needed here")
    return value


def position(index: int, size: int) -> int:
    if not -size <= index < size:
        raise InputError(f"index {index} is out of range for a size of {size}")
    return index % size


def picked(whole: Value, indices: Sequence[int], single: bool = False) -> Value:
    if isinstance(whole, Qubits) and whole.single:
        raise InputError("a single qubit takes no index")
    if not indices:
        raise InputError("the slice is empty")
    places = [position(index, len(items(whole))) for index in indices]
    if isinstance(whole, Qubits):
        return Qubits(tuple(whole.indices[place] for place in places), single)
    if isinstance(whole, BitArray):
        return BitArray(tuple(whole.cells[place] for place in places))
    return tuple(as_array(whole)[place] for place in places)


def joined(first: Value, second: Value) -> Value:
    if isinstance(first, Qubits) and isinstance(second, Qubits):
        return Qubits(first.indices + second.indices)
    if isinstance(first, BitArray) and isinstance(second, BitArray):
        return BitArray(first.cells + second.cells)
    raise InputError("++ joins qubits with qubits, or bits with bits")
