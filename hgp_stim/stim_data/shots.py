"""Arrays with one row a shot: a byte for each bit, or packed eight to a byte as stim packs them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_stim.errors import InputError

Bits = NDArray[np.bool_]
Packed = NDArray[np.uint8]


def packed_width(bits: int) -> int:
    """The bytes that hold a shot of this many bits."""
    return -(-bits // 8)


def pack(bits: NDArray[Any]) -> Packed:
    """Rows of 0 and 1, with the first bit in the lowest place of the first byte.

    >>> pack(np.array([[1, 0, 1]])).tolist(), unpack(np.uint8([[5]]), 3).tolist()
    ([[5]], [[True, False, True]])
    """
    return np.packbits(bits, axis=1, bitorder="little")


def unpack(packed: Packed, width: int) -> Bits:
    """The first `width` bits of each packed row."""
    return np.unpackbits(packed, axis=1, count=width, bitorder="little").view(np.bool_)


def as_shots(data: Any, width: int | None, noun: str) -> NDArray[np.uint8]:
    """`data` as rows of `width` bits, a byte each. One flat shot becomes one row.

    Raises `InputError`, which calls the data `noun`, for any other shape, or a value but 0 and 1.

    >>> as_shots([[1], [0]], 3, "records")
    Traceback (most recent call last):
    hgp_stim.errors.InputError: the records have shape (2, 1); expected (shots, 3)
    """
    bits = _as_array(data.toarray() if hasattr(data, "toarray") else data, noun)
    if bits.shape == (width,):
        bits = bits[None]
    if bits.ndim != 2 or width not in (None, bits.shape[1]):
        looks_packed = width and bits.dtype == np.uint8 and bits.shape[1:] == (packed_width(width),)
        raise InputError(
            f"the {noun} have shape {bits.shape}; expected (shots, {'bits' if width is None else width})"
            + (". If they are bit-packed, unpack them" if looks_packed else "")
        )
    if bits.dtype != np.bool_ and (bits.dtype.kind not in "iufO" or not ((bits == 0) | (bits == 1)).all()):
        raise InputError(f"the {noun} must hold only 0 and 1")
    return np.ascontiguousarray(bits, dtype=np.uint8)


def as_packed_shots(data: Any, width: int, noun: str) -> Packed:
    """`data`, if it is packed rows of `width` bits; else raises `InputError`, which calls it `noun`.

    >>> as_packed_shots(np.zeros((4, 9), bool), 9, "records")
    Traceback (most recent call last):
    hgp_stim.errors.InputError: records of shape (4, 9) and type bool do not fit 9 bits; give 2 bytes ...
    """
    packed = _as_array(data, noun)
    if packed.shape[1:] != (packed_width(width),) or packed.dtype != np.uint8:
        raise InputError(
            f"{noun} of shape {packed.shape} and type {packed.dtype} do not fit {width} bits; "
            f"give {packed_width(width)} bytes a shot, as from bit_packed=True"
        )
    return packed


def _as_array(data: Any, noun: str) -> NDArray[Any]:
    try:
        return np.asarray(data)
    except ValueError:
        raise InputError(f"the {noun} have rows of different lengths") from None
