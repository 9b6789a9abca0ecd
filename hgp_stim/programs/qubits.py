"""Names of logical qubits across blocks: index i is qubit i mod k of block i div k."""

import re

import stim

from hgp_stim.codes.css import CssCode
from hgp_stim.errors import InputError, warn

MAX_BLOCKS = 1000
_NAMED_BLOCKS = 8


def qubit_label(code: CssCode, index: int) -> str:
    """`L3.4` in block 0, and `1:L3.4` in block 1."""
    block, own = divmod(index, code.k)
    return f"{block}:" * bool(block) + code.logicals[own].label


def qubit_index(code: CssCode, name: str, blocks: int) -> int:
    """The index of `7`, `L3.4`, `1:L3.4` or `1:7`, which must lie in the first `blocks` blocks."""
    if re.fullmatch("[0-9]{1,9}", name):
        index = int(name)
    elif placed := re.fullmatch("([0-9]{1,9}):(.+)", name):
        index = int(placed[1]) * code.k + code.logical(placed[2]).index
    else:
        return code.logical(name).index
    require_block(code, index // code.k, blocks, f"qubit {name}")
    return index


def require_block(code: CssCode, block: int, blocks: int, subject: str) -> None:
    if block >= MAX_BLOCKS:
        raise InputError(f"{subject} needs {block + 1:,} blocks of {code.name}; the limit is {MAX_BLOCKS:,}")
    if block >= blocks:
        held = "one block" if blocks == 1 else f"{blocks} blocks"
        raise InputError(
            f"{subject} needs {block + 1} blocks, and the program has {held} of {code.name}, with the "
            f'logical qubits 0 to {blocks * code.k - 1}; give `blocks={block + 1}` or `blocks="auto"`'
        )


def warn_of_spare_blocks(code: CssCode, used: frozenset[int], blocks: int, from_qasm: bool) -> None:
    """Our own language places qubits in blocks on purpose; OpenQASM can scatter them without meaning to."""
    taken = {qubit // code.k for qubit in used}
    needed = -(-len(used) // code.k) if from_qasm else len(taken)
    if not used or needed == blocks:
        return
    spare = [str(block) for block in range(blocks) if block not in taken]
    named = ", ".join(
        spare if len(spare) <= _NAMED_BLOCKS else [*spare[: _NAMED_BLOCKS - 1], "...", spare[-1]]
    )
    unused = f"; {len(spare)} unused, namely block{'s' * (len(spare) > 1)} {named}" if spare else ""
    remedy = (
        "number the qubits from 0 without gaps, and declare no others" if from_qasm else "fill them from 0"
    )
    warn(
        f"the program takes {blocks} blocks of {code.name}, and the qubits that it uses fit in {needed}"
        f"{unused}. Every block costs qubits and can add failures: {remedy}, with `blocks={needed}`"
    )


def pauli_text(code: CssCode, pauli: stim.PauliString, signed: bool = True) -> str:
    """A logical Pauli by its qubits' labels, such as `-X(L3.3)*Z(R3.3)`."""
    factors = "*".join(f"{'IXYZ'[pauli[q]]}({qubit_label(code, q)})" for q in pauli.pauli_indices())
    return ("" if not signed else "-" if pauli.sign == -1 else "+") + (factors or "I")
