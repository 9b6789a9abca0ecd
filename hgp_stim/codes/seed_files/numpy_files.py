"""numpy's .npy and .npz files and scipy's sparse .npz. Nothing is unpickled."""

import io
import math
import tokenize
import zipfile
import zlib
from typing import IO

import numpy as np
import scipy.sparse

from hgp_stim.codes.seeds import as_seed, check_seed_dimensions
from hgp_stim.errors import InputError

MAX_UNPACKED_BYTES = 256 * 2**20
_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
# What numpy, scipy and zipfile raise on a damaged file.
_DAMAGE = (
    ArithmeticError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def is_numpy_file(content: bytes) -> bool:
    """Whether the bytes start like a .npy file, or like a zip archive of them."""
    return content.startswith(_NPY) or (content.startswith(_ZIP) and b".npy" in content[:1024])


def parse_numpy_file(content: bytes) -> scipy.sparse.csr_array:
    """The one matrix in a .npy or .npz file."""
    try:
        if content.startswith(_NPY):
            _check_header(io.BytesIO(content), is_seed=True)
            return as_seed(np.load(io.BytesIO(content), allow_pickle=False))
        return _parse_archive(content)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"this numpy file is damaged or cut short ({error}); save it again") from None


def _parse_archive(content: bytes) -> scipy.sparse.csr_array:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")
        shapes = {}
        for name in archive.namelist():
            with archive.open(name) as stream:
                shapes[name.removesuffix(".npy")] = _check_header(stream, is_seed=False)
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= shapes.keys():
            check_seed_dimensions(tuple(int(size) for size in arrays["shape"][:3]))
            return as_seed(scipy.sparse.load_npz(io.BytesIO(content)))
        matrices = [name for name, shape in shapes.items() if len(shape) == 2]
        if len(matrices) != 1:
            raise InputError(
                f"it holds {len(matrices)} matrices (its arrays are {', '.join(shapes)}); "
                "save the seed alone, with numpy.save or scipy.sparse.save_npz"
            )
        check_seed_dimensions(shapes[matrices[0]])
        return as_seed(arrays[matrices[0]])


def _check_header(stream: IO[bytes], is_seed: bool) -> tuple[int, ...]:
    """An array's shape, refused before numpy allocates what the header asks for."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded because they can run code; save "
            "a numeric array with numpy.save, or a sparse matrix with scipy.sparse.save_npz"
        )
    if is_seed:
        check_seed_dimensions(shape)
    if math.prod(shape) * dtype.itemsize > MAX_UNPACKED_BYTES:
        raise InputError(f"an array of shape {shape} is over the limit of {MAX_UNPACKED_BYTES:,} bytes")
    return shape
