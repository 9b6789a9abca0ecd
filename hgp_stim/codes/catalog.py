"""Codes by name or from files."""

import os
import re
from collections.abc import Iterable
from functools import cache
from itertools import permutations
from pathlib import Path
from typing import Any, TypeAlias

from scipy.sparse import csr_array

from hgp_stim.codes import gf2, seeds
from hgp_stim.codes.css import CssCode
from hgp_stim.codes.families import circulant_seed, repetition_seed
from hgp_stim.codes.product import HgpCode, require_product
from hgp_stim.codes.published import BICYCLE_CODES, published_code
from hgp_stim.codes.quantum_checks import pair_hint, product_with_checks, single_hint
from hgp_stim.codes.row_order import symmetric_row_order
from hgp_stim.codes.seed_files import read_seed
from hgp_stim.codes.serial import matrix_from_text, matrix_to_text
from hgp_stim.errors import InputError, warn

# The matrices H of the paper's table, row by row; each code's seed is HᵀH.
_TABLE = {
    "sym-98-32-3": "1110100 1011010 0111001",
    "sym-242-98-3": "00011101000 01111010100 10110110010 11001110001",
    "sym-450-242-3": "000111111101000 011001111010100 101010110110010 110100101110001",
    "sym-98-18-4": "1101000 1010100 0110010 1110001",
    "sym-288-98-4": "111000010000 000111001000 110110100100 101101100010 011011100001",
    "sym-200-18-5": "1101000000 1010100000 0110010000 1110001000 1000000100 0100000010 0010000001",
    "sym-242-32-5": "01101000000 10100100000 11100010000 11010001000 10110000100 01110000010 11110000001",
    "sym-392-32-7": """
        11101000000000 11010100000000 10110010000000 01110001000000 00110000100000
        11110000010000 10010000001000 01010000000100 10100000000010 01100000000001""",
    "sym-722-32-9": """
        1000100000000000000 0100010000000000000 0010001000000000000 0001000100000000000
        1100000010000000000 1010000001000000000 1001000000100000000 0101000000010000000
        0110000000001000000 0011000000000100000 1110000000000010000 1101000000000001000
        1011000000000000100 0111000000000000010 1111000000000000001""",
}
_H_TILDE = "1101100 1011010 0111001 1010101"
# The size and the offsets of each circulant.
_CYCLIC = {
    "cyclic-98-18-4": (7, (0, 1, 3)),
    "cyclic-450-32-8": (15, (0, 1, 4)),
    "cyclic-882-50-10": (21, (0, 1, 5)),
}
# Draws 1, 17 and 160 of random_ldpc_seed: the first with full rank, no 4-cycles, and logical lines that
# all have weight d, since a line's weight is the time of a gate on it.
_EXPANDERS = {
    "expander-225-9-6": "12:249.2a4.b02.81c.48a.33.1d0.c60.505",
    "expander-400-16-6": "16:a802.5480.22a0.c104.4809.3014.1061.191.542.8248.2e.e10",
    "expander-625-25-8": (
        "20:a0021.10448.20c4.81110.14006.4a020.1a2.813.29008.c280.5840.60410.2209.50900.80604"
    ),
}
_FAMILY = re.compile("(toric|surface)-([0-9]{1,9})")
_FAMILIES = "toric-D, surface-D and rotated-surface-D for any distance D"
#: A code, or what `load_code` takes.
CodeSource: TypeAlias = CssCode | str | Path


def catalog_names() -> list[str]:
    """The product codes with fixed names. `hgp-stim codes` lists the families and the other codes too.

    Returns:
        Names for `load_code`.

    >>> catalog_names()[0]
    'sym-98-32-3'
    """
    return [*_TABLE, "square-65-17-3", *_CYCLIC, *_EXPANDERS]


# Which class it returns depends on the text, and callers that name a product code use its attributes.
def load_code(
    spec: str | Path, second: str | Path | None = None, symmetrize: bool = False, reorder_rows: bool = False
) -> Any:
    """The code of a catalog name, of a seed file, or of two files of checks.

    Args:
        spec: A catalog name, a file that holds the seed H, or "HX,HZ": the files of any CSS code's checks.
        second: A second seed H2. Two files that hold Hx and Hz of a product give that product.
        symmetrize: Replace each seed H by HᵀH, which gives another code.
        reorder_rows: Keep the code, and put each seed's rows in an order that makes it symmetric.

    Returns:
        An `HgpCode`, HGP(H, H) or HGP(H, H2), or a `CssCode` if the code is no product. It warns if seed
        files look like a quantum code's checks.

    Raises:
        InputError: The name is unknown, a file holds no binary matrix, the product is past the size limit, or
            no order of the rows is symmetric.

    >>> load_code("sym-98-32-3")
    <HgpCode sym-98-32-3 [[98,32,3]]>
    """
    if not isinstance(spec, str | Path):
        raise InputError(
            f"a code is a catalog name, a file or a CssCode, not {type(spec).__name__}; for a matrix, "
            "pass HgpCode(matrix)"
        )
    if whole := _whole_code(spec):
        if second is not None or symmetrize or reorder_rows:
            raise InputError(
                f"{spec} is a quantum code; `second=`, `symmetrize=True` and `reorder_rows=True` act on seeds"
            )
        return whole
    sources = [source for source in (spec, second) if source is not None]
    names, given = zip(*map(_named_seed, sources), strict=True)
    name, matrices = "-x-".join(names), list(given)
    files = {
        str(source): seed for source, seed in zip(sources, given, strict=True) if not _in_catalog(source)
    }
    if len(files) == 2 and (product := _product_in_files(files)):
        name, matrices, files = "-and-".join(names), [product.seed_a, product.seed_b], {}
    if symmetrize:
        name, matrices = f"{name}-symmetrized", [seeds.symmetrize(seed) for seed in matrices]
    if reorder_rows:
        name, matrices = _reordered(name, matrices)
    code = HgpCode(matrices[0], matrices[-1], name=name)
    _warn_of_quantum_checks(files, code)
    return code


def as_code(source: CodeSource) -> CssCode:
    """So that a code's name works wherever a code does."""
    code: CssCode = source if isinstance(source, CssCode) else load_code(source)
    return code


def as_product(source: CodeSource, what: str) -> HgpCode:
    return require_product(as_code(source), what)


def _whole_code(spec: str | Path) -> CssCode | None:
    """The code, if `spec` gives its checks and not a seed."""
    name = spec.lower() if isinstance(spec, str) else ""
    if code := published_code(name):
        return code
    if "," not in name or os.path.isfile(spec):
        return None
    # The name of a file may hold commas too.
    text = str(spec)
    pairs = [(text[:at], text[at + 1 :].strip()) for at, letter in enumerate(text) if letter == ","]
    files = next((pair for pair in pairs if all(map(os.path.exists, pair))), pairs[0])
    hx, hz = map(read_seed, files)
    name = "-and-".join(Path(file).stem for file in files)
    if product := product_with_checks(hx, hz):
        return HgpCode(product.seed_a, product.seed_b, name)
    return CssCode(hx, hz, name)


def load_factory(*sources: str | Path) -> CssCode:
    """A code in which to make injected states, for `s_factory` or `t_factory`.

    Args:
        *sources: Anything that `load_code` takes, `reed-muller-15`, or two files that hold Hx and Hz.

    Returns:
        The code.

    Raises:
        InputError: The sources cannot be read, or are no CSS code.

    >>> load_factory("surface-5").k
    1
    """
    if len(sources) == 2:
        return CssCode(read_seed(sources[0]), read_seed(sources[1]), name=Path(sources[0]).stem)
    if len(sources) != 1:
        raise InputError("a factory is one CODE, or two files holding Hx and Hz")
    return reed_muller_code() if sources[0] == "reed-muller-15" else as_code(sources[0])


def reed_muller_code() -> CssCode:
    """The default T factory, on which T† on every qubit is the logical T.

    Returns:
        The [[15,1,3]] quantum Reed-Muller code.

    >>> reed_muller_code()
    <CssCode reed-muller-15 [[15,1]]>
    """
    masks = [1 << bit for bit in range(4)]
    faces = [first | second for first in masks for second in masks if first < second]

    def points(mask: int, value: int) -> list[int]:
        return [point - 1 for point in range(1, 16) if point & mask == value]

    # Weight-4 faces generate the Z checks: six where two coordinates are 1, and four parallel ones.
    parallel = [points(mask | masks[(bit + 1) % 4], mask) for bit, mask in enumerate(masks)]
    hx = gf2.from_supports([points(mask, mask) for mask in masks], 15)
    hz = gf2.from_supports([points(face, face) for face in faces] + parallel, 15)
    return CssCode(hx, hz, name="reed-muller-15")


def has_seeds_of(code: HgpCode, names: Iterable[str]) -> bool:
    """Whether the code is one of these catalog codes, under whatever name.

    >>> has_seeds_of(HgpCode(load_code("toric-3").seed_a, name="mine"), ["toric-4", "toric-3"])
    True
    """
    return _seed_texts(code) in map(_catalog_seed_texts, names)


def _seed_texts(code: HgpCode) -> tuple[str, str]:
    return matrix_to_text(code.seed_a), matrix_to_text(code.seed_b)


@cache
def _catalog_seed_texts(name: str) -> tuple[str, str]:
    return _seed_texts(load_code(name))


def _product_in_files(files: dict[str, csr_array]) -> HgpCode | None:
    for x_file, z_file in permutations(files):
        if code := product_with_checks(files[x_file], files[z_file]):
            shapes = " and ".join("{} x {}".format(*seed.shape) for seed in (code.seed_a, code.seed_b))
            warn(
                f"{x_file} and {z_file} are not seeds but Hx and Hz of the hypergraph product "
                f"{code.parameters}; its seeds, {shapes}, are used"
            )
            return code
    return None


def _warn_of_quantum_checks(files: dict[str, csr_array], code: HgpCode) -> None:
    used = f"which gives a product of {code.n:,} qubits"
    if len(files) == 2 and (hint := pair_hint(*files.values())):
        warn(
            f"{' and '.join(files)} look like {hint}. They are no hypergraph product in the standard order, "
            f"so they are taken as two classical seeds, {used}. For the quantum code itself, give "
            f"{','.join(files)}"
        )
        return
    for file, seed in files.items():
        if hint := single_hint(seed):
            warn(
                f"{file} looks like {hint}. It is taken as a classical seed, {used}. "
                "For the quantum code itself, give its seed, or its Hx and its Hz joined by a comma"
            )


def _reordered(name: str, matrices: list[csr_array]) -> tuple[str, list[csr_array]]:
    try:
        orders = [symmetric_row_order(seed) for seed in matrices]
    except InputError as error:
        raise InputError(f"{name}: {error}; leave out `reorder_rows=True`") from None
    suffix = "-reordered" if any(order != sorted(order) for order in orders) else ""
    return name + suffix, [seed[order] for seed, order in zip(matrices, orders, strict=True)]


def _in_catalog(source: str | Path) -> bool:
    name = source.lower() if isinstance(source, str) else ""
    return name in catalog_names() or _FAMILY.fullmatch(name) is not None


def _named_seed(source: str | Path) -> tuple[str, csr_array]:
    name = source.lower() if isinstance(source, str) else ""
    if _whole_code(source):
        raise InputError(f"{source} is a quantum code, and cannot be a second seed")
    if name in _TABLE:
        return name, seeds.symmetrize(_from_rows(_TABLE[name]))
    if name == "square-65-17-3":
        return name, _from_rows(_H_TILDE)
    if name in _CYCLIC:
        return name, circulant_seed(*_CYCLIC[name])
    if name in _EXPANDERS:
        return name, matrix_from_text(_EXPANDERS[name])
    if family := _FAMILY.fullmatch(name):
        distance = int(family[2])
        if distance < 2:
            raise InputError(f"{name}: the distance must be at least 2")
        return name, repetition_seed(distance) if family[1] == "surface" else circulant_seed(distance, (0, 1))
    if name and not re.search(r"[./\\]", name) and len(name) < 200 and not Path(source).exists():
        raise InputError(
            f"{source} is neither a file nor in the catalog: "
            f"{', '.join([*catalog_names(), *BICYCLE_CODES])}, {_FAMILIES}"
        )
    return Path(source).stem, read_seed(source)


def _from_rows(text: str) -> csr_array:
    return seeds.as_seed([[int(digit) for digit in row] for row in text.split()])
