"""The classical types: their widths, where they wrap round, and which registers are reported."""

import itertools
import random

import numpy as np
import pytest

from hgp_stim.programs.qasm import format_outcome

DECLARED = """qubit q; uint[4] nine = 9; uint[4] two = 2; int[4] minus = -3; bit[4] b = "1001";
angle[4] a7 = 7 * pi / 8; angle[4] a1 = pi / 8; angle[4] a10 = 5 * pi / 4;
"""


@pytest.mark.parametrize(
    ("before", "claim"),
    [
        ("", "nine << 1 == 2 && nine >> 1 == 4 && ~nine == 6 && (nine ^ 3) << 1 == 4"),
        ("", '(b << 1) == "0010" && ~b == 6 && 1 << nine == 512 && (nine | 16) == 25'),
        ("", "popcount(nine) << 3 == 16 && true << 1 == 2 && (two > 1) << 2 == 4 && b[0] + b[3] == 2"),
        ("", "nine / two == 4 && nine % two == 1 && two ** two == 4 && floor(3.5) / 2 == 1.5"),
        ("", "1 << floor(2.5) == 4 && (ceiling(0.5) | b) == 9"),
        ("", "nine[-1] && !nine[1] && minus[3] && !minus[1]"),
        ("", 'int[4](nine) == -7 && int[4](b) == -7 && uint[4](minus) == 13 && bit[4](minus) == "1101"'),
        ("", "int[8](nine) == 9 && int(b) == 9 && uint[2](nine) == 1 && int(-1.7) == -1"),
        ("nine += 8;", "nine == 1"),
        ("two = two - nine;", "two == 9"),
        ("nine *= nine; two <<= 3;", "nine == 1 && two == 0"),
        ("uint[4] n = -two;", "n == 14 && uint[4](nine + 7) == 0"),
        ("", "a7 + a1 == pi && a1 - a7 == a10 && a7 / two == 3 * pi / 8 && two * a10 == pi / 2"),
        ("", "a10 / a1 == 10 && a10 / a7 == 1 && -a1 == 15 * pi / 8 && -a1 == -pi / 8 && 2 * a10 < a10"),
        ("a7 /= 2; a10 *= 2;", "a7 == 3 * pi / 8 && a10 == pi / 2"),
        ("angle third = pi / 3; angle[1] half = pi;", "third == pi / 3 && half + a1 == 9 * pi / 8"),
    ],
)
def test_values(before, claim, warned):
    assert warned(f"{DECLARED} {before} if ({claim}) x q; else z q;") == ("X 0", [])


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("nine + nine == 2", "range of uint[4] and wraps"),
        ("-two == 14", "range of uint[4] and wraps"),
        ("uint[8](nine * two) == 2", "range of uint[4] and wraps"),
        ("nine + 7 == 16", "range of uint[4] and does not wrap"),
        ("uint(0) - 1 == -1", "range of uint[64] and does not wrap"),
        ("minus * 3 == -9", "range of int[4] and does not wrap"),
        ("a10 + pi > tau", "does not wrap"),
    ],
)
def test_an_overflow_on_which_programs_differ_warns_on_its_line(claim, cause, warned):
    statements, (warning,) = warned(f"{DECLARED}if ({claim})\n x q;")
    assert statements == "X 0" and warning.startswith("test.qasm, line 3, ") and cause in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("minus = minus * 3;", "-9 does not fit in int[4]"),
        ("uint n = minus;", "-3 does not fit in uint[64]"),
        ("bit[2] short = b;", "4 bits do not fit in 2"),
        ("two = ~minus;", "uint with a size"),
        ("two = ~popcount(b);", "uint with a size"),
        ("b = b >> -1;", "a shift must be from 0"),
        ("b[0] = nine[4];", "out of range"),
        ("a1 <<= 1;", "not on a float or an angle"),
        ("a1 /= -2;", "without a sign"),
        ("a1 /= 0;", "division by zero"),
        ("b = rotl(b, 1);", "rotl is not supported"),
    ],
)
def test_refusals(text, cause, refusal):
    assert cause in refusal(DECLARED + text)


def test_stored_arithmetic_is_that_of_numpy(warned):
    rng, lines = random.Random(0), []
    for sign in ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"] * 4:
        pair = [rng.randrange(256), rng.randrange(1, 8 if sign in "<<>>" else 256)]
        left, right = np.array(pair, np.uint8)[:, None]
        (expected,) = eval(f"left {sign.replace('/', '//')} right", {"left": left, "right": right})
        lines.append(f"a = {pair[0]}; b = {pair[1]}; a {sign}= b; if (a == {expected}) x $0; else z $0;")
    assert warned("uint[8] a; uint[8] b;" + "".join(lines)) == ("; ".join(["X 0"] * len(lines)), [])


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("popcount(c) << 1", lambda c: c.bit_count() << 1),
        ("(c[0] + c[1]) << 2", lambda c: (c & 3).bit_count() << 2),
        ("(c[0] == c[1]) << 1", lambda c: (c & 3 in (0, 3)) << 1),
        ("uint(c) << 1", lambda c: c << 1),
        ("c << 1", lambda c: c << 1 & 7),
        ("~uint[3](c)", lambda c: 7 - c),
        ("uint[3](c + 5)", lambda c: (c + 5) % 8),
        ("uint[2](c)", lambda c: c % 4),
    ],
)
@pytest.mark.filterwarnings("error")
def test_measured_bits_follow_the_same_rules(expression, expected, read):
    text = "qubit[3] q; bit[3] c = measure q; output bit[4] r; r = uint[4]({});"
    registers = read(text.format(expression)).registers
    for c in range(8):
        assert format_outcome(registers, [c & 1, c >> 1 & 1, c >> 2]) == f"{expected(c):04b}"


def test_a_measured_sign_warns(warned):
    statements, (warning,) = warned("bit c = measure $0; if (int[1](c) == 1) x $1;")
    assert statements == "M 0; CX rec[-1] 1" and "cast to uint" in warning


def test_assignments_to_bits_may_depend_on_measurements(read):
    registers = read("""OPENQASM 2.0; include "hqslib1.inc";
        qreg q[2]; creg c[2]; creg s[3]; creg t[2]; measure q -> c;
        s = 5; if (c == 2) s = (c << 1); if (c[0] == 1) s[1] = (~ c[1]); t = (c + 3);""").registers
    for low, high in itertools.product((0, 1), repeat=2):
        c = low + 2 * high
        assert format_outcome(registers, [low, high]) == f"{(c + 3) % 4:02b} {[5, 7, 4, 5][c]:03b} {c:02b}"


def test_an_output_that_is_no_bit_warns(warned):
    assert "output n is not reported" in warned("output int n; x $0;")[1][0]


def test_a_doubtful_form_on_many_lines_gives_few_warnings(warned):
    assert len(warned("qubit q;" + "pow(0.5) @ p(-pi) q;\n" * 20)[1]) == 5


@pytest.mark.parametrize(
    ("name", "outcomes", "warning"),
    [
        ("pow_int_division", ["0"], "1/2 is 0"),
        ("uint_shift", ["1"], None),
        ("popcount_shift", ["1 1"], None),
        ("angle_division", ["0"], None),
        ("pow_branch", ["1"], "as qiskit does"),
        ("output_only", ["0"], None),
        ("scratch_xor", ["0 000", "0 011", "1 101", "1 110"], None),
        ("bits_as_data", ["01 01"], None),
        ("braket_xy", ["10"], None),
        ("hqslib_rxxyyzz", ["10"], None),
        ("hqslib_dev", ["1"], None),
        ("empty_register", ["1"], None),
    ],
)
def test_small_programs(name, outcomes, warning, cases, read, distribution, recwarn):
    found = distribution(read((cases / f"{name}.qasm").read_text()))
    assert found == pytest.approx(dict.fromkeys(outcomes, 1 / len(outcomes)), abs=1e-4)
    assert [warning in str(each.message) for each in recwarn] == ([True] if warning else [])
