"""From text to a syntax tree, through the reference parser, with a line for every error."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import antlr4  # type: ignore[import-untyped]
from antlr4.error.Errors import ParseCancellationException  # type: ignore[import-untyped]
from openqasm3 import ast
from openqasm3 import parser as reference

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import dialects
from hgp_stim.programs.qasm.limits import MAX_CHARACTERS, MAX_NESTING, MAX_TOKENS, Budget

_QUOTED_CHARACTERS = 60


class LocatedError(InputError):
    """An InputError whose message already names its line."""


@dataclass(frozen=True)
class Source:
    """One file of a program."""

    origin: str
    lines: list[str]
    version: int
    folder: Path | None

    def error(self, line: int, cause: object) -> LocatedError:
        quoted = " ".join(self.lines[line - 1].split())[:_QUOTED_CHARACTERS]
        return LocatedError(f"{self.origin}, line {line}, `{quoted}`: {cause}")


def line_of(node: ast.QASMNode) -> int:
    assert node.span is not None
    return node.span.start_line


def parse(
    text: str, origin: str, folder: Path | None, budget: Budget, default_version: int = 3
) -> tuple[Source, list[ast.Statement | ast.Pragma]]:
    """A file and its statements."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{origin} is over the limit of {MAX_CHARACTERS:,} characters")
    code = dialects.without_comments(re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff")))
    budget.spend_tokens(sum(1 for _ in islice(re.finditer(r"\w+|\S", code), MAX_TOKENS + 1)), origin)
    stated = dialects.stated_version(code) or str(default_version)
    source = Source(origin, code.split("\n"), 2 if stated.startswith("2") else 3, folder)
    if not re.fullmatch(r"[23](\.\d+)?", stated):
        line = code.count("\n", 0, code.index("OPENQASM")) + 1
        raise source.error(line, "only versions 2 and 3 of OpenQASM are read")
    if not code.strip():
        return source, []  # the parser fails on a text with no tokens
    respell = dialects.respell_version_2 if source.version == 2 else dialects.respell_version_3
    return source, _statements(dialects.respell_empty_registers(respell(code)), source)


class _LexerErrors(antlr4.error.ErrorListener.ErrorListener):  # type: ignore[misc]
    def __init__(self, source: Source) -> None:
        self._source = source

    def syntaxError(self, lexer: Any, symbol: Any, line: int, column: int, message: str, error: Any) -> None:
        text = message.partition("at: ")[2][:_QUOTED_CHARACTERS]
        raise self._source.error(line, f"syntax error: {text} is not OpenQASM")


def _statements(code: str, source: Source) -> list[ast.Statement | ast.Pragma]:
    """What `openqasm3.parse` does, but silent, ten times as fast, and with the place of an error."""
    generated: Any = reference
    lexer = generated.qasm3Lexer(antlr4.InputStream(code))
    lexer.removeErrorListeners()
    lexer.addErrorListener(_LexerErrors(source))
    stream = antlr4.CommonTokenStream(lexer)
    stream.fill()
    if dialects.NAME_MARK in code:
        for token in stream.tokens:
            token.text = token.text.removesuffix(dialects.NAME_MARK)
    _check_nesting(stream.tokens, source)
    parser = generated.qasm3Parser(stream)
    parser.removeErrorListeners()
    parser._errHandler = antlr4.BailErrorStrategy()
    # Every gate call is ambiguous in the grammar. Full-context prediction finds that out anew each time,
    # and then takes the first alternative, as this mode does at once.
    parser._interp.predictionMode = antlr4.PredictionMode.SLL
    try:
        tree = parser.program()
    except ParseCancellationException as error:
        raise _syntax_error(source, stream.tokens, error.args[0].offendingToken) from None
    except RecursionError:
        raise source.error(parser.getCurrentToken().line, "it is nested too deeply") from None
    builder = _TreeBuilder()  # type: ignore[no-untyped-call]
    try:
        return list(builder.visitProgram(tree).statements)
    except reference.QASM3ParsingError as error:
        raise source.error(error.line or builder.line, re.sub(r"^L\d+:(C\d+:)? ", "", str(error))) from None
    except RecursionError:
        raise source.error(builder.line, "it is nested too deeply") from None
    except ValueError:
        raise source.error(builder.line, "a number is too long or malformed") from None


def _check_nesting(tokens: list[Any], source: Source) -> None:
    depth = 0
    for token in tokens:
        depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
        if depth > MAX_NESTING:
            raise source.error(token.line, f"brackets are nested deeper than the limit of {MAX_NESTING}")


class _TreeBuilder(reference.QASMNodeVisitor):
    """Remembers how far it came, for the errors that carry no line."""

    line = 1

    def visitStatement(self, ctx: Any) -> Any:
        self.line = ctx.start.line
        return super().visitStatement(ctx)


def _syntax_error(source: Source, tokens: list[Any], token: Any) -> LocatedError:
    previous = tokens[max(token.tokenIndex - 1, 0)]
    if token.type == antlr4.Token.EOF:
        return source.error(previous.line, "syntax error: the text ends early; is a ; or } missing?")
    cause = f"syntax error at `{token.text[:_QUOTED_CHARACTERS]}`"
    if previous.line < token.line and previous.text not in (";", "{", "}"):
        return source.error(previous.line, f"{cause} on line {token.line}; is a ; missing?")
    if "/*" in source.lines[token.line - 1]:
        cause += "; the comment is never closed"
    elif dialects.RESERVED_BY_3.fullmatch(token.text):
        cause += ", which is a reserved word"
    elif source.version == 3 and re.match(r"\s*opaque\b", source.lines[token.line - 1]):
        cause += "; `opaque` needs the first line OPENQASM 2.0;"
    return source.error(token.line, cause)
