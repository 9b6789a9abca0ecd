"""OpenQASM 2 and 3 programs, as statements of our stim-like language."""

import math
from pathlib import Path

from hgp_stim.programs.qasm.dialects import is_qasm
from hgp_stim.programs.qasm.program import QasmProgram, format_outcome

__all__ = ["QasmProgram", "format_outcome", "is_qasm", "read_qasm"]


def read_qasm(
    text: str, origin: str, max_statements: int, folder: Path | None = None, precision: float = math.inf
) -> QasmProgram:
    """The program in `text`, with its gates, loops and subroutines expanded.

    `origin` names the text in messages, `max_statements` bounds the result, and `folder` is where
    included files are looked for. Angles close to multiples of π/4 are rounded, if `precision` allows.
    Raises InputError, with the line and the cause, for what is not supported or is past a limit.

    >>> program = read_qasm("qubit[2] q; bit c = measure q[0]; if (c) x q[1];", "example", 100)
    >>> program.statements, program.registers
    (((1, 'M 0'), (1, 'CX rec[-1] 1')), (('c', (0,)),))
    """
    # The parser is slow to import, and most commands never need it.
    from hgp_stim.programs.qasm.reader import read_program

    return read_program(text, origin, max_statements, folder, precision)
