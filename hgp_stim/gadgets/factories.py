"""Ancilla blocks that hold the states H·S|+⟩ and H·T|+⟩ of section 4.2, or a plain helper qubit."""

from dataclasses import dataclass, replace
from itertools import combinations

from hgp_stim.codes import gf2
from hgp_stim.codes.block_gates import BlockGate, block_gate
from hgp_stim.codes.check_schedule import default_schedule
from hgp_stim.codes.css import Basis, CssCode, Logical, Support
from hgp_stim.codes.findings import CHECK_IT, Finding, Findings, Risk
from hgp_stim.codes.fold_distance import MAY_LOSE, keeps_distance
from hgp_stim.codes.product import HgpCode
from hgp_stim.errors import InputError
from hgp_stim.gadgets.proofs.claims import claim
from hgp_stim.gadgets.signs import check_flippers
from hgp_stim.gadgets.steps import Op, Step, steps_of
from hgp_stim.gadgets.transversal import block_gate_steps, fold_window


@dataclass(frozen=True, eq=False)
class Factory:
    """A recipe: reset `code` in `basis`, measure its checks, apply `sign_fixes`, then `steps`.

    Each sign fix is (position of an X check, qubits that get Z if it read 1). `axes` has, for
    each output, the Z operator that the phase gates among the steps turn about.
    """

    code: CssCode
    basis: Basis
    outputs: tuple[Logical, ...]
    steps: tuple[Step, ...] = ()
    sign_fixes: tuple[tuple[int, Support], ...] = ()
    axes: tuple[Support, ...] = ()
    findings: Findings = ()


def helper_factory(code: CssCode) -> Factory:
    """A logical |0⟩."""
    return Factory(code, "Z", code.logicals[:1])


def state_factory(code: CssCode, gate: str, stand_in: bool = False) -> Factory:
    """The best way known to make the states that inject `gate` (S or T) in this code.

    A `stand_in` is the same circuit with S gates in place of its T gates.
    """
    if not code.k:
        raise InputError(f"the {gate} factory {code.name} encodes no logical qubits")
    if gate == "S" and isinstance(code, HgpCode) and code.square:
        # H·S|+⟩ is S†|+⟩, which the fold gives on the diagonal of one sector.
        sector = code.logicals[0].sector
        # As copies these lines are not the code's own, so tiles keep to them and no sign of a check matters.
        outputs = tuple(replace(logical) for logical in code.diagonal_logicals if logical.sector == sector)
        fold = block_gate(code, "CZ_S_DAG" if sector == "L" else "CZ_S")
        return Factory(code, "X", outputs, block_gate_steps(fold), findings=_fold_findings(code, fold))
    physical = "S" if stand_in else gate
    everything = tuple(range(code.n))
    findings: Findings = ()
    if sign := _transversal_sign(code, 4 if gate == "S" else 8):
        layers = [[Op(physical if sign > 0 else f"{physical}_DAG", everything)]]
        axes = [logical.z for logical in code.logicals]
    else:
        layers, axes = _parity_ladder(code, physical)
        message = (
            f"{code.name} has no transversal {gate}, so its states are made by a circuit that one fault "
            f"can spoil: {gate} gates have distance 1"
        )
        findings = (Finding(Risk.WEAK_FACTORY, message),)
    # The H after the phase gates exchanges X and Z, so the block that is measured is the dual code.
    dual, turn = code.dual(), [Op("H", everything)]
    steps = steps_of(turn, *layers, turn)
    return Factory(dual, "Z", dual.logicals, steps, check_flippers(dual, "X"), tuple(axes), findings)


def _fold_findings(code: HgpCode, fold: BlockGate) -> Findings:
    if keeps_distance(code, "CZ_S", False):
        return ()
    label, schedule = f"the CZ_S that makes S states in {code.name}", default_schedule(code)
    doubts = (Finding(Risk.DOUBT, f"{label} {MAY_LOSE}; {CHECK_IT}"),)
    return (
        *doubts,
        claim(label, fold_window(code, fold, schedule, schedule), "try another `s_factory=`", doubts),
    )


def _transversal_sign(code: CssCode, modulus: int) -> int:
    """±1 if the phase gate of this order, or its inverse, on all qubits is that gate on each logical; else 0.

    That holds when a codeword's weight is ± its number of logical ones, modulo the order.
    """
    checks, logicals = gf2.packed_rows(code.hx), [gf2.pack(logical.x) for logical in code.logicals]
    weights = {row.bit_count() % modulus for row in logicals}
    rows = checks + logicals
    divisible = (
        weights in ({1}, {modulus - 1})
        and not any(row.bit_count() % modulus for row in checks)
        and not any((a & b).bit_count() % (modulus // 2) for a, b in combinations(rows, 2))
        and (modulus == 4 or not any((a & b & c).bit_count() % 2 for a, b, c in combinations(rows, 3)))
    )
    return 0 if not divisible else 1 if weights == {1} else -1


def _parity_ladder(code: CssCode, gate: str) -> tuple[list[list[Op]], list[Support]]:
    """CX gates that gather each logical Z onto one qubit, the phase gate there, and the CX gates undone."""
    remaining = [gf2.pack(logical.z) for logical in code.logicals]
    roots: list[int] = []
    gather = []
    for index in range(code.k):
        qubits = gf2.support(remaining[index])
        root = next(qubit for qubit in qubits if qubit not in roots)
        roots.append(root)
        gather += [[Op("CX", (qubit, root))] for qubit in qubits if qubit != root]
        spread = remaining[index] ^ 1 << root
        remaining = [z ^ spread if z >> root & 1 else z for z in remaining]
    return [*gather, [Op(gate, tuple(roots))], *reversed(gather)], [(root,) for root in roots]
