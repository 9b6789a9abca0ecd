"""The PROGRAM language: stim-like lines on logical qubits."""

import difflib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import stim

from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.options import MAX_ROUNDS
from hgp_stim.errors import InputError
from hgp_stim.gadgets.block_gates import BLOCK_GATES, require_support
from hgp_stim.gadgets.steps import T_GATES
from hgp_stim.programs.program import Gate, Program
from hgp_stim.text_input import read_text

ProgramSource: TypeAlias = Program | str | Path | stim.Circuit | stim.Tableau
MAX_GATES = 100_000
_IGNORED = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS")
_STIM_GATES = {alias: gate for gate in stim.gate_data().values() for alias in gate.aliases}


def parse_program(code: HgpCode, source: ProgramSource) -> Program:
    """A program from its text, a file, a `stim.Circuit` or a `stim.Tableau` on logical indices.

    >>> import hgp_stim
    >>> print(parse_program(hgp_stim.load_code("sym-98-32-3"), "CZ L3.4 R5.6; IDLE 2; CX 0 7"))
    CZ L3.4 R5.6; IDLE 2; CX L3.3 L4.6
    """
    if not code.k:
        raise InputError(f"{code.name} encodes no logical qubits; choose seeds with a non-trivial kernel")
    if isinstance(source, Program) and source.code is code:
        return source
    if isinstance(source, stim.Tableau):
        if len(source) > code.k:
            raise InputError(f"the tableau is on {len(source)} qubits, and {code.name} encodes {code.k}")
        source = str(source.to_circuit()) or "I 0"
    elif not isinstance(source, ProgramSource):
        raise InputError(f"a program is text, a file, a stim.Circuit or a stim.Tableau, not {type(source)}")
    from_file = isinstance(source, Path) or (isinstance(source, str) and _names_a_file(source))
    text = read_text(Path(source)) if from_file else str(source)  # type: ignore[arg-type]
    gates = _parse_text(code, text, str(source) if from_file else "program")
    if not gates:
        raise InputError(
            "the program has no gates; for a memory experiment write IDLE and a number of rounds"
        )
    return Program(code, tuple(gates))


def _names_a_file(text: str) -> bool:
    one_line = not re.search("[\n;#]", text)
    return os.path.isfile(text) or (one_line and bool(re.search(r"[/\\]|\.[A-Za-z]+$", text)))


def _statements(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.splitlines(), start=1):
        untagged = re.sub(r"(?<=\w)\[(?!-)[^\]]*\]", "", line)
        for statement in re.split(r";|(?<=\{)|(?=\})|(?<=\})", untagged.partition("#")[0]):
            if statement.strip():
                yield number, statement.strip()


def _parse_text(code: HgpCode, text: str, origin: str) -> list[Gate]:
    open_loops: list[tuple[int, list[Gate]]] = []
    gates: list[Gate] = []
    for number, statement in _statements(text):
        try:
            if loop := re.fullmatch(r"REPEAT\s+(\S+?)\s*\{", statement, re.IGNORECASE):
                open_loops.append((_count("REPEAT", [loop[1]]), gates))
                gates = []
            elif statement == "}":
                if not open_loops:
                    raise InputError("there is no REPEAT to close")
                repeats, outer = open_loops.pop()
                _check_length(len(outer) + repeats * len(gates))
                gates = outer + gates * repeats
            else:
                gates += _parse_statement(code, statement)
                _check_length(len(gates))
        except InputError as error:
            raise InputError(f"{origin}, line {number}, `{statement[:60]}`: {error}") from None
    if open_loops:
        raise InputError(f"{origin}: a REPEAT block is not closed; add }}")
    return gates


def _check_length(count: int) -> None:
    if count > MAX_GATES:
        raise InputError(f"the program has {count:,} gates; the limit is {MAX_GATES:,}")


def _count(name: str, words: list[str]) -> int:
    if len(words) != 1 or not re.fullmatch("[0-9]{1,9}", words[0]) or int(words[0]) > MAX_ROUNDS:
        raise InputError(f"{name} takes one whole number from 0 to {MAX_ROUNDS:,}, as in {name} 3")
    return int(words[0])


def _parse_statement(code: HgpCode, statement: str) -> list[Gate]:
    first, *words = re.split(r"[\s,]+", statement.upper().rstrip(", \t"))
    name = first.partition("(")[0]
    if name in _IGNORED:
        return []
    if name == "IDLE":
        return [Gate(name, rounds=_count(name, words if first == name else []))]
    data = _STIM_GATES.get(name)
    if data is None and name not in BLOCK_GATES + T_GATES:
        known = [alias for alias, gate in _STIM_GATES.items() if gate.is_unitary]
        close = difflib.get_close_matches(name, [*known, *BLOCK_GATES, *T_GATES, "IDLE"], 1)
        hint = f"did you mean {close[0]}?" if close else "comments start with #."
        raise InputError(
            f"unknown gate {name[:30]}; {hint} A program takes stim's unitary gates, T, T_DAG, IDLE and "
            + ", ".join(BLOCK_GATES)
        )
    if name == "REPEAT":
        raise InputError("write a loop as REPEAT 3 { ... }")
    if data is not None and not data.is_unitary:
        raise InputError(
            f"{name} is not a unitary gate; resets, measurements and noise come from the options"
        )
    if first != name:
        raise InputError(f"{name} takes no parentheses; write its targets after a space")
    if name in BLOCK_GATES:
        if words:
            raise InputError(f"{name} acts on the whole block and takes no targets")
        require_support(code, name)
        return [Gate(name)]
    if data is not None and data.takes_pauli_targets:
        return _parse_text(code, _decomposed(statement), name)
    return _targeted(code, data.name if data else name, words, 2 if data and data.is_two_qubit_gate else 1)


def _decomposed(statement: str) -> str:
    try:
        return str(stim.Circuit(statement).decomposed())
    except ValueError as error:
        raise InputError(f"write Pauli products on logical indices, as in SPP X0*Z1 ({error})") from None


def _targeted(code: HgpCode, name: str, words: list[str], arity: int) -> list[Gate]:
    if not words or len(words) % arity:
        wanted = "pairs of logical qubits" if arity == 2 else "one or more logical qubits"
        raise InputError(f"{name} takes {wanted}, and got {len(words)}")
    targets = [code.logical(word).index for word in words]
    gates = [Gate(name, tuple(targets[at : at + arity])) for at in range(0, len(targets), arity)]
    if any(len(set(gate.targets)) < arity for gate in gates):
        raise InputError(f"{name} needs two different logical qubits")
    return gates
