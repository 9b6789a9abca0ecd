import itertools
import random

import pytest

import hgp_stim
from hgp_stim import CssCode, Distance, InputError, partition_distance
from hgp_stim.codes import gf2


def brute_force(code, parts):
    """A set holds a logical operator if, on it, the logicals are not all sums of checks."""
    for size in itertools.count(1):
        for chosen in itertools.combinations(parts, size):
            mask = gf2.pack(qubit for part in chosen for qubit in part)
            for checks, basis in ((code.x_checks, "X"), (code.z_checks, "Z")):
                span = gf2.Span(gf2.pack(check) & mask for check in checks)
                if any(span.add(gf2.pack(logical.line(basis)) & mask) for logical in code.logicals):
                    return size


@pytest.mark.parametrize("sizes", [(1, 2), (1, 2, 3), (1, 1, 1, 7), (7,)])
def test_random_partitions_agree_with_brute_force(sizes):
    rng, code = random.Random(0), hgp_stim.load_code("surface-4")
    for _ in range(10):
        qubits, parts = iter(rng.sample(range(code.n), code.n)), []
        while part := list(itertools.islice(qubits, rng.choice(sizes))):
            parts.append(part)
        expected = brute_force(code, parts)
        assert partition_distance(code, parts) == Distance(expected, expected)


@pytest.mark.parametrize("partition", [hgp_stim.diagonal_twin_partition, hgp_stim.sibling_partition])
@pytest.mark.parametrize("name", ["sym-98-32-3", "sym-98-18-4", "sym-200-18-5"])
def test_the_papers_partitions_keep_the_distance(name, partition):
    code = hgp_stim.load_code(name)
    # As a plain CSS code it is searched with no help from the product's theorem.
    for view in (code, CssCode(code.hx, code.hz)):
        assert partition_distance(view, partition(code)) == Distance(code.d, code.d)


def test_a_spent_budget_gives_bounds():
    code = hgp_stim.load_code("sym-722-32-9")
    assert partition_distance(code, hgp_stim.diagonal_twin_partition(code), budget=1e-9) == Distance(5, 9)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([range(12)], "qubit 12 appears 0"),
        ([range(13), [4]], "qubit 4 appears 2"),
        ([range(14)], "13 is no qubit"),
        (range(13), "list of lists"),
    ],
)
def test_what_is_no_partition_is_refused(parts, message):
    with pytest.raises(InputError, match=message):
        partition_distance(hgp_stim.load_code("surface-3"), parts)
