"""Whole files of records, to and from arrays."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hgp_stim.files.record_files.layout import RecordLayout
from hgp_stim.files.record_files.reader import RecordReader
from hgp_stim.files.record_files.writer import record_writer
from hgp_stim.stim_data.shots import Bits, as_shots, unpack


def read_records(path: str | Path, measurements: int, file_format: str | None = None) -> Bits:
    """Read a whole file of shots.

    Args:
        path: The file, whose ending `.gz` may follow.
        measurements: The bits in a shot.
        file_format: 01, b8, dets, hits, r8, ptb64 or npy; by default, the file's ending.

    Returns:
        A row of bools for each shot.

    Raises:
        InputError: The file cannot be read, holds no shots, or does not hold records of this many bits.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_records(f"{folder}/shots.b8", np.array([[1, 0, 1]], bool))
    ...     read_records(f"{folder}/shots.b8", 3).tolist()
    [[True, False, True]]
    """
    with RecordReader(path, RecordLayout(measurements), file_format) as reader:
        return unpack(np.concatenate(list(reader.batches())), measurements)


def write_records(path: str | Path, bits: ArrayLike, file_format: str | None = None) -> None:
    """Write a file of shots, replacing it whole.

    Args:
        path: The file.
        bits: A row of 0 and 1 for each shot.
        file_format: Any that `read_records` takes; by default, the file's ending.

    Raises:
        InputError: `bits` is no table of 0 and 1, or the file cannot be written.

    >>> from pathlib import Path
    >>> file = Path("shots.01")
    >>> write_records(file, np.array([[1, 0, 1]], bool))
    >>> print(file.read_text())
    101
    """
    rows = as_shots(bits, None, "records").view(np.bool_)
    with record_writer(path, RecordLayout(rows.shape[1]), file_format) as write:
        write(rows)
