"""Recognising OpenQASM, the traps of its reference parser, and the limits."""

import random
import re
import subprocess
import sys
import time

import openqasm3
import pytest

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import is_qasm
from hgp_stim.programs.qasm.limits import Budget
from hgp_stim.programs.qasm.source import parse

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
TOUR = """OPENQASM 3.0;
include "stdgates.inc";
const int n = 2 * 2 - 1;
qubit[n] q; bit[n] c; array[int, 2] order = {2, 0};
gate g(w) a, b { rz(-w / 2) a; ctrl @ inv @ s a, b; gphase(w); }
def m(qubit a, int k) -> bit { pow(k) @ h a; return measure a; }
let ends = q[0] ++ q[-1];
for int i in [0:1:n - 2] { g(pi) q[i], q[i + 1]; }
for int i in order reset q[i];
c[0] = m(q[1], 3); measure ends -> c[1:2];
bool odd = c[0] ^ c[1];
if (!odd) if (n > 2) x q[{0, 2}]; else y q; else { z q[2 ** 0]; }
switch (int(c[0])) { case 1 { x ends; } default { } }
barrier q;
"""


@pytest.mark.parametrize(
    "text",
    [
        TOUR,
        "// A title\n/* and\nmore */ OPENQASM 2.0;",
        'include "stdgates.inc";',
        "qreg q[1];",
        "qubit[2] q;",
        "h $0;",
        "float w = pi; qubit q;",
        "#pragma x\nqubit q;",
    ],
)
def test_is_qasm(text):
    assert is_qasm(text)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "CZ L3.4 R5.6; IDLE 2",
        "# from OPENQASM 2.0; qreg q[2]; costs $5\nM 0\nCX rec[-1] 1",
        "QUBIT_COORDS(0, 0) 0\nqubit_coords(0, 1) 1",
        "// a wrong comment\nH 0",
        "REPEAT 2 { h 0; cx 0 1; }",
    ],
)
def test_our_language_is_not_qasm(text):
    assert not is_qasm(text)


def test_the_parser_is_imported_only_when_needed():
    code = "import sys, hgp_stim.programs.qasm as q; q.is_qasm('H 0'); print('openqasm3' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_fast_prediction_gives_the_reference_tree():
    assert parse(TOUR, "tour", None, Budget(100))[1] == openqasm3.parse(TOUR).statements


@pytest.mark.parametrize(
    ("angle", "gate"),
    [("pi^2/2/pi", "S"), ("pi/2^2", "T"), ("-2^2*pi/8", "S_DAG"), ("pi*2^3^0/4", "S"), ("1/2*pi", "S")],
)
def test_arithmetic_of_version_2(angle, gate, written):
    text = f"gate g(w) a {{ rz(w^1) a; rz({angle}) a; }} qreg q[1]; creg c[1]; if (c==0) g({angle}) q;"
    assert written(TWO + text) == f"{gate} 0; {gate} 0"


def test_the_caret_is_xor_outside_the_angles_of_version_2(written, refusal):
    text = "qreg q[2]; creg c[2]; measure q -> c; if ((c[0]^c[1]) == 1) rz(pi^1) q[0];"
    assert written(TWO + text) == "M 0; M 1; CZ rec[-2] 0; CZ rec[-1] 0"
    assert "write ** for a power" in refusal("qubit q; rz(pi / (2^3)) q;")


def test_the_library_implies_version_2(written):
    assert written('include "qelib1.inc"; qreg q[1]; rz(1/2^1*pi) q;') == "S 0"


@pytest.mark.parametrize(
    "name", ["output", "input", "in", "cal", "pragma", "ctrl", "true", "im", "sizeof", "end"]
)
def test_version_2_may_use_the_reserved_words_of_version_3(name, read, written):
    program = read(f"{TWO} qreg q[1]; creg {name}[1]; measure q -> {name}; if ({name}==1) x q;")
    assert program.registers == ((name, (0,)),) and len(program.statements) == 2
    assert written(f"{TWO} gate {name} a {{ x a; }} qreg {name}[1]; {name} {name}[0];") == "X 0"
    assert written(f"{TWO} gate g(angle) {name} {{ rz(angle) {name}; }} qreg q[1]; g(pi) q;") == "Z 0"


def test_an_opaque_gate_may_be_declared_and_not_used(written, refusal):
    text = TWO + "opaque delay(t)\n a;\nqreg q[1]; x q;\n"
    assert written(text) == "X 0"
    assert re.search("line 6.*in gate delay: it is opaque", refusal(text + "delay(5) q;"))


@pytest.mark.parametrize("text", ["", " \n", "// nothing", "/* nothing */", "OPENQASM 3;"])
def test_an_empty_text_is_an_empty_program(text, read):
    program = read(text)
    assert (program.qubits, program.statements, program.registers) == (0, (), ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("h q[0;\nx q;", "syntax error at `;`"),
        ("h q\nx q;", "is a ; missing?"),
        ("h q\n\n", "ends early"),
        ("gate g a { h a;", "ends early"),
        ("h q?;", "'?' is not OpenQASM"),
        ("include “a.inc”;", "syntax error"),
        ("/* open\nh q;", "never closed"),
        ("bit output;", "reserved word"),
        ("opaque g a;", "OPENQASM 2.0"),
        ("gate g a { reset a; }", "non-unitary"),
        ("OPENQASM 3;", "syntax error"),
    ],
)
def test_a_syntax_error_has_its_line(text, cause, refusal, capfd):
    message = refusal("/* two\r\nlines */ qubit q; // and; more\r\n" + text)
    assert message.startswith("test.qasm, line 3, ") and cause in message
    assert capfd.readouterr() == ("", "")


def test_other_versions_are_refused(refusal):
    assert re.search("line 2.*only versions 2 and 3", refusal("\nOPENQASM 4.0;"))


def doubling(body, parameter="", arguments=("", "")):
    calls = [" ".join(f"g{i}{argument} a;" for argument in arguments) for i in range(60)]
    gates = [f"gate g{i}{parameter} a {{ {text} }}" for i, text in enumerate([body, *calls])]
    return "\n".join(gates) + f"g60{parameter and '(1)'} q;"


BLOW_UPS = {
    "qubits": "qubit[10 ** 12] r;",
    "bits": "bit[10 ** 12] c;",
    "broadcast": "qubit[5000] r; h r;",
    "loop": "for int i in [0:10 ** 30] x q;",
    "empty loops": "for int i in [0:999] for int j in [0:999] for int k in [0:999] { }",
    "endless loop": "while (true) { }",
    "nested gates": doubling("x a;"),
    "nested empty gates": doubling("", "(w)", ("(w / 2)", "(w / 3 + 1)")),
    "power": "gate g a { h a; t a; } pow(999999) @ pow(999999) @ g q;",
    "power of nothing": "gate g a { } pow(10 ** 30) @ g q;",
    "controls": "ctrl(10 ** 9) @ x q;",
    "recursion": "def f() { f(); } f();",
    "branching recursion": "def f(int n) { if (n > 0) { f(n - 1); f(n - 1); } } f(50);",
    "tower": "rz(9 ** 9 ** 9 ** 9) q;",
    "shift": "rz(1 << 10 ** 12) q;",
    "huge angle": "rz(1e300) q;",
    "infinity": "rz(1e999) q;",
    "digits": f"rz({'9' * 5000}) q;",
    "brackets": f"rz({'(' * 5000}0{')' * 5000}) q;",
    "long sum": f"rz({'+'.join('0' * 5000)}) q;",
    "aliases": "let a0 = q;" + "".join(f"let a{i + 1} = a{i} ++ a{i};" for i in range(60)),
    "long condition": "qubit[60] r; bit[60] c = measure r; if (popcount(c) == 30) x q;",
    "tokens": "h q;\n" * 140_000,
}


@pytest.mark.parametrize("name", BLOW_UPS)
def test_blow_ups_are_refused_quickly(name, refusal):
    start = time.process_time()
    message = refusal("qubit q;\n" + BLOW_UPS[name], 1000)
    assert re.search("limit|too (large|long|deeply)", message) and len(message) < 300
    assert time.process_time() - start < 3


def test_the_limit_on_statements_is_exact(read, refusal):
    assert len(read("qubit[5] q; h q;", 5).statements) == 5
    assert "limit of 4 gates" in refusal("qubit[5] q; h q;", 4)
    assert "limit of 10,000 qubits" in refusal(f"h ${'9' * 5000};")


def test_damaged_programs_are_read_or_refused_with_a_line(read):
    rng, tokens = random.Random(0), re.findall(r'"\S+"|[\w.]+|\+\+|->|\*\*|\S|\n', TOUR)
    assert read(" ".join(tokens)) == read(TOUR)
    for _ in range(60):
        damaged, place = list(tokens), rng.randrange(len(tokens))
        damaged[place] = rng.choice([token for token in tokens if token.isalnum() == tokens[place].isalnum()])
        try:
            read(" ".join(damaged))
        except InputError as error:
            assert re.match(r"test\.qasm, line \d+, ", str(error))
