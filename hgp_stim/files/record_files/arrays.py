"""Reading a .npy array of shots by bits, a few rows at a time."""

import io
import tokenize
from collections.abc import Iterator

import numpy as np
from numpy.lib import format as npy

from hgp_stim.errors import InputError
from hgp_stim.files.record_files.binary import without_padding
from hgp_stim.files.record_files.layout import RecordLayout
from hgp_stim.stim_data.shots import Packed, as_shots, pack, packed_width


def open_npy(
    stream: io.BufferedReader, name: str, layout: RecordLayout, seekable: bool
) -> tuple[int, Iterator[Packed]]:
    """The number of shots, and their batches. Rows are 0 and 1 of any numeric type, or bit-packed uint8."""
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        )
        shape, by_columns, kind = read_header(stream)
    except (ValueError, SyntaxError, tokenize.TokenError):
        raise InputError(f"{name} is not a .npy file; write one array with numpy.save") from None
    if kind.kind not in "biuf":
        raise InputError(f"{name} holds values of type {kind}; save an array of 0 and 1")
    if len(shape) == 1 and layout.width in (1, shape[0]):
        shape = (shape[0] // layout.width, layout.width)
    widths = (layout.width, packed_width(layout.width)) if kind == np.uint8 else (layout.width,)
    if len(shape) != 2 or shape[1] not in widths:
        turned = "; transpose it, to have a row a shot" * (len(shape) == 2 and shape[0] == layout.width)
        raise InputError(
            f"{name} has shape {shape}, and {layout.expectation(shape[-1] if shape else None)}{turned}"
        )
    if by_columns and not seekable:
        raise InputError(f"{name} is stored by columns, so it cannot be read from a pipe or from gzip")
    shots, columns = shape

    def read(count: int) -> bytes:
        data = stream.read(count * kind.itemsize)
        if len(data) < count * kind.itemsize:
            raise InputError(f"{name} is cut short: it should hold {shots} shots")
        return data

    def batches() -> Iterator[Packed]:
        origin = stream.tell() if by_columns else 0
        for start in range(0, shots, layout.batch_shots):
            count = min(layout.batch_shots, shots - start)
            if by_columns:
                rows = np.empty((count, columns), kind)
                for column in range(columns):
                    stream.seek(origin + (column * shots + start) * kind.itemsize)
                    rows[:, column] = np.frombuffer(read(count), kind)
            else:
                rows = np.frombuffer(read(count * columns), kind).reshape(count, columns)
            if columns == layout.width:
                yield pack(as_shots(rows, columns, f"records in {name}"))
            else:
                yield without_padding(rows, "npy", name, layout)
        if stream.read(1):
            raise InputError(f"{name} goes on after its array of {shots} shots; save all shots as one array")

    return shots, batches()
