"""Files of measurement records, in stim's 01 and b8 formats."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hgp_stim.errors import InputError
from hgp_stim.output import write_atomically
from hgp_stim.text_input import read_text

RECORD_FORMATS = ("01", "b8")
Bits = NDArray[np.bool_]


def record_format(path: str | Path, given: str | None) -> str:
    chosen = given or Path(path).suffix.lower()[1:]
    if chosen not in RECORD_FORMATS:
        raise InputError(f"cannot tell the format of {path}: name it .01 or .b8, or say which it is")
    return chosen


def read_records(path: str | Path, measurements: int, file_format: str | None = None) -> Bits:
    """Shots in stim's 01 or b8 format, by default as the file's name says.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_records(f"{folder}/shots.b8", np.array([[1, 0, 1]], bool))
    ...     read_records(f"{folder}/shots.b8", 3).tolist()
    [[True, False, True]]
    """
    read = _read_01 if record_format(path, file_format) == "01" else _read_b8
    try:
        bits = read(Path(path), measurements)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not len(bits):
        raise InputError(f"{path} holds no shots")
    return bits


def _read_01(path: Path, measurements: int) -> Bits:
    data = path.read_bytes()
    if data.translate(None, b"01\r\n"):
        # Plain records may be far larger than any text that a person edits, so only others are decoded.
        data = read_text(path).encode()
    shots = []
    for number, line in enumerate(data.splitlines(), start=1):
        shot = line.strip()
        if shot.translate(None, b"01"):
            raise InputError(f"{path}, line {number}: a shot in the 01 format holds only 0 and 1")
        if shot and len(shot) != measurements:
            raise InputError(
                f"{path}, line {number}: {len(shot)} bits, and the circuit has {measurements} measurements"
            )
        shots.append(shot)
    return np.asarray(np.frombuffer(b"".join(shots), np.uint8).reshape(-1, max(1, measurements)) == ord("1"))


def _read_b8(path: Path, measurements: int) -> Bits:
    data, width = np.frombuffer(path.read_bytes(), np.uint8), max(1, -(-measurements // 8))
    wrong = f"{path} is not b8 data of a circuit with {measurements} measurements"
    if len(data) % width:
        raise InputError(f"{wrong}: its {len(data)} bytes are no multiple of {width}")
    if len(data) > 16 and not data.tobytes().translate(None, b"01\r\n"):
        raise InputError(f"{wrong}: it looks like the 01 format")
    bits = np.unpackbits(data.reshape(-1, width), axis=1, bitorder="little")
    if bits[:, measurements:].any():
        raise InputError(f"{wrong}: bits past the last measurement are set")
    return bits[:, :measurements].view(bool)


def write_records(path: str | Path, bits: Bits, file_format: str | None = None) -> None:
    """Write one row a shot, in stim's 01 or b8 format.

    >>> file = getfixture("tmp_path") / "shots.01"
    >>> write_records(file, np.array([[1, 0, 1]], bool))
    >>> print(file.read_text())
    101
    """
    if record_format(path, file_format) == "b8":
        data = np.packbits(bits, axis=1, bitorder="little")
    else:
        data = np.pad(bits.astype(np.uint8) + ord("0"), ((0, 0), (0, 1)), constant_values=ord("\n"))
    write_atomically(path, data.tobytes())
