"""From a program's source, in any form that we take, to a `Program`."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import stim

from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.codes.css import CssCode
from hgp_stim.disk.text_input import read_text
from hgp_stim.errors import InputError
from hgp_stim.programs.conditions import ALWAYS, NEVER, Condition
from hgp_stim.programs.custom_gadgets import CustomGadget
from hgp_stim.programs.distillation import NAMED_PROGRAMS
from hgp_stim.programs.language import read_condition, read_statement, whole_number
from hgp_stim.programs.program import Program
from hgp_stim.programs.qasm import is_qasm, read_qasm
from hgp_stim.programs.qubits import MAX_BLOCKS, require_block, warn_of_spare_blocks
from hgp_stim.programs.rotations.approximation import DEFAULT_PRECISION, approximated, check_precision
from hgp_stim.programs.statements import Conditional, Feedback, Gate, Measurement, Parity, Statement, joined

ProgramSource: TypeAlias = Program | str | Path | stim.Circuit | stim.Tableau
#: A number of data blocks, "auto" for as many as the program needs, or None for its own default.
Blocks: TypeAlias = int | str | None
MAX_GATES = 100_000


def parse_program(
    code: CodeSource,
    source: ProgramSource,
    blocks: Blocks = None,
    *,
    gadgets: Sequence[CustomGadget] = (),
    precision: float = DEFAULT_PRECISION,
) -> Program:
    """Read a logical program, in any form that the package takes.

    Args:
        code: The code whose logical qubits it names.
        source: Text, OpenQASM, a shipped program's name, a path, a `stim.Circuit`, a `stim.Tableau` or a
            `Program`.
        blocks: The number of data blocks, or "auto" for as many as are needed. By default OpenQASM takes
            "auto", a `Program` keeps its own, and all else takes 1.
        gadgets: Your own gadgets, which the text may then call.
        precision: The most that all approximated rotations together may differ from the program, in operator
            norm up to a phase. A `Program` has no rotations left, and keeps its own.

    Returns:
        The program, with Clifford+T gates in place of rotations. A warning says if that is not exact.

    Raises:
        InputError: A statement is wrong or unsupported, or needs more blocks; the message names its line.
            Or `precision` is too fine to check, or takes too many gates.

    >>> import hgp_stim
    >>> print(parse_program(hgp_stim.load_code("sym-98-32-3"), "CZ L3.4 R5.6; IDLE 2; CX 0 7"))
    CZ L3.4 R5.6; IDLE 2; CX L3.3 L4.6
    >>> print(parse_program(hgp_stim.load_code("toric-3"), "MR 0; CZ rec[-1] 3", blocks="auto"))
    M L2.2; R L2.2; CZ rec[-1] 1:R2.2
    """
    code = as_code(code)
    check_blocks(blocks)
    check_precision(precision)
    if not isinstance(gadgets, Sequence) or not all(isinstance(each, CustomGadget) for each in gadgets):
        raise InputError("gadgets must be a list of CustomGadget")
    if len({each.name for each in gadgets}) < len(set(gadgets)):
        raise InputError("two different gadgets have one name")
    if not code.k:
        raise InputError(f"{code.name} encodes no logical qubits; choose seeds with a non-trivial kernel")
    if not isinstance(source, ProgramSource):
        raise InputError(f"a program is text, a file, a stim.Circuit or a stim.Tableau, not {type(source)}")
    if isinstance(source, Program):
        blocks = blocks or source.blocks
        if source.code is not code:
            again = parse_program(code, f"{source}\n", blocks, gadgets=source.gadgets)
            return replace(again, registers=source.registers, precision=source.precision)
        return source if blocks in (source.blocks, "auto") else _fitted(source, blocks)
    if isinstance(source, stim.Tableau):
        program = _parse(code, _statements(str(source.to_circuit()) or "I 0"), "program", "auto")
        program = replace(program, from_tableau=True)
        return _fitted(program, blocks or 1, len(source), f"a tableau on {len(source)} qubits")
    if isinstance(source, str) and source in NAMED_PROGRAMS:
        source = NAMED_PROGRAMS[source]()
    file = Path(source) if isinstance(source, str | Path) and _names_a_file(source) else None
    text, origin = (read_text(file), str(source)) if file else (str(source), "program")
    if not is_qasm(text) and not (file and file.suffix.lower() == ".qasm"):
        program = _fitted(_parse(code, _statements(text), origin, blocks or 1, gadgets), blocks or 1)
        return _without_rotations(program, precision)
    qasm = read_qasm(text, origin, MAX_GATES, file and file.parent, precision)
    program = replace(_parse(code, qasm.statements, origin, "auto"), registers=qasm.registers)
    program = _fitted(program, blocks or "auto", qasm.qubits, f"{origin}, with {qasm.qubits} qubits,")
    return _without_rotations(program, precision, qasm.error)


def _without_rotations(program: Program, precision: float, spent: float = 0.0) -> Program:
    gates, reached = approximated(program.gates, float(precision), MAX_GATES, spent)
    return replace(program, gates=tuple(joined(gates)), precision=reached)


def check_blocks(blocks: object) -> None:
    if blocks not in (None, "auto") and (type(blocks) is not int or not 1 <= blocks <= MAX_BLOCKS):
        raise InputError(f"blocks must be auto or a whole number from 1 to {MAX_BLOCKS:,}, not {blocks!r}")


def _fitted(program: Program, blocks: int | str, qubits: int = 1, subject: str = "the program") -> Program:
    last = max([qubits - 1, *program.own_qubits]) // program.code.k
    require_block(program.code, last, _at_most(blocks), subject)
    count = blocks if isinstance(blocks, int) else last + 1
    warn_of_spare_blocks(program.code, program.own_qubits, count, program.registers is not None)
    return replace(program, blocks=count)


def _at_most(blocks: int | str) -> int:
    return blocks if isinstance(blocks, int) else MAX_BLOCKS


def _names_a_file(source: str | Path) -> bool:
    if isinstance(source, Path):
        return True
    one_line = not re.search("[\n;#]", source)
    without_angles = re.sub(r"(?i)\bR_?[XYZ] *\([^()]*\)", "", source)
    return os.path.isfile(source) or (one_line and bool(re.search(r"[/\\]|\.[A-Za-z]+$", without_angles)))


def _statements(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.splitlines(), start=1):
        untagged = re.sub(r"(?i)(?<=\w)(?<!\brec)(?<!\bsweep)\[[^\]]*\]", "", line)
        for statement in re.split(r";|(?<=\{)|(?=\})|(?<=\})", untagged.partition("#")[0]):
            if statement.strip():
                yield number, statement.strip()


def _parse(
    code: CssCode,
    lines: Iterable[tuple[int, str]],
    origin: str,
    blocks: int | str,
    gadgets: Sequence[CustomGadget] = (),
) -> Program:
    # Each open block holds its count or its condition, what came before it, and the measurements up to there.
    open_blocks: list[tuple[int | Condition, list[Statement], int]] = []
    # The condition of the IF that the last line closed, if it did.
    closed: Condition | None = None
    gates: list[Statement] = []
    measured, named = 0, {each.name: each for each in gadgets}
    for number, line in lines:
        previous, closed = closed, None
        try:
            if loop := re.fullmatch(r"REPEAT\s+(\S+?)\s*\{", line, re.IGNORECASE):
                open_blocks.append((whole_number("REPEAT", [loop[1]]), gates, measured))
                gates = []
            elif branch := re.fullmatch(r"IF\s(.*)\{", line, re.IGNORECASE):
                open_blocks.append((read_condition(code, branch[1], measured), gates, measured))
                gates = []
            elif previous and re.fullmatch(r"ELSE\s*\{", line, re.IGNORECASE):
                open_blocks.append((~previous, gates, measured))
                gates = []
            elif line == "}":
                if not open_blocks:
                    raise InputError("there is no REPEAT or IF to close")
                head, outer, before = open_blocks.pop()
                if isinstance(head, Condition):
                    _check_length(len(outer) + len(gates))
                    outer += _only_if(head, gates)
                    closed = head
                else:
                    _check_length(len(outer) + head * len(gates))
                    period = measured - before
                    outer += [_later(g, turn * period) for turn in range(head * bool(gates)) for g in gates]
                    measured = before + head * period
                gates = outer
            else:
                read = read_statement(code, line, _at_most(blocks), measured, named)
                measured += sum(isinstance(gate, Measurement) for gate in read)
                gates += read
                _check_length(len(gates))
        except InputError as error:
            raise InputError(f"{origin}, line {number}, `{line[:60]}`: {error}") from None
    if open_blocks:
        block = "an IF" if isinstance(open_blocks[-1][0], Condition) else "a REPEAT"
        raise InputError(f"{origin}: {block} block is not closed; add }}")
    if not gates:
        raise InputError(
            "the program has no gates; for a memory experiment write IDLE and a number of rounds"
        )
    return Program(code, tuple(joined(gates)))


def _only_if(condition: Condition, statements: Sequence[Statement]) -> Iterator[Statement]:
    """An IF for each gate, so that each counts towards the program's length."""
    for each in statements:
        if not isinstance(each, Gate | Conditional):
            raise InputError(f"an IF can hold only gates and other IFs, and this one holds {each.name}")
        own, gates = (
            (condition, (each,)) if isinstance(each, Gate) else (condition & each.condition, each.gates)
        )
        if own == ALWAYS:
            yield from gates
        elif own != NEVER:
            yield Conditional(own, gates)


def _later(gate: Statement, measurements: int) -> Statement:
    """The statement as it reads after this many more measurements."""
    if isinstance(gate, Measurement | Feedback):
        return replace(gate, outcome=gate.outcome + measurements)
    if isinstance(gate, Conditional):
        return replace(gate, condition=gate.condition.later(measurements))
    if isinstance(gate, Parity):
        return replace(gate, outcomes=tuple(outcome + measurements for outcome in gate.outcomes))
    return gate


def _check_length(count: int) -> None:
    if count > MAX_GATES:
        raise InputError(f"the program has {count:,} gates; the limit is {MAX_GATES:,}")
