"""Seed matrices from files."""

from pathlib import Path

import numpy as np
import scipy.sparse

from hgp_stim.text_input import read_text


def read_seed(path: str | Path) -> scipy.sparse.csr_array:
    """The binary matrix in a text file of 0s and 1s."""
    rows = [[int(entry) for entry in line.split()] for line in read_text(path).splitlines() if line.strip()]
    return scipy.sparse.csr_array(np.array(rows, dtype=np.uint8))
