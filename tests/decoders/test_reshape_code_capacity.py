"""ReShape from a perfect syndrome: the errors that it must correct, whatever their weight."""

import itertools

import numpy as np
import pytest

from hgp_stim import HgpCode, InputError, load_code, reshape_correction, sibling_partition


def failures(code, errors, kind):
    """How many errors are not undone; every correction must give the error's syndrome."""
    checks, crossing = (code.hx, "X") if kind == "Z" else (code.hz, "Z")
    residual = errors ^ reshape_correction(code, errors @ checks.T % 2, kind)
    assert not (residual @ checks.T % 2).any()
    flips = [residual[:, logical.line(crossing)].sum(axis=1) % 2 for logical in code.logicals]
    return int(np.any(flips, axis=0).sum())


def lines(code, sector, kind):
    """The lines of a sector that each count as one classical bit for this kind of error."""
    rows, columns = code.shapes[sector]
    grid = code.qubit(sector, 0, 0) + np.arange(rows * columns).reshape(rows, columns)
    return list(grid if (sector == "L") == (kind == "Z") else grid.T)


def errors_on(code, qubits):
    errors = np.zeros((2 ** len(qubits), code.n), dtype=np.uint8)
    errors[:, qubits] = np.arange(len(errors))[:, None] >> np.arange(len(qubits)) & 1
    return errors


HAMMING = [[1, 1, 1, 0, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
RING = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]


@pytest.mark.parametrize("kind", "XZ")
@pytest.mark.parametrize(
    "code",
    [load_code("surface-3"), load_code("toric-3"), load_code("toric-4"), HgpCode(HAMMING, RING)],
    ids=str,
)
def test_every_error_on_one_line_of_each_sector_is_corrected(code, kind):
    pairs = itertools.product(lines(code, "L", kind), lines(code, "R", kind))
    assert failures(code, np.vstack([errors_on(code, np.concatenate(pair)) for pair in pairs]), kind) == 0


@pytest.mark.parametrize("kind", "XZ")
@pytest.mark.parametrize(
    "name", ["square-65-17-3", "sym-98-32-3", "sym-200-18-5", "sym-722-32-9", "surface-7"]
)
def test_random_errors_on_t_lines_of_each_sector_are_corrected(name, kind):
    code, rng = load_code(name), np.random.default_rng(3)
    errors = np.zeros((100, code.n), dtype=np.uint8)
    for error, sector in itertools.product(errors, "LR"):
        qubits = rng.choice(lines(code, sector, kind), (code.d - 1) // 2, replace=False).ravel()
        error[qubits] = rng.integers(0, 2, len(qubits))
    assert failures(code, errors, kind) == 0


@pytest.mark.parametrize("kind", "XZ")
@pytest.mark.parametrize("name", ["sym-98-32-3", "sym-98-18-4", "toric-5"])
def test_every_set_of_t_faulty_sibling_pairs_is_corrected(name, kind):
    code = load_code(name)
    faulty = list(itertools.combinations(sibling_partition(code), (code.d - 1) // 2))
    errors = np.vstack([errors_on(code, np.ravel(pairs)) for pairs in faulty])
    assert failures(code, errors, kind) == 0


def test_two_rows_are_too_many_at_distance_three():
    code = load_code("sym-98-32-3")
    assert failures(code, errors_on(code, list(code.logicals[0].z[:2])), "Z") == 1


@pytest.mark.parametrize(
    ("syndrome", "kind", "message"),
    [
        ([0] * 8, "Z", "each of its 9 X checks"),
        ([2] + [0] * 8, "X", "one 0 or 1"),
        ([1] + [0] * 8, "Z", "no error gives this syndrome"),
        ([0] * 9, "Y", "'X' or 'Z'"),
    ],
)
def test_bad_input_is_refused(syndrome, kind, message):
    with pytest.raises(InputError, match=message):
        reshape_correction(load_code("toric-3"), syndrome, kind)
