"""Recognising OpenQASM, and respelling its older forms so that the parser of version 3 reads them."""

import re

# Appended to a name that version 3 reserves, and taken off after lexing. It is a letter to the lexer.
NAME_MARK = "ǂ"
# The one statement in the body that an `opaque` gate is given.
OPAQUE = f"opaque{NAME_MARK}body"

_STRING_OR_COMMENT = re.compile(r""""[^"\n]*"|'[^'\n]*'|//[^\n]*|/\*.*?(?:\*/|\Z)""", re.DOTALL)
_ONLY_IN_QASM = re.compile(
    r"(?:^|;)[ \t]*(?:OPENQASM|(?:include|[qc]reg|qubit|bit|gate|opaque|def|const|input)[\s\[\"])|\$\d",
    re.MULTILINE | re.IGNORECASE,
)
_DECLARED = re.compile(r"\b(?:[qc]reg\s+(\w+)|(?:gate|opaque)\s([^{;]*))")
RESERVED_BY_3 = re.compile(
    "defcalgrammar|def|cal|defcal|extern|box|let|break|continue|else|end|return|for|while|in|switch|case"
    "|default|nop|pragma|input|output|const|readonly|mutable|qubit|bool|bit|int|uint|float|angle|complex"
    "|array|void|duration|stretch|gphase|inv|pow|ctrl|negctrl|durationof|delay|true|false|im"
)
# A gate's angles run from the first bracket after its name to the end of the statement.
_GATE_ANGLES = re.compile(r"((?:^|[;{})])\s*(?!if\b)\w+\s*\()([^;{}]*)")


def is_qasm(text: str) -> bool:
    """Whether `text` is OpenQASM rather than our stim-like language. It needs no version line.

    >>> is_qasm("// Bell pair\\nqubit[2] q; h q[0];"), is_qasm("H 0; CX 0 1  # qubit 1 is the target")
    (True, False)
    """
    return bool(_ONLY_IN_QASM.search(re.sub(r"#.*|//.*", "", without_comments(text))))


def without_comments(text: str) -> str:
    """The text with every line in its place. A comment that is never closed leaves its opening sign."""

    def blank(match: re.Match[str]) -> str:
        if match[0][0] != "/":
            return match[0]
        unclosed = match[0].startswith("/*") and not match[0][2:].endswith("*/")
        return ("/*" if unclosed else " ") + "\n" * match[0].count("\n")

    return _STRING_OR_COMMENT.sub(blank, text)


def stated_version(code: str) -> str | None:
    """The version that a text without comments states, or implies by the library it includes."""
    if stated := re.match(r"\s*OPENQASM\s+([\d.]+)", code):
        return stated[1]
    return "2" if re.search(r"""include\s*["']qelib1\.inc""", code) else None


def respell_empty_registers(code: str) -> str:
    """The parser takes a size of 0 only in the newer declarations."""
    kinds = {"q": "qubit", "c": "bit"}
    return re.sub(r"\b([qc])reg(\s+\w+\s*)\[ *0 *\]", lambda m: f"{kinds[m[1]]}[0]{m[2]}", code)


def respell_version_2(code: str) -> str:
    """A text without comments in the syntax of version 3, line for line."""
    declared = {name for match in _DECLARED.finditer(code) for name in re.findall(r"\w+", match[0])}
    if reserved := "|".join(filter(RESERVED_BY_3.fullmatch, declared)):
        code = re.sub(rf'"[^"\n]*"|\b({reserved})\b', lambda m: m[0] + NAME_MARK * bool(m[1]), code)
    code = re.sub(r"\bopaque(\s[^;{}]*)(;?)", lambda m: f"gate{m[1]} {{ {OPAQUE}{m[2]} }}", code)
    if "^" not in code:
        return code
    # In an angle ^ is a power, which binds tightly. In conditions it stays the xor that pytket writes.
    return _GATE_ANGLES.sub(lambda m: m[1] + m[2].replace("^", "**"), code)


def respell_version_3(code: str) -> str:
    """qiskit defines its global phase as an empty gate on no qubits, which the grammar forbids."""
    code, found = re.subn(r"\bgate global_phase\(\w+\) *\{(\s*)\}", r"\1", code)
    return _respell_drafts(re.sub(r"\bglobal_phase(?=\()", "gphase", code) if found else code)


def _respell_drafts(code: str) -> str:
    """Early drafts of version 3 wrote `qubit q[2];` and `for i in`, and many programs still do."""
    code = re.sub(r"\b(qubit|bit)[ \t]+(\w+)[ \t]*(\[[^\[\]\n;]*\])", r"\1\3 \2", code)
    return re.sub(r"\bfor(?=\s+\w+\s+in\b)", "for int", code)
