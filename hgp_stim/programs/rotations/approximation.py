"""Clifford+T gates in place of rotations, by Ross and Selinger's method (arXiv 1403.2975)."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import lru_cache
from numbers import Real

from hgp_stim.errors import InputError, warn
from hgp_stim.programs.qasm.clifford_t import PHASE_WORDS, Word
from hgp_stim.programs.rotations.merging import merged
from hgp_stim.programs.rotations.one_qubit import (
    Rotation,
    about,
    count_rotations,
    distance,
    normal_form,
    unitary,
    with_rows_rewritten,
)
from hgp_stim.programs.statements import T_GATES, Gate, Statement, flattened, rewritten

DEFAULT_PRECISION = 0.01
# An allowance for floating-point error, in reading and merging one statement or in checking one word.
_FLOAT_ERROR = 1e-12
# The least error that is asked of one word, so that the allowance stays a small part of it.
_MIN_SHARE = 1e-10
# A word within ε has about 3·log₂(1/ε) T gates, and on average fewer by less than this.
_T_GATES_SAVED = 4
_QISKIT_NAMES = {"sdg": "S_DAG", "tdg": "T_DAG"} | {name.lower(): name for name in "HSTXYZ"}


def check_precision(precision: object) -> None:
    if isinstance(precision, bool) or not isinstance(precision, Real) or not 0 <= float(precision) < 1:
        raise InputError(f"`precision=` must be a number that is at least 0 and below 1, not {precision!r}")


def approximated(
    statements: Sequence[Statement], precision: float, max_statements: int, spent: float = 0.0
) -> tuple[Sequence[Statement], float]:
    """The statements without rotations, and a bound on the error, which is 0 if all merged into exact gates.

    `spent` is the error that the statements already have. Errors in operator norm add up at worst.
    """
    if not count_rotations(statements):
        return statements, 0.0
    allowance = _FLOAT_ERROR * len(list(flattened(statements)))
    statements = rewritten(statements, merged)
    flat = list(flattened(statements))
    angles = [each.half_turns for each in flat if isinstance(each, Rotation)]
    if not angles and spent <= allowance:
        return statements, 0.0
    spent += allowance
    words, error = _words(angles, precision, spent, max_statements - len(flat), max_statements)

    def written(gate: Gate) -> list[Gate]:
        if isinstance(gate, Rotation):
            return about(gate.axis, words[gate.half_turns], gate.targets[0])
        return [gate]

    def in_words(own: Sequence[Statement]) -> list[Statement]:
        return with_rows_rewritten(own, lambda row: normal_form([g for each in row for g in written(each)]))

    result = rewritten(statements, in_words)
    if len(flat := list(flattened(result))) > max_statements:
        raise _too_long(len(angles), precision, len(flat), max_statements)
    bound = min(precision, _two_digits(spent + error, ROUND_CEILING))
    warn(
        f"rotations are approximated: the program is within {bound:g} of the one written, and has "
        f"{sum(each.name in T_GATES for each in flat):,} T gates; `precision=` sets the most allowed"
    )
    return result, bound


def _words(
    angles: Sequence[float], precision: float, spent: float, room: int, limit: int
) -> tuple[dict[float, Word], float]:
    """A word for the Z rotation by each angle, in half turns, and the sum of their errors."""
    words: dict[float, Word] = {}
    error = 0.0
    # An angle that is nearly exact takes less than an equal share, which leaves more for the others.
    left = sorted(angles, key=lambda angle: -abs(math.remainder(angle, 0.25)))
    while left:
        nearest = PHASE_WORDS[round(4 * left[-1]) % 8]
        gap = _error(nearest, left[-1])
        if gap > (precision - spent - error) / len(left):
            break
        words[left.pop()] = nearest
        error += gap
    if not left and spent <= precision:
        return words, error
    share = _two_digits((precision - spent - error) / max(1, len(left)), ROUND_FLOOR)
    if share < _MIN_SHARE:
        raise InputError(
            f"`precision={precision:g}` leaves less than {_MIN_SHARE:g} for each rotation that is not "
            f"Clifford+T ({len(left):,} here), and double precision cannot check that; allow more"
        )
    # Each T gate comes with an H, and the rotation that they replace is counted already.
    added = round(len(left) * (2 * (3 * math.log2(1 / share) - _T_GATES_SAVED) - 1))
    if added > room:
        raise _too_long(len(angles), precision, limit - room + added, limit)
    for angle in left:
        words[angle], gap = _checked_word(angle, share)
        error += gap
    return words, error


def _too_long(rotations: int, precision: float, statements: int, limit: int) -> InputError:
    return InputError(
        f"at `precision={precision:g}` the program's {rotations:,} rotations take it to about {statements:,} "
        f"gates; the limit is {limit:,}"
    )


def _two_digits(number: float, rounding: str) -> float:
    """Short to print, and the same on machines whose last bits differ."""
    return float(Context(prec=2, rounding=rounding).create_decimal(repr(number)))


def _error(word: Word, half_turns: float) -> float:
    wanted = unitary([Rotation("R_Z", half_turns=half_turns)])
    return distance(unitary(map(Gate, word)), wanted) + _FLOAT_ERROR


@lru_cache(maxsize=4096)
def _checked_word(half_turns: float, share: float) -> tuple[Word, float]:
    # qiskit's words come within half of the error that is asked for, though it promises only the whole.
    for asked in (2 * share, share, share / 2):
        word = _synthesized(round(math.pi * half_turns, 13), min(asked, 0.5))
        if (error := _error(word, half_turns)) <= share:
            return word, error
    raise InputError(
        f"qiskit's gates for a rotation by {half_turns:g} half turns are off by {error:.2g}, where {share:g} "
        "is allowed; try another `precision=`, or another version of qiskit"
    )


def _synthesized(radians: float, error: float) -> Word:
    # qiskit is slow to import, and most programs never need it.
    from qiskit import QuantumCircuit
    from qiskit.transpiler.passes import SynthesizeRZRotations

    circuit = QuantumCircuit(1)
    circuit.rz(radians, 0)
    # This pass empties the caches through which a word of `gridsynth_rz` depends on all earlier calls.
    synthesis = SynthesizeRZRotations(synthesis_error=error, cache_error=0)
    return tuple(_QISKIT_NAMES[gate.name] for gate in synthesis(circuit))
