"""Writing records batch by batch, to a file that is replaced only once they are all there."""

import contextlib
import io
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from hgp_stim.disk.output import open_atomically
from hgp_stim.errors import InputError
from hgp_stim.files.record_files.binary import LONGEST_RUN
from hgp_stim.files.record_files.layout import GROUP, RecordLayout, record_format
from hgp_stim.stim_data.shots import Bits, pack


@contextlib.contextmanager
def record_writer(
    path: str | Path, layout: RecordLayout, file_format: str | None = None
) -> Iterator[Callable[[Bits], None]]:
    """A function that adds rows of bools to the file. If the block raises, the old file stays.

    Raises InputError if the file cannot be written, or its format cannot hold the shots.

    >>> file = getfixture("tmp_path") / "flips.dets"
    >>> with record_writer(file, RecordLayout(observables=2)) as write:
    ...     write(np.array([[0, 1], [0, 0]], bool))
    >>> file.read_text()
    'shot L1\\nshot\\n'
    """
    chosen = record_format(path, file_format)
    shots, held = 0, np.zeros((0, layout.width), np.bool_)
    with open_atomically(path) as stream:

        def write(bits: Bits) -> None:
            nonlocal shots, held
            shots += len(bits)
            if chosen == "ptb64":
                bits, held = np.split(
                    np.concatenate([held, bits]), [(len(held) + len(bits)) // GROUP * GROUP]
                )
            stream.write(_encode(bits, chosen, layout))
            stream.flush()  # The reader of a pipe may be waiting.

        if chosen == "npy":
            if not stream.seekable():
                raise InputError(f"cannot write npy to {path}, which is no file; choose another format")
            stream.write(_npy_header(0, layout))
        yield write
        check_shot_count(shots, chosen)
        if chosen == "npy":
            # numpy pads its header so that the count can grow in place.
            stream.seek(0)
            stream.write(_npy_header(shots, layout))


def check_shot_count(shots: int, file_format: str) -> None:
    """Raise InputError if the format cannot hold this many shots."""
    if file_format == "ptb64" and shots % GROUP:
        raise InputError(f"ptb64 holds a multiple of {GROUP} shots, and there are {shots}; write b8 instead")


def _encode(bits: Bits, file_format: str, layout: RecordLayout) -> bytes:
    if file_format == "01":
        return np.pad(bits.astype(np.uint8) + ord("0"), ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()
    if file_format == "b8":
        return pack(bits).tobytes()
    if file_format == "npy":
        return bits.tobytes()
    if file_format == "ptb64":
        groups = bits.reshape(len(bits) // GROUP, GROUP, layout.width).transpose(0, 2, 1)
        return np.packbits(groups, axis=2, bitorder="little").tobytes()
    if file_format == "r8":
        gaps = np.diff(np.flatnonzero(np.pad(bits, ((0, 0), (0, 1)), constant_values=True)), prepend=-1) - 1
        sizes = gaps // LONGEST_RUN + 1
        runs = np.full(sizes.sum(), LONGEST_RUN, np.uint8)
        runs[np.cumsum(sizes) - 1] = gaps % LONGEST_RUN
        return runs.tobytes()
    places = (row.nonzero()[0].tolist() for row in bits)
    if file_format == "hits":
        return "".join(",".join(map(str, ones)) + "\n" for ones in places).encode()
    names = [f" {letter}{index}" for letter, span in layout.spans.items() for index in range(len(span))]
    return "".join(f"shot{''.join(names[place] for place in ones)}\n" for ones in places).encode()


def _npy_header(shots: int, layout: RecordLayout) -> bytes:
    header = io.BytesIO()
    npy.write_array_header_1_0(
        header, {"descr": "|b1", "fortran_order": False, "shape": (shots, layout.width)}
    )
    return header.getvalue()
