"""Logical measurements and resets, in groups that share a helper block and a layer."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import stim

from hgp_stim.codes.css import BASES
from hgp_stim.compiler.builder import Builder
from hgp_stim.compiler.components import components
from hgp_stim.compiler.slots import assign_slots
from hgp_stim.gadgets.ancillas import measurement
from hgp_stim.gadgets.gadget import Gadget, StepGroup
from hgp_stim.gadgets.products import lines_of, part_of
from hgp_stim.gadgets.steps import Reading
from hgp_stim.gadgets.transversal import measure_block
from hgp_stim.programs.statements import Measurement, Reset


@dataclass
class _Group:
    """Measurements that agree on X or Z wherever they meet; then resets, each by one of their outcomes."""

    measurements: list[Measurement] = field(default_factory=list)
    resets: list[tuple[Reset, Measurement]] = field(default_factory=list)


def add_measurements(builder: Builder, statements: Sequence[Measurement | Reset]) -> None:
    for group in _groups(builder, statements):
        rest = _without_whole_blocks(builder, group.measurements)
        for constant in (each for each in rest if not each.targets):
            _add_constant(builder, constant)
        for odd in (False, True):
            alike = [each for each in rest if each.targets and each.paulis.count("Y") % 2 == odd]
            for _, members in components([{q // builder.code.k for q in each.targets} for each in alike]):
                for start in range(0, len(members), builder.code.k):
                    _add_products(builder, [alike[at] for at in members[start : start + builder.code.k]], odd)
        for reset, read in group.resets:
            flip = stim.PauliString({reset.targets[0]: "X" if reset.paulis == "Z" else "Z"})
            builder.add_feedback(flip, read.outcome)
            if read.inverted:
                builder.add_paulis(flip)


def _groups(builder: Builder, statements: Sequence[Measurement | Reset]) -> list[_Group]:
    """Put each into the first group that follows all it does not commute with."""
    groups: list[_Group] = []
    # Per qubit: the Pauli of its latest measurements, the first group open to it, and the last that it is in.
    history: dict[int, tuple[str, int, int]] = defaultdict(lambda: ("", 0, -1))
    latest: dict[tuple[str, tuple[int, ...]], tuple[int, Measurement]] = {}
    for statement in statements:
        paulis, targets = key = statement.paulis, statement.targets
        for qubit, pauli in zip(targets, paulis, strict=True):
            if history[qubit][0] != pauli:
                history[qubit] = pauli, history[qubit][2] + 1, history[qubit][2]
        at = max((history[qubit][1] for qubit in targets), default=0)
        before, earlier = latest.get(key, (-1, None))
        if isinstance(statement, Reset) and earlier and before >= at:
            read = earlier
        else:
            # Whoever measures a product twice wants to see what that costs.
            at = max(at, before + 1)
            # Two Y's on one qubit would set one product's X part against the other's Z part.
            at = max(
                [at, *(history[q][2] + 1 for q, pauli in zip(targets, paulis, strict=True) if pauli == "Y")]
            )
            read = (
                statement
                if isinstance(statement, Measurement)
                else Measurement(*key, builder.hidden_outcome())
            )
            groups += [_Group() for _ in range(len(groups), at + 1)]
            groups[at].measurements.append(read)
            latest[key] = at, read
            history.update((q, (*history[q][:2], max(at, history[q][2]))) for q in targets)
        if isinstance(statement, Reset):
            last = history[targets[0]][2]
            groups[last].resets.append((statement, read))
            history[targets[0]] = "", last + 1, last
    return groups


def _without_whole_blocks(builder: Builder, measurements: list[Measurement]) -> list[Measurement]:
    """Measure each block transversally whose qubits are all measured in one basis, and return the rest."""
    k = builder.code.k
    singles: dict[tuple[int, str], list[Measurement]] = defaultdict(list)
    for each in measurements:
        if len(each.targets) == 1:
            singles[each.targets[0] // k, each.paulis].append(each)
    done = set()
    for (position, pauli), found in singles.items():
        for basis in (basis for basis in BASES if basis == pauli and len(found) == k):
            outcomes = [
                (each.outcome, each.inverted) for each in sorted(found, key=lambda each: each.targets)
            ]
            builder.add(measure_block(builder.register.data[position], basis, outcomes))
            done.update(found)
    return [each for each in measurements if each not in done]


def _add_constant(builder: Builder, constant: Measurement) -> None:
    group = StepGroup(readings=(Reading(constant.outcome, (), constant.inverted),))
    action = stim.Circuit(constant.stim_text(builder.code))
    builder.add(Gadget("feedback", constant.name, (), (group,), action, instant=True))


def _add_products(builder: Builder, measurements: list[Measurement], odd: bool) -> None:
    """At most k products, whose numbers of Y's are all even or all odd."""
    first = measurements[0]
    seen = first if first.outcome >= 0 else Reset(first.paulis, (first.targets[0],))
    builder.product(seen.text(builder.code))
    signed = [
        stim.PauliString(dict(zip(each.targets, each.paulis, strict=True))) * (-1 if each.inverted else 1)
        for each in measurements
    ]
    data, products = builder.localized(signed)
    if odd:
        ancillas = [builder.take(builder.factories.s_states, data) for _ in products]
    else:
        slots = [[line] for line in lines_of(builder.helpers(1, data), "Z", range(builder.code.k))]
        needs = [
            [[line for basis in BASES for line in part_of(data, basis, product)]] for product in products
        ]
        ancillas = [line for (line,) in assign_slots(needs, slots)]
    by_outcome = {each.outcome: product for each, product in zip(measurements, products, strict=True)}
    label = measurements[0].text(builder.code) if len(products) == 1 else f"{len(products)} measurements"
    builder.add(measurement(data, by_outcome, ancillas, builder.register.release(), builder.tiling, label))
