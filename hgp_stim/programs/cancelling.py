"""Finds gates that undo earlier ones. A synthesis leaves such gates out, so they cost nothing."""

import random
from collections import defaultdict

from hgp_stim.codes.css import CssCode
from hgp_stim.programs.custom_gadgets import GadgetCall
from hgp_stim.programs.program import Program
from hgp_stim.programs.statements import PAULIS, T_GATES, Feedback, Gate, qubits_of
from hgp_stim.stim_data.conjugation import Site, conjugate, sites

_FREE = (*PAULIS, "I", "II")


def cancelling_gates(program: Program) -> list[Gate]:
    """The gates that bring all their qubits back to an earlier state, or turn about an earlier gate's axes.

    Both are up to Paulis, and since the last barrier. The X and the Z of each qubit have a random key, and
    the gates add those up as they do Paulis.

    >>> import hgp_stim
    >>> program = hgp_stim.parse_program("toric-3", "CZ 0 1; S 1; CZ 0 1; IDLE 0; S_DAG 1")
    >>> [gate.name for gate in cancelling_gates(program)]
    ['CZ']
    """
    code, chance, found = program.code, random.Random(0), []
    keys: dict[Site, int] = defaultdict(lambda: chance.getrandbits(64))
    states: set[tuple[Site, int, int]] = set()
    # Each turn that a later gate may still undo: its axes, and for a T gate its name.
    turns: set[tuple[frozenset[int], str]] = set()
    for gate in program.gates:
        own = sites("X", qubits_of(code, gate))
        if gate.name == "IDLE" or isinstance(gate, GadgetCall):
            keys.clear()
        elif gate.name in _FREE or isinstance(gate, Feedback):
            continue
        elif not isinstance(gate, Gate):
            keys.update((site + z, chance.getrandbits(64)) for site in own for z in (0, 1))
        else:
            before = {(x, keys[x], keys[x + 1]) for x in own}
            states |= before
            _follow(keys, gate, code, chance)
            after = {(x, keys[x], keys[x + 1]) for x in own}
            # A gate leaves the keys of its axes alone.
            axes = frozenset(keys[x + z] for x, *old in before for z in (0, 1) if keys[x + z] == old[z])
            is_turn = len(axes) == len(own)
            name, inverse = (gate.name, gate.inverse(code).name) if gate.name in T_GATES else ("", "")
            if after != before and (after <= states or (is_turn and (axes, inverse) in turns)):
                found.append(gate)
                turns.discard((axes, inverse))
            elif is_turn:
                turns.add((axes, name))
    return found


def _follow(keys: dict[Site, int], gate: Gate, code: CssCode, chance: random.Random) -> None:
    if gate.name in T_GATES:
        keys[sites("Z", gate.targets)[0]] ^= chance.getrandbits(64)
    elif gate.targets:
        conjugate(keys, gate.name, gate.targets)
    else:
        for op in gate.action(code):
            for targets in op.target_groups():
                conjugate(keys, op.name, [target.value for target in targets])
