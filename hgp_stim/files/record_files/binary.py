"""Reading stim's binary formats: b8, ptb64 and r8."""

import io
import re
from collections.abc import Iterator

import numpy as np

from hgp_stim.errors import InputError
from hgp_stim.files.record_files.layout import GROUP, RecordLayout
from hgp_stim.stim_data.shots import Packed, pack, packed_width

# In r8, this byte is a run of zeros that no one ends.
LONGEST_RUN = 255
# So few bytes can all be those of a text by chance.
_SHORTEST_TEXT = 16
_HITS_LINE = re.compile(rb"([0-9]+(,[0-9]+)*)?")


def stored_shots(size: int, file_format: str, name: str, layout: RecordLayout) -> int:
    """The shots in `size` bytes of b8 or ptb64; raises InputError unless they are whole."""
    unit, shots = (packed_width(layout.width), 1) if file_format == "b8" else (8 * layout.width, GROUP)
    if size % unit:
        raise _misfit(name, file_format, layout, f"its {size} bytes are no multiple of {unit}")
    return size // unit * shots


def refuse_other_formats(head: bytes, file_format: str, name: str, layout: RecordLayout) -> None:
    """Raise InputError if a binary file starts as a file of another format does."""
    if len(head) > _SHORTEST_TEXT:
        # Quiet shots repeat a few bytes, which may be digits or line ends: text must also have its lines.
        *lines, rest = head.replace(b"\r", b"").split(b"\n")
        lengths = {len(line) for line in lines if line}
        even = len(lengths) == 1 if lines else 0 < len(rest) <= layout.width
        for other, looks in (
            ("01", even and not head.translate(None, b"01\r\n")),
            ("dets", not head.translate(None, b"shot MDL0123456789\r\n") and head.startswith(b"shot")),
            ("hits", b"," in b"".join(lines) and all(map(_HITS_LINE.fullmatch, [*lines, rest.rstrip(b",")]))),
            ("npy", head.startswith(b"\x93NUMPY")),
        ):
            if looks:
                raise _misfit(name, file_format, layout, f"it looks like the {other} format")


def read_b8(stream: io.BufferedReader, name: str, layout: RecordLayout) -> Iterator[Packed]:
    """Eight bits a byte, the first in the lowest place; each shot begins a new byte."""
    for data in _blocks(stream, "b8", name, layout, layout.batch_shots * packed_width(layout.width)):
        yield without_padding(data.reshape(-1, packed_width(layout.width)), "b8", name, layout)


def without_padding(packed: Packed, file_format: str, name: str, layout: RecordLayout) -> Packed:
    """`packed`, unless the unused bits of its last bytes are set: then raises InputError."""
    if layout.width % 8 and (packed[:, -1] >> layout.width % 8).any():
        cause = (
            "bits past the last one are set. If they were packed in the other bit order, "
            'pack them with bitorder="little"'
        )
        raise _misfit(name, file_format, layout, cause)
    return packed


def read_ptb64(stream: io.BufferedReader, name: str, layout: RecordLayout) -> Iterator[Packed]:
    """For each 64 shots, a word for each bit."""
    for data in _blocks(stream, "ptb64", name, layout, layout.batch_shots // 8 * layout.width):
        bits = np.unpackbits(data.reshape(-1, layout.width, 8), axis=2, bitorder="little")
        yield pack(bits.transpose(0, 2, 1).reshape(-1, layout.width))


def read_r8(stream: io.BufferedReader, name: str, layout: RecordLayout) -> Iterator[Packed]:
    """The lengths of the runs of zeros before each one, with one more one after each shot."""
    length, runs = layout.width + 1, np.zeros(0, np.uint8)
    # Runs that end with their shots are r8 whatever they look like, so the start only explains a refusal.
    head = stream.peek()
    while block := stream.read1(max(layout.batch_shots * length // LONGEST_RUN, length)):
        runs = np.concatenate([runs, np.frombuffer(block, np.uint8)])
        ones = runs < LONGEST_RUN
        ends = np.cumsum(runs.astype(np.int64) + ones)
        shots = int(ends[-1]) // length
        used = np.searchsorted(ends, shots * length, side="right")
        bits = np.zeros((shots, length), np.bool_)
        bits.reshape(-1)[ends[:used][ones[:used]] - 1] = True
        if not bits[:, -1].all():
            refuse_other_formats(head, "r8", name, layout)
            raise _misfit(name, "r8", layout, "a run goes past the end of a shot")
        runs = runs[used:]
        yield pack(bits[:, :-1])
    if len(runs):
        refuse_other_formats(head, "r8", name, layout)
        raise _misfit(name, "r8", layout, "it ends in the middle of a shot")


def _blocks(
    stream: io.BufferedReader, file_format: str, name: str, layout: RecordLayout, size: int
) -> Iterator[Packed]:
    total = 0
    while block := stream.read(size):
        total += len(block)
        stored_shots(total, file_format, name, layout)
        yield np.frombuffer(block, np.uint8)


def _misfit(name: str, file_format: str, layout: RecordLayout, cause: str) -> InputError:
    return InputError(f"{name} is not {file_format} data that fits, as {layout.expectation()}: {cause}")
