"""Registers, classical values, loops, subroutines, conditions and includes."""

import itertools
import random

import numpy as np
import pytest

from hgp_stim import parse_program


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("qreg b[2]; qubit a; qubit[2] c; cx a, b; cz b, c;", "CX 2 0; CX 2 1; CZ 0 3; CZ 1 4"),
        ("qubit[5] q; x q[1:2]; y q[-1]; z q[4:-2:1]; h q[{3, 0}];", "X 1; X 2; Y 4; Z 4; Z 2; H 3; H 0"),
        ("qubit[3] q; x q[1:]; y q[:0]; z q[-2:-1][0];", "X 1; X 2; Y 0; Z 1"),
        ("qubit[3] q; let r = q[2] ++ q[0:1]; x r[0]; reset r[1:2];", "X 2; R 0; R 1"),
        ("const int n = 7; qubit[n / 2] q; const float w = tau / 4; rz(w) q[n % 3];", "S 1"),
        ("qubit q; rz(arccos(0)) q; rz(2 ** -1 * π) q; rz(4 * arctan(1)) q;", "S 0; S 0; Z 0"),
        ("qubit q; angle w = -pi / 2; rz(w / 2) q; angle[2] r = 1.5; rz(r) q;", "T 0; S 0; S 0"),
        ("qubit[4] q; for uint i in [3:-2:0] x q[i]; for int i in {0, 2} { y q[i]; }", "X 3; X 1; Y 0; Y 2"),
        ("qubit[3] q; for int i in [0:2] { if (i < 2 && i >= 0) cx q[i], q[i + 1]; }", "CX 0 1; CX 1 2"),
        ("qubit[4] q; for int i in [0:3] { if (i == 0) continue; if (i == 2) break; x q[i]; }", "X 1"),
        ("qubit q; for int i in [1:0] x q; int n = 2; while (n > 0) { h q; n -= 1; }", "H 0; H 0"),
        ("qubit[3] q; uint[3] n = 5; for int i in [0:2] if (bool(n[i])) x q[i];", "X 0; X 2"),
        ('qubit[3] q; const bit[3] n = "011"; for int i in [0:2] if (n[i] == 1) x q[i];', "X 0; X 1"),
        ("qubit[3] q; array[int, 2, 2] e = {{0, 1}, {2, 0}}; cx q[e[1, 0]], q[e[0][1]];", "CX 2 1"),
        ("qubit q; array[float, 2] a = {pi, pi / 2}; for float w in a rz(w) q;", "Z 0; S 0"),
        ("qubit q; switch (1 + 1) { case 0, 1 { x q; } case 2 { y q; } default { z q; } }", "Y 0"),
        ("qubit[2] q; barrier q; barrier; box { h q[0]; } { x q[1]; }", "IDLE 0; IDLE 0; H 0; X 1"),
        ("gate post q { } qubit q; post q; x() q; measure q;", "X 0; M 0"),
        ("qubit q[2]; bit c[2]; for i in [0:1] h q[i];", "H 0; H 1"),
        ("qreg x[1]; creg h[1]; h x; x x; measure x -> h;", "H 0; X 0; M 0"),
        ("def f(qubit[2] r, int i, float w) { rz(w) r[i]; } qubit[3] q; f(q[1:2], 1, pi);", "Z 2"),
        ("def m(qubit a) -> bit { h a; return measure a; } if (m($1)) z $0;", "H 1; M 1; CZ rec[-1] 0"),
        ("def f(qubit a, int n) { if (n == 0) return; s a; f(a, n - 1); } f($0, 2);", "S 0; S 0"),
    ],
)
def test_statements(text, expected, written):
    assert written(text) == expected


def test_qubits_lines_and_registers(read):
    program = read("""qubit[2] a; qubit[3] b; bit[3] c; bit d; bit[2] e = "00";
        gate g r { h r;
          s r; }
        for int i in [0:1] {
          g a[i];
        }
        c[1:2] = measure a;
        let tail = c[2];
        measure b[2] -> tail;
        { bit local = measure b[0]; d = local; }""")
    assert program.qubits == 5
    assert [line for line, _ in program.statements] == [5, 5, 5, 5, 7, 7, 9, 10]
    assert program.registers == (("c", (None, 0, 2)), ("d", (3,)), ("e", (None, None)))
    assert read("h $3; cx $0, $1;").qubits == 4


MEASURED = "qubit[3] m; qubit q; qubit r; bit[4] c; c[0:2] = measure m;\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("if (c[0]) x q; if (c[2] == true) y q;", "CX rec[-3] 3; CY rec[-1] 3"),
        ("if (!c[1]) z q;", "Z 3; CZ rec[-2] 3"),
        ("if (c[1] == 0) x q; else z r;", "X 3; CX rec[-2] 3; CZ rec[-2] 4"),
        ("if (c[0] ^ c[2] ^ c[3]) x q;", "CX rec[-3] 3; CX rec[-1] 3"),
        ("if ((c[0] + c[1]) % 2 == 1) x q;", "CX rec[-3] 3; CX rec[-2] 3"),
        ("if (popcount(c[1:3]) % 2 == 1) x q;", "CX rec[-2] 3; CX rec[-1] 3"),
        ('if (c[2:3] == "01") x q; if (int[2](c[2:3]) != 0) z q;', "CX rec[-1] 3; CZ rec[-1] 3"),
        ("if (c >= 4) x q; if (c == 8) h q; if (c == 99) h q;", "CX rec[-1] 3"),
        ("bool p = c[0]; p ^= c[1]; c[0] = measure r; if (p) x q;", "M 4; CX rec[-4] 3; CX rec[-3] 3"),
        ("c[0] = measure r; if (c[0]) x q;", "M 4; CX rec[-1] 3"),
        ("if (c[0]) { x q; z q; h r; z r; h r; }", "CY rec[-3] 3; CX rec[-3] 4"),
        ("if (c[0]) { cx q, r; x q; cx q, r; }", "CX rec[-3] 3; CX rec[-3] 4"),
        ("if (c[0]) { t q; s q; t q; u3(pi, 0, pi) r; }", "CZ rec[-3] 3; CX rec[-3] 4"),
        ("gate g a, b { y a; rz(pi) b; } if (c[0]) g q, r;", "CY rec[-3] 3; CZ rec[-3] 4"),
        ("if (c[0]) x m[0:1];", "CX rec[-3] 0; CX rec[-3] 1"),
        ("if (c[0]) { x q; if (c[0]) z r; else h r; barrier; }", "CX rec[-3] 3; CZ rec[-3] 4; IDLE 0"),
        ("switch (int(c[1])) { case 1 { x q; } default { z q; } }", "CX rec[-2] 3; Z 3; CZ rec[-2] 3"),
        ("if (c == 1) x q;", "IF rec[-3] & !rec[-2] & !rec[-1] {; X 3; }"),
        ("if (c[0]) if (c[1]) x q;", "IF rec[-3] & rec[-2] {; X 3; }"),
        ("if (c[0]) x q; else cx q, r;", "CX rec[-3] 3; IF !rec[-3] {; CX 3 4; }"),
        ("if (c[0] ^ c[1]) t q;", "IF rec[-3] ^ rec[-2] {; T 3; }"),
        ("rz(0.3) r; if (c[0]) h q; rz(-0.3) r;", "IF rec[-3] {; H 3; }; I 4"),
        ("if (c == 1) barrier;", "IDLE 0"),
    ],
)
def test_feedback(text, expected, written):
    assert written(MEASURED + text) == "M 0; M 1; M 2; " + expected


@pytest.mark.parametrize("total", ["popcount(c)", "(" + " + ".join(f"c[{i}]" for i in range(30)) + ")"])
def test_a_long_sum_is_a_parity_only_modulo_2(total, read, refusal):
    start = "qubit[30] q; bit[30] c = measure q;"
    feedback = read(f"{start} if ({total} % 2 == 1) x q[0];").statements[30:]
    assert [text for _, text in feedback] == [f"CX rec[{back}] 0" for back in range(-30, 0)]
    assert "too long" in refusal(f"{start} if ({total} % 4 == 1) x q[0];")
    assert "too long" in refusal(f"{start} if ({total} > 15) x q[0];")


def random_condition(rng, depth):
    """The same condition in OpenQASM and in Python."""
    if depth == 0:
        if rng.random() < 0.7:
            return (f"c[{rng.randrange(4)}]",) * 2
        low, comparison = (
            rng.randrange(3),
            f"{rng.choice(['==', '!=', '<', '<=', '>', '>='])} {rng.randrange(5)}",
        )
        return f"(c[{low}:{low + 1}] {comparison})", f"(c[{low}] + 2 * c[{low + 1}] {comparison})"
    (left, left_python), (right, right_python) = (random_condition(rng, rng.randrange(depth)) for _ in "lr")
    sign = rng.choice(["^", "^", "==", "!=", "&", "|", "&&", "||"])
    python_sign = {"&&": "and", "||": "or"}.get(sign, sign)
    return f"(!{left} {sign} {right})", f"((not {left_python}) {python_sign} {right_python})"


def test_a_condition_is_feedback_exactly_when_it_is_a_parity(read):
    rng, verdicts = random.Random(0), []
    shots = list(itertools.product((0, 1), repeat=3))
    parities = [
        [(sum(itertools.compress(s, mask)) + flip) % 2 for s in shots] for mask in shots for flip in (0, 1)
    ]
    for _ in range(150):
        condition, python = random_condition(rng, rng.randrange(4))
        table = [int(eval(python, {"c": (*shot, 0)})) for shot in shots]
        verdicts.append(table in parities)
        text = f"{MEASURED} if ({condition}) x q;"
        if verdicts[-1]:
            words = [statement.split() for _, statement in read(text).statements[3:]]
            flips = [sum(1 if w[0] == "X" else shot[int(w[1][4:-1])] for w in words) % 2 for shot in shots]
            assert flips == table, condition
        else:
            found = parse_program("sym-98-32-3", text).gates[-1].condition
            assert found.holds(dict(enumerate(np.array(shots, bool).T))).tolist() == table, condition
    assert 30 < sum(verdicts) < 120


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("if (c[0]) reset q;", "this is a reset"),
        ("if (c[0]) c[1] = measure q;", "this is a measurement"),
        ("int n; if (c[0]) n = 0;", "this is an assignment"),
        ("while (c[0]) x q;", "a loop cannot depend on a measurement"),
        ("for int i in [0:1] { if (c[0]) break; x q; }", "cannot depend on a measurement"),
        ("x m[int(c[0])];", "depends on a measurement"),
        ("rz(pi * c[0]) q;", "not read on measured bits"),
        ("if (int[3](c[0:2]) > 3) x q;", "with a sign"),
        ("qubit[9] w; bit[9] d = measure w; c[3] = d == 0;", "too long a function"),
        ("c = measure m;", "sizes differ: 3 measured, and room for 4"),
        ("q = measure r;", "cannot be assigned"),
        ("const int n = 1; n = 2;", "a constant"),
        ("cx m, m[0:1];", "differ in size"),
        ("cx m, m[1];", "same qubit twice"),
        ("cx q;", "takes 2 qubits"),
        ("rz q;", "takes 1 angle, and got 0"),
        ("x c[0];", "where qubits are needed"),
        ("x m[3];", "index 3 is out of range"),
        ("x m[0:3];", "index 3 is out of range"),
        ("x m[2:1];", "empty"),
        ("x m[1, 0];", "one index"),
        ("x q[0];", "takes no index"),
        ("x m[0.5];", "whole number"),
        ("x nowhere;", "nowhere is not declared"),
        ("x $0;", "cannot mix"),
        ("qubit q;", "declared twice"),
        ("H q;", "unknown gate H; did you mean h?"),
        ("cc_prx q;", "unknown gate cc_prx; define it"),
        ("sleep(1) q;", "delays and durations"),
        ("h;", "does nothing"),
        ("gate g a { x a; } gate g a { y a; }", "defined twice"),
        ("gate g a { x q; } g r;", "in gate g: q is not declared"),
        ("gate g a { g a; } g q;", "recursive"),
        ("gate f a { g a; } gate g a { f a; } g q;", "recursive"),
        ("def f(qubit[2] a) { } f(q);", "size 2, not 1"),
        ("def log(int n) { }", "already a function"),
        ("f(q);", "unknown function"),
        ("rz(1 / 0) q;", "division by zero"),
        ("rz(sqrt(-1)) q;", "no real value"),
        ("rz(3 / 2 * pi) q;", "write 3.0/2"),
        ("int n; x m[n];", "no value yet"),
        ("uint[2] n = 4;", "does not fit"),
        ("input float w;", "bind it"),
        ("complex z;", "not supported"),
        ("delay[10ns] q;", "not supported"),
        ("box[10ns] { x q; }", "not supported"),
        ("x[10ns] q;", "not supported"),
        ("defcal x $0 { }", "not supported"),
        ("extern f(int) -> int;", "not supported"),
        ("end;", "not supported"),
        ("#pragma noise bit_flip(0.1) q", "pragmas"),
        ("#pragma braket noise bit_flip(0.1) q", "pragmas"),
        ("@noisy\nx q;", "annotations"),
        ("pow(0.5) @ ecr q, r;", "fractional power"),
        ('include "mine.inc";', "read from a file"),
    ],
)
def test_refusals_name_the_line_and_the_cause(text, cause, refusal):
    message = refusal(MEASURED + text)
    assert message.startswith(f"test.qasm, line 2, `{text[:6]}") and cause in message


def test_includes(tmp_path, read, refusal):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "outer.inc").write_text('include "inner.inc";\n\n\nqreg q[1]; g q;', "utf-16")
    (tmp_path / "lib" / "inner.inc").write_text("gate g a { rz(2^2 * pi / 8) a; }")
    program = read('OPENQASM 2.0;\ninclude "lib/outer.inc";\nx q;', folder=tmp_path)
    assert program.statements == ((2, "S 0"), (3, "X 0"))

    (tmp_path / "loop.inc").write_text('\ninclude "loop.inc";')
    assert "loop.inc, line 2" in (message := refusal('include "loop.inc";', folder=tmp_path))
    assert "includes itself" in message
    for name in ("absent.inc", "lib", "long" * 100):
        assert "no such file" in refusal(f'include "{name}";', folder=tmp_path)
