"""From any gates to the primitives that the code can run."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import stim

from hgp_stim.codes.css import Logical
from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.builder import Builder
from hgp_stim.compiler.gates.cancellation import cancel, pauli_gates
from hgp_stim.compiler.gates.primitives import with_transversal_cnots
from hgp_stim.compiler.gates.words import HELPER, Costs, cheapest_word
from hgp_stim.compiler.options import GateOptions
from hgp_stim.errors import InputError
from hgp_stim.programs.statements import PAULIS, Gate

Group = tuple[tuple[int, ...], stim.Tableau]


def synthesize(builder: Builder, gates: Sequence[Gate]) -> list[Gate]:
    """Primitives, then Paulis, that equal `gates` (which hold no IDLE) exactly.

    Gates cancel once before helpers are borrowed, while it is still plain which of them commute,
    and once after.
    """
    code, options = builder.code, builder.options
    gathered = list(with_transversal_cnots(code, gates))
    if not isinstance(code, HgpCode):
        for gate in (each for each in gathered if each.targets and each.name not in (*PAULIS, "I", "II")):
            builder.product(gate.text(code))
        return cancel(code, [gate for gate in gathered if gate.name not in ("I", "II")])
    direct = cancel(code, _Lowering(code, options, borrow=False).lower(gathered))
    return cancel(code, _Lowering(code, options, borrow=True).lower(direct))


def _merged(gates: Sequence[Gate]) -> list[Gate | Group]:
    """Multiply each gate into the one before it, where that one is on the same qubits or covers them."""
    entries: list[Gate | Group] = []
    latest: dict[int, int] = defaultdict(lambda: -1)
    for gate in gates:
        if gate.is_stim_gate:
            tableau = stim.Tableau.from_named_gate(gate.name)
            before = {latest[target] for target in gate.targets}
            if len(before) == 1 and (at := before.pop()) >= 0 and isinstance(group := entries[at], tuple):
                group[1].append(tableau, [group[0].index(target) for target in gate.targets])
                continue
        if not gate.targets:
            latest.clear()
        latest.update(dict.fromkeys(gate.targets, len(entries)))
        entries.append((gate.targets, tableau) if gate.is_stim_gate else gate)
    return entries


class _Lowering:
    """One pass of resynthesis; with `borrow`, the result has only gates that run directly."""

    def __init__(self, code: HgpCode, options: GateOptions, borrow: bool) -> None:
        self.code, self.borrow = code, borrow
        self.in_block = options.s_gate == "in-block"
        self.costs = Costs(s=50, sqrt_x=55) if self.in_block else Costs(s=20, sqrt_x=25)
        self.opposite = {s: [q for q in code.logicals if q.sector != s] for s in "LR"}
        self.load: Counter[object] = Counter()

    def lower(self, gates: Sequence[Gate]) -> list[Gate]:
        self.load.update(target for gate in gates if gate.name not in PAULIS for target in gate.targets)
        words = ([entry] if isinstance(entry, Gate) else self._word(*entry) for entry in _merged(gates))
        lowered = [gate for word in words for gate in word]
        if self.in_block and self.borrow:
            return [part for gate in lowered for part in self._without_injection(gate)]
        return lowered

    def _word(self, targets: tuple[int, ...], tableau: stim.Tableau) -> list[Gate]:
        k = self.code.k
        sectors = [(target // k, self.code.logicals[target % k].sector) for target in targets]
        costs, helpers = self.costs, self.opposite[sectors[0][1]]
        if sectors[1:] == sectors[:1]:
            borrow = self.borrow and bool(helpers)
            costs = replace(costs, through_helper=True) if borrow else replace(costs, coupling=4)
        word = cheapest_word(tableau, costs)
        if any(HELPER in gate.targets for gate in word):
            targets += (self._least_busy(helpers, targets[0] // k),)
        remainder = tableau + stim.Tableau(len(targets) - len(tableau))
        for gate in word:
            remainder.prepend(stim.Tableau.from_named_gate(gate.name).inverse(), gate.targets)
        local = [*word, *pauli_gates(remainder.to_pauli_string())]
        return [Gate(gate.name, tuple(targets[target] for target in gate.targets)) for gate in local]

    def _least_busy(self, candidates: Sequence[Logical], block: int) -> int:
        """A light qubit of this block, off the lines already borrowed, so that gates can overlap."""
        first = block * self.code.k

        def uses(q: Logical) -> tuple[object, ...]:
            return first + q.index, (block, q.sector, "row", q.row), (block, q.sector, "column", q.column)

        chosen = min(candidates, key=lambda q: (sum(self.load[use] for use in uses(q)), len(q.x) + len(q.z)))
        self.load.update(uses(chosen))
        return first + chosen.index

    def _without_injection(self, gate: Gate) -> Iterator[Gate]:
        if gate.name not in ("S", "SQRT_X"):
            yield gate
            return
        code = self.code
        block, target = gate.targets[0] // code.k, code.logicals[gate.targets[0] % code.k]
        diagonal = [q for q in code.diagonal_logicals if q.sector != target.sector]
        if not diagonal and not (code.square and code.k == 1):
            raise InputError(
                '`s_gate="in-block"` needs a square code with logical qubits in both sectors, and '
                f'{code.name} is not one. Use `s_gate="injection"`, or `symmetrize=True` for another code '
                "that is"
            )
        if gate.name == "SQRT_X":
            swap = Gate("H_SWAP_SIBLING" if code.symmetric else "H_SWAP_TWIN", blocks=(block,))
            image = code.sibling(target) or code.twin(target) or target
            yield from (swap, *self._without_injection(Gate("S", (block * code.k + image.index,))), swap)
        elif code.k == 1:
            yield Gate("CZ_S" if target.sector == "L" else "CZ_S_DAG", blocks=(block,))
        else:
            # The fold is S on the diagonal qubit, so it gives the phase i to the parity copied there.
            pair = gate.targets[0], self._least_busy(diagonal, block)
            fold = Gate("CZ_S" if target.sector == "R" else "CZ_S_DAG", blocks=(block,))
            yield from (Gate("CX", pair), fold, Gate("CX", pair), fold.inverse(code), Gate("CZ", pair))
