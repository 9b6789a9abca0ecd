"""A gadget that a user defines, and the statement that calls it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import stim

from hgp_stim.codes.block_gates import is_block_gate
from hgp_stim.codes.css import CssCode
from hgp_stim.errors import InputError
from hgp_stim.programs.statements import T_GATES, Gate, Lookback

_RESERVED = {"IDLE", *T_GATES, *(alias for gate in stim.gate_data().values() for alias in gate.aliases)}


@dataclass(frozen=True, init=False)
class CustomGadget:
    """Your own construction of a logical Clifford gate on whole blocks; docs/gadgets.md shows how.

    Give it to `parse_program`. The program then calls it by its name and the numbers of its blocks.

    Args:
        name: Its name in programs: letters, digits and underscores.
        steps: Stim circuits, with a syndrome round between each two. Qubit q of the gadget's block b is
            b·n + q, and the helpers follow the data. A TICK parts the time steps within one circuit. The last
            may end by reading out whole blocks, and with Pauli feedback from those records.
        action: What it claims to do, on the logical qubits b·k + i. `verify_program` tests the claim.
        blocks: The number of data blocks that it acts on.
        helpers: For each helper block, the basis in which it is prepared, "Z" or "X".

    Raises:
        InputError: The name is taken, a circuit cannot be read, or the action is not unitary.

    >>> import hgp_stim
    >>> flip = CustomGadget("FLIP", ["X 6 7 8"], "X 0")
    >>> program = hgp_stim.parse_program("surface-3", "FLIP", gadgets=[flip])
    >>> hgp_stim.verify_program("surface-3", program).holds
    True
    """

    name: str
    steps: tuple[str, ...]
    action: str
    blocks: int
    helpers: str

    def __init__(
        self,
        name: str,
        steps: Sequence[stim.Circuit | str],
        action: stim.Circuit | stim.Tableau | str,
        blocks: int = 1,
        helpers: Sequence[str] = "",
    ) -> None:
        name = str(name).upper()
        if not re.fullmatch(r"[A-Z][A-Z0-9_]*", name) or name in _RESERVED or is_block_gate(name):
            raise InputError(f"a gadget needs a new name of letters, digits and underscores, not {name!r}")
        if type(blocks) is not int or blocks < 1 or not set(helpers) <= {"X", "Z"}:
            raise InputError(f'{name} needs at least one block, and "X" or "Z" for each helper')
        if isinstance(steps, str | stim.Circuit) or not steps:
            raise InputError(f"the steps of {name} are a list of one or more stim circuits")
        try:
            texts = tuple(str(stim.Circuit(str(step)).flattened()) for step in steps)
            logical = action.to_circuit() if isinstance(action, stim.Tableau) else stim.Circuit(str(action))
            logical.to_tableau()
        except ValueError as error:
            raise InputError(f"{name} needs stim circuits as steps, and a unitary action: {error}") from None
        plain = str(logical.flattened().decomposed())
        vars(self).update(name=name, steps=texts, action=plain, blocks=blocks, helpers="".join(helpers))


@dataclass(frozen=True)
class GadgetCall(Gate):
    """The gadget on the data `blocks`. No synthesis looks inside it, or moves a gate past it."""

    gadget: CustomGadget = field(kw_only=True)

    def inverse(self, code: CssCode) -> NoReturn:
        raise InputError(f"the gadget {self.name} has no inverse that we know, and so no `echo=True`")

    def text(self, code: CssCode, rec: Lookback = str) -> str:
        return " ".join([self.name, *map(str, self.blocks)])

    def stim_text(self, code: CssCode, rec: Lookback = str) -> str:
        places = [block * code.k + qubit for block in self.blocks for qubit in range(code.k)]
        gates = (op for op in stim.Circuit(self.gadget.action) if stim.gate_data(op.name).is_unitary)
        return "\n".join(
            " ".join([op.name, *(str(places[target.value]) for target in op.targets_copy())]) for op in gates
        )


def gadgets_from_json(values: Sequence[dict[str, Any]]) -> list[CustomGadget]:
    """The inverse of `vars` on each gadget."""
    try:
        return [CustomGadget(**each) for each in values]
    except TypeError as error:
        raise InputError(f"a stored gadget is damaged: {error}") from None
