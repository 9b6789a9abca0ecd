"""One line of the PROGRAM language: stim's instructions, on logical qubits."""

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import stim

from hgp_stim.codes.block_gates import FOLDS, block_gate, is_block_gate
from hgp_stim.codes.css import CssCode
from hgp_stim.errors import InputError
from hgp_stim.programs.conditions import Condition
from hgp_stim.programs.custom_gadgets import CustomGadget, GadgetCall
from hgp_stim.programs.qubits import qubit_index, require_block
from hgp_stim.programs.rotations.one_qubit import ROTATIONS, rotation
from hgp_stim.programs.statements import T_GATES, Feedback, Gate, Measurement, Parity, Reset, Statement

MAX_ROUNDS = 1_000_000
MAX_OBSERVABLES = 100_000
_IGNORED = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS")
_STIM_GATES = {alias: gate for gate in stim.gate_data().values() for alias in gate.aliases}
#: For each gate that a record can control: per target, the Pauli that it gets if the other is the record.
_FEEDBACK = {"CX": "-X", "CY": "-Y", "CZ": "ZZ", "XCZ": "X-", "YCZ": "Y-"}
_COLLAPSING = re.compile(r"(M?)(R?)([XYZ]*)")
_ANGLE = re.compile(
    r"\(\s*([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:E[-+]?[0-9]{1,3})?)"
    r"\s*(?:/\s*([1-9][0-9]*)\s*)?\)"
)
_LONGEST_ANGLE = 100


def whole_number(name: str, words: list[str]) -> int:
    if len(words) != 1 or not re.fullmatch("[0-9]{1,9}", words[0]) or int(words[0]) > MAX_ROUNDS:
        raise InputError(f"{name} takes one whole number from 0 to {MAX_ROUNDS:,}, as in {name} 3")
    return int(words[0])


def read_statement(
    code: CssCode, line: str, blocks: int, measured: int, gadgets: Mapping[str, CustomGadget]
) -> list[Statement]:
    """What one line stands for, on at most `blocks` blocks and after `measured` measurements."""
    name, arguments, rest = re.match(r"([^\s,(]*)(\([^)]*\)?)?(.*)", line.upper(), re.DOTALL).groups("")  # type: ignore[union-attr]
    words = re.sub(r"\s*\*\s*", "*", rest).replace(",", " ").split()
    reader, data = _Reader(code, blocks, measured), _STIM_GATES.get(name)
    if name in _IGNORED:
        return []
    if name in gadgets and not arguments:
        return list(reader.calls(gadgets[name], words))
    if name == "IDLE":
        return [Gate(name, rounds=whole_number(name, [] if arguments else words))]
    if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
        return [reader.parity(name, arguments, words)]
    if name in ROTATIONS:
        angle = _half_turns(name, arguments)
        qubits = [reader.qubit(word) for (word,) in _groups(name, words, 1)]
        return [gate for qubit in qubits for gate in rotation(name[-1], angle, qubit)]
    if name == "REPEAT":
        raise InputError("write a loop as REPEAT 3 { ... }")
    if name in ("IF", "ELSE"):
        raise InputError("write a branch as IF rec[-1] & !rec[-2] { ... }, and then ELSE { ... } if you like")
    if data is None and not is_block_gate(name) and name not in T_GATES:
        raise InputError(_why_unknown(name))
    collapsing = data and not data.is_unitary
    if collapsing and not (name in ("MPP", "MPAD") or _COLLAPSING.fullmatch(name)):
        raise InputError(f"{name} is noise, which a program cannot hold; it comes from `noise=` and `p=`")
    if arguments and name in ("RX", "RY", "RZ"):
        raise InputError(f"{name} is a reset, and takes no parentheses; the rotation is R_{name[1]}")
    if arguments:
        noise = "; noise comes from `noise=` and `p=`" if collapsing else "; write its targets after a space"
        raise InputError(f"{name} takes no parentheses{noise}")
    if is_block_gate(name):
        return list(reader.whole_blocks(name, words))
    if collapsing:
        return list(reader.collapses(name, words))
    if data and data.takes_pauli_targets:
        return [
            gate for part in _decomposed(line) for gate in read_statement(code, part, blocks, measured, {})
        ]
    arity = 2 if data and data.is_two_qubit_gate else 1
    return [reader.gate(data.name if data else name, group) for group in _groups(name, words, arity)]


def read_condition(code: CssCode, text: str, measured: int) -> Condition:
    """Terms joined by ^, each of which is records joined by &, after `measured` measurements."""
    reader, terms = _Reader(code, 1, measured), []
    for term in text.upper().split("^"):
        words = [word.strip() for word in term.split("&")]
        if not all(re.fullmatch(r"!?REC\[[^\]]*\]|0|1", word) for word in words):
            raise InputError("a condition joins records by & and ^, as in rec[-1] & !rec[-2] ^ rec[-3]")
        pairs = [(reader.outcome(word.lstrip("!")), word[0] != "!") for word in words if len(word) > 1]
        if "0" not in words:
            terms.append(pairs)
    return Condition.of(terms)


def _half_turns(name: str, arguments: str) -> float:
    angle = _ANGLE.fullmatch(arguments)
    if angle is None or len(arguments) > _LONGEST_ANGLE:
        raise InputError(
            f"{name} takes one angle in half turns, that is in units of pi, as in {name}(0.125) 0 or "
            f"{name}(1/8) 0"
        )
    return float((Fraction(angle[1]) / int(angle[2] or 1) + 1) % 2 - 1)


def _why_unknown(name: str) -> str:
    known = [alias for alias, gate in _STIM_GATES.items() if gate.is_unitary or alias[0] in "MRDO"]
    close = difflib.get_close_matches(name, [*known, *FOLDS, *T_GATES, *ROTATIONS, "IDLE"], 1)
    hint = f"did you mean {close[0]}?" if close else "comments start with #."
    return (
        f"unknown gate {name[:30]}; {hint} A program takes stim's gates, resets and measurements, T, T_DAG, "
        f"IDLE, {', '.join((*ROTATIONS, *FOLDS))}, and automorphisms such as AUT0"
    )


def _decomposed(line: str) -> list[str]:
    try:
        return str(stim.Circuit(line).decomposed()).splitlines()
    except ValueError as error:
        raise InputError(f"write Pauli products on logical indices, as in SPP X0*Z1 ({error})") from None


def _groups(name: str, words: list[str], arity: int) -> list[list[str]]:
    if not words or len(words) % arity:
        wanted = "pairs of logical qubits" if arity == 2 else "one or more logical qubits"
        raise InputError(f"{name} takes {wanted}, and got {len(words)}")
    return [words[at : at + arity] for at in range(0, len(words), arity)]


@dataclass
class _Reader:
    code: CssCode
    blocks: int
    measured: int

    def qubit(self, word: str) -> int:
        if word.startswith("SWEEP["):
            raise InputError("a program cannot take sweep bits; write one program for each setting")
        return qubit_index(self.code, word, self.blocks)

    def outcome(self, word: str) -> int:
        lookback = re.fullmatch(r"REC\[-([1-9][0-9]{0,8})\]", word)
        if lookback is None:
            raise InputError(f"{word.lower()[:30]} names no measurement; the latest one is rec[-1]")
        if int(lookback[1]) > self.measured:
            raise InputError(
                f"{word.lower()} looks back past the start: {self.measured} measurements precede it"
            )
        return self.measured - int(lookback[1])

    def gate(self, name: str, words: list[str]) -> Statement:
        records = [word.startswith("REC") for word in words]
        if any(records):
            at = records.index(True)
            pauli = _FEEDBACK.get(name, "--")[1 - at]
            if pauli == "-" or all(records):
                raise InputError("a record can only control a Pauli on a qubit, as in CX rec[-1] 0")
            return Feedback(pauli, (self.qubit(words[1 - at]),), self.outcome(words[at]))
        return Gate(name, self._distinct(name, words))

    def _distinct(self, name: str, words: list[str]) -> tuple[int, ...]:
        targets = tuple(map(self.qubit, words))
        if len(set(targets)) < len(targets):
            raise InputError(f"{name} needs two different logical qubits")
        return targets

    def whole_blocks(self, name: str, words: list[str]) -> Iterator[Gate]:
        block_gate(self.code, name)
        return (Gate(name, blocks=(self._block(name, word),)) for word in words or ["0"])

    def calls(self, gadget: CustomGadget, words: list[str]) -> Iterator[Gate]:
        name, size, own = gadget.name, gadget.blocks, gadget.blocks * self.code.k
        if (used := stim.Circuit(gadget.action).num_qubits) > own:
            raise InputError(f"the action of {name} names qubit {used - 1}, and its blocks have {own}")
        blocks = [self._block(name, word) for word in words or map(str, range(size))]
        for at in range(0, len(blocks), size):
            if len(set(blocks[at : at + size])) < size:
                raise InputError(f"{name} takes {size} different blocks at a time")
            yield GadgetCall(name, blocks=tuple(blocks[at : at + size]), gadget=gadget)

    def _block(self, name: str, word: str) -> int:
        if not re.fullmatch("[0-9]{1,9}", word):
            raise InputError(f"{name} acts on a whole block: it takes block numbers, and no targets")
        require_block(self.code, int(word), self.blocks, f"{name} {word}")
        return int(word)

    def parity(self, name: str, arguments: str, words: list[str]) -> Parity:
        if any(word.lstrip("!")[:1] in "XYZ" for word in words):
            raise InputError(f"{name} takes measurements only; measure the Paulis with MPP, and name rec[-1]")
        outcomes = tuple(map(self.outcome, words))
        if name == "DETECTOR":
            return Parity(outcomes)
        index = re.fullmatch(r"\(\s*([0-9]{1,9})\s*\)", arguments)
        if index is None or int(index[1]) >= MAX_OBSERVABLES:
            raise InputError(f"{name} takes a number below {MAX_OBSERVABLES:,}, as in {name}(0) rec[-1]")
        return Parity(outcomes, int(index[1]))

    def collapses(self, name: str, words: list[str]) -> Iterator[Measurement | Reset]:
        if name in ("MPP", "MPAD"):
            for (word,) in _groups(name, words, 1):
                yield self._product(word) if name == "MPP" else self._constant(word)
            return
        paulis = name.lstrip("MR") or "Z"
        for group in _groups(name, words, len(paulis)):
            signs = [word.startswith("!") and name[0] == "M" for word in group]
            targets = self._distinct(name, [word[sign:] for word, sign in zip(group, signs, strict=True)])
            if name[0] == "M":
                yield self._measurement(paulis, tuple(sorted(targets)), sum(signs) % 2 == 1)
            if "R" in name:
                yield Reset(paulis, (targets[0],))

    def _constant(self, word: str) -> Measurement:
        if word not in ("0", "1"):
            raise InputError("MPAD takes the values 0 and 1")
        return self._measurement("", (), word == "1")

    def _product(self, word: str) -> Measurement:
        factors: dict[int, stim.PauliString] = {}
        sign: complex = 1
        for factor in word.split("*"):
            parts = re.fullmatch(r"(!?)([XYZ])(?:\((.+)\)|(.+))", factor)
            if parts is None:
                raise InputError("write Pauli products as in MPP X0*Z1 or MPP X(L3.3)*Z(R3.3)")
            qubit = self.qubit(parts[3] or parts[4])
            factors[qubit] = factors.get(qubit, stim.PauliString(1)) * stim.PauliString(parts[2])
            sign *= -1 if parts[1] else 1
        for pauli in factors.values():
            sign *= pauli.sign
        if sign.imag:
            raise InputError(f"{word[:40]} is not Hermitian, so it cannot be measured")
        targets = tuple(sorted(qubit for qubit, pauli in factors.items() if pauli.weight))
        return self._measurement("".join("IXYZ"[factors[q][0]] for q in targets), targets, sign == -1)

    def _measurement(self, paulis: str, targets: tuple[int, ...], inverted: bool) -> Measurement:
        self.measured += 1
        return Measurement(paulis, targets, self.measured - 1, inverted)
