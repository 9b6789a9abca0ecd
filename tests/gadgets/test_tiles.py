import itertools
import random

import pytest
import stim

from hgp_stim import (
    CircuitOptions,
    build_experiment,
    circuit_distance,
    load_code,
    logical_tableau,
    parse_program,
)
from hgp_stim.codes.check_schedule import default_schedule
from hgp_stim.compiler.builder import Builder
from hgp_stim.compiler.gates.sequence import add_in_order
from hgp_stim.compiler.layers.stages import add_in_stages
from hgp_stim.gadgets.bundles import Bundles, sector_bundles
from hgp_stim.gadgets.orders import ordering
from hgp_stim.gadgets.orders.failure_modes import End
from hgp_stim.gadgets.orders.search import colouring_table
from hgp_stim.gadgets.orders.transient_errors import is_exposed
from hgp_stim.gadgets.products import lines_of
from hgp_stim.gadgets.steps import Block
from hgp_stim.gadgets.tiling import Tiling
from scripts.common.programs import random_cz_layer
from tests.random_programs import random_code, transversal_cnot


def layer(code, bases, seed, blocks=2):
    """Random gates between two blocks, or between two sectors: the waves and the action."""
    chance, data = random.Random(seed), [Block(at, code, at * code.n) for at in range(blocks)]
    half = blocks * code.k // 2
    pairs = [(a, b) for a in range(half) for b in range(half, 2 * half) if chance.random() < 0.5]
    gates = [(*lines_of(data, bases[0], [a]), *lines_of(data, bases[1], [b])) for a, b in pairs]
    action = stim.Circuit(f"I {2 * half - 1}\n" + "\n".join(f"{'C'.join(bases)} {a} {b}" for a, b in pairs))
    return Tiling("best").plan(gates, "layer"), action.to_tableau()


def ops_of(parts):
    return [part.tile.op(step) for part in parts for group in part.groups for step in group]


def tableau_of(code, ops, blocks=2):
    return logical_tableau(code, stim.Circuit("\n".join(map(str, ops))), range(blocks * code.n))


@pytest.mark.parametrize("seed", range(12))
def test_a_layer_is_its_gates_and_no_step_uses_a_qubit_twice(seed):
    code = random_code(seed) if seed else load_code("cyclic-98-18-4")
    waves, action = layer(code, ["ZX", "ZZ", "XX", "XZ"][seed % 4], seed)
    steps = [step for group in waves.groups(Tiling(released=seed % 3 == 1))[0] for step in group.steps]
    assert tableau_of(code, (op for step in steps for op in step.ops)) == action
    used = ([qubit for op in step.ops for qubit in op.qubits] for step in steps)
    assert all(len(set(qubits)) == len(qubits) for qubits in used)


def test_tiles_off_the_pivots_halve_the_waves_between_blocks(monkeypatch):
    code = load_code("cyclic-98-18-4")
    spread = layer(code, "ZX", 0)[0]
    monkeypatch.setattr(Bundles, "tracks", property(lambda bundles: bundles.pivots), raising=False)
    on_pivots = layer(code, "ZX", 0)[0]
    assert (len(spread.waves), spread.needs_plus_one) == (3, True)
    assert (len(on_pivots.waves), on_pivots.needs_plus_one) == (6, False)
    assert len(spread.groups(Tiling(released=True))[0]) == 3 * code.d


def test_inside_a_block_tiles_avoid_exposed_pairs_and_cx_tiles_run_alone():
    assert list(map(len, layer(load_code("cyclic-98-18-4"), "ZX", 0, blocks=1)[0].waves)) == [1] * 9
    code = load_code("sym-200-18-5")
    left, right = (sector_bundles(code, sector, "Z").tracks for sector in "LR")
    assert is_exposed(code, default_schedule(code), "Z", left[7].lines, right[2].lines) and not is_exposed(
        code, default_schedule(code), "Z", left[7].lines, right[7].lines
    )
    tiles = [
        tile for seed in range(5) for wave in layer(code, "ZZ", seed, blocks=1)[0].waves for tile in wave
    ]
    assert not any(
        is_exposed(code, default_schedule(code), "Z", tile.first.operators, tile.second.operators)
        for tile in tiles
    )


def test_an_exposed_pair_does_lose_distance(monkeypatch):
    monkeypatch.setattr("hgp_stim.gadgets.tiling.is_exposed", lambda *_: False)
    code = load_code("sym-200-18-5")
    circuits = (
        build_experiment(code, random_cz_layer(18, seed), synthesis="layers", synthesis_version=2).circuit
        for seed in range(3)
    )
    assert any(circuit_distance(circuit, budget=3).upper == 4 for circuit in circuits)


def test_a_resting_check_keeps_the_distance_that_gate_by_gate_loses():
    code = load_code("cyclic-98-18-4")
    gates, layers = (
        build_experiment(code, "CZ 0 12", synthesis=name, synthesis_version=2) for name in ("gates", "layers")
    )
    assert (circuit_distance(gates.circuit).upper, circuit_distance(layers.circuit).lower) == (3, 4)
    assert "at most 3" in gates.warnings[0] and 'synthesis="layers"' in gates.warnings[0]
    assert not layers.warnings and layers.schedule.rounds == gates.schedule.rounds


def test_halves_multiply_to_their_tile_and_end_in_round_robins():
    code = load_code("sym-200-18-5")
    tile = max(layer(code, "ZZ", 1)[0].waves[0], key=lambda tile: len(tile.terms))
    parts = [part for half in tile.halves() for part in half.halves() or [half]]
    assert len(parts) > 1 and all(part.halves() == [] for part in parts)
    assert all(len(row) == len(part.places[1]) for part in parts for row in part.edges)
    whole, split = (
        [op for each in tiles for op in ops_of(ordering.order_tile(each, None))] for tiles in ([tile], parts)
    )
    assert tableau_of(code, whole) == tableau_of(code, split)


def fewest_faults(code, tile, steps):
    """The lightest dressed X check, completed to a logical operator: by sets, with no help from the model."""
    operators = []
    for lines in (tile.first.operators, tile.second.operators):
        products = [set()]
        for line in lines:
            products += [product ^ set(line) for product in products]
        operators += products[1:]
    fewest = code.n
    for check, done in itertools.product(map(set, code.x_checks), range(len(steps))):
        dressing = set()
        for a, b in itertools.chain(*steps[:done]):
            dressing ^= ({b} if a in check else set()) ^ ({a} if b in check else set())
        fewest = min(fewest, *(len(check | (dressing ^ operator)) for operator in operators))
    return fewest


def test_the_search_clears_tiles_that_a_plain_colouring_does_not():
    code, plain, best = load_code("sym-200-18-5"), [], []
    for tile in itertools.chain(*layer(code, "ZZ", 0, blocks=1)[0].waves):
        for order, found in (("paper", plain), ("best", best)):
            parts = ordering.order_tile(tile, order)
            ops, warnings = ops_of(parts), any(part.findings for part in parts)
            steps = [list(zip(op.qubits[::2], op.qubits[1::2], strict=True)) for op in ops]
            found.append(fewest_faults(code, tile, steps))
            assert bool(warnings) >= (found[-1] < code.d)
    assert min(plain) < code.d <= min(best)


def test_a_tile_that_no_order_clears_is_split(monkeypatch):
    code = load_code("sym-200-18-5")
    tiles = itertools.chain(*layer(code, "ZZ", 2, blocks=1)[0].waves)
    tile = next(tile for tile in tiles if ordering.order_tile(tile, "paper")[0].findings and tile.halves())
    ends = (
        End(code, default_schedule(code), "Z", on, side.operators)
        for side, on in zip((tile.first, tile.second), tile.places, strict=True)
    )
    modes, table = ordering._modes_of_tile(*ends, True, False), colouring_table(tile.edges)
    search = ordering.search_colouring
    stuck = table, modes.shortfall(table)
    monkeypatch.setattr(
        ordering, "search_colouring", lambda t, edges: stuck if edges == tile.edges else search(t, edges)
    )
    monkeypatch.setattr(ordering, "_order", ordering._order.__wrapped__)
    parts = ordering.order_tile(tile, "best")
    assert len(parts) > 1 and not any(part.findings for part in parts)
    assert tableau_of(code, ops_of(parts), 1) == tableau_of(code, ops_of(ordering.order_tile(tile, None)), 1)


@pytest.mark.parametrize("synthesis", [add_in_order, add_in_stages])
@pytest.mark.parametrize(
    "text",
    [
        "CZ 0 1",
        "SQRT_X 1; CY 0 3",
        "CZ_S 1; H_SWAP_TWIN",
        transversal_cnot(2),
        "MPP !X0*Y3; CZ rec[-1] 2",
        "MX 2 !3",
        "R 1",
    ],
)
def test_the_actions_that_gadgets_state_make_up_the_program(text, synthesis):
    code = load_code("toric-3")
    program, builder = parse_program(code, text, 2), Builder(code, 2, CircuitOptions())
    synthesis(builder, program.gates)
    place, stated = {block: at for at, block in enumerate(builder.register.blocks[:2])}, stim.Circuit("I 3")
    for gadget in builder.gadgets:
        qubits = [2 * place[block] + qubit for block in gadget.inputs for qubit in range(2)]
        action = gadget.action.to_circuit() if isinstance(gadget.action, stim.Tableau) else gadget.action
        for op in action:
            targets = [
                t
                if t.qubit_value is None
                else stim.target_pauli(qubits[t.value], t.pauli_type, t.is_inverted_result_target)
                if t.pauli_type != "I"
                else (stim.target_inv if t.is_inverted_result_target else int)(qubits[t.value])
                for t in op.targets_copy()
            ]
            stated.append(op.name, targets)
        place |= {new: place[old] for old, new in zip(gadget.inputs, gadget.outputs, strict=True)}
    assert stated.has_all_flows(program.circuit().flow_generators())
