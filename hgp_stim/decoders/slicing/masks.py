"""Sets of observables as the bits of Python's whole numbers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def bits_of(masks: Sequence[int], width: int) -> NDArray[np.uint8]:
    """A row of `width` bits for each mask.

    >>> bits_of([0b101, 0b010], 3).tolist()
    [[1, 0, 1], [0, 1, 0]]
    """
    size = width // 8 + 1
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little")


def express_in_basis(masks: Sequence[int]) -> tuple[list[int], list[int]]:
    """The reduced echelon basis of the masks' span, and for each member, a mask of those that hold it.

    The basis depends on the span alone.

    >>> express_in_basis([0b11, 0b10, 0b01])
    ([1, 2], [5, 3])
    """
    pivots: dict[int, int] = {}
    for mask in dict.fromkeys(masks):
        for bit, member in pivots.items():
            if mask & bit:
                mask ^= member
        if mask:
            bit = mask & -mask
            pivots = {key: each ^ mask if each & bit else each for key, each in pivots.items()} | {bit: mask}
    bits = sorted(pivots)
    holders = [sum(1 << index for index, mask in enumerate(masks) if mask & bit) for bit in bits]
    return [pivots[bit] for bit in bits], holders


def add_up(masks: Sequence[int], chosen: int) -> int:
    """The sum, mod 2, of the masks whose places are bits of `chosen`.

    >>> add_up([0b011, 0b100, 0b110], 0b101)
    5
    """
    total = 0
    while chosen:
        total ^= masks[(chosen & -chosen).bit_length() - 1]
        chosen &= chosen - 1
    return total


def first_independent(masks: Sequence[int]) -> tuple[list[int], NDArray[np.uint8]]:
    """Those that are no sum of earlier ones, and a column for each mask that says which of them add up to it.

    >>> basis, sums = first_independent([0b11, 0b10, 0b01])
    >>> basis, sums.tolist()
    ([3, 2], [[1, 0, 1], [0, 1, 1]])
    """
    relations = express_in_basis(express_in_basis(masks)[1])[0]
    return [masks[(each & -each).bit_length() - 1] for each in relations], bits_of(relations, len(masks))
